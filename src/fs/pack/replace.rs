//! Guards an archive that may be the only copy of what an earlier run removed.

use std::path::Path;

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::entry::{Entry, EntryKind};
use crate::fs::locked::LockedArchive;
use crate::progress::Tally;
use crate::read::{Archive, Depth, ReadOptions};

/// An archive that is about to be replaced. It is locked, so that nothing is added to it meanwhile.
pub struct Predecessor<'a> {
    path: &'a Path,
    locked: LockedArchive<'a>,
    archive: Archive,
}

impl<'a> Predecessor<'a> {
    /// Fails unless all of it can be read. `None` if the file is no archive, not even a damaged one.
    pub fn open(path: &'a Path, reading: &ReadOptions, tally: &mut Tally) -> Result<Option<Self>> {
        let unreadable = |cause: &dyn std::fmt::Display| {
            not_replaced(path, &format!("it cannot be read in full ({cause})"))
        };
        let locked =
            LockedArchive::open_to_replace(path, tally).map_err(|error| unreadable(&error))?;
        match reading.verify_source(locked.file.try_clone()?, Depth::Full, |event| {
            tally.relay_progress(event)
        }) {
            Err(Error::NotAnArchive(_)) => return Ok(None),
            Err(error) => return Err(unreadable(&error)),
            Ok(report) => report.damage.first().map_or(Ok(()), |damage| Err(unreadable(damage)))?,
        }
        Ok(Some(Self { path, archive: reading.open_source(locked.file.try_clone()?)?, locked }))
    }

    /// Fails unless `new` has all its files and links, and the content of all their versions, under
    /// any name and perhaps grown.
    pub fn check_kept_by(&self, new: &Archive) -> Result<()> {
        let is_gone =
            |entry: &&Entry| entry.kind != EntryKind::Dir && new.entry(entry.path()).is_err();
        let lacking = match self.archive.entries()?.iter().find(is_gone) {
            Some(gone) => Some(gone),
            None => new.lacks(&self.archive)?.first().copied(),
        };
        let what = match lacking {
            Some(entry) => format!("what it has as {}", Escaped(entry.path())),
            None if self.archive.nameless_content()?.is_empty() => {
                return Ok(self.locked.expect_size(self.archive.size())?);
            }
            None => "content whose name is lost".into(),
        };
        let reason = format!(
            "it may hold the only copy of {what}; give another name, or append to it with `stz add`"
        );
        Err(not_replaced(self.path, &reason))
    }
}

pub fn not_replaced(archive: &Path, reason: &str) -> Error {
    Error::Invalid(format!("{}: not replaced, because {reason}", Escaped::path(archive)))
}
