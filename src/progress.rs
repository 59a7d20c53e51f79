//! How long work reports on itself. The library never prints.

use crate::error::Error;

/// Something that happened during a long call.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// This many bytes of content are to be handled.
    Total(u64),
    /// This many more have been.
    Advanced(u64),
    /// The member with this path is done.
    Member(&'a [u8]),
    /// Worth telling, and nothing is wrong: a socket was skipped, say.
    Notice(&'a str),
    /// Worth a look: a file changed while it was read, say.
    Warning(&'a str),
    /// One file or member failed. The work goes on with the others.
    Failure(&'a Error),
}

/// Receives [`Event`]s. Closures are observers, and so is `()`, which ignores them.
pub trait Observer {
    /// Called on the caller's own thread.
    fn observe(&mut self, event: Event<'_>);
}

impl Observer for () {
    fn observe(&mut self, _: Event<'_>) {}
}

impl<F: FnMut(Event<'_>)> Observer for F {
    fn observe(&mut self, event: Event<'_>) {
        self(event);
    }
}

/// What a call that handles many files came to. It is complete only if `failures` is 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "single files may have failed"]
pub struct Summary {
    /// The members that were handled.
    pub members: u64,
    /// The size of their content.
    pub bytes: u64,
    /// The size of the archive.
    pub archive_size: u64,
    /// The number of [`Event::Warning`]s.
    pub warnings: u64,
    /// The number of [`Event::Failure`]s.
    pub failures: u64,
}

/// Passes events on, and keeps the summary.
pub(crate) struct Tally<'a> {
    observer: &'a mut dyn Observer,
    pub summary: Summary,
}

impl<'a> Tally<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { observer, summary: Summary::default() }
    }

    pub fn tell(&mut self, event: Event) {
        match event {
            Event::Warning(_) => self.summary.warnings += 1,
            Event::Failure(_) => self.summary.failures += 1,
            Event::Member(_) => self.summary.members += 1,
            _ => {}
        }
        self.observer.observe(event);
    }

    pub fn done(&mut self, path: &[u8], size: u64) {
        self.summary.bytes = self.summary.bytes.saturating_add(size);
        self.tell(Event::Member(path));
    }

    /// Reports the error, if there is one.
    pub fn check<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.tell(Event::Failure(&error))).ok()
    }
}
