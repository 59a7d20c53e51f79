//! A token: a word or a value, held as the string of four-bit symbols that spells it.

/// Values are counted in millionths, so that `1.5` and `1.25` can be subtracted.
pub const ONE: i64 = 1_000_000;
/// The most bytes in a text token.
pub const TEXT_BYTES: usize = 15;
/// The most digits in a hex token, or before the point of a number.
pub const DIGITS: usize = 16;
/// The most symbols in any token.
pub const SYMBOLS: usize = 32;
/// Text adds this to each byte, which leaves a first symbol of zero to mean the end.
const TEXT_OFFSET: u8 = 0x10;
/// Bytes from here up do not fit in text, and are a token each.
pub const HIGH_BYTES: u8 = 0xF0;
/// The seconds that each digit of `hh:mm:ss` stands for.
const CLOCK_PLACES: [i64; 6] = [36_000, 3_600, 600, 60, 10, 1];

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
    /// How many symbols it allows.
    pub fn alphabet(self) -> u8 {
        match self {
            Self::Kind => 7,
            Self::Digit => 10,
            Self::Fraction => 11,
            _ => 16,
        }
    }

    /// Where to cut the symbols `low..high` in two. A zero that stands apart is asked about first.
    #[inline(always)]
    pub fn split(self, low: u8, high: u8) -> u8 {
        if low == 0 && matches!(self, Self::Kind | Self::Row | Self::Fraction) {
            1
        } else {
            (low + high).div_ceil(2)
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
    pub fn text(bytes: &[u8]) -> Self {
        let packed = bytes.iter().fold(0, |all, byte| all << 8 | u128::from(byte + TEXT_OFFSET));
        Self(packed << (124 - 8 * bytes.len()))
    }

    pub fn high_byte(byte: u8) -> Self {
        Self::of(Kind::HighByte).with(1, byte - HIGH_BYTES)
    }

    /// A number or hex token from one to [`DIGITS`] ASCII digits.
    pub fn digits(kind: Kind, digits: &[u8]) -> Self {
        let symbols = digits.iter().map(|digit| (digit & 15) + (digit >> 6) * 9);
        Self::of(kind).with(1, digits.len() as u8 - 1).with_all(2, symbols)
    }

    /// A clock from `hh:mm:ss`.
    pub fn clock(text: &[u8]) -> Self {
        let digits = text.iter().filter(|&&byte| byte != b':');
        Self::of(Kind::Clock).with_all(1, digits.map(|digit| digit - b'0'))
    }

    /// Adds ASCII digits after the point, as many as fit.
    pub fn with_fraction(self, digits: &[u8]) -> Self {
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
            3 => Kind::Clock,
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
    fn used(self) -> usize {
        SYMBOLS - self.0.trailing_zeros() as usize / 4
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

    #[inline(always)]
    pub fn hash(self) -> u32 {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let upper = ((self.0 >> 64) as u64).wrapping_mul(ODD);
        ((upper.rotate_left(32) ^ self.0 as u64).wrapping_mul(ODD) >> 32) as u32
    }

    /// The number of bytes it stands for.
    #[inline(always)]
    pub fn len(self) -> usize {
        let fraction = || self.used().saturating_sub(self.point());
        let tail = || fraction() + usize::from(fraction() > 0);
        match self.kind() {
            Kind::Text => self.used() / 2,
            Kind::HighByte => 1,
            Kind::Clock => 8 + tail(),
            kind => usize::from(kind == Kind::Negative) + self.point() - 2 + tail(),
        }
    }

    /// The last byte of text, or zero for any other token.
    #[inline(always)]
    pub fn last_byte(self) -> u8 {
        match self.kind() {
            Kind::Text => (self.before(2 * self.len() + 1, 2) as u8).wrapping_sub(TEXT_OFFSET),
            _ => 0,
        }
    }

    /// What is left without what varies in a template: a value's digits, or the padding of text.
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

    /// What one step of the digit at `index` is worth, in millionths.
    #[inline(always)]
    pub fn place(self, index: usize) -> i64 {
        if self.kind() == Kind::Clock && index < self.point() {
            CLOCK_PLACES[index - 1] * ONE
        } else {
            (self.point() + 5).checked_sub(index).map_or(0, |exponent| POWERS[exponent])
        }
    }

    /// A decimal token in millionths, wrapping; zero for any other.
    #[inline]
    pub fn value(self) -> i64 {
        if !self.is_decimal() {
            return 0;
        }
        let first = if self.kind() == Kind::Clock { 1 } else { 2 };
        let magnitude = (first..self.used().min(self.point() + 6)).fold(0i64, |sum, index| {
            let digit = self.symbol(index) - u8::from(index >= self.point());
            sum.wrapping_add(self.place(index).wrapping_mul(digit.into()))
        });
        if self.kind() == Kind::Negative { magnitude.wrapping_neg() } else { magnitude }
    }

    /// Spells `value` the way that this decimal token is spelled.
    #[inline]
    pub fn respell(self, value: i64) -> Self {
        let (mut whole, mut part) =
            (value.unsigned_abs() / ONE as u64, value.unsigned_abs() % ONE as u64);
        let mut token;
        if self.kind() == Kind::Clock {
            token = Self::of(Kind::Clock);
            whole %= 24 * 3600;
            for (i, place) in CLOCK_PLACES.into_iter().enumerate() {
                token = token.with(1 + i, (whole / place as u64) as u8);
                whole %= place as u64;
            }
        } else {
            let padded = if self.symbol(2) == 0 { self.symbol(1) } else { 0 };
            let length = padded.max(whole.checked_ilog10().unwrap_or(0) as u8);
            token = Self::of(if value < 0 { Kind::Negative } else { Kind::Number }).with(1, length);
            for index in (2..token.point()).rev() {
                token = token.with(index, (whole % 10) as u8);
                whole /= 10;
            }
        }
        let kept = self.used().saturating_sub(self.point()).min(6);
        let mut index = token.point();
        while part > 0 || index < token.point() + kept {
            token = token.with(index, (part / 100_000) as u8 + 1);
            (part, index) = (part % 100_000 * 10, index + 1);
        }
        token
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
        out.extend((self.used() > self.point()).then_some(b'.'));
        out.extend((self.point()..self.used()).map(|index| b'0' + self.symbol(index) - 1));
    }
}

/// Powers of ten, wrapping, up to the first digit of the longest number.
pub const POWERS: [i64; DIGITS + 6] = {
    let mut powers = [1i64; DIGITS + 6];
    let mut i = 1;
    while i < powers.len() {
        powers[i] = powers[i - 1].wrapping_mul(10);
        i += 1;
    }
    powers
};
