//! A token: a word, a gap or a value, held as the string of four-bit symbols that spells it.

mod number;
mod scan;

pub use number::POWERS;
pub use scan::Scanner;

use super::edition::Edition;

/// The most bytes in a text token.
const TEXT_BYTES: usize = 15;
/// The most digits in a hex token, or before the point of a number.
const DIGITS: usize = 16;
/// The most symbols in any token.
pub const SYMBOLS: usize = 32;
/// Text adds this to each byte, which leaves a first symbol of zero to mean the end.
const TEXT_OFFSET: u8 = 0x10;
/// Bytes from here up do not fit in text, and are a token each.
const HIGH_BYTES: u8 = 0xF0;

/// The first symbol of a clock that has a comma for its point. In all else it is a [`Kind::Clock`].
const COMMA_CLOCK: u8 = 7;

/// The first symbol of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Text,
    Number,
    Negative,
    Clock,
    LowerHex,
    UpperHex,
    HighByte,
}

/// What a symbol means, which follows from the symbols before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Kind,
    /// The upper half of a byte of text, or zero for the end.
    Row,
    /// The lower half of a byte.
    Cell,
    /// One less than the number of digits that follow.
    Length,
    Digit,
    /// One more than a digit after the point, or zero for the end.
    Fraction,
    HexDigit,
}

impl Role {
    pub fn is_text(self) -> bool {
        matches!(self, Self::Row | Self::Cell)
    }

    pub fn is_decimal(self) -> bool {
        matches!(self, Self::Digit | Self::Fraction)
    }

    /// How many symbols it allows.
    #[inline(always)]
    pub fn alphabet(self, edition: Edition) -> u8 {
        match self {
            Self::Kind => edition.pick(7, 8),
            Self::Digit => 10,
            Self::Fraction => 11,
            _ => 16,
        }
    }
}

/// Symbols from the top bits down, then zeros. The default is empty text, which no stream holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Token(pub u128);

impl Token {
    pub const NONE: Self = Self(0);

    fn of(kind: Kind) -> Self {
        Self::NONE.with(0, kind as u8)
    }

    /// Appends symbols from `index` on, as many as fit.
    fn with_all(self, index: usize, symbols: impl Iterator<Item = u8>) -> Self {
        (index..SYMBOLS).zip(symbols).fold(self, |token, (i, symbol)| token.with(i, symbol))
    }

    /// Up to [`TEXT_BYTES`] bytes, all below [`HIGH_BYTES`].
    #[inline]
    fn text(bytes: &[u8]) -> Self {
        let packed = bytes.iter().fold(0, |all, byte| all << 8 | u128::from(byte + TEXT_OFFSET));
        Self(packed << (124 - 8 * bytes.len()))
    }

    fn high_byte(byte: u8) -> Self {
        Self::of(Kind::HighByte).with(1, byte - HIGH_BYTES)
    }

    /// A number or hex token from one to [`DIGITS`] ASCII digits.
    fn digits(kind: Kind, digits: &[u8]) -> Self {
        // Letters of either case have bit 6 set, and count from 1 in their lower half.
        let symbols = digits.iter().map(|digit| (digit & 15) + (digit >> 6) * 9);
        Self::of(kind).with(1, digits.len() as u8 - 1).with_all(2, symbols)
    }

    /// A clock from `hh:mm:ss`.
    fn clock(text: &[u8], has_comma: bool) -> Self {
        let digits = text.iter().filter(|&&byte| byte != b':');
        let kind = if has_comma { COMMA_CLOCK } else { Kind::Clock as u8 };
        Self::NONE.with(0, kind).with_all(1, digits.map(|digit| digit - b'0'))
    }

    /// Adds ASCII digits after the point, as many as fit.
    fn with_fraction(self, digits: &[u8]) -> Self {
        self.with_all(self.point(), digits.iter().map(|digit| digit - b'0' + 1))
    }

    /// Sets a symbol that is still zero.
    #[inline(always)]
    pub fn with(self, index: usize, symbol: u8) -> Self {
        Self(self.0 | u128::from(symbol) << (124 - 4 * index))
    }

    #[inline(always)]
    pub fn symbol(self, index: usize) -> u8 {
        (self.0 >> (124 - 4 * index)) as u8 & 15
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.symbol(0) {
            0 => Kind::Text,
            1 => Kind::Number,
            2 => Kind::Negative,
            3 | COMMA_CLOCK => Kind::Clock,
            4 => Kind::LowerHex,
            5 => Kind::UpperHex,
            _ => Kind::HighByte,
        }
    }

    #[inline(always)]
    pub fn is_decimal(self) -> bool {
        matches!(self.kind(), Kind::Number | Kind::Negative | Kind::Clock)
    }

    #[inline(always)]
    pub fn is_value(self) -> bool {
        !matches!(self.kind(), Kind::Text | Kind::HighByte)
    }

    /// The index that follows the whole digits of a value.
    #[inline(always)]
    pub fn point(self) -> usize {
        if self.kind() == Kind::Clock { 7 } else { 3 + usize::from(self.symbol(1)) }
    }

