//! Times as people type them.

use jiff::civil::Date;

use super::zone::{self, Zone};
use super::{Nanos, SECOND, join};
use crate::time::DAY;

const FORMS: &str = "expected a time such as 2026-03-09, \"2026-03-09 14:05\", \
                     2026-03-09T14:05:07+01:00, 14:05, yesterday, -2h, \"2h ago\" or @1773065107";

/// Fails with what is wrong with `text`.
pub(super) fn parse(text: &str, zone: &Zone, now: Nanos) -> Result<Nanos, &'static str> {
    let text = text.trim();
    let lower = text.to_ascii_lowercase();
    if lower == "now" {
        return Ok(now);
    }
    if let Some(seconds) = text.strip_prefix('@') {
        let time = scaled(seconds, SECOND).filter(|&time| time < Nanos::MAX);
        return time.ok_or("after @ come the seconds since 1970, such as @1773065107");
    }
    if let Some(length) = text.strip_prefix('-').or_else(|| text.strip_suffix("ago")) {
        return Ok(now.saturating_sub(span(length)?));
    }
    if let Some(length) = text.strip_prefix('+') {
        return Ok(now.saturating_add(span(length)?));
    }
    let seconds = now.div_euclid(SECOND);
    calendar(text, zone, seconds).map_err(|problem| match text {
        _ if span(text).is_ok() => "a length of time needs a direction, as in -2h or \"2h ago\"",
        _ if digits(text).is_some() => {
            "a bare number could mean several things; write 2026-03-09, -30min or @1773065107"
        }
        _ if lower.split(' ').next().is_some_and(|date| date.split(['/', '.']).count() == 3)
            && problem == FORMS =>
        {
            "the day or the month could be first; write the date as 2026-03-09"
        }
        _ => problem,
    })
}

/// A day, a time of day and a zone, of which one of the first two must be there.
fn calendar(text: &str, zone: &Zone, now: i64) -> Result<Nanos, &'static str> {
    let (first, rest) = text.split_at(text.find(' ').unwrap_or(text.len()));
    let near = [("yesterday", -1), ("today", 0), ("tomorrow", 1)];
    let near = near.iter().find(|(name, _)| first.eq_ignore_ascii_case(name));
    let (date, days, rest) = match near {
        Some(&(_, days)) => (None, days, rest),
        None => {
            let (date, rest) = text.split_at(text.find([' ', 'T', 't']).unwrap_or(text.len()));
            match date.contains(':') {
                true => (None, 0, text),
                false => (Some(day(date)?), 0, rest.strip_prefix(['T', 't']).unwrap_or(rest)),
            }
        }
    };
    let rest = rest.trim_start();
    let is_clock = |character: char| character.is_ascii_digit() || ":.,".contains(character);
    let (clock, name) =
        rest.split_at(rest.find(|character| !is_clock(character)).unwrap_or(rest.len()));
    let (seconds, nanos) = if clock.is_empty() { (0, 0) } else { time_of_day(clock)? };
    let named = match name.trim() {
        "" => None,
        name if zone::offset(name).is_none() && !name.contains('/') => {
            return Err(
                "after the time may come Z, UTC, an offset such as +01:00, or a zone such \
                        as Europe/Berlin",
            );
        }
        name => Some(Zone::parse(name).map_err(|_| "its time zone is not known")?),
    };
    let zone = named.as_ref().unwrap_or(zone);
    let date = date.unwrap_or_else(|| (now + zone.offset_at(now)).div_euclid(DAY));
    Ok(join(zone.readings((date + days) * DAY + seconds)[0], nanos))
}

/// Days since 1970.
fn day(text: &str) -> Result<i64, &'static str> {
    let mark = if text.contains('/') { '/' } else { '-' };
    let [year, month, day] = text.split(mark).collect::<Vec<_>>()[..] else { return Err(FORMS) };
    let (4, Some(year), Some(month), Some(day)) =
        (year.len(), digits(year), small(month), small(day))
    else {
        return Err(FORMS);
    };
    let date =
        Date::new(year as i16, month as i8, day as i8).map_err(|_| "there is no such day")?;
    Ok(date.duration_since(Date::constant(1970, 1, 1)).as_secs() / DAY)
}

fn time_of_day(text: &str) -> Result<(i64, u32), &'static str> {
    let (clock, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let fields: Option<Vec<_>> = clock.split(':').map(small).collect();
    let (hour, minute, second) = match fields.as_deref() {
        Some(&[hour, minute]) if fraction.is_empty() => (hour, minute, 0),
        Some(&[hour, minute, second]) => (hour, minute, second),
        _ => return Err(FORMS),
    };
    let nanos = scaled(&format!("0.{fraction}"), SECOND).ok_or(FORMS)?;
    let seconds = hour * 3600 + minute * 60 + second;
    let exists = minute < 60 && second <= 60 && seconds <= DAY;
    if exists { Ok((seconds, nanos as u32)) } else { Err("there is no such time of day") }
}

/// Numbers with their units, such as `2h` or `1 hour 30 min`.
fn span(text: &str) -> Result<Nanos, &'static str> {
    const UNITS: &str = "expected a number and a unit (s, min, h, d, w, mo or y), such as -2h";
    let split = |text, is_part: fn(char) -> bool| {
        let text = str::trim_start(text);
        text.split_at(text.find(|character| !is_part(character)).unwrap_or(text.len()))
    };
    let (mut total, mut rest): (Nanos, _) = (0, text);
    loop {
        let (number, after) = split(rest, |character| matches!(character, '0'..='9' | '.'));
        let (unit, after) = split(after, |character| character.is_ascii_alphabetic());
        let unit = match &*unit.to_ascii_lowercase() {
            _ if unit == "M" => return Err("M could be minutes or months; write min or mo"),
            "ms" | "msec" => SECOND / 1000,
            "s" | "sec" | "secs" | "second" | "seconds" => SECOND,
            "m" | "min" | "mins" | "minute" | "minutes" => 60 * SECOND,
            "h" | "hr" | "hour" | "hours" => 3600 * SECOND,
            "d" | "day" | "days" => DAY * SECOND,
            "w" | "week" | "weeks" => 7 * DAY * SECOND,
            "mo" | "month" | "months" => 30 * DAY * SECOND,
            "y" | "year" | "years" => 365 * DAY * SECOND,
            _ => return Err(UNITS),
        };
        total = total.saturating_add(scaled(number, unit).ok_or(UNITS)?);
        rest = after.trim_start();
        if rest.is_empty() {
            return Ok(total);
        }
    }
}

/// A number that may have a fraction, times `unit`.
fn scaled(number: &str, unit: Nanos) -> Option<Nanos> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = digits(&format!("{fraction:0<9.9}"))?;
    let small = i128::from(fraction) * i128::from(unit) / i128::from(SECOND);
    Some(digits(whole)?.saturating_mul(unit).saturating_add(small as Nanos))
}

fn digits(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

fn small(text: &str) -> Option<i64> {
    digits(text).filter(|_| text.len() <= 2)
}
