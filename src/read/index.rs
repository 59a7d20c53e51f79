//! Decodes the entries sections.

use super::blocks::Blocks;
use super::section::Section;
use crate::codec::{Chain, Engine};
use crate::damage::Damage;
use crate::error::{Error, Result};
use crate::format::entries::Packed;
use crate::format::entry::Entry;
use crate::format::frame::Kind;
use crate::format::wire::{Parsed, ensure};

/// Every version of every member, oldest first.
pub fn read(blocks: &Blocks) -> Result<Vec<Entry>> {
    let (mut decoder, mut entries) = (Decoder::default(), Vec::new());
    for section in blocks.layout.sections(Kind::ENTRIES) {
        decoder.decode(blocks, section, |packed, packs| {
            let before = entries.len();
            packed.unpack(packs, &mut entries)?;
            let written = blocks.layout.stream_len_at(section.offset);
            let is_inside = |entry: &Entry| entry.content.stored().end <= written;
            ensure(entries[before..].iter().all(is_inside), "a member lies outside the blocks")
        })?;
    }
    Ok(entries)
}

/// Like [`read`], but bad sections go to `damage`, and members may lack blocks.
pub fn read_past_damage(blocks: &Blocks, damage: &mut Vec<Damage>) -> Result<Vec<Entry>> {
    let (mut decoder, mut entries) = (Decoder::default(), Vec::new());
    for section in blocks.layout.sections(Kind::ENTRIES) {
        let before = entries.len();
        match decoder.decode(blocks, section, |packed, packs| packed.unpack(packs, &mut entries)) {
            Err(Error::Damaged(found)) => {
                damage.push(*found);
                entries.truncate(before);
            }
            other => other?,
        }
    }
    Ok(entries)
}

#[derive(Default)]
pub struct Decoder {
    engine: Engine,
    payload: Vec<u8>,
    packs: [Vec<u8>; 2],
}

impl Decoder {
    /// Hands `parse` the section with its decoded packs.
    pub fn decode(
        &mut self,
        blocks: &Blocks,
        section: Section,
        parse: impl FnOnce(&Packed, [&[u8]; 2]) -> Parsed<()>,
    ) -> Result<()> {
        let payload = section.payload(&*blocks.source, None, &mut self.payload)?;
        let packed = section.parsed(Packed::parse(payload))?;
        for (pack, out) in packed.packs.iter().zip(&mut self.packs) {
            let chain = Chain::from_ids(&[pack.codec])?;
            section.parsed(self.engine.decode(&chain, pack.data, Some(&[pack.len]), None, out))?;
        }
        section.parsed(parse(&packed, [&self.packs[0], &self.packs[1]]))
    }
}
