//! The marks that stand among the literal bytes of templates and forms.

use super::math::power_of_ten;
use crate::format::wire::{Malformed, Parsed};

/// Closes a form, or a template that does not end in a line feed. Lines thus look as in a primer.
pub const END: u8 = 0;
/// Where a template takes a value.
pub const SLOT: u8 = 1;
/// The next byte, less [`ESCAPED`], stands for itself.
pub const ESCAPE: u8 = 2;
const ESCAPED: u8 = 0x40;
const LAST_ESCAPED: u8 = ESCAPED + LAST_MARK;
/// Bytes up to this one are marks.
pub const LAST_MARK: u8 = Digits::UpperHex as u8;
/// The byte after the mark of a group is this plus its width.
pub const WIDTH_ZERO: u8 = 0x40;
pub const MAX_WIDTH: usize = 32;
const NARROWEST: u8 = WIDTH_ZERO + 1;
const WIDEST: u8 = WIDTH_ZERO + MAX_WIDTH as u8;

pub const INVALID: Malformed = Malformed("a template or form has an invalid mark");

/// The ways in which a group spells its share of a number. Each is its own mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Digits {
    Decimal = 3,
    /// Decimal, padded with spaces.
    Spaced = 4,
    /// Minutes or seconds.
    Sixtieths = 5,
    /// A byte of an address, in decimal.
    Octet = 6,
    LowerHex = 7,
    UpperHex = 8,
}

impl Digits {
    fn from_mark(mark: u8) -> Option<Self> {
        use Digits::*;
        [Decimal, Spaced, Sixtieths, Octet, LowerHex, UpperHex]
            .get(usize::from(mark).checked_sub(Decimal as usize)?)
            .copied()
    }

    /// How many values a group of this width holds, unless it is the first of its form.
    #[inline]
    pub fn radix(self, width: usize) -> u64 {
        match self {
            Self::Decimal | Self::Spaced => power_of_ten(width),
            Self::Sixtieths => 60,
            Self::Octet => 256,
            Self::LowerHex | Self::UpperHex => 1 << (4 * width.min(15)),
        }
    }
}

/// Appends `bytes` so that none of them reads as a mark. A line feed can only end a template.
pub fn put_escaped(text: &mut Vec<u8>, bytes: &[u8]) {
    for &byte in bytes {
        if byte <= LAST_MARK {
            text.extend([ESCAPE, byte + ESCAPED]);
        } else {
            text.push(byte);
        }
    }
}

/// How many bytes come before the first mark or line feed.
fn literal_len(text: &[u8]) -> Option<usize> {
    let is_special = |&byte: &u8| (byte <= LAST_MARK) | (byte == b'\n');
    // Without a branch on each byte, the compiler tests a chunk at once.
    let is_plain =
        |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, byte| any | is_special(byte));
    let skipped = 16 * text.as_chunks().0.iter().take_while(is_plain).count();
    text[skipped..].iter().position(is_special).map(|len| skipped + len)
}

/// What ends a run of literal bytes.
#[derive(Clone, Copy)]
pub enum Mark {
    End,
    LineFeed,
    Slot,
    Escaped(u8),
    /// With its width.
    Group(Digits, u8),
}

/// Takes the literal bytes at the start of `text`, and the mark after them.
#[inline]
pub fn take<'a>(text: &mut &'a [u8]) -> Parsed<(&'a [u8], Mark)> {
    let (literal, rest) = text.split_at(literal_len(text).ok_or(Malformed::CUT_SHORT)?);
    let (mark, rest) = match *rest {
        [END, ref rest @ ..] => (Mark::End, rest),
        [b'\n', ref rest @ ..] => (Mark::LineFeed, rest),
        [SLOT, ref rest @ ..] => (Mark::Slot, rest),
        [ESCAPE, byte @ ESCAPED..=LAST_ESCAPED, ref rest @ ..] => {
            (Mark::Escaped(byte - ESCAPED), rest)
        }
        [mark, width @ NARROWEST..=WIDEST, ref rest @ ..] => {
            let digits = Digits::from_mark(mark).ok_or(INVALID)?;
            (Mark::Group(digits, width - WIDTH_ZERO), rest)
        }
        _ => return Err(INVALID),
    };
    *text = rest;
    Ok((literal, mark))
}
