//! Mends an archive file.

use std::path::Path;
use std::sync::Arc;

use super::disk_file::DiskFile;
use super::locked::{LockedArchive, report_closed};
use crate::edit;
use crate::error::{OnFile, Result};
use crate::progress::{Change, Event, Tally};
use crate::read::{Depth, ReadOptions, Remedy, Report, Survey};
use crate::url::directory_of;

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
pub fn repair(path: impl AsRef<Path>, mut observer: impl FnMut(Event<'_>)) -> Result<Report> {
    run(path.as_ref(), false, Tally::new(&mut observer))
}

/// Tells what [`repair`] would come to, and changes nothing.
pub fn rehearse_repair(
    path: impl AsRef<Path>,
    mut observer: impl FnMut(Event<'_>),
) -> Result<Report> {
    run(path.as_ref(), true, Tally::new(&mut observer))
}

fn run(path: &Path, is_dry: bool, mut tally: Tally) -> Result<Report> {
    let damaged = LockedArchive::open_to_replace(path, &mut tally)?;
    let size = damaged.file.metadata()?.len();
    let (reading, survey) = (ReadOptions::new(), Survey::of(&damaged.file)?);
    let before =
        reading.judge(Arc::new(damaged.file.try_clone()?), &survey, Depth::Quick, &mut tally)?;
    match before.remedy {
        None => return Ok(before),
        Some(Remedy::Repair | Remedy::Close) if is_dry => {
            tally.would(Change::Replace, path);
            return Ok(before);
        }
        Some(Remedy::Repair | Remedy::Close) => {}
        Some(Remedy::Salvage) => {
            let beyond_parity = survey.beyond_parity(&damaged.file)?;
            let damage = beyond_parity.first().map_or(&before.damage[0], |flaw| &flaw.damage);
            return Err(damage.clone().into());
        }
    }

    let mut copy = DiskFile::new(path, true)?;
    copy.take_after(&damaged.file)?;
    let file = copy.as_file();
    let plans: Vec<_> = survey.damaged_segments().collect();
    edit::mend_with_parity(Box::new(damaged.file.try_clone()?), &plans, directory_of(path), file)
        .map_err(|error| error.naming("write", path))?;
    let archive = reading.open_source(file.try_clone()?)?;
    let is_open = !archive.damage().is_empty();
    let torn =
        is_open.then(|| edit::close_tail(&archive, file, directory_of(path), file)).transpose()?;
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
