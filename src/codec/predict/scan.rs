//! Cuts bytes into tokens.

use super::token::{DIGITS, HIGH_BYTES, Kind, SYMBOLS, TEXT_BYTES, Token};

/// The tokens of some bytes, in order.
pub struct Scanner<'a> {
    rest: &'a [u8],
    /// The byte before `rest` is a letter or a digit.
    in_word: bool,
    /// What came before says that hex digits here are hex, even with no letter among them.
    expect_hex: Option<Kind>,
}

fn is_letter(byte: u8) -> bool {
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

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, in_word: false, expect_hex: None }
    }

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
        (self.expect_hex.is_some() || has(u8::is_ascii_digit) && digits.len() >= 4_usize)
            .then(|| Token::digits(kind, digits))
    }

    fn decimal(&self) -> Option<Token> {
        let is_digit = |byte: u8| byte.is_ascii_digit();
        let whole = match *self.rest {
            [a, b, b':', c, d, b':', e, f, ..] if [a, b, c, d, e, f].into_iter().all(is_digit) => {
                Token::clock(&self.rest[..8])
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

    /// A word, and the gap after it up to the end of the line or the sign of a number.
    fn text(&self) -> Token {
        let bytes = &self.rest[..self.rest.len().min(TEXT_BYTES)];
        let mut len = 0;
        while len < bytes.len() && is_letter(bytes[len]) {
            len += 1;
            if bytes[len - 1].is_ascii_lowercase()
                && bytes.get(len).is_some_and(u8::is_ascii_uppercase)
            {
                break;
            }
        }
        let word = len;
        while len < bytes.len() && is_gap(bytes[len]) {
            if len > word && matches!(self.rest[len..], [b'-', b'0'..=b'9', ..]) {
                break;
            }
            len += 1;
            if bytes[len - 1] == b'\n' {
                break;
            }
        }
        Token::text(&bytes[..len])
    }
}

impl Iterator for Scanner<'_> {
    type Item = Token;

    #[inline]
    fn next(&mut self) -> Option<Token> {
        let &first = self.rest.first()?;
        let prefixed = !self.in_word && self.rest.starts_with(b"0x");
        let token = match first {
            HIGH_BYTES.. => Token::high_byte(first),
            _ if prefixed => Token::text(b"0x"),
            _ => self.hex().or_else(|| self.decimal()).unwrap_or_else(|| self.text()),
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
