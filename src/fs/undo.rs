//! Keeps a list of half-done writes, so that an error or a signal leaves none behind.

use std::collections::LinkedList;
use std::fs::File;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{io, mem};

use rustix::fs::{AtFlags, unlinkat};

/// How to take back one write.
pub enum Undo {
    /// Remove this name from this directory.
    Remove(Arc<OwnedFd>, String),
    /// Cut this file back to this length.
    Truncate(File, u64),
}

impl Undo {
    /// There is nobody to tell of a failure: an error or a signal is already under way.
    fn run(&self) {
        let _: io::Result<()> = match self {
            Self::Remove(directory, name) => {
                unlinkat(directory, name, AtFlags::empty()).map_err(Into::into)
            }
            Self::Truncate(file, len) => file.set_len(*len),
        };
    }
}

/// Nothing allocates while it is locked, so that an allocator that has run dry can abandon writes.
static PENDING: Mutex<LinkedList<Arc<Undo>>> = Mutex::new(LinkedList::new());

fn pending() -> MutexGuard<'static, LinkedList<Arc<Undo>>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes back a write when it is dropped, unless it was kept.
pub struct Guard(Arc<Undo>);

impl Guard {
    /// Does `start` and lists `undo`, with no moment between the two for [`abandon_writes`].
    pub fn new<T>(undo: Undo, start: impl FnOnce() -> io::Result<T>) -> io::Result<(Self, T)> {
        let undo = Arc::new(undo);
        let mut listed = LinkedList::from([Arc::clone(&undo)]);
        let mut pending = pending();
        let started = start()?;
        pending.append(&mut listed);
        Ok((Self(undo), started))
    }

    /// Does a further step of the write, unless writes were abandoned.
    pub fn step<T>(&self, step: impl FnOnce() -> T) -> T {
        let _pending = pending();
        step()
    }

    pub fn keep(self) {
        self.take_from(&mut pending());
    }

    fn take_from(&self, pending: &mut LinkedList<Arc<Undo>>) -> Option<Arc<Undo>> {
        pending.extract_if(|undo| Arc::ptr_eq(undo, &self.0)).next()
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let mut pending = pending();
        if let Some(undo) = self.take_from(&mut pending) {
            undo.run();
        }
    }
}

/// Removes every temporary file of this crate, and takes back every unfinished append and upload.
///
/// Call it from an ordinary thread when a signal has arrived, and then end the process: threads
/// that go on writing will wait for ever.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// let unfinished = stz::NewFile::create(directory.path().join("logs.stz"))?;
/// stz::abandon_writes();
/// assert_eq!(std::fs::read_dir(&directory)?.count(), 0);
/// # drop(directory);
/// std::process::exit(0);
/// # Ok::<(), stz::Error>(())
/// ```
pub fn abandon_writes() {
    #[cfg(feature = "remote")]
    crate::remote::abort_uploads();
    let pending = pending();
    pending.iter().for_each(|undo| undo.run());
    mem::forget(pending);
}
