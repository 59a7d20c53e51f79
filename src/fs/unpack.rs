//! Restores members into a directory, and never writes outside it.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{self as sys, AtFlags, FileType, Mode, RawMode, Timespec, Timestamps};
use rustix::io::Errno;

use super::as_path;
use super::dirs::{self, Dirs};
use super::owners::Owners;
use super::staged::{Staged, place};
use crate::error::{Error, OnFile, Result};
use crate::format::entry::{Entry, EntryKind, Metadata, to_unix};
use crate::format::path::{self, Escaped};
use crate::progress::{Event, Observer, Summary, Tally};
use crate::read::{Archive, Member, in_stream_order};

const SETUID_AND_SETGID: u32 = 0o6000;

/// What to do where a member's name is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Leave the file, and report a failure.
    #[default]
    Refuse,
    /// Leave the file.
    Skip,
    /// Replace the file in one step, once the member is written and checked. A directory is never
    /// replaced.
    Replace,
}

/// Restores members into a directory.
///
/// A file gets its name only when it is complete and its checksum holds. No symbolic link is ever
/// followed. Owners are restored only for root; for others, files lose setuid and setgid.
///
/// From an archive opened with [`ReadOptions::salvage`](crate::ReadOptions::salvage), what is left
/// of a damaged member goes to `NAME.partial`, with zeros where bytes are lost.
///
/// ```
/// # let mut writer = stz::Writer::new(Vec::new(), &stz::WriteOptions::new())?;
/// # writer.add_file("logs/app.log", stz::Metadata::new(0o644, std::time::UNIX_EPOCH), &b"up\n"[..])?;
/// # let archive = stz::Archive::from_source(writer.finish()?)?;
/// # let directory = tempfile::tempdir()?;
/// # let target = directory.path();
/// let summary = stz::Unpacker::new(target).unpack(&archive, archive.entries()?, ())?;
/// assert_eq!(summary.failures, 0);
/// assert_eq!(std::fs::read(target.join("logs/app.log"))?, b"up\n");
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Unpacker {
    target: PathBuf,
    existing: Existing,
    max_size: u64,
}

impl Unpacker {
    /// Unpacks into this directory, which is made if it is missing.
    pub fn new(target: impl Into<PathBuf>) -> Self {
        Self { target: target.into(), existing: Existing::Refuse, max_size: u64::MAX }
    }

    /// What to do where a name is taken.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// Refuses, before anything is written, members whose sizes add up to more than this.
    pub fn max_size(self, bytes: u64) -> Self {
        Self { max_size: bytes, ..self }
    }

    /// Restores these members of `archive`. One that fails is reported to the observer and counted
    /// in the [`Summary`], and the rest are restored.
    ///
    /// When all members of a salvaged archive are asked for, content whose names are lost goes to
    /// `lost+found/`.
    pub fn unpack<'a>(
        &self,
        archive: &'a Archive,
        entries: impl IntoIterator<Item = &'a Entry>,
        mut observer: impl Observer,
    ) -> Result<Summary> {
        let (mut directories, others): (Vec<&Entry>, Vec<&Entry>) =
            entries.into_iter().partition(|entry| entry.kind == EntryKind::Dir);
        let is_all =
            archive.is_salvaged() && directories.len() + others.len() == archive.entries()?.len();
        let nameless = if is_all { archive.nameless_content()? } else { Vec::new() };
        let others = in_stream_order(others);
        let sizes = others.iter().copied().chain(&nameless).map(Entry::size);
        let (actual, limit) = (sizes.fold(0, u64::saturating_add), self.max_size);
        if actual > limit {
            return Err(Error::OverLimit { what: "the size to unpack", actual, limit });
        }
        let mut members = archive.sequence(others.iter().copied())?;

        fs::create_dir_all(&self.target).on("create", &self.target)?;
        let mut run = Run {
            unpacker: self,
            dirs: Dirs::new(dirs::open_directory(&self.target).on("open", &self.target)?),
            owners: rustix::process::geteuid().is_root().then(Owners::default),
            restored: HashMap::new(),
            tally: Tally::new(&mut observer),
        };
        run.tally.tell(Event::Total(
            others.iter().map(|entry| entry.content.stored_len()).fold(0, u64::saturating_add),
        ));
        let linked = others.iter().filter(|entry| entry.kind == EntryKind::Hardlink);
        run.restored.extend(linked.map(|entry| ((&entry.target[..], entry.content.start), None)));

        directories.sort_by_key(|entry| entry.path());
        directories.retain(|entry| {
            run.attempt(entry, |run| run.make_directory(entry)).is_ok_and(|made| made)
        });
        let mut damaged = Vec::new();
        for &entry in &others {
            let Some(mut member) = members.next_member() else { break };
            match run.attempt(entry, |run| run.restore(entry, &mut member)) {
                Err(Failure::Damage) if archive.is_salvaged() => damaged.push(entry),
                Err(Failure::DiskFull) => {
                    run.tally.tell(Event::Notice("stopped, because there is no room for more"));
                    break;
                }
                _ => {}
            }
        }
        drop(members);
        let mut members = archive.sequence(damaged.into_iter().chain(&nameless))?;
        while let Some(mut member) = members.next_member() {
            let saved = run
                .save_partial(&mut member)
                .map_err(|error| error.naming("write", &run.path_of(member.entry())));
            run.tally.check(saved);
        }
        // Deepest first, because a directory's own mode may shut out what comes after.
        for entry in directories.into_iter().rev() {
            let finished =
                run.finish_directory(entry).on("set the mode and time", run.path_of(entry));
            run.tally.check(finished);
        }
        Ok(Summary { archive_size: archive.size(), ..run.tally.summary })
    }
}

