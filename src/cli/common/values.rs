//! Sizes, ages, percentages and ranges, as people type them.

use std::ops::Range;
use std::time::Duration;

use stz::{Chain, Pattern};

use super::ui::Ui;

/// A number that may have a fraction, times its unit, rounded down.
fn quantity(text: &str, unit: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let text = text.trim();
    let (number, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    let (unit, scale) =
        (unit(suffix.trim_start())?, 10_u128.checked_pow(fraction.len().try_into().ok()?)?);
    // `1.000` with no unit may be somebody's thousand.
    (unit > 1 || fraction.is_empty()).then_some(())?;
    (digits.checked_mul(unit.into())? / scale).try_into().ok()
}

pub fn size(text: &str) -> Result<u64, String> {
    let unit = |suffix: &str| {
        let suffix = suffix.to_ascii_lowercase();
        let power = ["k", "m", "g", "t"].iter().position(|letter| {
            ["", "b", "ib"].iter().any(|end| suffix == format!("{letter}{end}"))
        });
        power.map(|power| 1 << (10 * (power + 1))).or(matches!(&*suffix, "" | "b").then_some(1))
    };
    quantity(text, unit).ok_or_else(|| "expected a size such as 4096, 64k, 16MiB or 1.5G".into())
}

#[derive(Clone, Copy, Debug)]
pub struct Age {
    duration: Duration,
    /// Its unit is `m`, which somebody may have meant for months.
    is_doubtful: bool,
}

impl Age {
    pub fn get(self, ui: &Ui) -> Duration {
        if self.is_doubtful {
            let number = self.duration.as_secs_f64() / 60.0;
            ui.notice(format_args!("{number}m means {number} minutes; write {number}min for that, or {number}mo for months"));
        }
        self.duration
    }
}

/// A bare number and `M` are refused: they could mean several things, and files may be removed.
pub fn age(text: &str) -> Result<Age, String> {
    const DAY: u64 = 24 * 3600;
    let unit = |suffix: &str| match &*suffix.to_ascii_lowercase() {
        _ if suffix == "M" => None,
        "s" | "sec" | "second" | "seconds" => Some(1),
        "m" | "min" | "minute" | "minutes" => Some(60),
        "h" | "hour" | "hours" => Some(3600),
        "d" | "day" | "days" => Some(DAY),
        "w" | "week" | "weeks" => Some(7 * DAY),
        "mo" | "month" | "months" => Some(30 * DAY),
        "y" | "year" | "years" => Some(365 * DAY),
        _ => None,
    };
    let seconds = quantity(text, unit)
        .ok_or("expected a number and a unit (s, min, h, d, w, mo or y), such as 30d")?;
    Ok(Age { duration: Duration::from_secs(seconds), is_doubtful: text.trim_end().ends_with('m') })
}

pub fn percent(text: &str) -> Result<u8, String> {
    let number = text.trim().strip_suffix('%').unwrap_or(text).trim().parse().ok();
    number
        .filter(|number| (1..=100).contains(number))
        .ok_or_else(|| "expected a whole percentage from 1 to 100, such as 5%".into())
}

pub fn range(text: &str) -> Result<Range<u64>, String> {
    let (start, end) =
        text.split_once("..").ok_or("expected START..END, such as 100..200, 1M.. or ..4k")?;
    let bound = |text: &str, open| if text.trim().is_empty() { Ok(open) } else { size(text) };
    let range = bound(start, 0)?..bound(end, u64::MAX)?;
    if range.start <= range.end { Ok(range) } else { Err("the end is before the start".into()) }
}

pub fn rule(text: &str) -> Result<(Pattern, Chain), String> {
    let (glob, chain) =
        text.rsplit_once('=').ok_or("expected GLOB=CHAIN, such as '*.csv=huffman'")?;
    let parse = || Ok((glob.trim().parse()?, chain.parse()?));
    parse().map_err(|error: stz::Error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_understood_in_their_usual_spellings() {
        for text in ["65536", "64k", "64K", "64KiB", "64kb", " 64 KB ", "0.0625m", "65536B"] {
            assert_eq!(size(text), Ok(65536), "{text}");
        }
        for text in ["", "k", "-1", "1.000", "1,024", "1.2.3k", "64x", "99999999999T"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn ages_need_a_unit_that_is_beyond_doubt() {
        for text in ["14d", "14D", "2w", "14 days", "336h", "20160min"] {
            assert_eq!(age(text).unwrap().duration.as_secs(), 14 * 86400, "{text}");
        }
        assert_eq!(age("3mo").unwrap().duration.as_secs(), 90 * 86400);
        for text in ["30", "6M", "1mon", "-1d", "d"] {
            assert!(age(text).is_err(), "{text}");
        }
    }

    #[test]
    fn percentages_and_ranges_are_understood() {
        assert_eq!([percent("5"), percent("5%"), percent(" 5 % ")], [Ok(5), Ok(5), Ok(5)]);
        assert!(["0", "101", "0.5", "%"].iter().all(|text| percent(text).is_err()));
        assert_eq!(
            [range("1..1k"), range("..2"), range("3..")],
            [Ok(1..1024), Ok(0..2), Ok(3..u64::MAX)]
        );
        assert!(["5", "2..1", "a..b"].iter().all(|text| range(text).is_err()));
    }
}
