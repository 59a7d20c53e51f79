//! Mends an archive file.

use std::fs::File;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use super::NewFile;
use super::append::{LockedArchive, report_closed};
use crate::edit;
use crate::error::{OnFile, Result};
use crate::progress::{Observer, Tally};
use crate::read::{ReadOptions, Remedy, Report, Survey};

/// Restores a damaged archive from its parity, byte for byte, and closes an interrupted append.
///
/// It returns the report on the archive as it was, which is empty if there was nothing to do. The
/// work is done on a copy, which takes the archive's place only if every checksum in it holds.
/// Otherwise the error is [`Error::Damaged`](crate::Error::Damaged), and nothing has changed.
pub fn repair(path: impl AsRef<Path>, mut observer: impl Observer) -> Result<Report> {
    let (path, mut tally) = (path.as_ref(), Tally::new(&mut observer));
    let damaged = LockedArchive::open_with(File::options().read(true), path, &mut tally)?;
    let check = |file: &File| ReadOptions::new().verify_source(file.try_clone()?, true, ());
    let before = check(&damaged.file)?;
    if before.remedy.is_none() {
        return Ok(before);
    }
    let survey = Survey::of(&damaged.file)?;
    if before.remedy == Some(Remedy::Salvage) {
        let beyond_parity = survey.beyond_parity(&damaged.file)?;
        return Err(beyond_parity
            .first()
            .map_or(&before.damage[0], |flaw| &flaw.damage)
            .clone()
            .into());
    }

    let copy = NewFile::create(path, true)?;
    let (file, status) = (copy.as_file(), damaged.file.metadata()?);
    // Only root may give a file away. Anyone else's copy is their own, as after `cp`.
    drop(fchown(file, Some(status.uid()), Some(status.gid())));
    file.set_permissions(status.permissions()).on("write", path)?;
    let plans: Vec<_> = survey.damaged_segments().collect();
    edit::mend_with_parity(Box::new(damaged.file.try_clone()?), &plans, file)
        .map_err(|error| error.naming("write", path))?;
    let archive = ReadOptions::new().open_source(file.try_clone()?)?;
    let torn = (!archive.damage().is_empty())
        .then(|| edit::close_tail(&archive, file, file))
        .transpose()?;
    if let Some(left) = check(file)?.damage.into_iter().next() {
        return Err(left.into());
    }
    copy.commit()?;
    torn.into_iter().for_each(|torn| report_closed(torn, path, &mut tally));
    Ok(before)
}
