//! The decoder's last stage: cells back to bytes, a page at a time.

use super::buffers::refill;
use super::marks::{Digits, MAX_WIDTH};
use super::phrases::{Phrases, Piece};
use super::sheet::{Cell, Sheet};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Everything short is written as this many bytes, and the next write covers the excess.
const WIDE: usize = Phrases::SLACK;
const _: () = assert!(MAX_WIDTH <= WIDE);
/// A page stays in the processor's second cache. After each, every column is spelled anew.
const PAGE: usize = 128 << 10;
/// Decimal digits are spelled this many at a time.
const EIGHT: usize = 8;
const EIGHT_DIGITS: u64 = 100_000_000;

/// Takes the decoded bytes, in order.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]);

/// A value that has been spelled, and where in the sheet's bytes.
#[derive(Clone, Copy, Default)]
struct Spelled {
    value: Cell,
    start: usize,
    len: usize,
}

#[derive(Default)]
pub struct Renderer {
    /// The last value of each column. Copying it is quicker than spelling it again.
    spelled: Vec<Spelled>,
    page: Vec<u8>,
}

impl Renderer {
    /// Gives the `len` bytes that `sheet` stands for. The model has checked its cells.
    pub fn render(
        &mut self,
        phrases: &Phrases,
        sheet: &Sheet,
        len: usize,
        sink: Sink,
    ) -> Parsed<()> {
        refill(&mut self.spelled, sheet.plans.len());
        let mut cells = &sheet.cells[1..];
        self.page.resize(len.min(PAGE) + 2 * WIDE, 0);
        let mut output = Output { sink, left: len };
        let mut page =
            Page { phrases, bytes: &mut self.page, at: 0, start: 0, output: &mut output };
        let mut write_all = || {
            while let Some(record) = cells.split_off_first() {
                let (last, pieces) =
                    phrases.pieces(&phrases.templates[record.form as usize]).split_last()?;
                for (piece, cell) in pieces.iter().zip(cells.split_off(..pieces.len())?) {
                    page.literal(piece)?;
                    page.value(cell, &mut self.spelled[usize::from(cell.column)])?;
                }
                page.literal(last)?;
            }
            page.turn()
        };
        write_all().ok_or(Malformed::TOO_LONG)?;
        ensure(output.left == 0, "the records have the wrong length")
    }
}

struct Output<'a> {
    sink: Sink<'a>,
    /// How many bytes it still takes.
    left: usize,
}

impl Output<'_> {
    #[cold]
    fn give(&mut self, bytes: &[u8]) -> Option<()> {
        self.left = self.left.checked_sub(bytes.len())?;
        (self.sink)(bytes);
        Some(())
    }
}

/// The latest bytes. Its methods return `None` when the output has taken too many.
struct Page<'a, 'b> {
    phrases: &'a Phrases,
    bytes: &'a mut [u8],
    at: usize,
    /// Where it starts in the sheet's bytes.
    start: usize,
    output: &'a mut Output<'b>,
}

impl Page<'_, '_> {
    #[inline(always)]
    fn turn(&mut self) -> Option<()> {
        self.output.give(&self.bytes[..self.at])?;
        (self.start, self.at) = (self.start + self.at, 0);
        Some(())
    }

    /// The place of the next bytes.
    #[inline(always)]
    fn room(&mut self) -> Option<&mut [u8; WIDE]> {
        if self.at + WIDE > self.bytes.len() {
            self.turn()?;
        }
        self.bytes.get_mut(self.at..)?.first_chunk_mut()
    }

    #[inline(always)]
    fn put(&mut self, source: &[u8], len: usize) -> Option<()> {
        if len <= WIDE {
            *self.room()? = *source.first_chunk()?;
        } else if let Some(target) = self.bytes.get_mut(self.at..self.at + len) {
            target.copy_from_slice(&source[..len]);
        } else {
            self.turn()?;
            self.start += len;
            return self.output.give(&source[..len]);
        }
        self.at += len;
        Some(())
    }

    #[inline(always)]
    fn literal(&mut self, piece: &Piece) -> Option<()> {
        self.put(&self.phrases.literals[piece.start as usize..], piece.len as usize)
    }

