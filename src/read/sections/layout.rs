//! Where the sections are, as the directories tell it.

use std::ops::Range;

use super::identify::{BAD_CHECKSUM, CUT_SHORT, Start, trailer_before};
use super::section::Section;
use crate::damage::{Damage, Part};
use crate::error::{Error, Result};
use crate::format::block::BlockHead;
use crate::format::directory::Record;
use crate::format::frame::{Header, Kind, MAGIC, SectionHeader, Trailer};
use crate::source::{self, Source, read_past_errors};

/// What one `pack` or `add` wrote.
#[derive(Clone, Debug)]
pub struct Segment {
    pub directory: Section,
    /// What lies between the directory and the trailer.
    pub parity: Range<u64>,
}

impl Segment {
    pub fn end(&self) -> u64 {
        self.parity.end + Trailer::LEN as u64
    }
}

/// The sections of an archive, each list in the order of the file.
#[derive(Debug, Default)]
pub struct Layout {
    pub blocks: Vec<(Section, BlockHead)>,
    pub others: Vec<Section>,
    /// Empty if the sections were found by scanning.
    pub segments: Vec<Segment>,
    /// How many gaps the directories list.
    pub gaps: u64,
}

impl Layout {
    /// Follows the directories back from the last trailer.
    pub fn read(source: &dyn Source, size: u64) -> Result<Self> {
        Start::of(source, size)?.check()?;
        let no_trailer =
            || Damage::new(Part::Other, size, format!("{CUT_SHORT}, or its trailer is damaged"));
        let mut end = last_trailer_end(source, size)?.ok_or_else(no_trailer)?;
        let mut segments = Vec::new();
        while end != Header::LEN as u64 {
            let segment = segment_before(source, end)?;
            let records = segment.directory.records(source)?;
            end = records.first().map_or(segment.directory.offset, |(offset, _)| *offset);
            segments.push((segment, records));
        }
        let mut layout = Self::default();
        for (segment, records) in segments.into_iter().rev() {
            for (offset, record) in records {
                if record.block_head().is_some_and(|head| head.start != layout.stream_len()) {
                    let problem = "its blocks do not follow one another";
                    return Err(segment.directory.damage(problem).into());
                }
                layout.push(offset, record)?;
            }
            layout.segments.push(segment);
        }
        Ok(layout)
    }

    /// Adds the next record. A block that overlaps an earlier one is left out.
    pub fn push(&mut self, offset: u64, record: Record) -> Result<()> {
        let Record::Section { kind, len, head } = record else {
            self.gaps += 1;
            return Ok(());
        };
        if kind.is_too_new() {
            return Err(Error::TooNew(format!(
                "the section at offset {offset} is of the unknown kind {}",
                kind.0
            )));
        }
        let section = Section { offset, kind, len };
        match head {
            Some(head) if head.start >= self.stream_len() => self.blocks.push((section, head)),
            Some(_) => {}
            None => self.others.push(section),
        }
        Ok(())
    }

    /// The length of the content stream.
    pub fn stream_len(&self) -> u64 {
        self.stream_len_at(u64::MAX)
    }

    /// How far the blocks that start before `offset` take the content stream.
    pub fn stream_len_at(&self, offset: u64) -> u64 {
        let before = self.blocks.partition_point(|(section, _)| section.offset < offset);
        self.blocks[..before].last().map_or(0, |(_, head)| head.range().end)
    }

    pub fn is_scanned(&self) -> bool {
        self.segments.is_empty()
    }

    /// The end of the last trailer.
    pub fn closed(&self) -> Option<u64> {
        self.segments.last().map(Segment::end)
    }

    /// The indexes of the blocks that hold some of this part of the content stream.
    pub fn blocks_in(&self, range: Range<u64>) -> Range<usize> {
        let first = self.blocks.partition_point(|(_, head)| head.range().end <= range.start);
        if range.is_empty() {
            return first..first;
        }
        first..self.blocks.partition_point(|(_, head)| head.start < range.end)
    }

    /// The indexes of the blocks that hold these parts of the content stream, in their order, and
    /// none twice in a row.
    pub fn blocks_of(&self, runs: impl Iterator<Item = Range<u64>>) -> impl Iterator<Item = usize> {
        let mut last = None;
        runs.flat_map(|run| self.blocks_in(run))
            .filter(move |&block| last.replace(block) != Some(block))
    }

    /// The sections that describe members.
    pub fn entries(&self) -> impl Iterator<Item = Section> {
        self.others.iter().copied().filter(|section| section.kind.is_entries())
    }

    /// The extended attributes that stand right behind an entries section.
    pub fn xattrs_of(&self, entries: Section) -> Option<Section> {
        let next = self.others.binary_search_by_key(&entries.end(), |section| section.offset);
        next.ok().map(|next| self.others[next]).filter(|section| section.kind == Kind::XATTRS)
    }

    pub fn sections(&self, kind: Kind) -> impl Iterator<Item = Section> {
        self.others.iter().copied().filter(move |section| section.kind == kind)
    }
}

fn segment_before(source: &dyn Source, end: u64) -> Result<Segment> {
    let trailer_offset = end.saturating_sub(Trailer::LEN as u64);
    let trailer = trailer_before(source, end)?
        .ok_or_else(|| Damage::new(Part::Trailer, trailer_offset, BAD_CHECKSUM))?;
    let (offset, mut bytes) = (trailer.directory, [0; SectionHeader::LEN]);
    read_past_errors(source, offset, &mut bytes)?;
    let directory = SectionHeader::parse(&bytes, offset)
        .map(|header| Section { offset, kind: Kind::DIRECTORY, len: header.len })
        .filter(|directory| directory.end() <= trailer_offset)
        .ok_or_else(|| Damage::new(Part::Section(Kind::DIRECTORY), offset, BAD_CHECKSUM))?;
    Ok(Segment { directory, parity: directory.end()..trailer_offset })
}

/// The end of the file, unless an append was interrupted.
fn last_trailer_end(source: &dyn Source, size: u64) -> Result<Option<u64>> {
    if trailer_before(source, size)?.is_some() {
        return Ok(Some(size));
    }
    let mut window = Vec::new();
    for piece in source::pieces(0..size, 1 << 20).rev() {
        let from = piece.start.saturating_sub(Trailer::LEN as u64);
        window.resize((piece.end - from) as usize, 0);
        read_past_errors(source, from, &mut window)?;
        for last in memchr::memrchr_iter(MAGIC[MAGIC.len() - 1], &window) {
            if let Some(start) = (last + 1).checked_sub(Trailer::LEN)
                && Trailer::parse(&window[start..], from + start as u64).is_some()
            {
                return Ok(Some(from + last as u64 + 1));
            }
        }
    }
    Ok(None)
}
