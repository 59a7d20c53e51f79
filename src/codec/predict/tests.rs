//! The codec from outside: bytes in, bytes out.

use std::sync::Arc;

use fastrand::Rng;
use proptest::prelude::*;

use super::{Edition, Predict, stream};
use crate::codec::columns::samples::{ODDITIES, log, odd_log, with_crlf};
use crate::codec::math::kernel::Plain;
use crate::codec::testing::{round_trip, seeded};
use crate::codec::{Coder, Tables};
use crate::format::limits;
use crate::format::wire::{Cursor, Malformed, Parsed, Put};

/// Takes `input` through both editions, and gives its size in the second.
fn size(input: &[u8]) -> usize {
    round_trip("predict", input, None);
    round_trip("predict2", input, None).len()
}

fn random(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(7).fill(&mut bytes);
    bytes
}

fn decode(stream: &[u8], limit: usize) -> Parsed<Vec<u8>> {
    let mut out = Vec::new();
    let result = Predict::<2>.decode(stream, None, limit, &mut out);
    assert!(out.len() <= limit);
    result.map(|()| out)
}

/// A thousand lines, each made from its number and two random ones below a million.
fn rows(mut line: impl FnMut(u64, u64, u64) -> String) -> Vec<u8> {
    let mut rng = Rng::with_seed(3);
    (0..1000)
        .flat_map(|i| line(i, rng.u64(..1_000_000), rng.u64(..1_000_000)).into_bytes())
        .collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn odd_logs_come_back_exactly(seed: u64, lines in 0..200usize) {
        size(&odd_log(seed, lines));
    }

    #[test]
    fn any_bytes_come_back_exactly(input: Vec<u8>) {
        size(&input);
    }

    #[test]
    fn near_numbers_come_back_exactly(
        input in "([-.,: \r\nxaF]|0x|[0-9]{1,3}|[0-9]{11,40}|[0-9]{2}:[0-9]{2}:[0-9]{2}){0,400}"
    ) {
        size(input.as_bytes());
    }
}

#[test]
fn every_oddity_comes_back_beside_every_other() {
    let mut input = Vec::new();
    for first in ODDITIES {
        for second in ODDITIES {
            input.extend(
                [&b""[..], b"-", b"."].map(|gap| [first, gap, second, b"\n"].concat()).concat(),
            );
        }
    }
    size(&input);
}

#[test]
fn every_byte_comes_back_in_a_long_run() {
    size(&(0..=255).flat_map(|byte| [byte; 300]).collect::<Vec<u8>>());
}

#[test]
fn tokens_come_back_after_the_tables_have_filled() {
    // Two tokens to three bytes is more than the ring, the slots or the counts can hold.
    let mut rng = Rng::with_seed(5);
    let triple = |_| [rng.alphabetic() as u8, rng.digit(10) as u8, rng.digit(10) as u8];
    size(&(0..21_000).flat_map(triple).collect::<Vec<u8>>());
}

#[test]
fn vector_and_plain_kernels_write_the_same_bytes() {
    let input = [odd_log(1, 600), log(2, 600)].concat();
    let (mut plain, mut decoded) = (Vec::new(), Vec::new());
    stream::encode(Plain, Edition::Second, &input, &[], &mut plain).unwrap();
    assert!(plain == round_trip("predict2", &input, None));
    stream::decode(Plain, Edition::Second, &plain, &[], input.len(), &mut decoded).unwrap();
    assert!(decoded == input);
}

#[test]
fn crlf_costs_under_three_percent_more() {
    let log = log(1, 1500);
    assert!(size(&with_crlf(&log)) * 100 < size(&log) * 103);
}

#[test]
fn copies_sums_and_counters_cost_little() {
    let alone = size(&rows(|_, a, b| format!("{a},{b}\n")));
    let derived = size(&rows(|i, a, b| format!("{a},{b},{},{a},{}\n", a + b, 977 * i)));
    assert!(derived * 100 < alone * 105, "{derived} against {alone}");
}

#[test]
fn a_clock_costs_about_the_entropy_of_its_steps() {
    let mut now = 0;
    let input = rows(|_, a, _| {
        now += 900 + a % 256;
        format!("00:{:02}:{:02}.{:03} tick\n", now / 60_000, now / 1000 % 60, now % 1000)
    });
    assert!(size(&input) < 1250, "{} bytes for 1000 steps of eight bits", size(&input));
}

