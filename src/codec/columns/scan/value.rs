//! Reads a value from left to right, into its form and its number.

use crate::codec::columns::marks::{Digits, WIDTH_ZERO};

/// A run is followed this far and no further, as it may be looked at again from each of its digits.
const MAX_RUN: usize = 256;

/// The number that eight digits spell, the first in the lowest byte. Zero bytes count as `0`.
#[inline(always)]
fn eight_digits(bytes: u64) -> u64 {
    let pairs = (bytes & 0x0F0F_0F0F_0F0F_0F0F).wrapping_mul(10 << 8 | 1) >> 8;
    let fours = (pairs & 0x00FF_00FF_00FF_00FF).wrapping_mul(100 << 16 | 1) >> 16;
    (fours & 0x0000_FFFF_0000_FFFF).wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The text of a form with digits. The longest takes 11 bytes, so it can live in registers.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Form {
    /// The latest byte is the lowest.
    pub bytes: u128,
}

impl Form {
    #[inline]
    fn push(&mut self, byte: u8) {
        self.bytes = self.bytes << 8 | u128::from(byte);
    }

    /// No byte of a form is zero, so the zeros in front are no part of it.
    pub fn with_text<T>(self, reader: impl FnOnce(&[u8]) -> T) -> T {
        reader(&self.bytes.to_be_bytes()[self.bytes.leading_zeros() as usize / 8..])
    }
}

/// A value, as far as it has been read. Without a form, its bytes are a word to keep as they are.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub record: &'a [u8],
    pub start: usize,
    pub end: usize,
    pub form: Form,
    pub number: u64,
}

impl<'a> Value<'a> {
    /// A value at `start` of which nothing has been read.
    #[inline]
    pub fn new(record: &'a [u8], start: usize) -> Self {
        Self { record, start, end: start, form: Form::default(), number: 0 }
    }

    /// Outside the record there are spaces.
    #[inline]
    pub fn byte(&self, at: usize) -> u8 {
        self.record.get(at).copied().unwrap_or(b' ')
    }

    /// The length of a run, up to [`MAX_RUN`].
    #[inline]
    pub fn run(&self, at: usize, belongs: impl Fn(&u8) -> bool) -> usize {
        self.record
            .get(at..)
            .unwrap_or_default()
            .iter()
            .take(MAX_RUN)
            .take_while(|byte| belongs(byte))
            .count()
    }

    /// The length of a run of digits. Most end within eight bytes, which are tested at once.
    #[inline(always)]
    pub fn digits(&self, at: usize) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let others = self.eight(at).map_or(0, |bytes| {
            let values = bytes ^ (ONES * u64::from(b'0'));
            (values.wrapping_add(ONES * (0x80 - 10)) | values) & (ONES * 0x80)
        });
        if others == 0 {
            self.run(at, u8::is_ascii_digit)
        } else {
            others.trailing_zeros() as usize / 8
        }
    }

    #[inline(always)]
    fn eight(&self, at: usize) -> Option<u64> {
        self.record.get(at..)?.first_chunk().map(|&bytes| u64::from_le_bytes(bytes))
    }

    /// Whether the next bytes fit `picture`, in which `9` is any digit, `5` one up to five and `f`
    /// any hex digit.
    #[inline]
    pub fn fits<const N: usize>(&self, at: usize, picture: &[u8; N]) -> bool {
        self.record.get(at..).and_then(<[u8]>::first_chunk::<N>).is_some_and(|bytes| {
            bytes.iter().zip(picture).fold(true, |fits, (byte, &class)| {
                fits & match class {
                    b'9' | b'5' => (b'0'..=class).contains(byte),
                    b'f' => matches!(byte, b'0'..=b'9' | b'a'..=b'f'),
                    _ => *byte == class,
                }
            })
        })
    }

    /// Takes `len` bytes into the form as they are.
    #[inline]
    pub fn literal(&mut self, len: usize) {
        for _ in 0..len {
            self.form.push(self.record[self.end]);
            self.end += 1;
        }
    }

    /// Takes `len` digits as a group of the given width.
    #[inline(always)]
    pub fn group(&mut self, digits: Digits, width: usize, len: usize) {
        let bytes = self.record[self.end..][..len].iter();
        let share = if matches!(digits, Digits::LowerHex | Digits::UpperHex) {
            bytes.fold(0, |sum, &byte| sum << 4 | u64::from((byte & 15) + 9 * (byte >> 6)))
        } else if len <= 8
            && let Some(eight) = self.eight(self.end)
        {
            eight_digits(eight << (64 - 8 * len))
        } else {
            bytes.fold(0, |sum, &byte| sum * 10 + u64::from(byte & 15))
        };
        self.number = self.number * digits.radix(width) + share;
        self.form.push(digits as u8);
        self.form.push(WIDTH_ZERO + width as u8);
        self.end += len;
    }
}
