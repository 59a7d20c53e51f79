//! What a timeline gives.

use std::sync::Arc;
use std::time::SystemTime;

use super::spool::Record;
use crate::error::Error;
use crate::format::entry::Entry;
use crate::search::window::{Nanos, system_time};

/// A line of a log that has a timestamp, and the lines after it that have none.
///
/// One of more than 4 MiB comes in parts, one right after the other.
#[derive(Clone, Debug)]
pub struct LogEvent {
    time: Nanos,
    archive: usize,
    entry: Arc<Entry>,
    text: Box<[u8]>,
    is_continuation: bool,
}

impl LogEvent {
    pub(super) fn new(archive: usize, entry: &Arc<Entry>, record: &Record<'_>) -> Self {
        let Record { time, is_continuation, text } = *record;
        Self { time, archive, entry: Arc::clone(entry), text: text.into(), is_continuation }
    }

    /// When it happened. The lines before a member's first stamp have the whole second of that stamp.
    pub fn time(&self) -> SystemTime {
        system_time(self.time)
    }

    /// Which of the archives it is in, counted from 0 in the order given.
    pub fn archive(&self) -> usize {
        self.archive
    }

    /// The member, or the older version of one, that it is in.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// Its lines, each with a line feed. Only a part may end within a line, if that is very long.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Whether it is a further part of the event before it.
    pub fn is_continuation(&self) -> bool {
        self.is_continuation
    }
}

/// Something that could not be read, and that may have cost events.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct Failure {
    /// Which of the archives it is about, counted from 0 in the order given.
    pub archive: usize,
    /// What went wrong.
    pub error: Error,
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}
