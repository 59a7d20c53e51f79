//! The codec from outside: bytes in, bytes out.

use proptest::prelude::*;

use super::samples::{ODDITIES, log, odd_log, with_crlf};
use crate::codec::testing::{round_trip, seeded};

fn size(input: &[u8]) -> usize {
    round_trip("columns", input, None).len()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn odd_logs_come_back_exactly(seed: u64, lines in 0..400usize) {
        round_trip("columns", &odd_log(seed, lines), None);
    }

    #[test]
    fn any_bytes_come_back_exactly(input: Vec<u8>) {
        round_trip("columns", &input, None);
    }
}

#[test]
fn every_oddity_comes_back_beside_every_other() {
    for first in ODDITIES {
        round_trip("columns", first, None);
        for gap in [&b""[..], b" ", b"-", b".", b":"] {
            let lines = ODDITIES.iter().flat_map(|second| [first, gap, second, b"\n"].concat());
            round_trip("columns", &lines.collect::<Vec<_>>(), None);
        }
    }
}

#[test]
fn crlf_costs_under_three_percent_more() {
    let log = log(1, 3000);
    assert!(size(&with_crlf(&log)) * 100 < size(&log) * 103);
}
