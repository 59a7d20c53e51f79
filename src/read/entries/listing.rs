//! Decodes the entries sections, and the extended attributes that follow them.

use super::copies::Descriptions;
use crate::codec::{Chain, Engine};
use crate::damage::Damage;
use crate::error::{Error, Result};
use crate::format::entries::Packed;
use crate::format::entry::Entry;
use crate::read::blocks::Blocks;
use crate::read::sections::section::Section;

use crate::format::pack::Pack;
use crate::format::wire::{Cursor, Parsed, ensure};
use crate::format::xattrs;

/// All that the entries sections say.
#[derive(Default)]
pub struct Listing {
    /// Every version of every member, oldest first.
    pub versions: Vec<Entry>,
    /// The entries sections that were passed over, which happens only in a scanned archive.
    pub lost_entries: Vec<Damage>,
    /// The sections of extended attributes that were passed over. They cost no content.
    pub lost_xattrs: Vec<Damage>,
}

impl Listing {
    /// In a scanned archive, members may lack blocks.
    pub fn read(blocks: &Blocks) -> Result<Self> {
        let (mut decoder, mut listing, layout) =
            (Decoder::new(blocks), Self::default(), &blocks.layout);
        for section in layout.entries() {
            let before = listing.versions.len();
            let decoded = decoder.decode(section, |packed, packs| {
                packed.unpack(packs, &mut listing.versions)?;
                let written = layout.stream_len_at(section.offset);
                let is_inside = |entry: &Entry| entry.content.reach() <= written;
                let is_sound =
                    layout.is_scanned() || listing.versions[before..].iter().all(is_inside);
                ensure(is_sound, "a member lies outside the blocks")
            });
            match decoded {
                Err(Error::Damaged(damage)) if layout.is_scanned() => {
                    listing.lost_entries.push(*damage);
                    listing.versions.truncate(before);
                    continue;
                }
                other => other?,
            }
            let Some(xattrs) = layout.xattrs_of(section) else { continue };
            match decoder.add_xattrs(xattrs, &mut listing.versions[before..]) {
                Err(Error::Damaged(damage)) => listing.lost_xattrs.push(*damage),
                other => other?,
            }
        }
        Ok(listing)
    }
}

pub struct Decoder<'a> {
    sections: Descriptions<'a>,
    engine: Engine,
    payload: Vec<u8>,
    packs: [Vec<u8>; 3],
}

impl<'a> Decoder<'a> {
    pub fn new(blocks: &'a Blocks) -> Self {
        let (engine, payload, packs) = Default::default();
        Self { sections: Descriptions::new(blocks), engine, payload, packs }
    }

    /// Hands `parse` the section with its decoded packs.
    pub fn decode(
        &mut self,
        section: Section,
        parse: impl FnOnce(&Packed, [&[u8]; 3]) -> Parsed<()>,
    ) -> Result<()> {
        let payload = self.sections.payload(section, &mut self.payload)?;
        let packed = section.parsed(Packed::parse(section.kind, payload))?;
        for (pack, out) in packed.packs.into_iter().chain(packed.parts).zip(&mut self.packs) {
            decode_pack(&mut self.engine, section, pack, out)?;
        }
        section.parsed(parse(&packed, self.packs.each_ref().map(Vec::as_slice)))
    }

    fn add_xattrs(&mut self, section: Section, entries: &mut [Entry]) -> Result<()> {
        let payload = self.sections.payload(section, &mut self.payload)?;
        let mut cursor = Cursor::new(payload);
        let pack = section.parsed(Pack::parse(&mut cursor, payload.len()))?;
        section.parsed(cursor.finish())?;
        decode_pack(&mut self.engine, section, pack, &mut self.packs[0])?;
        section.parsed(xattrs::apply(&self.packs[0], entries))
    }
}

/// Decodes a pack of this section into `out`.
fn decode_pack(engine: &mut Engine, section: Section, pack: Pack, out: &mut Vec<u8>) -> Result<()> {
    let chain = Chain::from_ids(&[pack.codec])?;
    section.parsed(engine.decode(&chain, pack.data, Some(&[pack.len]), None, out))
}
