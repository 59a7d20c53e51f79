//! Reads a gzip file that is stored as its text and a recipe.

use std::borrow::Cow;
use std::io::{self, Read};

use crc32fast::Hasher;

use super::stored::{Stored, WRONG_CHECKSUM, content_damage};
use crate::codec::gzip::Rebuild;
use crate::error::{Error, Result};
use crate::format::content::{Content, Gzip};
use crate::format::entry::Entry;
use crate::read::blocks::Blocks;

const PIECE: u64 = 256 << 10;

/// The file can only be made from its start, so going back means starting again.
pub struct Rebuilt<'a> {
    blocks: &'a Blocks,
    entry: &'a Entry,
    gzip: &'a Gzip,
    /// `None` after an error.
    rebuild: Option<Rebuild<Stored<'a>, Stored<'a>>>,
    piece: Vec<u8>,
    /// The number of bytes made so far, which end with `piece`, and their checksum.
    made: u64,
    crc: Hasher,
}

impl<'a> Rebuilt<'a> {
    pub fn new(entry: &'a Entry, gzip: &'a Gzip, text: Stored<'a>) -> Self {
        let blocks = text.blocks;
        let recipe = Cow::Owned(Content::plain(gzip.recipe.clone(), 0));
        let mut recipe = Stored::new(blocks, recipe, entry.path(), None);
        recipe.waive_checksum();
        let rebuild = Some(Rebuild::new(text, entry.content.size, recipe));
        Self { blocks, entry, gzip, rebuild, piece: Vec::new(), made: 0, crc: Hasher::new() }
    }

    /// Some bytes from `position` on; none past the end.
    pub fn at(&mut self, position: u64) -> Result<&[u8]> {
        if position >= self.gzip.size {
            return Ok(&[]);
        }
        if self.rebuild.is_none() || position < self.made - self.piece.len() as u64 {
            let Self { blocks, entry, gzip, .. } = *self;
            *self = Self::new(
                entry,
                gzip,
                Stored::new(blocks, Cow::Borrowed(&entry.content), entry.path(), None),
            );
        }
        while self.made <= position {
            self.make_piece().inspect_err(|_| self.rebuild = None)?;
        }
        Ok(&self.piece[self.piece.len() - (self.made - position) as usize..])
    }

    /// The last piece is given out only if the file ends there, with the right checksum.
    fn make_piece(&mut self) -> Result<()> {
        let (left, Some(rebuild)) = (self.gzip.size - self.made, &mut self.rebuild) else {
            return Ok(());
        };
        self.piece.clear();
        let wanted = if left <= PIECE { left + 1 } else { PIECE };
        let len = match rebuild.take(wanted).read_to_end(&mut self.piece).map_err(Error::from) {
            Err(Error::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                return Err(self.damage(&format!("the recipe of a gzip file is wrong: {error}")));
            }
            other => other? as u64,
        };
        self.crc.update(&self.piece);
        self.made += len;
        if len != left.min(PIECE) || left <= PIECE && self.crc.clone().finalize() != self.gzip.crc {
            return Err(self.damage(WRONG_CHECKSUM));
        }
        Ok(())
    }

    fn damage(&self, problem: &str) -> Error {
        content_damage(self.blocks, self.gzip.recipe.start, self.entry.path(), problem)
    }
}
