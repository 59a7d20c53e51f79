//! Joins archives by copying their sections.

use std::collections::HashMap;
use std::io::Write;
use std::panic::resume_unwind;
use std::{fmt, thread};

use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::entries::Packed;
use crate::format::entry::EntryKind;
use crate::format::frame::Kind;
use crate::format::path::MemberPath;
use crate::format::table::Table;
use crate::read::{Archive, Section, find_clash};
use crate::table::DictionaryId;
use crate::write::{Sink, WriteOptions};

/// Joins archives into one without decoding a block. Of members with equal paths, the last counts.
///
/// After an error the output is incomplete, and [`finish`](Self::finish) refuses to close it.
///
/// ```
/// # let shard = |name: &str| {
/// #     let mut writer = stz::Writer::new(Vec::new(), &stz::WriteOptions::new())?;
/// #     writer.add_file(name, stz::Metadata::new(0o644, std::time::UNIX_EPOCH), &b"up\n"[..])?;
/// #     stz::Archive::from_source(writer.finish()?)
/// # };
/// let mut merger = stz::Merger::new(Vec::new(), None)?;
/// merger.add(&shard("host-1.log")?)?;
/// merger.add(&shard("host-2.log")?)?;
/// assert_eq!(stz::Archive::from_source(merger.finish()?)?.entries()?.len(), 2);
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Merger<W: Write> {
    sink: Sink<W>,
    stream_len: u64,
    /// The numbers of the tables written, by ID and by whether they are only referenced.
    tables: HashMap<(DictionaryId, bool), usize>,
    members: Vec<(MemberPath, EntryKind)>,
    payload: Vec<u8>,
    broken: bool,
}

impl<W: Write> Merger<W> {
    /// Starts the joined archive, with this percentage of parity.
    pub fn new(out: W, recovery: Option<u8>) -> Result<Self> {
        recovery.map_or(Ok(()), |percent| WriteOptions::new().recovery(percent).validate())?;
        let sink = Sink::create(out, recovery, None)?;
        Ok(Self {
            sink,
            stream_len: 0,
            tables: HashMap::new(),
            members: Vec::new(),
            payload: Vec::new(),
            broken: false,
        })
    }

    /// Appends all of an archive, and checks the checksum of each section on the way.
    pub fn add(&mut self, archive: &Archive) -> Result<()> {
        let copied = self.copy(archive);
        self.broken |= copied.is_err();
        copied
    }

    fn copy(&mut self, archive: &Archive) -> Result<()> {
        if archive.is_salvaged() {
            return Err(Error::Invalid(
                "an archive that was opened for salvage cannot be merged".into(),
            ));
        }
        // Decoding the index takes a good part of the time that copying does.
        let (copied, entries) = thread::scope(|scope| {
            let entries = scope.spawn(|| archive.entries());
            (
                self.copy_sections(archive),
                entries.join().unwrap_or_else(|panic| resume_unwind(panic)),
            )
        });
        self.members.extend(entries?.iter().map(|entry| (entry.path.clone(), entry.kind)));
        copied
    }

    fn copy_sections(&mut self, archive: &Archive) -> Result<()> {
        let numbers = self.copy_tables(archive)?;
        let layout = archive.layout();
        let mut sections: Vec<Section> =
            layout.blocks.iter().map(|(section, _)| *section).collect();
        sections.extend(layout.sections(Kind::ENTRIES));
        sections.sort_by_key(|section| section.offset);
        let mut heads = layout.blocks.iter().map(|(_, head)| head);
        for section in sections {
            let payload = archive.payload(section, &mut self.payload)?;
            if section.kind == Kind::ENTRIES {
                let packed = Packed::parse(payload).map_err(|problem| section.damage(problem))?;
                self.sink.section(
                    Kind::ENTRIES,
                    &Packed { base: self.stream_len + packed.base, ..packed }.to_bytes(),
                )?;
                continue;
            }
            let mut block = Block::parse(payload).map_err(|problem| section.damage(problem))?;
            let number =
                numbers.get(&block.head.table).filter(|_| heads.next() == Some(&block.head));
            block.head.table =
                *number.ok_or_else(|| section.damage("it is not what the directory says"))?;
            block.head.start += self.stream_len;
            self.sink.block(block)?;
        }
        self.stream_len += layout.stream_len();
        Ok(())
    }

    /// Returns the new number for each old one.
    fn copy_tables(&mut self, archive: &Archive) -> Result<HashMap<usize, usize>> {
        let mut numbers = HashMap::from([(0, 0)]);
        for table in archive.tables()? {
            let (section, next) = (table.section, self.tables.len() + 1);
            let number =
                *self.tables.entry((table.info.id, table.info.reference.is_some())).or_insert(next);
            if number == next {
                let parsed =
                    Table::parse(section.kind, archive.payload(section, &mut self.payload)?);
                self.sink.table(number, parsed.map_err(|problem| section.damage(problem))?.body)?;
            }
            numbers.insert(table.number, number);
        }
        Ok(numbers)
    }

    /// Closes the archive, and returns the output. It fails if one archive has a file where
    /// another has a directory with members.
    pub fn finish(mut self) -> Result<W> {
        if self.broken {
            return Err(Error::Invalid(
                "the archive is incomplete, because an earlier step failed".into(),
            ));
        }
        self.members.sort_by(|a, b| a.0.cmp(&b.0));
        let newest = self.members.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last);
        find_clash(newest.map(|(path, kind)| (&path[..], *kind)))?;
        self.sink.finish().map(|(out, _)| out)
    }
}

impl<W: Write> fmt::Debug for Merger<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Merger").finish_non_exhaustive()
    }
}
