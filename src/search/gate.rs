//! For one member: which pieces of its text have events in a window, and which lines do.
//!
//! An *event* is a line with one of the member's usual stamps, and the lines after it that have none.
//! The lines before the first such stamp are an event too, at the whole second of that stamp.
//!
//! ```text
//! match Gate::of(archive, entry, &pieces, encoding, &window, &mut damage)? {
//!     Verdict::Outside | Verdict::Untimed => {}
//!     Verdict::Timed(mut gate) => for each index for which gate.wants(index) {
//!         gate.enter(index);
//!         for each line of pieces[index], in order and with none left out {
//!             if gate.admits(line) { … }
//!         }
//!     }
//! }
//! ```
//!
//! Any piece may be skipped, for any reason. The answers do not depend on how the text is cut.

use super::dating::{Dating, Stretch};
use super::encoding::Encoding;
use super::needle::without_end;
use super::window::{Bounds, Nanos, SECOND, Window, join, nanos, union};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::{Archive, Piece, Times};
use crate::time::{Dialect, Recogniser, Summary, Written};

/// The start of 2200, after which no stamp with a year can be either.
const LATEST_MTIME: i64 = 7_258_118_400;

/// The earlier and the later meaning of a time, which differ only in an hour that is repeated.
pub(super) type Readings = [Nanos; 2];

/// What a member has to do with a window.
pub(crate) enum Verdict {
    /// The index says that none of its events is in the window.
    Outside,
    /// No time was found in it.
    Untimed,
    Timed(Box<Gate>),
}

pub(crate) struct Gate {
    window: Window,
    pieces: Vec<Prospect>,
    recogniser: Recogniser,
    dialect: Dialect,
    /// The time of the event that the last line is in.
    open: Readings,
    /// An hour on the wall, and the zone's offset all through it.
    steady: Option<(i64, i64)>,
}

/// What is known of a piece before it is read.
struct Prospect {
    /// As they stand at its start.
    dialect: Dialect,
    open: Readings,
    /// On the times in the window that its lines may have.
    bounds: Option<Bounds>,
    starts_event: bool,
}

impl Gate {
    /// `pieces` are all those of `entry`. Unless the index rules the member out, those of which it has
    /// no exact summary are decoded, since a member's dialect follows from all of its text. With an
    /// `encoding`, the index is of no use, and the text must be one piece.
    pub fn of(
        archive: &Archive,
        entry: &Entry,
        pieces: &[Piece],
        encoding: Option<Encoding>,
        window: &Window,
        damage: &mut Vec<Error>,
    ) -> Result<Verdict> {
        let times = |piece: &Piece| if encoding.is_some() { Times::Unknown } else { piece.times() };
        let times: Vec<_> = pieces.iter().map(times).collect();
        if times.iter().all(has_no_stamp) {
            return Ok(Verdict::Untimed);
        }
        if bounds_at_most(window, &times, Some(entry)).is_none() {
            return Ok(Verdict::Outside);
        }
        let each = pieces.iter().zip(times);
        let mut dating = Dating::new(each.map(|(piece, times)| (Stretch::of(piece, true), times)));
        while dating.next().is_some() {
            dating.step(archive, entry, encoding, damage)?;
        }
        let gate = Self::new(window, entry, &dating.finish().1);
        Ok(gate.map_or(Verdict::Untimed, |gate| Verdict::Timed(Box::new(gate))))
    }

    /// False only if no event of any version of any member is in the window. This decodes nothing,
    /// not even the entries.
    pub fn may_have(archive: &Archive, window: &Window) -> bool {
        bounds_at_most(window, &[archive.times()], None).is_some()
    }

