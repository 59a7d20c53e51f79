//! An output file that appears whole or not at all.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::Mode;

use super::dirs::{open_directory, sync_directory};
use super::staged::Staged;
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::source::directory_of;

/// A file that takes its name only when it is committed. If it is dropped before, or the process
/// is killed, an older file of that name is untouched.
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
    staged: Staged,
    directory: Arc<OwnedFd>,
    path: PathBuf,
    overwrite: bool,
}

impl NewFile {
    /// Fails with [`Error::Exists`] if there is such a file, now or when it is committed. The mode
    /// is the one that the umask gives.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), false)
    }

    /// The same, but it takes the place of any regular file of that name.
    pub fn replace(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(path.as_ref(), true)
    }

    pub(super) fn new(path: &Path, overwrite: bool) -> Result<Self> {
        let path = Self::check(path, overwrite)?;
        let directory = Arc::new(open_directory(directory_of(&path)).on("create", &path)?);
        let staged = Staged::create(&directory, Mode::from_raw_mode(0o666)).on("create", &path)?;
        Ok(Self { staged, directory, path, overwrite })
    }

    /// Refuses a path that cannot be written. Returns it with a symbolic link at its end resolved.
    pub(super) fn check(path: &Path, overwrite: bool) -> Result<PathBuf> {
        let names_directory =
            path.file_name().is_none() || path.as_os_str().as_bytes().ends_with(b"/");
        if names_directory || fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            return Err(Error::Invalid(format!(
                "{}: the output must be a regular file",
                Escaped::path(path)
            )));
        }
        match fs::symlink_metadata(path) {
            Ok(_) if !overwrite => Err(Error::Exists(path.into())),
            Ok(found) if found.is_symlink() => fs::canonicalize(path).on("follow the link", path),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error).on("create", path),
            _ => Ok(path.into()),
        }
    }

    /// The file, to read back what was written.
    pub(super) fn as_file(&self) -> &File {
        &self.staged.file
    }

    /// Syncs the file, gives it its name, and syncs its directory.
    pub fn commit(self) -> Result<()> {
        self.staged.file.sync_all().on("write", &self.path)?;
        let name = self.path.file_name().unwrap_or_default();
        match self.staged.publish(name.as_bytes(), self.overwrite) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                return Err(Error::Exists(self.path));
            }
            other => other.on("create", &self.path)?,
        }
        drop(self.staged);
        sync_directory(&self.directory).on("sync the directory", &self.path)
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.staged.file.write(bytes).on("write", &self.path)?)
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
