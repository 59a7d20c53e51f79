//! A buffered view of a source, for scanning it.

use std::ops::Range;

use crc32fast::Hasher;

use crate::error::Result;
use crate::format::frame::{MAGIC, SectionHeader, Trailer};
use crate::source::{Source, read_past_errors};

/// Read at a time: large enough for few system calls, small enough to stay in the cache.
const WINDOW: usize = 256 << 10;

pub enum Structure {
    Section(SectionHeader),
    Trailer,
}

pub struct Lookahead<'a> {
    pub source: &'a dyn Source,
    /// Where the source ends, or is taken to.
    pub size: u64,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> Lookahead<'a> {
    pub fn new(source: &'a dyn Source, size: u64) -> Self {
        Self { source, size, start: 0, bytes: Vec::new() }
    }

    /// The bytes from `offset` on: at least `len` of them, unless the source ends first.
    pub fn at(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        let end = (offset + len as u64).min(self.size);
        if offset < self.start || end > self.start + self.bytes.len() as u64 {
            self.start = offset;
            self.bytes.resize((self.size - offset).min(WINDOW as u64) as usize, 0);
            read_past_errors(self.source, offset, &mut self.bytes)?;
        }
        Ok(&self.bytes[(offset - self.start) as usize..])
    }

    pub fn checksum(&mut self, mut range: Range<u64>) -> Result<u32> {
        let mut hasher = Hasher::new();
        while !range.is_empty() {
            let bytes = self.at(range.start, 1)?;
            let len = (bytes.len() as u64).min(range.end - range.start);
            hasher.update(&bytes[..len as usize]);
            range.start += len;
        }
        Ok(hasher.finalize())
    }

    pub fn structure(&mut self, offset: u64) -> Result<Option<Structure>> {
        self.at(offset, Trailer::LEN).map(|bytes| structure(bytes, offset))
    }

    /// Where the next section or trailer starts; the size if there is none.
    pub fn next_structure(&mut self, mut offset: u64) -> Result<u64> {
        const MAGIC_AT: usize = Trailer::LEN - MAGIC.len();
        let size = self.size;
        while offset < size {
            let bytes = self.at(offset, 2 * Trailer::LEN)?;
            // A structure that starts too near the lookahead's end is tried in the next lookahead.
            let usable = if offset + bytes.len() as u64 == size {
                bytes.len()
            } else {
                bytes.len() - Trailer::LEN
            };
            let may_start = |&i: &usize| {
                bytes[i] == SectionHeader::MARKER[0] || bytes.get(i + MAGIC_AT) == Some(&MAGIC[0])
            };
            let starts = |&i: &usize| structure(&bytes[i..], offset + i as u64).is_some();
            match (0..usable).filter(may_start).find(starts) {
                Some(i) => return Ok(offset + i as u64),
                None => offset += usable as u64,
            }
        }
        Ok(size)
    }
}

fn structure(bytes: &[u8], offset: u64) -> Option<Structure> {
    let section = SectionHeader::parse(bytes, offset).map(Structure::Section);
    section.or_else(|| Trailer::parse(bytes, offset).map(|_| Structure::Trailer))
}
