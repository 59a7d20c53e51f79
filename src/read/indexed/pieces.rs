//! Cuts a member's text into pieces of whole lines, about each of which the index may know something.

use std::ops::Range;
use std::sync::Arc;

use super::catalog::Catalog;
use crate::compression::Compression;
use crate::error::Result;
use crate::format::content::{Content, Span};
use crate::format::entry::Entry;
use crate::index::{Part, Query, Record};
use crate::read::archive::Archive;
use crate::read::blocks::Blocks;
use crate::time::Summary;

/// What the index knows of the times in some lines.
#[derive(Clone, Debug, PartialEq)]
pub enum Times {
    Unknown,
    /// The summary of exactly these lines.
    Exact(Summary),
    /// That of these lines and others, which may be of other members.
    AtMost(Summary),
}

/// Whole lines of a member's stored text.
#[derive(Clone, Debug)]
pub struct Piece {
    /// Within the text.
    pub range: Range<u64>,
    /// Each literal in it lies whole in one of these blocks. `None` if that is not known.
    records: Option<Vec<Arc<Record>>>,
    lines: Option<u64>,
    /// Where in the first record's block it starts, and whether it is all of the part there. `None`
    /// if that part's times say nothing of it.
    timed: Option<(usize, bool)>,
}

impl Piece {
    fn unknown(range: Range<u64>) -> Self {
        Self { range, records: None, lines: None, timed: None }
    }

    /// False only if no line of it matches.
    pub fn may_match(&self, query: &Query) -> bool {
        let passes = |records: &Vec<Arc<Record>>| query.passes(records.iter().map(|r| &r.filter));
        self.records.as_ref().is_none_or(passes)
    }

    /// The number of its newlines.
    pub fn lines(&self) -> Option<u64> {
        self.lines
    }

    pub fn times(&self) -> Times {
        let known = self.timed.and_then(|(at, is_whole)| {
            let summary = self.records.as_ref()?.first()?.part_at(at)?.times()?;
            Some(if is_whole { Times::Exact(summary) } else { Times::AtMost(summary) })
        });
        known.unwrap_or(Times::Unknown)
    }

    /// Takes in what follows it. Unless `is_seen`, a literal may lie across the two.
    fn glue(&mut self, next: Self, is_seen: bool) {
        self.range.end = next.range.end;
        self.lines = self.lines.zip(next.lines).map(|(ours, theirs)| ours + theirs);
        self.timed = None;
        match (&mut self.records, next.records) {
            (Some(ours), Some(theirs)) if is_seen => ours.extend(theirs),
            _ => self.records = None,
        }
    }
}

/// A hole, or what a text has in one part of one block, or in a block with no record.
struct Fragment<'a> {
    piece: Piece,
    part: Option<&'a Part>,
    is_hole: bool,
    ends_line: bool,
}

impl Archive {
    /// The member's stored text in consecutive pieces, each of which starts at the start of a line.
    /// There is always at least one. A member that may be compressed, or in UTF-16, has only one.
    pub(crate) fn pieces(&self, entry: &Entry) -> Result<Vec<Piece>> {
        let (text, catalog) = (&entry.content, self.blocks.catalog());
        let mut fragments = fragments(&self.blocks, catalog, text).peekable();
        let spelling = fragments.peek().map_or(Spelling::Unknown, |first| first.spelling(text));
        if spelling == Spelling::Unknown {
            return Ok(vec![Piece::unknown(0..text.size)]);
        }
        let mut pieces: Vec<Piece> = Vec::new();
        let (mut ended_line, mut was_hole) = (false, false);
        for Fragment { piece, is_hole, ends_line, .. } in fragments {
            match pieces.last_mut() {
                Some(last) if spelling == Spelling::MaybeUtf16 => {
                    last.glue(piece, ended_line && !is_hole);
                }
                // A hole may start anywhere in a line. No key spans a zero, as none spans a newline.
                Some(last) if !ended_line || is_hole => last.glue(piece, is_hole || was_hole),
                _ => pieces.push(piece),
            }
            (ended_line, was_hole) = (ends_line, is_hole);
        }
        if spelling == Spelling::MaybeUtf16 {
            pieces.iter_mut().for_each(|piece| (piece.lines, piece.timed) = (None, None));
        }
        Ok(pieces)
    }

    /// False only if no line of any version of any member matches. This decodes nothing.
    pub(crate) fn may_match(&self, query: &Query) -> bool {
        let Some(records) = (!query.is_all()).then(|| self.whole_index()).flatten() else {
            return true;
        };
        let mut filters = records.iter().map(|record| &record.filter);
        // In UTF-16, the byte that ends a block may be half of another character than a newline.
        if records.iter().flat_map(|record| &record.parts).any(Part::may_start_utf16) {
            return query.passes(filters);
        }
        filters.any(|filter| query.passes([filter].into_iter()))
    }

