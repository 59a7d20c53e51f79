//! Decodes blocks, and keeps the last few.

pub mod ahead;
pub mod dictionaries;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use self::dictionaries::Table;
use super::bytes::prefetch;
use super::entries::copies::Copies;
use super::indexed::catalog::Catalog;
use super::sections::layout::Layout;
use super::sections::section::Section;
use super::verify::Audit;
use crate::codec::{Chain, Engine};
use crate::dictionary::Dictionary;
use crate::dictionary::Lookup;
use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::wire::ensure;
use crate::memory;
use crate::source::Source;

/// A limit on memory is only known roughly, so a block that needs no more than this is not refused.
const ALWAYS_TRIED: usize = 16 << 20;

/// The checked bytes of a block.
#[derive(Clone)]
pub enum Bytes {
    /// A stored block, where it lies in a source that is in memory.
    InPlace(Range<usize>),
    Decoded(Arc<Vec<u8>>),
}

/// The memory that decoding one block takes, to be used again.
#[derive(Default)]
pub struct Buffers {
    pub payload: Vec<u8>,
    pub decoded: Vec<u8>,
}

/// The part of an archive that worker threads share.
pub struct Blocks {
    pub source: Arc<dyn Source>,
    pub layout: Layout,
    lookup: Lookup,
    tables: OnceLock<Vec<Table>>,
    cache: Mutex<Cache>,
    engines: Mutex<Vec<Engine>>,
    catalog: OnceLock<Catalog>,
    pub copies: OnceLock<Copies>,
    /// A full verify sets it, so that checking the search index takes no decoding of its own.
    pub audit: OnceLock<Audit>,
    decodings: AtomicU64,
}

impl Blocks {
    pub fn new(source: Arc<dyn Source>, layout: Layout, lookup: Lookup, uses_index: bool) -> Self {
        Self {
            source,
            layout,
            lookup,
            tables: OnceLock::new(),
            cache: Mutex::default(),
            engines: Mutex::default(),
            catalog: if uses_index { OnceLock::new() } else { Catalog::default().into() },
            copies: OnceLock::new(),
            audit: OnceLock::new(),
            decodings: AtomicU64::new(0),
        }
    }

    /// The source, for a reader that will want these sections in this order.
    pub fn expecting(&self, sections: impl Iterator<Item = Section>) -> Arc<dyn Source> {
        prefetch::expecting(&self.source, sections.map(|section| section.offset..section.end()))
    }

    /// The search index, which is read when it is first needed.
    pub fn catalog(&self) -> &Catalog {
        self.catalog.get_or_init(|| Catalog::read(self))
    }

    pub fn catalog_if_read(&self) -> Option<&Catalog> {
        self.catalog.get()
    }

    /// How many times a block has been decoded.
    pub fn decodings(&self) -> u64 {
        self.decodings.load(Ordering::Relaxed)
    }

    /// Sorted by number.
    pub fn tables(&self) -> Result<&[Table]> {
        if let Some(tables) = self.tables.get() {
            return Ok(tables);
        }
        let tables = dictionaries::read(&*self.source, &self.layout)?;
        Ok(self.tables.get_or_init(|| tables))
    }

    /// The dictionary with this number, if the archive has such a table.
    pub fn dictionary(&self, number: usize) -> Result<Option<Dictionary>> {
        let tables = self.tables()?;
        let Some(found) = dictionaries::find(tables, number) else { return Ok(None) };
        tables[found].dictionary(&*self.source, &self.lookup).cloned().map(Some)
    }

    /// The chain and the dictionary that a block needs.
    pub fn prepare(&self, index: usize) -> Result<(Chain, Option<Dictionary>)> {
        let (section, head) = &self.layout.blocks[index];
        let chain = Chain::from_ids(&head.codecs)?;
        let needed = chain.least_memory(head.decoded_len());
        let limit = memory::limit().try_into().unwrap_or(usize::MAX);
        Error::check_limit("the memory that a block needs", needed, limit.max(ALWAYS_TRIED))?;
        if head.table == 0 {
            return Ok((chain, None));
        }
        let dictionary = self
            .dictionary(head.table)?
            .ok_or_else(|| section.damage("the table that it needs is lost"))?;
        Ok((chain, Some(dictionary)))
    }

