//! Joins archives by copying their sections.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::panic::resume_unwind;
use std::{fmt, mem, thread};

use super::clash::refuse_clash;
use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::dictionary::DictionaryId;
use crate::format::entries::Packed;
use crate::format::entry::EntryKind;
use crate::format::frame::Kind;
use crate::format::path::MemberPath;
use crate::format::table::Table;
use crate::read::Archive;
use crate::write::Sink;

/// Joins archives into one without decoding a block. Of members with equal paths, the last counts.
///
/// After an error the output is incomplete, and [`finish`](Self::finish) refuses to close it.
///
/// ```
/// # let shards = ["fixtures/v1/good/logs.stz", "fixtures/v1/good/appended.stz"];
/// let mut merger = stz::Merger::new(Vec::new())?;
/// for shard in shards {
///     merger.add(&stz::Archive::open(shard)?)?;
/// }
/// let all = stz::Archive::from_source(merger.finish()?)?;
/// assert!(all.entry("logs/app.log").is_ok() && all.entry("app.log").is_ok());
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Merger<W: Write> {
    sink: Sink<W>,
    stream_len: u64,
    /// The numbers of the tables written, by ID and by whether they are only referenced.
    tables: HashMap<(DictionaryId, bool), usize>,
    members: BTreeMap<MemberPath, EntryKind>,
    payload: Vec<u8>,
    broken: bool,
}

impl<W: Write> Merger<W> {
    /// Starts the joined archive, with no parity.
    pub fn new(out: W) -> Result<Self> {
        Self::start(out, None)
    }

    /// Starts it with this percentage of parity, from 1 to 100, over all that is added.
    pub fn with_recovery(out: W, percent: u8) -> Result<Self> {
        Self::start(out, Some(percent))
    }

    fn start(out: W, recovery: Option<u8>) -> Result<Self> {
        Ok(Self {
            sink: Sink::create(out, recovery, None)?,
            stream_len: 0,
            tables: HashMap::new(),
            members: BTreeMap::new(),
            payload: Vec::new(),
            broken: false,
        })
    }

    /// Appends all of an archive, and checks the checksum of each section on the way. Sections
    /// that this version does not know, and that are marked as skippable, are left out.
    ///
    /// Returns how many files and links of earlier archives it replaces. They stay in the output,
    /// for [`ReadOptions::previous`](crate::ReadOptions::previous).
    pub fn add(&mut self, archive: &Archive) -> Result<u64> {
        let copied = self.copy(archive);
        self.broken |= copied.is_err();
        copied
    }

    fn copy(&mut self, archive: &Archive) -> Result<u64> {
        if archive.is_salvaged() {
            return Err(Error::Invalid(
                "an archive that was opened for salvage cannot be merged".into(),
            ));
        }
        // Decoding the index takes a good part of the time that copying does.
        let mut members = mem::take(&mut self.members);
        let replaced = thread::scope(|scope| {
            let replaced = scope.spawn(|| note_members(archive, &mut members));
            self.copy_sections(archive)?;
            replaced.join().unwrap_or_else(|panic| resume_unwind(panic))
        });
        self.members = members;
        replaced
    }

    fn copy_sections(&mut self, archive: &Archive) -> Result<()> {
        let numbers = self.copy_tables(archive)?;
        let layout = archive.layout();
        let blocks = layout.blocks.iter().map(|(section, head)| (*section, Some(head)));
        let entries = layout.sections(Kind::ENTRIES).map(|section| (section, None));
        let mut sections: Vec<_> = blocks.chain(entries).collect();
        sections.sort_by_key(|(section, _)| section.offset);
        for (section, head) in sections {
            let payload = archive.payload(section, &mut self.payload)?;
            if let Some(head) = head {
                let mut block = section.parsed(Block::parse_listed(payload, head))?;
                let number = numbers.get(&head.table);
                block.head.table =
                    *number.ok_or_else(|| section.damage("the table that it needs is lost"))?;
                block.head.start += self.stream_len;
                self.sink.block(block)?;
            } else {
                let mut packed = section.parsed(Packed::parse(payload))?;
                packed.base += self.stream_len;
                self.sink.section(Kind::ENTRIES, &packed.to_bytes())?;
            }
        }
        self.stream_len += layout.stream_len();
        Ok(())
    }

    /// Returns the new number for each old one.
    fn copy_tables(&mut self, archive: &Archive) -> Result<HashMap<usize, usize>> {
        let mut numbers = HashMap::from([(0, 0)]);
        for table in archive.tables()? {
            let (section, next) = (table.section, self.tables.len() + 1);
            let key = (table.info.id, table.info.reference.is_some());
            let number = *self.tables.entry(key).or_insert(next);
            if number == next {
                let payload = archive.payload(section, &mut self.payload)?;
                self.sink
                    .table(number, section.parsed(Table::parse(section.kind, payload))?.body)?;
            }
            numbers.insert(table.number, number);
        }
        Ok(numbers)
    }

    /// Closes the archive, and returns the output. It fails if one archive has a file where
    /// another has a directory with members.
    pub fn finish(self) -> Result<W> {
        if self.broken {
            return Err(Error::incomplete());
        }
        refuse_clash(self.members.iter().map(|(path, kind)| (&path[..], *kind)))?;
        self.sink.finish().map(|(out, _)| out)
    }
}

/// Returns how many that are not directories it replaces.
fn note_members(archive: &Archive, members: &mut BTreeMap<MemberPath, EntryKind>) -> Result<u64> {
    let mut replaced = 0;
    for entry in archive.entries()? {
        let older = members.insert(entry.path.clone(), entry.kind);
        replaced += u64::from(older.is_some_and(|kind| kind != EntryKind::Dir));
    }
    Ok(replaced)
}

impl<W: Write> fmt::Debug for Merger<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Merger").finish_non_exhaustive()
    }
}
