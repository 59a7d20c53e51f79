//! The codec from outside: bytes in, bytes out.

use fastrand::Rng;
use proptest::prelude::*;

use super::{Records, encode_at_pace};
use crate::codec::Coder;
use crate::codec::columns::samples::noise;
use crate::codec::testing::{bytes_or_near_repeats, events, round_trip, seeded};

fn size(input: &[u8]) -> usize {
    round_trip("records", input, None).len()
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
    let zstd = round_trip("zstd:19", &input, None).len();
    assert!(size(&input) * 10 < zstd * 8, "{} against {zstd}", size(&input));
}

#[test]
fn records_come_back_after_the_ring_has_filled() {
    let input = [events(1, 300), vec![0; (4 << 20) - 30_000], events(2, 300), events(1, 300)];
    size(&input.concat());
}

#[test]
fn it_gives_up_on_data_without_records() {
    let letters: Vec<u8> = noise(1, 300_000).iter().map(|byte| b'a' + byte % 26).collect();
    assert!(encode_at_pace(&letters, 3.0).is_none());
    assert!(encode_at_pace(&events(1, 20_000), 3.0).is_some());
}

#[test]
fn damage_never_panics_or_overruns() {
    let (input, mut rng) = (events(1, 100), Rng::with_seed(2));
    let stream = round_trip("records", &input, None);
    for len in 0..stream.len() {
        let (mut damaged, mut out) = (stream.clone(), Vec::new());
        damaged[len] ^= 1 << rng.u8(..8);
        let _ = Records.decode(&damaged, None, input.len(), &mut out);
        assert!(out.len() <= input.len());
    }
    assert!(Records.decode(&stream, None, input.len() - 1, &mut Vec::new()).is_err());
    assert!(
        Records.decode(&stream[..stream.len() / 2], None, input.len(), &mut Vec::new()).is_err()
    );
}
