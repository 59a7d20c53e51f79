//! Bits and bytes from a reader, in deflate's order: the lowest bit of a byte comes first.

use std::io::{self, Read};

use super::Refusal;
use crate::codec::bits::zero_padded;
use crate::format::wire::{Cursor, Malformed, Parsed};

const BUFFER: u64 = 32 << 10;

pub struct Input<R> {
    reader: R,
    buffer: Vec<u8>,
    /// In bits, and never past the end of `buffer`.
    position: usize,
    ended: bool,
}

impl<R: Read> Input<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, buffer: Vec::new(), position: 0, ended: false }
    }

    /// At least the next 57 bits. Past the end they are zeros.
    #[inline]
    pub fn peek(&mut self) -> io::Result<u64> {
        let bytes = match self.buffer[self.position / 8..].first_chunk() {
            Some(bytes) => *bytes,
            None => self.refill()?,
        };
        Ok(u64::from_le_bytes(bytes) >> (self.position % 8))
    }

    #[cold]
    fn refill(&mut self) -> io::Result<[u8; 8]> {
        self.buffer.drain(..self.position / 8);
        self.position %= 8;
        if !self.ended {
            self.buffer.reserve(BUFFER as usize);
            let read = self.reader.by_ref().take(BUFFER).read_to_end(&mut self.buffer)?;
            self.ended = read < BUFFER as usize;
        }
        Ok(zero_padded(&self.buffer[..self.buffer.len().min(8)]))
    }

    /// Moves past `width` of the bits that [`Self::peek`] gave.
    #[inline]
    pub fn skip(&mut self, width: u32) -> Parsed<()> {
        let position = self.position + width as usize;
        if position > 8 * self.buffer.len() {
            return Err(Malformed::CUT_SHORT);
        }
        self.position = position;
        Ok(())
    }

    /// Reads a number of at most 32 bits.
    pub fn take(&mut self, width: u32) -> Result<u32, Refusal> {
        let value = self.peek()? & ((1 << width) - 1);
        self.skip(width)?;
        Ok(value as u32)
    }

    /// Reads the bits that are left of the current byte.
    pub fn padding(&mut self) -> Result<u32, Refusal> {
        self.take((self.position.wrapping_neg() % 8) as u32)
    }

    /// Appends `count` bytes to `out`. The input must be at the start of a byte.
    pub fn bytes(&mut self, mut count: usize, out: &mut Vec<u8>) -> Result<(), Refusal> {
        while count > 0 {
            if self.at_end()? {
                return Err(Malformed::CUT_SHORT.into());
            }
            let rest = &self.buffer[self.position / 8..];
            let step = count.min(rest.len());
            out.extend_from_slice(&rest[..step]);
            self.position += 8 * step;
            count -= step;
        }
        Ok(())
    }

    /// Reads a varint of at most `limit`.
    pub fn length(&mut self, limit: usize) -> Result<usize, Refusal> {
        let mut bytes = Vec::new();
        while bytes.len() < 10 && bytes.last().is_none_or(|&byte| byte >= 0x80) {
            self.bytes(1, &mut bytes)?;
        }
        Ok(Cursor::new(&bytes).length(limit)?)
    }

    pub fn at_end(&mut self) -> io::Result<bool> {
        self.peek()?;
        Ok(self.position == 8 * self.buffer.len())
    }
}
