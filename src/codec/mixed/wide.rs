//! UTF-16 to UTF-8, and back.

use crate::format::wire::{Malformed, Parsed};

/// Which byte of a unit comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Little,
    Big,
}

/// ASCII is converted this many characters at a time.
const GROUP: usize = 16;

impl Order {
    /// Turns a little-endian unit into this order, or back.
    #[inline]
    fn turn(self, unit: u16) -> u16 {
        if self == Self::Little { unit } else { unit.swap_bytes() }
    }

    #[inline]
    pub fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        bytes.as_chunks().0.iter().map(move |&unit| self.turn(u16::from_le_bytes(unit)))
    }

    /// Appends the valid start of `wide` as UTF-8, and returns what is left.
    pub fn narrow<'a>(self, mut wide: &'a [u8], out: &mut Vec<u8>) -> &'a [u8] {
        loop {
            while let Some((group, rest)) = wide.split_first_chunk::<{ 2 * GROUP }>()
                && self.units(group).fold(0, |all, unit| all | unit) < 0x80
            {
                out.extend(self.units(group).map(|unit| unit as u8));
                wide = rest;
            }
            for _ in 0..GROUP {
                let Some(Ok(letter)) = char::decode_utf16(self.units(wide)).next() else {
                    return wide;
                };
                out.extend(letter.encode_utf8(&mut [0; 4]).bytes());
                wide = &wide[2 * letter.len_utf16()..];
            }
        }
    }

    /// Appends UTF-8 as UTF-16, if `out` then has no more than `limit` bytes.
    pub fn widen(self, text: &[u8], limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut text = str::from_utf8(text).map_err(|_| Malformed("a stretch is not UTF-8"))?;
        // A character is one unit, or two if it has four bytes.
        let units =
            text.bytes().map(|byte| usize::from(byte & 0xC0 != 0x80) + usize::from(byte >= 0xF0));
        if out.len() + 2 * units.sum::<usize>() > limit {
            return Err(Malformed::TOO_LONG);
        }
        let bytes = |unit: u16| self.turn(unit).to_le_bytes();
        while !text.is_empty() {
            let end = (GROUP * GROUP..text.len()).find(|&end| text.is_char_boundary(end));
            let (piece, rest) = text.split_at(end.unwrap_or(text.len()));
            if piece.is_ascii() {
                out.extend(piece.as_bytes().iter().flat_map(|&byte| bytes(byte.into())));
            } else {
                out.extend(piece.encode_utf16().flat_map(bytes));
            }
            text = rest;
        }
        Ok(())
    }
}
