//! Mends an archive file.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use super::disk_file::DiskFile;
use super::locked::{LockedArchive, not_appendable, report_closed};
use crate::error::{OnFile, Result};
use crate::progress::{Change, Event, Tally};
use crate::read::{Depth, ReadOptions, Remedy, Report};
use crate::seal::Wrapping;
use crate::url::directory_of;
use crate::write::WriteOptions;
use crate::{edit, parity};

/// Restores a damaged archive from its parity, byte for byte, and closes an interrupted append.
///
/// It returns the report on the archive as it was, which is empty if there was nothing to do. The
/// work is done on a copy, which takes the archive's place only if every checksum in it holds.
/// Otherwise the error is [`Error::Damaged`](crate::Error::Damaged), and nothing has changed.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("logs.stz");
/// # std::fs::copy("fixtures/v1/bad/mendable.stz", &path)?;
/// assert_eq!(stz::repair(&path, |_| ())?.remedy, Some(stz::Remedy::Repair));
/// assert!(stz::repair(&path, |_| ())?.damage.is_empty());
/// # Ok::<(), stz::Error>(())
/// ```
pub fn repair(path: impl AsRef<Path>, observer: impl FnMut(Event<'_>)) -> Result<Report> {
    Repairer::new().repair(path, observer)
}

/// [`repair`] with choices.
///
/// ```
/// # let path = "fixtures/v1/bad/mendable.stz";
/// let report = stz::Repairer::new().dry_run(true).repair(path, |_| ())?;
/// assert_eq!(report.remedy, Some(stz::Remedy::Repair));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Repairer {
    dry_run: bool,
    reading: ReadOptions,
    writing: WriteOptions,
}

impl Repairer {
    /// One that does what [`repair`] does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Changes nothing, and tells what a repair would come to.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// The keys that decrypt. The other choices in `reading` are ignored.
    pub fn reading(self, reading: ReadOptions) -> Self {
        Self { reading, ..self }
    }

    /// Whom to encrypt the mended archive to. The other choices in `writing` are ignored. With no
    /// recipients, an encrypted file is restored as it was, for the same keys.
    pub fn writing(self, writing: WriteOptions) -> Self {
        Self { writing, ..self }
    }

    /// See [`repair`]. An encrypted archive is only mended, and never closed.
    pub fn repair(
        &self,
        path: impl AsRef<Path>,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Report> {
        let (path, mut tally) = (path.as_ref(), Tally::new(&mut observer));
        let damaged = LockedArchive::open_to_replace(path, &mut tally)?;
        let (size, reading) = (damaged.file.metadata()?.len(), self.reading.access_only());
        let unlocked = reading.unlock(Arc::new(damaged.file.try_clone()?))?;
        let (before, survey) = reading.examine(&unlocked, Depth::Quick, &mut tally)?;
        let mut writing = self.writing.clone();
        writing.own_envelope = reading.own_envelope();
        let envelope = writing.new_envelope()?.or(unlocked.envelope().cloned());
        match before.remedy {
            None => return Ok(before),
            Some(Remedy::Close) if envelope.is_some() => return Err(not_appendable(path)),
            Some(Remedy::Repair | Remedy::Close) if self.dry_run => {
                tally.would(Change::Replace, path);
                return Ok(before);
            }
            Some(Remedy::Repair | Remedy::Close) => {}
            Some(Remedy::Salvage) => {
                let beyond_parity = survey.beyond_parity(&*unlocked.source)?;
                let damage = beyond_parity.first().map_or(&before.damage[0], |flaw| &flaw.damage);
                return Err(damage.clone().into());
            }
        }

        let mut copy = DiskFile::new(path, true)?;
        copy.take_after(&damaged.file)?;
        let (file, scratch) = (copy.as_file(), directory_of(path));
        let plans: Vec<_> = survey.damaged_segments().collect();
        let restore = || {
            let mut out = Wrapping::new(BufWriter::new(file), envelope)?;
            parity::restore(unlocked.source, &plans, Some(scratch), &mut out)?;
            out.finish()?.flush()
        };
        restore().on("write", path)?;
        let archive = reading.open_source(file.try_clone()?)?;
        let is_open = !archive.damage().is_empty() && !archive.is_encrypted();
        let torn = is_open.then(|| edit::close_tail(&archive, file, scratch, file)).transpose()?;
        let after = reading.verify_source(file.try_clone()?, Depth::Quick, |_| ())?;
        if let Some(left) = after.damage.into_iter().next() {
            return Err(left.into());
        }
        damaged.expect_size(size).on("replace", path)?;
        copy.commit()?;
        if let Some(torn) = torn {
            report_closed(torn, path, &mut tally);
        }
        Ok(before)
    }
}