/// Why a member was not restored. It has been reported.
enum Failure {
    Damage,
    DiskFull,
    Other,
}

/// One call of an unpacker.
struct Run<'a> {
    unpacker: &'a Unpacker,
    dirs: Dirs,
    /// Only for root.
    owners: Option<Owners>,
    /// For each file with hard links, by its first name and its place: a name that it now has.
    restored: HashMap<(&'a [u8], u64), Option<&'a Entry>>,
    tally: Tally<'a>,
}

impl<'a> Run<'a> {
    fn path_of(&self, entry: &Entry) -> PathBuf {
        let target = &self.unpacker.target;
        if target == Path::new(".") {
            as_path(entry.path()).into()
        } else {
            target.join(as_path(entry.path()))
        }
    }

    fn replace(&self) -> bool {
        self.unpacker.existing == Existing::Replace
    }

    /// Runs `step` for a member, and reports how it went.
    fn attempt<T: Default>(
        &mut self,
        entry: &Entry,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T, Failure> {
        let error = match step(self) {
            Ok(value) => {
                self.tally.done(
                    entry.path(),
                    if entry.kind == EntryKind::File { entry.size() } else { 0 },
                );
                return Ok(value);
            }
            Err(Error::Io(error)) if error.kind() == io::ErrorKind::AlreadyExists => {
                match self.unpacker.existing {
                    Existing::Skip => return Ok(T::default()),
                    _ => Error::Exists(self.path_of(entry)),
                }
            }
            Err(error) => error.naming("write", &self.path_of(entry)),
        };
        self.tally.tell(Event::Failure(&error));
        Err(match error {
            Error::Damaged(_) => Failure::Damage,
            Error::File { cause, .. }
                if matches!(
                    cause.kind(),
                    io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded
                ) =>
            {
                Failure::DiskFull
            }
            _ => Failure::Other,
        })
    }

    fn parent_of<'e>(&mut self, entry: &'e Entry) -> io::Result<(Arc<OwnedFd>, &'e [u8])> {
        let (parent, name) = path::split(entry.path());
        Ok((self.dirs.reach(parent)?, name))
    }

    /// Makes it writable for now. Returns whether its mode and time are ours to set.
    fn make_directory(&mut self, entry: &Entry) -> Result<bool> {
        let (parent, name) = self.parent_of(entry)?;
        match sys::mkdirat(
            &parent,
            name,
            Mode::from_raw_mode(entry.metadata.mode() as RawMode) | Mode::RWXU,
        ) {
            Err(Errno::EXIST) => {}
            other => return Ok(other.map(|()| true).map_err(io::Error::from)?),
        }
        let found =
            sys::statat(&parent, name, AtFlags::SYMLINK_NOFOLLOW).map_err(io::Error::from)?;
        if FileType::from_raw_mode(found.st_mode) != FileType::Directory {
            if !self.replace() {
                return Err(io::Error::from(Errno::EXIST).into());
            }
            sys::unlinkat(&parent, name, AtFlags::empty()).map_err(io::Error::from)?;
            return self.make_directory(entry);
        }
        let is_ours = self.replace()
            && (self.owners.is_some() || found.st_uid == rustix::process::geteuid().as_raw());
        if is_ours {
            sys::fchmod(
                dirs::open_for_change(&parent, name)?,
                Mode::from_raw_mode(found.st_mode) | Mode::RWXU,
            )
            .map_err(io::Error::from)?;
        }
        Ok(is_ours)
    }

    fn finish_directory(&mut self, entry: &Entry) -> io::Result<()> {
        let (parent, name) = self.parent_of(entry)?;
        self.set_metadata(dirs::open_for_change(&parent, name)?, entry)
    }

