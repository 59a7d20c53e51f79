//! What the default level does with a block.

use std::io;

use crate::codec::registry::ZSTD;
use crate::codec::{Chain, Encoded, Engine, Shared};

pub const BLOCK_SIZE: usize = 16 << 20;

pub fn working_memory(block_size: usize) -> usize {
    4 * block_size
}

pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    engine.encode(&Chain::with_effort(&ZSTD, 9), input, tables)
}
