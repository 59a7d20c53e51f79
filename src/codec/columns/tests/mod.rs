//! The codec from outside: bytes in, bytes out.

mod freedoms;
mod gains;

use std::fmt::Write;
use std::sync::Arc;

use fastrand::Rng;
use proptest::prelude::*;

use super::samples::{ODDITIES, log, noise, odd_log, with_crlf};
use super::sheet::{MAX_CELLS, MAX_COLUMNS, MAX_ENTRIES, MAX_SLOTS, MAX_TEXT};
use super::text::{Scale, TextCoder};
use super::{Columns, Edition, SHEET};
use crate::codec::testing::{round_trip, seeded};
use crate::codec::zstd::Zstd;
use crate::codec::{Coder, Tables};
use crate::format::wire::{Cursor, Malformed, Parsed};

const EDITIONS: [(Edition, &str); 2] = [(Edition::First, "columns"), (Edition::Second, "columns2")];

fn coder(edition: Edition) -> Box<dyn Coder> {
    match edition {
        Edition::First => Box::<Columns<1>>::default(),
        Edition::Second => Box::<Columns<2>>::default(),
    }
}

#[track_caller]
fn size(input: impl AsRef<[u8]>) -> usize {
    round_trip("columns2", input.as_ref(), None).len()
}

/// In the first edition and in the second.
#[track_caller]
fn sizes(input: impl AsRef<[u8]>) -> [usize; 2] {
    EDITIONS.map(|(_, name)| round_trip(name, input.as_ref(), None).len())
}

fn lines(count: usize, mut line: impl FnMut(usize) -> String) -> String {
    (0..count).map(|i| line(i) + "\n").collect()
}

/// A different word of letters for each number.
fn word(number: usize) -> String {
    number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'g')).collect()
}

fn decode(coder: &mut dyn Coder, stream: &[u8], limit: usize) -> Parsed<Vec<u8>> {
    let mut out = Vec::new();
    let result = coder.decode(stream, None, limit, &mut out);
    assert!(out.len() <= limit);
    result.map(|()| out)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn odd_logs_come_back_exactly(seed: u64, lines in 0..400usize) {
        sizes(odd_log(seed, lines));
    }

    #[test]
    fn any_bytes_come_back_exactly(input: Vec<u8>) {
        sizes(input);
    }

    #[test]
    fn scraps_of_values_come_back_exactly(input in prop::collection::vec(prop::sample::select(&b"00112599afFxe+\r   ..::--/,,\"\n\x01"[..]), 0..2000)) {
        sizes(input);
    }
}

#[test]
fn every_oddity_comes_back_beside_every_other() {
    for first in ODDITIES {
        sizes(first);
        for gap in [&b""[..], b" ", b"-", b".", b":"] {
            let lines = ODDITIES.iter().flat_map(|second| [first, gap, second, b"\n"].concat());
            sizes(lines.collect::<Vec<_>>());
        }
    }
}

#[test]
fn text_beyond_each_limit_of_a_sheet_comes_back() {
    size("1 2 ".repeat(MAX_CELLS / 2 + 100));
    size("\n".repeat(MAX_CELLS));
    size(lines(MAX_ENTRIES + 100, word));
    let phrase = |i| format!("{} ", word(i)).repeat(8);
    size(lines(MAX_ENTRIES + 100, |i| format!("name=\"{}\"", word(i))));
    size(lines(MAX_SLOTS / 50, |i| phrase(i) + &format!(" {i}").repeat(60)));
    size(lines(MAX_COLUMNS + 100, |i| format!("{0} {i} {0} 0", phrase(i * 1000))));
    size(lines(MAX_TEXT / 300, |i| word(i) + &"-".repeat(320)));
}

#[test]
fn one_long_line_of_anything_comes_back() {
    for unit in ["7", "f0", "x", " ", "\"", "\0", "<a>", "1,"] {
        assert!(size(unit.repeat(100_000)) < 2000, "{unit:?}");
    }
}

#[test]
fn the_check_finds_a_difference_on_any_page_and_in_a_plain_part() {
    let original = [log(1, 5000), noise(1, 100_000), log(2, 100)].concat();
    let stream = round_trip("columns2", &original, None);
    let mut coder = coder(Edition::Second);
    let mut is_same = |other: &[u8]| coder.decodes_to(&stream, None, other, &mut Vec::new());
    assert!(is_same(&original));
    assert!(!is_same(&original[..original.len() - 1]));
    assert!(!is_same(&[&original[..], b"\n"].concat()));
    for at in (0..original.len()).step_by(50_000).chain([original.len() - 1]) {
        let mut other = original.clone();
        other[at] ^= 1;
        assert!(!is_same(&other), "byte {at}");
    }
}

#[test]
fn values_and_literals_of_any_length_come_back_across_pages() {
    let mut rng = Rng::with_seed(1);
    sizes(lines(40_000, |i| {
        let gap = "~".repeat(rng.usize(..70));
        format!("{:9} 10.0.{}.7 {gap} 0x{:x} {}", i / 50, i / 200, i / 9, rng.u64(..) >> (i % 64))
    }));
}

#[test]
fn crlf_costs_under_three_percent_more() {
    let log = log(1, 3000);
    assert!(size(with_crlf(&log)) * 100 < size(&log) * 103);
}

#[test]
fn logs_take_two_thirds_of_what_zstd_does_at_its_best() {
    let log = log(2, 3000);
    assert!(size(&log) * 3 < round_trip("zstd:19", &log, None).len() * 2);
}

