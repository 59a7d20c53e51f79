//! Time zones, and what a clock on the wall means in one.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::time::DAY;

#[derive(Clone, Debug)]
pub(super) struct Zone(TimeZone);

impl Zone {
    pub fn local() -> Self {
        Self(TimeZone::system())
    }

    pub fn parse(name: &str) -> Result<Self> {
        let name = name.trim();
        if name.eq_ignore_ascii_case("local") {
            return Ok(Self::local());
        }
        let fixed = offset(name).and_then(|seconds| Offset::from_seconds(seconds).ok());
        // A rule such as `UTC+1` is left out: POSIX counts it to the west, and people to the east.
        let by_rule = || TimeZone::posix(name).ok().filter(|_| name.contains(','));
        let zone = fixed.map(TimeZone::fixed).or_else(|| TimeZone::get(name).ok()).or_else(by_rule);
        zone.map(Self).ok_or_else(|| {
            Error::Invalid(format!(
                "unknown time zone \"{}\"; give a name such as Europe/Berlin, an offset such as \
                 +01:00, UTC or local",
                Escaped(name.as_bytes())
            ))
        })
    }

    /// Seconds east of UTC at a time in seconds since 1970.
    pub fn offset_at(&self, seconds: i64) -> i64 {
        let nearest = if seconds < 0 { Timestamp::MIN } else { Timestamp::MAX };
        self.0.to_offset(Timestamp::from_second(seconds).unwrap_or(nearest)).seconds().into()
    }

    /// The offsets well before and well after the clock shows `wall`. They are equal on most days.
    pub fn offsets_around(&self, wall: i64) -> [i64; 2] {
        [wall.saturating_sub(DAY), wall.saturating_add(DAY)].map(|time| self.offset_at(time))
    }

    /// When the clock first and last shows `wall`. A time that it skips is read as if it had not
    /// been put forward yet.
    pub fn readings(&self, wall: i64) -> [i64; 2] {
        let offsets = self.offsets_around(wall);
        let [before, after] = offsets.map(|offset| wall.saturating_sub(offset));
        match [self.offset_at(before) == offsets[0], self.offset_at(after) == offsets[1]] {
            [true, true] => [before.min(after), before.max(after)],
            [false, true] => [after; 2],
            _ => [before; 2],
        }
    }
}

/// `Z`, `UTC`, `+01:00`, `-0500` or `+1`, in seconds east of UTC.
pub(super) fn offset(text: &str) -> Option<i32> {
    if ["z", "utc", "gmt"].iter().any(|name| text.eq_ignore_ascii_case(name)) {
        return Some(0);
    }
    let digits = text.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match digits.split_once(':') {
        Some(fields) => fields,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "00"),
    };
    let is_plain = hours.len() <= 2 && minutes.len() == 2 && !digits.contains(['+', '-']);
    let (hours, minutes): (i32, i32) = (hours.parse().ok()?, minutes.parse().ok()?);
    (is_plain && hours < 24 && minutes < 60).then_some(())?;
    Some((hours * 3600 + minutes * 60) * if text.starts_with('-') { -1 } else { 1 })
}
