//! Archives to trees on disk: what is restored, in which order, and what happens when it fails.

mod attributes;
mod names;
mod rehearsal;
mod target;

use std::io::ErrorKind;
use std::path::PathBuf;

use target::Target;

use crate::error::{Error, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::progress::{Event, Summary, Tally, total};
use crate::read::{Archive, Sequence, in_stream_order};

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
/// followed. Owners are restored only for root; for others, files lose setuid and setgid. An owner,
/// extended attribute, mode or time that the system refuses gives a warning, and costs no content.
///
/// From an archive opened with [`ReadOptions::salvage`](crate::ReadOptions::salvage), what is left
/// of a damaged member goes to `NAME.partial`, with zeros where bytes are lost. A gzip file that cannot
/// be rebuilt leaves its text in `NAME.text`.
///
/// ```
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
/// # let directory = tempfile::tempdir()?;
/// # let target = directory.path();
/// let unpacker = stz::Unpacker::new(target).existing(stz::Existing::Skip).max_size(1 << 30);
/// let summary = unpacker.unpack(&archive, archive.entries()?, |_| ())?;
/// assert_eq!(summary.failures, 0);
/// assert_eq!(std::fs::read(target.join("logs/app.log"))?, b"up\ndown\n");
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Unpacker {
    target: PathBuf,
    existing: Existing,
    max_size: u64,
    strip: usize,
    dry_run: bool,
}

impl Unpacker {
    /// Unpacks into this directory, which is made if it is missing.
    pub fn new(target: impl Into<PathBuf>) -> Self {
        Self {
            target: target.into(),
            existing: Existing::Refuse,
            max_size: u64::MAX,
            strip: 0,
            dry_run: false,
        }
    }

    /// What to do where a name is taken.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// Refuses, before anything is written, members whose sizes add up to more than this.
    pub fn max_size(self, bytes: u64) -> Self {
        Self { max_size: bytes, ..self }
    }

    /// Leaves off the first `names` names of each path. Members that would then get one name are refused
    /// before anything is written.
    pub fn strip_components(self, names: usize) -> Self {
        Self { strip: names, ..self }
    }

    /// Writes nothing, and tells the observer with [`Event::Would`] what would be made or replaced.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// Restores these members of `archive`. One that fails is reported to the observer and counted
    /// in the [`Summary`], and the rest are restored. A version that is given together with a newer one
    /// gets its [numbered path](Entry::numbered_path).
    ///
    /// When all members of a salvaged archive are asked for, content whose names are lost goes to
    /// `lost+found/`.
    pub fn unpack<'a>(
        &self,
        archive: &'a Archive,
        entries: impl IntoIterator<Item = &'a Entry>,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let (entries, mut tally) = (Vec::from_iter(entries), Tally::new(&mut observer));
        let wants_all = archive.is_salvaged() && entries.len() >= archive.entries()?.len();
        let nameless = if wants_all { archive.nameless_content()? } else { Vec::new() };
        let renamed = names::renamed(&entries, self.strip, &mut tally)?;
        let entries = renamed.as_ref().map_or(entries, |renamed| renamed.iter().collect());
        let (mut directories, others): (Vec<&Entry>, Vec<&Entry>) =
            entries.into_iter().partition(|entry| entry.kind == EntryKind::Dir);
        let others = in_stream_order(others);
        let actual = total(others.iter().copied().chain(&nameless).map(Entry::size));
        if actual > self.max_size {
            return Err(Error::OverLimit {
                what: "the size to unpack",
                actual,
                limit: self.max_size,
            });
        }
        // This finds a missing dictionary before anything is written.
        let members = archive.sequence(others.iter().copied())?;

        if self.dry_run {
            rehearsal::rehearse(
                &self.target,
                self.existing,
                [directories, others].concat(),
                &mut tally,
            );
            return Ok(tally.summary);
        }
        for damage in archive.lost_xattrs()? {
            tally.fail(&damage.clone().into());
        }
        let target = Target::open(&self.target, self.existing == Existing::Replace, &others)?;
        let mut run = Run { target, existing: self.existing, tally };
        run.tally.begin(others.iter().map(|entry| entry.data_size()));
        directories.sort_by_key(|entry| entry.path());
        directories.retain(|entry| {
            let is_ours = run.target.make_directory(entry, &mut run.tally);
            matches!(run.report(entry, is_ours), Outcome::Done(true))
        });
        let damaged = run.restore(members);
        if archive.is_salvaged() {
            run.save_partials(archive.sequence(damaged.into_iter().chain(&nameless))?);
        }
        // Deepest first, because a directory's own mode may shut out what comes after.
        for entry in directories.into_iter().rev() {
            let finished = run.target.finish_directory(entry);
            run.tally.check(finished);
        }
        run.target.attributes.report(&mut run.tally);
        Ok(Summary { archive_size: archive.size(), ..run.tally.summary })
    }
}

/// One call of an unpacker.
struct Run<'a> {
    target: Target<'a>,
    existing: Existing,
    tally: Tally<'a>,
}

/// How one member fared. It has been reported.
enum Outcome<T> {
    Done(T),
    Damaged,
    DiskFull,
    LeftOut,
}

impl<'a> Run<'a> {
    /// Restores files and links, and returns those that are damaged.
    fn restore(&mut self, members: Sequence<'a>) -> Vec<&'a Entry> {
        let mut damaged = Vec::new();
        for mut member in members {
            let entry = member.entry();
            let restored = self.target.restore(&mut member, &mut self.tally);
            match self.report(entry, restored) {
                Outcome::Damaged => damaged.push(entry),
                Outcome::DiskFull => {
                    self.tally.notice(None, "stopped, because there is no room for more");
                    break;
                }
                Outcome::Done(()) | Outcome::LeftOut => {}
            }
        }
        damaged
    }

    fn save_partials(&mut self, members: Sequence) {
        for member in members {
            let path = self.target.path_of(member.entry());
            match self.target.save_partial(member, &mut self.tally) {
                Ok(Some((saved, true))) => self
                    .tally
                    .warn(&saved, "holds all the text of a gzip file that cannot be rebuilt"),
                Ok(Some((saved, false))) => self.tally.warn(&saved, "holds what could be salvaged"),
                Ok(None) => {}
                Err(error) => self.tally.fail(&error.naming("write", &path)),
            }
        }
    }

    fn report<T>(&mut self, entry: &Entry, result: Result<T>) -> Outcome<T> {
        let error = match result {
            Ok(value) => {
                let size = if entry.kind == EntryKind::File { entry.size() } else { 0 };
                self.tally.done(entry.path(), size);
                return Outcome::Done(value);
            }
            Err(Error::Io(error)) if error.kind() == ErrorKind::AlreadyExists => {
                if self.existing == Existing::Skip {
                    return Outcome::LeftOut;
                }
                Error::Exists(self.target.path_of(entry))
            }
            Err(error) => error.naming("write", &self.target.path_of(entry)),
        };
        self.tally.fail(&error);
        match error {
            Error::Damaged(_) => Outcome::Damaged,
            Error::File { cause, .. }
                if matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) =>
            {
                Outcome::DiskFull
            }
            _ => Outcome::LeftOut,
        }
    }
}
