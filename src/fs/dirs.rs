//! Reaches directories by handle, one name at a time, so that no link can lead outside the root.

use std::ffi::OsStr;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{AtFlags, Mode, OFlags, Stat, fsync, mkdirat, open, openat, statat};
use rustix::io::Errno;

/// A handle that only leads to other files needs no permission to list the directory.
#[cfg(target_os = "linux")]
const HANDLE: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
#[cfg(not(target_os = "linux"))]
const HANDLE: OFlags = READABLE;
const READABLE: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);

/// Handles are kept for this many levels. It bounds the number of open files.
const KEPT_LEVELS: usize = 32;

pub fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn open_directory(path: &Path) -> io::Result<OwnedFd> {
    Ok(open(path, HANDLE, Mode::empty())?)
}

/// Opens a directory so that its mode, owner and time can be set.
pub fn open_for_change(parent: &OwnedFd, name: &[u8]) -> io::Result<OwnedFd> {
    Ok(openat(parent, name, READABLE | OFlags::NOFOLLOW, Mode::empty())?)
}

/// What has this name. A link is not followed.
pub fn status(parent: &OwnedFd, name: &[u8]) -> Result<Stat, Errno> {
    statat(parent, name, AtFlags::SYMLINK_NOFOLLOW)
}

/// A drop box cannot be opened for this, and some file systems do not offer it.
pub fn sync_directory(directory: &OwnedFd) -> io::Result<()> {
    match openat(directory, c".", READABLE, Mode::empty()).and_then(fsync) {
        Err(Errno::ACCESS | Errno::INVAL) => Ok(()),
        other => Ok(other?),
    }
}

/// The directories below a root. It remembers the way to the last one.
pub struct Dirs {
    root: Arc<OwnedFd>,
    way: Vec<(Vec<u8>, Arc<OwnedFd>)>,
}

impl Dirs {
    pub fn new(root: OwnedFd) -> Self {
        Self { root: Arc::new(root), way: Vec::new() }
    }

    /// Opens a directory by its member path, and makes those that are missing.
    pub fn reach(&mut self, path: &[u8]) -> io::Result<Arc<OwnedFd>> {
        let names = path.split(|&byte| byte == b'/').filter(|name| !name.is_empty());
        let pairs = self.way.iter().zip(names.clone());
        let known = pairs.take_while(|((known, _), name)| known == name).count();
        let mut directory =
            Arc::clone(known.checked_sub(1).map_or(&self.root, |last| &self.way[last].1));
        for (level, name) in names.enumerate().skip(known) {
            directory = Arc::new(enter(&directory, name)?);
            if level < KEPT_LEVELS {
                self.way.truncate(level);
                self.way.push((name.into(), Arc::clone(&directory)));
            }
        }
        Ok(directory)
    }
}

fn enter(parent: &OwnedFd, name: &[u8]) -> io::Result<OwnedFd> {
    let open = || openat(parent, name, HANDLE | OFlags::NOFOLLOW, Mode::empty());
    let opened = match open() {
        Err(Errno::NOENT) => match mkdirat(parent, name, Mode::from_raw_mode(0o777)) {
            Ok(()) | Err(Errno::EXIST) => open(),
            Err(error) => Err(error),
        },
        other => other,
    };
    opened.map_err(|error| match error {
        Errno::NOTDIR | Errno::LOOP => io::Error::new(
            io::ErrorKind::NotADirectory,
            "a symbolic link or a file stands where a directory is needed",
        ),
        other => other.into(),
    })
}
