//! spec/codecs/predict-tokens.md, "Symbols" and "Functions of tokens".

pub const TEXT: usize = 0;
pub const NUMBER: usize = 1;
pub const NEGATIVE: usize = 2;
pub const CLOCK: usize = 3;
pub const LOWER_HEX: usize = 4;
pub const UPPER_HEX: usize = 5;
pub const HIGH_BYTE: usize = 6;
pub const COMMA_CLOCK: usize = 7;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Kind,
    Row,
    Cell,
    Length,
    Digit,
    Fraction,
    HexDigit,
}

impl Role {
    pub fn alphabet(self, two: bool) -> usize {
        match self {
            Self::Kind => 7 + usize::from(two),
            Self::Digit => 10,
            Self::Fraction => 11,
            _ => 16,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Token(pub u128);

pub const NONE: Token = Token(0);

impl Token {
    fn of(symbols: &[usize]) -> Self {
        symbols.iter().enumerate().fold(NONE, |token, (i, &symbol)| token.with(i, symbol))
    }

    pub fn text(bytes: &[u8]) -> Self {
        let mut symbols = vec![TEXT];
        for &byte in bytes {
            symbols.extend([usize::from(byte >> 4) + 1, usize::from(byte & 15)]);
        }
        Self::of(&symbols)
    }

    pub fn high_byte(byte: u8) -> Self {
        Self::of(&[HIGH_BYTE, usize::from(byte - 0xF0)])
    }

    /// A value from its digits before and after the point, in ASCII.
    pub fn from_digits(kind: usize, whole: &[u8], fraction: &[u8]) -> Self {
        let digit = |&byte: &u8| char::from(byte).to_digit(16).unwrap() as usize;
        let mut symbols = vec![kind];
        if kind != CLOCK && kind != COMMA_CLOCK {
            symbols.push(whole.len() - 1);
        }
        symbols.extend(whole.iter().map(digit));
        symbols.extend(fraction.iter().map(|byte| digit(byte) + 1));
        Self::of(&symbols)
    }

    /// `t[i]`
    pub fn at(self, i: usize) -> usize {
        (self.0 >> (124 - 4 * i) & 15) as usize
    }

    /// Sets `t[i]`, which was 0.
    pub fn with(self, i: usize, symbol: usize) -> Self {
        Self(self.0 | (symbol as u128) << (124 - 4 * i))
    }

    /// A clock with a comma counts as a clock.
    pub fn kind(self) -> usize {
        if self.at(0) == COMMA_CLOCK { CLOCK } else { self.at(0) }
    }

    pub fn is_decimal(self) -> bool {
        (NUMBER..=CLOCK).contains(&self.kind())
    }

    pub fn is_value(self) -> bool {
        (NUMBER..=UPPER_HEX).contains(&self.kind())
    }

    /// The role of `t[n]`, or `None` if the `n` symbols before it make the token whole.
    pub fn role(self, n: usize) -> Option<Role> {
        if n == 0 {
            return Some(Role::Kind);
        }
        match self.kind() {
            TEXT if n % 2 == 1 => (n < 31).then_some(Role::Row),
            TEXT => (self.at(n - 1) != 0).then_some(Role::Cell),
            HIGH_BYTE => (n == 1).then_some(Role::Cell),
            kind if kind != CLOCK && n == 1 => Some(Role::Length),
            LOWER_HEX | UPPER_HEX => (n < self.point()).then_some(Role::HexDigit),
            _ if n < self.point() => Some(Role::Digit),
            _ => (n < 32 && (n == self.point() || self.at(n - 1) != 0)).then_some(Role::Fraction),
        }
    }

    /// The index and the role of each symbol.
    fn roles(self) -> impl Iterator<Item = (usize, Role)> {
        (0..).map_while(move |i| Some((i, self.role(i)?)))
    }

    pub fn bytes(self) -> Vec<u8> {
        let kind = self.kind();
        let mut bytes = if kind == NEGATIVE { vec![b'-'] } else { Vec::new() };
        for (i, role) in self.roles() {
            let symbol = self.at(i);
            match role {
                Role::Cell if kind == HIGH_BYTE => bytes.push(0xF0 + symbol as u8),
                Role::Cell => bytes.push((16 * (self.at(i - 1) - 1) + symbol) as u8),
                Role::Digit => {
                    if kind == CLOCK && (i == 3 || i == 5) {
                        bytes.push(b':');
                    }
                    bytes.push(b'0' + symbol as u8);
                }
                Role::Fraction if symbol != 0 => {
                    if i == self.point() {
                        bytes.push(if self.at(0) == COMMA_CLOCK { b',' } else { b'.' });
                    }
                    bytes.push(b'0' + symbol as u8 - 1);
                }
                Role::HexDigit if kind == LOWER_HEX => bytes.push(b"0123456789abcdef"[symbol]),
                Role::HexDigit => bytes.push(b"0123456789ABCDEF"[symbol]),
                _ => {}
            }
        }
        bytes
    }

    pub fn common(self, other: Self) -> usize {
        (self.0 ^ other.0).leading_zeros() as usize / 4
    }

    pub fn before(self, i: usize, n: usize) -> u32 {
        (i.saturating_sub(n)..i).fold(0, |number, i| 16 * number + self.at(i) as u32)
    }

    pub fn point(self) -> usize {
        if self.kind() == CLOCK { 7 } else { 3 + self.at(1) }
    }

    fn decimals(self) -> usize {
        (self.point()..32).take_while(|&i| self.at(i) != 0).count()
    }

    pub fn id(self) -> u32 {
        const M: u64 = 0x9E37_79B9_7F4A_7C15;
        let (high, low) = ((self.0 >> 64) as u64, self.0 as u64);
        ((high.wrapping_mul(M).rotate_left(32) ^ low).wrapping_mul(M) >> 32) as u32
    }

    pub fn shape(self) -> Self {
        if self.kind() != TEXT {
            return Self(1 << 124);
        }
        let mut bytes = self.bytes();
        while bytes.last() == Some(&b' ') {
            bytes.pop();
        }
        Self(bytes.iter().fold(0, |shape, &byte| shape << 8 | u128::from(byte + 16)))
    }

    pub fn place(self, i: usize) -> i64 {
        if self.kind() == CLOCK && i < 7 {
            return 1_000_000 * [36000, 3600, 600, 60, 10, 1][i - 1];
        }
        (self.point() + 5).checked_sub(i).map_or(0, |power| 10i64.wrapping_pow(power as u32))
    }

    /// The sum of each digit times its place. Digits not yet spelled are 0, and add nothing.
    pub fn magnitude(self) -> i64 {
        self.roles().fold(0, |sum, (i, role)| {
            let digit = match role {
                Role::Digit => self.at(i),
                Role::Fraction => self.at(i).saturating_sub(1),
                _ => return sum,
            };
            self.place(i).wrapping_mul(digit as i64).wrapping_add(sum)
        })
    }

    pub fn value(self) -> i64 {
        match self.kind() {
            NUMBER | CLOCK => self.magnitude(),
            NEGATIVE => self.magnitude().wrapping_neg(),
            _ => 0,
        }
    }

    pub fn grain(self) -> i64 {
        let decimals = if self.is_decimal() { self.decimals().min(6) } else { 0 };
        10i64.pow(6 - decimals as u32)
    }

    pub fn respell(self, v: i64) -> Self {
        let (whole, part) = (v.unsigned_abs() / 1_000_000, v.unsigned_abs() % 1_000_000);
        let (kind, digits) = if self.kind() == CLOCK {
            let time = whole % 86400;
            (self.at(0), format!("{:02}{:02}{:02}", time / 3600, time / 60 % 60, time % 60))
        } else {
            let width = if self.at(2) == 0 { self.at(1) + 1 } else { 1 };
            (if v < 0 { NEGATIVE } else { NUMBER }, format!("{whole:0width$}"))
        };
        let mut fraction = format!("{part:06}");
        while fraction.len() > self.decimals() && fraction.ends_with('0') {
            fraction.pop();
        }
        Self::from_digits(kind, digits.as_bytes(), fraction.as_bytes())
    }
}
