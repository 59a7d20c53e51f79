//! Tells whether some process has a file open for writing.
//!
//! Linux knows for certain, and says so to the file's owner and to root. Anyone else, and anyone on a
//! network file system, sees the processes on this machine that `/proc` shows them.

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};

use super::open_file::{Identity, OpenFile, identity};

/// A look through `/proc` holds for this long, and for ten times as long as it took.
const FRESH: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Writers {
    /// What was found in `/proc`, and until when that holds.
    seen: Option<(HashSet<Identity>, Instant)>,
}

impl Writers {
    pub fn have(&mut self, file: &OpenFile) -> bool {
        ask_kernel(&file.file).unwrap_or_else(|| self.listed().contains(&identity(&file.status)))
    }

    fn listed(&mut self) -> &HashSet<Identity> {
        let started = Instant::now();
        self.seen.take_if(|(_, until)| *until < started);
        &self
            .seen
            .get_or_insert_with(|| (open_for_writing(), started + FRESH + 10 * started.elapsed()))
            .0
    }
}

/// A read lease is refused exactly if the file is open for writing, or mapped for it.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn ask_kernel(file: &fs::File) -> Option<bool> {
    use std::os::fd::AsRawFd;

    const F_SETSIG: i32 = 10;
    /// NFS and the two kinds of SMB also refuse a lease that their server has not granted.
    const REMOTE: [u32; 3] = [0x6969, 0xFF53_4D42, 0xFE53_4D42];
    let control = |command, argument: i32| {
        // SAFETY: these commands take a number, and touch no memory.
        let result = unsafe { libc::fcntl(file.as_raw_fd(), command, argument) };
        if result < 0 { Err(std::io::Error::last_os_error().kind()) } else { Ok(()) }
    };
    // A writer that comes during the lease sends a signal. The usual one would end this process.
    control(F_SETSIG, libc::SIGURG).ok()?;
    match control(libc::F_SETLEASE, libc::F_RDLCK) {
        Ok(()) => control(libc::F_SETLEASE, libc::F_UNLCK).ok().map(|()| false),
        Err(std::io::ErrorKind::WouldBlock) => {
            (!REMOTE.contains(&(rustix::fs::fstatfs(file).ok()?.f_type as u32))).then_some(true)
        }
        Err(_) => None,
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_kernel(_: &fs::File) -> Option<bool> {
    None
}

fn open_for_writing() -> HashSet<Identity> {
    let list = |directory: &Path| fs::read_dir(directory).into_iter().flatten().flatten();
    let mut found = HashSet::new();
    for process in list(Path::new("/proc")).map(|process| process.path()) {
        // The link for a descriptor has the permissions that it was opened with.
        let written = list(&process.join("fd"))
            .filter(|link| link.metadata().is_ok_and(|link| link.mode() & 0o200 != 0));
        found.extend(
            written.filter_map(|link| fs::metadata(link.path()).ok()).map(|file| identity(&file)),
        );
        let maps = fs::read(process.join("maps")).unwrap_or_default();
        found.extend(String::from_utf8_lossy(&maps).lines().filter_map(written_map));
    }
    found
}

/// The file behind a line of `/proc/PID/maps`, if writes to that memory reach it.
fn written_map(line: &str) -> Option<Identity> {
    let [_, "rw-s", _, device, inode] = line.split_whitespace().take(5).collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let (major, minor) = device.split_once(':')?;
    let [major, minor] = [major, minor].map(|number| u32::from_str_radix(number, 16).ok());
    Some((rustix::fs::makedev(major?, minor?) as _, inode.parse().ok()?))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn proc_shows_writers_and_not_readers() {
        let (written, read) =
            (tempfile::tempfile().unwrap(), fs::File::open("Cargo.toml").unwrap());
        let found = open_for_writing();
        let is_found = |file: &fs::File| found.contains(&identity(&file.metadata().unwrap()));
        assert_eq!((is_found(&written), is_found(&read)), (true, false));
        let line = "7f00-7f10 rw-s 00000000 fe:01 77   /var/log/journal/system.journal";
        assert_eq!(written_map(line), Some((rustix::fs::makedev(254, 1), 77)));
        assert_eq!(written_map(&line.replace("rw-s", "rw-p")), None);
    }
}
