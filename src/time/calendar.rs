//! Days of the Gregorian calendar, and the calendar of stamps that have no year.

use std::ops::RangeInclusive;

/// In seconds.
pub const DAY: i64 = 86_400;

/// The years that a stamp may name. Four digits outside them are taken for some other number.
pub const YEARS: RangeInclusive<u32> = 1969..=2199;

/// A stamp without a year is counted in seconds from the start of a year that has a 29 February.
pub const LAP: i64 = 366 * DAY;

/// Where 29 February starts in a [`LAP`].
pub const LEAP_DAY: i64 = 59 * DAY;

/// A step back by more than this is a new year. A smaller one is a line out of order.
const NEW_YEAR: i64 = 32 * DAY;

/// A step forward by all but this much of a year is a line out of order across New Year.
const STRAGGLER: i64 = 7 * DAY;

const DAYS_BEFORE_MONTH: [u32; 13] = [0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335, 366];

pub fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

/// Days from 1970 to the start of `year`.
pub fn start_of(year: i64) -> i64 {
    let past = year - 1;
    365 * past + past.div_euclid(4) - past.div_euclid(100) + past.div_euclid(400) - 719_162
}

/// The year of a time in seconds since 1970, or the nearest from 1 to 9999.
#[cfg(feature = "search")]
pub fn year_of(seconds: i64) -> i64 {
    let day = seconds.div_euclid(DAY).clamp(start_of(1), start_of(9999));
    let near = 1970 + (day * 400).div_euclid(146_097);
    (near - 1..=near + 1).rfind(|&year| start_of(year) <= day).unwrap_or(near)
}

/// Days from the start of a leap year, if there is such a date.
pub fn day_of_lap(month: u32, day: u32) -> Option<i64> {
    let before = *DAYS_BEFORE_MONTH.get((month as usize).checked_sub(1)?)?;
    let len = DAYS_BEFORE_MONTH.get(month as usize)? - before;
    (1..=len).contains(&day).then(|| i64::from(before + day - 1))
}

/// Days from 1970 to the day of `year` that [`day_of_lap`] gave, if that year has it.
pub fn day_in(year: u32, day_of_lap: i64) -> Option<i64> {
    let is_short = !is_leap(year.into());
    let exists = YEARS.contains(&year) && !(is_short && day_of_lap == LEAP_DAY / DAY);
    let skipped = i64::from(is_short && day_of_lap > LEAP_DAY / DAY);
    exists.then(|| start_of(year.into()) + day_of_lap - skipped)
}

/// What to add to `next`, which is within one lap, for it to follow `last`, which counts laps.
pub fn laps_after(last: i64, next: i64) -> i64 {
    let within = last.rem_euclid(LAP);
    let turn = match next - within {
        step if step < -NEW_YEAR => LAP,
        step if step > LAP - STRAGGLER => -LAP,
        _ => 0,
    };
    (last - within).saturating_add(turn)
}
