//! Every valid file comes back, from the library and from the spec.

use std::io::{self, Read, Write};

use fastrand::Rng;

use super::super::code::{Kind, Opening};
use super::super::fields::{Extent, Fields, Outset, SPAN_TOKENS, WAITING_TOKENS};
use super::super::model::Model;
use super::zlib::Zlib;
use super::{Rebuild, log, odd, rebuild, round_trip, round_trip_twice, spec, take_apart};
use crate::codec::range::Encoder;
use crate::format::wire::Put;

/// A log, with noise or a run in it now and then.
fn mixed(rng: &mut Rng, most: usize) -> Vec<u8> {
    let mut text = log(rng.u64(..), rng.usize(..most) >> rng.u32(..3));
    let (at, len) = (rng.usize(..=text.len()), rng.usize(..most / 4));
    match rng.usize(..4) {
        0 => drop(text.splice(at..at, (0..len).map(|_| rng.u8(..)))),
        1 => drop(text.splice(at..at, (0..len).map(|_| rng.u8(..2)))),
        _ => {}
    }
    text
}

#[test]
fn every_level_strategy_and_flush_of_zlib_comes_back() {
    let mut rng = Rng::with_seed(1);
    for level in 0..=9 {
        for strategy in 0..=4 {
            for flush in [0, 1, 2, 3, 5] {
                let (window, memory, step) = (rng.i32(9..=15), rng.i32(1..=9), 10 << rng.u32(..11));
                let text = mixed(&mut rng, 12_000);
                round_trip_twice(
                    &Zlib { level, window, memory, strategy, flush, step }.gzip(&text),
                    &text,
                );
            }
        }
    }
}

#[test]
fn every_window_and_memory_level_of_zlib_comes_back() {
    let mut rng = Rng::with_seed(2);
    for window in 9..=15 {
        for memory in 1..=9 {
            let text = mixed(&mut rng, 6 << window);
            round_trip_twice(
                &Zlib { window, memory, ..Zlib::level(rng.i32(1..=9)) }.gzip(&text),
                &text,
            );
        }
    }
}

#[test]
fn the_streams_of_a_compressor_with_no_model_come_back() {
    let text = log(3, 100_000);
    for level in 0..=9 {
        let mut encoder =
            flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(level));
        encoder.write_all(&text).unwrap();
        round_trip_twice(&encoder.finish().unwrap(), &text);
    }
}

#[test]
fn the_shortest_texts_come_back() {
    for len in 0..20 {
        for text in [vec![b'a'; len], log(4, len)] {
            for level in [0, 1, 6] {
                round_trip_twice(&Zlib::level(level).gzip(&text), &text);
            }
        }
    }
}

#[test]
fn odd_members_come_back_alone_and_joined() {
    for seed in 0..200 {
        let (mut rng, strict) = (Rng::with_seed(seed), seed % 2 == 0);
        let (mut gzip, mut text) = (Vec::new(), Vec::new());
        for _ in 0..rng.usize(1..4) {
            let (member, part) = odd::member(&mut rng, if seed < 10 { 5000 } else { 200 }, strict);
            gzip.extend(member);
            text.extend(part);
        }
        if strict {
            let mut inflated = Vec::new();
            flate2::read::MultiGzDecoder::new(&gzip[..]).read_to_end(&mut inflated).unwrap();
            assert!(inflated == text);
        }
        round_trip_twice(&gzip, &text);
    }
}

#[test]
fn a_block_whose_code_comes_before_its_end_comes_back() {
    let blocks = [(Kind::Dynamic, WAITING_TOKENS as usize + 100), (Kind::Fixed, SPAN_TOKENS)];
    let (gzip, text) = odd::member_of(&mut Rng::with_seed(0), &blocks, true);
    round_trip_twice(&gzip, &text);
}

