//! spec/codecs/mixed.md

use crate::codecs::{self, COLUMNS, PREDICT, RECORDS, REPEATS, ZSTD};
use crate::input::Input;

pub fn decode(stream: &[u8], primer: &[u8], is_best: bool) -> Vec<u8> {
    let mut input = Input(stream);
    let (mut numbers, mut stretches) = (Input(input.string()), Vec::new());
    while !numbers.is_empty() {
        let number = numbers.varint() as usize;
        assert!(number / 8 > 0 && number % 8 <= 4);
        stretches.push((number % 8, number / 8));
    }
    let lane_of = |kind: usize| if kind < 3 { kind } else { 0 };
    let lanes = [0, 1, 2].map(|lane| {
        let own = stretches.iter().filter(|&&(kind, _)| lane_of(kind) == lane);
        let total = own.map(|&(_, len)| len).sum();
        if total == 0 {
            return Vec::new();
        }
        let codec = input.u8();
        assert!(
            [ZSTD, REPEATS, COLUMNS].contains(&codec)
                || is_best && [PREDICT, RECORDS].contains(&codec)
        );
        codecs::decode(codec, input.string(), primer, total)
    });
    assert!(input.is_empty());

    let (mut lanes, mut output) = (lanes.each_ref().map(|lane| Input(lane)), Vec::new());
    for (kind, len) in stretches {
        let bytes = lanes[lane_of(kind)].take(len);
        let units = || str::from_utf8(bytes).unwrap().encode_utf16();
        match kind {
            3 => output.extend(units().flat_map(u16::to_le_bytes)),
            4 => output.extend(units().flat_map(u16::to_be_bytes)),
            _ => output.extend(bytes),
        }
    }
    output
}
