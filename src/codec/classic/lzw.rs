//! `lzw`: phrases from a table that both sides build as they go.

use std::io;
use std::ops::Range;

use super::check_room;
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::tables::KeyedHash;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put};

/// Codes below this are single bytes, and this one empties the table.
const CLEAR: u32 = 256;
const FIRST_PHRASE: u32 = CLEAR + 1;
const MAX_CODES: u32 = 1 << 16;
/// With a full table, the ratio is checked after each so many input bytes. Checking more often
/// reacts sooner to a change in the data, but also to noise.
const CHECK_INTERVAL: usize = 10_000;

#[derive(Default)]
pub struct Lzw;

impl Coder for Lzw {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        out.put_varint(input.len() as u64);
        let Some(&first) = input.first() else { return Ok(0) };
        let (mut phrases, mut watch) = (Phrases::for_input(input.len()), RatioWatch::default());
        let mut writer = BitWriter::new(out);
        let mut code = u32::from(first);
        for (read, &byte) in input.iter().enumerate().skip(1) {
            let slot = match phrases.find(code, byte) {
                Ok(longer) => {
                    code = longer;
                    continue;
                }
                Err(slot) => slot,
            };
            put_code(&mut writer, code, phrases.codes);
            if phrases.codes < MAX_CODES {
                phrases.add(slot, code, byte);
            } else if watch.has_fallen(read, writer.written()) {
                put_code(&mut writer, CLEAR, phrases.codes);
                phrases.clear();
            }
            code = byte.into();
        }
        put_code(&mut writer, code, phrases.codes);
        writer.finish();
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit)?;
        let mut reader = BitReader::new(input.rest());
        // A phrase is a place in `out`: the text of one code, and the byte after it.
        let mut phrases: Vec<Range<usize>> = Vec::new();
        while out.len() < len {
            let (start, codes) = (out.len(), FIRST_PHRASE + phrases.len() as u32);
            match take_code(&mut reader, codes)? {
                byte @ ..CLEAR => out.push(byte as u8),
                CLEAR => {
                    phrases.clear();
                    continue;
                }
                code => {
                    let phrase = phrases[(code - FIRST_PHRASE) as usize].clone();
                    check_room(out, phrase.len(), len)?;
                    // The last byte of the newest phrase is the first that this copy writes.
                    out.extend_from_within(phrase.start..phrase.end - 1);
                    out.push(out[phrase.end - 1]);
                }
            }
            if codes < MAX_CODES {
                phrases.push(start..out.len() + 1);
            }
        }
        reader.finish()
    }
}

/// In truncated binary, a number below `codes` takes `width` bits if it is below `short`, and
/// otherwise one more. Returns `(width, short)`.
#[inline]
fn truncated_binary(codes: u32) -> (u32, u32) {
    (codes.ilog2(), (2 << codes.ilog2()) - codes)
}

#[inline]
fn put_code(writer: &mut BitWriter, code: u32, codes: u32) {
    let (width, short) = truncated_binary(codes);
    let long = u32::from(code >= short);
    writer.put((code + long * short).into(), width + long);
}

/// Reads a code, which is always below `codes`.
#[inline]
fn take_code(reader: &mut BitReader, codes: u32) -> Parsed<u32> {
    let (width, short) = truncated_binary(codes);
    let long = u32::from(reader.peek() >> (64 - width) >= short.into());
    Ok(reader.take(width + long)? as u32 - long * short)
}

/// The encoder's table: from a phrase and a byte to the phrase that they make.
struct Phrases {
    /// Open addressing. A slot is `phrase << 24 | byte << 16 | longer phrase`, or 0.
    slots: Vec<u64>,
    hash: KeyedHash,
    /// How many codes have a meaning.
    codes: u32,
}

impl Phrases {
    fn for_input(len: usize) -> Self {
        let slots = vec![0; 2 * len.min(MAX_CODES as usize).next_power_of_two()];
        Self { slots, hash: KeyedHash::default(), codes: FIRST_PHRASE }
    }

    fn key(code: u32, byte: u8) -> u64 {
        u64::from(code) << 8 | u64::from(byte)
    }

    /// The longer phrase, or else the slot where it belongs.
    #[inline]
    fn find(&self, code: u32, byte: u8) -> Result<u32, usize> {
        let key = Self::key(code, byte);
        let mut slot = self.hash.of(key.into()) as usize;
        loop {
            slot &= self.slots.len() - 1;
            match self.slots[slot] {
                0 => return Err(slot),
                entry if entry >> 16 == key => return Ok(u32::from(entry as u16)),
                _ => slot += 1,
            }
        }
    }

    fn add(&mut self, slot: usize, code: u32, byte: u8) {
        self.slots[slot] = Self::key(code, byte) << 16 | u64::from(self.codes);
        self.codes += 1;
    }

    fn clear(&mut self) {
        self.slots.fill(0);
        self.codes = FIRST_PHRASE;
    }
}

/// Tells when a full table no longer suits the data.
#[derive(Default)]
struct RatioWatch {
    next_check: usize,
    /// Input bytes for each 256 bytes of output at the last check; 0 after a fall.
    ratio: u64,
}

impl RatioWatch {
    fn has_fallen(&mut self, read: usize, written: usize) -> bool {
        if read < self.next_check {
            return false;
        }
        let ratio = ((read as u64) << 8) / written as u64;
        let fallen = ratio < self.ratio;
        *self = Self { next_check: read + CHECK_INTERVAL, ratio: if fallen { 0 } else { ratio } };
        fallen
    }
}
