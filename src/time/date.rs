//! Reads the date before a time of day, backwards.

use super::calendar::{DAY, day_in, day_of_lap};
use super::clock::{Clock, number};
use super::stamp::{Kind, Place, READINGS, Shape, Stamp};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// A date that exists in at least one reading.
#[derive(Clone, Copy, Debug)]
pub struct Date {
    shape: Shape,
    /// Since 1970, or in a leap year if the shape has no year.
    days: [Option<i64>; READINGS],
}

/// A number with the count of its digits, or the name of a month.
#[derive(Clone, Copy)]
enum Field {
    Number(u32, usize),
    Month(u32),
}

impl Date {
    /// The date that `text` ends with, and what comes before it and its day of the week.
    pub fn ending(text: &[u8]) -> Option<(Self, &[u8])> {
        let (date, before) = Self::of_three_fields(text).or_else(|| Self::of_fewer(text))?;
        date.days.iter().any(Option::is_some).then(|| (date, without_weekday(before)))
    }

    fn of_three_fields(text: &[u8]) -> Option<(Self, &[u8])> {
        use Field::{Month, Number};
        let (third, rest) = field(text)?;
        let (late, rest) = separator(rest)?;
        let (second, rest) = field(rest)?;
        let (early, rest) = separator(rest)?;
        let (first, rest) = field(rest)?;
        let is_joined = early == late && matches!(late, b'-' | b'/' | b'.');
        let is_even = is_joined || (early, late) == (b' ', b' ');
        let one = |year, month, day| [days(year, month, day), None, None];
        let (shape, days) = match (first, second, third) {
            (Number(year, 4), Number(month, 1..=2), Number(day, 1..=2)) if is_joined => {
                (if late == b'-' { Shape::Dashes } else { Shape::Slashes }, one(year, month, day))
            }
            (Number(day, 1..=2), Month(month), Number(year, 4)) if is_even => {
                (Shape::MonthBetween, one(year, month, day))
            }
            (Number(year, 4), Month(month), Number(day, 1..=2)) if is_joined => {
                (Shape::MonthBetween, one(year, month, day))
            }
            (Number(day, 1..=2), Month(month), Number(year, 2)) if is_joined => {
                (Shape::MonthBetween, one(century(year), month, day))
            }
            (Month(month), Number(day, 1..=2), Number(year, 4)) if is_even || late == b',' => {
                (Shape::MonthFirst, one(year, month, day))
            }
            (Number(a, 1..=2), Number(b, 1..=2), Number(year, 4)) if is_joined => {
                let (a, b) = if late == b'/' { (a, b) } else { (b, a) };
                (Shape::YearLast, [days(year, a, b), days(year, b, a), None])
            }
            (Number(a, len @ 1..=2), Number(b, 1..=2), Number(c, 2)) if is_joined => {
                let year_first = days(century(a), b, c).filter(|_| len == 2);
                let (month_first, day_first) = (days(century(c), a, b), days(century(c), b, a));
                let days = match late {
                    b'.' => [day_first, month_first, year_first],
                    _ => [year_first, month_first, day_first],
                };
                (Shape::ShortYear, days)
            }
            _ => return None,
        };
        Some((Self { shape, days }, rest))
    }

