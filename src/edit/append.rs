//! Adds a segment to an archive, and closes one that was cut off. Neither overwrites a byte.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::dictionary::Dictionary;
use crate::error::Result;
use crate::format::directory::Record;
use crate::format::frame::SectionHeader;
use crate::index::{self, Pending};
use crate::read::{Archive, Lookahead, Survey};
use crate::seal::Signing;
use crate::source::Source;
use crate::write::{Protection, Resume, Sink, WriteOptions, Writer};

/// A writer for the next segment of `archive`. `file` holds it, and `out` appends to that file.
pub fn append_to<W: Write>(
    archive: &Archive,
    file: &File,
    out: W,
    options: &WriteOptions,
    signing: Option<Signing>,
) -> Result<Writer<W>> {
    let mut options = options.clone();
    options.index = options.index.or(archive.has_index().then_some(true));
    let options = &options;
    let resume = Resume {
        index: tiny_index(archive, options),
        stream_len: archive.layout().stream_len(),
        last_table: archive.tables()?.last().map_or(0, |table| table.number),
        reusable_table: reusable_table(archive, options)?,
    };
    let percent = options.recovery.or(archive.recovery()?);
    let (readable, scratch) = (Some(file), options.scratch.as_deref());
    let protection = Protection { percent, readable, scratch, signing, envelope: None };
    let sink = Sink::resume(out, archive.size(), Vec::new(), protection)?;
    Writer::resume(sink, options, resume)
}

/// An archive that was too small for a search index gets all of one as it grows.
fn tiny_index(archive: &Archive, options: &WriteOptions) -> Pending {
    let mut pending = Pending::default();
    let was_tiny = !archive.has_index() && archive.layout().stream_len() < index::TINY;
    // Damage is no reason to refuse the append. It leaves those blocks to be searched in full.
    if was_tiny && options.indexes() && archive.complete_index(&mut pending, |_, _| Ok(())).is_ok()
    {
        return pending;
    }
    Pending::default()
}

/// The dictionary asked for if the archive has it already; if none was, the archive's newest.
fn reusable_table(
    archive: &Archive,
    options: &WriteOptions,
) -> Result<Option<(usize, Dictionary)>> {
    let mut tables = archive.tables()?.iter().rev();
    let Some(asked) = &options.dictionary else {
        let Some(newest) = tables.next() else { return Ok(None) };
        let dictionary = archive.numbered_dictionary(newest.number)?;
        return Ok(dictionary.map(|dictionary| (newest.number, dictionary)));
    };
    let same = tables.find(|table| {
        table.info.id == asked.id()
            && (table.info.reference.is_none() || options.reference.is_some())
    });
    Ok(same.map(|table| (table.number, asked.clone())))
}

/// Makes a segment of what follows the last trailer of `archive`. Whole sections are kept, and a
/// torn one at the end is listed as a gap. Returns the number of torn bytes.
///
/// Bad bytes before a whole section are damage, not an interruption, and are refused.
pub fn close_tail(
    archive: &Archive,
    file: &File,
    scratch: &Path,
    mut out: impl Write,
) -> Result<u64> {
    let begin = archive.layout().closed().unwrap_or(0);
    let size = file.size()?;
    let (survey, torn) = loop {
        let survey = Survey::of_range(file, begin..file.size()?)?;
        let torn = match &survey.flaws[..] {
            [flaw] if flaw.can_be_closed => flaw.damage.offset..flaw.end,
            [flaw, ..] => return Err(flaw.damage.clone().into()),
            [] => return Ok(0),
        };
        // A scan trusts a whole section header, so the section gets the length that it claims.
        let mut start = vec![0; (torn.end - torn.start).min(SectionHeader::LEN as u64) as usize];
        file.read_into(torn.start, &mut start)?;
        let claimed =
            SectionHeader::parse(&start, torn.start).map_or(0, |header| u64::from(header.len));
        let missing = (torn.start + SectionHeader::LEN as u64 + claimed).saturating_sub(torn.end);
        if torn.is_empty() || missing == 0 {
            break (survey, torn);
        }
        io::copy(&mut io::repeat(0).take(missing), &mut out)?;
    };

    let mut stream_len = archive.layout().stream_len();
    let layout = survey.layout()?;
    for (section, head) in &layout.blocks {
        if head.start != stream_len {
            return Err(section.damage("it does not follow the block before it").into());
        }
        stream_len = head.range().end;
    }
    let percent = survey.recovery().or(archive.recovery()?);
    let protection = Protection {
        percent,
        readable: Some(file),
        scratch: Some(scratch),
        ..Protection::default()
    };
    let mut records: Vec<Record> = survey.sections.into_iter().map(|(_, record)| record).collect();
    if !torn.is_empty() {
        let crc = Lookahead::new(file, torn.end).checksum(torn.clone())?;
        records.push(Record::Gap { len: (torn.end - torn.start) as u32, crc });
    }
    Sink::resume(out, begin, records, protection)?.finish()?;
    Ok(size.saturating_sub(torn.start))
}