    /// Those of all versions of all members. This decodes nothing.
    pub(crate) fn times(&self) -> Times {
        let all = self.whole_index().and_then(|records| {
            let mut parts = records.into_iter().flat_map(|record| &record.parts);
            parts.try_fold(Summary::default(), |all, part| {
                Some(all.then(&part.times().filter(|_| !part.may_start_utf16())?))
            })
        });
        all.map_or(Times::Unknown, Times::AtMost)
    }

    /// Whether the index knows of a stamp in every part of every block. This decodes nothing.
    #[cfg(feature = "search")]
    pub(crate) fn is_all_timed(&self) -> bool {
        let is_timed = |part: &Part| part.times().is_some_and(|times| !times.tracks().is_empty());
        self.whole_index().is_some_and(|all| all.iter().flat_map(|it| &it.parts).all(is_timed))
    }

    /// The records of the blocks with text, if every line of every member lies whole in one of them.
    fn whole_index(&self) -> Option<Vec<&Record>> {
        let catalog = self.blocks.catalog();
        if !catalog.knows_seams || catalog.seams.is_loose {
            return None;
        }
        let all = (0..self.layout().blocks.len()).map(|block| catalog.record(block).map(|r| &**r));
        let mut records = all.collect::<Option<Vec<_>>>()?;
        records.retain(|record| !record.parts.is_empty());
        let mut parts = records.iter().flat_map(|record| &record.parts);
        (!parts.any(Part::may_start_compressed)).then_some(records)
    }

    /// The number of blocks, and of the times that one has been decoded.
    pub(crate) fn block_counts(&self) -> (u64, u64) {
        (self.layout().blocks.len() as u64, self.blocks.decodings())
    }
}

/// Whether the index, if it has been read, knows that a text is no compressed file.
pub fn is_plain(blocks: &Blocks, text: &Content) -> bool {
    let first = blocks.catalog_if_read().and_then(|read| fragments(blocks, read, text).next());
    first.is_some_and(|first| first.spelling(text) != Spelling::Unknown)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    Bytes,
    MaybeUtf16,
    /// It may be a compressed file.
    Unknown,
}

impl Fragment<'_> {
    /// That of the text which it starts.
    fn spelling(&self, text: &Content) -> Spelling {
        let len = self.piece.range.end;
        let may_split_mark = len < text.size.min(Compression::START as u64) && !self.ends_line;
        match self.part {
            _ if self.is_hole => Spelling::Bytes,
            Some(part) if part.may_start_compressed() && text.gzip.is_none() => Spelling::Unknown,
            Some(_) if may_split_mark => Spelling::Unknown,
            Some(part) if part.may_start_utf16() => Spelling::MaybeUtf16,
            Some(_) => Spelling::Bytes,
            None => Spelling::Unknown,
        }
    }
}

fn fragments<'a>(
    blocks: &'a Blocks,
    catalog: &'a Catalog,
    text: &'a Content,
) -> impl Iterator<Item = Fragment<'a>> {
    text.spans().flat_map(move |mut rest| {
        std::iter::from_fn(move || {
            let fragment = (!rest.range.is_empty()).then(|| first_of(blocks, catalog, &rest))?;
            let len = fragment.piece.range.end - rest.range.start;
            rest.range.start += len;
            rest.stream = rest.stream.map(|stream| stream + len);
            Some(fragment)
        })
    })
}

fn first_of<'a>(blocks: &Blocks, catalog: &'a Catalog, span: &Span) -> Fragment<'a> {
    let range = span.range.clone();
    let piece = Piece::unknown(range.clone());
    let mut fragment = Fragment { piece, part: None, is_hole: false, ends_line: false };
    let Some(stream) = span.stream else {
        (fragment.piece.records, fragment.piece.lines) = (Some(Vec::new()), Some(0));
        return Fragment { is_hole: true, ..fragment };
    };
    let Some(block) = blocks.layout.blocks_in(stream..stream + 1).next() else { return fragment };
    let head = &blocks.layout.blocks[block].1;
    let at = stream.saturating_sub(head.start) as usize;
    let found = catalog.record(block).and_then(|record| Some((record, record.part_at(at)?)));
    let room = (found.map_or(head.decoded_len(), |(_, part)| part.range.end) - at) as u64;
    let len = room.min(range.end - range.start);
    fragment.piece.range.end = range.start + len;
    let Some((record, part)) = found else { return fragment };

    let is_whole = len == part.range.len() as u64;
    let is_ragged = len < room && catalog.may_be_ragged(stream + len);
    let piece = Piece {
        records: Some(vec![Arc::clone(record)]),
        lines: is_whole.then_some(part.newlines),
        timed: (!is_ragged).then_some((at, is_whole)),
        ..fragment.piece
    };
    let ends_line = if len == room { part.ends_line() } else { !is_ragged };
    Fragment { piece, part: Some(part), is_hole: false, ends_line }
}
