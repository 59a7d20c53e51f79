//! The three levels, each of which chooses a codec for every block.

mod best;
mod default;

use std::io;

use super::registry::ZSTD;
use super::{Chain, Encoded, Engine, Shared};

/// How hard to compress.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// For hot paths.
    Fast,
    /// For every day.
    #[default]
    Default,
    /// For archives that are kept for years.
    Best,
}

/// Larger blocks gain little under zstd, and leave cores idle on small inputs.
const FAST_BLOCK_SIZE: usize = 8 << 20;

impl Level {
    pub(crate) fn block_size(self) -> usize {
        match self {
            Self::Fast => FAST_BLOCK_SIZE,
            Self::Default => default::BLOCK_SIZE,
            Self::Best => best::BLOCK_SIZE,
        }
    }

    /// Roughly the most memory that one thread's coders take, for blocks of this size.
    pub(crate) fn working_memory(self, block_size: usize) -> usize {
        match self {
            Self::Fast => block_size,
            Self::Default => default::working_memory(block_size),
            Self::Best => best::working_memory(block_size),
        }
    }

    /// Encodes a block with the codec that suits it. The result may be larger than the input.
    pub(crate) fn encode(
        self,
        engine: &mut Engine,
        input: &[u8],
        tables: Shared,
    ) -> io::Result<Encoded> {
        match self {
            Self::Fast => engine.encode(&Chain::of(&ZSTD), input, tables),
            Self::Default => default::encode(engine, input, tables),
            Self::Best => best::encode(engine, input, tables),
        }
    }
}
