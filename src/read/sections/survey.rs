//! Finds sections by reading an archive from front to back, with no help from its directories.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::identify::{BAD_CHECKSUM, CUT_SHORT, Start};
use super::layout::Layout;
use super::lookahead::{Lookahead, Structure};
use super::section::Section;
use crate::damage::{Damage, Part};
use crate::error::{Error, Result};
use crate::format::block::BlockHead;
use crate::format::directory::Record;
use crate::format::frame::{Header, Kind, SectionHeader, Trailer};
use crate::format::limits;
use crate::format::parity::Plan;
use crate::format::wire::Cursor;
use crate::parity::{Diagnosis, Shards};
use crate::read::bytes::prefetch;
use crate::source::Source;

/// A stretch that is neither a whole section nor a trailer.
#[derive(Debug)]
pub struct Flaw {
    pub end: u64,
    pub damage: Damage,
    /// It ends the file, and nothing of value is lost if a directory lists it as a gap.
    pub can_be_closed: bool,
}

impl Flaw {
    /// Whether bytes are only missing, and none that is there is known to be wrong.
    pub fn is_cut(&self) -> bool {
        self.damage.problem == CUT_SHORT
    }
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
        let header_end = size.min(Header::LEN as u64);
        let mut survey = Self::of_range(source, header_end..size)?;
        let damage = match start {
            Start::Archive => return Ok(survey),
            Start::Damaged(damage) => damage,
            Start::Foreign(what) if survey.sections.is_empty() => {
                return Err(Error::NotAnArchive(what.into()));
            }
            Start::Foreign(_) => Damage::new(Part::Header, 0, BAD_CHECKSUM),
        };
        survey.flaws.insert(0, Flaw { end: header_end, damage, can_be_closed: false });
        Ok(survey)
    }

    /// The same, and a remote source is read ahead.
    pub fn of_shared(source: &Arc<dyn Source>) -> Result<Self> {
        Self::of(&*prefetch::scanning(source, 0..source.size()?))
    }

    /// Scans a part that starts with a section, as if the archive ended with that part.
    pub fn of_range(source: &dyn Source, range: Range<u64>) -> Result<Self> {
        let mut lookahead = Lookahead::new(source, range.end);
        let (mut survey, mut offset) = (Self::default(), range.start);
        while offset < lookahead.size {
            offset = match lookahead.structure(offset)? {
                Some(Structure::Section(header)) => {
                    survey.section(&mut lookahead, offset, header)?
                }
                Some(Structure::Trailer) => *survey.closed.insert(offset + Trailer::LEN as u64),
                None => survey.unreadable(&mut lookahead, offset)?,
            };
        }
        if survey.closed != Some(offset) && survey.flaws.last().is_none_or(|flaw| flaw.end < offset)
        {
            survey.flaws.push(Flaw {
                end: offset,
                damage: Damage::new(Part::Other, offset, CUT_SHORT),
                can_be_closed: true,
            });
        }
        survey.excuse_gaps(&mut lookahead)?;
        Ok(survey)
    }

    /// Checks the section with this header, and returns where the next one starts.
    fn section(
        &mut self,
        lookahead: &mut Lookahead,
        offset: u64,
        header: SectionHeader,
    ) -> Result<u64> {
        let section = Section { offset, kind: header.kind, len: header.len };
        let payload = offset + SectionHeader::LEN as u64..section.end();
        let end = section.end().min(lookahead.size);
        let damage = if end < section.end() {
            section.damage(CUT_SHORT)
        } else {
            let len = BlockHead::MAX_LEN.max(Plan::MAX_LEN).min(header.len as usize);
            let start = lookahead.at(payload.start, len)?[..len].to_vec();
            if lookahead.checksum(payload)? != header.crc {
                section.damage(BAD_CHECKSUM)
            } else {
                match self.take_in(lookahead.source, section, Cursor::new(&start)) {
                    Err(Error::Damaged(damage)) => *damage,
                    other => return other.map(|()| end),
                }
            }
        };
        self.flaws.push(Flaw { end, damage, can_be_closed: end == lookahead.size });
        Ok(end)
    }

    /// Notes a whole section, whose payload begins with `start`.
    fn take_in(&mut self, source: &dyn Source, section: Section, mut start: Cursor) -> Result<()> {
        let mut head = None;
        match section.kind {
            Kind::BLOCK => head = Some(section.parsed(BlockHead::parse(&mut start))?),
            Kind::DIRECTORY => self.listed.extend(section.records(source)?),
            // Where an append was cut off in its parity and closed later, the later plan counts.
            Kind::PARITY => {
                let plan = section.parsed(Plan::parse(&mut start, section.offset))?;
                if plan.payload_len() != section.len as usize {
                    return Err(section.damage("it has the wrong length").into());
                }
                self.plans.insert(plan.begin, plan);
            }
            _ => {}
        }
        let Section { offset, kind, len } = section;
        self.sections.push((offset, Record::Section { kind, len, head }));
        Ok(())
    }

    /// Notes the bytes from `offset` to the next structure, and returns where that starts.
    fn unreadable(&mut self, lookahead: &mut Lookahead, offset: u64) -> Result<u64> {
        let is_archive = Header::parse(lookahead.at(offset, Header::LEN)?).is_some();
        let end = lookahead.next_structure(offset + 1)?;
        let (len, is_last) = (end - offset, end == lookahead.size);
        let (part, problem) = if is_archive {
            let advice = "split the file at this offset, and merge the two";
            (Part::Other, format!("another archive is appended here; {advice}"))
        } else if is_last && self.closed == Some(offset) {
            (Part::Other, format!("{len} extra bytes are appended after its end"))
        } else if len == Trailer::LEN as u64 {
            (Part::Trailer, BAD_CHECKSUM.into())
        } else if is_last && len < Trailer::LEN as u64 {
            (Part::Other, CUT_SHORT.into())
        } else {
            (Part::Other, format!("{len} bytes hold no whole section"))
        };
        let can_be_closed = is_last && !is_archive && len <= limits::STAGE as u64;
        self.flaws.push(Flaw { end, damage: Damage::new(part, offset, problem), can_be_closed });
        Ok(end)
    }

    /// Drops the flaws that a directory owns up to, with the right checksum.
    fn excuse_gaps(&mut self, lookahead: &mut Lookahead) -> Result<()> {
        for flaw in std::mem::take(&mut self.flaws) {
            let range = flaw.damage.offset..flaw.end;
            let excused = match self.listed.get(&range.start) {
                Some(&Record::Gap { len, crc }) => {
                    u64::from(len) == range.end - range.start && lookahead.checksum(range)? == crc
                }
                _ => false,
            };
            if !excused {
                self.flaws.push(flaw);
            }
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

    /// The percentage of the first parity found.
    pub fn recovery(&self) -> Option<u8> {
        self.plans.values().next().map(|plan| plan.percent)
    }

    pub fn layout(&self) -> Result<Layout> {
        let mut layout = Layout::default();
        for (offset, record) in &self.sections {
            layout.push(*offset, record.clone())?;
        }
        Ok(layout)
    }
}
