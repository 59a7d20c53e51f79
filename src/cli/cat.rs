//! `stz cat`.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use anyhow::{Result, bail};
use stz::{Archive, Entry, Escaped};

use super::common::explain::About;
use super::common::output::{Stdout, pour};
use super::common::reading::Members;
use super::common::suggest::or_suggest;
use super::common::ui::Ui;
use super::common::values;

pub const EXAMPLES: &str = "\
Members come in the order named, and by path within a directory or glob.

Examples:
  stz cat logs.stz var/log/app/error.log | less
  stz cat -z logs.stz var/log/app/error.log.2.gz
  stz cat --range 1G..1025M logs.stz big.log";

#[derive(clap::Args)]
pub struct Args {
    /// Only these bytes of each member; END is excluded, and either may be left out
    #[arg(long, value_name = "START..END", value_parser = values::range)]
    range: Option<Range<u64>>,
    /// Write the text of members that are gzip, xz, zstd or bzip2 files
    #[arg(short = 'z', long)]
    decompress: bool,
    #[command(flatten)]
    members: Members,
}

pub fn run(Args { range, decompress, members }: Args, ui: &mut Ui) -> Result<()> {
    let archive = members.from.open(ui)?;
    let files = files(&archive, &members)?;
    let mut out = Stdout::buffered()?;
    let write = if decompress { write_text } else { write };
    write(&archive, files, range, &mut out).about(members.path())?;
    Ok(out.flush()?)
}

fn files<'a>(archive: &'a Archive, members: &Members) -> Result<Vec<&'a Entry>> {
    let mut files = if members.names.is_empty() { members.select(archive)? } else { Vec::new() };
    for name in members.names.iter().map(|name| name.as_encoded_bytes()) {
        let file = archive.entry(name).ok().filter(|entry| entry.kind().has_content());
        let found = file.map_or_else(|| archive.select(&[name]), |file| Ok(vec![file]));
        let found = or_suggest(found, archive, members.path())?;
        if let [link] = found[..]
            && !link.kind().has_content()
            && let Some(target) = link.target()
        {
            bail!("{}: is a symbolic link to {}", Escaped(link.path()), Escaped(target));
        }
        files.extend(found);
    }
    Ok(files)
}

fn write(
    archive: &Archive,
    files: Vec<&Entry>,
    range: Option<Range<u64>>,
    out: &mut impl Write,
) -> stz::Result<()> {
    let Some(range) = range else {
        return Ok(archive.sequence(files)?.try_for_each(|member| pour(member, out))?);
    };
    for entry in files {
        let mut member = archive.member(entry.path())?;
        member.seek(SeekFrom::Start(range.start))?;
        pour(member.take(range.end - range.start), out)?;
    }
    Ok(())
}

/// A range counts bytes of the text.
fn write_text(
    archive: &Archive,
    files: Vec<&Entry>,
    range: Option<Range<u64>>,
    out: &mut impl Write,
) -> stz::Result<()> {
    let range = range.unwrap_or(0..u64::MAX);
    for member in archive.sequence(files)? {
        let mut text = member.into_text()?;
        pour((&mut text).take(range.start), &mut io::sink())?;
        pour(text.take(range.end - range.start), out)?;
    }
    Ok(())
}
