//! What the default level does with a block: `columns` for text, `repeats` for binary logs, and zstd
//! for the rest.

use std::io;

use crate::codec::columns::binary_len;
use crate::codec::mixed::{Lane, Lanes};
use crate::codec::registry::{COLUMNS, Codec, MIXED, REPEATS, ZSTD};
use crate::codec::repeats;
use crate::codec::{Chain, Encoded, Engine, Shared};

/// Half of this costs 2% in size. Twice as much saves 1.6%, and doubles the time to read a member.
pub const BLOCK_SIZE: usize = 16 << 20;

/// About as quick as `gzip -6`.
const ZSTD_EFFORT: u8 = 9;
/// Passes over incompressible data at the speed of memory, and still finds whole copies in it.
const QUICK_EFFORT: u8 = 1;
/// The trial takes this many stretches of this size from all over the block.
const TRIAL_STRETCHES: usize = 8;
const TRIAL_STRETCH: usize = 16 << 10;
/// Binary data that the trial leaves at more than this share of its size is compressed already.
const INCOMPRESSIBLE: f64 = 0.98;
/// zstd at full effort on a whole block seldom gets under this share of what the trial predicts.
/// `columns` on logs nearly always does, and then zstd is not run.
const ZSTD_BEST_CASE: f64 = 0.55;
const ZSTD_BEST_CASE_IF_BINARY: f64 = 0.8;
/// On a small block zstd is run in any case: it may well win, above all with a primer.
const SMALL_BLOCK: usize = 256 << 10;
/// With more steps than this to the byte, `repeats` would take over twice the time of `gzip -6`.
const REPEATS_PACE: f64 = 0.25;

/// The limits of `columns` bound its tables whatever the block size. The rest is the encoded block
/// and the copy that the self-check decodes.
pub fn working_memory(block_size: usize) -> usize {
    (8 * block_size).min(112 << 20) + 2 * block_size
}

pub fn encode(engine: &mut Engine, input: &[u8], tables: Shared) -> io::Result<Encoded> {
    let lanes = Lanes::of(input);
    let mut encode = |lane, bytes: &[u8]| {
        let chosen = choose(engine, lane, bytes, tables)?;
        checked(engine, chosen, bytes, tables)
    };
    match lanes.only() {
        Some(lane) => encode(lane, input),
        None => by_lane(&MIXED, &lanes, input, encode),
    }
}

/// Encodes each of the lanes of `input`, once it is certain that they give it back.
pub fn by_lane(
    codec: &'static Codec,
    lanes: &Lanes,
    input: &[u8],
    mut encode: impl FnMut(Lane, &[u8]) -> io::Result<Encoded>,
) -> io::Result<Encoded> {
    if lanes.restore(input) {
        return lanes.encode(codec, encode);
    }
    Ok(Encoded { fell_back: true, ..encode(Lane::Noise, input)? })
}

/// The smallest encoding that a trial finds. It still has to be [`checked`].
pub fn choose(
    engine: &mut Engine,
    lane: Lane,
    input: &[u8],
    tables: Shared,
) -> io::Result<Encoded> {
    let share = trial(engine, input)?;
    let ours = match lane {
        Lane::Text if binary_len(input) < input.len() => {
            Some(engine.encode(&Chain::of(&COLUMNS), input, tables)?)
        }
        _ if share > INCOMPRESSIBLE => return zstd(engine, input, tables, QUICK_EFFORT),
        Lane::Noise => None,
        Lane::Text | Lane::Binary => repeats::encode_at_pace(input, REPEATS_PACE)
            .map(|bytes| Encoded::new(Chain::of(&REPEATS), input.len(), bytes)),
    };
    let Some(ours) = ours else { return zstd(engine, input, tables, ZSTD_EFFORT) };
    let best_case = if lane == Lane::Text { ZSTD_BEST_CASE } else { ZSTD_BEST_CASE_IF_BINARY };
    if input.len() > SMALL_BLOCK
        && ours.bytes.len() as f64 <= best_case * share * input.len() as f64
    {
        return Ok(ours);
    }
    Ok(smaller(zstd(engine, input, tables, ZSTD_EFFORT)?, ours))
}

/// The first, unless the second is smaller.
pub fn smaller(first: Encoded, second: Encoded) -> Encoded {
    std::cmp::min_by_key(first, second, |encoded| encoded.bytes.len())
}

fn zstd(engine: &mut Engine, input: &[u8], tables: Shared, effort: u8) -> io::Result<Encoded> {
    engine.encode(&Chain::with_effort(&ZSTD, effort), input, tables)
}

/// The share of its size that a sample of `input` keeps under quick zstd.
fn trial(engine: &mut Engine, input: &[u8]) -> io::Result<f64> {
    let stretches = input.chunks(TRIAL_STRETCH.max(input.len().div_ceil(TRIAL_STRETCHES)));
    let sample: Vec<_> =
        stretches.map(|stretch| &stretch[..TRIAL_STRETCH.min(stretch.len())]).collect();
    let sample = sample.concat();
    Ok(zstd(engine, &sample, None, QUICK_EFFORT)?.bytes.len() as f64 / sample.len().max(1) as f64)
}

/// People delete the originals, so a block of ours is only trusted once it has been decoded.
pub fn checked(
    engine: &mut Engine,
    encoded: Encoded,
    input: &[u8],
    tables: Shared,
) -> io::Result<Encoded> {
    if encoded.chain.ids() == [ZSTD.id] || engine.round_trips(&encoded, input, tables) {
        Ok(encoded)
    } else {
        Ok(Encoded { fell_back: true, ..zstd(engine, input, tables, ZSTD_EFFORT)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::columns::samples::{log, noise};
    use crate::codec::testing::events;

    #[track_caller]
    fn chosen(input: &[u8]) -> Encoded {
        let mut engine = Engine::default();
        let encoded = encode(&mut engine, input, None).unwrap();
        assert!(!encoded.fell_back && engine.round_trips(&encoded, input, None));
        encoded
    }

    #[test]
    fn each_kind_of_block_gets_the_codec_that_suits_it() {
        let words: Vec<u8> = noise(1, 400_000)
            .iter()
            .map(|byte| b"etaoin shrdlu  \n"[usize::from(byte % 16)])
            .collect();
        for (input, chain) in [
            (log(1, 5000), "columns2"),
            (words, "zstd:9"),
            (events(1, 20_000), "repeats"),
            (noise(1, 300_000), "zstd:1"),
        ] {
            assert_eq!(chosen(&input).chain.to_string(), chain);
        }
    }

    #[test]
    fn compressed_files_among_logs_cost_little_more_than_their_size() {
        let (log, noise) = (log(1, 5000), noise(1, 600_000));
        let mixed = chosen(&[&log[..], &noise].concat());
        assert_eq!(mixed.chain.to_string(), "mixed");
        assert!(mixed.bytes.len() < chosen(&log).bytes.len() + noise.len() + noise.len() / 100);
    }

    #[test]
    fn a_block_that_fails_its_self_check_falls_back_to_zstd() {
        let (mut engine, input) = (Engine::default(), log(1, 100));
        let mut wrong = engine.encode(&Chain::of(&COLUMNS), &input, None).unwrap();
        *wrong.bytes.last_mut().unwrap() ^= 0x80;
        let encoded = checked(&mut engine, wrong, &input, None).unwrap();
        assert!(encoded.fell_back && engine.round_trips(&encoded, &input, None));
        assert_eq!(encoded.chain.to_string(), "zstd:9");
    }
}
