//! What must hold of a summary, whatever the text.

use super::Summary;
use super::recogniser::{Recogniser, VERSION};
use crate::format::wire::Cursor;

const LINES: [&str; 16] = [
    "2026-03-09T14:05:07.123+01:00 up",
    "2026-03-09 14:05:07,123 CET up",
    "[Mon Mar 09 14:05:07.123456 2026] up",
    "Dec 29 14:05:07 host up",
    "Feb 29 04:05:07 host up",
    "Jan  1 00:05:07 host up",
    "I0309 14:05:07.123456 up",
    "3/9/2026 2:05:07 PM up",
    "26/03/09 14:05:07 up",
    "260309 140507 up",
    "10.0.0.1 - - [09/Mar/2026:14:05:07 +0100] \"GET /\"",
    "{\"msg\":\"at 2020-01-01 00:00:00\",\"ts\":1773065107123}",
    "level=info at=20260309T140507 time=\"2026-03-09 14:05:07\"",
    "1773065107.123 up",
    "\tat Main.run(Main.java:12)",
    "",
];

/// Lines that are stamped, or nearly so.
fn text(random: &mut fastrand::Rng) -> Vec<Vec<u8>> {
    let mut line = Vec::new();
    let next = |_| {
        if random.bool() {
            line = LINES[random.usize(..LINES.len())].into();
        }
        for _ in 0..random.usize(..3).min(line.len()) {
            let at = random.usize(..line.len());
            line[at] = *random.choice(b"0011223459 :-/T.\0\xFF").unwrap();
        }
        [&line[..], b"\n"].concat()
    };
    (0..60).map(next).collect()
}

fn bytes_of(summary: &Summary) -> Vec<u8> {
    let mut bytes = Vec::new();
    summary.write(&mut bytes);
    bytes
}

#[test]
fn the_summary_of_a_text_follows_from_those_of_its_parts() {
    for seed in 0..500 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let lines = text(random);
        let parts = lines.chunks(random.usize(1..20)).map(|part| Summary::of(&part.concat()));
        let joined = parts.fold(Summary::default(), |all, part| all.then(&part));
        assert_eq!(joined, Summary::of(&lines.concat()), "seed {seed}");
        assert_eq!(Summary::parse(&mut Cursor::new(&bytes_of(&joined))), Ok(Some(joined)));
    }
}

#[test]
fn a_stamp_does_not_depend_on_the_lines_before_it() {
    let mut recogniser = Recogniser::default();
    for line in (0..3000).flat_map(|seed| text(&mut fastrand::Rng::with_seed(seed))) {
        let alone = Recogniser::default().stamp(&line);
        assert_eq!(recogniser.stamp(&line), alone, "{}", line.escape_ascii());
    }
}

#[test]
fn a_stamp_is_found_wherever_it_stands_in_a_line() {
    for stamp in ["2026-03-09 14:05:07", "20260309T140507", "ts=1773065107"] {
        for before in 0..200 {
            let line = format!("{} {stamp}", "x".repeat(before));
            let found = Recogniser::default().stamp(line.as_bytes());
            assert_eq!(found.map(|found| found.seconds[0]), Some(Some(1_773_065_107)), "{line}");
        }
    }
}

#[test]
fn the_bytes_are_those_of_the_specification() {
    let text = b"2026-03-09T14:05:07Z up\n  at main\n2026-03-09T14:05:09.5Z down\n";
    let expected =
        [1, 19, 2, 0, 0, 2, 0, 1, 0xA6, 0xCE, 0xF6, 0x9A, 0x0D, 0, 2, 0, 0x80, 0xCA, 0xB5, 0xEE, 1];
    assert_eq!(bytes_of(&Summary::of(text)), expected);
    assert_eq!(bytes_of(&Summary::of(b"no time\n")), [1, 0]);
}

#[test]
fn the_summary_of_another_version_is_passed_over() {
    let bytes = [VERSION + 1, 2, 0xFF, 0xFF, 7];
    let mut cursor = Cursor::new(&bytes);
    assert_eq!((Summary::parse(&mut cursor), cursor.rest()), (Ok(None), &[7][..]));
}

#[test]
fn no_bytes_make_a_summary_panic() {
    for seed in 0..20_000 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut bytes = bytes_of(&Summary::of(&text(random)[..4].concat()));
        for _ in 0..random.usize(1..4) {
            let at = random.usize(2.min(bytes.len() - 1)..bytes.len());
            // A run of these makes a number huge.
            let more = random.usize(..9) * usize::from(random.bool());
            bytes[at] = random.u8(..);
            bytes.splice(at..at, vec![0xFF; more]);
            bytes[1] = bytes[1].wrapping_add(more as u8);
        }
        let Ok(Some(summary)) = Summary::parse(&mut Cursor::new(&bytes)) else { continue };
        let many = (0..12).fold(summary.clone(), |all, _| all.clone().then(&all));
        bytes_of(&many);
        #[cfg(feature = "search")]
        for summary in [summary, many] {
            let mut dialect = super::Dialect::of(&summary, random.i64(0..1 << 33));
            (0..3).for_each(|_| drop(dialect.pass(&summary)));
            summary.ranges([0, 1 << 27]).for_each(drop);
        }
    }
}
