//! The binary range coder of `spec/codecs/range-coder.md`.

use std::borrow::BorrowMut;

use crate::format::wire::{Cursor, Malformed, Parsed};

/// Codes one decision at a time. A model written against this trait serves both directions.
pub trait BitCoder {
    /// Codes a bit that is set with probability `one / 65536`, and returns it. The encoder writes
    /// `bit`; the decoder ignores it.
    fn code(&mut self, bit: bool, one: u16) -> bool;
}

/// The interval that both sides narrow in step.
struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u32::MAX };

    /// The last value that stands for a set bit.
    #[inline]
    fn split(&self, one: u16) -> u32 {
        self.low + ((u64::from(self.high - self.low) * u64::from(one)) >> 16) as u32
    }

    #[inline]
    fn narrow(&mut self, bit: bool, split: u32) {
        (self.low, self.high) = if bit { (self.low, split) } else { (split + 1, self.high) };
    }

    /// Shifts out the top byte, once both ends agree on it.
    #[inline]
    fn settled_byte(&mut self) -> Option<u8> {
        ((self.low ^ self.high) >> 24 == 0).then(|| {
            let byte = (self.low >> 24) as u8;
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xFF);
            byte
        })
    }
}

/// Appends coded bits to a buffer.
pub type RangeEncoder<'a> = Encoder<&'a mut Vec<u8>>;

/// A [`RangeEncoder`] that may own its buffer.
pub struct Encoder<B> {
    interval: Interval,
    out: B,
}

impl<B: BorrowMut<Vec<u8>>> Encoder<B> {
    pub fn new(out: B) -> Self {
        Self { interval: Interval::WHOLE, out }
    }

    /// The length of the buffer.
    pub fn written(&self) -> usize {
        self.out.borrow().len()
    }

    /// Writes the one byte that, with zeros after it, lies inside the interval.
    pub fn finish(mut self) -> B {
        self.out.borrow_mut().push((self.interval.high >> 24) as u8);
        self.out
    }
}

impl<B: BorrowMut<Vec<u8>>> BitCoder for Encoder<B> {
    #[inline]
    fn code(&mut self, bit: bool, one: u16) -> bool {
        self.interval.narrow(bit, self.interval.split(one));
        while let Some(byte) = self.interval.settled_byte() {
            self.out.borrow_mut().push(byte);
        }
        bit
    }
}

/// Reads what [`RangeEncoder`] wrote.
pub type RangeDecoder<'a> = Decoder<&'a [u8]>;

/// A [`RangeDecoder`] that may own its input.
pub struct Decoder<B> {
    interval: Interval,
    value: u32,
    input: B,
    position: usize,
}

impl<B: AsRef<[u8]>> Decoder<B> {
    /// The decoder looks this far past the encoder's last byte, and finds zeros.
    const LOOKAHEAD: usize = 3;

    pub fn new(input: B) -> Self {
        let mut decoder = Self { interval: Interval::WHOLE, value: 0, input, position: 0 };
        (0..=Self::LOOKAHEAD).for_each(|_| decoder.pull());
        decoder
    }

    #[inline]
    fn pull(&mut self) {
        self.value = self.value << 8
            | u32::from(self.input.as_ref().get(self.position).copied().unwrap_or(0));
        self.position += 1;
    }

    /// Fails once the input has run out. Long loops call this, so that a lie ends early.
    #[inline]
    pub fn check(&self) -> Parsed<()> {
        if self.position > self.input.as_ref().len() + Self::LOOKAHEAD {
            Err(Malformed::CUT_SHORT)
        } else {
            Ok(())
        }
    }

    /// Checks that exactly the whole input was used.
    pub fn finish(self) -> Parsed<()> {
        self.check()?;
        Cursor::new(&self.input.as_ref()[self.position - Self::LOOKAHEAD..]).finish()
    }
}

impl<B: AsRef<[u8]>> BitCoder for Decoder<B> {
    #[inline]
    fn code(&mut self, _: bool, one: u16) -> bool {
        let split = self.interval.split(one);
        let bit = self.value <= split;
        self.interval.narrow(bit, split);
        while self.interval.settled_byte().is_some() {
            self.pull();
        }
        bit
    }
}
