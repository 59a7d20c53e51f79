//! Recognises the value around a digit: a clock, a date, an address, an ID or a plain number.

use super::value::{Form, Value};
use crate::codec::columns::marks::{Digits, MAX_WIDTH, WIDTH_ZERO};

/// The most digits that one number holds.
const MAX_DECIMAL: usize = 19;
const MAX_HEX: usize = 16;
/// Clocks count nanoseconds at most.
const MAX_CLOCK_DECIMALS: usize = 9;
/// The widest column that a number is taken to be padded to.
const MAX_PADDED: usize = 24;
/// A word that turns this often between letters and digits is a serial number or the like, and is
/// kept whole.
const JUMBLE_TURNS: usize = 4;

/// A dash is a minus sign after one of these, and a hyphen after anything else.
const BEFORE_MINUS: &[u8] = b" \t,;:=([|\"";
const MONTHS: &[u8] = b"JanFebMarAprMayJunJulAugSepOctNovDec";
const WEEKDAYS: &[u8] = b"MonTueWedThuFriSatSun";

fn is_one_of(names: &[u8], name: &[u8]) -> bool {
    name[0].is_ascii_uppercase() && names.chunks(3).any(|known| known == name)
}

#[inline]
fn is_hex(digits: Digits, byte: &u8) -> bool {
    let letters = if digits == Digits::UpperHex { b'A'..=b'F' } else { b'a'..=b'f' };
    byte.is_ascii_digit() || letters.contains(byte)
}

/// Finds the value that has its first digit at `digit`, and starts no earlier than `earliest`.
/// Where a run of digits is too long for one value, that is its first stretch.
#[inline]
pub fn recognise(record: &[u8], earliest: usize, digit: usize) -> Value<'_> {
    let value = Value::new(record, digit);
    let len = value.digits(digit);
    let (before, after) = (value.byte(digit.wrapping_sub(1)), value.byte(digit + len));

    if after == b':'
        && len <= 2
        && let Some(clock) = value.clock(len)
    {
        return clock;
    }
    if before.is_ascii_alphanumeric() || after.is_ascii_alphabetic() {
        let back = record[earliest..digit].iter().rev();
        let letters = back.take_while(|byte| byte.is_ascii_alphabetic()).count();
        if let Some(word) = Value::new(record, digit - letters).word() {
            return word;
        }
    }
    let special = match (after, len) {
        (b'-', 8) => value.uuid_head(),
        (b'-', 4) if before == b'-' && digit == earliest + 1 => value.uuid_tail(),
        (b'-' | b'/', 4) => value.date(after),
        (b'-' | b'/' | b' ', 2) if value.byte(digit + 6) == after => value.date_with_month(after),
        (b'.', 1..=3) => value.address(),
        _ => None,
    };
    match special {
        Some(special) => special,
        None => value.decimal(earliest, len, [before, after]),
    }
}

