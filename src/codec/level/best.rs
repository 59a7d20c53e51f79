//! What the best level does with a block.

use std::io;

use super::default;
use crate::codec::mixed::{Lane, Lanes};
use crate::codec::predict::model_memory;
use crate::codec::records;
use crate::codec::registry::{MIXED_BEST, PREDICT, RECORDS};
use crate::codec::{Chain, Encoded, Engine, Shared};

/// About as far back as the model remembers, and small enough for two threads to stay under 1 GB.
pub const BLOCK_SIZE: usize = 28 << 20;

/// With more work than this to the byte, binary data has no records, and goes to `predict2`.
const RECORDS_PACE: f64 = 3.0;

pub fn working_memory(block_size: usize) -> usize {
    // The two codecs take turns. The first one's result waits, and the lanes may be a copy.
    default::working_memory(block_size).max(model_memory(block_size) + block_size) + block_size
}

pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    let lanes = Lanes::of(input);
    let mut encode = |lane, bytes: &[u8]| encode_lane(engine, lane, bytes, tables);
    match lanes.only() {
        Some(lane) => encode(lane, input),
        None => default::by_lane(&MIXED_BEST, &lanes, input, encode),
    }
}

/// The smaller of what a model and the default level make.
fn encode_lane(
    engine: &mut Engine,
    lane: Lane,
    input: &[u8],
    tables: Shared,
) -> io::Result<Encoded> {
    // An engine of its own, so that its buffers are freed before the model takes its tables.
    let usual = default::choose(&mut Engine::default(), lane, input, tables)?;
    let mut predict = || engine.encode(&Chain::of(&PREDICT), input, tables);
    let records = || {
        let bytes = records::encode_at_pace(input, RECORDS_PACE)?;
        Some(Encoded::new(Chain::of(&RECORDS), input.len(), bytes))
    };
    let modelled = match lane {
        Lane::Text | Lane::Noise => predict()?,
        Lane::Binary => match records() {
            Some(records) if is_mostly_text(input) => default::smaller(records, predict()?),
            Some(records) => records,
            None => predict()?,
        },
    };
    if modelled.bytes.len() < usual.bytes.len() {
        return Ok(modelled);
    }
    default::checked(&mut Engine::default(), usual, input, tables)
}

/// As are lines that end in NUL, or that each have a short binary head.
fn is_mostly_text(input: &[u8]) -> bool {
    input.iter().filter(|byte| matches!(byte, b' '..=b'~')).count() > input.len() / 4 * 3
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
        assert_eq!(best.chain.to_string(), "predict2");
    }
}
