//! Finds sections by reading an archive from front to back, with no help from its directories.

use std::collections::BTreeMap;
use std::ops::Range;

use crc32fast::Hasher;

use super::identify::{BAD_CHECKSUM, CUT_SHORT, Start};
use super::layout::{Layout, Section};
use crate::error::{Damage, Error, Result};
use crate::format::block::BlockHead;
use crate::format::directory::Record;
use crate::format::frame::{Header, Kind, MAGIC, SectionHeader, Trailer};
use crate::format::limits;
use crate::format::parity::Plan;
use crate::format::wire::Cursor;
use crate::parity::{Diagnosis, Shards};
use crate::source::{self, Source, read_past_errors};

/// Read at a time: large enough for few system calls, small enough to stay in the cache.
const WINDOW: usize = 256 << 10;

/// A stretch that is neither a whole section nor a trailer.
#[derive(Debug)]
pub struct Flaw {
    pub end: u64,
    pub damage: Damage,
    /// It ends the file, and nothing of value is lost if a directory lists it as a gap.
    pub can_be_closed: bool,
}

/// All that a scan found, in the order of the file.
#[derive(Debug, Default)]
pub struct Survey {
    /// The sections whose checksums hold.
    pub sections: Vec<(u64, Record)>,
    /// What the whole directories list, by offset.
    pub listed: BTreeMap<u64, Record>,
    /// The parity of each segment that has a section of it left, by the segment's start.
    pub plans: BTreeMap<u64, Plan>,
    pub flaws: Vec<Flaw>,
    /// The end of the last trailer.
    pub closed: Option<u64>,
}

impl Survey {
    pub fn of(source: &dyn Source) -> Result<Self> {
        let size = source.size()?;
        let start = Start::of(source, size)?;
        let mut survey = Self::of_range(source, size.min(Header::LEN as u64)..size)?;
        let damage = match start {
            Start::Archive => return Ok(survey),
            Start::Damaged(damage) => damage,
            Start::Foreign(what) if survey.sections.is_empty() => {
                return Err(Error::NotAnArchive(what.into()));
            }
            Start::Foreign(_) => Damage::new("header", 0, BAD_CHECKSUM),
        };
        survey
            .flaws
            .insert(0, Flaw { end: size.min(Header::LEN as u64), damage, can_be_closed: false });
        Ok(survey)
    }

    /// Scans a part that starts with a section, as if the archive ended with that part.
    pub fn of_range(source: &dyn Source, range: Range<u64>) -> Result<Self> {
        let mut window = Window { source, size: range.end, start: 0, bytes: Vec::new() };
        let (mut survey, mut offset) = (Self::default(), range.start);
        while offset < window.size {
            offset = match window.structure(offset)? {
                Some(Structure::Section(header)) => survey.section(&mut window, offset, header)?,
                Some(Structure::Trailer) => *survey.closed.insert(offset + Trailer::LEN as u64),
                None => survey.unreadable(&mut window, offset)?,
            };
        }
        if survey.closed != Some(offset) && survey.flaws.last().is_none_or(|flaw| flaw.end < offset)
        {
            survey.flaws.push(Flaw {
                end: offset,
                damage: Damage::new("archive", offset, CUT_SHORT),
                can_be_closed: true,
            });
        }
        survey.excuse_gaps(&mut window)?;
        Ok(survey)
    }

    /// Checks the section with this header, and returns where the next one starts.
    fn section(&mut self, window: &mut Window, offset: u64, header: SectionHeader) -> Result<u64> {
        let section = Section { offset, kind: header.kind, len: header.len };
        let payload = offset + SectionHeader::LEN as u64..section.end();
        let end = section.end().min(window.size);
        let damage = if end < section.end() {
            section.damage(CUT_SHORT)
        } else {
            let start = window.at(payload.start, BlockHead::MAX_LEN.max(Plan::MAX_LEN))?;
            let start =
                start[..start.len().min(BlockHead::MAX_LEN).min(header.len as usize)].to_vec();
            if window.checksum(payload)? != header.crc {
                section.damage(BAD_CHECKSUM)
            } else {
                match self.take_in(window.source, section, Cursor::new(&start)) {
                    Err(Error::Damaged(damage)) => *damage,
                    other => return other.map(|()| end),
                }
            }
        };
        self.flaws.push(Flaw { end, damage, can_be_closed: end == window.size });
        Ok(end)
    }

    /// Notes a whole section, whose payload begins with `start`.
    fn take_in(&mut self, source: &dyn Source, section: Section, mut start: Cursor) -> Result<()> {
        let mut head = None;
        match section.kind {
            Kind::BLOCK => {
                head =
                    Some(BlockHead::parse(&mut start).map_err(|problem| section.damage(problem))?)
            }
            Kind::DIRECTORY => self.listed.extend(section.records(source)?),
            // Where an append was cut off in its parity and closed later, the later plan counts.
            Kind::PARITY => {
                let plan = Plan::parse(&mut start, section.offset)
                    .map_err(|problem| section.damage(problem))?;
                if plan.payload_len() != section.len as usize {
                    return Err(section.damage("it has the wrong length").into());
                }
                self.plans.insert(plan.begin, plan);
            }
            _ => {}
        }
        self.sections
            .push((section.offset, Record::Section { kind: section.kind, len: section.len, head }));
        Ok(())
    }

