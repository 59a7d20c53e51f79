//! What the fast level does with a block: zstd, on a longer block if it holds snapshots.

use std::io;

use memchr::memmem;

use crate::codec::registry::ZSTD;
use crate::codec::zstd::LONG_MATCH_EFFORT;
use crate::codec::{Chain, Encoded, Engine, Shared};

/// Larger blocks gain little on logs, and leave cores idle on small inputs.
pub const BLOCK_SIZE: usize = 8 << 20;
/// A block of snapshots may grow to this, since its first one costs as much as dozens of the rest.
pub const LONGEST_BLOCK: usize = 32 << 20;
/// A block below this size has few long matches to offer, and takes no time either way.
const SMALL_BLOCK: usize = 256 << 10;

/// Snapshots up to this size are noticed.
const SNAPSHOT: usize = 512 << 10;
/// The glance looks for this many pieces of this length in the text before, and needs a quarter.
const PIECES: usize = 16;
const PIECE: usize = 64;
/// Text that takes this many times the room without the text before adds a tenth to a block.
const FRESH_START: usize = 3;

pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    let chain = match input.len() {
        ..SMALL_BLOCK => Chain::of(&ZSTD),
        _ => Chain::with_effort(&ZSTD, LONG_MATCH_EFFORT),
    };
    engine.encode(&chain, input, tables)
}

/// Whether the end of `block` is nearly a copy of what came just before it.
pub fn ends_in_snapshots(block: &[u8]) -> io::Result<bool> {
    let Some(both) = block.last_chunk::<{ 2 * SNAPSHOT }>() else { return Ok(false) };
    let (before, end) = both.split_at(SNAPSHOT);
    let pieces = end.chunks(SNAPSHOT / PIECES).map(|stretch| &stretch[..PIECE]);
    if pieces.filter(|piece| memmem::find(before, piece).is_some()).nth(PIECES / 4).is_none() {
        return Ok(false);
    }
    let mut engine = Engine::default();
    let mut size = |text| encode(&mut engine, text, None).map(|encoded| encoded.bytes.len());
    let added = size(both)?.saturating_sub(size(before)?);
    Ok(size(end)? > FRESH_START * added)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::columns::samples::log;

    #[test]
    fn snapshots_are_told_from_a_log() {
        let log = log(1, 30_000);
        assert!(log.len() > 2 * SNAPSHOT && !ends_in_snapshots(&log).unwrap());
        assert!(ends_in_snapshots(&log[..300_000].repeat(4)).unwrap());
    }
}
