//! The one place where an output is created by its name: a file, or an object in a bucket.

use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::disk_file::DiskFile;
use super::readers::Readers;
use crate::error::Result;
use crate::progress::Change;
#[cfg(feature = "remote")]
use crate::remote::Upload;

/// A file that takes its name only when it is committed. If it is dropped before, or the process
/// is killed, an older file of that name is untouched.
///
/// With the `remote` feature, the name may be an `s3://` URL. The object is then uploaded while it is
/// written, and the upload is aborted on a drop.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("empty.stz");
/// let writer = stz::Writer::new(stz::NewFile::create(&path)?, &stz::WriteOptions::new())?;
/// assert!(!path.exists());
/// writer.finish()?.commit()?;
/// assert!(path.exists());
/// # Ok::<(), stz::Error>(())
/// ```
#[must_use = "it gets its name only from `commit`"]
pub struct NewFile {
    path: PathBuf,
    destination: Destination,
}

enum Destination {
    Disk(DiskFile),
    #[cfg(feature = "remote")]
    Bucket(Box<Upload>),
}

impl NewFile {
    /// Fails with [`Error::Exists`](crate::Error::Exists) if there is such a file, now or when it is
    /// committed. The mode is the one that the umask gives, unless it is [restricted](Self::restrict).
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), false)
    }

    /// The same, but it takes the place of any regular file of that name, and gets no readers that
    /// this file lacked.
    pub fn replace(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), true)
    }

    pub(super) fn new(path: &Path, overwrite: bool) -> Result<Self> {
        let destination = match path {
            #[cfg(feature = "remote")]
            url if crate::url::is_url(url) => {
                Destination::Bucket(Upload::new(url, overwrite)?.into())
            }
            _ => Destination::Disk(DiskFile::new(path, overwrite)?),
        };
        Ok(Self { path: path.into(), destination })
    }

    /// Makes the checks of [`create`](Self::create), or with `overwrite` of [`replace`](Self::replace),
    /// and tells which of the two would happen. It writes nothing.
    pub fn rehearse(path: impl AsRef<Path>, overwrite: bool) -> Result<Change> {
        match path.as_ref() {
            #[cfg(feature = "remote")]
            url if crate::url::is_url(url) => Upload::new(url, overwrite)?.change(),
            path => DiskFile::rehearse(path, overwrite),
        }
    }

    /// Lets nobody read the file who is not among these readers. It may be called for each input. Who
    /// may read an object is up to its bucket.
    pub fn restrict(&mut self, readers: Readers) {
        match &mut self.destination {
            Destination::Disk(file) => file.restrict(readers),
            #[cfg(feature = "remote")]
            Destination::Bucket(_) => {}
        }
    }

    /// What was written, if it can be read back before it is committed.
    pub(super) fn as_file(&self) -> Option<&File> {
        match &self.destination {
            Destination::Disk(file) => Some(file.as_file()),
            #[cfg(feature = "remote")]
            Destination::Bucket(_) => None,
        }
    }

    /// Syncs the file, gives it its name, and syncs its directory.
    pub fn commit(self) -> Result<()> {
        match self.destination {
            Destination::Disk(file) => file.commit(),
            #[cfg(feature = "remote")]
            Destination::Bucket(upload) => upload.commit(),
        }
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.destination {
            Destination::Disk(file) => file.write(bytes),
            #[cfg(feature = "remote")]
            Destination::Bucket(upload) => upload.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl fmt::Debug for NewFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewFile").field("path", &self.path).finish_non_exhaustive()
    }
}
