//! The three levels, each of which chooses a codec for every block.

mod best;
mod default;
mod fast;

use std::io;

use super::chain::Step;
use super::predict::model_memory;
use super::registry::{
    Appetite, COLUMNS, FIRST_COLUMNS, FIRST_PREDICT, MIXED, MIXED_BEST, PREDICT, RECORDS, REPEATS,
    ZSTD,
};
use super::{Chain, Encoded, Engine, Shared};

/// How hard to compress. Each level chooses a codec for every block, by measuring.
///
/// Which codecs those are, and so the bytes written, may change from one version to the next.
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

/// From this effort on, zstd's tables outgrow the block.
const HUNGRY_EFFORT: u8 = 10;

impl Chain {
    /// As [`Level::working_memory`], by the level that is nearest to its hungriest codec.
    pub(crate) fn working_memory(&self, block_size: usize) -> usize {
        let level = |step: &Step| match step.codec.appetite {
            Appetite::Small if step.effort < HUNGRY_EFFORT => Level::Fast,
            Appetite::Small | Appetite::Medium => Level::Default,
            Appetite::Large => Level::Best,
        };
        self.0.iter().map(|step| level(step).working_memory(block_size)).max().unwrap_or(0)
    }

    /// The memory without which a block of this size cannot be decoded.
    pub(crate) fn least_memory(&self, block_size: usize) -> usize {
        block_size + if self.has_model() { model_memory(block_size) } else { 0 }
    }

    /// Roughly how many bytes the default level decodes in the time that such a block takes.
    pub(crate) fn effort(&self, block_size: usize) -> u64 {
        const MODEL_IS_SLOWER_BY: u64 = 40;
        block_size as u64 * if self.has_model() { MODEL_IS_SLOWER_BY } else { 1 }
    }

    /// The level that chooses this chain where it suits a block, if one does.
    pub(crate) fn level(&self) -> Option<Level> {
        match self.ids()[..] {
            [id] if [PREDICT.id, FIRST_PREDICT.id, RECORDS.id, MIXED_BEST.id].contains(&id) => {
                Some(Level::Best)
            }
            [id] if [COLUMNS.id, FIRST_COLUMNS.id, REPEATS.id, MIXED.id, ZSTD.id].contains(&id) => {
                Some(Level::Default)
            }
            _ => None,
        }
    }

    fn has_model(&self) -> bool {
        self.0.iter().any(|step| matches!(step.codec.appetite, Appetite::Large))
    }
}

impl Level {
    pub(crate) fn block_size(self) -> usize {
        match self {
            Self::Fast => fast::BLOCK_SIZE,
            Self::Default => default::BLOCK_SIZE,
            Self::Best => best::BLOCK_SIZE,
        }
    }

    /// Whether a full block had better go on, for as much again as a block usually holds.
    pub(crate) fn extends(self, block: &[u8]) -> io::Result<bool> {
        Ok(self == Self::Fast
            && block.len() < fast::LONGEST_BLOCK
            && fast::ends_in_snapshots(block)?)
    }

    /// Roughly the most memory that one thread's coders take, for blocks of this size.
    pub(crate) fn working_memory(self, block_size: usize) -> usize {
        match self {
            Self::Fast => block_size,
            Self::Default => default::working_memory(block_size),
            Self::Best => best::working_memory(block_size),
        }
    }

    /// Encodes the names or the numbers of some entries, with a single codec.
    pub(crate) fn encode_index(self, engine: &mut Engine, input: &[u8]) -> io::Result<Encoded> {
        let effort = match self {
            Self::Fast => 3,
            Self::Default => 9,
            Self::Best => 19,
        };
        engine.encode(&Chain::with_effort(&ZSTD, effort), input, None)
    }

    /// Encodes a block with the codec that suits it. The result may be larger than the input.
    pub(crate) fn encode(
        self,
        engine: &mut Engine,
        input: &[u8],
        tables: Shared,
    ) -> io::Result<Encoded> {
        match self {
            Self::Fast => fast::encode(engine, input, tables),
            Self::Default => default::encode(engine, input, tables),
            Self::Best => best::encode(engine, input, tables),
        }
    }
}