    /// The number of symbols before the closing zeros.
    #[inline(always)]
    pub fn used(self) -> usize {
        SYMBOLS - self.0.trailing_zeros() as usize / 4
    }

    /// The number of digits after the point of a value.
    #[inline(always)]
    fn decimals(self) -> usize {
        self.used().saturating_sub(self.point())
    }

    /// The role of the symbol at `index`, given those before it; `None` once the token is whole.
    #[inline(always)]
    pub fn role(self, index: usize) -> Option<Role> {
        let ended = || self.symbol(index - 1) == 0;
        match self.kind() {
            _ if index == 0 => Some(Role::Kind),
            Kind::Text if index % 2 == 1 => (index < 2 * TEXT_BYTES).then_some(Role::Row),
            Kind::Text => (!ended()).then_some(Role::Cell),
            Kind::HighByte => (index == 1).then_some(Role::Cell),
            kind if index == 1 && kind != Kind::Clock => Some(Role::Length),
            Kind::LowerHex | Kind::UpperHex => (index < self.point()).then_some(Role::HexDigit),
            _ if index < self.point() => Some(Role::Digit),
            _ => (index == self.point() || index < SYMBOLS && !ended()).then_some(Role::Fraction),
        }
    }

    /// How many symbols it shares with `other` from the start.
    #[inline(always)]
    pub fn common(self, other: Self) -> usize {
        (self.0 ^ other.0).leading_zeros() as usize / 4
    }

    /// The last `count` symbols before `index`, at most eight.
    #[inline(always)]
    pub fn before(self, index: usize, count: usize) -> u32 {
        let symbols = self.0.checked_shr(128 - 4 * index as u32).unwrap_or(0);
        (symbols as u64 & ((1 << (4 * count)) - 1)) as u32
    }

    /// A hash of the whole token.
    #[inline(always)]
    pub fn id(self) -> u32 {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let upper = ((self.0 >> 64) as u64).wrapping_mul(ODD);
        ((upper.rotate_left(32) ^ self.0 as u64).wrapping_mul(ODD) >> 32) as u32
    }

    /// The number of bytes it stands for.
    #[inline(always)]
    pub fn len(self) -> usize {
        let tail = || self.decimals() + usize::from(self.decimals() > 0);
        match self.kind() {
            Kind::Text => self.used() / 2,
            Kind::HighByte => 1,
            Kind::Clock => 8 + tail(),
            kind => usize::from(kind == Kind::Negative) + self.point() - 2 + tail(),
        }
    }

    /// The symbols of the last three bytes of text; zeros for any other token.
    #[inline(always)]
    pub fn ending(self) -> u32 {
        if self.kind() == Kind::Text { self.before(2 * self.len() + 1, 6) } else { 0 }
    }

    /// A progress bar starts each of its lines with a carriage return.
    #[inline(always)]
    pub fn ends_line(self, edition: Edition) -> bool {
        let last = (self.ending() as u8).wrapping_sub(TEXT_OFFSET);
        last == b'\n' || last == b'\r' && edition.is_second()
    }

    /// Whether it is text that starts with a letter.
    #[inline(always)]
    pub fn is_word(self) -> bool {
        self.kind() == Kind::Text
            && scan::is_letter((self.before(3, 2) as u8).wrapping_sub(TEXT_OFFSET))
    }

    /// What a template keeps of it: text without the spaces at its end, or just "not text".
    /// The result is only for [`Self::id`].
    #[inline(always)]
    pub fn shape(self) -> Self {
        const SPACES: u128 = u128::from_be_bytes([b' ' + TEXT_OFFSET; 16]);
        if self.kind() != Kind::Text {
            return Self::of(Kind::Number);
        }
        let bytes = self.0 >> (124 - 8 * self.len());
        let padding = (bytes ^ SPACES).trailing_zeros() & !7;
        Self(bytes >> padding)
    }

    /// Appends the bytes it stands for.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        let digits = match self.kind() {
            Kind::Text => {
                let bytes = (self.0 << 4).to_be_bytes().map(|byte| byte.wrapping_sub(TEXT_OFFSET));
                return out.extend_from_slice(&bytes[..self.len()]);
            }
            Kind::HighByte => return out.push(HIGH_BYTES + self.symbol(1)),
            Kind::UpperHex => b"0123456789ABCDEF",
            _ => b"0123456789abcdef",
        };
        let digit = |index| digits[usize::from(self.symbol(index))];
        if self.kind() == Kind::Clock {
            out.extend([digit(1), digit(2), b':', digit(3), digit(4), b':', digit(5), digit(6)]);
        } else {
            out.extend((self.kind() == Kind::Negative).then_some(b'-'));
            out.extend((2..self.point()).map(digit));
        }
        let point = if self.symbol(0) == COMMA_CLOCK { b',' } else { b'.' };
        out.extend((self.used() > self.point()).then_some(point));
        out.extend((self.point()..self.used()).map(|index| b'0' + self.symbol(index) - 1));
    }
}