    fn of_fewer(text: &[u8]) -> Option<(Self, &[u8])> {
        let (Field::Number(last, len), rest) = field(text)? else { return None };
        let unlettered = match rest {
            [before @ .., b'I' | b'W' | b'E' | b'F'] if starts_word(before) => Some(before),
            _ => None,
        };
        let (year, month, day) = (last / 10_000, last / 100 % 100, last % 100);
        let (shape, day, rest) = match len {
            8 => (Shape::Compact, days(year, month, day), unlettered.unwrap_or(rest)),
            6 if rest.is_empty() => (Shape::ShortCompact, days(century(year), month, day), rest),
            4 => (Shape::Severity, day_of_lap(month, day), unlettered?),
            1 | 2 => {
                let (mark, rest) = separator(rest)?;
                match (field(rest)?, mark) {
                    ((Field::Month(month), rest), b' ') => {
                        (Shape::MonthAndDay, day_of_lap(month, day), rest)
                    }
                    ((Field::Number(month, 2), rest), b'-' | b'/')
                        if len == 2 && starts_word(rest) && rest.last() != Some(&mark) =>
                    {
                        let days = [day_of_lap(month, day), day_of_lap(day, month), None];
                        return Some((Self { shape: Shape::TwoNumbers, days }, rest));
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some((Self { shape, days: [day, None, None] }, rest))
    }

    /// Whether its year may come after the time of day.
    pub fn lacks_year(&self) -> bool {
        self.shape == Shape::MonthAndDay
    }

    #[inline]
    pub fn at(&self, clock: &Clock, place: Place) -> Option<Stamp> {
        let Self { shape, mut days } = *self;
        let mut has_year =
            !matches!(shape, Shape::MonthAndDay | Shape::Severity | Shape::TwoNumbers);
        if let Some(year) = clock.year {
            (days[0], has_year) = (Some(day_in(year, days[0]?)?), true);
        }
        let (kind, offset) = match clock.offset {
            _ if !has_year => (Kind::Yearless, 0),
            Some(offset) => (Kind::Zoned, offset),
            None => (Kind::Zoneless, 0),
        };
        let at = |day: Option<i64>| Some(day? * DAY + clock.seconds - offset);
        let seconds = [at(days[0]), at(days[1]), at(days[2])];
        Some(Stamp { shape, place, kind, seconds, nanos: clock.nanos })
    }
}

fn days(year: u32, month: u32, day: u32) -> Option<i64> {
    day_in(year, day_of_lap(month, day)?)
}

/// Two digits are a year from 1969 to 2068, as in POSIX.
fn century(year: u32) -> u32 {
    year + if year < 69 { 2000 } else { 1900 }
}

fn starts_word(before: &[u8]) -> bool {
    !before.last().is_some_and(u8::is_ascii_alphanumeric)
}

/// Splits `text` before the bytes of one class that it ends with. No field is longer than nine.
#[inline]
fn split_last(text: &[u8], class: fn(&u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.len() - text.iter().rev().take(10).take_while(|byte| class(byte)).count())
}

#[inline]
fn field(text: &[u8]) -> Option<(Field, &[u8])> {
    if let (rest, digits @ [_, ..]) = split_last(text, u8::is_ascii_digit) {
        return Some((Field::Number(number(digits)?, digits.len()), rest));
    }
    let (rest, word) = split_last(text, u8::is_ascii_alphabetic);
    Some((Field::Month(position_of(word, &MONTHS)? as u32 + 1), rest))
}

/// One mark, or one or two spaces, or a comma and a space, which is given as a comma.
#[inline]
fn separator(text: &[u8]) -> Option<(u8, &[u8])> {
    match text {
        [rest @ .., mark @ (b',' | b' '), b' ']
        | [rest @ .., mark @ (b' ' | b'-' | b'/' | b'.')] => Some((*mark, rest)),
        _ => None,
    }
}

/// Which of `names` is `word`, in full or by its first three letters.
fn position_of(word: &[u8], names: &[&str]) -> Option<usize> {
    let short = word.first_chunk::<3>()?.map(|letter| letter | 0x20);
    let found = names.iter().position(|name| name.as_bytes().first_chunk() == Some(&short))?;
    (word.len() == 3 || word.eq_ignore_ascii_case(names[found].as_bytes())).then_some(found)
}

fn without_weekday(before: &[u8]) -> &[u8] {
    let Some((b' ' | b',', rest)) = separator(before) else { return before };
    let (rest, word) = split_last(rest, u8::is_ascii_alphabetic);
    if position_of(word, &WEEKDAYS).is_some() { rest } else { before }
}
