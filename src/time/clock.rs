//! Reads a time of day and what follows it, forwards.

use super::calendar::YEARS;

/// A time of day, with the zone and the year that were written after it.
pub struct Clock {
    pub seconds: i64,
    pub nanos: u32,
    /// Seconds east of UTC.
    pub offset: Option<i64>,
    pub year: Option<u32>,
}

/// The value of a few bytes that must all be digits.
#[inline]
pub fn number(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0u32, |value, byte| {
        byte.is_ascii_digit().then(|| value.wrapping_mul(10).wrapping_add(u32::from(byte - b'0')))
    })
}

/// Splits `text` after the digits that it starts with.
#[inline]
pub fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// The nanoseconds that these digits after a decimal point stand for.
#[inline]
pub fn nanos(digits: &[u8]) -> u32 {
    const SCALES: [u32; 10] =
        [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let len = digits.len().min(9);
    number(&digits[..len]).unwrap_or(0) * SCALES[len]
}

impl Clock {
    /// `14:05:07` or `2:05:07`. A year is looked for only if one is `lacking`.
    #[inline]
    pub fn with_colons(text: &[u8], lacking: bool) -> Option<Self> {
        let (hour, rest) = match text {
            [a, b, b':', rest @ ..] => (number(&[*a, *b])?, rest),
            [a, b':', rest @ ..] => (number(&[*a])?, rest),
            _ => return None,
        };
        let [a, b, b':', c, d, rest @ ..] = rest else { return None };
        Self::finish([hour, number(&[*a, *b])?, number(&[*c, *d])?], rest, lacking)
    }

    /// `140507`
    pub fn compact(text: &[u8]) -> Option<Self> {
        let (digits, rest) = text.split_first_chunk::<6>()?;
        let fields = [number(&digits[..2])?, number(&digits[2..4])?, number(&digits[4..])?];
        Self::finish(fields, rest, false)
    }

    #[inline]
    fn finish([mut hour, minute, second]: [u32; 3], text: &[u8], lacking: bool) -> Option<Self> {
        if hour > 23 || minute > 59 || second > 60 || text.first().is_some_and(u8::is_ascii_digit) {
            return None;
        }
        let (nanos, mut rest) = fraction(text);
        if let [half @ (b'A' | b'P' | b'a' | b'p'), b'M' | b'm', after @ ..] = unspaced(rest)
            && ends_word(after)
            && (1..=12).contains(&hour)
        {
            hour = hour % 12 + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 };
            rest = after;
        }
        let (mut offset, rest) = zone(rest).unwrap_or((None, rest));
        let mut year = None;
        if lacking
            && let [b' ', after @ ..] = rest
            && let (digits @ [_, _, _, _], after) = split_digits(after)
            && ends_word(after)
            && !matches!(after, [b'-' | b'/' | b'.', b'0'..=b'9', ..])
        {
            year = number(digits).filter(|year| YEARS.contains(year));
            offset = offset.or_else(|| zone(after)?.0);
        }
        // A leap second stays in its minute.
        let seconds = i64::from(hour * 3600 + minute * 60 + second.min(59));
        Some(Self { seconds, nanos, offset, year })
    }
}

#[inline]
fn fraction(text: &[u8]) -> (u32, &[u8]) {
    let [mark @ (b'.' | b',' | b':'), rest @ ..] = text else { return (0, text) };
    let (digits, rest) = split_digits(rest);
    // A comma or a colon may also start the next field.
    match (mark, digits.len()) {
        (b'.', 1..) | (b',', 3 | 6 | 9) | (b':', 3) => (nanos(digits), rest),
        _ => (0, text),
    }
}

#[inline]
fn unspaced(text: &[u8]) -> &[u8] {
    text.strip_prefix(b" ").unwrap_or(text)
}

#[inline]
pub fn ends_word(rest: &[u8]) -> bool {
    !rest.first().is_some_and(u8::is_ascii_alphanumeric)
}

/// An offset or a word in capitals, and what follows it. A word may say nothing certain.
#[inline]
fn zone(text: &[u8]) -> Option<(Option<i64>, &[u8])> {
    if let [b'Z', rest @ ..] = text {
        return Some((Some(0), rest));
    }
    let text = unspaced(text);
    if let [b'+' | b'-', ..] = text {
        return offset(text).map(|(offset, rest)| (Some(offset), rest));
    }
    let len = text.iter().take(6).take_while(|byte| byte.is_ascii_uppercase()).count();
    let (name, rest) = text.split_at(len);
    if !(3..=5).contains(&len) || !ends_word(rest) {
        return None;
    }
    if matches!(name, b"UTC" | b"GMT")
        && let Some((offset, rest)) = offset(rest)
    {
        return Some((Some(offset), rest));
    }
    Some((minutes_east(name).map(|minutes| minutes * 60), rest))
}

/// `+01:00`, `+0100` or `+01`.
fn offset(text: &[u8]) -> Option<(i64, &[u8])> {
    let [sign @ (b'+' | b'-'), rest @ ..] = text else { return None };
    let (hours, minutes, rest) = match split_digits(rest) {
        (&[a, b, c, d], rest) => ([a, b], [c, d], rest),
        (&[a, b], [b':', c @ b'0'..=b'9', d, rest @ ..]) => ([a, b], [*c, *d], rest),
        (&[a, b], rest) => ([a, b], *b"00", rest),
        _ => return None,
    };
    let (hours, minutes) = (number(&hours)?, number(&minutes)?);
    let seconds = i64::from(hours * 3600 + minutes * 60);
    let exists = hours <= 14 && matches!(minutes, 0 | 30 | 45) && ends_word(rest);
    exists.then_some((if *sign == b'-' { -seconds } else { seconds }, rest))
}

/// Names with several meanings in common use, such as `IST`, `CST` and `CDT`, are left out.
fn minutes_east(name: &[u8]) -> Option<i64> {
    Some(match name {
        b"UTC" | b"GMT" | b"WET" => 0,
        b"CET" | b"MET" | b"MEZ" | b"WEST" | b"BST" | b"WAT" => 60,
        b"CEST" | b"MEST" | b"MESZ" | b"EET" | b"SAST" => 120,
        b"EEST" | b"MSK" => 180,
        b"PKT" => 300,
        b"WIB" => 420,
        b"HKT" | b"SGT" | b"AWST" => 480,
        b"JST" | b"KST" => 540,
        b"ACST" => 570,
        b"AEST" => 600,
        b"ACDT" => 630,
        b"AEDT" => 660,
        b"NZST" => 720,
        b"NZDT" => 780,
        b"BRT" => -180,
        b"EDT" => -240,
        b"EST" => -300,
        b"MDT" => -360,
        b"MST" | b"PDT" => -420,
        b"PST" | b"AKDT" => -480,
        b"AKST" => -540,
        b"HST" => -600,
        _ => return None,
    })
}
