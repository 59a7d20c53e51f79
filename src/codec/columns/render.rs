//! The decoder's last stage: cells back to bytes.

use super::buffers::refill;
use super::marks::{Digits, MAX_WIDTH};
use super::phrases::{Phrases, Piece};
use super::sheet::{Cell, Sheet};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Everything short is written as this many bytes, and the next write covers the excess.
pub const WIDE: usize = Phrases::SLACK;
const _: () = assert!(MAX_WIDTH <= WIDE);

/// A value that has been spelled, and where.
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
}

impl Renderer {
    /// Appends the `len` bytes that `sheet` stands for. The model has checked its cells.
    pub fn render(
        &mut self,
        phrases: &Phrases,
        sheet: &Sheet,
        len: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        refill(&mut self.spelled, sheet.plans.len());
        let mut cells = &sheet.cells[1..];
        let start = out.len();
        out.resize(start + len + WIDE, 0);
        let mut page = Page { phrases, bytes: &mut out[start..], at: 0 };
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
            Some(page.at)
        };
        let written = write_all();
        out.truncate(start + len);
        ensure(written.ok_or(Malformed::TOO_LONG)? == len, "the records have the wrong length")
    }
}

/// The output so far. Its methods return `None` when it is full.
struct Page<'a> {
    phrases: &'a Phrases,
    bytes: &'a mut [u8],
    at: usize,
}

impl Page<'_> {
    #[inline(always)]
    fn put(&mut self, source: &[u8], len: usize) -> Option<()> {
        let target = self.bytes.get_mut(self.at..)?;
        if len <= WIDE {
            *target.first_chunk_mut::<WIDE>()? = *source.first_chunk()?;
        } else {
            target.get_mut(..len)?.copy_from_slice(&source[..len]);
        }
        self.at += len;
        Some(())
    }

    #[inline(always)]
    fn literal(&mut self, piece: &Piece) -> Option<()> {
        self.put(&self.phrases.literals[piece.start as usize..], piece.len as usize)
    }

    #[inline]
    fn value(&mut self, cell: &Cell, last: &mut Spelled) -> Option<()> {
        if cell.is_alike(&last.value) && last.len <= WIDE {
            let copy: [u8; WIDE] = *self.bytes.get(last.start..)?.first_chunk()?;
            return self.put(&copy, last.len);
        }
        let start = self.at;
        let (end, groups) =
            self.phrases.pieces(&self.phrases.forms[cell.form as usize]).split_last()?;
        let mut shares = [0; Phrases::MAX_GROUPS];
        let mut rest = cell.number;
        for (group, share) in groups.iter().zip(&mut shares).skip(1).rev() {
            let radix = group.digits.radix(group.width.into());
            (rest, *share) = (rest / radix, rest % radix);
        }
        shares[0] = rest;
        for (group, share) in groups.iter().zip(shares) {
            self.literal(group)?;
            self.digits(group, share)?;
        }
        self.literal(end)?;
        *last = Spelled { value: *cell, start, len: self.at - start };
        Some(())
    }

    #[inline(always)]
    fn digits(&mut self, group: &Piece, number: u64) -> Option<()> {
        let target = self.bytes.get_mut(self.at..)?.first_chunk_mut::<WIDE>()?;
        *target = [if group.digits == Digits::Spaced { b' ' } else { b'0' }; WIDE];
        let width = usize::from(group.width);
        self.at += match group.digits {
            Digits::LowerHex => spell(number, width, b"0123456789abcdef", target),
            Digits::UpperHex => spell(number, width, b"0123456789ABCDEF", target),
            _ => spell(number, width, b"0123456789", target),
        };
        Some(())
    }
}

/// Writes `number` over the padding in `target`, flush with `width`, and returns the length.
#[inline(always)]
fn spell<const BASE: usize>(
    mut number: u64,
    width: usize,
    alphabet: &[u8; BASE],
    target: &mut [u8; WIDE],
) -> usize {
    let log = if BASE == 10 { (number | 1).ilog10() } else { (number | 1).ilog2() / 4 };
    let count = log as usize + 1;
    let len = count.max(width);
    for byte in target[len - count..len].iter_mut().rev() {
        *byte = alphabet[(number % BASE as u64) as usize];
        number /= BASE as u64;
    }
    len
}