    /// Leaves a block's bytes in `buffers.decoded`, unless they can stay where they are in `memory`.
    pub fn decode(
        &self,
        engine: &mut Engine,
        index: usize,
        source: &dyn Source,
        memory: Option<&[u8]>,
        buffers: &mut Buffers,
    ) -> Result<Option<Range<usize>>> {
        let (section, head) = &self.layout.blocks[index];
        let (chain, dictionary) = self.prepare(index)?;
        self.decodings.fetch_add(1, Ordering::Relaxed);
        let payload = section.payload(source, memory, &mut buffers.payload)?;
        let block = section.parsed(Block::parse_listed(payload, head))?;
        let in_place = memory.is_some() && chain.is_store() && head.lengths == [block.data.len()];
        let decoded = if in_place {
            block.data
        } else {
            let (lengths, out) = (Some(&head.lengths[..]), &mut buffers.decoded);
            let tables = dictionary.as_ref().map(Dictionary::tables);
            section.parsed(engine.decode(&chain, block.data, lengths, tables, out))?;
            out
        };
        let is_right = crc32fast::hash(decoded) == block.crc;
        section.parsed(ensure(is_right, "the checksum of its decoded bytes does not match"))?;
        if let Some(audit) = self.audit.get() {
            audit.check(self, index, decoded);
        }
        let end = section.end() as usize;
        Ok(in_place.then(|| end - block.data.len()..end))
    }

    /// A block's bytes, through the cache.
    pub fn get(&self, index: usize) -> Result<Bytes> {
        let cached = lock(&self.cache).take(index);
        let bytes = cached.map_or_else(|| self.decode_here(index), Ok)?;
        lock(&self.cache).put(index, bytes.clone());
        Ok(bytes)
    }

    fn decode_here(&self, index: usize) -> Result<Bytes> {
        let mut engine = lock(&self.engines).pop().unwrap_or_default();
        let mut buffers = Buffers::default();
        let source = &*self.source;
        let in_place = self.decode(&mut engine, index, source, source.in_memory(), &mut buffers);
        lock(&self.engines).push(engine);
        Ok(in_place?.map_or_else(|| Bytes::Decoded(Arc::new(buffers.decoded)), Bytes::InPlace))
    }

    pub fn resolve<'a>(&'a self, bytes: &'a Bytes) -> &'a [u8] {
        match bytes {
            Bytes::InPlace(range) => self.in_place(range.clone()),
            Bytes::Decoded(decoded) => decoded,
        }
    }

    pub fn in_place(&self, range: Range<usize>) -> &[u8] {
        &self.source.in_memory().unwrap_or_default()[range]
    }
}

/// Blocks with their indexes, the last one used first.
#[derive(Default)]
struct Cache(VecDeque<(usize, Bytes)>);

impl Cache {
    /// The newest block is kept whatever its size, and older ones up to these limits.
    const BYTES: usize = 64 << 20;
    const BLOCKS: usize = 64;

    fn take(&mut self, index: usize) -> Option<Bytes> {
        let found = self.0.iter().position(|(cached, _)| *cached == index)?;
        self.0.remove(found).map(|(_, bytes)| bytes)
    }

    fn put(&mut self, index: usize, bytes: Bytes) {
        self.0.push_front((index, bytes));
        let mut total = 0;
        let fitting = self.0.iter().take(Self::BLOCKS).take_while(|(_, bytes)| {
            total += if let Bytes::Decoded(decoded) = bytes { decoded.len() } else { 0 };
            total <= Self::BYTES
        });
        self.0.truncate(fitting.count().max(1));
    }
}

/// These lists are valid at every step, so a panic on another thread does not spoil them.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
