//! `stz filter`.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use anyhow::{Result, bail};
use stz::{Escaped, Metadata, Writer};

use super::common::explain::About;
use super::common::input::{self, spool_stdin};
use super::common::output::{Stdout, pour};
use super::common::reading::Reading;
use super::common::ui::Ui;
use super::common::writing::Writing;

pub const EXAMPLES: &str = "\
The output is an archive with one member. Under the name unstz, the program acts as `stz filter -d`.

Examples:
  stz filter < app.log > app.log.stz
  stz filter -d < app.log.stz
  tar -I 'stz filter' -cf logs.tar.stz logs";

#[derive(clap::Args)]
pub struct Args {
    /// Decompress; the options for compressing are then ignored
    #[arg(short, long)]
    decompress: bool,
    /// The member's name [default: that of the input file if it is known, or else "data"]
    #[arg(long)]
    name: Option<OsString>,
    /// Accepted as for other commands; standard input is never mapped
    #[arg(long, hide = true)]
    no_mmap: bool,
    /// What someone who is used to gzip types; it is refused with advice
    #[arg(hide = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    writing: Writing,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    if let Some(file) = args.files.first() {
        bail!(
            "filter reads only standard input and writes standard output, as in `< {} > OUTPUT`",
            Escaped::path(file)
        );
    }
    if args.decompress { decompress(args.writing) } else { compress(args, ui) }
}

/// logrotate deletes the original if this succeeds, so every block is checked and the output synced.
fn compress(args: Args, ui: &mut Ui) -> Result<()> {
    let (out, options) =
        (Stdout::for_archive(ui)?, args.writing.options(Path::new("-"), ui)?.self_check(true));
    let file = input::stdin()?;
    let (name, metadata) = describe(&file.metadata()?)?;
    let name = args.name.or(name).unwrap_or_else(|| "data".into());
    let mut writer = Writer::new(out, &options)?;
    writer.add_file(name.as_encoded_bytes(), metadata, ui.watch(file)?)?;
    Ok(writer.finish()?.finish()?)
}

/// The name and metadata of standard input, as far as it is a file and the system tells.
fn describe(status: &fs::Metadata) -> io::Result<(Option<OsString>, Metadata)> {
    if !status.is_file() || status.nlink() == 0 {
        return Ok((None, Metadata::new(0o644, UNIX_EPOCH)));
    }
    let path = fs::read_link("/proc/self/fd/0").unwrap_or_default();
    let metadata = Metadata::new(status.mode(), status.modified()?);
    let metadata = metadata.with_user(status.uid(), "").with_group(status.gid(), "");
    Ok((path.file_name().map(Into::into), metadata))
}

fn decompress(writing: Writing) -> Result<()> {
    let name = Path::new("standard input");
    let file = spool_stdin()?;
    trim_padding(&file)?;
    let reading = Reading {
        dict: writing.dict.into_iter().collect(),
        threads: writing.threads,
        ..Reading::default()
    };
    let archive = reading.options().open_source(file).about(name)?;
    if let Some(damage) = archive.damage().first() {
        bail!("standard input: {damage}");
    }
    let entries = archive.entries().about(name)?;
    let files: Vec<_> = entries.iter().filter(|entry| entry.kind().has_content()).collect();
    if files.len() != 1 {
        bail!(
            "standard input: the archive holds {} files and not one; use `stz unpack -` or `stz cat -`",
            files.len()
        );
    }
    let mut out = Stdout::buffered()?;
    for member in archive.sequence(files).about(name)? {
        pour(member, &mut out).about(name)?;
    }
    Ok(out.flush()?)
}

/// tar fills up its last record with zeros. An archive never ends in one.
fn trim_padding(file: &File) -> io::Result<()> {
    let (mut len, mut buffer) = (file.metadata()?.len(), [0; 4096]);
    while len > 0 {
        let start = len.saturating_sub(buffer.len() as u64);
        let piece = &mut buffer[..(len - start) as usize];
        file.read_exact_at(piece, start)?;
        if let Some(last) = piece.iter().rposition(|&byte| byte != 0) {
            return file.set_len(start + last as u64 + 1);
        }
        len = start;
    }
    Ok(())
}
