//! A Huffman code over bytes, and its compact table.

use std::sync::OnceLock;
use std::{array, iter};

use super::prefix::{self, Decoder, QUICK_WIDTH};
use crate::codec::bits::{BitReader, BitWriter, WINDOW};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Longer codes would save a little on rare bytes, but cost a second look-up.
const MAX_LENGTH: u8 = QUICK_WIDTH;

/// A table entry that repeats the length before it `least` times, and more by a field after it.
struct Repeat {
    nibble: u64,
    least: usize,
    width: u32,
}

const REPEATS: [Repeat; 2] =
    [Repeat { nibble: 14, least: 19, width: 8 }, Repeat { nibble: 13, least: 3, width: 4 }];

/// How often each byte occurs.
pub fn histogram(bytes: &[u8]) -> [u64; 256] {
    // Neighbours count in different lanes, so that a run does not wait on one counter.
    let mut lanes = [[0; 256]; 4];
    let (groups, tail) = bytes.as_chunks::<4>();
    let mut count = |group: &[u8]| {
        lanes.iter_mut().zip(group).for_each(|(lane, &byte)| lane[usize::from(byte)] += 1);
    };
    groups.iter().for_each(|group| count(group));
    count(tail);
    array::from_fn(|byte| lanes.iter().map(|lane| lane[byte]).sum())
}

/// The code length of each byte; 0 if it has no code.
#[derive(Debug)]
pub struct ByteCode {
    lengths: Vec<u8>,
    reader: OnceLock<Reader>,
}

impl ByteCode {
    pub fn optimal(counts: &[u64; 256]) -> Self {
        Self { lengths: prefix::optimal_lengths(counts, MAX_LENGTH), reader: OnceLock::new() }
    }

    /// A code for text like `samples`. Bytes that they lack get a code too.
    pub fn train(samples: &[&[u8]]) -> Self {
        let mut counts = [1; 256];
        for sample in samples {
            counts.iter_mut().zip(histogram(sample)).for_each(|(total, count)| *total += count);
        }
        Self::optimal(&counts)
    }

    /// The size in bytes of input with these counts, if each byte in it has a code.
    pub fn cost(&self, counts: &[u64; 256]) -> Option<usize> {
        let costs = counts.iter().zip(&self.lengths).map(|(&count, &length)| {
            (count == 0 || length > 0).then_some(count * u64::from(length))
        });
        Some(costs.sum::<Option<u64>>()?.div_ceil(8) as usize)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut table = Vec::new();
        let mut writer = BitWriter::new(&mut table);
        let (mut rest, mut previous) = (&self.lengths[..], 0);
        while let Some(&length) = rest.first() {
            let mut run = rest.iter().take_while(|&&length| length == previous).count();
            if let Some(repeat) = REPEATS.iter().find(|repeat| run >= repeat.least) {
                writer.put(repeat.nibble, 4);
                writer.put((run - repeat.least) as u64, repeat.width);
            } else {
                writer.put(length.into(), 4);
                run = 1;
            }
            (rest, previous) = (&rest[run..], length);
        }
        writer.finish();
        table
    }

    pub fn read(table: &[u8]) -> Parsed<Self> {
        const INVALID: Malformed = Malformed("the table of code lengths is invalid");
        let (mut reader, mut lengths) = (BitReader::new(table), Vec::new());
        while lengths.len() < 256 {
            let nibble = reader.take(4)?;
            if nibble <= MAX_LENGTH.into() {
                lengths.push(nibble as u8);
            } else {
                let repeat = REPEATS.iter().find(|it| it.nibble == nibble).ok_or(INVALID)?;
                let run = repeat.least + reader.take(repeat.width)? as usize;
                lengths.extend(iter::repeat_n(lengths.last().copied().unwrap_or(0), run));
            }
        }
        reader.finish()?;
        ensure(lengths.len() == 256, INVALID.0)?;
        prefix::check_lengths(&lengths)?;
        Ok(Self { lengths, reader: OnceLock::new() })
    }

    /// Appends the codes of `input`, every byte of which must have one.
    pub fn encode(&self, input: &[u8], out: &mut Vec<u8>) {
        let codes = prefix::canonical_codes(&self.lengths);
        prefix::write_bytes(&array::from_fn(|byte| codes[byte]), input, out);
    }

    /// Fills the empty `out` with the `len` bytes that all of `input` stands for.
    pub fn decode(&self, input: &[u8], len: usize, out: &mut Vec<u8>) -> Parsed<()> {
        if len.div_ceil(8) > input.len() {
            return Err(Malformed::CUT_SHORT);
        }
        out.resize(len, 0);
        self.reader.get_or_init(|| Reader::new(&self.lengths)).fill(BitReader::new(input), out)
    }
}

/// Decodes several bytes with each look-up.
#[derive(Debug)]
struct Reader {
    single: Decoder,
    /// By the next [`MAX_LENGTH`] bits, the whole codes among them. From the lowest bit up: their
    /// total width in 6 bits, their number in 2, and the bytes that they stand for.
    batches: Box<[u32; 1 << MAX_LENGTH]>,
}

/// The most bytes in an entry of [`Reader::batches`].
const BATCH: usize = 3;
/// The look-ups that one window of bits is enough for.
const ROUNDS: usize = WINDOW as usize / MAX_LENGTH as usize;

impl Reader {
    fn new(lengths: &[u8]) -> Self {
        let single = Decoder::new(lengths);
        let batches = Box::new(array::from_fn(|bits| {
            let window = (bits as u64) << (64 - MAX_LENGTH);
            let (mut bytes, mut count, mut used) = (0, 0, 0);
            while count < BATCH as u32
                && let Ok((byte, width)) = single.decode(window << used)
                && used + width <= MAX_LENGTH.into()
            {
                bytes |= (byte as u32) << (8 * count);
                (count, used) = (count + 1, used + width);
            }
            bytes << 8 | count << 6 | used
        }));
        Self { single, batches }
    }

    fn fill(&self, mut reader: BitReader, out: &mut [u8]) -> Parsed<()> {
        let mut filled = 0;
        while let Some(room) = out[filled..].first_chunk_mut::<{ ROUNDS * BATCH + 1 }>() {
            let (mut window, mut count, mut used) = (reader.peek(), 0, 0);
            for _ in 0..ROUNDS {
                let batch = self.batches[(window >> (64 - MAX_LENGTH)) as usize];
                room[count..count + 4].copy_from_slice(&(batch >> 8).to_le_bytes());
                count += (batch >> 6 & 3) as usize;
                used += batch & 63;
                window <<= batch & 63;
            }
            if count == 0 {
                // These bits are not a code, which the loop below reports.
                break;
            }
            reader.skip(used)?;
            filled += count;
        }
        for byte in &mut out[filled..] {
            let (symbol, width) = self.single.decode(reader.peek())?;
            reader.skip(width)?;
            *byte = symbol as u8;
        }
        reader.finish()
    }
}