    #[inline(always)]
    fn value(&mut self, cell: &Cell, last: &mut Spelled) -> Option<()> {
        if cell.is_alike(&last.value)
            && last.len <= WIDE
            && let Some(rest) = self.bytes.get(last.start.wrapping_sub(self.start)..)
            && let Some(&copy) = rest.first_chunk::<WIDE>()
        {
            return self.put(&copy, last.len);
        }
        let start = self.start + self.at;
        let (end, groups) =
            self.phrases.pieces(&self.phrases.forms[cell.form as usize]).split_last()?;
        let mut shares = [0; Phrases::MAX_GROUPS];
        let mut rest = cell.number;
        for (group, share) in groups.iter().zip(&mut shares).skip(1).rev() {
            let radix = group.digits.radix(group.width.into());
            (rest, *share) = (rest / radix, rest % radix);
        }
        shares[0] = rest;
        for (group, &share) in groups.iter().zip(&shares) {
            self.literal(group)?;
            let (target, width) = (self.room()?, group.width.into());
            self.at += match group.digits {
                Digits::LowerHex => hex(share, width, b"0123456789abcdef", target),
                Digits::UpperHex => hex(share, width, b"0123456789ABCDEF", target),
                Digits::Spaced => decimal(share, width, b' ', target),
                _ => decimal(share, width, b'0', target),
            };
        }
        self.literal(end)?;
        *last = Spelled { value: *cell, start, len: self.start + self.at - start };
        Some(())
    }
}

/// Writes `number` with zeros in front up to `width`, and returns the length.
#[inline(always)]
fn hex(mut number: u64, width: usize, alphabet: &[u8; 16], target: &mut [u8; WIDE]) -> usize {
    let len = width.max((number | 1).ilog2() as usize / 4 + 1);
    for byte in target[..len].iter_mut().rev() {
        (*byte, number) = (alphabet[number as usize % 16], number / 16);
    }
    len
}

/// Writes `number` with `padding` in front up to `width`, and returns the length.
#[inline(always)]
fn decimal(number: u64, width: usize, padding: u8, target: &mut [u8; WIDE]) -> usize {
    const ZEROS: u64 = u64::from_le_bytes([b'0'; EIGHT]);
    if number >= EIGHT_DIGITS || width > EIGHT {
        return long_decimal(number, width, padding, target);
    }
    let digits = eight_digits(number);
    let blanks = (digits | 1 << 56).trailing_zeros() as usize / 8;
    let padded = u64::from_le_bytes([padding ^ b'0'; EIGHT]) & ((1 << (8 * blanks)) - 1);
    let len = width.max(EIGHT - blanks);
    let text = (digits | ZEROS) ^ padded;
    target[..EIGHT].copy_from_slice(&(text >> (8 * (EIGHT - len))).to_le_bytes());
    len
}

fn long_decimal(number: u64, width: usize, padding: u8, target: &mut [u8; WIDE]) -> usize {
    let (high, low) = (number / EIGHT_DIGITS, number % EIGHT_DIGITS);
    let (len, padding) = if high == 0 {
        *target = [padding; WIDE];
        (width - EIGHT, padding)
    } else {
        (decimal(high, width.saturating_sub(EIGHT), padding, target), b'0')
    };
    let mut tail = [0; WIDE];
    decimal(low, EIGHT, padding, &mut tail);
    target[len..len + EIGHT].copy_from_slice(&tail[..EIGHT]);
    len + EIGHT
}

/// The values of the eight digits of `number`, the first in the lowest byte. Each step halves the
/// numbers in all lanes at once, with a multiplication in place of a division.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7F_0000_007F;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (pairs * 103) >> 10 & 0x000F_000F_000F_000F;
    tens | (pairs - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_length_are_spelled_as_the_standard_library_does() {
        let powers = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        for number in powers.chain((0..64).map(|shift| u64::MAX >> shift)) {
            for width in 1..=MAX_WIDTH {
                let mut target = [0; WIDE];
                let len = decimal(number, width, b'0', &mut target);
                assert_eq!(&target[..len], format!("{number:0width$}").as_bytes());
                let len = decimal(number, width, b' ', &mut target);
                assert_eq!(&target[..len], format!("{number:width$}").as_bytes());
                let len = hex(number, width, b"0123456789abcdef", &mut target);
                assert_eq!(&target[..len], format!("{number:0width$x}").as_bytes());
            }
        }
    }

    #[test]
    fn every_four_digits_come_out_in_both_halves() {
        for four in 0..10_000 {
            let digits = eight_digits(four * 10_001).to_le_bytes().map(|digit| b'0' + digit);
            assert_eq!(digits, format!("{four:04}{four:04}").as_bytes());
        }
    }
}
