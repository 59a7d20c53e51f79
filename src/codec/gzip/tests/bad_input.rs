//! Damaged files are refused, and damaged recipes are errors.

use std::io::{self, ErrorKind, Read};

use fastrand::Rng;

use super::zlib::Zlib;
use super::{Rebuild, Refusal, log, odd, rebuild, round_trip, spec, split, take_apart};
use crate::format::wire::Malformed;

fn sample(rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    if rng.bool() {
        return odd::member(rng, 60, false);
    }
    let text = log(rng.u64(..), rng.usize(..2000));
    let zlib = Zlib { memory: 1, flush: rng.i32(0..4), step: 700, ..Zlib::level(rng.i32(0..=9)) };
    (zlib.gzip(&text), text)
}

fn mutated(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let (mut bytes, at) = (bytes.to_vec(), rng.usize(..bytes.len()));
    match rng.usize(..6) {
        0 => bytes.insert(at, rng.u8(..)),
        1 => drop(bytes.remove(at)),
        2 => rng.fill(&mut bytes[at..]),
        _ => bytes[at] ^= 1 << rng.u32(..8),
    }
    bytes
}

#[track_caller]
fn assert_malformed<T>(result: io::Result<T>) {
    let error = result.err().expect("an error");
    assert_eq!(error.kind(), ErrorKind::InvalidData);
    assert!(error.get_ref().unwrap().is::<Malformed>());
}

#[test]
fn a_mutated_file_is_refused_or_comes_back() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..100 {
        let (gzip, _) = sample(&mut rng);
        for _ in 0..30 {
            let gzip = mutated(&mut rng, &gzip);
            match take_apart(&gzip[..]) {
                Ok((text, recipe)) => assert!(rebuild(&text, &recipe).unwrap() == gzip),
                Err(refusal) => assert!(matches!(refusal, Refusal::Unsuitable(_))),
            }
        }
    }
}

#[test]
fn a_cut_padded_or_miscounted_file_is_unsuitable() {
    let gzip = Zlib::level(6).gzip(&log(2, 600));
    let cut = (0..gzip.len()).map(|len| gzip[..len].to_vec());
    let padded = [&[0][..], &[0; 512], b"\n", &gzip[..12]].map(|tail| [&gzip, tail].concat());
    let miscounted = (1..=8).map(|back| {
        let mut gzip = gzip.clone();
        *gzip.iter_mut().nth_back(back - 1).unwrap() ^= 1;
        gzip
    });
    for bad in cut.chain(padded).chain(miscounted) {
        assert!(matches!(take_apart(&bad[..]), Err(Refusal::Unsuitable(_))));
    }
}

#[test]
fn a_mutated_recipe_or_text_is_an_error_or_gives_a_file_of_that_text() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..100 {
        let (gzip, text) = sample(&mut rng);
        let recipe = round_trip(&gzip, &text);
        for round in 0..30 {
            let (text, recipe) = match round {
                ..25 => (text.clone(), mutated(&mut rng, &recipe)),
                _ => (mutated(&mut rng, &[&text[..], b"."].concat()), recipe.clone()),
            };
            match rebuild(&text, &recipe) {
                Ok(gzip) => {
                    assert!(take_apart(&gzip[..]).unwrap().0 == text);
                    assert!(spec::recipe::rebuild(&text, &recipe) == gzip);
                }
                error => assert_malformed(error),
            }
        }
    }
}

#[test]
fn the_text_and_the_recipe_must_be_used_up() {
    let text = log(4, 5000);
    let recipe = round_trip(&Zlib { memory: 1, ..Zlib::level(6) }.gzip(&text), &text);
    (0..recipe.len()).for_each(|len| assert_malformed(rebuild(&text, &recipe[..len])));
    assert_malformed(rebuild(&text, &[&recipe[..], &[0]].concat()));
    for given in [&text[..4999], &[&text[..], b"."].concat()] {
        let mut rebuild = Rebuild::new(given, 5000, &recipe[..]);
        assert_malformed(rebuild.read_to_end(&mut Vec::new()));
        assert_malformed(rebuild.read(&mut [0]));
    }
    assert_malformed(Rebuild::new(&text[..], u64::MAX, &recipe[..]).read_to_end(&mut Vec::new()));
}

struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(ErrorKind::TimedOut.into())
    }
}

#[test]
fn the_errors_of_readers_and_writers_pass_through() {
    let text = log(5, 300_000);
    let gzip = Zlib::level(6).gzip(&text);
    let (recipe, len) = (round_trip(&gzip, &text), text.len() as u64);
    let kind = |result| match result {
        Err(Refusal::Io(error)) => error.kind(),
        other => panic!("{other:?}"),
    };
    assert_eq!(kind(take_apart(gzip[..100].chain(Broken)).map(drop)), ErrorKind::TimedOut);
    assert_eq!(kind(split(&gzip[..], &mut |_| Ok(()), &mut &mut [0; 8][..])), ErrorKind::WriteZero);
    let mut calls = 0;
    let mut full = |_: &[u8]| {
        calls += 1;
        Err(ErrorKind::FileTooLarge.into())
    };
    assert_eq!(kind(split(&gzip[..], &mut full, &mut io::sink())), ErrorKind::FileTooLarge);
    assert_eq!(calls, 1);

    let error = |rebuild: &mut dyn Read| rebuild.read_to_end(&mut Vec::new()).unwrap_err().kind();
    assert_eq!(
        error(&mut Rebuild::new(text[..100_000].chain(Broken), len, &recipe[..])),
        ErrorKind::TimedOut
    );
    assert_eq!(
        error(&mut Rebuild::new(&text[..], len, recipe[..9].chain(Broken))),
        ErrorKind::TimedOut
    );
}
