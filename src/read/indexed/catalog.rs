//! Reads the sections of the search index, and matches their records to the blocks.

use std::sync::Arc;

use crate::damage::Damage;
use crate::error::Error;
use crate::format::frame::Kind;
use crate::format::wire::ensure;
use crate::index::{Record, Run, Seams};
use crate::read::blocks::Blocks;
use crate::read::sections::layout::Layout;
use crate::read::sections::section::Section;

/// All that the search index says. What cannot be read is left out, and so is searched in full.
#[derive(Default)]
pub struct Catalog {
    /// For each block, with the section that it is from. It is empty if there is no index.
    records: Vec<Option<(Section, Arc<Record>)>>,
    /// Its positions are sorted.
    pub seams: Seams,
    /// Whether `seams` speaks for every entry.
    pub knows_seams: bool,
    /// The offsets of the sections that could be read.
    pub sound: Vec<u64>,
    pub damage: Vec<Damage>,
}

impl Catalog {
    pub fn read(blocks: &Blocks) -> Self {
        let (layout, mut catalog, mut buffer) = (&blocks.layout, Self::default(), Vec::new());
        // Sections may have been lost, and then nothing tells which entries the index has seen.
        if layout.is_scanned() {
            return catalog;
        }
        let source = blocks.expecting(layout.sections(Kind::INDEX));
        let mut unvouched = Vec::new();
        let mut entries = 0_usize;
        for &section in &layout.others {
            if section.kind.is_entries() {
                unvouched.push(entries);
                entries += 1;
            }
            if section.kind != Kind::INDEX {
                continue;
            }
            let payload = section.payload(&*source, source.in_memory(), &mut buffer);
            let run = payload.and_then(|payload| {
                let Some(run) = section.parsed(Run::parse(payload))? else { return Ok(None) };
                let is_sound = run.vouched <= entries
                    && run.records.iter().all(|record| place(layout, section, record).is_some());
                section.parsed(ensure(is_sound, "it does not fit the sections before it"))?;
                Ok(Some(run))
            });
            match run {
                Ok(Some(run)) => {
                    while unvouched.pop_if(|number| *number >= entries - run.vouched).is_some() {}
                    catalog.add(layout, section, run);
                }
                Err(Error::Damaged(damage)) => catalog.damage.push(*damage),
                Ok(None) | Err(_) => {}
            }
        }
        catalog.knows_seams = unvouched.is_empty();
        catalog.seams.ragged.sort_unstable();
        catalog
    }

    fn add(&mut self, layout: &Layout, section: Section, run: Run) {
        self.records.resize(layout.blocks.len(), None);
        self.sound.push(section.offset);
        self.seams.add(run.seams);
        for record in run.records {
            if let Some(block) = place(layout, section, &record) {
                self.records[block] = Some((section, Arc::new(record)));
            }
        }
    }

    /// Whether any section could be read.
    pub fn exists(&self) -> bool {
        !self.records.is_empty()
    }

    pub fn record(&self, block: usize) -> Option<&Arc<Record>> {
        self.records.get(block)?.as_ref().map(|(_, record)| record)
    }

    /// The section that has a block's record.
    pub fn section(&self, block: usize) -> Option<Section> {
        self.records.get(block)?.as_ref().map(|(section, _)| *section)
    }

    /// The number of blocks that have a record.
    pub fn count(&self) -> usize {
        self.records.iter().flatten().count()
    }

    /// Whether a run that ends here may end in the middle of a line.
    pub fn may_be_ragged(&self, position: u64) -> bool {
        !self.knows_seams || self.seams.ragged.binary_search(&position).is_ok()
    }
}

/// The block before `section` that a record is about.
fn place(layout: &Layout, section: Section, record: &Record) -> Option<usize> {
    let block = layout.blocks.binary_search_by_key(&record.start, |(_, head)| head.start).ok()?;
    let (stored, head) = &layout.blocks[block];
    (stored.offset < section.offset && record.fits(head.decoded_len())).then_some(block)
}
