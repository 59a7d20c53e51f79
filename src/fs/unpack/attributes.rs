//! Gives what is unpacked its owner, mode and time, as far as the user may.

use std::io;
use std::os::fd::{AsFd, OwnedFd};

use rustix::fs::{self as sys, AtFlags, Gid, Mode, RawMode, Stat, Timespec, Timestamps, Uid};
use rustix::io::Errno;
use rustix::process::geteuid;

use crate::format::entry::{Entry, EntryKind, to_unix};
use crate::fs::owners::Owners;

const SETUID_AND_SETGID: Mode = Mode::SUID.union(Mode::SGID);

pub struct Attributes {
    /// Only for root.
    owners: Option<Owners>,
}

impl Attributes {
    pub fn for_this_user() -> Self {
        Self { owners: geteuid().is_root().then(Owners::default) }
    }

    pub fn may_change(&self, found: &Stat) -> bool {
        self.owners.is_some() || found.st_uid == geteuid().as_raw()
    }

    fn owner(&mut self, entry: &Entry) -> Option<(Option<Uid>, Option<Gid>)> {
        self.owners.as_mut().map(|owners| owners.local(&entry.metadata.owner))
    }

    /// For a file or a directory.
    pub fn set(&mut self, file: impl AsFd, entry: &Entry) -> io::Result<()> {
        // Root in a container may be unable to give files away, and is then like any other user.
        let is_owned = self.owner(entry).is_some_and(|(uid, gid)| {
            uid.is_some() && gid.is_some() && sys::fchown(&file, uid, gid).is_ok()
        });
        let mut mode = mode_of(entry);
        if !is_owned && entry.kind != EntryKind::Dir {
            mode.remove(SETUID_AND_SETGID);
        }
        match sys::fchmod(&file, mode) {
            // FAT and its kin have no modes.
            Ok(()) | Err(Errno::PERM | Errno::NOTSUP) => {
                Ok(sys::futimens(&file, &times_of(entry))?)
            }
            Err(error) => Err(error.into()),
        }
    }

    pub fn set_on_link(&mut self, parent: &OwnedFd, name: &[u8], entry: &Entry) -> io::Result<()> {
        if let Some((uid, gid)) = self.owner(entry) {
            let _: Result<(), Errno> =
                sys::chownat(parent, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW);
        }
        Ok(sys::utimensat(parent, name, &times_of(entry), AtFlags::SYMLINK_NOFOLLOW)?)
    }
}

pub fn mode_of(entry: &Entry) -> Mode {
    Mode::from_raw_mode(entry.metadata.mode() as RawMode)
}

fn times_of(entry: &Entry) -> Timestamps {
    let (seconds, nanos) = to_unix(entry.metadata.mtime);
    Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: sys::UTIME_OMIT },
        last_modification: Timespec { tv_sec: seconds, tv_nsec: nanos.into() },
    }
}
