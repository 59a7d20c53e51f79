//! The range coder of the second edition, which takes whole symbols and moves four bytes at a time.

use std::hint::select_unpredictable;

use super::blend::Blend;
use super::histogram::{SHARE_BITS, Shares};
use crate::codec::bits::zero_padded;
use crate::codec::range::BitCoder;
use crate::format::wire::{Cursor, Malformed, Parsed};

const WORD: usize = 4;
const WORD_BITS: u32 = 32;

/// Codes a symbol by its share, and returns it. The decoder ignores `symbol`.
pub trait SymbolCoder: BitCoder {
    const WRITES: bool;

    fn symbol(&mut self, shares: &Shares, symbol: usize) -> usize;

    fn blended(&mut self, blend: &Blend, symbol: usize) -> usize;

    /// Fails once the input has run out.
    fn check(&self) -> Parsed<()>;
}

pub struct WideEncoder<'a> {
    low: u64,
    range: u64,
    out: &'a mut Vec<u8>,
}

impl<'a> WideEncoder<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { low: 0, range: u64::MAX, out }
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, range: u64) {
        let carries;
        ((self.low, carries), self.range) = (self.low.overflowing_add(start), range);
        if carries {
            carry(self.out);
        }
        if range >> WORD_BITS == 0 {
            self.out.extend_from_slice(&self.low.to_be_bytes()[..WORD]);
            (self.low, self.range) = (self.low << WORD_BITS, range << WORD_BITS);
        }
    }

    /// Writes the word that, with zeros after it, lies inside the range.
    pub fn finish(mut self) {
        self.narrow(u32::MAX.into(), 1);
    }
}

#[cold]
fn carry(written: &mut [u8]) {
    for byte in written.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

impl BitCoder for WideEncoder<'_> {
    #[inline(always)]
    fn code(&mut self, bit: bool, one: u16) -> bool {
        let split = (self.range >> 16) * u64::from(one);
        let (start, range) = select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(start, range);
        bit
    }
}

impl SymbolCoder for WideEncoder<'_> {
    const WRITES: bool = true;

    fn check(&self) -> Parsed<()> {
        Ok(())
    }

    #[inline(always)]
    fn blended(&mut self, blend: &Blend, symbol: usize) -> usize {
        let (unit, (start, size)) = (self.range / blend.total(), blend.share(symbol));
        self.narrow(unit * start, unit * size);
        symbol
    }

    #[inline(always)]
    fn symbol(&mut self, shares: &Shares, symbol: usize) -> usize {
        let (unit, (start, size)) = (self.range >> SHARE_BITS, shares.of(symbol));
        self.narrow(unit * start, unit * size);
        symbol
    }
}

pub struct WideDecoder<'a> {
    /// How far the stream's value is above the start of the range.
    value: u64,
    range: u64,
    input: &'a [u8],
    position: usize,
}

impl<'a> WideDecoder<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        let mut decoder = Self { value: 0, range: u64::MAX, input, position: 0 };
        decoder.pull();
        decoder.pull();
        decoder
    }

    #[inline(always)]
    fn pull(&mut self) {
        let rest = self.input.get(self.position..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| zero_padded(rest));
        self.value = self.value << WORD_BITS | u64::from(u32::from_be_bytes(word));
        self.position += WORD;
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, range: u64) {
        (self.value, self.range) = (self.value - start, range);
        if range >> WORD_BITS == 0 {
            self.range <<= WORD_BITS;
            self.pull();
        }
    }

    /// Checks that exactly the whole input was used.
    pub fn finish(self) -> Parsed<()> {
        self.check()?;
        Cursor::new(&self.input[self.position - WORD..]).finish()
    }
}

impl BitCoder for WideDecoder<'_> {
    #[inline(always)]
    fn code(&mut self, _: bool, one: u16) -> bool {
        let split = (self.range >> 16) * u64::from(one);
        let bit = self.value < split;
        let (start, range) = select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(start, range);
        bit
    }
}

impl SymbolCoder for WideDecoder<'_> {
    const WRITES: bool = false;

    #[inline]
    fn check(&self) -> Parsed<()> {
        // The decoder looks one word past the encoder's last.
        if self.position > self.input.len() + WORD { Err(Malformed::CUT_SHORT) } else { Ok(()) }
    }

    #[inline(always)]
    fn blended(&mut self, blend: &Blend, _: usize) -> usize {
        let unit = self.range / blend.total();
        let symbol = blend.find(self.value / unit);
        let (start, size) = blend.share(symbol);
        self.narrow(unit * start, unit * size);
        symbol
    }

    #[inline(always)]
    fn symbol(&mut self, shares: &Shares, _: usize) -> usize {
        let unit = self.range >> SHARE_BITS;
        let symbol = shares.find(self.value / unit);
        let (start, size) = shares.of(symbol);
        self.narrow(unit * start, unit * size);
        symbol
    }
}