#[test]
fn values_that_follow_from_others_cost_next_to_nothing() {
    const LINES: usize = 4000;
    let cost = |follower: fn(usize, u64) -> String| {
        let mut rng = Rng::with_seed(1);
        size(lines(LINES, |i| {
            let user = rng.u64(..50);
            format!("user {user} then {}", follower(i, user))
        }))
    };
    let followers: [fn(usize, u64) -> String; 5] = [
        |i, _| (1000 + 7 * i).to_string(),
        |i, _| format!("{:02}:{:02}:{:02}", i / 3600, i / 60 % 60, i % 60),
        |i, _| format!("0x{:x}", 4096 * i),
        |_, user| user.to_string(),
        |_, user| (user * user * 7919 % 100_003).to_string(),
    ];
    let alone = cost(|_, _| String::new());
    for follower in followers {
        assert!(cost(follower) < alone + LINES / 8, "{}", follower(1, 1));
    }
}

#[test]
fn a_column_of_a_table_is_coded_against_the_row_with_the_same_key() {
    let mut rng = Rng::with_seed(1);
    let mut totals: Vec<u32> = (0..20).map(|_| rng.u32(..1 << 30)).collect();
    let mut table = String::new();
    for _ in 0..4000 {
        let key = rng.usize(..totals.len());
        totals[key] += rng.u32(1..8);
        writeln!(table, "{},north,,{},ok", word(key), totals[key]).unwrap();
    }
    assert!(size(table) < 4000 * 3 / 2);
}

#[test]
fn a_name_is_spelled_once_however_many_messages_have_it() {
    let log = |messages: &[&str]| {
        let names =
            noise(1, 8000).iter().map(|byte| char::from(b'a' + byte % 26)).collect::<String>();
        size(lines(1000 * messages.len(), |i| {
            format!(
                "job {}: {} {}",
                i / 9,
                messages[i % messages.len()],
                &names[i / messages.len() * 8..][..8]
            )
        }))
    };
    assert!(log(&["fetched", "unpacked (ok)", "set up", "[done]"]) * 4 < log(&["fetched"]) * 5);
}

#[test]
fn a_primer_spares_a_small_block_its_templates() {
    let messages = |seed| {
        lines(60, |i| format!("{} {} took {} ms", word(i * i * 7919), word(i * 104_729), seed * i))
    };
    let tables = Arc::new(Tables::from_primer(messages(3).into_bytes()));
    let primed = round_trip("columns2", messages(5).as_bytes(), Some(&tables));
    assert!(primed.len() * 3 < size(messages(5)) * 2);
}

#[test]
fn earlier_blocks_leave_no_trace() {
    for (edition, name) in EDITIONS {
        let coder = &mut *coder(edition);
        for seed in 0..30 {
            let (input, mut stream) = (odd_log(seed, 700 >> (seed % 5)), Vec::new());
            coder.encode(&input, None, 0, &mut stream).unwrap();
            assert!(stream == round_trip(name, &input, None));
            assert!(decode(coder, &stream[..stream.len() - 1], input.len()).is_err());
            assert!(decode(coder, &stream, input.len()) == Ok(input));
        }
    }
}

#[test]
fn a_stream_must_be_whole_and_within_its_limit() {
    for (edition, name) in EDITIONS {
        let (coder, input) = (&mut *coder(edition), odd_log(1, 40));
        let mut stream = round_trip(name, &input, None);
        assert_eq!(decode(coder, &stream, input.len() - 1), Err(Malformed::TOO_LONG));
        for len in 0..stream.len() {
            assert!(decode(coder, &stream[..len], input.len()).is_err());
        }
        stream.push(0);
        assert!(decode(coder, &stream, input.len()).is_err());
    }
}

fn mutate(bytes: &mut [u8], rng: &mut Rng) {
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..bytes.len());
        bytes[at] = [bytes[at] ^ 1 << rng.u8(..8), rng.u8(..11), rng.u8(..)][rng.usize(..3)];
    }
}

/// Mutates the text before it is coded, where damage to the stream would seldom reach.
fn mutate_text(edition: Edition, stream: &[u8], rng: &mut Rng) -> Parsed<Vec<u8>> {
    let mut input = Cursor::new(stream);
    input.varint()?;
    assert_eq!(input.u8()?, SHEET);
    for _ in ["length", "templates", "cells", "table size"] {
        input.varint()?;
    }
    let mut mutant = stream[..stream.len() - input.rest().len()].to_vec();
    let (mut coder, mut zstd, mut text) = (TextCoder::default(), Zstd::default(), Vec::new());
    coder.read(edition, &mut input, MAX_TEXT, &mut zstd, None, &mut text)?;
    mutate(&mut text, rng);
    coder
        .write(edition, &mut text, Scale { len: MAX_TEXT, cells: 0 }, &mut zstd, None, &mut mutant)
        .unwrap();
    mutant.extend(input.rest());
    Ok(mutant)
}

#[test]
fn a_damaged_stream_is_an_error_or_has_its_declared_length() {
    let mut rng = Rng::with_seed(1);
    for seed in 0..20 {
        let (edition, name) = EDITIONS[seed as usize % 2];
        let coder = &mut *coder(edition);
        let mut input = odd_log(seed, 150);
        if seed < 2 {
            input.extend(noise(seed, 160 << 10).iter().map(|byte| byte & 0x80));
        }
        let stream = round_trip(name, &input, None);
        for round in 0..300 {
            let mut mutant = stream.clone();
            match round % 3 {
                0 => mutant = mutate_text(edition, &stream, &mut rng).unwrap(),
                _ => mutate(&mut mutant, &mut rng),
            }
            if let Ok(out) = decode(coder, &mutant, input.len()) {
                assert_eq!(Cursor::new(&mutant).varint(), Ok(out.len() as u64));
            }
        }
    }
}
