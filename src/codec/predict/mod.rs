//! `predict`: guesses whole tokens, and spells out the surprises. See `spec/codecs/predict.md`.
//!
//! `scan` cuts bytes into tokens, `model` codes them, and `stream` frames the result. The model
//! is inlined into one function, so that all of it is compiled for the kernel's instructions.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod blend;
mod choice;
mod counts;
mod draft;
mod guess;
mod history;
mod kernel;
mod model;
mod noise;
mod number;
mod odds;
mod place;
mod relate;
mod scan;
mod spell;
mod spread;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod token;
mod vote;
mod weights;

use std::io;

use super::{Coder, Shared};
use crate::format::wire::Parsed;

/// Roughly the most memory that the model takes for this many bytes of primer and block.
pub(super) fn model_memory(len: usize) -> usize {
    // Each entry of the ring, the slots and the counts is 20, 8 and 32 bytes.
    let entries = 1usize << (stream::scale(len) - 1);
    let capped = |bits: u32| entries.min(1 << bits);
    20 * capped(history::MOST_RING_BITS)
        + 8 * capped(history::MOST_SLOT_BITS)
        + 32 * capped(counts::MOST_BITS)
        + SMALL_TABLES
}

/// All the other tables together are smaller than this.
const SMALL_TABLES: usize = 8 << 20;

/// Keeps nothing between blocks: a model's tables go back to the system as soon as it is done.
#[derive(Default)]
pub(super) struct Predict;

fn primer<'a>(tables: Shared<'a>) -> &'a [u8] {
    tables.map_or(&[], |tables| tables.primer())
}

impl Coder for Predict {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = avx2::Avx2::detect() {
            return stream::encode(kernel, input, primer(tables), out).map(|()| 0);
        }
        stream::encode(kernel::Plain, input, primer(tables), out).map(|()| 0)
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        #[cfg(target_arch = "x86_64")]
        if let Some(kernel) = avx2::Avx2::detect() {
            return stream::decode(kernel, input, primer(tables), limit, out);
        }
        stream::decode(kernel::Plain, input, primer(tables), limit, out)
    }
}
