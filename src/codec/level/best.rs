//! What the best level does with a block.

use std::io;

use super::default;
use crate::codec::predict::model_memory;
use crate::codec::registry::PREDICT;
use crate::codec::{Chain, Encoded, Engine, Shared};

/// About as far back as the model remembers, and small enough for two threads to stay under 1 GB.
pub const BLOCK_SIZE: usize = 28 << 20;

pub fn working_memory(block_size: usize) -> usize {
    // The two codecs take turns. The first one's result waits, and `predict` copies any noise.
    default::working_memory(block_size).max(model_memory(block_size) + block_size) + block_size
}

/// The smaller of `predict` and what the default level makes.
pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    // An engine of its own, so that its buffers are freed before the model takes its tables.
    let usual = default::choose(&mut Engine::default(), input, tables)?;
    let predicted = engine.encode(&Chain::of(&PREDICT), input, tables)?;
    if predicted.bytes.len() < usual.bytes.len() {
        return Ok(predicted);
    }
    default::checked(&mut Engine::default(), usual, input, tables)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::columns::samples::{log, odd_log};

    #[test]
    fn no_block_is_larger_than_at_the_default_level() {
        let mut random = vec![0; 20_000];
        fastrand::Rng::with_seed(1).fill(&mut random);
        let engine = &mut Engine::default();
        for input in [Vec::new(), b"a".to_vec(), vec![0; 20_000], random, odd_log(1, 200)] {
            let best = encode(engine, &input, None).unwrap();
            assert!(engine.round_trips(&best, &input, None));
            assert!(best.bytes.len() <= default::encode(engine, &input, None).unwrap().bytes.len());
        }
    }

    #[test]
    fn a_log_goes_to_predict() {
        let best = encode(&mut Engine::default(), &log(1, 500), None).unwrap();
        assert_eq!(best.chain.to_string(), "predict");
    }
}
