//! `predict` and `predict2`: guess whole tokens, and spell out the surprises. See `spec/codecs/predict.md`.
//!
//! Imports run down this table, never up.
//!
//! | Place | Job |
//! |---|---|
//! | `stream` | frames the coded tokens, and makes the encoder's choices |
//! | `noise` | takes what cannot be predicted round the model |
//! | `model` | takes each token through the next three, as far as it needs to go |
//! | `spell/` | codes a token that no guess was sure of, a symbol at a time |
//! | `vote` | picks the best guess, and says how likely it is |
//! | `guess/` | makes a dozen guesses or so at the next token |
//! | `token/` | words, gaps and values, and how bytes are cut into them |
//! | `edition` | tells the two bitstreams apart |
//!
//! From `model` down, and in `codec::math`, the code is the format: a decoder repeats every step, so
//! no constant there can be tuned again. All of it is inlined into one function, to be compiled for
//! the kernel's instructions.

mod edition;
mod guess;
mod model;
mod noise;
mod spell;
mod stream;
#[cfg(test)]
mod tests;
mod token;
mod vote;

use std::io;

use super::math::kernel::with_best_kernel;
use super::{Coder, Shared, primer};
use crate::format::wire::Parsed;
use edition::Edition;
pub(super) use noise::is_varied;

/// Roughly the most memory that the model takes for this many bytes of primer and block.
pub(super) fn model_memory(len: usize) -> usize {
    model::memory(stream::scale(len))
}

/// Keeps nothing between blocks: a model's tables go back to the system as soon as it is done.
#[derive(Default)]
pub(super) struct Predict<const EDITION: u8>;

impl<const EDITION: u8> Predict<EDITION> {
    const EDITION: Edition = if EDITION == 1 { Edition::First } else { Edition::Second };
}

impl<const EDITION: u8> Coder for Predict<EDITION> {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let primer = primer(tables);
        with_best_kernel!(|kernel| stream::encode(kernel, Self::EDITION, input, primer, out))
            .map(|()| 0)
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let primer = primer(tables);
        with_best_kernel!(|kernel| stream::decode(kernel, Self::EDITION, input, primer, limit, out))
    }
}
