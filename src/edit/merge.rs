//! Joins archives by copying their sections.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::io::Write;

use super::clash::ClashFinder;
use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::dictionary::DictionaryId;
use crate::format::entries::Packed;
use crate::format::entry::EntryKind;
use crate::format::frame::Kind;
use crate::format::table::Table;
use crate::index::Run;
use crate::progress::{Event, Tally};
use crate::read::{Archive, Paths, Section};
use crate::seal::KeyFile;
use crate::write::{Sink, WriteOptions};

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
/// let all = stz::Archive::from_source(merger.finish(|_| ())?)?;
/// assert!(all.entry("logs/app.log").is_ok() && all.entry("app.log").is_ok());
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Merger<W: Write> {
    sink: Sink<W>,
    stream_len: u64,
    /// The numbers of the tables written, by ID and by whether they are only referenced.
    tables: HashMap<(DictionaryId, bool), usize>,
    paths: Paths,
    payload: Vec<u8>,
    signer: Option<KeyFile>,
    /// Whether an input that is encrypted may go into this output.
    takes_encrypted: bool,
    notices: BTreeSet<String>,
    broken: bool,
}

impl<W: Write> Merger<W> {
    /// Starts the joined archive, with no parity.
    pub fn new(out: W) -> Result<Self> {
        Self::with_options(out, &WriteOptions::new())
    }

    /// Starts it with this percentage of parity, from 1 to 100, over all that is added.
    pub fn with_recovery(out: W, percent: u8) -> Result<Self> {
        Self::with_options(out, &WriteOptions::new().recovery(percent))
    }

    /// Starts it with the parity, signature, encryption and scratch directory of these options. The rest
    /// is ignored.
    pub fn with_options(out: W, options: &WriteOptions) -> Result<Self> {
        Ok(Self {
            sink: Sink::create(out, options.protection(None)?)?,
            stream_len: 0,
            tables: HashMap::new(),
            paths: Paths::default(),
            payload: Vec::new(),
            signer: options.signer.clone(),
            takes_encrypted: !options.recipients.is_empty(),
            notices: BTreeSet::new(),
            broken: false,
        })
    }

    /// Lets archives that are encrypted go into an output that is not. Otherwise they are refused.
    #[must_use]
    pub fn allow_decryption(self) -> Self {
        Self { takes_encrypted: true, ..self }
    }

    /// Appends all of an archive, and checks the checksum of each section on the way. Sections
    /// that this version does not know, and that are marked as skippable, are left out. So are damaged
    /// parts of the search index, and what [`Archive::damage`] lists: look there before you delete the archive.
    ///
    /// Signatures are dropped. If the output is to be signed, any that the archive has must cover all of it and hold.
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
        if archive.is_encrypted() && !self.takes_encrypted {
            return Err(Error::Encrypted("it is encrypted, and the output would not be".into()));
        }
        self.notices
            .extend(archive.vet_for_copying(self.signer.as_ref(), &mut Tally::new(&mut |_| ()))?);
        self.paths.append(archive.paths()?)?;
        let numbers = self.copy_tables(archive)?;
        let layout = archive.layout();
        let blocks = layout.blocks.iter().map(|(section, head)| (*section, Some(head)));
        let others = layout.entries().chain(layout.sections(Kind::INDEX));
        let mut sections: Vec<_> = blocks.chain(others.map(|section| (section, None))).collect();
        sections.sort_by_key(|(section, _)| section.offset);
        let source = archive.scanning(0..archive.size());
        for (section, head) in sections {
            if section.kind == Kind::INDEX {
                self.copy_index(archive, section)?;
                continue;
            }
            let payload = section.payload(&*source, None, &mut self.payload)?;
            if let Some(head) = head {
                let mut block = section.parsed(Block::parse_listed(payload, head))?;
                let number = numbers.get(&head.table);
                block.head.table =
                    *number.ok_or_else(|| section.damage("the table that it needs is lost"))?;
                block.head.start += self.stream_len;
                self.sink.block(block)?;
            } else {
                let mut packed = section.parsed(Packed::parse(section.kind, payload))?;
                packed.base += self.stream_len;
                self.sink.section(packed.kind(), &packed.to_bytes())?;
                if let Some(xattrs) = layout.xattrs_of(section) {
                    let payload = xattrs.payload(&*source, None, &mut self.payload)?;
                    self.sink.section(Kind::XATTRS, payload)?;
                }
            }
        }
        self.stream_len += layout.stream_len();
        Ok(())
    }

    /// A section of the search index that cannot be read or moved is dropped, which costs only time.
    fn copy_index(&mut self, archive: &Archive, section: Section) -> Result<()> {
        let is_sound = archive.catalog().sound.binary_search(&section.offset).is_ok();
        if is_sound {
            let payload = archive.payload(section, &mut self.payload)?;
            if let Ok(moved) = Run::moved(payload, self.stream_len) {
                self.sink.section(Kind::INDEX, &moved)?;
            }
        }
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
    ///
    /// If files or links have replaced others, the observer gets a notice. The older ones are in the
    /// output, for [`ReadOptions::previous`](crate::ReadOptions::previous).
    pub fn finish(self, mut observer: impl FnMut(Event<'_>)) -> Result<W> {
        if self.broken {
            return Err(Error::incomplete());
        }
        let (mut clashes, mut hidden) = (ClashFinder::default(), 0_u64);
        self.paths.for_each(|path, kind, is_newest| {
            hidden += u64::from(!is_newest && kind != EntryKind::Dir);
            if is_newest { clashes.next(path, kind) } else { Ok(()) }
        })?;
        let mut tally = Tally::new(&mut observer);
        self.notices.iter().for_each(|text| tally.notice(None, text));
        if hidden > 0 {
            let text = format!(
                "of equal paths the last counts; files and links kept only as previous versions: {hidden}"
            );
            tally.notice(None, &text);
        }
        self.sink.finish().map(|(out, _)| out)
    }
}

impl<W: Write> fmt::Debug for Merger<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Merger").finish_non_exhaustive()
    }
}
