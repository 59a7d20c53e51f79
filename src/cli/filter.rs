//! `stz filter`.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::time::UNIX_EPOCH;

use anyhow::{Result, bail};
use stz::{Event, Metadata, Writer};

use super::cat::write_members;
use super::options::{Reading, Writing, spool_stdin};
use super::output::Stdout;
use super::ui::{About, Ui};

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
    #[command(flatten)]
    writing: Writing,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    if args.decompress { decompress(args.writing) } else { compress(args, ui) }
}

/// logrotate deletes the original if this succeeds, so every block is checked and the output synced.
fn compress(args: Args, ui: &mut Ui) -> Result<()> {
    let (out, options) = (Stdout::for_archive(ui)?, args.writing.options(ui)?.self_check(true));
    let (name, metadata) = match fs::metadata("/dev/stdin") {
        Ok(status) if status.is_file() && status.nlink() > 0 => {
            let name = fs::read_link("/proc/self/fd/0")
                .ok()
                .and_then(|path| path.file_name().map(Into::into));
            (
                name,
                Metadata::new(status.mode(), status.modified()?)
                    .with_user(status.uid(), "")
                    .with_group(status.gid(), ""),
            )
        }
        _ => (None, Metadata::new(0o644, UNIX_EPOCH)),
    };
    let name = args.name.or(name).unwrap_or_else(|| "data".into());
    let mut writer = Writer::new(out, &options)?;
    writer.add_file(name.as_encoded_bytes(), metadata, Watched(io::stdin().lock(), ui))?;
    Ok(writer.finish()?.finish()?)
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
    write_members(&archive, files, &mut out).about(name)?;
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

/// Moves the progress bar as it is read.
pub struct Watched<'a, R>(pub R, pub &'a mut Ui);

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1.observe(Event::Advanced(len as u64)))
    }
}
