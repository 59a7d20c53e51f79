//! Decodes the entries sections, and finds paths among the result.

use std::ops::Range;

use super::blocks::Blocks;
use super::layout::Section;
use crate::codec::{Chain, Engine};
use crate::error::{Damage, Error, Result};
use crate::format::entries::Packed;
use crate::format::entry::{Entry, EntryKind};
use crate::format::frame::Kind;
use crate::format::path::{self, Escaped};
use crate::format::wire::{Parsed, ensure};

/// Every version of every member, oldest first.
pub fn read(blocks: &Blocks) -> Result<Vec<Entry>> {
    let (mut decoder, mut entries) = (Decoder::default(), Vec::new());
    for section in blocks.layout.sections(Kind::ENTRIES) {
        decoder.decode(blocks, section, |packed, packs| {
            let before = entries.len();
            packed.unpack(packs, &mut entries)?;
            let is_inside =
                |entry: &Entry| entry.content.stored().end <= blocks.layout.stream_len();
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
        let packed = Packed::parse(payload).map_err(|problem| section.damage(problem))?;
        for (pack, out) in packed.packs.iter().zip(&mut self.packs) {
            let decoded = self.engine.decode(
                &Chain::from_ids(&[pack.codec])?,
                pack.data,
                Some(&[pack.len]),
                None,
                out,
            );
            decoded.map_err(|problem| section.damage(problem))?;
        }
        Ok(parse(&packed, [&self.packs[0], &self.packs[1]])
            .map_err(|problem| section.damage(problem))?)
    }
}

/// Sorts by path, and keeps of each the version that is `previous` before the last.
pub fn choose(mut entries: Vec<Entry>, previous: usize) -> Vec<Entry> {
    // Entries come in long sorted runs, which a stable sort of their numbers is quick to merge.
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|&i| entries[i].path());
    // Follow each cycle of the permutation, so as to need no second copy of the entries.
    for first in 0..order.len() {
        let mut place = first;
        while order[place] != first {
            let from = std::mem::replace(&mut order[place], place);
            entries.swap(place, from);
            place = from;
        }
        order[place] = place;
    }
    let versions = entries.chunk_by(|a, b| a.path == b.path).map(<[_]>::len);
    let is_chosen: Vec<bool> =
        versions.flat_map(|count| (0..count).rev().map(|age| age == previous)).collect();
    let mut is_chosen = is_chosen.into_iter();
    entries.retain(|_| is_chosen.next() == Some(true));
    entries
}

pub fn find(sorted: &[Entry], path: &[u8]) -> Option<usize> {
    sorted.binary_search_by(|entry| entry.path().cmp(path)).ok()
}

/// The members below a directory; all of them if its path is empty.
pub fn under(sorted: &[Entry], directory: &[u8]) -> Range<usize> {
    let prefix = if directory.is_empty() { Vec::new() } else { [directory, b"/"].concat() };
    let first = sorted.partition_point(|entry| entry.path() < &prefix[..]);
    first..first + sorted[first..].partition_point(|entry| entry.path().starts_with(&prefix))
}

/// Refuses members that no file system could hold together: one below another that is not a
/// directory. They must be sorted by path.
pub fn find_clash<'a>(sorted: impl IntoIterator<Item = (&'a [u8], EntryKind)>) -> Result<()> {
    // The non-directories whose paths begin the current one.
    let mut prefixes: Vec<&[u8]> = Vec::new();
    for (member, kind) in sorted {
        prefixes.retain(|prefix| member.starts_with(prefix));
        if !prefixes.is_empty()
            && let Some(above) = path::ancestors(member).find(|above| prefixes.contains(above))
        {
            let (member, above) = (Escaped(member), Escaped(above));
            return Err(Error::Invalid(format!(
                "{member} cannot be in one archive with {above}, which is not a directory"
            )));
        }
        prefixes.extend((kind != EntryKind::Dir).then_some(member));
    }
    Ok(())
}

/// The order in which members are quickest to read.
pub fn in_stream_order<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Vec<&'a Entry> {
    let mut entries: Vec<_> = entries.into_iter().collect();
    entries.sort_by_key(|entry| (entry.content.start, entry.size()));
    entries
}
