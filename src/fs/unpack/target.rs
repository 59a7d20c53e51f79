//! The directory that is unpacked into. Nothing is ever written outside it.

use std::collections::HashMap;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use rustix::fs::{self as sys, AtFlags, FileType, Mode};
use rustix::io::Errno;

use super::attributes::{Attributes, safe_mode};
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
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
    pub attributes: Attributes,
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
        place_of(self.root, entry.path())
    }

    fn parent_of<'e>(&mut self, entry: &'e Entry) -> io::Result<(Arc<OwnedFd>, &'e [u8])> {
        let (parent, name) = path::split(entry.path());
        Ok((self.dirs.reach(parent)?, name))
    }

    /// Makes it writable for now. Returns whether its mode and time are ours to set.
    pub fn make_directory(&mut self, entry: &Entry, tally: &mut Tally) -> Result<bool> {
        let (parent, name) = self.parent_of(entry)?;
        let make = || sys::mkdirat(&parent, name, safe_mode(entry) | Mode::RWXU);
        match make() {
            Err(Errno::EXIST) => {}
            other => return Ok(other.map(|()| true).map_err(io::Error::from)?),
        }
        let found = dirs::status(&parent, name).map_err(io::Error::from)?;
        match FileType::from_raw_mode(found.st_mode) {
            FileType::Directory => {}
            _ if !self.replace => return Err(Error::Io(Errno::EXIST.into())),
            kind => {
                let target = (kind == FileType::Symlink)
                    .then(|| sys::readlinkat(&parent, name, Vec::new()).unwrap_or_default());
                sys::unlinkat(&parent, name, AtFlags::empty())
                    .and_then(|()| make())
                    .map_err(io::Error::from)?;
                if let Some(target) = target {
                    let text = format!(
                        "was a symbolic link to {}, and is now a directory; nothing there was touched",
                        Escaped(target.as_bytes())
                    );
                    tally.warn(&self.path_of(entry), &text);
                }
                return Ok(true);
            }
        }
        let is_ours = self.replace && self.attributes.may_change(&found);
        if is_ours {
            // If this is refused and it matters, the files that cannot be written will say so.
            let writable = Mode::from_raw_mode(found.st_mode) | Mode::RWXU;
            drop(
                dirs::open_for_change(&parent, name)
                    .map(|directory| sys::fchmod(directory, writable)),
            );
        }
        Ok(is_ours)
    }

    pub fn finish_directory(&mut self, entry: &Entry) -> Result<()> {
        self.parent_of(entry)
            .and_then(|(parent, name)| dirs::open_for_change(&parent, name))
            .map(|directory| self.attributes.set(directory, entry))
            .on("set the mode and time", self.path_of(entry))
    }

    /// Restores a file or a link.
    pub fn restore(&mut self, member: &mut Member<'a>, tally: &mut Tally) -> Result<()> {
        let entry = member.entry();
        let (parent, name) = self.parent_of(entry)?;
        if entry.kind == EntryKind::Symlink {
            let make = |name: &[u8]| sys::symlinkat(&entry.target[..], &parent, name);
            place(&parent, name, self.replace, make)?;
            self.attributes.set_on_link(&parent, name, entry);
            return Ok(());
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
        let is_taken = || !self.replace && dirs::status(&parent, name).is_ok();
        let staged = match Staged::create(&parent, PRIVATE) {
            staged if (staged.is_err() || entry.size() > WORTH_ASKING) && is_taken() => {
                return Err(Error::Io(Errno::EXIST.into()));
            }
            staged => staged?,
        };
        member.for_each_piece(|offset, bytes| write_piece(&staged, offset, bytes, tally))?;
        if !entry.holes().is_empty() {
            staged.file.set_len(entry.size())?;
        }
        self.attributes.set(&staged.file, entry);
        staged.publish(name, self.replace)?;
        self.restored.entry(key_of(entry)).and_modify(|twin| *twin = Some(entry));
        Ok(())
    }

    /// Writes what is left of a member, if anything is, under a name that is free and says so.
    /// Of a recompressed file, that is its text. Returns the name, and whether nothing is missing there.
    pub fn save_partial(
        &mut self,
        member: Member,
        tally: &mut Tally,
    ) -> Result<Option<(PathBuf, bool)>> {
        let (entry, mut text) = (member.entry(), member.into_stored());
        let (parent, name) = self.parent_of(entry)?;
        let staged = Staged::create(&parent, PRIVATE)?;
        let mut is_whole = entry.content.gzip.is_some();
        if !is_whole {
            text.waive_checksum();
        }
        loop {
            match text.for_each_piece(|offset, bytes| write_piece(&staged, offset, bytes, tally)) {
                Err(Error::Damaged(_)) => {
                    is_whole = false;
                    text.waive_checksum();
                    text.skip_damage();
                }
                other => break other?,
            }
        }
        if is_whole {
            staged.file.set_len(entry.content.size)?;
        }
        if staged.file.metadata()?.len() == 0 {
            return Ok(None);
        }
        let ending = match (entry.content.gzip.is_some(), is_whole) {
            (true, true) => "text",
            (true, false) => "text.partial",
            (false, _) => "partial",
        };
        let mut number = 1;
        loop {
            let suffix =
                if number == 1 { format!(".{ending}") } else { format!(".{number}.{ending}") };
            let stem = &name[..name.len().min(LONGEST_NAME - suffix.len())];
            let name = [stem, suffix.as_bytes()].concat();
            match staged.publish(&name, false) {
                Ok(()) => {
                    return Ok(Some((
                        self.path_of(entry).with_file_name(as_path(&name)),
                        is_whole,
                    )));
                }
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1_u64,
                Err(error) => return Err(error.into()),
            }
        }
    }
}

pub fn place_of(root: &Path, member: &[u8]) -> PathBuf {
    if root == Path::new(".") { as_path(member).into() } else { root.join(as_path(member)) }
}

fn write_piece(staged: &Staged, offset: u64, bytes: &[u8], tally: &mut Tally) -> Result<()> {
    tally.advance(bytes.len() as u64);
    Ok(staged.file.write_all_at(bytes, offset)?)
}
