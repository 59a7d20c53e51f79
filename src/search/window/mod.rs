//! A stretch of time, and the zone of the times that name none.

mod typed;
mod zone;

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use zone::Zone;

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::time::{DAY, SPARE, Summary, Written};

/// Nanoseconds since 1970. The least and the greatest stand for all times beyond them.
pub(super) type Nanos = i64;

pub(super) const SECOND: Nanos = 1_000_000_000;

/// From the least to the greatest of some times.
pub(super) type Bounds = [Nanos; 2];

/// The times from one up to, but not including, another.
///
/// It also has the zone in which to read a time that names none, whether that is typed or stands in
/// a log.
///
/// ```
/// use stz::search::Window;
///
/// let window = Window::in_zone("+01:00")?;
/// let (start, end) = (window.parse("2026-03-09 14:00")?, window.parse("2026-03-09T14:00:00Z")?);
/// let window = window.since(start).until(end);
/// assert!(window.contains(start) && !window.contains(end));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Window {
    since: Nanos,
    until: Nanos,
    zone: Zone,
    /// Taken once, so that `-2h` and `-1h` are an hour apart.
    now: Nanos,
}

impl Default for Window {
    fn default() -> Self {
        Self::new()
    }
}

impl Window {
    /// All time, in the machine's zone.
    pub fn new() -> Self {
        Self::with(Zone::local())
    }

    /// All time, in a zone such as `Europe/Berlin`, `+01:00`, `UTC` or `local`. One that is not known
    /// is [`Error::Invalid`].
    pub fn in_zone(zone: &str) -> Result<Self> {
        Zone::parse(zone).map(Self::with)
    }

    fn with(zone: Zone) -> Self {
        Self { since: Nanos::MIN, until: Nanos::MAX, zone, now: nanos(SystemTime::now()) }
    }

    /// Leaves out what is before this time.
    pub fn since(self, time: SystemTime) -> Self {
        Self { since: nanos(time), ..self }
    }

    /// Leaves out what is at this time or after it.
    pub fn until(self, time: SystemTime) -> Self {
        Self { until: nanos(time), ..self }
    }

    /// Reads a time as people type it, or fails with [`Error::Invalid`].
    ///
    /// | Form | Examples |
    /// |---|---|
    /// | the start of a day | `2026-03-09`, `today`, `yesterday` |
    /// | a time of day | `2026-03-09 14:05`, `yesterday 14:05:07`, and for today `14:05` |
    /// | with a zone of its own | `2026-03-09T14:05:07.123+01:00`, `2026-03-09 14:05 UTC` |
    /// | from when the window was made | `now`, `-2h`, `2h ago`, `-1h30min` |
    /// | seconds since 1970 | `@1773065107` |
    pub fn parse(&self, time: &str) -> Result<SystemTime> {
        typed::parse(time, &self.zone, self.now).map(system_time).map_err(|problem| {
            Error::Invalid(format!("bad time \"{}\": {problem}", Escaped(time.as_bytes())))
        })
    }

    /// Whether a time is in it.
    pub fn contains(&self, time: SystemTime) -> bool {
        self.has(nanos(time))
    }

    /// Whether it has neither a start nor an end.
    pub(crate) fn is_everything(&self) -> bool {
        (self.since, self.until) == (Nanos::MIN, Nanos::MAX)
    }

    pub(super) fn start(&self) -> Nanos {
        self.since
    }

    #[inline]
    pub(super) fn has(&self, time: Nanos) -> bool {
        self.since <= time && time.min(Nanos::MAX - 1) < self.until
    }

    /// What it has of these times, if anything.
    pub(super) fn clip(&self, [least, greatest]: Bounds) -> Option<Bounds> {
        let bounds = [least.max(self.since), greatest.min(self.until)];
        (bounds[0] <= bounds[1] && self.has(bounds[0])).then_some(bounds)
    }

    /// The earlier and the later meaning of a time. They differ only in an hour that is repeated.
    pub(super) fn readings(&self, time: Written) -> [Nanos; 2] {
        let seconds =
            if time.is_zoned { [time.seconds; 2] } else { self.zone.readings(time.seconds) };
        seconds.map(|seconds| join(seconds, time.nanos))
    }

    /// The offset of the zone for this hour on the wall, unless it changes within a day.
    pub(super) fn steady_offset(&self, wall: i64) -> Option<i64> {
        let [before, after] = self.zone.offsets_around(wall);
        (before == after).then_some(before)
    }

    /// Bounds on what it has of the times in these ranges; `None` if it has none.
    pub(super) fn part_of(&self, ranges: impl IntoIterator<Item = [Written; 2]>) -> Option<Bounds> {
        let edge = |time: Written, side: i64| {
            let [before, after] =
                if time.is_zoned { [0; 2] } else { self.zone.offsets_around(time.seconds) };
            // Near a change of the clocks, there is room for both readings and all of the hour.
            let slack = 2 * (before - after).abs();
            join(time.seconds.saturating_sub(before).saturating_add(side * slack), time.nanos)
        };
        let each =
            ranges.into_iter().filter_map(|[from, to]| self.clip([edge(from, -1), edge(to, 1)]));
        each.reduce(union)
    }

    /// The same for the stamps of any text that this summary covers, if it was last modified no later
    /// than `mtime`. It takes no dialect, and so no decoding.
    pub(super) fn part_at_most(&self, summary: &Summary, mtime: Option<i64>) -> Option<Bounds> {
        let latest = mtime.map_or(i64::MAX, |mtime| mtime.saturating_add(SPARE));
        let (from, to) = (self.since / SECOND - DAY, (self.until / SECOND + DAY).min(latest));
        // A few years at each end give the same bounds as all of them.
        let few = 3 * 366 * DAY;
        let years = match to.saturating_sub(from) {
            ..0 => vec![[to - few, to - few]],
            length if length <= 2 * few => vec![[from, to]],
            _ => vec![[from, from + few], [to - few, to]],
        };
        self.part_of(years.into_iter().flat_map(|years| summary.ranges(years)))
    }
}

pub(super) fn union(a: Bounds, b: Bounds) -> Bounds {
    [a[0].min(b[0]), a[1].max(b[1])]
}

#[inline]
pub(super) fn join(seconds: i64, nanos: u32) -> Nanos {
    seconds.saturating_mul(SECOND).saturating_add(nanos.into())
}

pub(super) fn nanos(time: SystemTime) -> Nanos {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos().try_into().unwrap_or(Nanos::MAX),
        Err(before) => Nanos::try_from(before.duration().as_nanos()).map_or(Nanos::MIN, |len| -len),
    }
}

pub(super) fn system_time(time: Nanos) -> SystemTime {
    let length = Duration::from_nanos(time.unsigned_abs());
    if time < 0 { UNIX_EPOCH - length } else { UNIX_EPOCH + length }
}
