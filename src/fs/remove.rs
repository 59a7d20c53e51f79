//! Takes members out of an archive file.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::dirs::as_path;
use super::disk_file::DiskFile;
use super::locked::LockedArchive;
use crate::edit::{Needed, prune};
use crate::error::{Error, OnFile, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::format::path;
use crate::progress::{Change, Event, Summary, Tally};
use crate::read::{Archive, Depth, ReadOptions};
use crate::url::directory_of;
use crate::write::{Sink, WriteOptions};

/// Removes members, or only their older versions, from an archive.
///
/// It writes a new archive with the same parity, checks all of it, and puts it in the old one's place.
/// Blocks that lose nothing are copied. No byte is left that only the removed versions had.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("logs.stz");
/// # std::fs::copy("fixtures/v1/good/logs.stz", &path)?;
/// assert_eq!(stz::Remover::new().remove(&path, &["logs/app.log"], |_| ())?.members, 1);
/// assert!(stz::Archive::open(&path)?.entry("logs/app.log").is_err());
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Remover {
    older_than: Option<Duration>,
    only_replaced: bool,
    dry_run: bool,
    reading: ReadOptions,
    writing: WriteOptions,
}

impl Remover {
    /// A remover that takes every version of the members that it is given.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only versions that were last modified longer ago than this.
    pub fn older_than(self, age: Duration) -> Self {
        Self { older_than: Some(age), ..self }
    }

    /// Takes only versions that a newer one has replaced.
    pub fn only_replaced(self, only_replaced: bool) -> Self {
        Self { only_replaced, ..self }
    }

    /// Changes nothing, and tells the observer with [`Event::Would`] what would be removed.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// The keys that decrypt, where to look for referenced dictionaries, and how many threads to use. The
    /// other choices in `reading` are ignored.
    pub fn reading(self, reading: ReadOptions) -> Self {
        Self { reading, ..self }
    }

    /// How the new archive is signed and encrypted. The other choices in `writing` are ignored. An archive
    /// that is encrypted must be encrypted again. One that has signatures is signed only if they hold.
    pub fn writing(self, writing: WriteOptions) -> Self {
        Self { writing, ..self }
    }

    /// Removes the members that `names` stand for, as in [`Archive::select`]. No names stand for all
    /// members, but only where the versions are chosen by age or as replaced. The summary counts the
    /// versions that were removed.
    pub fn remove(
        &self,
        archive: impl AsRef<Path>,
        names: &[impl AsRef<[u8]>],
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let (path, mut tally) = (archive.as_ref(), Tally::new(&mut observer));
        if names.is_empty() && self.older_than.is_none() && !self.only_replaced {
            return Err(Error::Invalid(
                "name the members to remove, or choose them by age or as replaced".into(),
            ));
        }
        let locked = LockedArchive::open_to_replace(path, &mut tally)?;
        let reading = self.reading.access_only().threads(self.reading.threads).beside(path);
        let size = locked.file.metadata()?.len();
        let archive = reading.open_source(locked.file.try_clone()?)?;
        if let Some(damage) = archive.damage().iter().chain(archive.lost_xattrs()?).next() {
            return Err(damage.clone().into());
        }
        if archive.is_encrypted() && self.writing.recipients.is_empty() {
            let problem =
                "it is encrypted, and would be written anew in the clear; give --encrypt-to";
            return Err(Error::Encrypted(problem.into()));
        }
        let (removed, kept) = self.choose(&archive, names)?;
        tally.summary.archive_size = size;
        if removed.is_empty() {
            return Ok(tally.summary);
        }
        let signatures = archive.vet_for_copying(self.writing.signer.as_ref(), &mut tally)?;
        if self.dry_run {
            DiskFile::rehearse(path, true)?;
            removed
                .iter()
                .for_each(|entry| tally.would(Change::Remove, as_path(&entry.numbered_path())));
        } else {
            tally.summary.archive_size =
                rewrite(path, &locked, &archive, &kept, &reading, &self.writing, &mut tally)?;
            removed.iter().for_each(|entry| tally.done(&entry.numbered_path(), entry.size()));
        }
        signatures.iter().for_each(|text| tally.notice(Some(path), text));
        if !names.is_empty() && !self.only_replaced {
            point_out_sharers(&removed, &kept, &mut tally);
        }
        point_out_dictionaries(path, &archive, &kept, &mut tally)?;
        Ok(tally.summary)
    }

    /// The versions that go and those that stay, each sorted by path and then oldest first.
    fn choose<'a>(
        &self,
        archive: &'a Archive,
        names: &[impl AsRef<[u8]>],
    ) -> Result<(Vec<&'a Entry>, Vec<&'a Entry>)> {
        let named: HashSet<&[u8]> = archive.select(names)?.into_iter().map(Entry::path).collect();
        let cutoff = self.older_than.map(super::cutoff);
        let is_chosen = |entry: &Entry| {
            named.contains(entry.path())
                && cutoff.is_none_or(|cutoff| entry.metadata.mtime < cutoff)
                && (entry.previous > 0 || !self.only_replaced)
        };
        let mut versions: Vec<&Entry> = archive.versions()?.collect();
        versions.sort_by_key(|entry| (entry.path(), Reverse(entry.previous)));
        // A directory stays for as long as anything in it does.
        let staying = versions.iter().filter(|entry| !is_chosen(entry));
        let inhabited: HashSet<&[u8]> =
            staying.flat_map(|entry| path::ancestors(entry.path())).collect();
        let is_inhabited = |entry: &Entry| {
            (entry.kind, entry.previous) == (EntryKind::Dir, 0) && inhabited.contains(entry.path())
        };
        Ok(versions.iter().partition(|entry| is_chosen(entry) && !is_inhabited(entry)))
    }
}

