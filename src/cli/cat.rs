//! `stz cat`.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use anyhow::{Result, bail};
use stz::{Archive, Entry, Escaped};

use super::output::Stdout;
use super::ui::{About, Ui};
use super::unpack::Members;
use super::values;

pub const EXAMPLES: &str = "\
Members come in the order named, and by path within a directory or glob.

Examples:
  stz cat logs.stz var/log/app/error.log | less
  stz cat --range 1G..1025M logs.stz big.log";

#[derive(clap::Args)]
pub struct Args {
    /// Only these bytes of each member; END is excluded, and either may be left out
    #[arg(long, value_name = "START..END", value_parser = values::range)]
    range: Option<Range<u64>>,
    #[command(flatten)]
    members: Members,
}

pub fn run(Args { range, members }: Args, ui: &mut Ui) -> Result<()> {
    let archive = members.from.open(ui)?;
    let files = files(&archive, &members)?;
    let mut out = Stdout::buffered()?;
    let copied = match range {
        None => write_members(&archive, files, &mut out),
        Some(range) => files.iter().try_for_each(|entry| {
            let mut member = archive.member(entry.path())?;
            member.seek(SeekFrom::Start(range.start))?;
            Ok(pour(member.take(range.end - range.start), &mut out)?)
        }),
    };
    copied.about(members.path())?;
    Ok(out.flush()?)
}

fn files<'a>(archive: &'a Archive, members: &Members) -> Result<Vec<&'a Entry>> {
    let mut files = if members.names.is_empty() { members.select(archive)? } else { Vec::new() };
    for name in members.names.iter().map(|name| name.as_encoded_bytes()) {
        let file = archive.entry(name).ok().filter(|entry| entry.kind().has_content());
        let found = file
            .map_or_else(|| archive.select(&[name]), |file| Ok(vec![file]))
            .about(members.path())?;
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

pub fn write_members<'a>(
    archive: &'a Archive,
    entries: impl IntoIterator<Item = &'a Entry>,
    out: &mut impl Write,
) -> stz::Result<()> {
    for member in archive.sequence(entries)? {
        pour(member, out)?;
    }
    Ok(())
}

/// Like `io::copy`, but straight from the reader's own buffer.
fn pour(mut from: impl BufRead, to: &mut impl Write) -> io::Result<()> {
    loop {
        let bytes = from.fill_buf()?;
        let len = bytes.len();
        if len == 0 {
            return Ok(());
        }
        to.write_all(bytes)?;
        from.consume(len);
    }
}