    /// From the summary of each piece. `None` if the text has no stamp.
    pub(super) fn new(window: &Window, entry: &Entry, summaries: &[Summary]) -> Option<Self> {
        let whole = summaries.iter().fold(Summary::default(), Summary::then);
        let mut dialect = Dialect::of(&whole, mtime(entry));
        let mut open = window.readings(dialect.clone().pass(&whole).first?);
        let mut pieces = Vec::new();
        for summary in summaries {
            let (at_start, passed) = (dialect.clone(), dialect.pass(summary));
            let carried = open.iter().filter_map(|&time| window.clip([time; 2]));
            let bounds = carried.chain(window.part_of(passed.ranges)).reduce(union);
            let starts_event = passed.last.is_some();
            pieces.push(Prospect { dialect: at_start, open, bounds, starts_event });
            open = passed.last.map_or(open, |last| window.readings(last));
        }
        let recogniser = Recogniser::default();
        let mut gate =
            Self { window: window.clone(), pieces, recogniser, dialect, open, steady: None };
        gate.enter(0);
        Some(gate)
    }

    /// False only if no line of this piece is in the window.
    pub fn wants(&self, piece: usize) -> bool {
        self.bounds(piece).is_some()
    }

    /// The next line is the first of this piece.
    pub fn enter(&mut self, piece: usize) {
        if let Some(prospect) = self.pieces.get(piece) {
            self.dialect.clone_from(&prospect.dialect);
            self.open = prospect.open;
        }
    }

    /// Takes the next line, with or without its end, and tells whether its event is in the window. Of
    /// a line that comes in parts, give only the first.
    pub fn admits(&mut self, line: &[u8]) -> bool {
        self.starts_event(line);
        self.open().is_some()
    }

    /// Takes the next line.
    #[inline]
    pub(super) fn starts_event(&mut self, line: &[u8]) -> bool {
        let stamp = self.recogniser.stamp(without_end(line));
        let Some(time) = stamp.and_then(|stamp| self.dialect.read(&stamp)) else { return false };
        self.open = self.readings(time);
        true
    }

    /// The time of the last line's event, in those readings that are in the window.
    #[inline]
    pub(super) fn open(&self) -> Option<Readings> {
        let [early, late] = self.open.map(|time| Some(time).filter(|&time| self.window.has(time)));
        Some([early.or(late)?, late.or(early)?])
    }

    /// The earlier reading of that time, whatever the window.
    #[inline]
    pub(super) fn time(&self) -> Nanos {
        self.open[0]
    }

    pub(super) fn bounds(&self, piece: usize) -> Option<Bounds> {
        self.pieces.get(piece)?.bounds
    }

    /// Whether a line of this piece has a usual stamp.
    pub(super) fn has_stamp(&self, piece: usize) -> bool {
        self.pieces.get(piece).is_some_and(|prospect| prospect.starts_event)
    }

    /// Asks the zone once for each hour, on all but two days of a year.
    #[inline]
    fn readings(&mut self, time: Written) -> Readings {
        if time.is_zoned {
            return [join(time.seconds, time.nanos); 2];
        }
        let hour = time.seconds.div_euclid(3600);
        if self.steady.is_none_or(|(known, _)| known != hour) {
            self.steady = self.window.steady_offset(time.seconds).map(|offset| (hour, offset));
        }
        match self.steady {
            Some((_, offset)) => [join(time.seconds.saturating_sub(offset), time.nanos); 2],
            None => self.window.readings(time),
        }
    }
}

/// Bounds on the times in the window that these texts may have, from the index alone; `None` if they
/// have none. If they are all of one member, its modification time may tell more.
pub(super) fn bounds_at_most(
    window: &Window,
    times: &[Times],
    member: Option<&Entry>,
) -> Option<Bounds> {
    let each = times.iter().filter_map(|times| match times {
        Times::Unknown => window.clip([Nanos::MIN, Nanos::MAX]),
        Times::Exact(summary) | Times::AtMost(summary) => {
            window.part_at_most(summary, member.map(mtime))
        }
    });
    each.reduce(union)
}

pub(super) fn has_no_stamp(times: &Times) -> bool {
    matches!(times, Times::Exact(summary) | Times::AtMost(summary) if summary.tracks().is_empty())
}

fn mtime(entry: &Entry) -> i64 {
    (nanos(entry.metadata().mtime()) / SECOND).clamp(0, LATEST_MTIME)
}
