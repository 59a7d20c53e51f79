//! What the best level does with a block.

use std::io;

use super::default;
use crate::codec::predict::PREDICT;
use crate::codec::{Chain, Encoded, Engine, Shared};

pub const BLOCK_SIZE: usize = 32 << 20;

pub fn working_memory(block_size: usize) -> usize {
    default::working_memory(block_size) + 10 * block_size
}

pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    let usual = default::encode(engine, input, tables)?;
    if usual.bytes.len() > input.len() - input.len() / 16 {
        return Ok(usual);
    }
    let predicted = engine.encode(&Chain::of(&PREDICT), input, tables)?;
    Ok(if predicted.bytes.len() < usual.bytes.len() { predicted } else { usual })
}
