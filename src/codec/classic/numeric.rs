//! `numeric`: numbers and dates in binary, behind bytes that text almost never holds.

use std::io;

use super::check_room;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

/// Bytes from this one up are tags. This one makes the byte after it stand for itself.
const QUOTE: u8 = 0xF3;
/// A count of digits follows, then the digits two to a byte.
const PAIRS: u8 = 0xF4;
/// Seven tags for integers of 2 to 8 bytes.
const FIRST_INTEGER: u8 = 0xF5;
const MIN_WIDTH: usize = 2;
/// A tag for each of [`DATES`].
const FIRST_DATE: u8 = 0xFC;

/// Shorter runs take no more room as text.
const MIN_INTEGER_DIGITS: usize = 4;
const MIN_PAIRED_DIGITS: usize = 6;

/// The spellings of a date.
const DATES: [&[u8; 10]; 4] = [b"YYYY-MM-DD", b"YYYY/MM/DD", b"MM/DD/YYYY", b"DD.MM.YYYY"];
/// Seven bits of year reach from here to 2097.
const EPOCH: u16 = 1970;

#[derive(Default)]
pub struct Numeric;

impl Coder for Numeric {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        let mut rest = input;
        while let Some(&byte) = rest.first() {
            let taken = if byte.is_ascii_digit() {
                put_date(rest, out).unwrap_or_else(|| put_digits(rest, out))
            } else {
                if byte >= QUOTE {
                    out.push(QUOTE);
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
        let mut append =
            |text: &[u8]| check_room(out, text.len(), limit).map(|()| out.extend_from_slice(text));
        while let Ok(byte) = input.u8() {
            match byte {
                ..QUOTE => append(&[byte])?,
                QUOTE => append(&[input.u8()?])?,
                PAIRS => {
                    let digits = input.length(limit)?;
                    for (i, &pair) in input.take(digits.div_ceil(2))?.iter().enumerate() {
                        let alone = usize::from(i == 0) * (digits % 2);
                        ensure(pair < [100, 10][alone], "a pair of digits is out of range")?;
                        append(&[b'0' + pair / 10, b'0' + pair % 10][alone..])?;
                    }
                }
                FIRST_INTEGER..FIRST_DATE => {
                    let bytes = input.take(MIN_WIDTH + usize::from(byte - FIRST_INTEGER))?;
                    let value = bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte));
                    append(decimal(value, &mut [0; 20]))?;
                }
                FIRST_DATE.. => {
                    let spelling = DATES[usize::from(byte - FIRST_DATE)];
                    append(&spell_date(spelling, u16::from_be_bytes(input.array()?)))?;
                }
            }
        }
        Ok(())
    }
}

/// Encodes the run of digits that `text` starts with, and returns its length.
fn put_digits(text: &[u8], out: &mut Vec<u8>) -> usize {
    let digits = &text[..text.iter().take_while(|byte| byte.is_ascii_digit()).count()];
    if digits.len() >= MIN_INTEGER_DIGITS
        && digits[0] != b'0'
        && let Some(value) = value_of(digits)
    {
        let width = value.ilog2() as usize / 8 + 1;
        out.push(FIRST_INTEGER + (width - MIN_WIDTH) as u8);
        out.extend_from_slice(&value.to_be_bytes()[8 - width..]);
    } else if digits.len() >= MIN_PAIRED_DIGITS {
        out.push(PAIRS);
        out.put_varint(digits.len() as u64);
        out.extend(digits.rchunks(2).rev().filter_map(value_of).map(|pair| pair as u8));
    } else {
        out.extend_from_slice(digits);
    }
    digits.len()
}

/// The number that some digits spell, if it fits.
fn value_of(digits: &[u8]) -> Option<u64> {
    let append = |value: u64, digit: &u8| value.checked_mul(10)?.checked_add((digit - b'0').into());
    digits.iter().try_fold(0, append)
}

fn decimal(mut value: u64, buffer: &mut [u8; 20]) -> &[u8] {
    let digits = &mut buffer[..=value.checked_ilog10().unwrap_or(0) as usize];
    for digit in digits.iter_mut().rev() {
        *digit = take_digit(&mut value);
    }
    digits
}

/// Removes the last decimal digit of `value`.
fn take_digit(value: &mut u64) -> u8 {
    let digit = b'0' + (*value % 10) as u8;
    *value /= 10;
    digit
}

/// Which of year, month and day a byte of a spelling stands for.
fn field(mark: u8) -> Option<usize> {
    b"YMD".iter().position(|&field| field == mark)
}

/// Encodes the date that `text` starts with, if it does, and returns its length.
fn put_date(text: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let text = text.first_chunk()?;
    let mut spellings = (FIRST_DATE..=u8::MAX).zip(DATES);
    let (tag, date) =
        spellings.find_map(|(tag, spelling)| Some((tag, read_date(spelling, text)?)))?;
    out.push(tag);
    out.extend_from_slice(&date.to_be_bytes());
    Some(text.len())
}

/// Packs year, month and day into 7, 4 and 5 bits. The day need not exist.
fn read_date(spelling: &[u8; 10], text: &[u8; 10]) -> Option<u16> {
    let mut fields = [0; 3];
    for (&mark, &byte) in spelling.iter().zip(text) {
        match field(mark) {
            Some(i) if byte.is_ascii_digit() => fields[i] = fields[i] * 10 + u16::from(byte - b'0'),
            None if byte == mark => {}
            _ => return None,
        }
    }
    let [year, month, day] = fields;
    let year = year.checked_sub(EPOCH)?;
    (year < 128 && month < 16 && day < 32).then_some(year << 9 | month << 5 | day)
}

fn spell_date(spelling: &[u8; 10], date: u16) -> [u8; 10] {
    let mut fields = [EPOCH + (date >> 9), date >> 5 & 15, date & 31].map(u64::from);
    let mut text = *spelling;
    for byte in text.iter_mut().rev() {
        if let Some(i) = field(*byte) {
            *byte = take_digit(&mut fields[i]);
        }
    }
    text
}
