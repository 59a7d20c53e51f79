//! spec/codecs/adaptive.md: `arithmetic` and `lzw`.

use std::ops::Range;

use super::bits::Bits;
use crate::input::Input;
use crate::range_coder::RangeDecoder;

#[derive(Clone, Copy)]
struct Estimate {
    quick: i64,
    steady: i64,
    age: u32,
}

impl Estimate {
    fn decide(&mut self, decoder: &mut RangeDecoder) -> bool {
        let bit = decoder.decode(((self.quick + 3 * self.steady) >> 18).max(1));
        let target = if bit { (1 << 32) - 1 } else { 0 };
        let shift = self.age.ilog2();
        self.quick += (target - self.quick) >> shift.min(4);
        self.steady += (target - self.steady) >> shift;
        if shift < 9 {
            self.age += 1;
        }
        bit
    }
}

pub fn arithmetic(stream: &[u8], limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let len = input.up_to(limit);
    let mut decoder = RangeDecoder::new(input.rest());
    let mut estimates = [Estimate { quick: 1 << 31, steady: 1 << 31, age: 2 }; 256];
    let mut output = Vec::new();
    for _ in 0..len {
        let mut node = 1;
        while node < 256 {
            node = 2 * node + usize::from(estimates[node].decide(&mut decoder));
        }
        output.push((node - 256) as u8);
    }
    decoder.finish();
    output
}

pub fn lzw(stream: &[u8], limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let len = input.up_to(limit);
    let mut bits = Bits::new(input.rest());
    // A phrase is a stretch of the output. The last byte of the newest is yet to come.
    let mut phrases: Vec<Range<usize>> = Vec::new();
    let mut output = Vec::new();
    while output.len() < len {
        let start = output.len();
        match truncated_binary(&mut bits, 257 + phrases.len()) {
            byte @ 0..256 => output.push(byte as u8),
            256 => {
                phrases.clear();
                continue;
            }
            code => phrases[code - 257].clone().for_each(|place| output.push(output[place])),
        }
        if phrases.len() < 65_279 {
            phrases.push(start..output.len() + 1);
        }
    }
    assert!(output.len() == len && bits.only_padding_is_left());
    output
}

/// A number below `n`.
fn truncated_binary(bits: &mut Bits, n: usize) -> usize {
    let k = n.ilog2() as usize;
    let s = (2 << k) - n;
    let short = bits.take(k);
    if short < s { short } else { 2 * short + bits.take(1) - s }
}
