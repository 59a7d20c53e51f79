//! `pack5` and `pack6`: five or six bits for each character of a small alphabet.

use std::{array, io};

use super::check_room;
use crate::codec::bits::BitReader;
use crate::codec::tables::prefix::{Code, write_bytes};
use crate::codec::{Coder, Shared};
use crate::format::wire::Parsed;

/// `WIDTH` bits a character. The number of all ones is an escape, and eight bits follow it.
#[derive(Default)]
pub struct Pack<const WIDTH: u32>;

impl<const WIDTH: u32> Pack<WIDTH> {
    const ALPHABET: &[u8] = match WIDTH {
        5 => b" abcdefghijklmnopqrstuvwxyz\n\r,.",
        _ => b" abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789",
    };
    const ESCAPE: u32 = (1 << WIDTH) - 1;
}

impl<const WIDTH: u32> Coder for Pack<WIDTH> {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        let escaped = |byte| Code { bits: Self::ESCAPE << 8 | byte as u32, width: WIDTH + 8 };
        let mut codes = array::from_fn(escaped);
        for (bits, &byte) in (0..).zip(Self::ALPHABET) {
            codes[usize::from(byte)] = Code { bits, width: WIDTH };
        }
        write_bytes(&codes, input, out);
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut reader = BitReader::new(input);
        // Padding is the start of an escape that is never finished, so it cannot be a character.
        while !reader.at_end() {
            check_room(out, 1, limit)?;
            out.push(match Self::ALPHABET.get(reader.take(WIDTH)? as usize) {
                Some(&byte) => byte,
                None => reader.take(8)? as u8,
            });
        }
        Ok(())
    }
}
