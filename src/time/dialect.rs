//! How one text stamps its events, as its whole [`Summary`] tells.

use std::cmp::Reverse;

use super::calendar::{DAY, LAP, LEAP_DAY, is_leap, laps_after, start_of, year_of};
use super::stamp::{Kind, Place, Signature, Stamp};
use super::summary::{Summary, Track};

/// A stamp without a year may be this much later than the text's modification time, since its zone
/// is not known and clocks drift.
pub const SPARE: i64 = 2 * DAY;

/// A second spelling counts only with this many stamps.
const FEWEST: u64 = 3;

/// Where its lines are mixed with those of the first, it needs one stamp for this many of those.
const RAREST: u64 = 20;

/// A time as a line gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Written {
    /// Since 1970.
    pub seconds: i64,
    pub nanos: u32,
    /// If not, `seconds` are those of a clock on the wall.
    pub is_zoned: bool,
}

/// The signatures of the stamps that start events, and how far the text has been read.
#[derive(Clone, Debug, Default)]
pub struct Dialect(Vec<Usual>);

#[derive(Clone, Copy, Debug)]
struct Usual {
    signature: Signature,
    /// For stamps without a year: that of the first.
    year: i64,
    /// For those too: the last one that was read, with its laps.
    last: Option<i64>,
}

/// The tracks of one shape, place and reading.
struct Group<'a> {
    signature: Signature,
    tracks: Vec<&'a Track>,
    count: u64,
    positions: [u64; 2],
}

impl Dialect {
    /// `mtime` is in seconds since 1970. The result stands at the start of the text.
    pub fn of(whole: &Summary, mtime: i64) -> Self {
        let groups = groups(whole);
        let first = groups.iter().map(|group| group.positions[0]).min();
        let score = |group: &Group| {
            // The dates in messages and stack traces are seldom first in the text, or in their line.
            let by_place = match group.signature.place {
                Place::Start => 16,
                Place::Keyed | Place::Bracketed | Place::Column => 8,
                Place::OneWord | Place::TwoWords => 4,
                Place::Words => 2,
                Place::Indented => 1,
            };
            let by_position = if Some(group.positions[0]) == first { 4 } else { 1 };
            (group.count.saturating_mul(by_place * by_position), Reverse(group.positions[0]))
        };
        let Some(leader) = groups.iter().max_by_key(|group| score(group)) else {
            return Self::default();
        };
        let usual = groups.iter().filter(|group| group.goes_with(leader, mtime));
        Self(usual.flat_map(|group| &group.tracks).map(|track| Usual::of(track, mtime)).collect())
    }

    /// Reads the stamp of the next line that has one. `None` if it starts no event.
    #[inline]
    pub fn read(&mut self, stamp: &Stamp) -> Option<Written> {
        let fits = |usual: &&mut Usual| usual.signature == stamp.signature(usual.signature.reading);
        let usual = self.0.iter_mut().find(fits)?;
        let mut seconds = stamp.seconds[usize::from(usual.signature.reading)]?;
        if stamp.kind == Kind::Yearless {
            seconds += usual.laps_before(seconds);
            usual.last = Some(seconds);
        }
        Some(usual.written(seconds, stamp.nanos))
    }

    /// Passes over the next lines, of which this is the summary, and tells of their events.
    pub fn pass(&mut self, next: &Summary) -> Passed {
        let (mut passed, mut positions) = (Passed::default(), [u64::MAX, 0]);
        for track in next.tracks() {
            let Some(usual) = self.0.iter_mut().find(|usual| usual.signature == track.signature)
            else {
                continue;
            };
            let laps = usual.laps_before(track.first);
            let at = |seconds: i64, nanos| usual.written(seconds.saturating_add(laps), nanos);
            passed.ranges.push([at(track.least, 0), at(track.greatest, 999_999_999)]);
            if track.positions[0] <= positions[0] {
                (passed.first, positions[0]) = (Some(at(track.first, 0)), track.positions[0]);
            }
            if track.positions[1] >= positions[1] {
                passed.last = Some(at(track.last, track.last_nanos));
                positions[1] = track.positions[1];
            }
            if track.signature.kind == Kind::Yearless {
                usual.last = Some(track.last.saturating_add(laps));
            }
        }
        passed
    }
}

/// The events that start in some lines.
#[derive(Debug, Default)]
pub struct Passed {
    /// Each of their times is in one of these, from least to greatest.
    pub ranges: Vec<[Written; 2]>,
    /// To the second.
    pub first: Option<Written>,
    pub last: Option<Written>,
}

/// For each shape and place, the reading that gives a date in the most lines.
fn groups(whole: &Summary) -> Vec<Group<'_>> {
    let key = |signature: Signature| (signature.shape, signature.place);
    let alike = whole.tracks().chunk_by(|a, b| key(a.signature) == key(b.signature));
    let best = alike.filter_map(|tracks| {
        let each = tracks.iter().map(|track| Group::of(tracks, track.signature));
        each.max_by_key(|group| (group.count, Reverse(group.signature.reading)))
    });
    best.collect()
}

