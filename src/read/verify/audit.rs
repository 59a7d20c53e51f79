//! Checks the search index against each block, as that block is decoded for other checks.

use std::sync::OnceLock;

use crate::damage::Damage;
use crate::format::entry::Entry;
use crate::index::Outline;
use crate::read::blocks::Blocks;

pub struct Audit {
    outline: Outline,
    /// For each block, once it has been decoded: whether the index is right about it.
    verdicts: Vec<OnceLock<bool>>,
}

impl Audit {
    /// Has every block checked that is decoded from now on.
    pub fn begin(blocks: &Blocks, versions: &[Entry]) {
        if blocks.catalog().exists() {
            blocks.audit.get_or_init(|| Self {
                outline: Outline::of(versions.iter().map(|entry| &entry.content)),
                verdicts: vec![OnceLock::new(); blocks.layout.blocks.len()],
            });
        }
    }

    pub fn check(&self, blocks: &Blocks, block: usize, bytes: &[u8]) {
        let (catalog, range) = (blocks.catalog(), blocks.layout.blocks[block].1.range());
        let Some(record) = catalog.record(block) else { return };
        self.verdicts[block].get_or_init(|| {
            if record.parts.is_empty() {
                return !self.outline.has_text_in(range);
            }
            let real = self.outline.seams_in(range.start, bytes, Some(record));
            let is_known = |&position: &u64| {
                let at = (position - range.start) as usize;
                catalog.may_be_ragged(position)
                    || record.part_at(at - 1).is_some_and(|part| part.range.end == at)
            };
            let is_loose = catalog.seams.is_loose || !catalog.knows_seams;
            (is_loose || !real.is_loose)
                && real.ragged.iter().all(is_known)
                && record.is_true_of(bytes, &self.outline.starts_in(range))
        });
    }

    /// All that is wrong with the index, once every block has been decoded.
    pub fn findings(blocks: &Blocks) -> impl Iterator<Item = Damage> {
        let (catalog, verdicts) = (blocks.catalog(), blocks.audit.get().map(|a| &a.verdicts));
        let verdicts = verdicts.into_iter().flatten().enumerate();
        let wrong = verdicts.filter(|(_, verdict)| verdict.get() == Some(&false));
        let sections = wrong.filter_map(|(block, _)| catalog.section(block));
        sections
            .map(|section| section.damage("it does not match the content"))
            .chain(catalog.damage.iter().cloned())
    }
}
