//! The events of many logs in many archives, merged by time.
//!
//! | File | Job |
//! |---|---|
//! | `reader`, `log` | the selected events of one member |
//! | `spool`, `shelf` | keep memory and open files within bounds |
//! | `merge`, `tail` | whose event is next |
//! | `event` | what programs get |

mod event;
mod log;
mod merge;
mod reader;
mod shelf;
mod spool;
mod tail;

use std::fmt;

pub use event::{Failure, LogEvent};
use merge::Merge;
use shelf::Shelf;
use tail::Tail;

use super::window::Nanos;
use super::{Choice, Location, Needle, Stats, Window};
use crate::error::Result;
use crate::format::entry::Entry;
use crate::read::ReadOptions;

/// Which events to take from archives of logs.
///
/// An *event* is a line with a timestamp and the lines after it that have none. Those of all members,
/// and of their older versions as [`all_versions`](crate::Archive::all_versions) takes them, are merged by time. Each
/// member keeps its own order, and equal times go by archive and then by path.
///
/// ```
/// use stz::search::{Needle, Timeline, Window};
/// # let directory = tempfile::tempdir()?;
/// # let (base, path) = (directory.path(), directory.path().join("logs.stz"));
/// # std::fs::write(base.join("app.log"), "2026-03-09 13:00:00 up\n2026-03-09 14:05:07 failed\n  timeout\n")?;
/// # std::fs::write(base.join("db.log"), "2026-03-09T14:05:06Z lock timeout\n")?;
/// # stz::Packer::default().base(base).pack(&path, &["app.log", "db.log"], |_| ())?;
///
/// let window = Window::in_zone("UTC")?;
/// let since = window.parse("2026-03-09 14:00")?;
/// let timeline = Timeline::new().window(window.since(since)).needle(Needle::new("timeout")?);
/// let events = timeline.events([path]).collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(events[0].entry().path(), b"db.log");
/// assert_eq!(events[1].text(), b"2026-03-09 14:05:07 failed\n  timeout\n");
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Timeline {
    window: Window,
    needle: Option<Needle>,
    invert: bool,
    choice: Choice,
    tail: Option<u64>,
    reading: ReadOptions,
}

impl Timeline {
    /// Every event, with times that name no zone read in the machine's.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only the events in this window, and reads times in its zone.
    pub fn window(self, window: Window) -> Self {
        Self { window, ..self }
    }

    /// Takes only the events in which some line matches.
    pub fn needle(self, needle: Needle) -> Self {
        Self { needle: Some(needle), ..self }
    }

    /// With a needle, takes the events in which no line matches.
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// Takes only the events of these members.
    pub fn choice(self, choice: Choice) -> Self {
        Self { choice, ..self }
    }

    /// Gives only this many events, the last ones.
    pub fn tail(self, events: u64) -> Self {
        Self { tail: Some(events), ..self }
    }

    /// How to open the archives.
    pub fn read_options(self, reading: ReadOptions) -> Self {
        Self { reading, ..self }
    }

    /// The events of these archives. Nothing is read before the first is asked for. Only a few archives
    /// are open at a time, so each may be opened more than once.
    pub fn events(&self, archives: impl IntoIterator<Item: Location + Send + 'static>) -> Events {
        let mut merge = Merge::new(self.clone(), Shelf::new(self.reading.clone(), archives));
        let tail = self.tail.map(|events| Tail::new(events, &mut merge));
        if tail.is_none() {
            merge.restart(Nanos::MIN);
        }
        Events { merge, tail }
    }

    /// Whether an event needs a match to be selected.
    fn is_picky(&self) -> bool {
        self.needle.is_some() && !self.invert
    }
}

/// What [`Timeline::events`] gives. After a [`Failure`] it goes on with all that can still be read.
///
/// Its memory is bounded. Events that were decoded before their turn may wait in a temporary file.
#[must_use]
pub struct Events {
    merge: Merge,
    tail: Option<Tail>,
}

impl Events {
    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.merge.shelf.stats()
    }

    /// How many members have been left out so far because no time was found in them, and the first.
    /// Those that the index rules out for another reason may not be counted.
    pub fn untimed(&self) -> Option<(u64, &Entry)> {
        Some((self.merge.tally.untimed, self.merge.tally.first_untimed.as_deref()?))
    }

    /// Whether members have been looked at, and the [`Choice`] has taken none of them.
    pub fn has_chosen_none(&self) -> bool {
        self.merge.tally.has_entered && !self.merge.tally.has_chosen
    }
}

impl Iterator for Events {
    type Item = Result<LogEvent, Failure>;

    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.tail {
            Some(tail) => tail.next(&mut self.merge),
            None => self.merge.next(),
        }
    }
}

impl fmt::Debug for Events {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
