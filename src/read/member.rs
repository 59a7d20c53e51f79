//! One member's content, as a reader.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use crc32fast::Hasher;

use super::ahead::Share;
use super::blocks::{Blocks, Bytes};
use crate::damage::{Damage, Part};
use crate::error::{Error, Result};
use crate::format::checksum;
use crate::format::entry::Entry;

static ZEROS: [u8; 64 << 10] = [0; 64 << 10];

/// A member's content: [`Read`], [`BufRead`] and [`Seek`].
///
/// It decodes only the blocks that are read from, and checks each before it gives out a byte. When
/// it is read from start to end, the member's own CRC-32 is checked before the last bytes are
/// given out. [`BufRead::fill_buf`] never copies.
///
/// ```
/// use std::io::{BufRead, Seek, SeekFrom};
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
///
/// let mut member = archive.member("logs/app.log")?;
/// member.seek(SeekFrom::Start(3))?;
/// assert_eq!(member.lines().next().transpose()?.as_deref(), Some("down"));
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Member<'a> {
    blocks: &'a Blocks,
    entry: &'a Entry,
    plan: Option<Share>,
    /// For each hole, the bytes in it and in those before it.
    unstored: Vec<u64>,
    position: u64,
    piece: Option<Piece>,
    /// Of the first `hashed` bytes.
    crc: Hasher,
    hashed: u64,
}

/// A hole, or the part of a member between holes that lies in one block.
struct Piece {
    /// Within the member.
    range: Range<u64>,
    /// The block, and where in it the piece starts. `None` for a hole.
    block: Option<(Bytes, usize)>,
}

impl<'a> Member<'a> {
    pub(super) fn new(blocks: &'a Blocks, entry: &'a Entry, plan: Option<Share>) -> Self {
        let add_up = |sum: &mut u64, hole: &Range<u64>| {
            *sum += hole.end - hole.start;
            Some(*sum)
        };
        let unstored = entry.holes().iter().scan(0, add_up).collect();
        Self {
            blocks,
            entry,
            plan,
            unstored,
            position: 0,
            piece: None,
            crc: Hasher::new(),
            hashed: 0,
        }
    }

    /// Its description.
    pub fn entry(&self) -> &'a Entry {
        self.entry
    }

    /// Hands `visit` the offset and the bytes of all that is stored, from here to the end. Holes
    /// are passed over in no time.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
    /// use std::os::unix::fs::FileExt;
    ///
    /// let (mut member, copy) = (archive.member("logs/app.log")?, tempfile::tempfile()?);
    /// member.for_each_piece(|offset, bytes| Ok(copy.write_all_at(bytes, offset)?))?;
    /// assert_eq!(copy.metadata()?.len(), 8);
    /// # Ok::<(), stz::Error>(())
    /// ```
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

    /// Gives out the bytes of whole blocks even if the member's own checksum fails.
    pub(crate) fn waive_checksum(&mut self) {
        self.hashed = u64::MAX;
    }

    /// After a read has failed with [`Error::Damaged`], moves past the bytes that cannot be had,
    /// so that reading can go on with the next block.
    ///
    /// ```
    /// use std::io::{Read, Seek};
    /// # let archive = stz::Archive::open("fixtures/v1/bad/block-checksum.stz")?;
    ///
    /// let (mut member, mut survivors) = (archive.member("app.log")?, Vec::new());
    /// while let Err(error) = member.read_to_end(&mut survivors) {
    ///     match stz::Error::from(error) {
    ///         stz::Error::Damaged(_) => member.skip_damage(),
    ///         other => return Err(other),
    ///     }
    /// }
    /// assert_eq!(member.stream_position()?, member.entry().size());
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn skip_damage(&mut self) {
        let Some((stream, limit)) = self.locate() else {
            self.position = self.entry.size();
            return;
        };
        let later = &self.blocks.layout.blocks[self.blocks.layout.blocks_in(stream..u64::MAX)];
        let resume = later.first().map_or(u64::MAX, |(_, head)| {
            if head.start > stream { head.start } else { head.range().end }
        });
        self.position = self.position.saturating_add(resume - stream).min(limit);
    }

    /// The whole content, if it lies in one piece in a source that is in memory.
    pub(super) fn borrow_whole(&mut self) -> Result<Option<&'a [u8]>> {
        let whole = self.load()? == Some(self.entry.size());
        let Some(Piece { block: Some((Bytes::InPlace(block), skip)), .. }) = &self.piece else {
            return Ok(None);
        };
        Ok(whole
            .then(|| &self.blocks.in_place(block.clone())[*skip..][..self.entry.size() as usize]))
    }

    /// Where the position is in the content stream, and where in the member that run of stored
    /// bytes ends. `None` in a hole.
    fn locate(&self) -> Option<(u64, u64)> {
        let next = self.next_hole();
        let limit = self.entry.holes().get(next).map_or(self.entry.size(), |hole| hole.start);
        let unstored = next.checked_sub(1).map_or(0, |last| self.unstored[last]);
        (self.position < limit)
            .then(|| (self.entry.content.start + self.position - unstored, limit))
    }

    fn next_hole(&self) -> usize {
        self.entry.holes().partition_point(|hole| hole.end <= self.position)
    }

    /// Makes `piece` the one at the position, and returns its end; `None` past the member's end.
    fn load(&mut self) -> Result<Option<u64>> {
        if self.position >= self.entry.size() {
            return Ok(None);
        }
        if self.piece.as_ref().is_none_or(|piece| !piece.range.contains(&self.position)) {
            self.piece = None;
            let piece = self.find_piece().and_then(|piece| self.hash(&piece).map(|()| piece));
            self.piece = Some(piece.map_err(|error| match error {
                Error::Damaged(damage) => damage.costing(self.entry.path()).into(),
                other => other,
            })?);
        }
        Ok(self.piece.as_ref().map(|piece| piece.range.end))
    }

    fn find_piece(&self) -> Result<Piece> {
        let Some((stream, limit)) = self.locate() else {
            let hole = &self.entry.holes()[self.next_hole()];
            return Ok(Piece { range: self.position..hole.end, block: None });
        };
        let Some(index) = self.blocks.layout.blocks_in(stream..stream + 1).next() else {
            return Err(self.damage("a block is lost"));
        };
        let planned = self.plan.as_ref().and_then(|plan| plan.block(index));
        let bytes = planned.unwrap_or_else(|| self.blocks.get(index))?;
        let block = self.blocks.layout.blocks[index].1.range();
        let end = limit.min(self.position + (block.end - stream));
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
        if piece.range.end == self.entry.size() && crc.clone().finalize() != self.entry.crc32() {
            return Err(self.damage("the checksum of a member does not match"));
        }
        (self.crc, self.hashed) = (crc, piece.range.end);
        Ok(())
    }

    /// Damage that no one section is to blame for. It is placed at the member's first block.
    fn damage(&self, problem: &str) -> Error {
        let layout = &self.blocks.layout;
        let first = layout.blocks.get(layout.blocks_in(self.entry.content.stored()).start);
        Damage::new(Part::Content, first.map_or(0, |(section, _)| section.offset), problem).into()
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

impl BufRead for Member<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.load()?;
        Ok(self.rest_of_piece())
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl Read for Member<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl Seek for Member<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.entry.size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        let problem = "seek to a negative or overflowing position";
        self.position =
            position.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, problem))?;
        Ok(self.position)
    }
}

impl fmt::Debug for Member<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member")
            .field("entry", self.entry)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