impl Value<'_> {
    /// `-1.50`, `007` or `   42`, from the first of its `len` digits.
    #[inline(always)]
    fn decimal(mut self, earliest: usize, len: usize, [before, after]: [u8; 2]) -> Self {
        if len > MAX_DECIMAL {
            self.group(Digits::Decimal, MAX_DECIMAL, MAX_DECIMAL);
            return self;
        }
        let Self { record, start: digit, .. } = self;
        let mut padding = 0;
        if before == b' ' {
            let back = record[earliest..digit].iter().rev().take(MAX_PADDED);
            padding = back.take_while(|&&byte| byte == b' ').count();
            if len <= 2
                && after == b' '
                && padding > 0
                && let Some(day) = Self::new(record, digit - padding).day(earliest, padding, len)
            {
                return day;
            }
        } else if before == b'-'
            && digit > earliest
            && BEFORE_MINUS.contains(&self.byte(digit.wrapping_sub(2)))
        {
            self = Self::new(record, digit - 1);
            self.literal(1);
        }

        if len > 1 && record[digit] == b'0' {
            self.group(Digits::Decimal, len, len);
        } else if padding > 1 && len + padding <= MAX_PADDED {
            // One space stays in the template, as it does when the number fills its column.
            self.start -= padding - 1;
            self.group(Digits::Spaced, len + padding - 1, len);
        } else {
            self.group(Digits::Decimal, 1, len);
        }
        if after == b'.' {
            // Zeros in front take no room in the number.
            let zeros = if self.number == 0 { self.zeros(self.end + 1) + len } else { 0 };
            self.fraction((MAX_DECIMAL - len + zeros).min(MAX_WIDTH));
            self.exponent();
        }
        self
    }

    fn zeros(&self, at: usize) -> usize {
        self.run(at, |&byte| byte == b'0')
    }

    /// Takes `e-05` or the like into the form, so that numbers of any size fit one template.
    #[inline(always)]
    fn exponent(&mut self) {
        if self.byte(self.end) | 0x20 == b'e' && matches!(self.byte(self.end + 1), b'-' | b'+') {
            let len = self.digits(self.end + 2);
            if (1..=2).contains(&len) {
                self.literal(2 + len);
            }
        }
    }

    /// Takes a separator and the digits after it, if there are at most `max`.
    #[inline(always)]
    fn fraction(&mut self, max: usize) {
        let len = self.digits(self.end + 1);
        if (1..=max).contains(&len) {
            self.literal(1);
            self.group(Digits::Decimal, len, len);
        }
    }

    /// `9:05:59` or `21:05:59.123`
    #[inline]
    fn clock(mut self, hour_len: usize) -> Option<Self> {
        let next = self.byte(self.end + hour_len + 6);
        if !self.fits(self.end + hour_len, b":59:59") || next.is_ascii_digit() {
            return None;
        }
        self.group(Digits::Decimal, hour_len, hour_len);
        for _ in 0..2 {
            self.literal(1);
            self.group(Digits::Sixtieths, 2, 2);
        }
        if next == b'.' || next == b',' && self.digits(self.end + 1) == 3 {
            self.fraction(MAX_CLOCK_DECIMALS);
        }
        Some(self)
    }

    /// `2024-12-31`
    #[inline]
    fn date(mut self, separator: u8) -> Option<Self> {
        if !self.fits(self.end + 4, &[separator, b'9', b'9', separator, b'9', b'9'])
            || self.byte(self.end + 10).is_ascii_hexdigit()
        {
            return None;
        }
        self.group(Digits::Decimal, 4, 4);
        for _ in 0..2 {
            self.literal(1);
            self.group(Digits::Decimal, 2, 2);
        }
        Some(self)
    }

    /// `31/Dec/2024`
    fn date_with_month(mut self, separator: u8) -> Option<Self> {
        if !self.fits(self.end + 6, &[separator, b'9', b'9', b'9', b'9'])
            || !is_one_of(MONTHS, &self.record[self.end + 3..][..3])
        {
            return None;
        }
        self.group(Digits::Decimal, 2, 2);
        self.literal(5);
        self.group(Digits::Decimal, 4, 4);
        Some(self)
    }

    /// `Dec  5` or `Tue Dec 05`, from the end of the month's name.
    fn day(mut self, earliest: usize, padding: usize, len: usize) -> Option<Self> {
        let name_before =
            |names, end: usize| end >= earliest + 3 && is_one_of(names, &self.record[end - 3..end]);
        if padding + len > 3 || !name_before(MONTHS, self.start) {
            return None;
        }
        let has_weekday = self.start > 3
            && self.record[self.start - 4] == b' '
            && name_before(WEEKDAYS, self.start - 4);
        let names = if has_weekday { 7 } else { 3 };
        (self.start, self.end) = (self.start - names, self.start - names);
        self.literal(names + padding);
        self.group(Digits::Decimal, len, len);
        Some(self)
    }

    /// `192.168.0.1`
    fn address(mut self) -> Option<Self> {
        for i in 0..4 {
            if i > 0 {
                (self.byte(self.end) == b'.').then(|| self.literal(1))?;
            }
            let len = self.digits(self.end);
            match self.record[self.end..][..len] {
                [_] | [b'1'..=b'9', _] => {}
                [a @ b'1'..=b'2', b, c] if [a, b, c] <= *b"255" => {}
                _ => return None,
            }
            self.group(Digits::Octet, 1, len);
        }
        Some(self)
    }

    /// The first half of a UUID. Its version digit is all but constant, so the form holds it.
    fn uuid_head(mut self) -> Option<Self> {
        if !self.fits(self.end, b"ffffffff-ffff-ffff-ffff-ffffffffffff") {
            return None;
        }
        self.group(Digits::LowerHex, 8, 8);
        self.literal(1);
        self.group(Digits::LowerHex, 4, 4);
        self.literal(2);
        self.group(Digits::LowerHex, 3, 3);
        Some(self)
    }

    /// The second half of a UUID.
    fn uuid_tail(mut self) -> Option<Self> {
        if !self.fits(self.end, b"ffff-ffffffffffff") {
            return None;
        }
        self.group(Digits::LowerHex, 4, 4);
        self.literal(1);
        self.group(Digits::LowerHex, 12, 12);
        Some(self)
    }

    /// A word of letters and digits that is one value: a hex number or a jumble.
    fn word(mut self) -> Option<Self> {
        if self.fits(self.start, b"0x") && self.byte(self.start + 2).is_ascii_hexdigit() {
            self.literal(2);
        }
        let word = &self.record[self.end..][..self.run(self.end, u8::is_ascii_alphanumeric)];
        let spells = |digits| word.iter().all(|byte| is_hex(digits, byte)).then_some(digits);
        if let Some(hex) = spells(Digits::LowerHex).or_else(|| spells(Digits::UpperHex)) {
            let uuid = match word.len() {
                8 => self.uuid_head(),
                4 => self.uuid_tail(),
                _ => None,
            };
            let len = word.len().min(MAX_HEX);
            self.group(hex, len, len);
            return uuid.or(Some(self));
        }
        let turns = word
            .windows(2)
            .filter(|pair| pair[0].is_ascii_digit() != pair[1].is_ascii_digit())
            .count();
        self.end += word.len();
        self.form = Form::default();
        (turns >= JUMBLE_TURNS).then_some(self)
    }

    /// The stretch of hex digits that follows a value as long as a number can be, if there is one.
    #[inline]
    pub fn next_stretch(&self) -> Option<Self> {
        let [.., mark, width] = self.form.bytes.to_be_bytes();
        if width != WIDTH_ZERO + MAX_HEX as u8 {
            return None;
        }
        let digits = [Digits::LowerHex, Digits::UpperHex]
            .into_iter()
            .find(|&digits| digits as u8 == mark)?;
        let len = self.run(self.end, |byte| is_hex(digits, byte)).min(MAX_HEX);
        let mut next = Self::new(self.record, self.end);
        next.group(digits, len, len);
        (len > 0).then_some(next)
    }
}
