//! Recognises the value around a digit, and splits it into its form and its number.

use crate::codec::columns::marks::{Digits, WIDTH_ZERO};

/// The most digits that one number holds.
const MAX_DECIMAL: usize = 19;
const MAX_HEX: usize = 16;
/// The widest column that a number is taken to be padded to.
const MAX_PADDED: usize = 24;
/// A word that turns this often between letters and digits is a serial number or the like, and is
/// kept whole.
const JUMBLE_TURNS: usize = 4;

const MONTHS: &[u8] = b"JanFebMarAprMayJunJulAugSepOctNovDec";
const WEEKDAYS: &[u8] = b"MonTueWedThuFriSatSun";

fn is_one_of(names: &[u8], name: &[u8]) -> bool {
    name[0].is_ascii_uppercase() && names.chunks(3).any(|known| known == name)
}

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

/// A value, read from left to right. Without a form, its bytes are a word to keep as they are.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    record: &'a [u8],
    pub start: usize,
    pub end: usize,
    pub form: Form,
    pub number: u64,
}

/// Finds the value that has its first digit at `digit`, and starts no earlier than `floor`. Where
/// a run of digits is too long for one value, that is its first stretch.
#[inline]
pub fn recognise(record: &[u8], floor: usize, digit: usize) -> Value<'_> {
    let at = |start| Value { record, start, end: start, form: Form::default(), number: 0 };
    let mut value = at(digit);
    let len = value.digits(digit);
    let (before, after) = (value.byte(digit.wrapping_sub(1)), value.byte(digit + len));

    if after == b':'
        && len <= 2
        && let Some(clock) = value.clock(len)
    {
        return clock;
    }
    if before.is_ascii_alphanumeric() || after.is_ascii_alphabetic() {
        let start = digit
            - record[floor..digit]
                .iter()
                .rev()
                .take_while(|byte| byte.is_ascii_alphabetic())
                .count();
        if let Some(word) = at(start).word(digit, len) {
            return word;
        }
    }
    let special = match (after, len) {
        (b'-', 8) => value.uuid_head(),
        (b'-', 4) if before == b'-' && digit == floor + 1 => value.uuid_tail(),
        (b'-' | b'/', 4) => value.date(after),
        (b'-' | b'/' | b' ', 2) if value.byte(digit + 6) == after => value.date_with_month(after),
        (b'.', 1..=3) => value.address(),
        _ => None,
    };
    if let Some(special) = special {
        return special;
    }
    if len > MAX_DECIMAL {
        value.group(Digits::Decimal, MAX_DECIMAL, MAX_DECIMAL);
        return value;
    }

    let negative = before == b'-'
        && digit > floor
        && b" \t,;:=([|\"".contains(&value.byte(digit.wrapping_sub(2)));
    let mut padding = 0;
    if before == b' ' {
        padding = record[floor..digit]
            .iter()
            .rev()
            .take(MAX_PADDED)
            .take_while(|&&byte| byte == b' ')
            .count();
        if len <= 2
            && after == b' '
            && padding > 0
            && let Some(day) = at(digit - padding).day(floor, padding, len)
        {
            return day;
        }
    }
    let zero_padded = len > 1 && record[digit] == b'0';
    if negative {
        value = at(digit - 1);
        value.literal(1);
    }
    if zero_padded {
        value.group(Digits::Decimal, len, len);
    } else if padding > 1 && len + padding <= MAX_PADDED {
        // One space stays in the template, as it does when the number fills its column.
        value.start -= padding - 1;
        value.group(Digits::Spaced, len + padding - 1, len);
    } else {
        value.group(Digits::Decimal, 1, len);
    }
    if after == b'.' {
        value.fraction(MAX_DECIMAL - len);
    }
    value
}

impl Value<'_> {
    /// Outside the record there are spaces.
    #[inline]
    fn byte(&self, at: usize) -> u8 {
        self.record.get(at).copied().unwrap_or(b' ')
    }

    /// The length of a run, as far as it matters to tell.
    #[inline]
    fn run(&self, at: usize, belongs: impl Fn(&u8) -> bool) -> usize {
        self.record
            .get(at..)
            .unwrap_or_default()
            .iter()
            .take(256)
            .take_while(|byte| belongs(byte))
            .count()
    }

    /// The length of a run of digits. Most end within eight bytes, which are tested at once.
    #[inline(always)]
    fn digits(&self, at: usize) -> usize {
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
    fn fits<const N: usize>(&self, at: usize, picture: &[u8; N]) -> bool {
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

    #[inline]
    fn literal(&mut self, len: usize) {
        for _ in 0..len {
            self.form.push(self.record[self.end]);
            self.end += 1;
        }
    }

    /// Takes `len` digits as a group of the given width.
    #[inline(always)]
    fn group(&mut self, digits: Digits, width: usize, len: usize) {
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

    /// Takes a separator and the digits after it, if there are at most `max`.
    #[inline]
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
            self.fraction(9);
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
    fn day(mut self, floor: usize, padding: usize, len: usize) -> Option<Self> {
        let name_before =
            |names, end: usize| end >= floor + 3 && is_one_of(names, &self.record[end - 3..end]);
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
    fn word(mut self, digit: usize, digits: usize) -> Option<Self> {
        if digit == self.start
            && digits == 1
            && self.fits(digit, b"0x")
            && self.byte(digit + 2).is_ascii_hexdigit()
        {
            self.literal(2);
        }
        let word = &self.record[self.end..][..self.run(self.end, u8::is_ascii_alphanumeric)];
        let is_hex = |letters: std::ops::RangeInclusive<u8>| {
            word.iter().all(|byte| byte.is_ascii_digit() || letters.contains(byte))
        };
        let hex = if is_hex(b'a'..=b'f') {
            Some(Digits::LowerHex)
        } else {
            is_hex(b'A'..=b'F').then_some(Digits::UpperHex)
        };
        if let Some(hex) = hex {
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
    pub fn sequel(&self) -> Option<Self> {
        let [.., mark, width] = self.form.bytes.to_be_bytes();
        if width != WIDTH_ZERO + MAX_HEX as u8 {
            return None;
        }
        let (digits, letters) = match mark {
            _ if mark == Digits::LowerHex as u8 => (Digits::LowerHex, b'a'..=b'f'),
            _ if mark == Digits::UpperHex as u8 => (Digits::UpperHex, b'A'..=b'F'),
            _ => return None,
        };
        let len =
            self.run(self.end, |byte| byte.is_ascii_digit() || letters.contains(byte)).min(MAX_HEX);
        let mut next = Self { start: self.end, form: Form::default(), number: 0, ..*self };
        next.group(digits, len, len);
        (len > 0).then_some(next)
    }
}
