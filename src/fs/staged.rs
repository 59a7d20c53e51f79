//! Files and links that get their name in one step, once they are complete.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{io, process};

use rustix::fs::{AtFlags, Mode, OFlags, linkat, openat, renameat};
use rustix::io::Errno;

use super::dirs::status;
use super::undo::{Guard, Undo};

/// A file that has no name yet, or only a temporary one.
pub struct Staged {
    pub file: File,
    directory: Arc<OwnedFd>,
    temporary: Option<(String, Guard)>,
}

impl Staged {
    /// The umask applies to `mode`.
    pub fn create(directory: &Arc<OwnedFd>, mode: Mode) -> io::Result<Self> {
        match nameless::create(directory, mode) {
            Some(file) => {
                Ok(Self { file: file.into(), directory: Arc::clone(directory), temporary: None })
            }
            None => Self::create_named(directory, mode),
        }
    }

    fn create_named(directory: &Arc<OwnedFd>, mode: Mode) -> io::Result<Self> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let (name, guard, file) =
            under_temporary_name(directory, |name| openat(directory, name, flags, mode))?;
        Ok(Self {
            file: file.into(),
            directory: Arc::clone(directory),
            temporary: Some((name, guard)),
        })
    }

    /// Fails with [`io::ErrorKind::AlreadyExists`] if the name is taken, unless `replace`.
    pub fn publish(&self, name: &[u8], replace: bool) -> io::Result<()> {
        let directory = &self.directory;
        let Some((temporary, _)) = &self.temporary else {
            return place(directory, name, replace, |name| {
                nameless::link(&self.file, directory, name)
            });
        };
        // Network file systems may hold back a write error until the file is synced or closed.
        self.file.sync_data()?;
        if !replace {
            match linkat(directory, temporary, directory, name, AtFlags::empty()) {
                Ok(()) => return Ok(()),
                // Without hard links, the check and the rename have to be two steps.
                Err(_) if status(directory, name).err() == Some(Errno::NOENT) => {}
                Err(_) => return Err(Errno::EXIST.into()),
            }
        }
        Ok(renameat(directory, temporary, directory, name)?)
    }
}

/// Has `make` create something called `name`. With `replace`, whatever has that name keeps it
/// until the new thing exists.
pub fn place(
    directory: &Arc<OwnedFd>,
    name: &[u8],
    replace: bool,
    make: impl Fn(&[u8]) -> Result<(), Errno>,
) -> io::Result<()> {
    match make(name) {
        Err(Errno::EXIST) if replace => {
            let (temporary, _guard, ()) = under_temporary_name(directory, make)?;
            Ok(renameat(directory, temporary, directory, name)?)
        }
        other => Ok(other?),
    }
}

fn under_temporary_name<T>(
    directory: &Arc<OwnedFd>,
    make: impl Fn(&[u8]) -> Result<T, Errno>,
) -> io::Result<(String, Guard, T)> {
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    loop {
        let name =
            format!(".stz-{}-{}.tmp", process::id(), COUNTER.fetch_add(1, Ordering::Relaxed));
        let undo = Undo::Remove(Arc::clone(directory), name.clone());
        match Guard::new(undo, || Ok(make(name.as_bytes())?)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            other => return other.map(|(guard, made)| (name, guard, made)),
        }
    }
}

/// `O_TMPFILE`: not even `SIGKILL` leaves such a file behind.
#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;
    use std::path::Path;
    use std::sync::LazyLock;

    use super::*;

    pub fn create(directory: &OwnedFd, mode: Mode) -> Option<OwnedFd> {
        static CAN_LINK: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
        CAN_LINK.then(|| {
            openat(directory, c".", OFlags::RDWR | OFlags::TMPFILE | OFlags::CLOEXEC, mode).ok()
        })?
    }

    pub fn link(file: &File, directory: &OwnedFd, name: &[u8]) -> Result<(), Errno> {
        match linkat(file, c"", directory, name, AtFlags::EMPTY_PATH) {
            // Before Linux 6.10, the direct way is open only to root.
            Err(Errno::NOENT) => {
                let path = format!("/proc/self/fd/{}", file.as_raw_fd());
                linkat(rustix::fs::CWD, path, directory, name, AtFlags::SYMLINK_FOLLOW)
            }
            other => other,
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::*;

    pub fn create(_: &OwnedFd, _: Mode) -> Option<OwnedFd> {
        None
    }

    pub fn link(_: &File, _: &OwnedFd, _: &[u8]) -> Result<(), Errno> {
        Err(Errno::NOTSUP)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::*;

    #[test]
    fn a_temporary_name_never_outlives_its_file_or_harms_an_older_one() {
        let scratch = tempfile::tempdir().unwrap();
        let directory = Arc::new(OwnedFd::from(File::open(scratch.path()).unwrap()));
        let attempt = |content: &str, replace| {
            let mut staged = Staged::create_named(&directory, Mode::RWXU).unwrap();
            staged.file.write_all(content.as_bytes()).unwrap();
            let outcome = staged.publish(b"a", replace).map_err(|error| error.kind());
            drop(staged);
            assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
            (outcome, fs::read_to_string(scratch.path().join("a")).unwrap())
        };
        assert_eq!(attempt("first", false), (Ok(()), "first".into()));
        assert_eq!(attempt("second", false), (Err(io::ErrorKind::AlreadyExists), "first".into()));
        assert_eq!(attempt("third", true), (Ok(()), "third".into()));
    }
}