#[test]
fn a_long_text_and_a_block_of_megabytes_come_back() {
    // Long enough for the chains to bring their stamps down.
    let text = [log(5, 200_000), log(6, 900).repeat(20_000), log(7, 200_000)].concat();
    assert!(round_trip(&Zlib::level(6).gzip(&text), &text).len() < 60);
}

#[test]
fn rows_of_empty_blocks_and_members_come_back() {
    let text = log(8, 3000);
    round_trip_twice(&Zlib { flush: 2, step: 1, ..Zlib::level(6) }.gzip(&text), &text);
    let (full, empty) =
        (Zlib { memory: 1, ..Zlib::level(6) }.gzip(&text), Zlib::level(6).gzip(b""));
    round_trip_twice(&[&full[..], &empty.repeat(100), &full, &empty].concat(), &text.repeat(2));
}

#[test]
fn any_model_predicts_what_the_spec_says() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let text = mixed(&mut rng, if seed < 20 { 50_000 } else { 6000 });
        let mut scaled =
            |least: usize, most: usize| (rng.usize(..=most) >> rng.u32(..6)).max(least);
        let [nice, lazy, good] = [(); 3].map(|()| scaled(3, 258));
        let [far, reach] = [(); 2].map(|()| scaled(1, 32_768));
        let (depth, shortest, far_length) = (scaled(0, 200), scaled(3, 12), scaled(0, 12));
        let [hash, rule] = [(); 2].map(|()| rng.usize(..4));
        let (bits, shy) = (rng.usize(8..=17), rng.usize(..2));
        let numbers =
            [hash, bits, rule, depth, nice, lazy, good, shortest, 0, far_length, far, reach, shy];
        let recipe = flawless(Model::from_numbers(numbers).unwrap(), text.len() as u64);
        let gzip = rebuild(&text, &recipe).unwrap();
        assert!(spec::recipe::rebuild(&text, &recipe) == gzip, "{numbers:?}");
        round_trip_twice(&gzip, &text);
    }
}

/// The recipe of one block with fixed codes, whose tokens are all as `model` predicts.
fn flawless(model: Model, len: u64) -> Vec<u8> {
    let (mut fields, mut frame) = (Fields::default(), Encoder::new(Vec::new()));
    fields.opening(&mut frame, Opening { last: true, kind: Kind::Fixed }).unwrap();
    let outset = Outset { position: 0, tokens: 0, text_len: Some(len) };
    fields.extent(&mut frame, outset, Extent::To(len)).unwrap();
    if len > 0 {
        fields.fresh.code(&mut frame, false);
        fields.model(&mut frame, Model::default(), Some(model)).unwrap();
        fields.first_miss(&mut frame, None);
        fields.spellings(&mut frame, &mut []);
    }
    fields.closes.code(&mut frame, true);
    fields.padding(&mut frame, 0);
    let mut recipe = vec![0; 7];
    recipe.put_string(&frame.finish());
    recipe
}

/// Gives a few bytes at a time, and is interrupted now and then.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.usize(..9) {
            0 => Err(io::ErrorKind::Interrupted.into()),
            most => self.0.by_ref().take(most as u64).read(buffer),
        }
    }
}

#[test]
fn short_reads_change_nothing() {
    fn sendable<T: Send>(value: T) -> T {
        value
    }
    let text = log(9, 200_000);
    let gzip = Zlib::level(6).gzip(&text);
    let trickle = |bytes| Trickle(bytes, Rng::with_seed(9));
    let (_, recipe) = take_apart(trickle(&gzip)).unwrap();
    assert_eq!(recipe, round_trip(&gzip, &text));
    let mut rebuild = sendable(Rebuild::new(trickle(&text), text.len() as u64, trickle(&recipe)));
    for expected in gzip.chunks(7) {
        let mut bytes = vec![0; expected.len()];
        rebuild.read_exact(&mut bytes).unwrap();
        assert_eq!(bytes, expected);
    }
    assert_eq!(rebuild.read(&mut [0]).unwrap(), 0);
}
