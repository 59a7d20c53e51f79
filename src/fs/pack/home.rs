//! An archive under its final name, which must keep that name while its sources are removed.

use std::fs::{self, File};
use std::io;
use std::path::Path;
#[cfg(feature = "remote")]
use std::{cell::Cell, sync::Arc, time::Duration, time::Instant};

use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::fs::open_file::{Identity, identity};
use crate::read::{Archive, ReadOptions};
#[cfg(feature = "remote")]
use crate::remote::Object;

/// A request for each source would take hours where there are many.
#[cfg(feature = "remote")]
const BETWEEN_REQUESTS: Duration = Duration::from_secs(1);

/// Syncs a file and drops it from the page cache, so that reading it back asks the disk.
pub fn forget_cached(file: &File) -> io::Result<()> {
    file.sync_all()?;
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
    Ok(())
}

pub fn moved(archive: &Path) -> Error {
    let name = Escaped::path(archive);
    Error::Invalid(format!(
        "{name}: was moved, removed or replaced meanwhile, so the sources that are left stay"
    ))
}

/// The archive, as it is read back from where it is to stay.
pub struct Home {
    pub archive: Archive,
    place: Place,
}

enum Place {
    File(Identity),
    /// With the time at which it was last seen.
    #[cfg(feature = "remote")]
    Object(Arc<Object>, Cell<Option<Instant>>),
}

impl Home {
    /// Of an archive that has just been given this name. On some file systems, that changes its inode.
    pub fn at(path: &Path, reading: &ReadOptions) -> Result<Self> {
        #[cfg(feature = "remote")]
        if crate::url::is_url(path) {
            let object = Arc::new(Object::open(path)?);
            let archive = reading.open_source(Arc::clone(&object))?;
            return Ok(Self { archive, place: Place::Object(object, Cell::default()) });
        }
        Self::in_file(&File::open(path).map_err(|_| moved(path))?, path, reading)
    }

    pub fn in_file(file: &File, path: &Path, reading: &ReadOptions) -> Result<Self> {
        forget_cached(file).on("sync", path)?;
        let archive = reading.open_source(file.try_clone()?)?;
        Ok(Self { archive, place: Place::File(identity(&file.metadata()?)) })
    }

    /// Another program may remove or replace the archive while it is read back.
    pub fn check(&self, path: &Path) -> Result<()> {
        let is_there = match &self.place {
            Place::File(own) => fs::metadata(path).is_ok_and(|now| identity(&now) == *own),
            #[cfg(feature = "remote")]
            Place::Object(object, seen) => {
                if seen.get().is_none_or(|seen| seen.elapsed() >= BETWEEN_REQUESTS) {
                    object.confirm().on("read it back, so the sources that are left stay", path)?;
                    seen.set(Some(Instant::now()));
                }
                true
            }
        };
        if is_there { Ok(()) } else { Err(moved(path)) }
    }
}
