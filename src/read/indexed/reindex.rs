//! Indexes the blocks of an archive that is already written.

use std::sync::Arc;

use super::catalog::Catalog;
use crate::codec::Engine;
use crate::error::Result;
use crate::format::frame::Kind;
use crate::index::{Outline, Pending, Record, Seams};
use crate::parallel::{self, Pipeline};
use crate::read::archive::Archive;
use crate::read::blocks::Buffers;

impl Archive {
    pub(crate) fn catalog(&self) -> &Catalog {
        self.blocks.catalog()
    }

    /// Whether it has a section of the search index, be it readable or not.
    pub(crate) fn has_index(&self) -> bool {
        self.layout().sections(Kind::INDEX).next().is_some()
    }

    /// Whether the search index knows every block and every entry.
    pub(crate) fn is_indexed(&self) -> bool {
        self.catalog().knows_seams && self.catalog().count() == self.layout().blocks.len()
    }

    /// Gathers in `pending` all that the search index lacks. `step` is called after each block, with
    /// its size in the archive.
    pub(crate) fn complete_index(
        &self,
        pending: &mut Pending,
        mut step: impl FnMut(&mut Pending, u64) -> Result<()>,
    ) -> Result<()> {
        let outline = Outline::of(self.versions()?.map(|entry| &entry.content));
        let (layout, blocks) = (self.layout(), Arc::clone(&self.blocks));
        let work = move |engine: &mut Engine, block: usize| -> Result<(Option<Record>, Seams)> {
            let ((section, head), catalog) = (&blocks.layout.blocks[block], blocks.catalog());
            let is_lacking = catalog.record(block).is_none();
            if !outline.has_text_in(head.range()) {
                return Ok((is_lacking.then(|| Record::textless(head.start)), Seams::default()));
            }
            if !is_lacking && catalog.knows_seams {
                return Ok((None, Seams::default()));
            }
            let mut buffers = Buffers::default();
            blocks.decode(engine, block, &*blocks.source, None, &mut buffers)?;
            let (bytes, starts) = (&buffers.decoded, outline.starts_in(head.range()));
            let record = is_lacking.then(|| {
                Record::of(head.start, bytes, &starts, crc32fast::hash(bytes), section.len as usize)
            });
            let known = catalog.record(block).map(Arc::as_ref);
            Ok((record, outline.seams_in(head.start, bytes, known)))
        };
        let all: Vec<usize> = (0..layout.blocks.len()).collect();
        let memory = crate::read::sequence::memory_per_thread(&self.blocks, &all)?;
        let mut pipeline = Pipeline::new(parallel::thread_count(self.threads, memory), work);
        let mut waiting = all.into_iter();
        for (section, _) in &layout.blocks {
            while !pipeline.is_full()
                && let Some(block) = waiting.next()
            {
                pipeline.give(block);
            }
            if let Some((record, seams)) = pipeline.take().transpose()? {
                record.iter().for_each(|record| pending.push(record));
                pending.seams.add(seams);
            }
            step(pending, section.span())?;
        }
        pending.vouched = layout.entries().count();
        Ok(())
    }
}
