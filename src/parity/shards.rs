//! Reads the data shards of a segment.

use std::io;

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
    pub(super) fn read<'b>(&self, index: u64, buffer: &'b mut Vec<u8>) -> io::Result<&'b [u8]> {
        let range = self.plan.shard(index);
        buffer.resize((range.end - range.start) as usize, 0);
        read_past_errors(self.source, range.start - self.base, buffer)?;
        buffer.resize(self.plan.shard_len(), 0);
        Ok(buffer)
    }

    pub(super) fn checksum(&self, index: u64, buffer: &mut Vec<u8>) -> io::Result<u32> {
        self.read(index, buffer).map(crc32fast::hash)
    }
}
