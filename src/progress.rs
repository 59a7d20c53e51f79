//! How long work reports on itself. The library never prints.

use std::fmt;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, Result};
use crate::escape::Escaped;

/// Something that happened during a long call.
///
/// Such calls take an *observer*: a closure that is given each event, on the caller's own thread.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let archive = directory.path().join("logs.stz");
/// # let packer = stz::Packer::default().base("fixtures/sample");
/// use stz::Event;
///
/// let (mut done, mut failures) = (0, Vec::new());
/// let summary = packer.pack(archive, &["web", "absent"], |event| match event {
///     Event::Advanced(bytes) => done += bytes,
///     Event::Failure(error) => failures.push(error.to_string()),
///     _ => {}
/// })?;
/// assert_eq!((done, failures.len()), (summary.bytes, 1));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A pass begins, over this many bytes of content. A call may make several.
    Total(u64),
    /// This many more bytes of the pass are done, which may be none. In packing, bytes are done once
    /// they are compressed and written.
    Advanced(u64),
    /// The member with this path is done.
    Member(&'a [u8]),
    /// Worth telling, and nothing is wrong: a socket was skipped, say.
    Notice(Note<'a>),
    /// Worth a look: a file changed while it was read, say.
    Warning(Note<'a>),
    /// One file or member failed. The work goes on with the others.
    Failure(&'a Error),
    /// A dry run would have done this to the file at this path.
    Would(Change, &'a Path),
}

/// What a dry run would have done to a file. It displays as a verb.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Put it into the archive.
    Store,
    /// Make it.
    Create,
    /// Append to it.
    Append,
    /// Put another file in its place.
    Replace,
    /// Remove it.
    Remove,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Store => "store",
            Self::Create => "create",
            Self::Append => "append to",
            Self::Replace => "replace",
            Self::Remove => "remove",
        })
    }
}

/// What a notice or a warning says. It displays as a sentence for people, which may be reworded.
#[derive(Clone, Copy, Debug)]
pub struct Note<'a> {
    path: Option<&'a Path>,
    text: &'a str,
}

impl<'a> Note<'a> {
    /// The file on disk that it is about, if it is about one.
    pub fn path(&self) -> Option<&'a Path> {
        self.path
    }
}

impl fmt::Display for Note<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path {
            Some(path) => write!(f, "{}: {}", Escaped::path(path), self.text),
            None => f.write_str(self.text),
        }
    }
}

/// What a call that handles many files came to. All went well only if `failures` and `warnings` are
/// both 0.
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
    /// The sources that were removed.
    pub removed: u64,
    /// The number of [`Event::Warning`]s.
    pub warnings: u64,
    /// The number of [`Event::Failure`]s.
    pub failures: u64,
}

/// Passes events on, and keeps the summary.
pub(crate) struct Tally<'a> {
    observer: &'a mut dyn FnMut(Event<'_>),
    pub summary: Summary,
    /// That of the writer which is being fed. What waits there does not count as done.
    backlog: Backlog,
    /// Bytes of the pass that the observer has not been told of.
    untold: u64,
}

impl<'a> Tally<'a> {
    pub fn new(observer: &'a mut dyn FnMut(Event<'_>)) -> Self {
        Self { observer, summary: Summary::default(), backlog: Backlog::default(), untold: 0 }
    }

    /// Begins a pass over things of these sizes.
    pub fn begin(&mut self, sizes: impl IntoIterator<Item = u64>) {
        self.untold = 0;
        (self.observer)(Event::Total(total(sizes)));
    }

    /// Lets the pass advance only as this writer gets its blocks written.
    pub fn wait_for(&mut self, backlog: Backlog) {
        self.backlog = backlog;
    }

    pub fn advance(&mut self, bytes: u64) {
        self.untold = self.untold.saturating_add(bytes);
        let done = self.untold.saturating_sub(self.backlog.0.load(Ordering::Relaxed));
        self.untold -= done;
        (self.observer)(Event::Advanced(done));
    }

    /// Passes on the progress of an inner call, and nothing else.
    pub fn relay_progress(&mut self, event: Event<'_>) {
        match event {
            Event::Total(bytes) => self.begin([bytes]),
            Event::Advanced(bytes) => self.advance(bytes),
            _ => {}
        }
    }

    /// Advances the pass as `reader` is read.
    pub fn watch<R: Read>(&mut self, reader: R) -> Watched<'_, 'a, R> {
        Watched(reader, self)
    }

    pub fn done(&mut self, member: &[u8], size: u64) {
        self.summary.members += 1;
        self.summary.bytes = self.summary.bytes.saturating_add(size);
        (self.observer)(Event::Member(member));
    }

    pub fn notice(&mut self, path: Option<&Path>, text: &str) {
        (self.observer)(Event::Notice(Note { path, text }));
    }

    /// One notice for all of these files, if there are any. It names the first.
    pub fn notice_of_several(&mut self, paths: &[PathBuf], text: &str) {
        if let Some(first) = paths.first() {
            self.notice(Some(first), &with_others(text, paths.len()));
        }
    }

    /// The same as a warning.
    pub fn warn_of_several(&mut self, paths: &[PathBuf], text: &str) {
        if let Some(first) = paths.first() {
            self.warn(first, &with_others(text, paths.len()));
        }
    }

    pub fn warn(&mut self, path: &Path, text: &str) {
        self.summary.warnings += 1;
        (self.observer)(Event::Warning(Note { path: Some(path), text }));
    }

    /// A warning that is about no file on disk.
    #[cfg(feature = "formats")]
    pub fn warn_in_general(&mut self, text: &str) {
        self.summary.warnings += 1;
        (self.observer)(Event::Warning(Note { path: None, text }));
    }

    pub fn would(&mut self, change: Change, path: &Path) {
        (self.observer)(Event::Would(change, path));
    }

    pub fn fail(&mut self, error: &Error) {
        self.summary.failures += 1;
        (self.observer)(Event::Failure(error));
    }

    /// Reports the error, if there is one.
    pub fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.fail(&error)).ok()
    }
}

pub(crate) struct Watched<'t, 'a, R>(R, &'t mut Tally<'a>);

impl<R: Read> Read for Watched<'_, '_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // What is read now is not in the backlog yet, so it is told of with the next read.
        let len = self.0.read(buffer)?;
        self.1.advance(0);
        self.1.untold += len as u64;
        Ok(len)
    }
}

fn with_others(text: &str, count: usize) -> String {
    if count == 1 {
        text.into()
    } else {
        format!("{text} (and the same goes for {} more)", count - 1)
    }
}

/// The number of bytes that a writer has taken and not yet written.
#[derive(Clone, Default)]
pub(crate) struct Backlog(Arc<AtomicU64>);

impl Backlog {
    pub fn add(&self, bytes: usize) {
        self.0.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    pub fn remove(&self, bytes: usize) {
        self.0.fetch_sub(bytes as u64, Ordering::Relaxed);
    }
}

/// Adds up sizes that an archive claims, which may come to more than a number holds.
pub(crate) fn total(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}
