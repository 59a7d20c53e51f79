//! What the tests of recipes share.

mod bad_input;
mod odd;
mod round_trips;
mod sizes;
mod zlib;

/// The second reader's decoder, which follows only the spec.
#[path = "../../../../tests/spec"]
mod spec {
    #[allow(dead_code)]
    mod input;
    mod range_coder;
    pub mod recipe;
}

use std::io::{self, Read, Write};

use fastrand::Rng;

use super::{Rebuild, Refusal, split};

/// Lines that are alike in the way of a log's, with a few long runs.
fn log(seed: u64, len: usize) -> Vec<u8> {
    const WORDS: [&str; 12] = [
        "accepted connection from",
        "closed",
        "GET /api/v2/items",
        "POST /api/v2/orders",
        "took",
        "retrying",
        "cache miss for key",
        "user",
        "worker",
        "flushed segment",
        "INFO",
        "WARN",
    ];
    let (mut rng, mut text, mut time) = (Rng::with_seed(seed), Vec::new(), 1_700_000_000_000u64);
    while text.len() < len {
        time += rng.u64(..900);
        write!(text, "{}.{:03}", time / 1000, time % 1000).unwrap();
        for _ in 0..rng.usize(1..6) {
            let (word, value) = (WORDS[rng.usize(..WORDS.len())], rng.u32(..) >> rng.u32(8..32));
            write!(text, " {word} {value:x}").unwrap();
        }
        if rng.usize(..100) == 0 {
            text.resize(text.len() + rng.usize(..700), b'=');
        }
        text.push(b'\n');
    }
    text.truncate(len);
    text
}

/// The text and the recipe.
fn take_apart(gzip: impl Read) -> Result<(Vec<u8>, Vec<u8>), Refusal> {
    let (mut text, mut recipe) = (Vec::new(), Vec::new());
    split(gzip, &mut |bytes| text.write_all(bytes), &mut recipe)?;
    Ok((text, recipe))
}

fn rebuild(text: &[u8], recipe: &[u8]) -> io::Result<Vec<u8>> {
    let mut gzip = Vec::new();
    Rebuild::new(text, text.len() as u64, recipe).read_to_end(&mut gzip).map(|_| gzip)
}

/// Checks that `gzip` comes back from the library, and gives its recipe.
#[track_caller]
fn round_trip(gzip: &[u8], text: &[u8]) -> Vec<u8> {
    let (found, recipe) = take_apart(gzip).unwrap();
    assert!(found == text, "the text differs");
    assert!(rebuild(text, &recipe).unwrap() == gzip, "the library gives another file");
    recipe
}

/// The same, from the second decoder too.
#[track_caller]
fn round_trip_twice(gzip: &[u8], text: &[u8]) -> Vec<u8> {
    let recipe = round_trip(gzip, text);
    assert!(spec::recipe::rebuild(text, &recipe) == gzip, "the spec gives another file");
    recipe
}
