//! The codec from outside: bytes in, bytes out.

use proptest::prelude::*;

use super::{Lane, Lanes, Mixed};
use crate::codec::Coder;
use crate::codec::columns::samples::{log, noise};
use crate::codec::testing::{events, round_trip, seeded};

pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// A log in several scripts.
pub fn worldly_log(lines: usize) -> String {
    let endings = ["", " насос остановлен", " 阀门已打开一半", " 🌱 größer"].into_iter().cycle();
    let log = String::from_utf8_lossy(&log(1, lines)).into_owned();
    log.lines().zip(endings).map(|(line, ending)| format!("{line}{ending}\r\n")).collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn spoilt_utf16_comes_back_exactly(flaws: Vec<(u16, u8, bool)>, is_big: bool) {
        let mut input = utf16(&worldly_log(80), if is_big { u16::to_be_bytes } else { u16::to_le_bytes });
        for (at, byte, is_inserted) in flaws.into_iter().take(20) {
            let at = usize::from(at) % input.len();
            input.splice(at..at + usize::from(!is_inserted), [byte | 0xD8]);
        }
        round_trip("mixed", &input, None);
    }
}

#[test]
fn utf16_becomes_the_same_text_at_any_place_in_either_order() {
    for text in [worldly_log(200), format!("\u{FEFF}{}", worldly_log(200))] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            for lead in ["", &"odd one\n".repeat(300)[1..], &"even\n".repeat(300)] {
                let block = [lead.as_bytes(), &utf16(&text, bytes)].concat();
                let lanes = Lanes::of(&block);
                assert!(lanes.restore(&block));
                assert!(lanes.bytes[0].ends_with(&text.as_bytes()[4..]));
                assert!(lanes.bytes[0].len().abs_diff(lead.len() + text.len()) < 4);
            }
        }
    }
}

#[test]
fn utf16_that_is_mostly_not_ascii_is_read_in_step() {
    let text = "14:05 насос остановлен и вода больше не течёт из бака\r\n".repeat(200);
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        assert!(Lanes::of(&utf16(&text, bytes)).bytes[0] == text.as_bytes());
    }
}

#[test]
fn each_sort_finds_its_lane() {
    let (log, events, noise) = (log(1, 300), events(1, 300), noise(1, 20_000));
    for (lane, block) in [(Lane::Text, &log), (Lane::Binary, &events), (Lane::Noise, &noise)] {
        assert!(Lanes::of(block).only() == Some(lane));
    }
    let block = [&noise[..], &log, &events, &log, &noise].concat();
    let text = Lanes::of(&block).bytes[0].len();
    assert!(text.abs_diff(2 * log.len()) < 100, "{text} of {}", 2 * log.len());
    round_trip("mixed-best", &block, None);
}

#[test]
fn a_stream_keeps_to_its_limit_and_its_codecs() {
    let input = utf16(&worldly_log(20), u16::to_le_bytes);
    let stream = round_trip("mixed-best", &input, None);
    assert!(Mixed::<false>.decode(&stream, None, input.len(), &mut Vec::new()).is_err());
    let mut out = Vec::new();
    assert!(Mixed::<true>.decode(&stream, None, input.len() - 1, &mut out).is_err());
    assert!(out.len() < input.len());
}
