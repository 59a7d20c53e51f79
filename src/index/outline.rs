//! Where members start and end in the content stream, for indexing blocks that are already written.

use std::ops::Range;

use super::record::Record;
use super::section::Seams;
use crate::format::content::{Content, push_joined};

pub struct Outline {
    /// Of runs. These lists are in order, and have nothing twice.
    starts: Vec<u64>,
    /// Of runs, each with whether its text goes on.
    ends: Vec<(u64, bool)>,
    /// Each run without its first byte, joined: a block that ends at one of these cuts a run.
    insides: Vec<Range<u64>>,
    has_holes: bool,
}

impl Outline {
    pub fn of<'a>(texts: impl IntoIterator<Item = &'a Content>) -> Self {
        let (mut runs, mut ends, mut has_holes) = (Vec::new(), Vec::new(), false);
        for text in texts {
            has_holes |= !text.holes.is_empty();
            let mut own = text.runs().peekable();
            while let Some(run) = own.next() {
                ends.push((run.end, own.peek().is_some()));
                runs.push(run);
            }
        }
        runs.sort_unstable_by_key(|run| run.start);
        let mut starts: Vec<u64> = runs.iter().map(|run| run.start).collect();
        starts.dedup();
        ends.sort_unstable();
        ends.dedup();
        let mut insides: Vec<Range<u64>> = Vec::new();
        for run in runs {
            let from = insides.last().map_or(0, |last| last.end).max(run.start + 1);
            push_joined(&mut insides, from..run.end);
        }
        Self { starts, ends, insides, has_holes }
    }

    /// The places in a block at which runs start.
    pub fn starts_in(&self, block: Range<u64>) -> Vec<usize> {
        let later = &self.starts[self.starts.partition_point(|&start| start < block.start)..];
        let inside = later.iter().take_while(|&&start| start < block.end);
        inside.map(|start| (start - block.start) as usize).collect()
    }

    /// Whether any text has a byte in this block.
    pub fn has_text_in(&self, block: Range<u64>) -> bool {
        self.is_inside(block.start) || !self.starts_in(block).is_empty()
    }

    fn is_inside(&self, position: u64) -> bool {
        let found = self.insides.partition_point(|inside| inside.end <= position);
        self.insides.get(found).is_some_and(|inside| inside.contains(&position))
    }

    /// Those in the block that starts at `start`, and at its end. Without its `record`, they are those
    /// for one that will be made with [`starts_in`](Self::starts_in).
    pub fn seams_in(&self, start: u64, block: &[u8], record: Option<&Record>) -> Seams {
        let end = start + block.len() as u64;
        // A text may end in the middle of a line where its part ends too, or has no times to mislead.
        let is_safe = |position: u64| {
            let at = (position - start) as usize;
            match record.and_then(|record| record.part_at(at - 1)) {
                Some(part) => part.range.end == at || !part.has_times(),
                None => position == end || self.starts.binary_search(&position).is_ok(),
            }
        };
        let is_mid_line = |position: u64| block[(position - start) as usize - 1] != b'\n';
        let is_loose = self.has_holes || self.is_inside(end) && is_mid_line(end);
        let mut seams = Seams { is_loose, ragged: Vec::new() };
        let later = &self.ends[self.ends.partition_point(|&(position, _)| position <= start)..];
        for &(position, goes_on) in later.iter().take_while(|&&(position, _)| position <= end) {
            if is_mid_line(position) && (goes_on || !is_safe(position)) {
                seams.is_loose = true;
                seams.ragged.push(position);
            }
        }
        seams
    }
}
