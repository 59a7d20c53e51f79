//! The kinds of data that the scanner or the second edition knows, and what each then costs.

use fastrand::Rng;

use super::{lines, size, sizes, word};
use crate::codec::testing::round_trip;

const LINES: usize = 3000;

fn seeded_lines(mut line: impl FnMut(&mut Rng, usize) -> String) -> String {
    let mut rng = Rng::with_seed(1);
    lines(LINES, |i| line(&mut rng, i))
}

/// The bits that a line takes.
fn bits(line: impl FnMut(&mut Rng, usize) -> String) -> usize {
    8 * size(seeded_lines(line)) / LINES
}

#[test]
fn a_long_float_costs_what_it_was_made_from() {
    let cost = |float: fn(&mut Rng) -> f64| bits(|rng, _| format!("loss {}", float(rng)));
    assert!(cost(|rng| rng.f64()) > 50);
    assert!(cost(|rng| rng.f32().into()) < 32, "single precision");
    assert!(cost(|rng| f64::from(rng.u16(..)) * 0.001 + 0.1) < 26, "a short decimal");
    assert!(cost(|rng| f64::from(rng.u8(..)) / f64::from(rng.u8(1..))) < 26, "a quotient");
    let elapsed = |rng: &mut Rng| {
        let start = rng.u64(600_000_000_000..900_000_000_000);
        (start + rng.u64(..1 << 24)) as f64 / 1e9 - start as f64 / 1e9
    };
    assert!(cost(elapsed) < 36, "the difference of two clock readings");
}

#[test]
fn floats_of_every_size_come_back_exactly() {
    size(seeded_lines(|rng, _| {
        let float = f64::from(f32::from_bits(rng.u32(..)));
        format!("{float} {float:e} {:.25} {:.17e}", float.fract(), float / 3.0)
    }));
}

#[test]
fn a_column_that_follows_from_others_costs_next_to_nothing() {
    let cost = |follower: fn(u64, u64) -> u64| {
        bits(|rng, _| {
            let (read, written) = (rng.u64(1 << 19..1 << 20), rng.u64(..1 << 19));
            format!("read {read} written {written} so {}", follower(read, written))
        })
    };
    let alone = cost(|_, _| 0);
    assert!(cost(|read, written| read + written) < alone + 2);
    assert!(cost(|read, written| read - written) < alone + 2);
    assert!(cost(|read, _| 37 * read) < alone + 2);
}

#[test]
fn an_id_that_a_line_repeats_costs_next_to_nothing_the_second_time() {
    let cost = |is_repeated: bool| {
        let mut trace = 0;
        bits(|rng, i| {
            trace = if i % 20 == 0 { rng.u128(..) } else { trace };
            let span = rng.u64(..) | 0xA << 60;
            let copy = if is_repeated { span } else { 0xA << 60 };
            format!("at {trace:032x} in {span:016x} says trace {trace:032x} span {copy:016x}")
        })
    };
    assert!(cost(true) < cost(false) + 2);
}

#[test]
fn many_distinct_messages_take_a_tenth_less_than_in_the_first_edition() {
    let name = |rng: &mut Rng| word(7919 * rng.usize(1..60));
    let [first, second] = sizes(seeded_lines(|rng, _| {
        let words: Vec<_> = (0..rng.usize(3..12)).map(|_| name(rng)).collect();
        format!("{} test_{} ... ok", "=".repeat(200), words.join("_"))
    }));
    assert!(second * 10 < first * 9, "{first} and {second}");
}

#[test]
fn a_carriage_return_ends_a_record() {
    let bar = seeded_lines(|rng, i| format!("{i}/{LINES} [{}.{}it/s]", rng.u8(..9), rng.u8(..9)));
    assert!(size(bar.replace('\n', "\r")) * 100 < size(&bar) * 103);
}

#[test]
fn objects_with_their_keys_in_any_order_take_less_than_under_zstd_at_its_best() {
    let mut keys: Vec<_> = (0..12).map(|key| word(key * 104_729)).collect();
    let json = seeded_lines(|rng, i| {
        rng.shuffle(&mut keys);
        let fields: Vec<_> = keys.iter().map(|key| format!("\"{key}\":{i}")).collect();
        format!("{{{}}}", fields.join(","))
    });
    assert!(size(&json) * 3 < round_trip("zstd:19", json.as_bytes(), None).len() * 2);
}
