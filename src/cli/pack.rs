//! `stz pack` and `stz add`.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use stz::{Archive, Error, Escaped, Packer, Pattern};

use super::options::{Reading, Writing, is_stdio};
use super::output::Stdout;
use super::ui::{About, Ui};
use super::values;

pub const PACK_EXAMPLES: &str = "\
Examples:
  stz pack logs.stz /var/log/app
  stz pack --best --recovery 5% -C /srv reports.stz reports
  stz pack --older-than 30d --gunzip --remove-sources old.stz /var/log/app
  stz pack - logs | ssh backup 'cat > logs.stz'";

pub const ADD_EXAMPLES: &str = "\
The newest version of a path counts; --previous reads the older ones.

Examples:
  stz add logs.stz /var/log/app
  stz add --older-than 7d --remove-sources reports.stz reports";

#[derive(clap::Args)]
pub struct Pack {
    /// The archive to make, or - for standard output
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
    /// Take the paths as relative to this directory
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Option<PathBuf>,
    /// Leave out what matches, such as '*.tmp'
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Pattern>,
    /// Read further paths from this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    files_from: Option<PathBuf>,
    /// The paths in that file end in NUL, as from `find -print0`
    #[arg(long, requires = "files_from")]
    null: bool,
    /// Take only files last modified longer ago than this, such as 30d
    #[arg(long, value_name = "AGE", value_parser = values::age)]
    older_than: Option<Duration>,
    /// Store .gz files as their text, without the suffix
    #[arg(long)]
    gunzip: bool,
    /// Read the archive back and decode it before it counts as written
    #[arg(long)]
    verify: bool,
    /// Remove each file once the archive is synced, read back and found to hold it
    #[arg(long)]
    remove_sources: bool,
    #[command(flatten)]
    writing: Writing,
}

impl Inputs {
    fn packer(&self, ui: &mut Ui) -> Result<Packer> {
        let mut packer =
            Packer::new(self.writing.options(ui)?).reading(Reading::default().options());
        if let Some(directory) = &self.directory {
            ensure!(directory.is_dir(), "{}: no such directory", Escaped::path(directory));
            packer = packer.base(directory);
        }
        packer = self.exclude.iter().cloned().fold(packer, Packer::exclude);
        packer = self.older_than.into_iter().fold(packer, Packer::older_than);
        Ok(packer.gunzip(self.gunzip).verify(self.verify).remove_sources(self.remove_sources))
    }

    fn paths(&self) -> Result<Vec<PathBuf>> {
        let Some(list) = &self.files_from else { return Ok(self.paths.clone()) };
        let mut text = Vec::new();
        let read = if is_stdio(list) {
            io::stdin().read_to_end(&mut text).map(|_| text)
        } else {
            fs::read(list)
        };
        let listed = read.map_err(anyhow::Error::from).and_then(|text| parse_list(text, self.null));
        Ok([
            self.paths.clone(),
            listed.with_context(|| format!("{}: cannot read the list", Escaped::path(list)))?,
        ]
        .concat())
    }
}

/// Takes a list as editors save it: with CRLF, blank lines, a byte-order mark, or in UTF-16.
fn parse_list(text: Vec<u8>, null: bool) -> Result<Vec<PathBuf>> {
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, odd) = body.as_chunks();
        ensure!(odd.is_empty(), "it is UTF-16 and cut short");
        Ok(String::from_utf16(&units.iter().copied().map(unit).collect::<Vec<_>>())?.into_bytes())
    };
    let text = match &text[..] {
        _ if null => text,
        [0xEF, 0xBB, 0xBF, body @ ..] => body.into(),
        [0xFF, 0xFE, body @ ..] => utf16(body, u16::from_le_bytes)?,
        [0xFE, 0xFF, body @ ..] => utf16(body, u16::from_be_bytes)?,
        _ => text,
    };
    ensure!(
        null || !text.contains(&0),
        "it holds NUL bytes; use --null if they end the paths, or save it as UTF-8"
    );
    let end = match text.contains(&b'\n') {
        _ if null => 0,
        true => b'\n',
        false => b'\r',
    };
    let lines = text
        .split(|&byte| byte == end)
        .map(|line| line.strip_suffix(b"\r").filter(|_| !null).unwrap_or(line));
    let paths = lines.filter(|line| !if null { line } else { line.trim_ascii() }.is_empty());
    Ok(paths.map(|path| Path::new(OsStr::from_bytes(path)).into()).collect())
}

pub fn pack(Pack { archive, force, inputs }: Pack, ui: &mut Ui) -> Result<()> {
    let (packer, paths) = (inputs.packer(ui)?.overwrite(force), inputs.paths()?);
    for input in inputs.writing.dict.iter().chain(&inputs.files_from) {
        super::options::refuse_same_file(&archive, input)?;
    }
    let summary = if is_stdio(&archive) {
        let out = Stdout::for_archive(ui)?;
        let summary = packer
            .pack_to(out.file(), &paths, ui.observer(&archive))
            .about(Path::new("standard output"))?;
        out.finish()?;
        summary
    } else {
        match packer.pack(&archive, &paths, ui.observer(&archive)) {
            Err(Error::Exists(_))
                if matches!(Archive::open(&archive), Err(Error::NotAnArchive(_))) =>
            {
                bail!(
                    "{}: already exists, and is not an archive; the archive's name comes first, and --force would destroy this file",
                    Escaped::path(&archive)
                )
            }
            other => other.about(&archive)?,
        }
    };
    ui.summarize("packed", &summary);
    Ok(())
}

pub fn add(Add { archive, inputs, .. }: Add, ui: &mut Ui) -> Result<()> {
    ensure!(!is_stdio(&archive), "add needs an archive file; use `stz pack -` for a pipe");
    let summary = inputs
        .packer(ui)?
        .add(&archive, &inputs.paths()?, ui.observer(&archive))
        .about(&archive)?;
    ui.summarize("added", &summary);
    Ok(())
}