    /// Notes the bytes from `offset` to the next structure, and returns where that starts.
    fn unreadable(&mut self, window: &mut Window, offset: u64) -> Result<u64> {
        let is_archive = Header::parse(window.at(offset, Header::LEN)?).is_some();
        let end = window.next_structure(offset + 1)?;
        let (len, is_last) = (end - offset, end == window.size);
        let (part, problem) = match len {
            _ if is_archive => ("archive", "another archive is appended here; split the file at this offset, and merge the two".into()),
            _ if is_last && self.closed == Some(offset) => ("archive", format!("{len} extra bytes are appended after its end")),
            _ if len == Trailer::LEN as u64 => ("trailer", BAD_CHECKSUM.into()),
            _ if is_last && len < Trailer::LEN as u64 => ("archive", CUT_SHORT.into()),
            _ => ("archive", format!("{len} bytes hold no whole section")),
        };
        let can_be_closed = is_last && !is_archive && len <= limits::STAGE as u64;
        self.flaws.push(Flaw { end, damage: Damage::new(part, offset, problem), can_be_closed });
        Ok(end)
    }

    /// Drops the flaws that a directory owns up to, with the right checksum.
    fn excuse_gaps(&mut self, window: &mut Window) -> Result<()> {
        for flaw in std::mem::take(&mut self.flaws) {
            let range = flaw.damage.offset..flaw.end;
            let excused = match self.listed.get(&range.start) {
                Some(&Record::Gap { len, crc }) => {
                    u64::from(len) == range.end - range.start
                        && source::checksum(window.source, range)? == crc
                }
                _ => false,
            };
            self.flaws.extend((!excused).then_some(flaw));
        }
        Ok(())
    }

    /// The plans of the protected segments that have a flaw.
    pub fn damaged_segments(&self) -> impl Iterator<Item = Plan> {
        let mut covered = 0;
        self.plans.values().copied().filter(move |plan| {
            let overlaps = plan.begin < covered;
            covered = covered.max(plan.segment_end());
            let next_flaw =
                self.flaws.get(self.flaws.partition_point(|flaw| flaw.end <= plan.begin));
            !overlaps && next_flaw.is_some_and(|flaw| flaw.damage.offset < plan.segment_end())
        })
    }

    /// The flaws that parity cannot mend.
    pub fn beyond_parity(&self, source: &dyn Source) -> Result<Vec<&Flaw>> {
        let mut mendable: Vec<Range<u64>> = Vec::new();
        for plan in self.damaged_segments() {
            if Diagnosis::of(Shards { source, base: 0, plan })?.is_mendable() {
                match mendable.last_mut() {
                    Some(last) if last.end == plan.begin => last.end = plan.segment_end(),
                    _ => mendable.push(plan.begin..plan.segment_end()),
                }
            }
        }
        let is_mended = |flaw: &Flaw| {
            mendable
                .iter()
                .any(|range| range.contains(&flaw.damage.offset) && flaw.end <= range.end)
        };
        Ok(self.flaws.iter().filter(|flaw| !is_mended(flaw)).collect())
    }

    pub fn layout(&self) -> Result<Layout> {
        let mut layout = Layout::default();
        self.sections
            .iter()
            .try_for_each(|(offset, record)| layout.push(*offset, record.clone()))?;
        Ok(layout)
    }
}

enum Structure {
    Section(SectionHeader),
    Trailer,
}

/// A buffered view of the source.
struct Window<'a> {
    source: &'a dyn Source,
    size: u64,
    start: u64,
    bytes: Vec<u8>,
}

impl Window<'_> {
    /// The bytes from `offset` on: at least `len` of them, unless the source ends first.
    fn at(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        if offset < self.start
            || (offset + len as u64).min(self.size) > self.start + self.bytes.len() as u64
        {
            self.start = offset;
            self.bytes.resize((self.size - offset).min(WINDOW as u64) as usize, 0);
            read_past_errors(self.source, offset, &mut self.bytes)?;
        }
        Ok(&self.bytes[(offset - self.start) as usize..])
    }

    fn checksum(&mut self, mut range: Range<u64>) -> Result<u32> {
        let mut hasher = Hasher::new();
        while !range.is_empty() {
            let bytes = self.at(range.start, 1)?;
            let len = (bytes.len() as u64).min(range.end - range.start);
            hasher.update(&bytes[..len as usize]);
            range.start += len;
        }
        Ok(hasher.finalize())
    }

    fn structure(&mut self, offset: u64) -> Result<Option<Structure>> {
        self.at(offset, Trailer::LEN).map(|bytes| structure(bytes, offset))
    }

    /// Where the next section or trailer starts; the size if there is none.
    fn next_structure(&mut self, mut offset: u64) -> Result<u64> {
        const MAGIC_AT: usize = Trailer::LEN - MAGIC.len();
        let size = self.size;
        while offset < size {
            let bytes = self.at(offset, 2 * Trailer::LEN)?;
            // A structure that starts too near the window's end is tried in the next window.
            let usable = if offset + bytes.len() as u64 == size {
                bytes.len()
            } else {
                bytes.len() - Trailer::LEN
            };
            let may_start = |&i: &usize| {
                bytes[i] == SectionHeader::MARKER[0] || bytes.get(i + MAGIC_AT) == Some(&MAGIC[0])
            };
            match (0..usable)
                .filter(may_start)
                .find(|&i| structure(&bytes[i..], offset + i as u64).is_some())
            {
                Some(i) => return Ok(offset + i as u64),
                None => offset += usable as u64,
            }
        }
        Ok(size)
    }
}

fn structure(bytes: &[u8], offset: u64) -> Option<Structure> {
    let section = SectionHeader::parse(bytes, offset).map(Structure::Section);
    section.or_else(|| Trailer::parse(bytes, offset).map(|_| Structure::Trailer))
}