    fn restore(&mut self, entry: &'a Entry, member: &mut Member) -> Result<()> {
        let (parent, name) = self.parent_of(entry)?;
        if entry.kind == EntryKind::Symlink {
            return Ok(self.make_symlink(&parent, name, entry)?);
        }
        let first_name = (entry.target().unwrap_or(entry.path()), entry.content.start);
        if let Some(&Some(twin)) = self.restored.get(&first_name)
            && twin.content == entry.content
        {
            let (twin_parent, twin_name) = self.parent_of(twin)?;
            // Where the file system has no hard links, a copy is the next best thing.
            if place(&parent, name, self.replace(), |name| {
                sys::linkat(&twin_parent, twin_name, &parent, name, AtFlags::empty())
            })
            .is_ok()
            {
                self.tally.tell(Event::Advanced(entry.content.stored_len()));
                return Ok(());
            }
        }
        // Only for a large file is it worth asking first whether the work will be wasted.
        if entry.size() > 1 << 20
            && !self.replace()
            && sys::statat(&parent, name, AtFlags::SYMLINK_NOFOLLOW).is_ok()
        {
            return Err(io::Error::from(Errno::EXIST).into());
        }
        let staged = Staged::create(&parent, Mode::RUSR | Mode::WUSR)?;
        self.fill(&staged, member)?;
        if !entry.holes().is_empty() {
            staged.file.set_len(entry.size())?;
        }
        self.set_metadata(&staged.file, entry)?;
        staged.publish(name, self.replace())?;
        self.restored.entry(first_name).and_modify(|twin| *twin = Some(entry));
        Ok(())
    }

    fn fill(&mut self, staged: &Staged, member: &mut Member) -> Result<()> {
        member.for_each_piece(|offset, bytes| {
            self.tally.tell(Event::Advanced(bytes.len() as u64));
            Ok(staged.file.write_all_at(bytes, offset)?)
        })
    }

    fn make_symlink(
        &mut self,
        parent: &Arc<OwnedFd>,
        name: &[u8],
        entry: &Entry,
    ) -> io::Result<()> {
        place(parent, name, self.replace(), |name| {
            sys::symlinkat(&entry.target[..], parent, name)
        })?;
        if let Some((uid, gid)) =
            self.owners.as_mut().map(|owners| owners.local(&entry.metadata.owner))
        {
            let _: Result<(), Errno> =
                sys::chownat(parent, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW);
        }
        Ok(sys::utimensat(parent, name, &times(&entry.metadata), AtFlags::SYMLINK_NOFOLLOW)?)
    }

    fn set_metadata(&mut self, file: impl AsFd, entry: &Entry) -> io::Result<()> {
        // Root in a container may be unable to give files away, and is then like any other user.
        let owner = self.owners.as_mut().map(|owners| owners.local(&entry.metadata.owner));
        let is_owned = owner.is_some_and(|(uid, gid)| {
            uid.is_some() && gid.is_some() && sys::fchown(&file, uid, gid).is_ok()
        });
        let dropped = if is_owned || entry.kind == EntryKind::Dir { 0 } else { SETUID_AND_SETGID };
        match sys::fchmod(&file, Mode::from_raw_mode((entry.metadata.mode() & !dropped) as RawMode))
        {
            // FAT and its kin have no modes.
            Ok(()) | Err(Errno::PERM | Errno::NOTSUP) => {
                Ok(sys::futimens(&file, &times(&entry.metadata))?)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Writes what is left of a member, if anything is, under a name that is free and says so.
    fn save_partial(&mut self, member: &mut Member) -> Result<()> {
        let entry = member.entry();
        let (parent, name) = self.parent_of(entry)?;
        let staged = Staged::create(&parent, Mode::RUSR | Mode::WUSR)?;
        member.waive_checksum();
        loop {
            match self.fill(&staged, member) {
                Err(Error::Damaged(_)) => member.skip_damage(),
                other => break other?,
            }
        }
        if staged.file.metadata()?.len() == 0 {
            return Ok(());
        }
        for number in 1_u64.. {
            let suffix = if number == 1 { ".partial".into() } else { format!(".{number}.partial") };
            let name = [&name[..name.len().min(255 - suffix.len())], suffix.as_bytes()].concat();
            match staged.publish(&name, false) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                other => other?,
            }
            let path = self.path_of(entry).with_file_name(as_path(&name));
            self.tally.tell(Event::Warning(&format!(
                "{}: holds what could be salvaged",
                Escaped::path(&path)
            )));
            break;
        }
        Ok(())
    }
}

fn times(metadata: &Metadata) -> Timestamps {
    let (seconds, nanos) = to_unix(metadata.mtime);
    Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: sys::UTIME_OMIT },
        last_modification: Timespec { tv_sec: seconds, tv_nsec: nanos.into() },
    }
}
