//! The two directions of coding, behind one trait, so that each model is written once.

use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::range::{BitCoder, RangeDecoder, RangeEncoder};
use crate::format::wire::{Malformed, Parsed};

/// The writer codes what it is given and returns it. The reader ignores what it is given and
/// returns what it reads.
pub trait Side {
    const WRITES: bool;

    /// A decision that is true with probability `one / 65536`.
    fn decide(&mut self, bit: bool, one: u16) -> bool;

    /// The low `count` bits of `bits`, at most 32, which no model could predict.
    fn noise(&mut self, bits: u64, count: u32) -> u64;

    /// Fails once the reader has run out of input.
    fn check(&self) -> Parsed<()>;
}

pub struct Writer<'a> {
    decisions: RangeEncoder<'a>,
    noise: BitWriter<'a>,
}

impl<'a> Writer<'a> {
    pub fn new(decisions: &'a mut Vec<u8>, noise: &'a mut Vec<u8>) -> Self {
        Self { decisions: RangeEncoder::new(decisions), noise: BitWriter::new(noise) }
    }

    pub fn finish(self) {
        self.decisions.finish();
        self.noise.finish();
    }
}

impl Side for Writer<'_> {
    const WRITES: bool = true;

    #[inline(always)]
    fn decide(&mut self, bit: bool, one: u16) -> bool {
        self.decisions.code(bit, one)
    }

    #[inline]
    fn noise(&mut self, bits: u64, count: u32) -> u64 {
        let bits = bits & ((1 << count) - 1);
        self.noise.put(bits, count);
        bits
    }

    fn check(&self) -> Parsed<()> {
        Ok(())
    }
}

/// Only [`Side::check`] reports the end of the input, which keeps errors out of the inner loops.
pub struct Reader<'a> {
    decisions: RangeDecoder<'a>,
    noise: BitReader<'a>,
    /// The noise ran out.
    starved: bool,
}

impl<'a> Reader<'a> {
    pub fn new(decisions: &'a [u8], noise: &'a [u8]) -> Self {
        Self {
            decisions: RangeDecoder::new(decisions),
            noise: BitReader::new(noise),
            starved: false,
        }
    }

    /// Checks that both streams are exactly used up.
    pub fn finish(self) -> Parsed<()> {
        self.check()?;
        self.decisions.finish()?;
        self.noise.finish()
    }
}

impl Side for Reader<'_> {
    const WRITES: bool = false;

    #[inline(always)]
    fn decide(&mut self, _: bool, one: u16) -> bool {
        self.decisions.code(false, one)
    }

    #[inline]
    fn noise(&mut self, _: u64, count: u32) -> u64 {
        let bits = self.noise.take(count);
        self.starved |= bits.is_err();
        bits.unwrap_or(0)
    }

    #[inline]
    fn check(&self) -> Parsed<()> {
        if self.starved { Err(Malformed::CUT_SHORT) } else { self.decisions.check() }
    }
}
