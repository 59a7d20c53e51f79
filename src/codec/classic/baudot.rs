//! `baudot`: three characters of a 32-symbol alphabet in a 16-bit word.

use std::io;

use super::check_room;
use crate::codec::bits::zero_padded;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed};

const ALPHABET: &[u8; 32] = b"abcdefghijklmnopqrstuvwxyz ,.;-\"";
/// Introduces a quoted byte or a run.
const ESCAPE: u8 = 0;
/// The lengths that a run may have.
const MIN_RUN: u8 = 5;
const MAX_RUN: u8 = 127;

/// The top bit of a word, which no ASCII byte has.
const PACKED: u16 = 0x8000;
/// The number of a byte that is not in the alphabet.
const FOREIGN: u8 = 32;
const NUMBERS: [u8; 256] = {
    let (mut numbers, mut i) = ([FOREIGN; 256], 0);
    while i < ALPHABET.len() {
        numbers[ALPHABET[i] as usize] = i as u8;
        i += 1;
    }
    numbers
};

/// Three 5-bit numbers in a big-endian word with the top bit set.
#[inline]
pub fn pack_three(numbers: [u8; 3]) -> [u8; 2] {
    let [a, b, c] = numbers.map(u16::from);
    (PACKED | a << 10 | b << 5 | c).to_be_bytes()
}

/// The inverse of [`pack_three`]. Ignores the top bit.
#[inline]
pub fn unpack_three(word: [u8; 2]) -> [u8; 3] {
    [10, 5, 0].map(|shift| (u16::from_be_bytes(word) >> shift & 31) as u8)
}

#[derive(Default)]
pub struct Baudot;

impl Coder for Baudot {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        out.reserve(input.len());
        let mut rest = input;
        while let Some(&byte) = rest.first() {
            let ahead: [u8; MIN_RUN as usize] =
                rest.first_chunk().copied().unwrap_or_else(|| zero_padded(rest));
            let numbers = [0, 1, 2].map(|i| NUMBERS[usize::from(ahead[i])]);
            let taken = if ahead == [byte; MIN_RUN as usize] && rest.len() >= ahead.len() {
                let run = rest.iter().take(MAX_RUN.into()).take_while(|&&it| it == byte).count();
                out.extend_from_slice(&[ESCAPE, run as u8, byte]);
                run
            } else if (numbers[0] | numbers[1] | numbers[2]) < FOREIGN {
                out.extend_from_slice(&pack_three(numbers));
                3
            } else {
                if byte == ESCAPE || !byte.is_ascii() {
                    out.push(ESCAPE);
                }
                out.push(byte);
                1
            };
            rest = &rest[taken..];
        }
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        while let Ok(byte) = input.u8() {
            if !byte.is_ascii() {
                let numbers = unpack_three([byte, input.u8()?]);
                check_room(out, numbers.len(), limit)?;
                out.extend_from_slice(&numbers.map(|number| ALPHABET[usize::from(number)]));
            } else if byte != ESCAPE {
                check_room(out, 1, limit)?;
                out.push(byte);
            } else {
                let (run, byte) = match input.u8()? {
                    run @ MIN_RUN..=MAX_RUN => (run.into(), input.u8()?),
                    quoted @ (ESCAPE | 0x80..) => (1, quoted),
                    _ => return Err(Malformed("a run is shorter than five bytes")),
                };
                check_room(out, run, limit)?;
                out.resize(out.len() + run, byte);
            }
        }
        Ok(())
    }
}
