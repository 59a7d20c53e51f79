//! Gives what is unpacked its owner, extended attributes, mode and time, as far as the user may.
//!
//! None of them is worth losing the content for, so what the system refuses is only noted.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{
    self as sys, AtFlags, Gid, Mode, RawMode, Stat, Timespec, Timestamps, Uid, XattrFlags,
};
use rustix::io::Errno;
use rustix::process::geteuid;

use crate::escape::Escaped;
use crate::format::acl;
use crate::format::entry::{Entry, EntryKind, to_unix};
use crate::fs::dirs::as_path;
use crate::fs::owners::Owners;
use crate::progress::Tally;

const SETUID_AND_SETGID: Mode = Mode::SUID.union(Mode::SGID);
/// Attributes that start with one of these are the system's, as owners are.
const PRIVILEGED: [&[u8]; 2] = [b"trusted.", b"security."];

pub struct Attributes {
    /// Only for root.
    owners: Option<Owners>,
    /// The members for which something was refused, by what is to be said of them.
    refused: BTreeMap<String, Vec<PathBuf>>,
    /// Those with attributes that only root may set.
    privileged: Vec<PathBuf>,
}

impl Attributes {
    pub fn for_this_user() -> Self {
        Self {
            owners: geteuid().is_root().then(Owners::default),
            refused: BTreeMap::new(),
            privileged: Vec::new(),
        }
    }

    pub fn may_change(&self, found: &Stat) -> bool {
        self.owners.is_some() || found.st_uid == geteuid().as_raw()
    }

    fn owner(&mut self, entry: &Entry) -> Option<(Option<Uid>, Option<Gid>)> {
        self.owners.as_mut().map(|owners| owners.local(&entry.metadata.owner))
    }

    /// For a file or a directory. A new owner clears some of the rest, so it comes first.
    pub fn set(&mut self, file: impl AsFd, entry: &Entry) {
        let is_owned = self.owner(entry).is_some_and(|(uid, gid)| {
            uid.is_some()
                && gid.is_some()
                && self.note(entry, "owner", sys::fchown(&file, uid, gid))
        });

        let has_acl = self.set_xattrs(entry, |name, value| {
            sys::fsetxattr(&file, name, value, XattrFlags::empty())
        });
        let mut mode = if has_acl {
            Mode::from_raw_mode(entry.metadata.mode() as RawMode)
        } else {
            safe_mode(entry)
        };
        if !is_owned && entry.kind != EntryKind::Dir {
            mode.remove(SETUID_AND_SETGID);
        }
        self.note(entry, "mode", sys::fchmod(&file, mode));
        self.note(entry, "time", sys::futimens(&file, &times_of(entry)));
    }

    pub fn set_on_link(&mut self, parent: &OwnedFd, name: &[u8], entry: &Entry) {
        if let Some((uid, gid)) = self.owner(entry) {
            self.note(
                entry,
                "owner",
                sys::chownat(parent, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW),
            );
        }
        self.set_xattrs(entry, |attribute, value| {
            let link =
                Path::new("/proc/self/fd").join(parent.as_raw_fd().to_string()).join(as_path(name));
            sys::lsetxattr(link, attribute, value, XattrFlags::empty())
        });
        self.note(
            entry,
            "time",
            sys::utimensat(parent, name, &times_of(entry), AtFlags::SYMLINK_NOFOLLOW),
        );
    }

    /// Returns whether its access list is in force. That comes last, since it may forbid writing.
    fn set_xattrs(
        &mut self,
        entry: &Entry,
        set: impl Fn(&[u8], &[u8]) -> Result<(), Errno>,
    ) -> bool {
        let mut is_privileged = false;
        for (name, value) in entry.metadata.xattrs().filter(|&(name, _)| name != acl::ACCESS) {
            if self.owners.is_none() && PRIVILEGED.iter().any(|start| name.starts_with(start)) {
                is_privileged = true;
            } else {
                self.note(
                    entry,
                    &format!("extended attribute {}", Escaped(name)),
                    set(name, value),
                );
            }
        }
        self.privileged.extend(is_privileged.then(|| as_path(entry.path()).into()));
        entry
            .metadata
            .xattrs
            .get(acl::ACCESS)
            .is_some_and(|list| self.note(entry, "ACL", set(acl::ACCESS, list)))
    }

    /// Returns whether it went well.
    fn note(&mut self, entry: &Entry, what: &str, result: Result<(), Errno>) -> bool {
        let Err(cause) = result else { return true };
        let text =
            format!("is restored, but its {what} cannot be set: {}", std::io::Error::from(cause));
        self.refused.entry(text).or_default().push(as_path(entry.path()).into());
        false
    }

    /// One line for each kind of refusal, since a file system that refuses one file refuses them all.
    pub fn report(&self, tally: &mut Tally) {
        self.refused.iter().for_each(|(text, paths)| tally.warn_of_several(paths, text));
        tally.notice_of_several(
            &self.privileged,
            "has extended attributes that only root can restore",
        );
    }
}

/// The mode for as long as its ACL is not in force.
pub fn safe_mode(entry: &Entry) -> Mode {
    Mode::from_raw_mode(entry.metadata.mode_without_acl() as RawMode)
}

fn times_of(entry: &Entry) -> Timestamps {
    let (seconds, nanos) = to_unix(entry.metadata.mtime);
    Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: sys::UTIME_OMIT },
        last_modification: Timespec { tv_sec: seconds, tv_nsec: nanos.into() },
    }
}
