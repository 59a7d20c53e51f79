//! A file on disk that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{Access, Mode, XattrFlags};

use super::dirs::{open_directory, sync_directory};
use super::readers::Readers;
use super::staged::Staged;
use super::xattrs;
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::format::acl;
use crate::progress::Change;
use crate::url::directory_of;

/// It takes its name only when it is committed. Until then, an older file of that name is untouched.
pub struct DiskFile {
    staged: Staged,
    directory: Arc<OwnedFd>,
    path: PathBuf,
    overwrite: bool,
    /// What the umask and the directory give a new file; `None` once the caller has set the mode.
    usual_mode: Option<u32>,
    readers: Readers,
}

impl DiskFile {
    pub fn new(path: &Path, overwrite: bool) -> Result<Self> {
        let path = Self::check(path, overwrite)?;
        let directory = Arc::new(open_directory(directory_of(&path)).on("create", &path)?);
        // Whoever opens a file keeps it open, so it is private from the start. An empty one shows
        // which mode it would have had.
        let create =
            |mode| Staged::create(&directory, Mode::from_raw_mode(mode)).on("create", &path);
        let usual_mode = Some(create(0o666)?.file.metadata()?.mode());
        let (staged, readers) = (create(0o600)?, Readers::of_path(&path).unwrap_or_default());
        Ok(Self { staged, directory, path, overwrite, usual_mode, readers })
    }

    /// Makes the checks of [`new`](Self::new), and tells what a commit would do. It writes nothing.
    pub fn rehearse(path: &Path, overwrite: bool) -> Result<Change> {
        let path = Self::check(path, overwrite)?;
        let (directory, access) = (directory_of(&path), Access::WRITE_OK | Access::EXEC_OK);
        rustix::fs::access(directory, access).on("create", &path)?;
        Ok(if path.exists() { Change::Replace } else { Change::Create })
    }

    /// Lets nobody read the file who is not among these readers. It may be called for each input.
    pub fn restrict(&mut self, readers: Readers) {
        self.readers = self.readers.and(readers);
    }

    /// Gives it the owner, mode and extended attributes of the file that it is a new form of.
    pub fn take_after(&mut self, old: &File) -> Result<()> {
        let (file, status) = (&self.staged.file, old.metadata()?);
        // Only root may give a file away. Anyone else's copy is their own, as after `cp`.
        let has_group = [Some(status.uid()), None]
            .into_iter()
            .any(|uid| fchown(file, uid, Some(status.gid())).is_ok());
        let _: Result<(), _> = rustix::fs::fremovexattr(file, acl::ACCESS);
        let mut has_acl = true;
        for (name, value) in xattrs::of(old).on("read", &self.path)?.iter() {
            has_acl &= rustix::fs::fsetxattr(file, name, value, XattrFlags::empty()).is_ok()
                || name != acl::ACCESS;
        }
        self.usual_mode = Some(status.mode());
        if has_group && has_acl {
            drop(file.set_permissions(status.permissions()));
            self.usual_mode = None;
        }
        Ok(())
    }

    /// Refuses a path that cannot be written. Returns it with a symbolic link at its end resolved.
    pub fn check(path: &Path, overwrite: bool) -> Result<PathBuf> {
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
    pub fn as_file(&self) -> &File {
        &self.staged.file
    }

    /// Syncs the file, gives it its name, and syncs its directory.
    pub fn commit(self) -> Result<()> {
        if let Some(mode) = self.usual_mode {
            self.readers.set_mode(&self.staged.file, mode);
        }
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

impl Write for DiskFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.staged.file.write(bytes).on("write", &self.path)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
