//! An archive file that is locked against other writers, and appends that can be taken back.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use super::open_file::identity;
use super::undo::{Guard, Undo};
use crate::edit;
use crate::error::{OnFile, Result};
use crate::progress::Tally;
use crate::read::{Archive, ReadOptions, Survey};
use crate::source::directory_of;

pub struct LockedArchive<'a> {
    pub file: File,
    path: &'a Path,
}

impl<'a> LockedArchive<'a> {
    /// Waits until no other writer has it.
    pub fn open(path: &'a Path, tally: &mut Tally) -> Result<Self> {
        Self::open_with(File::options().read(true).write(true), path, tally)
    }

    pub fn open_with(options: &fs::OpenOptions, path: &'a Path, tally: &mut Tally) -> Result<Self> {
        loop {
            let file = options.open(path).on("open", path)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    tally.notice(Some(path), "waiting for another writer");
                    file.lock().on("lock", path)?;
                }
                other => other.on("lock", path)?,
            }
            // The other writer may have been a repair, which puts a new file under the name.
            if identity(&fs::metadata(path).on("open", path)?) == identity(&file.metadata()?) {
                return Ok(Self { file, path });
            }
        }
    }

    /// Opens the archive, after closing what an interrupted append left open.
    pub fn close_tail(&self, reading: &ReadOptions, tally: &mut Tally) -> Result<Archive> {
        let archive = reading.open_source(self.file.try_clone()?)?;
        if archive.damage().is_empty() {
            return Ok(archive);
        }
        let tail = archive.layout().closed().unwrap_or(0)..archive.size();
        let flaws = Survey::of_range(&self.file, tail)?.flaws;
        let mut out = self.appender()?;
        let torn = edit::close_tail(&archive, &self.file, directory_of(self.path), &mut out)?;
        out.commit()?;
        report_closed(torn, self.path, tally);
        // A bad sector looks like this too, and once the end is closed no check will find it.
        if let Some(flaw) = flaws.iter().find(|flaw| !flaw.is_cut()) {
            tally.warn(self.path, &format!("its end was not merely cut off: {}", flaw.damage));
        }
        reading.open_source(self.file.try_clone()?)
    }

    pub fn appender(&self) -> Result<Appender<'_>> {
        let end = (&self.file).seek(SeekFrom::End(0)).on("write", self.path)?;
        let (guard, ()) = Guard::new(Undo::Truncate(self.file.try_clone()?, end), || Ok(()))?;
        Ok(Appender { archive: self, guard })
    }
}

pub fn report_closed(torn: u64, path: &Path, tally: &mut Tally) {
    let text = format!(
        "closed an interrupted add, and set aside {torn} torn bytes; the files that it had not \
         finished are not members, and if the archive was cut in some other way they are lost"
    );
    tally.notice(Some(path), &text);
}

/// Writes at the end of the archive. Unless it is committed, all that it wrote is cut off again.
pub struct Appender<'a> {
    archive: &'a LockedArchive<'a>,
    guard: Guard,
}

impl Appender<'_> {
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        self.guard.keep();
        Ok(())
    }
}

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.guard.step(|| (&self.archive.file).write(bytes)).on("write", self.archive.path)?)
    }

    /// Syncs, so that after a power cut no trailer stands behind sections that never arrived.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.archive.file.sync_data().on("write", self.archive.path)?)
    }
}
