//! Gets the exact summary of each stretch of a member's text: from the index, or else by decoding.

use std::collections::VecDeque;
use std::io::BufRead;
use std::ops::Range;

use memchr::{memchr_iter, memrchr};

use super::encoding::Encoding;
use super::lines::Lines;
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::{Archive, Member, Piece, Text, Times};
use crate::time::{Recogniser, Summary};

/// The range of a text that is read from start to end, and may be compressed or in UTF-16.
const WHOLE: Range<u64> = 0..u64::MAX;

/// Whole lines of a text.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    pub range: Range<u64>,
    pub may_match: bool,
}

impl Stretch {
    pub fn of(piece: &Piece, may_match: bool) -> Self {
        Self { range: piece.range.clone(), may_match }
    }

    /// The block that its first stored byte is in, and whether it has all of that block.
    pub fn block(&self, archive: &Archive, entry: &Entry) -> Option<(usize, bool)> {
        let mut later = entry.content.spans().filter(|span| span.range.end > self.range.start);
        let (span, stream) = later.find_map(|span| Some((span.range, span.stream?)))?;
        let from = self.range.start.max(span.start);
        let stream = stream + (from - span.start);
        let block = archive.layout().blocks_in(stream..stream + 1).next()?;
        let len = self.range.end.min(span.end).saturating_sub(from);
        Some((block, len >= archive.layout().blocks[block].1.decoded_len() as u64))
    }

    /// A reader for this stretch and the others of its text.
    pub fn open<'a>(&self, member: Member<'a>, encoding: Option<Encoding>) -> Result<Lines<'a>> {
        let text = if self.range == WHOLE { member.into_text()? } else { stored_text(member)? };
        Ok(Lines::new(text, encoding))
    }

    pub fn seek(&self, lines: &mut Lines<'_>) {
        if self.range != WHOLE {
            lines.seek(self.range.clone());
        }
    }
}

/// Of a text that is known to be no compressed file, so that its first block need not be decoded.
fn stored_text(member: Member<'_>) -> Result<Text<'_>> {
    if member.entry().content.gzip.is_some() {
        member.into_text()
    } else {
        Ok(member.into_raw_text())
    }
}

/// It goes in steps, so that a caller can take turns among the members that share a block.
#[derive(Default)]
pub(super) struct Dating {
    left: VecDeque<(Stretch, Times)>,
    stretches: Vec<Stretch>,
    summaries: Vec<Summary>,
    /// Stretches that the index knows nothing of are cut at the ends of blocks.
    cuts: bool,
}

impl Dating {
    /// From all the pieces of a text.
    pub fn new(pieces: impl Iterator<Item = (Stretch, Times)>) -> Self {
        let mut dating = Self { left: pieces.collect(), ..Self::default() };
        if let [(only, _)] = dating.left.make_contiguous() {
            only.range = WHOLE;
        }
        dating.take_exact();
        dating
    }

    /// Gives stretches of about a block, even of a text that has no index.
    pub fn cutting(self) -> Self {
        Self { cuts: true, ..self }
    }

    /// What the next step decodes; `None` if there is no more to do.
    pub fn next(&self) -> Option<&Stretch> {
        self.left.front().map(|(stretch, _)| stretch)
    }

    pub fn step(
        &mut self,
        archive: &Archive,
        entry: &Entry,
        encoding: Option<Encoding>,
        damage: &mut Vec<Error>,
    ) -> Result<()> {
        let Some((mut stretch, times)) = self.left.pop_front() else { return Ok(()) };
        if self.cuts
            && times == Times::Unknown
            && let Some(rest) = cut(&mut stretch.range, archive.open_entry(entry))?
        {
            self.left.push_front((Stretch { range: rest, ..stretch }, times));
        }
        // Decoding ahead passes by the cache, from which other members may want the same block.
        let is_long = stretch.range == WHOLE
            && archive.layout().blocks_of(entry.content.runs()).nth(2).is_some();
        let ahead = if is_long { archive.sequence([entry])?.next() } else { None };
        let mut lines =
            stretch.open(ahead.unwrap_or_else(|| archive.open_entry(entry)), encoding)?;
        stretch.seek(&mut lines);
        self.summaries.push(summarise(&mut lines)?);
        self.stretches.push(stretch);
        damage.append(&mut lines.take_damage());
        self.take_exact();
        Ok(())
    }

    pub fn finish(self) -> (Vec<Stretch>, Vec<Summary>) {
        (self.stretches, self.summaries)
    }

    fn take_exact(&mut self) {
        while let Some((_, Times::Exact(_))) = self.left.front() {
            if let Some((stretch, Times::Exact(summary))) = self.left.pop_front() {
                self.stretches.push(stretch);
                self.summaries.push(summary);
            }
        }
    }
}

pub(super) fn summarise(lines: &mut Lines<'_>) -> Result<Summary> {
    let (mut summary, mut recogniser) = (Summary::default(), Recogniser::default());
    while let Some(chunk) = lines.next_chunk()? {
        if chunk.repeated == 0 {
            summary.read(chunk.bytes, &mut recogniser);
        }
    }
    Ok(summary)
}

/// With their ends.
pub(super) fn each_line(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    let ends = memchr_iter(b'\n', text).map(|end| end + 1).chain([text.len()]);
    ends.map(move |end| std::mem::replace(&mut start, end)..end).filter(|line| !line.is_empty())
}

/// Shortens `range` to the last line that ends in its first block with one, and returns the rest.
fn cut(range: &mut Range<u64>, member: Member<'_>) -> Result<Option<Range<u64>>> {
    let end = range.end.min(member.entry().content.size);
    let mut text = if *range == WHOLE { member.into_text()? } else { stored_text(member)? };
    let mut position = range.start;
    while position < end && text.seek_to(position) {
        // Damage is reported when the stretch is read.
        let (Ok(hole), Ok(bytes @ [_, ..])) = (text.rest_of_hole(), text.fill_buf()) else { break };
        if position == 0 && matches!(bytes, [0xFF | 0xFE, ..]) {
            break;
        }
        let bytes = &bytes[..(end - position).min(bytes.len() as u64) as usize];
        match memrchr(b'\n', bytes).map(|last| position + last as u64 + 1) {
            Some(cut) if cut < end && position + (bytes.len() as u64) < end => {
                range.end = cut;
                return Ok(Some(cut..end));
            }
            _ => position += hole.max(bytes.len() as u64),
        }
    }
    Ok(None)
}
