//! The text of a sheet, parsed into templates and forms.

use std::ops::Range;

use super::Edition;
use super::marks::{self, Digits, END, Mark};
use super::math::power_of_ten;
use super::ratios::MAX_DECIMALS;
use super::sheet::{Cell, MAX_ENTRIES, MAX_SLOTS};
use crate::format::wire::{Parsed, ensure};

/// Literal bytes, and the slot, group or end that follows them.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub start: u32,
    pub len: u32,
    /// These two only mean something for a group.
    pub digits: Digits,
    pub width: u8,
}

#[derive(Clone, Copy)]
enum Kind {
    Template,
    Form,
}

/// A template or a form.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phrase {
    first_piece: u32,
    /// Its slots or groups. It has one piece more.
    pub holes: u32,
    /// For a template, the number of its first slot among those of all templates.
    pub first_slot: u32,
    /// For a form, the digits after its decimal point less any exponent, and whether it starts
    /// with a minus sign.
    decimals: i16,
    pub is_negative: bool,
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
    pub fn parse(
        &mut self,
        mut text: &[u8],
        template_count: usize,
        edition: Edition,
    ) -> Parsed<()> {
        self.templates.clear();
        self.forms.clear();
        self.literals.clear();
        self.pieces.clear();
        self.slot_count = 0;

        let empty = self.phrase(&mut &[END][..], Kind::Template)?;
        self.templates.push(empty);
        self.forms.push(empty);
        for _ in 0..template_count {
            let template = self.phrase(&mut text, Kind::Template)?;
            self.slot_count += template.holes as usize;
            self.templates.push(template);
        }
        while !text.is_empty() {
            ensure(self.forms.len() <= MAX_ENTRIES, "there are too many forms")?;
            let form = self.phrase(&mut text, Kind::Form)?;
            let exponent = if edition == Edition::First { 0 } else { self.exponent(&form) };
            self.forms.push(Phrase {
                decimals: i16::from(self.decimals(&form)) - exponent,
                is_negative: self.literal(&self.pieces(&form)[0]) == b"-",
                ..form
            });
        }
        self.literals.extend([0; Self::SLACK]);
        Ok(())
    }

    fn phrase(&mut self, text: &mut &[u8], kind: Kind) -> Parsed<Phrase> {
        let mut phrase = Phrase {
            first_piece: self.pieces.len() as u32,
            first_slot: self.slot_count as u32,
            ..Phrase::default()
        };
        // Checked at each hole, as a piece takes twelve times the memory of its mark.
        let (max_holes, too_many) = match kind {
            Kind::Template => (MAX_SLOTS - self.slot_count, "the templates have too many slots"),
            Kind::Form => (Self::MAX_GROUPS, "a form has too many groups"),
        };
        loop {
            match (self.piece(text)?, kind) {
                (Mark::End, _) | (Mark::LineFeed, Kind::Template) => return Ok(phrase),
                (Mark::Slot, Kind::Template) | (Mark::Group(..), Kind::Form) => {}
                _ => return Err(marks::INVALID),
            }
            phrase.holes += 1;
            ensure(phrase.holes as usize <= max_holes, too_many)?;
        }
    }

    /// Adds the next piece of `text`, and returns the mark that ends it.
    fn piece(&mut self, text: &mut &[u8]) -> Parsed<Mark> {
        let start = self.literals.len() as u32;
        let (mut digits, mut width) = (Digits::Decimal, 0);
        loop {
            let (literal, mark) = marks::take(text)?;
            self.literals.extend_from_slice(literal);
            match mark {
                Mark::Escaped(byte) => {
                    self.literals.push(byte);
                    continue;
                }
                Mark::LineFeed => self.literals.push(b'\n'),
                Mark::Group(its_digits, its_width) => (digits, width) = (its_digits, its_width),
                Mark::End | Mark::Slot => {}
            }
            let len = self.literals.len() as u32 - start;
            self.pieces.push(Piece { start, len, digits, width });
            return Ok(mark);
        }
    }

    fn decimals(&self, form: &Phrase) -> u8 {
        match self.pieces(form) {
            [.., _, last, _]
                if last.digits == Digits::Decimal && matches!(self.literal(last), b"." | b",") =>
            {
                last.width
            }
            _ => 0,
        }
    }

    /// That of a form that ends like `e-05`, or 0.
    fn exponent(&self, form: &Phrase) -> i16 {
        match self.pieces(form).last().map(|end| self.literal(end)) {
            Some(&[b'e' | b'E', sign @ (b'-' | b'+'), ref digits @ ..])
                if digits.len() <= 2 && digits.iter().all(u8::is_ascii_digit) =>
            {
                let size = digits.iter().fold(0, |sum, digit| 10 * sum + i16::from(digit - b'0'));
                if sign == b'-' { -size } else { size }
            }
            _ => 0,
        }
    }

    #[inline]
    pub fn has_digits(&self, form: u32) -> bool {
        self.forms[form as usize].holes > 0
    }

    /// The decimals of a form, if its numbers can be ratios.
    #[inline]
    pub fn ratio_decimals(&self, form: u32) -> Option<u32> {
        let decimals = u32::try_from(self.forms[form as usize].decimals).ok();
        decimals.filter(|decimals| (1..=MAX_DECIMALS).contains(decimals))
    }

    /// The number of `from` in units of the last digit of form `to`.
    #[inline]
    pub fn rescale(&self, from: &Cell, to: u32) -> u64 {
        if from.form == to { from.number } else { self.shifted(from, to, 0) }
    }

    /// The same, times a power of ten.
    #[inline]
    pub fn shifted(&self, from: &Cell, to: u32, power: i32) -> u64 {
        let [have, want] =
            [from.form, to].map(|form| i32::from(self.forms[form as usize].decimals));
        let power = power + want - have;
        let factor = power_of_ten(power.unsigned_abs() as usize);
        if power >= 0 { from.number.wrapping_mul(factor) } else { from.number / factor }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slots(count: usize) -> Vec<u8> {
        [vec![marks::SLOT; count], vec![END]].concat()
    }

    fn groups(count: usize) -> Vec<u8> {
        [b"\x03A".repeat(count), vec![END]].concat()
    }

    #[test]
    fn slots_and_groups_may_reach_their_limits_and_no_more() {
        let mut phrases = Phrases::default();
        assert_eq!(
            phrases.parse(&[slots(MAX_SLOTS - 1), slots(1)].concat(), 2, Edition::First),
            Ok(())
        );
        assert!(
            phrases.parse(&[slots(MAX_SLOTS - 1), slots(2)].concat(), 2, Edition::First).is_err()
        );
        assert_eq!(phrases.parse(&groups(8), 0, Edition::First), Ok(()));
        assert!(phrases.parse(&groups(9), 0, Edition::First).is_err());
    }

    #[test]
    fn a_phrase_is_refused_at_its_first_hole_too_many() {
        for (text, templates, limit) in [(slots(1 << 20), 1, MAX_SLOTS), (groups(1 << 20), 0, 8)] {
            let mut phrases = Phrases::default();
            assert!(phrases.parse(&text, templates, Edition::First).is_err());
            // One piece is that of the empty phrase.
            assert_eq!(phrases.pieces.len(), 1 + limit + 1);
        }
    }
}
