//! Stretches of compressed, encrypted or base64 data, which go round the model.
//!
//! The model is at its slowest where it can predict nothing, and a directory of rotated logs often
//! puts `.gz` files in the same block as text.

use std::io;
use std::ops::Range;

use crate::codec::Coder;
use crate::codec::zstd::Zstd;
use crate::format::wire::{Cursor, Parsed, Put, ensure};

const CHUNK: usize = 2 << 10;
/// A chunk is noise if two of its bytes are equal less often than once in this many times. Random
/// bytes give about 230, base64 62, Chinese text 35, and logs under 30.
const VARIETY: usize = 50;
/// Enough to pack base64, and to find copies of whole files.
const ZSTD_EFFORT: u8 = 3;

/// The stretches of a block that are noise, in order, and their bytes one after another.
#[derive(Default)]
pub struct Noise {
    pub stretches: Vec<Range<usize>>,
    pub bytes: Vec<u8>,
}

/// Whether two of its bytes are equal less often than once in `variety` times.
pub fn is_varied(chunk: &[u8], variety: usize) -> bool {
    let mut counts = [0usize; 256];
    chunk.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts.iter().map(|count| count * count).sum::<usize>() * variety < chunk.len().pow(2)
}

impl Noise {
    pub fn find(input: &[u8]) -> Self {
        let mut noise = Self::default();
        for (i, chunk) in
            input.chunks(CHUNK).enumerate().filter(|(_, chunk)| is_varied(chunk, VARIETY))
        {
            let stretch = i * CHUNK..i * CHUNK + chunk.len();
            match noise.stretches.last_mut() {
                Some(last) if last.end == stretch.start => last.end = stretch.end,
                _ => noise.stretches.push(stretch),
            }
            noise.bytes.extend_from_slice(chunk);
        }
        noise
    }

    pub fn write(&self, out: &mut Vec<u8>) -> io::Result<()> {
        out.put_varint(self.stretches.len() as u64);
        let mut end = 0;
        for stretch in &self.stretches {
            out.put_varint((stretch.start - end) as u64);
            out.put_varint(stretch.len() as u64);
            end = stretch.end;
        }
        if !self.stretches.is_empty() {
            let mut frame = Vec::new();
            Zstd::default().encode(&self.bytes, None, ZSTD_EFFORT, &mut frame)?;
            out.put_string(&frame);
        }
        Ok(())
    }

    /// Reads the noise of a block of `len` bytes.
    pub fn read(cursor: &mut Cursor, len: usize) -> Parsed<Self> {
        let mut noise = Self::default();
        let (mut end, mut total) = (0, 0);
        for _ in 0..cursor.length(len.div_ceil(CHUNK))? {
            let start = end + cursor.length(len - end)?;
            end = start + cursor.length(len - start)?;
            total += end - start;
            noise.stretches.push(start..end);
        }
        if !noise.stretches.is_empty() {
            Zstd::default().decode(cursor.string(usize::MAX)?, None, total, &mut noise.bytes)?;
        }
        ensure(noise.bytes.len() == total, "the noise does not fill its stretches")?;
        Ok(noise)
    }
}
