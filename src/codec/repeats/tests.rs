//! The codec from outside: bytes in, bytes out.

use fastrand::Rng;
use proptest::prelude::*;

use super::{Repeats, encode_at_pace};
use crate::codec::Coder;
use crate::codec::columns::samples::noise;
use crate::codec::testing::{bytes_or_near_repeats, events, round_trip, seeded};

fn size(input: &[u8]) -> usize {
    round_trip("repeats", input, None).len()
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn any_bytes_come_back_exactly(input in bytes_or_near_repeats()) {
        size(&input);
    }
}

#[test]
fn records_take_far_less_than_under_zstd() {
    let input = events(1, 3000);
    let zstd = round_trip("zstd:9", &input, None).len();
    assert!(size(&input) * 10 < zstd * 8, "{} against {zstd}", size(&input));
}

#[test]
fn long_and_overlapping_copies_come_back() {
    let block = noise(1, 70_000);
    let input = [&block[..], &vec![7; 300_000], &block, &b"abc".repeat(50_000), &block].concat();
    assert!(size(&input) < block.len() * 21 / 20);
}

#[test]
fn it_gives_up_on_data_without_records() {
    assert!(encode_at_pace(&noise(1, 300_000), 0.25).is_none());
    assert!(encode_at_pace(&events(1, 20_000), 0.25).is_some());
}

#[test]
fn damage_never_panics_or_overruns() {
    let (input, mut rng) = (events(1, 100), Rng::with_seed(2));
    let stream = round_trip("repeats", &input, None);
    for len in 0..stream.len() {
        let (mut damaged, mut out) = (stream.clone(), Vec::new());
        damaged[len] ^= 1 << rng.u8(..8);
        let _ = Repeats.decode(&damaged, None, input.len(), &mut out);
        assert!(out.len() <= input.len());
    }
    assert!(Repeats.decode(&stream, None, input.len() - 1, &mut Vec::new()).is_err());
    assert!(
        Repeats.decode(&stream[..stream.len() / 2], None, input.len(), &mut Vec::new()).is_err()
    );
}