#[test]
fn long_floats_cost_what_they_were_made_from() {
    let fractions = rows(|_, a, b| format!("{}\n", (a % 200) as f64 / (200 + b % 50) as f64));
    assert!(size(&fractions) < 4200, "{} bytes for 1000 fractions", size(&fractions));
    let singles = rows(|_, a, _| format!("{}\n", f64::from(1.0 + a as f32 / 1e6)));
    assert!(size(&singles) < 4500, "{} bytes for 1000 floats of 32 bits", size(&singles));
}

#[test]
fn a_comma_in_a_clock_costs_no_more_than_a_point() {
    let [point, comma] = ['.', ','].map(|mark| {
        let mut now = 0;
        size(&rows(|_, a, _| {
            now += a % 512;
            format!("00:{:02}:{:02}{mark}{:03} tick\n", now / 60_000, now / 1000 % 60, now % 1000)
        }))
    });
    assert!(comma * 100 < point * 102, "{comma} against {point}");
}

#[test]
fn a_number_that_grows_with_another_costs_little() {
    let alone = size(&rows(|_, a, _| format!("{a} bytes\n")));
    let scaled = size(&rows(|_, a, _| format!("{a} bytes in {} ms\n", a * 37 / 100)));
    assert!(scaled * 100 < alone * 140, "{scaled} against {alone}");
}

#[test]
fn a_primer_of_like_text_shrinks_a_small_log() {
    let (input, tables) = (log(1, 10), Arc::new(Tables::from_primer(log(2, 300))));
    assert!(round_trip("predict2", &input, Some(&tables)).len() * 3 < size(&input) * 2);
}

#[test]
fn noise_goes_round_the_model_and_spoils_nothing() {
    let (text, noise) = (log(1, 400), random(50_000));
    assert!(size(&noise) < noise.len() + 40);
    let (before, after) = text.split_at(text.len() / 2);
    let mixed = [&noise[..20_000], before, &noise[20_000..], after].concat();
    assert!(size(&mixed) < (size(&text) + noise.len()) * 105 / 100);
}

#[test]
fn a_stream_must_fit_its_limit_and_its_scale() {
    let mut stream = round_trip("predict2", b"ten bytes\n", None);
    assert_eq!(decode(&stream, 9), Err(Malformed::TOO_LONG));
    for scale in [0, 15, 17, 255] {
        stream[1] = scale;
        assert!(decode(&stream, 10).is_err());
    }
}

#[test]
fn a_false_length_ends_with_the_input() {
    let text = log(1, 20);
    let honest = round_trip("predict2", &text, None);
    let mut rest = Cursor::new(&honest);
    rest.varint().unwrap();
    let mut stream = Vec::new();
    stream.put_varint(limits::BLOCK as u64);
    stream.extend_from_slice(rest.rest());

    let mut out = Vec::new();
    assert!(Predict::<2>.decode(&stream, None, limits::BLOCK, &mut out).is_err());
    assert!(out.starts_with(&text) && out.len() < 2 * text.len());
}

#[test]
fn nonsense_under_any_thresholds_is_an_error() {
    let tables = Arc::new(Tables::from_primer(odd_log(6, 20)));
    let mut rng = Rng::with_seed(13);
    for _ in 0..200 {
        let mut stream = Vec::new();
        stream.put_varint(limits::BLOCK as u64);
        let [glance, vote, symbol] = [(); 3].map(|()| [0, 255, rng.u8(..)][rng.usize(..3)]);
        stream.extend([16, glance, vote, symbol, 0]);
        stream.extend((0..300).map(|_| rng.u8(..)));
        assert!(
            Predict::<2>.decode(&stream, Some(&tables), limits::BLOCK, &mut Vec::new()).is_err()
        );
    }
}

#[test]
fn damage_never_panics_or_overruns() {
    let input = [random(2048), odd_log(4, 40)].concat();
    let stream = round_trip("predict2", &input, None);
    let mut rng = Rng::with_seed(11);
    let mut refused = 0;
    for _ in 0..300 {
        let mut damaged = stream.clone();
        // The noise in the middle is stored as it is, so damage there is left to the block's CRC.
        let at = if rng.u8(..4) == 0 { rng.usize(..12) } else { rng.usize(2060..stream.len()) };
        match rng.u8(..4) {
            0 => damaged.truncate(at),
            1 => damaged.insert(at, rng.u8(..)),
            _ => damaged[at] ^= 1 << rng.u8(..8),
        }
        refused += usize::from(decode(&damaged, input.len()).is_err());
    }
    assert!(refused > 270, "only {refused} of 300 were refused");
}
