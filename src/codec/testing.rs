//! What the tests of every codec share.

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
