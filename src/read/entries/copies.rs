//! Gets the sections that describe members: from afar, by their copies where there are any.

use std::collections::HashMap;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::format::copies;
use crate::format::frame::Kind;
use crate::format::wire::ensure;
use crate::read::blocks::Blocks;
use crate::read::sections::section::Section;
use crate::source::Source;

/// Payloads, by the offsets of their originals.
pub type Copies = HashMap<u64, Vec<u8>>;

/// For one pass over those sections, in their order.
pub struct Descriptions<'a> {
    copies: &'a Copies,
    source: Arc<dyn Source>,
}

impl<'a> Descriptions<'a> {
    pub fn new(blocks: &'a Blocks) -> Self {
        let copies = blocks.copies.get_or_init(|| read(blocks));
        let sections = blocks.layout.others.iter().copied();
        let lacking = sections
            .filter(|section| section.kind.describes_members())
            .filter(|section| !copies.contains_key(&section.offset));
        Self { copies, source: blocks.expecting(lacking) }
    }

    pub fn payload<'b>(&'b self, section: Section, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        match self.copies.get(&section.offset) {
            Some(copy) => Ok(copy),
            None => section.payload(&*self.source, None, buffer),
        }
    }
}

/// What cannot be read is left out, and its originals are fetched.
fn read(blocks: &Blocks) -> Copies {
    let (mut all, mut buffer, layout) = (Copies::new(), Vec::new(), &blocks.layout);
    if !blocks.source.is_remote() || layout.is_scanned() {
        return all;
    }
    let source = blocks.expecting(layout.sections(Kind::COPIES));
    for section in layout.sections(Kind::COPIES) {
        let copies = parse(blocks, &*source, section, &mut buffer).unwrap_or_default();
        all.extend(copies.into_iter().map(|(original, copy)| (original.offset, copy.into())));
    }
    all
}

/// Each copy, with its original.
fn parse<'a>(
    blocks: &Blocks,
    source: &dyn Source,
    section: Section,
    buffer: &'a mut Vec<u8>,
) -> Result<Vec<(Section, &'a [u8])>> {
    let others = &blocks.layout.others;
    let with_original = |(offset, copy): (u64, &'a [u8])| {
        let found = others.binary_search_by_key(&offset, |other| other.offset).ok();
        let original = found.map(|found| others[found]).filter(|original| {
            original.kind.describes_members() && original.len as usize == copy.len()
        });
        let problem = "a copy has no original";
        original
            .map(|original| (original, copy))
            .ok_or_else(|| Error::from(section.damage(problem)))
    };
    let copies = section.parsed(copies::parse(section.payload(source, None, buffer)?))?;
    copies.into_iter().map(with_original).collect()
}

/// Fails unless a remote reader would see what one of the file sees.
pub fn check(blocks: &Blocks, section: Section) -> Result<()> {
    let (mut own, mut other) = (Vec::new(), Vec::new());
    let copies = parse(blocks, &*blocks.source, section, &mut own)?;
    let source = blocks.expecting(copies.iter().map(|(original, _)| *original));
    copies.into_iter().try_for_each(|(original, copy)| {
        let is_equal = original.payload(&*source, None, &mut other)? == copy;
        section.parsed(ensure(is_equal, "a copy differs from its original"))
    })
}