/// Returns the size of the new archive.
fn rewrite(
    path: &Path,
    locked: &LockedArchive,
    archive: &Archive,
    kept: &[&Entry],
    reading: &ReadOptions,
    writing: &WriteOptions,
    tally: &mut Tally,
) -> Result<u64> {
    let mut writing = writing.clone().scratch_directory(directory_of(path));
    (writing.recovery, writing.own_envelope) = (archive.recovery()?, reading.own_envelope());
    let (mut out, old_size) = (DiskFile::new(path, true)?, tally.summary.archive_size);
    out.take_after(&locked.file)?;
    let file = out.as_file().try_clone()?;
    let protection = writing.protection(Some(&file))?;
    let threads = WriteOptions::new().threads(reading.threads).thread_count();
    tally.begin(archive.layout().blocks.iter().map(|(section, _)| section.span()));
    let size = prune(archive, kept, Sink::create(&mut out, protection)?, threads, |bytes| {
        tally.advance(bytes)
    })?;

    let report = reading.verify_source(file, Depth::Full, |event| tally.relay_progress(event))?;
    if let Some(damage) = report.damage.into_iter().next() {
        return Err(damage.into());
    }
    locked.expect_size(old_size).on("replace", path)?;
    out.commit().map(|()| size)
}

/// Whoever removes a secret must learn where else it is.
fn point_out_sharers(removed: &[&Entry], kept: &[&Entry], tally: &mut Tally) {
    let gone = Needed::by(removed.iter().copied());
    let sharers = kept
        .iter()
        .filter(|entry| entry.content.runs().any(|run| gone.within(run).next().is_some()));
    let sharers: Vec<PathBuf> =
        sharers.map(|entry| as_path(&entry.numbered_path()).into()).collect();
    tally.notice_of_several(&sharers, "stays, and has some or all of the removed content too");
}

fn point_out_dictionaries(
    path: &Path,
    archive: &Archive,
    kept: &[&Entry],
    tally: &mut Tally,
) -> Result<()> {
    let used = Needed::by(kept.iter().copied()).tables(archive);
    if archive
        .tables()?
        .iter()
        .any(|table| table.info.reference.is_none() && used.contains(&table.number))
    {
        let text = "its embedded dictionary stays, and may still hold pieces of what was removed; \
            to be rid of those, unpack the archive and pack it again";
        tally.notice(Some(path), text);
    }
    Ok(())
}