impl<'a> Group<'a> {
    fn of(alike: &'a [Track], signature: Signature) -> Self {
        let mut group = Self { signature, tracks: Vec::new(), count: 0, positions: [u64::MAX, 0] };
        for track in alike.iter().filter(|track| track.signature.reading == signature.reading) {
            let ([first, last], [from, to]) = (group.positions, track.positions);
            group.positions = [first.min(from), last.max(to)];
            group.count = group.count.saturating_add(track.count);
            group.tracks.push(track);
        }
        group
    }

    /// Whether its stamps start events if those of `leader` do.
    fn goes_with(&self, leader: &Self, mtime: i64) -> bool {
        let (ours, theirs) = (self.signature, leader.signature);
        if ours == theirs {
            return true;
        }
        let is_nested = |place| matches!(place, Place::Words | Place::Indented);
        let is_alike = ours.place == theirs.place || !is_nested(ours.place);
        let is_apart =
            self.positions[1] < leader.positions[0] || self.positions[0] > leader.positions[1];
        let ([least, greatest], [from, to]) = (self.range(mtime), leader.range(mtime));
        let is_then = least >= from.saturating_sub(SPARE) && greatest <= to.saturating_add(SPARE);
        let is_later = self.positions[0] > leader.positions[1] && least >= to.saturating_sub(SPARE);
        let is_earlier =
            self.positions[1] < leader.positions[0] && greatest <= from.saturating_add(SPARE);
        // The log changed its format, or else several programs write to it.
        let has_changed = is_apart && is_alike && (is_later || is_earlier);
        let is_prominent = |place| matches!(place, Place::Start | Place::Keyed);
        let is_shared = (ours.place == theirs.place || is_prominent(ours.place))
            && is_then
            && self.count >= leader.count / RAREST;
        self.count >= FEWEST && (has_changed || is_shared)
    }

    fn range(&self, mtime: i64) -> [i64; 2] {
        self.tracks.iter().fold([i64::MAX, i64::MIN], |[least, greatest], track| {
            let at = |seconds| Usual::of(track, mtime).written(seconds, 0).seconds;
            [least.min(at(track.least)), greatest.max(at(track.greatest))]
        })
    }
}

impl Usual {
    fn of(track: &Track, mtime: i64) -> Self {
        let mut usual = Self { signature: track.signature, year: 0, last: None };
        if track.signature.kind != Kind::Yearless {
            return usual;
        }
        let latest = mtime.saturating_add(SPARE);
        usual.year = year_of(latest) - track.greatest.div_euclid(LAP);
        if usual.written(track.greatest, 0).seconds > latest {
            usual.year -= 1;
        }
        while track.leap_lap.is_some_and(|lap| !is_leap(usual.year + lap / LAP)) {
            usual.year -= 1;
        }
        usual
    }

    fn laps_before(&self, next: i64) -> i64 {
        self.last.map_or(0, |last| laps_after(last, next))
    }

    /// Keeps the order of times, which the ranges of a summary rely on.
    #[inline]
    fn written(&self, seconds: i64, nanos: u32) -> Written {
        let is_zoned = self.signature.kind == Kind::Zoned;
        if self.signature.kind != Kind::Yearless {
            return Written { seconds, nanos, is_zoned };
        }
        let year = (self.year + seconds.div_euclid(LAP)).clamp(0, 9999);
        let (within, nanos) = match seconds.rem_euclid(LAP) {
            within if within < LEAP_DAY || is_leap(year) => (within, nanos),
            within if within < LEAP_DAY + DAY => (LEAP_DAY - 1, 999_999_999),
            within => (within - DAY, nanos),
        };
        Written { seconds: start_of(year) * DAY + within, nanos, is_zoned }
    }
}

impl Summary {
    /// What the times of its stamps may be, whatever the dialect of the texts that they are in.
    /// Those without a year are given for each year that touches `years`, in seconds since 1970.
    pub fn ranges(&self, years: [i64; 2]) -> impl Iterator<Item = [Written; 2]> {
        self.tracks().iter().flat_map(move |track| {
            let (signature, laps) = (track.signature, track.least.div_euclid(LAP));
            let is_yearless = signature.kind == Kind::Yearless;
            // A range of less than a year starts in the year that it ends in, or in the one before.
            let greatest = track.greatest.min(track.least.saturating_add(LAP));
            let greatest = if is_yearless { greatest } else { track.greatest };
            let years = if is_yearless { year_of(years[0]) - 1..=year_of(years[1]) } else { 0..=0 };
            years.map(move |year| {
                let usual = Usual { signature, year: year - laps, last: None };
                [usual.written(track.least, 0), usual.written(greatest, 999_999_999)]
            })
        })
    }
}
