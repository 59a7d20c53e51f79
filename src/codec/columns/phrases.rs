//! The marks in the text of templates and forms, and that text parsed into pieces.

use std::ops::Range;

use super::sheet::{Cell, MAX_ENTRIES, MAX_SLOTS};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Closes a form, or a template that does not end in a line feed. Lines thus look as in a primer.
pub const END: u8 = 0;
/// Where a template takes a value.
pub const SLOT: u8 = 1;
/// The next byte, less [`ESCAPED`], stands for itself.
pub const ESCAPE: u8 = 2;
pub const ESCAPED: u8 = 0x40;
/// Bytes up to this one are marks.
pub const LAST_MARK: u8 = Digits::UpperHex as u8;
/// The byte after a mark of digits is this plus their width.
pub const WIDTH_ZERO: u8 = 0x40;
pub const MAX_WIDTH: usize = 32;

/// The ways in which a form spells a share of its number.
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
            .get(usize::from(mark).checked_sub(3)?)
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

/// Stops growing at the last power that fits.
#[inline]
pub fn power_of_ten(exponent: usize) -> u64 {
    const POWERS: [u64; 20] = {
        let (mut powers, mut i) = ([1; 20], 1);
        while i < powers.len() {
            powers[i] = powers[i - 1] * 10;
            i += 1;
        }
        powers
    };
    POWERS[exponent.min(POWERS.len() - 1)]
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
fn plain_len(text: &[u8]) -> Option<usize> {
    let is_special = |&byte: &u8| (byte <= LAST_MARK) | (byte == b'\n');
    // Without a branch on each byte, the compiler tests a chunk at once.
    let is_plain =
        |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, byte| any | is_special(byte));
    let skipped = 16 * text.as_chunks().0.iter().take_while(is_plain).count();
    text[skipped..].iter().position(is_special).map(|len| skipped + len)
}

/// Literal bytes, and the slot, digits or end that follows them.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub start: u32,
    pub len: u32,
    pub digits: Digits,
    pub width: u8,
}

/// A template or a form.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phrase {
    first_piece: u32,
    /// Its slots or groups of digits. It has one piece more.
    pub holes: u32,
    /// For a template, the number of its first slot among those of all templates.
    pub first_slot: u32,
    /// For a form, the digits after its decimal point.
    pub decimals: u8,
}

impl Phrase {
    #[inline]
    pub fn slots(&self) -> Range<usize> {
        self.first_slot as usize..(self.first_slot + self.holes) as usize
    }
}

/// The templates and forms of a sheet.
#[derive(Default)]
pub struct Phrases {
    pub templates: Vec<Phrase>,
    pub forms: Vec<Phrase>,
    pub slot_count: usize,
    /// The literal bytes of all pieces, and [`Self::SLACK`] more.
    pub literals: Vec<u8>,
    pieces: Vec<Piece>,
}

impl Phrases {
    /// A short piece is copied as this many bytes, whatever its length.
    pub const SLACK: usize = 32;
    /// Groups of digits in one form.
    pub const MAX_GROUPS: usize = 8;

    #[inline]
    pub fn pieces(&self, phrase: &Phrase) -> &[Piece] {
        &self.pieces[phrase.first_piece as usize..][..=phrase.holes as usize]
    }

    #[inline]
    pub fn literal(&self, piece: &Piece) -> &[u8] {
        &self.literals[piece.start as usize..][..piece.len as usize]
    }

    /// Replaces the contents with those of `text`, whose first `template_count` entries are
    /// templates.
    pub fn parse(&mut self, mut text: &[u8], template_count: usize) -> Parsed<()> {
        self.templates.clear();
        self.forms.clear();
        self.literals.clear();
        self.pieces.clear();
        self.slot_count = 0;

        let empty = self.phrase(&mut &[END][..], true)?;
        self.templates.push(empty);
        self.forms.push(empty);
        for _ in 0..template_count {
            let template = self.phrase(&mut text, true)?;
            self.slot_count += template.holes as usize;
            ensure(self.slot_count <= MAX_SLOTS, "the templates have too many slots")?;
            self.templates.push(template);
        }
        while !text.is_empty() {
            ensure(self.forms.len() <= MAX_ENTRIES, "there are too many forms")?;
            let mut form = self.phrase(&mut text, false)?;
            ensure(form.holes as usize <= Self::MAX_GROUPS, "a form has too many groups")?;
            if let [.., _, last, _] = self.pieces(&form)
                && last.digits == Digits::Decimal
                && matches!(self.literal(last), b"." | b",")
            {
                form.decimals = last.width;
            }
            self.forms.push(form);
        }
        self.literals.extend([0; Self::SLACK]);
        Ok(())
    }

    fn phrase(&mut self, text: &mut &[u8], is_template: bool) -> Parsed<Phrase> {
        const BAD_MARK: Malformed = Malformed("a template or form has an invalid mark");
        let first_piece = self.pieces.len();
        let mut start = self.literals.len();
        loop {
            let len = plain_len(text).ok_or(Malformed::CUT_SHORT)?;
            let (mark, argument) = (text[len], text.get(len + 1).map_or(0, |&byte| byte));
            self.literals.extend_from_slice(&text[..len]);
            let (digits, width) = match mark {
                ESCAPE if (ESCAPED..=ESCAPED + LAST_MARK).contains(&argument) => {
                    self.literals.push(argument - ESCAPED);
                    *text = &text[len + 2..];
                    continue;
                }
                b'\n' if is_template => {
                    self.literals.push(mark);
                    (Digits::Decimal, 0)
                }
                END => (Digits::Decimal, 0),
                SLOT if is_template => (Digits::Decimal, 0),
                _ if !is_template
                    && (1..=MAX_WIDTH as u8).contains(&argument.wrapping_sub(WIDTH_ZERO)) =>
                {
                    (Digits::from_mark(mark).ok_or(BAD_MARK)?, argument - WIDTH_ZERO)
                }
                _ => return Err(BAD_MARK),
            };
            *text = &text[len + 1 + usize::from(width > 0)..];
            let len = (self.literals.len() - start) as u32;
            self.pieces.push(Piece { start: start as u32, len, digits, width });
            start = self.literals.len();
            if mark == END || mark == b'\n' {
                return Ok(Phrase {
                    first_piece: first_piece as u32,
                    holes: (self.pieces.len() - first_piece - 1) as u32,
                    first_slot: self.slot_count as u32,
                    decimals: 0,
                });
            }
        }
    }

    #[inline]
    pub fn has_digits(&self, form: u32) -> bool {
        self.forms[form as usize].holes > 0
    }

    /// The number of `from` in units of the last digit of form `to`.
    #[inline]
    pub fn rescale(&self, from: &Cell, to: u32) -> u64 {
        if from.form == to {
            return from.number;
        }
        let [have, want] =
            [from.form, to].map(|form| usize::from(self.forms[form as usize].decimals));
        if want >= have {
            from.number.wrapping_mul(power_of_ten(want - have))
        } else {
            from.number / power_of_ten(have - want)
        }
    }
}
