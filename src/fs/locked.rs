//! An archive file that is locked against other writers, and appends that can be taken back.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use rustix::io::Errno;

use super::open_file::identity;
use super::undo::{Guard, Undo};
use crate::edit;
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::progress::Tally;
use crate::read::{Archive, ReadOptions, Survey};
use crate::seal::{self, KeyFile, Signing};
use crate::url::{self, directory_of};
use crate::write::{Protection, Sink};

pub struct LockedArchive<'a> {
    pub file: File,
    path: &'a Path,
    /// Not on a file system that has no locks.
    is_locked: bool,
}

impl<'a> LockedArchive<'a> {
    /// For appending. It waits until no other writer has the archive.
    pub fn open(path: &'a Path, tally: &mut Tally) -> Result<Self> {
        let locked =
            Self::open_with(|| File::options().read(true).write(true).open(path), path, tally)?;
        if seal::is_encrypted(&locked.file)? { Err(not_appendable(path)) } else { Ok(locked) }
    }

    /// The same for an archive that is only to be replaced. NFS locks a file only if it is open for
    /// writing, so it is opened that way where it can be.
    pub fn open_to_replace(path: &'a Path, tally: &mut Tally) -> Result<Self> {
        let open =
            || File::options().read(true).write(true).open(path).or_else(|_| File::open(path));
        Self::open_with(open, path, tally)
    }

    fn open_with(
        open: impl Fn() -> io::Result<File>,
        path: &'a Path,
        tally: &mut Tally,
    ) -> Result<Self> {
        url::ensure_file(path)?;
        loop {
            let file = open().on("open", path)?;
            let is_locked = lock(&file, path, tally).on("lock", path)?;
            // The other writer may have been a repair, which puts a new file under the name.
            if identity(&fs::metadata(path).on("open", path)?) == identity(&file.metadata()?) {
                return Ok(Self { file, path, is_locked });
            }
        }
    }

    /// Where there are no locks, this at least notices another writer before its work is lost.
    pub fn expect_size(&self, size: u64) -> io::Result<()> {
        if self.is_locked || self.file.metadata()?.len() == size {
            return Ok(());
        }
        Err(io::Error::other("another program is writing to it too"))
    }

    /// Opens the archive, after closing what an interrupted append left open.
    pub fn close_tail(&self, reading: &ReadOptions, tally: &mut Tally) -> Result<Archive> {
        let archive = reading.open_source(self.file.try_clone()?)?;
        if archive.damage().is_empty() {
            return Ok(archive);
        }
        let tail = archive.layout().closed().unwrap_or(0)..archive.size();
        let flaws = Survey::of_range(&self.file, tail)?.flaws;
        let mut out = self.appender(archive.size())?;
        let torn = edit::close_tail(&archive, &self.file, directory_of(self.path), &mut out)?;
        out.commit()?;
        report_closed(torn, self.path, tally);
        // A bad sector looks like this too, and once the end is closed no check will find it.
        if let Some(flaw) = flaws.iter().find(|flaw| !flaw.is_cut()) {
            tally.warn(self.path, &format!("its end was not merely cut off: {}", flaw.damage));
        }
        reading.open_source(self.file.try_clone()?)
    }

    /// What signs an append with `key`. With no key, a signed archive gets a notice.
    pub fn signing(
        &self,
        archive: &Archive,
        key: Option<&KeyFile>,
        tally: &mut Tally,
    ) -> Result<Option<Signing>> {
        if key.is_none() && archive.has_signatures() {
            let text = "it has signatures, and what is appended gets none, so `verify --signers` will fail";
            tally.notice(Some(self.path), text);
        }
        key.map(|key| Ok(Signing::new(key, Some(archive.seal_to_extend()?)))).transpose()
    }

    /// Appends a segment of the sections that `write` gives, with the parity that the last one has.
    pub fn append_sections(
        &self,
        archive: &Archive,
        signing: Option<Signing>,
        write: impl FnOnce(&mut Sink<Appender>) -> Result<()>,
    ) -> Result<()> {
        let (readable, scratch) = (Some(&self.file), Some(directory_of(self.path)));
        let protection =
            Protection { percent: archive.recovery()?, readable, scratch, signing, envelope: None };
        let mut sink =
            Sink::resume(self.appender(archive.size())?, archive.size(), Vec::new(), protection)?;
        write(&mut sink)?;
        sink.finish()?.0.commit()
    }

    /// `end` is the size that the archive was found to have.
    pub fn appender(&self, end: u64) -> Result<Appender<'_>> {
        (&self.file).seek(SeekFrom::Start(end)).on("write", self.path)?;
        // Without a lock, cutting it back might take another writer's work too.
        let undo = Undo::Truncate(self.file.try_clone()?, end);
        let guard = self.is_locked.then(|| Guard::new(undo, || Ok(()))).transpose()?;
        Ok(Appender { archive: self, end, guard: guard.map(|(guard, ())| guard) })
    }
}

pub fn not_appendable(path: &Path) -> Error {
    Error::Invalid(format!(
        "{}: nothing can be appended to an encrypted archive; pack new files on their own, and use \
         `stz merge --encrypt-to` to join or to sign archives",
        Escaped::path(path)
    ))
}

/// Returns whether the file system has locks.
fn lock(file: &File, path: &Path, tally: &mut Tally) -> io::Result<bool> {
    const NO_LOCKS: [Errno; 5] =
        [Errno::NOLCK, Errno::NOSYS, Errno::NOTSUP, Errno::INVAL, Errno::BADF];
    match file.try_lock() {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => {
            tally.notice(Some(path), "waiting for another writer");
            file.lock().map(|()| true)
        }
        Err(TryLockError::Error(error))
            if Errno::from_io_error(&error).is_some_and(|errno| NO_LOCKS.contains(&errno)) =>
        {
            tally.notice(
                Some(path),
                "it cannot be locked here, so let only one program write to it at a time",
            );
            Ok(false)
        }
        Err(TryLockError::Error(error)) => Err(error),
    }
}

pub fn report_closed(torn: u64, path: &Path, tally: &mut Tally) {
    let text = format!(
        "closed an interrupted add, and set aside {torn} half-written bytes; the files that it had not \
         finished are not members, and if the archive was cut in some other way they are lost"
    );
    tally.notice(Some(path), &text);
}

/// Writes at the end of the archive. Unless it is committed, all that it wrote is cut off again.
pub struct Appender<'a> {
    archive: &'a LockedArchive<'a>,
    end: u64,
    guard: Option<Guard>,
}

impl Appender<'_> {
    pub fn commit(mut self) -> Result<()> {
        self.flush()?;
        self.guard.into_iter().for_each(Guard::keep);
        Ok(())
    }
}

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = || (&self.archive.file).write(bytes);
        let written = match &self.guard {
            Some(guard) => guard.step(write),
            None => self.archive.expect_size(self.end).and_then(|()| write()),
        };
        let len = written.on("write", self.archive.path)?;
        self.end += len as u64;
        Ok(len)
    }

    /// Syncs, so that after a power cut no trailer stands behind sections that never arrived.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.archive.file.sync_data().on("write", self.archive.path)?)
    }
}
