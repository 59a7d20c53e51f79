//! Binary logs, UTF-16, and blocks that hold several sorts of data.

use std::fs;

use fastrand::Rng;

use super::{assert_uses, project};
use crate::codecs::{self, MIXED, MIXED_BEST, RECORDS, REPEATS};
use crate::samples;
use crate::workspace::Workspace;

fn original(name: &str) -> Vec<u8> {
    fs::read(project("fixtures/v2/originals").join(name)).unwrap()
}

#[track_caller]
fn assert_reads(content: &[u8]) {
    let space = Workspace::new();
    space.write("content", content);
    for (name, codec) in [("repeats", REPEATS), ("records", RECORDS)] {
        let stream = space.filter(&format!("codec encode {name}"), "content");
        assert!(codecs::decode(codec, &stream, &[], content.len()) == content, "{name}");
    }
}

#[test]
fn records_text_and_noise_under_the_binary_codecs() {
    let (rng, events) = (&mut Rng::with_seed(1), original("events.bin"));
    for len in [0, 1, 2, 9, 300, events.len()] {
        assert_reads(&events[..len]);
    }
    assert_reads(&[samples::log(rng, 60).into_bytes(), samples::noise(rng, 3000)].concat());
}

#[test]
fn records_past_the_end_of_the_ring() {
    let events = original("events.bin");
    assert_reads(&[&events[..9000], &vec![0; (4 << 20) - 14_000], &events].concat());
}

#[test]
fn the_upper_levels_sort_a_block() {
    let space = Workspace::new();
    space.write("tree/sorts", original("sorts.bin"));
    assert_uses(&space.pack(""), MIXED, false);
    assert_uses(&space.pack("--best"), MIXED_BEST, false);
}
