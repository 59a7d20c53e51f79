//! Bit streams: the first bit is the highest of its byte, and ones fill the last byte.

use crate::format::wire::{Malformed, Parsed, ensure};

/// The most bits that can be written, or looked at, in one step.
pub const WINDOW: u32 = 56;

/// Appends bits to a buffer.
pub struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    /// The lowest `pending` bits, fewer than eight, are not in `out` yet.
    bits: u64,
    pending: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, bits: 0, pending: 0 }
    }

    /// Writes `value` in `width` bits, at most [`WINDOW`].
    #[inline]
    pub fn put(&mut self, value: u64, width: u32) {
        debug_assert!(width <= WINDOW && value >> width == 0);
        self.bits = self.bits << width | value;
        self.pending += width;
        // Storing eight bytes and taking some back is quicker than a branch on how many are ready.
        let end = self.out.len() + self.pending as usize / 8;
        self.out.extend_from_slice(&self.bits.rotate_right(self.pending).to_be_bytes());
        self.out.truncate(end);
        self.pending %= 8;
    }

    /// The length of the buffer, in whole bytes.
    pub fn written(&self) -> usize {
        self.out.len()
    }

    /// Fills the last byte with ones.
    pub fn finish(mut self) {
        let width = (8 - self.pending) % 8;
        self.put((1 << width) - 1, width);
    }
}

/// Reads what [`BitWriter`] wrote.
pub struct BitReader<'a> {
    input: &'a [u8],
    position: u64,
}

impl<'a> BitReader<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        Self { input, position: 0 }
    }

    /// At least the next [`WINDOW`] bits, from the top down. Past the end they are zeros.
    #[inline]
    pub fn peek(&self) -> u64 {
        let rest = self.input.get((self.position / 8) as usize..).unwrap_or_default();
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| zero_padded(rest));
        u64::from_be_bytes(bytes) << (self.position % 8)
    }

    /// Moves past `width` bits, which must be there.
    #[inline]
    pub fn skip(&mut self, width: u32) -> Parsed<()> {
        if u64::from(width) > self.remaining() {
            return Err(Malformed::CUT_SHORT);
        }
        self.position += u64::from(width);
        Ok(())
    }

    /// Reads a number of `width` bits, at most [`WINDOW`].
    #[inline]
    pub fn take(&mut self, width: u32) -> Parsed<u64> {
        let value = self.peek().unbounded_shr(64 - width);
        self.skip(width).map(|()| value)
    }

    /// How many bits are left, padding included.
    #[inline]
    pub fn remaining(&self) -> u64 {
        8 * self.input.len() as u64 - self.position
    }

    /// Whether nothing but padding is left.
    #[inline]
    pub fn at_end(&self) -> bool {
        self.remaining() < 8 && u64::from(self.peek().leading_ones()) == self.remaining()
    }

    /// Checks that nothing but padding is left.
    pub fn finish(self) -> Parsed<()> {
        ensure(self.at_end(), "there are bits after the end of the data")
    }
}

/// The fewer than `N` bytes at the end of a buffer, with zeros after them.
#[cold]
pub fn zero_padded<const N: usize>(tail: &[u8]) -> [u8; N] {
    let mut bytes = [0; N];
    bytes[..tail.len()].copy_from_slice(tail);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_bit_is_highest_and_ones_fill_the_last_byte() {
        let mut out = Vec::new();
        let mut writer = BitWriter::new(&mut out);
        writer.put(0b101, 3);
        writer.put(0, 7);
        writer.finish();
        assert_eq!(out, [0b1010_0000, 0b0011_1111]);
    }

    #[test]
    fn every_width_reads_back_and_the_end_is_an_error() {
        let fields = || (0..=WINDOW).map(|width| (0x00A5_C3F0_9617_E8D4 >> (56 - width), width));
        let mut out = Vec::new();
        let mut writer = BitWriter::new(&mut out);
        fields().for_each(|(value, width)| writer.put(value, width));
        writer.finish();

        let mut reader = BitReader::new(&out);
        for (value, width) in fields() {
            assert!(!reader.at_end());
            assert_eq!(reader.take(width), Ok(value));
        }
        assert_eq!(reader.take(8), Err(Malformed::CUT_SHORT));
        assert_eq!(reader.finish(), Ok(()));
    }
}
