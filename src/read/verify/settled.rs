//! The part of an archive file that no writer is working on.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::error::Result;
use crate::progress::Tally;
use crate::read::sections::layout::Layout;
use crate::source::{Source, Truncated};

/// Never waits, and keeps no lock. On a file system without locks, it is the whole file.
pub fn settled(file: File, path: &Path, tally: &mut Tally) -> Result<Truncated<File>> {
    let has_writer = matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
    let mut size = file.size()?;
    drop(file.unlock());
    if has_writer
        && let Ok(layout) = Layout::read(&file, size)
        && let Some(closed) = layout.closed().filter(|&closed| closed < size)
    {
        tally.warn(path, "it is locked, as by a running add; its open end is not checked");
        size = closed;
    }
    Ok(Truncated { source: file, size })
}
