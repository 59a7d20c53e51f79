//! What the default level does with a block: `columns` for text, and zstd or nothing for the rest.

use std::io;

use crate::codec::columns::{COLUMNS, binary_len};
use crate::codec::registry::ZSTD;
use crate::codec::{Chain, Encoded, Engine, Shared};

pub const BLOCK_SIZE: usize = 16 << 20;

/// About as quick as `gzip -6`.
const ZSTD_EFFORT: u8 = 9;
/// Passes over incompressible data at the speed of memory, and still finds whole copies in it.
const QUICK_EFFORT: u8 = 1;
/// Up to this size `columns` has little to learn from, and trying zstd as well costs little.
const SMALL_BLOCK: usize = 128 << 10;
/// A trial takes this many stretches of this size from all over the block.
const TRIAL: (usize, usize) = (32, 4 << 10);

pub fn working_memory(block_size: usize) -> usize {
    4 * block_size
}

pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    let chosen = if binary_len(input) == input.len() {
        let effort = if looks_compressible(engine, input)? { ZSTD_EFFORT } else { QUICK_EFFORT };
        engine.encode(&Chain::with_effort(&ZSTD, effort), input, tables)?
    } else {
        encode_text(engine, input, tables)?
    };
    if chosen.bytes.len() < input.len() {
        return Ok(chosen);
    }
    let fell_back = chosen.fell_back;
    drop(chosen);
    Ok(Encoded { fell_back, ..engine.encode(&Chain::store(), input, None)? })
}

fn looks_compressible(engine: &mut Engine, input: &[u8]) -> io::Result<bool> {
    let (count, size) = TRIAL;
    let stretches = input.chunks(size.max(input.len() / count));
    let sample =
        stretches.map(|stretch| &stretch[..size.min(stretch.len())]).collect::<Vec<_>>().concat();
    let packed = engine.encode(&Chain::with_effort(&ZSTD, QUICK_EFFORT), &sample, None)?;
    Ok(packed.bytes.len() < sample.len() - sample.len() / 50)
}

fn encode_text(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    let columns = engine.encode(&Chain::of(&COLUMNS), input, tables)?;
    // Where nearly all of the result is templates, the lines had little in common.
    let is_doubtful =
        input.len() <= SMALL_BLOCK || columns.table_bytes > columns.bytes.len() / 4 * 3;
    if is_doubtful {
        let general = general(engine, input, tables)?;
        if general.bytes.len() <= columns.bytes.len() {
            return Ok(general);
        }
    }
    checked(engine, columns, input, tables)
}

fn general(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    engine.encode(&Chain::with_effort(&ZSTD, ZSTD_EFFORT), input, tables)
}

/// People delete the originals, so `encoded` is only trusted once it has been decoded.
fn checked(
    engine: &mut Engine,
    encoded: Encoded,
    input: &[u8],
    tables: Shared,
) -> io::Result<Encoded> {
    if engine.round_trips(&encoded, input, tables) {
        Ok(encoded)
    } else {
        Ok(Encoded { fell_back: true, ..general(engine, input, tables)? })
    }
}
