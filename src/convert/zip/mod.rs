//! Reads a zip by its central directory.
//!
//! | File | Job |
//! |---|---|
//! | `describe.rs` | an entry's name, type, mode, time and owner |
//! | `content.rs` | its bytes, decoded and checked |

mod content;
mod describe;

use std::io::{self, Read};
use std::ops::Range;

use jiff::tz::TimeZone;
use rawzip::{RangeReader, ReaderAt, ZipArchive, ZipFileHeaderRecord, ZipLocator};

use super::fault;
use super::item::{Item, Kind, Visit};
use super::notes::Notes;
use crate::error::Result;
use crate::escape::Escaped;
use crate::format::limits;
use crate::fs::OpenFile;
use describe::{Fields, Sort};

/// Holds any record, with its name, extra fields and comment.
const BUFFER: usize = rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE;
/// The longest data descriptor, which may follow an entry's bytes.
const DESCRIPTOR: u64 = 24;
/// The length of the mark that a zip begins with if it might have been split.
const SPLIT_MARK: u64 = 4;

/// Whether a file with this start is a zip: with an entry, with none, or with a mark of splitting.
pub fn is_zip(start: &[u8]) -> bool {
    matches!(
        start,
        [b'P', b'K', 3, 4, ..]
            | [b'P', b'K', 5, 6, ..]
            | [b'P', b'K', 7, 8, ..]
            | [b'P', b'K', b'0', b'0', b'P', b'K', 3, 4, ..]
    )
}

impl ReaderAt for OpenFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.read_at(buffer, offset)
    }
}

/// Hands `visit` each entry.
pub fn read(file: &OpenFile, notes: &Notes, visit: Visit) -> Result<()> {
    let (mut buffer, mut local_buffer) = (vec![0; BUFFER], vec![0; BUFFER]);
    let zip = ZipLocator::new().locate_in_reader(file, &mut buffer, file.status.len());
    let zip = zip.map_err(|(_, error)| reword(error))?;
    notes.begin(survey(&zip, &mut buffer, notes)?);

    let (mut records, zone) = (zip.entries(&mut buffer), TimeZone::system());
    while let Some(record) = records.next_entry().map_err(reword)? {
        let entry = zip.get_entry(record.wayfinder()).map_err(reword)?;
        let local = entry.local_header(&mut local_buffer).map_err(reword)?;
        let fields = Fields::new(&record, local.extra_fields());
        let name = describe::name(&record);
        let about = |error| about(&name, error);
        let mut content = content::open(&record, notes.watch(entry.reader())).map_err(about)?;
        let kind = match describe::sort(&record, &name) {
            Sort::File => Kind::File { holes: Vec::new() },
            Sort::Dir => Kind::Dir,
            Sort::Special => Kind::Special,
            Sort::Symlink => {
                // One byte too many is enough for the writer to refuse it.
                let (mut target, most) = (Vec::new(), limits::PATH as u64 + 1);
                content.by_ref().take(most).read_to_end(&mut target).map_err(about)?;
                Kind::Symlink { target }
            }
        };
        if matches!(kind, Kind::Dir | Kind::Special) {
            // It claims to be empty, and that too is checked.
            io::copy(&mut content, &mut io::sink()).map_err(about)?;
        }
        let metadata = fields.metadata(matches!(kind, Kind::Dir), &zone);
        visit(Item { name, kind, metadata, part: 0 }, &mut content)?;
    }
    Ok(())
}

/// Refuses, before any work is done, a zip that cannot be imported in full. Returns the size of its
/// entries as they are stored.
fn survey(zip: &ZipArchive<&OpenFile>, buffer: &mut [u8], notes: &Notes) -> io::Result<u64> {
    let (mut records, mut spans, mut total) = (zip.entries(buffer), Vec::new(), 0_u64);
    while let Some(record) = records.next_entry().map_err(reword)? {
        spans.push(span(zip, &record).map_err(|error| about(&describe::name(&record), error))?);
        total = total.saturating_add(record.compressed_size_hint());
        if !record.comment().as_bytes().is_empty() {
            notes.leave_out(b"zip comments");
        }
    }
    if zip.comment().remaining() > 0 {
        notes.leave_out(b"zip comments");
    }
    // Programs that know no zip64 let the count wrap around, or stop at its highest value.
    let (count, stated) = (spans.len() as u64, zip.entries_hint());
    if ![count, count & 0xFFFF, count.min(0xFFFF)].contains(&stated) {
        return Err(fault(
            "the zip's directory lacks entries; it is damaged, or one part of several",
        ));
    }

    spans.sort_by_key(|span| span.start);
    spans.push(zip.directory_offset()..zip.end_offset());
    // The directory that was found is then that of a zip inside this one, or joined to it.
    if spans.first().is_some_and(|first| first.start > SPLIT_MARK) {
        return Err(fault(
            "the zip's directory lacks its first entry; it is cut short, or joined to another",
        ));
    }
    let mut unlisted = 0_u64;
    for (before, after) in spans.iter().zip(spans.iter().skip(1)) {
        // Entries that share their bytes make a small zip expand without end.
        let gap = after.start.checked_sub(before.end);
        let gap = gap.ok_or_else(|| fault("the zip is damaged: its entries overlap"))?;
        if gap > DESCRIPTOR && has_data(zip, before.end..after.start)? {
            unlisted = unlisted.saturating_add(gap);
        }
    }
    if unlisted > 0 {
        notes.warn(format_args!(
            "{unlisted} bytes belong to no entry of the zip, and were not imported"
        ));
    }
    if has_data(zip, zip.end_offset()..i64::MAX as u64)? {
        notes.warn("there are other bytes after the end of the zip, which were not imported");
    }
    Ok(total)
}

/// Where an entry lies, if it is one that can be decoded.
fn span(zip: &ZipArchive<&OpenFile>, record: &ZipFileHeaderRecord) -> io::Result<Range<u64>> {
    content::check(record)?;
    let (_, end) = zip.get_entry(record.wayfinder()).map_err(reword)?.compressed_data_range();
    Ok(record.local_header_offset()..end)
}

/// Whether the file has anything but zeros here.
fn has_data(zip: &ZipArchive<&OpenFile>, range: Range<u64>) -> io::Result<bool> {
    let mut bytes = io::BufReader::new(RangeReader::new(zip.get_ref(), range)).bytes();
    bytes.find(|byte| !matches!(byte, Ok(0))).transpose().map(|found| found.is_some())
}

fn about(name: &[u8], error: io::Error) -> io::Error {
    match error.raw_os_error() {
        Some(_) => error,
        None => fault(format!("{}: {error}", Escaped(name))),
    }
}

fn reword(error: rawzip::Error) -> io::Error {
    let text = error.to_string();
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) if error.raw_os_error().is_some() => error,
        rawzip::ErrorKind::MissingEndOfCentralDirectory => {
            fault("the zip has no directory at its end; it is cut short, or one part of several")
        }
        _ => fault(format!("the zip is damaged: {}", Escaped(text.as_bytes()))),
    }
}
