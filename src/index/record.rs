//! All that the index keeps of one block.

use std::ops::Range;

use super::filter::Filter;
use crate::compression::Compression;
use crate::format::limits;
use crate::format::wire::{Cursor, Parsed, Put, ensure};
use crate::time::Summary;

/// A member gets a part of its own if it has this many bytes in the block, and a part in
/// [`LARGE_SHARE`] of it. Parts give exact line counts and times, and cost some tens of bytes each.
const LARGE: usize = 64 << 10;
const LARGE_SHARE: usize = 16;
/// For this many bytes, a block may have one more cut where a member lacks its last newline.
const BYTES_PER_CUT: usize = 128 << 10;

const ENDS_LINE: u8 = 1;
const COMPRESSED: u8 = 2;
const UTF16: u8 = 4;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    /// That of its block, in the content stream.
    pub start: u64,
    /// They make up the block. There are none if it holds no text.
    pub parts: Vec<Part>,
    pub filter: Filter,
}

/// A stretch of a block that holds some of one member, or several small ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// Within the block.
    pub range: Range<usize>,
    pub newlines: u64,
    flags: u8,
    /// A summary of times, or nothing.
    times: Vec<u8>,
}

impl Record {
    /// `starts` are the places in the block at which a run of some member starts, in order. `crc` is
    /// the block's checksum, and `encoded` the number of bytes that it takes in the archive.
    pub fn of(start: u64, block: &[u8], starts: &[usize], crc: u32, encoded: usize) -> Self {
        let cuts = cuts(block, starts);
        let parts = cuts.windows(2).map(|cut| Part::of(block, cut[0]..cut[1], starts)).collect();
        Self { start, parts, filter: Filter::of(block, crc as u16, encoded) }
    }

    /// For a block of recipes.
    pub fn textless(start: u64) -> Self {
        Self { start, ..Self::default() }
    }

    /// Whether it can be the record of a block of this length.
    pub fn fits(&self, len: usize) -> bool {
        self.parts.last().is_none_or(|last| last.range.end == len)
    }

    /// Whether all that it says of a block that it [fits](Self::fits) is true. Another writer may
    /// have cut other parts and spent other bits.
    pub fn is_true_of(&self, block: &[u8], starts: &[usize]) -> bool {
        let is_true = |part: &Part| {
            let real = Part::of(block, part.range.clone(), starts);
            (part.newlines, part.ends_line()) == (real.newlines, real.ends_line())
                && real.flags & !part.flags == 0
                && part.times().is_none_or(|times| Some(times) == real.times())
        };
        self.parts.is_empty() || self.parts.iter().all(is_true) && self.filter.covers(block)
    }

    /// The part that has the byte at this place in the block.
    pub fn part_at(&self, at: usize) -> Option<&Part> {
        self.parts.get(self.parts.partition_point(|part| part.range.end <= at))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.start);
        out.put_varint(self.parts.len() as u64);
        for part in &self.parts {
            out.put_varint(part.range.len() as u64);
            out.put_varint(part.newlines);
            out.push(part.flags);
            out.put_string(&part.times);
        }
        if !self.parts.is_empty() {
            self.filter.write(out);
        }
    }

    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let (mut record, mut end) = (Self::textless(cursor.varint()?), 0);
        for _ in 0..cursor.length(limits::BLOCK)? {
            let len = cursor.length(limits::BLOCK - end)?;
            let (newlines, flags) = (cursor.length(len)? as u64, cursor.u8()?);
            ensure(len > 0 && flags < 2 * UTF16, "a part is empty or has an unknown flag")?;
            let times = cursor.string(limits::STAGE)?.to_vec();
            record.parts.push(Part { range: end..end + len, newlines, flags, times });
            end += len;
        }
        if !record.parts.is_empty() {
            record.filter = Filter::parse(cursor)?;
        }
        Ok(record)
    }
}

impl Part {
    fn of(block: &[u8], range: Range<usize>, starts: &[usize]) -> Self {
        let text = &block[range.clone()];
        let starts = &starts[starts.partition_point(|&start| start < range.start)..];
        let starts = &starts[..starts.partition_point(|&start| start < range.end)];
        let mut flags = if text.ends_with(b"\n") { ENDS_LINE } else { 0 };
        for &start in starts {
            flags |= match &block[start..] {
                [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => UTF16,
                first if Compression::of(first).is_some() => COMPRESSED,
                _ => 0,
            };
        }
        // A stamp would be missed where two members meet in what looks like one line.
        let mut times = Vec::new();
        if starts.iter().all(|&start| start == range.start || block[start - 1] == b'\n') {
            Summary::of(text).write(&mut times);
        }
        Self { range, newlines: memchr::memchr_iter(b'\n', text).count() as u64, flags, times }
    }

    pub fn ends_line(&self) -> bool {
        self.flags & ENDS_LINE != 0
    }

    /// Whether a member that starts in it may be a compressed file, whose text is in no block.
    pub fn may_start_compressed(&self) -> bool {
        self.flags & COMPRESSED != 0
    }

    pub fn may_start_utf16(&self) -> bool {
        self.flags & UTF16 != 0
    }

    pub fn has_times(&self) -> bool {
        !self.times.is_empty()
    }

    /// `None` if it has no summary, or one by another version of the recogniser.
    pub fn times(&self) -> Option<Summary> {
        Summary::parse(&mut Cursor::new(&self.times)).ok().flatten()
    }
}

/// The edges of a block's parts. The first and last members stand alone, as they may go on in other
/// blocks, and their lines there need numbers and times.
fn cuts(block: &[u8], starts: &[usize]) -> Vec<usize> {
    let mut edges = [&[0], starts, &[block.len()]].concat();
    edges.dedup();
    let is_mid_line = |edge: usize| edge > 0 && block[edge - 1] != b'\n';
    let mid_line = edges.iter().filter(|&&edge| is_mid_line(edge)).count();
    let cuts_lines = mid_line <= 4 + block.len() / BYTES_PER_CUT;
    let large = LARGE.max(block.len() / LARGE_SHARE);
    let inner = edges.windows(3).filter_map(|near| {
        let (before, edge, after) = (near[0], near[1], near[2]);
        let is_outer = before == 0 && starts.first() != Some(&0) || after == block.len();
        let is_large = (edge - before).max(after - edge) >= large;
        (is_outer || is_large || cuts_lines && is_mid_line(edge)).then_some(edge)
    });
    [0].into_iter().chain(inner).chain([block.len()]).collect()
}
