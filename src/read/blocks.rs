//! Decodes blocks, and keeps the last few.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::ReadOptions;
use super::layout::Layout;
use super::tables::Table;
use crate::codec::{Chain, Engine};
use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::frame::Kind;
use crate::source::Source;
use crate::table::Dictionary;

/// The cache holds the newest block, and older ones up to this many bytes and this many blocks.
const CACHE_LIMITS: (usize, usize) = (64 << 20, 64);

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
    pub source: Box<dyn Source>,
    pub layout: Layout,
    options: ReadOptions,
    tables: OnceLock<Vec<Table>>,
    cache: Mutex<VecDeque<(usize, Bytes)>>,
    engines: Mutex<Vec<Engine>>,
}

impl Blocks {
    pub fn new(source: Box<dyn Source>, layout: Layout, options: &ReadOptions) -> Self {
        let options = options.clone();
        Self {
            source,
            layout,
            options,
            tables: OnceLock::new(),
            cache: Mutex::default(),
            engines: Mutex::default(),
        }
    }

    /// Sorted by number.
    pub fn tables(&self) -> Result<&[Table]> {
        if let Some(tables) = self.tables.get() {
            return Ok(tables);
        }
        let mut tables: Vec<Table> = Vec::new();
        for &section in self
            .layout
            .others
            .iter()
            .filter(|other| [Kind::TABLE, Kind::TABLE_REFERENCE].contains(&other.kind))
        {
            let table = Table::read(&*self.source, section)?;
            if tables.last().is_some_and(|last| last.number >= table.number) {
                return Err(section.damage("its number is out of order").into());
            }
            tables.push(table);
        }
        for (_, head) in &self.layout.blocks {
            if let Ok(found) = tables.binary_search_by_key(&head.table, |table| table.number) {
                tables[found].info.blocks += 1;
            }
        }
        Ok(self.tables.get_or_init(|| tables))
    }

    /// The dictionary with this number, if the archive has such a table.
    pub fn dictionary(&self, number: usize) -> Result<Option<Dictionary>> {
        let tables = self.tables()?;
        let found = tables.binary_search_by_key(&number, |table| table.number).ok();
        found
            .map(|found| tables[found].dictionary(&*self.source, &self.options).cloned())
            .transpose()
    }

    /// The chain and the dictionary that a block needs.
    pub fn prepare(&self, index: usize) -> Result<(Chain, Option<Dictionary>)> {
        let (section, head) = &self.layout.blocks[index];
        let chain = Chain::from_ids(&head.codecs)?;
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
        memory: Option<&[u8]>,
        buffers: &mut Buffers,
    ) -> Result<Option<Range<usize>>> {
        let (section, head) = &self.layout.blocks[index];
        let damaged = |problem: &str| Error::from(section.damage(problem));
        let (chain, dictionary) = self.prepare(index)?;
        let payload = section.payload(&*self.source, memory, &mut buffers.payload)?;
        let block = Block::parse(payload).map_err(|problem| damaged(problem.0))?;
        if block.head != *head {
            return Err(damaged("it is not what the directory says"));
        }
        let in_place = memory.is_some() && chain.is_store() && head.lengths == [block.data.len()];
        if !in_place {
            let tables = dictionary.as_ref().map(Dictionary::tables);
            let decoded = engine.decode(
                &chain,
                block.data,
                Some(&head.lengths),
                tables,
                &mut buffers.decoded,
            );
            decoded.map_err(|problem| damaged(problem.0))?;
        }
        if crc32fast::hash(if in_place { block.data } else { &buffers.decoded }) != block.crc {
            return Err(damaged("the checksum of its decoded bytes does not match"));
        }
        Ok(in_place.then(|| section.end() as usize - block.data.len()..section.end() as usize))
    }

    /// A block's bytes, through the cache.
    pub fn get(&self, index: usize) -> Result<Bytes> {
        let cached = {
            let mut cache = lock(&self.cache);
            cache
                .iter()
                .position(|(cached, _)| *cached == index)
                .and_then(|found| cache.remove(found))
        };
        let bytes = match cached {
            Some((_, bytes)) => bytes,
            None => {
                let (mut engine, mut buffers) =
                    (lock(&self.engines).pop().unwrap_or_default(), Buffers::default());
                let in_place =
                    self.decode(&mut engine, index, self.source.as_slice(), &mut buffers);
                lock(&self.engines).push(engine);
                in_place?.map_or_else(|| Bytes::Decoded(Arc::new(buffers.decoded)), Bytes::InPlace)
            }
        };
        let mut cache = lock(&self.cache);
        cache.push_front((index, bytes.clone()));
        let mut total = 0;
        let fitting = cache.iter().take(CACHE_LIMITS.1).take_while(|(_, bytes)| {
            total += if let Bytes::Decoded(decoded) = bytes { decoded.len() } else { 0 };
            total <= CACHE_LIMITS.0
        });
        let kept = fitting.count().max(1);
        cache.truncate(kept);
        Ok(bytes)
    }

    pub fn resolve<'a>(&'a self, bytes: &'a Bytes) -> &'a [u8] {
        match bytes {
            Bytes::InPlace(range) => self.in_place(range.clone()),
            Bytes::Decoded(decoded) => decoded,
        }
    }

    pub fn in_place(&self, range: Range<usize>) -> &[u8] {
        &self.source.as_slice().unwrap_or_default()[range]
    }
}

/// These lists are valid at every step, so a panic on another thread does not spoil them.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
