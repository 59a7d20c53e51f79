//! Reed-Solomon parity over a segment: making it, and mending with it.

mod mend;
mod mended;
mod protect;

use std::io;

pub use mend::Diagnosis;
pub use mended::Mended;
pub use protect::{in_scratch, protect, scratch_file};

use crate::format::parity::Plan;
use crate::source::{Source, read_past_errors};

/// A segment's bytes, in a source that starts at offset `base` of the archive.
#[derive(Clone, Copy)]
pub struct Shards<'a> {
    pub source: &'a dyn Source,
    pub base: u64,
    pub plan: Plan,
}

impl Shards<'_> {
    /// Reads a data shard, with zeros after it up to the full length.
    fn read<'b>(&self, index: u64, buffer: &'b mut Vec<u8>) -> io::Result<&'b [u8]> {
        let range = self.plan.shard(index);
        buffer.resize((range.end - range.start) as usize, 0);
        read_past_errors(self.source, range.start - self.base, buffer)?;
        buffer.resize(self.plan.shard_len(), 0);
        Ok(buffer)
    }

    fn checksum(&self, index: u64, buffer: &mut Vec<u8>) -> io::Result<u32> {
        self.read(index, buffer).map(crc32fast::hash)
    }
}
