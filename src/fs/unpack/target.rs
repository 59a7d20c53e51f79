//! The directory that is unpacked into. Nothing is ever written outside it.

use std::collections::HashMap;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use rustix::fs::{self as sys, AtFlags, FileType, Mode};
use rustix::io::Errno;

use super::attributes::{Attributes, mode_of};
use crate::error::{Error, OnFile, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::format::path;
use crate::fs::dirs::{self, Dirs, as_path};
use crate::fs::staged::{Staged, place};
use crate::progress::Tally;
use crate::read::Member;

/// Only for a file above this size is it worth asking first whether its name is free.
const WORTH_ASKING: u64 = 1 << 20;
/// Of a file's name, on the usual file systems.
const LONGEST_NAME: usize = 255;
/// What a file has until it is complete.
const PRIVATE: Mode = Mode::RUSR.union(Mode::WUSR);

/// A name that is taken gives an [`Error::Io`] of the kind [`io::ErrorKind::AlreadyExists`].
pub struct Target<'a> {
    root: &'a Path,
    replace: bool,
    dirs: Dirs,
    attributes: Attributes,
    /// For each file with hard links: a name that it now has.
    restored: HashMap<FileKey<'a>, Option<&'a Entry>>,
}

/// What all names of one file share: the first of them, and its place in the content stream.
type FileKey<'a> = (&'a [u8], u64);

fn key_of(entry: &Entry) -> FileKey<'_> {
    (entry.target().unwrap_or(entry.path()), entry.content.start)
}

impl<'a> Target<'a> {
    /// Makes the directory if it is missing. `entries` are those that will be restored.
    pub fn open(root: &'a Path, replace: bool, entries: &[&'a Entry]) -> Result<Self> {
        fs::create_dir_all(root).on("create", root)?;
        let links = entries.iter().filter(|entry| entry.kind == EntryKind::Hardlink);
        Ok(Self {
            root,
            replace,
            dirs: Dirs::new(dirs::open_directory(root).on("open", root)?),
            attributes: Attributes::for_this_user(),
            restored: links.map(|link| (key_of(link), None)).collect(),
        })
    }

    /// For messages.
    pub fn path_of(&self, entry: &Entry) -> PathBuf {
        let path = as_path(entry.path());
        if self.root == Path::new(".") { path.into() } else { self.root.join(path) }
    }

    fn parent_of<'e>(&mut self, entry: &'e Entry) -> io::Result<(Arc<OwnedFd>, &'e [u8])> {
        let (parent, name) = path::split(entry.path());
        Ok((self.dirs.reach(parent)?, name))
    }

    /// Makes it writable for now. Returns whether its mode and time are ours to set.
    pub fn make_directory(&mut self, entry: &Entry) -> Result<bool> {
        let (parent, name) = self.parent_of(entry)?;
        Ok(self.make_directory_in(&parent, name, mode_of(entry))?)
    }

    fn make_directory_in(&self, parent: &OwnedFd, name: &[u8], mode: Mode) -> io::Result<bool> {
        match sys::mkdirat(parent, name, mode | Mode::RWXU) {
            Err(Errno::EXIST) => {}
            other => return Ok(other.map(|()| true)?),
        }
        let found = dirs::status(parent, name)?;
        if FileType::from_raw_mode(found.st_mode) != FileType::Directory {
            if !self.replace {
                return Err(Errno::EXIST.into());
            }
            sys::unlinkat(parent, name, AtFlags::empty())?;
            return self.make_directory_in(parent, name, mode);
        }
        let is_ours = self.replace && self.attributes.may_change(&found);
        if is_ours {
            let writable = Mode::from_raw_mode(found.st_mode) | Mode::RWXU;
            sys::fchmod(dirs::open_for_change(parent, name)?, writable)?;
        }
        Ok(is_ours)
    }

    pub fn finish_directory(&mut self, entry: &Entry) -> Result<()> {
        self.parent_of(entry)
            .and_then(|(parent, name)| dirs::open_for_change(&parent, name))
            .and_then(|directory| self.attributes.set(directory, entry))
            .on("set the mode and time", self.path_of(entry))
    }

    /// Restores a file or a link.
    pub fn restore(&mut self, member: &mut Member<'a>, tally: &mut Tally) -> Result<()> {
        let entry = member.entry();
        let (parent, name) = self.parent_of(entry)?;
        if entry.kind == EntryKind::Symlink {
            let make = |name: &[u8]| sys::symlinkat(&entry.target[..], &parent, name);
            place(&parent, name, self.replace, make)?;
            return Ok(self.attributes.set_on_link(&parent, name, entry)?);
        }
        if let Some(&Some(twin)) = self.restored.get(&key_of(entry))
            && twin.content == entry.content
        {
            let (twin_parent, twin_name) = self.parent_of(twin)?;
            let link =
                |name: &[u8]| sys::linkat(&twin_parent, twin_name, &parent, name, AtFlags::empty());
            // Where the file system has no hard links, a copy is the next best thing.
            if place(&parent, name, self.replace, link).is_ok() {
                tally.advance(entry.data_size());
                return Ok(());
            }
        }
        if entry.size() > WORTH_ASKING && !self.replace && dirs::status(&parent, name).is_ok() {
            return Err(Error::Io(Errno::EXIST.into()));
        }
        let staged = Staged::create(&parent, PRIVATE)?;
        fill(&staged, member, tally)?;
        if !entry.holes().is_empty() {
            staged.file.set_len(entry.size())?;
        }
        self.attributes.set(&staged.file, entry)?;
        staged.publish(name, self.replace)?;
        self.restored.entry(key_of(entry)).and_modify(|twin| *twin = Some(entry));
        Ok(())
    }

    /// Writes what is left of a member, if anything is, under a name that is free and says so.
    pub fn save_partial(
        &mut self,
        member: &mut Member,
        tally: &mut Tally,
    ) -> Result<Option<PathBuf>> {
        let entry = member.entry();
        let (parent, name) = self.parent_of(entry)?;
        let staged = Staged::create(&parent, PRIVATE)?;
        member.waive_checksum();
        loop {
            match fill(&staged, member, tally) {
                Err(Error::Damaged(_)) => member.skip_damage(),
                other => break other?,
            }
        }
        if staged.file.metadata()?.len() == 0 {
            return Ok(None);
        }
        let mut number = 1;
        loop {
            let suffix = if number == 1 { ".partial".into() } else { format!(".{number}.partial") };
            let stem = &name[..name.len().min(LONGEST_NAME - suffix.len())];
            let name = [stem, suffix.as_bytes()].concat();
            match staged.publish(&name, false) {
                Ok(()) => return Ok(Some(self.path_of(entry).with_file_name(as_path(&name)))),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1_u64,
                Err(error) => return Err(error.into()),
            }
        }
    }
}

fn fill(staged: &Staged, member: &mut Member, tally: &mut Tally) -> Result<()> {
    member.for_each_piece(|offset, bytes| {
        tally.advance(bytes.len() as u64);
        Ok(staged.file.write_all_at(bytes, offset)?)
    })
}
