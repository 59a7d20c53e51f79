//! What the tests of every codec share.

use fastrand::Rng;
use proptest::prelude::{Strategy, any, prop_oneof};
use proptest::test_runner::{Config, RngSeed};

use super::{Chain, Engine, Shared};

/// Settings for a property test that is the same on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0x57A2),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn bytes_or_near_repeats() -> impl Strategy<Value = Vec<u8>> {
    let near_repeats = "(a{1,40}|(abc){1,20}|0123456789[a-c]{2}|.){0,200}";
    prop_oneof![any::<Vec<u8>>(), near_repeats.prop_map(String::into_bytes)]
}

/// Encodes `input` as a bare stream, asserts that it decodes to the same, and returns the stream.
#[track_caller]
pub fn round_trip(chain: &str, input: &[u8], tables: Shared) -> Vec<u8> {
    let chain: Chain = chain.parse().unwrap();
    let encoded = Engine::default().encode(&chain, input, tables).unwrap();
    for lengths in [None, Some(&encoded.lengths[..])] {
        let mut decoded = Vec::new();
        Engine::default().decode(&chain, &encoded.bytes, lengths, tables, &mut decoded).unwrap();
        assert!(decoded == input, "{chain} changed \"{}\"", input.escape_ascii());
    }
    encoded.bytes
}

/// Records of varying length: a counter, a clock, its copy, an offset, a name and two random bytes.
pub fn events(seed: u64, count: u32) -> Vec<u8> {
    let (mut rng, mut out, mut clock) = (Rng::with_seed(seed), Vec::new(), 1u64 << 50);
    for number in 0..count {
        clock += 5000 + rng.u64(..200);
        let offset = out.len() as u64;
        out.extend(b"EVNT\0\0\x01\0\0\0\0\0");
        out.extend([number.into(), clock, 0x7777, clock, offset].map(u64::to_le_bytes).concat());
        out.extend(
            ["the valve was opened\0", "the pump has come to a stop\0"][rng.usize(..2)].bytes(),
        );
        out.extend([rng.u8(..), rng.u8(..)]);
    }
    out
}
