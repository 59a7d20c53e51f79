//! `stz export`.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use stz::{Compression, Escaped, Exporter, Readers};

use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::input::{self, is_stdio};
use super::common::output::Output;
use super::common::reading::{ArchiveArg, Members};
use super::common::slips::{self, Product};
use super::common::ui::{Ui, count};

pub const EXAMPLES: &str = "\
The output is a pax tar, with names, links, modes, owners, times, holes, extended attributes and ACLs.

Examples:
  stz export logs.stz logs.tar
  stz export --compress gzip logs.stz web.tar.gz logs/web '*.csv'
  stz export logs.stz - | ssh host tar -xf -";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Compress {
    Gzip,
    Xz,
    Zstd,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    from: ArchiveArg,
    /// The tar file to make, or - for standard output
    #[arg(help_heading = None::<&str>)]
    tar: PathBuf,
    /// An exact path, a directory, or a glob [default: all members]
    #[arg(value_name = "MEMBER", help_heading = None::<&str>)]
    names: Vec<OsString>,
    /// Compress the tar
    #[arg(long, value_name = "FORMAT", help_heading = None::<&str>)]
    compress: Option<Compress>,
    /// Write holes as zeros, for BusyBox and other programs that know no sparse files
    #[arg(long, help_heading = None::<&str>)]
    no_sparse: bool,
    /// Replace the tar file if it exists
    #[arg(long, help_heading = None::<&str>)]
    force: bool,
    #[command(flatten)]
    dry_run: DryRun,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let Args { from, tar, names, compress, no_sparse, force, dry_run: DryRun { is_on: dry_run } } =
        args;
    let compression = compress.map(|format| match format {
        Compress::Gzip => Compression::Gzip,
        Compress::Xz => Compression::Xz,
        Compress::Zstd => Compression::Zstd,
    });
    slips::refuse_same_file(&tar, &from.archive)?;
    check_name(&tar, compression, ui)?;
    let members = Members { from, names };
    let (archive, path) = (members.from.open(ui)?, members.path());
    let entries = members.select(&archive)?;

    let summary = if dry_run {
        let summary = Exporter::new().export(&archive, entries, io::sink(), ui.observer(path));
        let summary = summary.about(path)?;
        Output::rehearse(&tar, Product::Tar, force, ui)?;
        summary
    } else {
        let mut exporter = Exporter::new().sparse(!no_sparse);
        if let Some(compression) = compression {
            exporter = exporter.compress(compression);
        }
        let readers =
            entries.iter().map(|entry| Readers::of_member(entry.kind(), entry.metadata()));
        let readers = readers.fold(readers_of(path).about(path)?, Readers::and);
        let mut out = Output::create(&tar, Product::Tar, force, ui)?;
        out.restrict(readers)?;
        let summary =
            exporter.export(&archive, entries, &mut out, ui.observer(path)).about(path)?;
        out.commit()?;
        summary
    };

    if members.names.is_empty()
        && members.from.reading.previous.is_none()
        && let Ok(replaced @ 1..) = archive.info().map(|info| info.replaced)
    {
        let (name, replaced) = (Escaped::path(path), count(replaced, "older version"));
        ui.notice(format_args!("{name}: the tar lacks its {replaced}; --previous exports those"));
    }
    let verb = if dry_run { "would export" } else { "exported" };
    ui.remark(format_args!("{verb} {}", count(summary.members, "member")));
    Ok(())
}

fn readers_of(archive: &Path) -> stz::Result<Readers> {
    if is_stdio(archive) { Readers::of_file(&input::stdin()?) } else { Readers::of_path(archive) }
}

/// Whoever gets the file will go by its name.
fn check_name(tar: &Path, compression: Option<Compression>, ui: &Ui) -> Result<()> {
    if !slips::looks_compressed(tar) {
        return Ok(());
    }
    let promised = match tar.extension().and_then(|suffix| suffix.to_str()) {
        Some("gz" | "tgz") => Some(Compression::Gzip),
        Some("xz" | "txz") => Some(Compression::Xz),
        Some("zst") => Some(Compression::Zstd),
        _ => None,
    };
    let name = Escaped::path(tar);
    match (compression, promised) {
        (None, Some(format)) => {
            bail!("{name}: export writes a plain tar unless it is given --compress {format}")
        }
        (None, None) => {
            bail!(
                "{name}: export writes a plain tar, or with --compress one under gzip, xz or zstd"
            )
        }
        (Some(format), _) if promised != compression => {
            ui.notice(format_args!("{name}: this is a tar under {format}, whatever its name says"));
        }
        _ => {}
    }
    Ok(())
}
