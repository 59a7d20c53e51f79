//! Reads a text as the blocks hold it: its runs, with its holes put in.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use crc32fast::Hasher;

use crate::damage::{Damage, Part};
use crate::error::{Error, Result};
use crate::format::checksum;
use crate::format::content::{Content, Span};
use crate::read::blocks::ahead::Share;
use crate::read::blocks::{Blocks, Bytes};

static ZEROS: [u8; 64 << 10] = [0; 64 << 10];

/// When it is read from start to end, the text's CRC-32 is checked before the last bytes are given
/// out.
pub struct Stored<'a> {
    pub blocks: &'a Blocks,
    content: Cow<'a, Content>,
    /// That of the member which any damage costs.
    path: &'a [u8],
    plan: Option<Share>,
    spans: Vec<Span>,
    pub position: u64,
    piece: Option<Piece>,
    /// Of the first `hashed` bytes.
    crc: Hasher,
    hashed: u64,
}

/// A hole, or the part of a span that lies in one block.
struct Piece {
    /// Within the text.
    range: Range<u64>,
    /// The block, and where in it the piece starts. `None` for a hole.
    block: Option<(Bytes, usize)>,
}

impl<'a> Stored<'a> {
    pub fn new(
        blocks: &'a Blocks,
        content: Cow<'a, Content>,
        path: &'a [u8],
        plan: Option<Share>,
    ) -> Self {
        let spans = content.spans().collect();
        Self {
            blocks,
            content,
            path,
            plan,
            spans,
            position: 0,
            piece: None,
            crc: Hasher::new(),
            hashed: 0,
        }
    }

    /// Another reader of the same text, at its start.
    pub fn twin(&self) -> Self {
        Self::new(self.blocks, self.content.clone(), self.path, self.plan.clone())
    }

    pub fn rewound(self) -> Self {
        Self { position: 0, ..self }
    }

    /// Gives out the bytes of whole blocks even if the text's own checksum fails.
    pub fn waive_checksum(&mut self) {
        self.hashed = u64::MAX;
    }

    /// Hands `visit` the offset and the bytes of all that is stored, from here to the end.
    pub fn for_each_piece(
        &mut self,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        while let Some(end) = self.load()? {
            if self.piece.as_ref().is_some_and(|piece| piece.block.is_some()) {
                visit(self.position, self.rest_of_piece())?;
            }
            self.position = end;
        }
        Ok(())
    }

    /// How much is left of the hole at the position; 0 if there is none.
    pub fn rest_of_hole(&mut self) -> Result<u64> {
        if self.span().is_none_or(|span| span.stream.is_some()) {
            return Ok(0);
        }
        Ok(self.load()?.map_or(0, |end| end - self.position))
    }

    /// Moves past the bytes that cannot be had, to the next block.
    pub fn skip_damage(&mut self) {
        let Some(Span { range, stream: Some(start) }) = self.span().cloned() else {
            self.position = self.content.size;
            return;
        };
        let stream = start + (self.position - range.start);
        let later = &self.blocks.layout.blocks[self.blocks.layout.blocks_in(stream..u64::MAX)];
        let resume = later.first().map_or(u64::MAX, |(_, head)| {
            if head.start > stream { head.start } else { head.range().end }
        });
        self.position = self.position.saturating_add(resume - stream).min(range.end);
    }

    /// The whole text, if it lies in one piece in a source that is in memory.
    pub fn borrow_whole(&mut self) -> Result<Option<&'a [u8]>> {
        let whole = self.load()? == Some(self.content.size);
        let Some(Piece { block: Some((Bytes::InPlace(block), skip)), .. }) = &self.piece else {
            return Ok(None);
        };
        Ok(whole
            .then(|| &self.blocks.in_place(block.clone())[*skip..][..self.content.size as usize]))
    }

    fn span(&self) -> Option<&Span> {
        self.spans.get(self.spans.partition_point(|span| span.range.end <= self.position))
    }

    /// Makes `piece` the one at the position, and returns its end; `None` past the text's end.
    fn load(&mut self) -> Result<Option<u64>> {
        if self.piece.as_ref().is_none_or(|piece| !piece.range.contains(&self.position)) {
            let Some(span) = self.span().cloned() else { return Ok(None) };
            self.piece = None;
            let piece = self.find_piece(span).and_then(|piece| self.hash(&piece).map(|()| piece));
            self.piece = Some(piece.map_err(|error| match error {
                Error::Damaged(damage) => damage.costing(self.path).into(),
                other => other,
            })?);
        }
        Ok(self.piece.as_ref().map(|piece| piece.range.end))
    }

    fn find_piece(&self, span: Span) -> Result<Piece> {
        let Some(stream) = span.stream.map(|start| start + (self.position - span.range.start))
        else {
            return Ok(Piece { range: self.position..span.range.end, block: None });
        };
        let Some(index) = self.blocks.layout.blocks_in(stream..stream + 1).next() else {
            return Err(self.damage("a block is lost"));
        };
        let planned = self.plan.as_ref().and_then(|plan| plan.block(index));
        let bytes = planned.unwrap_or_else(|| self.blocks.get(index))?;
        let block = self.blocks.layout.blocks[index].1.range();
        let end = span.range.end.min(self.position + (block.end - stream));
        Ok(Piece {
            range: self.position..end,
            block: Some((bytes, (stream - block.start) as usize)),
        })
    }

    fn hash(&mut self, piece: &Piece) -> Result<()> {
        if piece.range.start != self.hashed {
            return Ok(());
        }
        let (mut crc, len) = (self.crc.clone(), piece.range.end - piece.range.start);
        match &piece.block {
            Some((bytes, skip)) => crc.update(&self.blocks.resolve(bytes)[*skip..][..len as usize]),
            None => checksum::add_zeros(&mut crc, len),
        }
        if piece.range.end == self.content.size && crc.clone().finalize() != self.content.crc {
            return Err(self.damage(WRONG_CHECKSUM));
        }
        (self.crc, self.hashed) = (crc, piece.range.end);
        Ok(())
    }

    fn damage(&self, problem: &str) -> Error {
        content_damage(self.blocks, self.content.start, self.path, problem)
    }

    /// What the loaded piece has from the position on.
    fn rest_of_piece(&self) -> &[u8] {
        let Some(Piece { range, block }) =
            self.piece.as_ref().filter(|piece| piece.range.contains(&self.position))
        else {
            return &[];
        };
        let len = range.end - self.position;
        match block {
            Some((bytes, skip)) => {
                let start = skip + (self.position - range.start) as usize;
                &self.blocks.resolve(bytes)[start..][..len as usize]
            }
            None => &ZEROS[..len.min(ZEROS.len() as u64) as usize],
        }
    }
}

pub const WRONG_CHECKSUM: &str = "the checksum of a member does not match";

/// Damage that no one section is to blame for. It is placed at the block that holds `position`.
pub fn content_damage(blocks: &Blocks, position: u64, path: &[u8], problem: &str) -> Error {
    let first = blocks.layout.blocks.get(blocks.layout.blocks_in(position..position).start);
    let offset = first.map_or(0, |(section, _)| section.offset);
    Damage::new(Part::Content, offset, problem).costing(path).into()
}

impl BufRead for Stored<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.load()?;
        Ok(self.rest_of_piece())
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl Read for Stored<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

/// [`Read::read`] for a reader that has a buffer of its own.
pub fn read_buffered(reader: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    let len = reader.fill_buf()?.read(buffer)?;
    reader.consume(len);
    Ok(len)
}
