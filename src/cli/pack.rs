//! `stz pack` and `stz add`.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use stz::{Error, Escaped, Packer, Pattern};

use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::keys::Identities;
use super::common::output::Stdout;
use super::common::reading::Reading;
use super::common::slips::{self, Product};
use super::common::ui::Ui;
use super::common::writing::Writing;
use super::common::{file_list, values};

pub const PACK_EXAMPLES: &str = "\
Examples:
  stz pack logs.stz /var/log/app
  stz pack --best --recovery 5% -C /srv reports.stz reports
  stz pack --older-than 30d --remove-sources --dry-run old.stz /var/log/app
  stz pack s3://bucket/logs/march.stz /var/log/app
  stz pack - logs | ssh backup 'cat > logs.stz'";

pub const ADD_EXAMPLES: &str = "\
The newest version of a path counts; --all-versions and --previous read the older ones.
Content that the archive has already, under any name, is not stored again.

Examples:
  stz add logs.stz /var/log/app
  stz add --older-than 7d --remove-sources reports.stz reports";

#[derive(clap::Args)]
pub struct Pack {
    /// The archive to make, as a path or s3://BUCKET/KEY, or - for standard output
    archive: PathBuf,
    /// Replace the archive if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    inputs: Inputs,
}

#[derive(clap::Args)]
pub struct Add {
    /// The archive to append to
    archive: PathBuf,
    /// Accepted as for pack; add never replaces an archive
    #[arg(long, hide = true)]
    force: bool,
    #[command(flatten)]
    inputs: Inputs,
}

#[derive(clap::Args)]
struct Inputs {
    /// The files and directories to put in it
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    paths: Vec<PathBuf>,
    /// Take all paths as relative to this directory
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Vec<PathBuf>,
    /// Leave out what matches, such as '*.tmp' or /var/log/app/cache
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Pattern>,
    /// Read further paths from this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    files_from: Vec<PathBuf>,
    /// The paths in that file end in NUL, as from `find -print0`
    #[arg(long, requires = "files_from")]
    null: bool,
    /// Take only files last modified longer ago than this, such as 30d
    #[arg(long, value_name = "AGE", value_parser = values::age)]
    older_than: Option<values::Age>,
    /// Store .gz files as their text, without the suffix
    #[arg(long)]
    gunzip: bool,
    /// Store gzip, xz, zstd and bzip2 files as their text, without the suffix
    #[arg(long)]
    decompress: bool,
    /// Store what symbolic links lead to, in place of the links
    #[arg(long)]
    dereference: bool,
    /// Do not enter directories that are on other file systems
    #[arg(long)]
    one_file_system: bool,
    /// Read the archive back and decode it before it counts as written
    #[arg(long)]
    verify: bool,
    /// Remove each file once the archive is synced, read back and found to hold it
    #[arg(long)]
    remove_sources: bool,
    #[command(flatten)]
    dry_run: DryRun,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    identities: Identities,
}

impl Inputs {
    fn packer(&self, archive: &Path, ui: &mut Ui) -> Result<Packer> {
        let mut packer = Packer::new(self.writing.options(archive, ui)?)
            .reading(
                Reading { identities: self.identities.clone(), ..Reading::default() }.options(),
            )
            .restrict(self.writing.readers()?);
        if let Some(directory) = slips::one_directory(&self.directory)? {
            ensure!(directory.is_dir(), "{}: no such directory", Escaped::path(directory));
            packer = packer.base(directory);
        }
        packer = self.exclude.iter().cloned().fold(packer, Packer::exclude);
        if let Some(age) = self.older_than {
            packer = packer.older_than(age.get(ui));
        }
        Ok(packer
            .gunzip(self.gunzip)
            .decompress(self.decompress)
            .dereference(self.dereference)
            .one_file_system(self.one_file_system)
            .dry_run(self.dry_run.is_on)
            .verify(self.verify)
            .remove_sources(self.remove_sources))
    }

    fn paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = self.paths.clone();
        for list in &self.files_from {
            paths.extend(file_list::read(list, self.null)?);
        }
        Ok(paths)
    }
}

pub fn pack(Pack { archive, force, inputs }: Pack, ui: &mut Ui) -> Result<()> {
    let (packer, paths) = (inputs.packer(&archive, ui)?.overwrite(force), inputs.paths()?);
    for input in inputs.writing.dict.iter().chain(&inputs.files_from) {
        slips::refuse_same_file(&archive, input)?;
    }
    let summary = if is_stdio(&archive) {
        let out = if inputs.dry_run.is_on { Stdout::new()? } else { Stdout::for_archive(ui)? };
        let summary = packer
            .pack_to(out.file(), &paths, ui.observer(&archive))
            .about(Path::new("standard output"))?;
        out.finish()?;
        summary
    } else {
        slips::refuse_misplaced(&archive, Product::Archive, force)?;
        let name = Escaped::path(&archive);
        inputs.writing.sealing.check_name(&archive, ui);
        if slips::looks_compressed(&archive) {
            ui.notice(format_args!("{name}: whatever its name, only stz will read this archive"));
        }
        match packer.pack(&archive, &paths, ui.observer(&archive)) {
            // It may well hold the only copy of what an earlier run removed.
            Err(Error::Exists(_)) if inputs.remove_sources => {
                let or_add =
                    if stz::is_url(&archive) { "" } else { ", or append to it with `stz add`" };
                bail!("{name}: already exists; give another name{or_add}")
            }
            other => other.about(&archive)?,
        }
    };
    if !inputs.dry_run.is_on {
        ui.summarize("packed", &summary, Some(summary.archive_size));
    }
    Ok(())
}

pub fn add(Add { archive, inputs, .. }: Add, ui: &mut Ui) -> Result<()> {
    ensure!(!is_stdio(&archive), "add needs an archive file; use `stz pack -` for a pipe");
    let before = archive.metadata().map_or(0, |status| status.len());
    if before == 0 {
        inputs.writing.sealing.check_name(&archive, ui);
    }
    let summary = inputs
        .packer(&archive, ui)?
        .add(&archive, &inputs.paths()?, ui.observer(&archive))
        .about(&archive)?;
    if !inputs.dry_run.is_on {
        ui.summarize("added", &summary, summary.archive_size.checked_sub(before));
    }
    Ok(())
}
