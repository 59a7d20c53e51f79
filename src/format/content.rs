//! Where a member's bytes are.

use std::cmp::Ordering;
use std::iter;
use std::ops::Range;

/// A member's *text*, and how to get its file from that. The two are the same but for a gzip file
/// that was recompressed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Content {
    /// The position of its first stored byte in the content stream.
    pub start: u64,
    /// Of the text, with holes.
    pub size: u64,
    /// Of all `size` bytes.
    pub crc: u32,
    /// Runs of zeros that are not stored: in order, not empty, and within `size`.
    pub holes: Box<[Range<u64>]>,
    /// The parts of the content stream that hold the text, if there is more than one.
    pub(super) runs: Box<[Range<u64>]>,
    pub gzip: Option<Box<Gzip>>,
}

/// The gzip file that a text came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gzip {
    pub size: u64,
    pub crc: u32,
    /// Where its recipe is in the content stream.
    pub recipe: Range<u64>,
}

/// A hole of a text, or a part that lies unbroken in the content stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    /// Within the text.
    pub range: Range<u64>,
    /// Where it starts in the content stream; `None` for a hole.
    pub stream: Option<u64>,
}

impl Content {
    /// Text in one run, with no holes.
    pub fn plain(run: Range<u64>, crc: u32) -> Self {
        Self { start: run.start, size: run.end - run.start, crc, ..Self::default() }
    }

    /// The length of the text without its holes.
    pub fn stored_len(&self) -> u64 {
        self.size - self.holes.iter().map(|hole| hole.end - hole.start).sum::<u64>()
    }

    /// The size and CRC-32 of the member's own bytes.
    pub fn of_file(&self) -> (u64, u32) {
        self.gzip.as_ref().map_or((self.size, self.crc), |gzip| (gzip.size, gzip.crc))
    }

    /// Whether version 1's entries cannot describe it.
    pub fn is_composite(&self) -> bool {
        !self.runs.is_empty() || self.gzip.is_some()
    }

    /// The parts of the content stream that hold the text, in order. None is empty.
    pub fn runs(&self) -> impl Iterator<Item = Range<u64>> {
        let only = self.runs.is_empty().then(|| self.start..self.start + self.stored_len());
        only.into_iter().filter(|run| !run.is_empty()).chain(self.runs.iter().cloned())
    }

    /// They must add up to [`stored_len`](Self::stored_len). Those that touch are joined.
    pub fn set_runs(&mut self, runs: impl IntoIterator<Item = Range<u64>>) {
        let mut joined = Vec::new();
        runs.into_iter().for_each(|run| push_joined(&mut joined, run));
        self.start = joined.first().map_or(self.start, |first| first.start);
        self.runs = if joined.len() > 1 { joined.into() } else { Box::default() };
    }

    /// All that it needs of the content stream: its runs, and any recipe.
    pub fn needs(&self) -> impl Iterator<Item = Range<u64>> {
        self.runs().chain(self.gzip.as_ref().map(|gzip| gzip.recipe.clone()))
    }

    /// How far the content stream must reach.
    pub fn reach(&self) -> u64 {
        self.needs().map(|run| run.end).fold(self.start, u64::max)
    }

    /// The text from its start to its end.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        let (mut holes, mut runs) = (self.holes.iter().peekable(), self.runs());
        let (mut position, mut run) = (0, 0..0);
        iter::from_fn(move || {
            let (len, stream) = match holes.next_if(|hole| hole.start == position) {
                Some(hole) => (hole.end - hole.start, None),
                None => {
                    if run.is_empty() {
                        run = runs.next()?;
                    }
                    let until = holes.peek().map_or(self.size, |hole| hole.start);
                    let len = (run.end - run.start).min(until - position);
                    run.start += len;
                    (len, Some(run.start - len))
                }
            };
            position += len;
            Some(Span { range: position - len..position, stream })
        })
    }

    /// The first `len` bytes of the text, whose CRC-32 is `crc`.
    pub fn start_of_text(&self, len: u64, crc: u32) -> Self {
        let holes = holes_before(&self.holes, len).collect();
        let mut start = Self { start: self.start, size: len, crc, holes, ..Self::default() };
        let spans = self.spans().take_while(|span| span.range.start < len);
        start.set_runs(spans.filter_map(|Span { range, stream }| {
            stream.map(|stream| stream..stream + range.end.min(len) - range.start)
        }));
        start
    }

    /// Compares where the bytes of two texts lie, byte by byte. `Err` tells the order at the first
    /// difference. `Ok` means that there is none, so one is the start of the other, and tells the
    /// order of their sizes.
    pub fn compare_places(&self, other: &Self) -> Result<Ordering, Ordering> {
        let (mut ours, mut theirs) = (self.spans().peekable(), other.spans().peekable());
        while let (Some(a), Some(b)) = (ours.peek(), theirs.peek()) {
            let (from, to) = (a.range.start.max(b.range.start), a.range.end.min(b.range.end));
            let place = |span: &Span| span.stream.map(|stream| stream + (from - span.range.start));
            if place(a) != place(b) {
                return Err(place(a).cmp(&place(b)));
            }
            ours.next_if(|span| span.range.end == to);
            theirs.next_if(|span| span.range.end == to);
        }
        Ok(self.size.cmp(&other.size))
    }
}

/// Appends a range to a list, unless it is empty, and joins it to the last one if the two touch.
pub fn push_joined(ranges: &mut Vec<Range<u64>>, range: Range<u64>) {
    match ranges.last_mut() {
        _ if range.is_empty() => {}
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.push(range),
    }
}

/// What the first `len` bytes have of these holes.
pub fn holes_before(holes: &[Range<u64>], len: u64) -> impl Iterator<Item = Range<u64>> {
    holes
        .iter()
        .take_while(move |hole| hole.start < len)
        .map(move |hole| hole.start..hole.end.min(len))
}
