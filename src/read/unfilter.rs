//! Writes out the one file of an archive, or as much of it as is intact.

use std::io::{self, Write};
use std::sync::Arc;

use super::archive::Archive;
use super::sections::identify::trailer_before;

use super::options::ReadOptions;
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::source::{self, Source, Truncated};

impl ReadOptions {
    /// Writes the content of an archive that has one file, as [`Filter`](crate::Filter) makes it.
    /// Zeros after the archive are ignored.
    ///
    /// From one that is cut off, unclosed or damaged, it writes all that comes before the first bad
    /// place, and then fails.
    pub fn unfilter(&self, source: impl Source + 'static, mut out: impl Write) -> Result<()> {
        let source = Arc::new(Truncated { size: unpadded_size(&source)?, source });
        let failure = match self.open_source(Arc::clone(&source)).and_then(whole) {
            Ok(archive) => {
                return write(&archive, only_file(&archive)?.ok_or_else(|| not_one(0))?, &mut out);
            }
            Err(failure @ Error::Damaged(_)) => failure,
            Err(other) => return Err(other),
        };
        let archive = self.clone().salvage(true).open_source(source)?;
        // A file's entry comes after its last block, so it is the first thing that a cut costs.
        let nameless = archive.nameless_content()?;
        let start = nameless.first().filter(|first| first.content.start == 0);
        if let Some(entry) = only_file(&archive)?.or(start) {
            write(&archive, entry, &mut out)?;
        }
        Err(failure)
    }
}

fn whole(archive: Archive) -> Result<Archive> {
    archive.entries()?;
    archive.damage().first().cloned().map_or(Ok(archive), |damage| Err(damage.into()))
}

fn only_file(archive: &Archive) -> Result<Option<&Entry>> {
    let files: Vec<_> =
        archive.entries()?.iter().filter(|entry| entry.kind().has_content()).collect();
    if files.len() > 1 { Err(not_one(files.len())) } else { Ok(files.first().copied()) }
}

fn not_one(files: usize) -> Error {
    Error::Invalid(format!(
        "the archive holds {files} files and not one; use `stz unpack -` or `stz cat -`"
    ))
}

fn write(archive: &Archive, entry: &Entry, out: &mut impl Write) -> Result<()> {
    let is_named = archive.entry(entry.path()).is_ok();
    for mut member in archive.sequence([entry])? {
        if is_named {
            io::copy(&mut member, out)?;
        } else {
            let mut content = member.into_stored();
            content.waive_checksum();
            io::copy(&mut content, out)?;
        }
    }
    Ok(())
}

/// tar fills up its last record with zeros. A closed archive never ends in one.
fn unpadded_size(source: &dyn Source) -> Result<u64> {
    let (size, mut buffer) = (source.size()?, [0; 4096]);
    for piece in source::pieces(0..size, buffer.len() as u64).rev() {
        let bytes = &mut buffer[..(piece.end - piece.start) as usize];
        source::read_past_errors(source, piece.start, bytes)?;
        if let Some(last) = bytes.iter().rposition(|&byte| byte != 0) {
            let end = piece.start + last as u64 + 1;
            return Ok(if trailer_before(source, end)?.is_some() { end } else { size });
        }
    }
    Ok(size)
}
