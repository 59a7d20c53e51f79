//! `arithmetic`: an adaptive order-0 model of bytes, driving the range coder.

use std::io;

use crate::codec::range::{BitCoder, RangeDecoder, RangeEncoder};
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put};

/// The two estimates of a bit move by 1/2^this of their error. The quick one follows the local
/// statistics that `bwt` makes; the steady one keeps the cost near the entropy on even data.
const QUICK_SHIFT: u32 = 4;
const STEADY_SHIFT: u32 = 9;

/// How likely one bit of a byte is to be set, given the bits above it. Certainty is 2^32.
#[derive(Clone, Copy)]
struct Estimate {
    quick: u32,
    steady: u32,
    /// Starts at 2 and counts the bits seen, so that the first few teach the most.
    age: u32,
}

impl Estimate {
    const UNKNOWN: Self = Self { quick: 1 << 31, steady: 1 << 31, age: 2 };

    #[inline]
    fn one(&self) -> u16 {
        // More weight on the quick estimate would cost over 1% on even data.
        (((u64::from(self.quick) + 3 * u64::from(self.steady)) >> 18) as u16).max(1)
    }

    #[inline]
    fn learn(&mut self, bit: bool) {
        let target = if bit { i64::from(u32::MAX) } else { 0 };
        let towards = |p: u32, shift| (i64::from(p) + ((target - i64::from(p)) >> shift)) as u32;
        let shift = self.age.ilog2();
        self.quick = towards(self.quick, shift.min(QUICK_SHIFT));
        self.steady = towards(self.steady, shift);
        self.age += u32::from(shift < STEADY_SHIFT);
    }
}

/// An estimate for each node of the binary tree of bytes. The root is node 1.
struct Model([Estimate; 256]);

impl Model {
    fn new() -> Self {
        Self([Estimate::UNKNOWN; 256])
    }

    #[inline]
    fn code(&mut self, coder: &mut impl BitCoder, byte: u8) -> u8 {
        let mut node = 1u8;
        for position in (0..8).rev() {
            let estimate = &mut self.0[usize::from(node)];
            let bit = coder.code(byte >> position & 1 == 1, estimate.one());
            estimate.learn(bit);
            node = node << 1 | u8::from(bit);
        }
        node
    }
}

#[derive(Default)]
pub struct Arithmetic;

impl Coder for Arithmetic {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        out.put_varint(input.len() as u64);
        let (mut model, mut encoder) = (Model::new(), RangeEncoder::new(out));
        for &byte in input {
            model.code(&mut encoder, byte);
        }
        encoder.finish();
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit)?;
        let (mut model, mut decoder) = (Model::new(), RangeDecoder::new(input.rest()));
        for _ in 0..len {
            decoder.check()?;
            out.push(model.code(&mut decoder, 0));
        }
        decoder.finish()
    }
}
