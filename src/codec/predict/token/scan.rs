//! Cuts bytes into tokens.
//!
//! A decoder cuts the primer in the same way, so these rules are part of the format.

use super::{DIGITS, HIGH_BYTES, Kind, SYMBOLS, TEXT_BYTES, Token};
use crate::codec::predict::edition::Edition;

/// Fewer hex digits than this are more often a name and a number, such as `a1`.
const LEAST_HEX: usize = 4;

/// The tokens of some bytes, in order.
pub struct Scanner<'a> {
    edition: Edition,
    rest: &'a [u8],
    /// The byte before `rest` is a letter or a digit.
    in_word: bool,
    /// What came before says that hex digits here are hex, even with no letter among them.
    expect_hex: Option<Kind>,
}

pub fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || (0x80..HIGH_BYTES).contains(&byte)
}

fn is_gap(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric()
}

/// The leading bytes that pass `test`, at most `limit` of them.
#[inline(always)]
fn run(bytes: &[u8], limit: usize, test: impl Fn(u8) -> bool) -> &[u8] {
    &bytes[..bytes.iter().take(limit).take_while(|&&byte| test(byte)).count()]
}

/// The digits after the comma that `bytes` start with, unless they may be a column of their own.
#[inline(always)]
fn comma_fraction(bytes: &[u8]) -> Option<&[u8]> {
    let bytes = bytes.strip_prefix(b",")?;
    let digits = run(bytes, 10, |byte| byte.is_ascii_digit());
    let may_be_column = bytes.get(digits.len()).is_none_or(|byte| b",.\r\n".contains(byte));
    (matches!(digits.len(), 3 | 6 | 9) && !may_be_column).then_some(digits)
}

impl<'a> Scanner<'a> {
    pub fn new(edition: Edition, bytes: &'a [u8]) -> Self {
        Self { edition, rest: bytes, in_word: false, expect_hex: None }
    }

    #[inline(always)]
    fn hex(&self) -> Option<Token> {
        if self.in_word && self.expect_hex.is_none() {
            return None;
        }
        let digits = run(self.rest, DIGITS, |byte| byte.is_ascii_hexdigit());
        let whole =
            digits.len() == DIGITS || self.rest.get(digits.len()).is_none_or(|&b| is_gap(b));
        if digits.is_empty() || !whole {
            return None;
        }
        let has = |test: fn(&u8) -> bool| digits.iter().any(test);
        let kind = match (has(u8::is_ascii_lowercase), has(u8::is_ascii_uppercase)) {
            (false, false) => self.expect_hex?,
            (true, false) => Kind::LowerHex,
            (false, true) => Kind::UpperHex,
            (true, true) => return None,
        };
        (self.expect_hex.is_some() || has(u8::is_ascii_digit) && digits.len() >= LEAST_HEX)
            .then(|| Token::digits(kind, digits))
    }

    #[inline(always)]
    fn decimal(&self) -> Option<Token> {
        let is_digit = |byte: u8| byte.is_ascii_digit();
        let whole = match *self.rest {
            [a, b, b':', c, d, b':', e, f, ..] if [a, b, c, d, e, f].into_iter().all(is_digit) => {
                let (clock, after) = self.rest.split_at(8);
                if let Some(fraction) = comma_fraction(after).filter(|_| self.edition.is_second()) {
                    return Some(Token::clock(clock, true).with_fraction(fraction));
                }
                Token::clock(clock, false)
            }
            [b'-', b'0'..=b'9', ..] if !self.in_word => {
                Token::digits(Kind::Negative, run(&self.rest[1..], DIGITS, is_digit))
            }
            [b'0'..=b'9', ..] => Token::digits(Kind::Number, run(self.rest, DIGITS, is_digit)),
            _ => return None,
        };
        Some(match &self.rest[whole.len()..] {
            [b'.', after @ ..] => whole.with_fraction(run(after, SYMBOLS, is_digit)),
            _ => whole,
        })
    }

    /// Letters, up to a capital that follows a small letter.
    #[inline(always)]
    fn word(&self) -> Token {
        self.text(|last, rest| {
            is_letter(rest[0]) && !(last.is_ascii_lowercase() && rest[0].is_ascii_uppercase())
        })
    }

    /// Spaces and punctuation, up to the end of the line or the sign of a number.
    #[inline(always)]
    fn gap(&self) -> Token {
        self.text(|last, rest| {
            let returns = last == b'\r' && rest[0] != b'\n' && self.edition.is_second();
            is_gap(rest[0]) && last != b'\n' && !returns && !matches!(rest, [b'-', b'0'..=b'9', ..])
        })
    }

    /// The first byte, and more while `goes_on` accepts the last byte taken and those after it.
    #[inline(always)]
    fn text(&self, goes_on: impl Fn(u8, &[u8]) -> bool) -> Token {
        let limit = self.rest.len().min(TEXT_BYTES);
        let end = (1..limit).find(|&i| !goes_on(self.rest[i - 1], &self.rest[i..]));
        Token::text(&self.rest[..end.unwrap_or(limit)])
    }
}

impl Iterator for Scanner<'_> {
    type Item = Token;

    #[inline(always)]
    fn next(&mut self) -> Option<Token> {
        let &first = self.rest.first()?;
        let prefixed = !self.in_word && self.rest.starts_with(b"0x");
        let token = match first {
            HIGH_BYTES.. => Token::high_byte(first),
            _ if prefixed => Token::text(b"0x"),
            b'-' => self.decimal().unwrap_or_else(|| self.gap()),
            _ if is_gap(first) => self.gap(),
            _ => self.hex().or_else(|| self.decimal()).unwrap_or_else(|| self.word()),
        };
        let (bytes, rest) = self.rest.split_at(token.len());
        self.expect_hex = match token.kind() {
            kind @ (Kind::LowerHex | Kind::UpperHex) => Some(kind),
            _ if prefixed => Some(Kind::LowerHex),
            _ => self.expect_hex.filter(|_| bytes == b"-"),
        };
        self.in_word = bytes.last().is_some_and(|&byte| !is_gap(byte));
        self.rest = rest;
        Some(token)
    }
}
