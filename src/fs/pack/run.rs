//! Making an archive or appending to one, from the walk to the removal of the sources.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::feed::{Fed, feed};
use super::home::{self, Home};
use super::input::Input;
use super::known::{Held, Known};
use super::packer::Packer;
use super::privacy::{readers, warn_of_exposure};
use super::replace::{Predecessor, not_replaced};
use super::retire::Retirement;
use super::unchanged::{self, Sorted};
use super::walk::{self, Found};
use crate::damage::Damage;
use crate::edit::{append_to, refuse_clash};
use crate::error::{Error, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::fs::dirs::as_path;
use crate::fs::disk_file::DiskFile;
use crate::fs::locked::{LockedArchive, not_appendable};
use crate::fs::new_file::NewFile;
use crate::fs::open_file::identity;
use crate::fs::owners::Owners;

use crate::progress::{Change, Event, Summary, Tally};
use crate::read::{Depth, ReadOptions};
use crate::url::{self, directory_of};
use crate::write::{WriteOptions, Writer};

impl Packer {
    /// Makes the archive `archive`. It appears, synced, only once it is complete.
    ///
    /// An older file of that name is kept if no content could be read. With
    /// [`remove_sources`](Self::remove_sources), so is an archive that cannot be read in full, or that
    /// has anything which the new one lacks, and so is any object at an `s3://` URL.
    pub fn pack(
        &self,
        archive: impl AsRef<Path>,
        paths: &[impl AsRef<Path>],
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let archive = archive.as_ref();
        let mut run = Run::new(self, Some(archive), &mut observer)?;
        let existing = fs::metadata(archive).ok();
        self.refuse_as_input(archive, existing.as_ref(), paths)?;
        // The old object cannot be compared with the new one before it is gone.
        let overwrite = self.overwrite && !(self.remove_sources && url::is_url(archive));
        let is_replacing = match url::is_url(archive) {
            true => NewFile::rehearse(archive, overwrite)? == Change::Replace,
            false => DiskFile::check(archive, overwrite).map(|_| existing.is_some())?,
        };
        let found = run.find(paths, existing.as_ref())?;
        // A job that runs twice, or whose list of files came out empty, must not wipe its archive.
        let is_retention = self.remove_sources || self.selection.older_than.is_some();
        let has_files = found.inputs.iter().any(|input| input.kind != EntryKind::Dir);
        if is_replacing && !has_files && (is_retention || paths.is_empty()) {
            return Err(not_replaced(archive, "there is nothing to pack"));
        }
        run.create(archive, &found, overwrite)?;
        Ok(run.tally.summary)
    }

    /// Writes an archive to a pipe, a socket or an open file. It cannot remove sources.
    pub fn pack_to(
        &self,
        out: &File,
        paths: &[impl AsRef<Path>],
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        if self.remove_sources {
            return Err(Error::Invalid(
                "sources can be removed only when the archive is a named file".into(),
            ));
        }
        let mut run = Run::new(self, None, &mut observer)?;
        let status = out.metadata().ok().filter(fs::Metadata::is_file);
        let found = run.find(paths, status.as_ref())?;
        if self.dry_run {
            run.would_store(found.inputs.iter());
            return Ok(run.tally.summary);
        }
        let place =
            status.and_then(|_| fs::read_link(format!("/proc/self/fd/{}", out.as_raw_fd())).ok());
        readers(&found, place.as_deref()).restrict(out)?;
        let options = run.for_output(false);
        run.write(Writer::new(out, &options)?, found.inputs.iter(), None)?.readers.restrict(out)?;
        Ok(run.tally.summary)
    }

    /// Appends what is new or changed to `archive`, and makes it if it is missing.
    ///
    /// It waits for any other writer, overwrites no byte, and on an error takes back what it wrote.
    /// It keeps up the archive's parity, and uses its newest dictionary unless given another.
    ///
    /// ```
    /// # let directory = tempfile::tempdir()?;
    /// # let archive = directory.path().join("logs.stz");
    /// # let packer = stz::Packer::default().base("fixtures/sample");
    /// assert_eq!(packer.add(&archive, &["web/access.log"], |_| ())?.members, 1);
    /// assert_eq!(packer.add(&archive, &["web/access.log"], |_| ())?.members, 0);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn add(
        &self,
        archive: impl AsRef<Path>,
        paths: &[impl AsRef<Path>],
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let archive = archive.as_ref();
        url::ensure_file(archive)?;
        if !self.options.recipients.is_empty() {
            return Err(not_appendable(archive));
        }
        let mut run = Run::new(self, Some(archive), &mut observer)?;
        let existing = fs::metadata(archive).ok();
        self.refuse_as_input(archive, existing.as_ref(), paths)?;
        if existing.is_none() {
            let found = run.find(paths, None)?;
            match run.create(archive, &found, false) {
                // Another writer made it in the meantime.
                Err(Error::Exists(_)) => run.tally.summary = Summary::default(),
                other => return other.map(|()| run.tally.summary),
            }
        }
        // The wait for the lock may be long, and logs rotate, so the walk comes after it.
        let locked = LockedArchive::open(archive, &mut run.tally)?;
        let found = run.find(paths, Some(&locked.file.metadata()?))?;
        run.append(archive, &locked, &found)?;
        Ok(run.tally.summary)
    }

    fn refuse_as_input(
        &self,
        archive: &Path,
        existing: Option<&fs::Metadata>,
        paths: &[impl AsRef<Path>],
    ) -> Result<()> {
        let Some(existing) = existing.filter(|existing| existing.is_file()) else { return Ok(()) };
        let mut named =
            paths.iter().filter_map(|path| fs::metadata(self.selection.base.join(path)).ok());
        if named.any(|named| identity(&named) == identity(existing)) {
            Err(walk::is_also_input(archive))
        } else {
            Ok(())
        }
    }
}

/// One call of a packer.
struct Run<'a> {
    packer: &'a Packer,
    options: WriteOptions,
    reading: ReadOptions,
    owners: Owners,
    tally: Tally<'a>,
}

impl<'a> Run<'a> {
    fn new(
        packer: &'a Packer,
        archive: Option<&Path>,
        observer: &'a mut dyn FnMut(Event<'_>),
    ) -> Result<Self> {
        let (mut options, mut tally) = (packer.options.clone(), Tally::new(observer));
        options.validate()?;
        if let Some(shrunk) = options.shrunk() {
            let text =
                format!("memory is limited, so blocks have only {} KiB", shrunk.block_len() >> 10);
            tally.notice(None, &text);
        }
        let mut reading = packer.reading.access_only().mmap(false).threads(options.threads);
        options.own_envelope = reading.own_envelope();
        if let Some(dictionary) = &options.dictionary {
            reading = reading.dictionary(dictionary.clone());
        }
        if let Some(archive) = archive {
            reading = reading.beside(archive);
            if !url::is_url(archive) {
                options.scratch.get_or_insert_with(|| directory_of(archive).into());
            }
        }
        Ok(Self { packer, options, reading, owners: Owners::default(), tally })
    }

    fn find(&mut self, paths: &[impl AsRef<Path>], output: Option<&fs::Metadata>) -> Result<Found> {
        let found = self.packer.selection.find(
            paths,
            output.map(identity),
            &mut self.owners,
            &mut self.tally,
        )?;
        Ok(Found { readers: found.readers.and(self.packer.readers), ..found })
    }

    fn create(&mut self, path: &Path, found: &Found, overwrite: bool) -> Result<()> {
        let is_guarded = self.packer.remove_sources && overwrite && path.exists();
        let old = is_guarded
            .then(|| Predecessor::open(path, &self.reading, &mut self.tally))
            .transpose()?
            .flatten();
        // Only the new archive can show that it has all of the old one, so even a dry run writes it.
        if !self.packer.dry_run || old.is_some() {
            let (out, packed) = self.write_new(path, found, overwrite)?;
            if let Some((old, new)) = old.as_ref().zip(out.as_file()) {
                old.check_kept_by(&self.reading.open_source(new.try_clone()?)?)?;
            }
            if !self.packer.dry_run {
                out.commit()?;
                if self.packer.verify && url::is_url(path) {
                    let report = self
                        .reading
                        .verify(path, Depth::Full, |event| self.tally.relay_progress(event))?;
                    report.damage.into_iter().next().map_or(Ok(()), Err)?;
                }
                let home = self.packer.remove_sources.then(|| Home::at(path, &self.reading));
                return self.retire(path, home.transpose()?, found, packed);
            }
        }
        let change = NewFile::rehearse(path, overwrite)?;
        let packed = self.would_store(found.inputs.iter());
        self.tally.would(change, path);
        self.retire(path, None, found, packed)
    }

    /// What cannot be read back is verified block by block, before it is written.
    fn for_output(&self, is_readable: bool) -> WriteOptions {
        let options = self.options.clone();
        if self.packer.verify && !is_readable { options.self_check(true) } else { options }
    }

    /// Returns the archive, which has no name yet, and what it holds with nothing to report.
    fn write_new<'i>(
        &mut self,
        path: &Path,
        found: &'i Found,
        overwrite: bool,
    ) -> Result<(NewFile, Vec<&'i Input>)> {
        let mut out = NewFile::new(path, overwrite)?;
        let file = out.as_file().map(File::try_clone).transpose()?;
        // An object can be read back only once it has its name.
        let options = self.for_output(file.is_some());
        let writer = Writer::create(&mut out, &options, file.as_ref())?;
        let fed = self.write(writer, found.inputs.iter(), None)?;
        out.restrict(readers(found, Some(path)).and(fed.readers));
        let Summary { bytes, failures, .. } = self.tally.summary;
        if failures > 0 && bytes == 0 && NewFile::rehearse(path, true)? == Change::Replace {
            return Err(not_replaced(path, "no content could be read"));
        }
        if let Some(file) = file.filter(|_| self.packer.verify) {
            self.read_back(&file, 0)?;
        }
        Ok((out, fed.packed))
    }

    fn append(&mut self, path: &Path, locked: &LockedArchive, found: &Found) -> Result<()> {
        let status = locked.file.metadata()?;
        let archive = match self.packer.dry_run {
            true => self.reading.open_source(locked.file.try_clone()?)?,
            false => locked.close_tail(&self.reading, &mut self.tally)?,
        };
        refuse_clash_with(archive.entries()?, &found.inputs)?;
        // What is to be vouched for, or is about to be removed, is compared whatever its times say.
        let trusted_until = if self.packer.verify || self.packer.remove_sources {
            i64::MIN
        } else {
            status.mtime()
        };
        let Sorted { unchanged: mut safe, fresh, damage } =
            unchanged::sort(&archive, &found.inputs, trusted_until, &mut self.tally)?;
        self.tally.summary.archive_size = archive.size();
        let signing = match fresh.is_empty() {
            true => None,
            false => locked.signing(&archive, self.options.signer.as_ref(), &mut self.tally)?,
        };
        warn_of_exposure(found, &fresh, path, &status, &mut self.tally);
        if self.packer.dry_run {
            safe.extend(self.would_store(fresh.iter().copied()));
            if !fresh.is_empty() {
                self.tally.would(Change::Append, path);
            }
            return self.retire(path, None, found, safe);
        }
        if !fresh.is_empty() {
            let mut out = locked.appender(archive.size())?;
            let writer = append_to(&archive, &locked.file, &mut out, &self.options, signing)?;
            let fed = self.write(writer, fresh.iter().copied(), Some(Held::new(&archive)?))?;
            let mut older_damage = Vec::from_iter(damage.or(fed.damage));
            if self.packer.verify {
                older_damage = self.read_back(&locked.file, archive.size())?;
            }
            out.commit()?;
            for damage in older_damage {
                self.tally.warn(path, &format!("what it held before is not whole: {damage}"));
            }
            safe.extend(fed.packed);
        }
        if self.packer.remove_sources {
            self.point_out_hidden(&locked.file, &fresh)?;
            let home = Home::in_file(&locked.file, path, &self.reading)?;
            self.retire(path, Some(home), found, safe)?;
        }
        Ok(())
    }

    fn write<'i>(
        &mut self,
        writer: Writer<impl Write>,
        sorted: impl Iterator<Item = &'i Input> + Clone,
        held: Option<Held<'i>>,
    ) -> Result<Fed<'i>> {
        feed(self.packer, writer, sorted, Known::new(held), &mut self.owners, &mut self.tally)
    }

    /// Returns the inputs that can be read.
    fn would_store<'i>(&mut self, inputs: impl Iterator<Item = &'i Input>) -> Vec<&'i Input> {
        let can_be_read = |input: &&Input| {
            let opened =
                if input.kind == EntryKind::File { input.open().map(drop) } else { Ok(()) };
            opened
                .map(|()| self.tally.would(Change::Store, &input.disk()))
                .map_err(|error| walk::report_unread(&mut self.tally, &error))
                .is_ok()
        };
        inputs.filter(can_be_read).collect()
    }

    /// An earlier run may have removed the file that a new member now stands in front of.
    fn point_out_hidden(&mut self, file: &File, fresh: &[&Input]) -> Result<()> {
        let (archive, paths) = (
            self.reading.open_source(file.try_clone()?)?,
            fresh.iter().map(|input| &input.path[..]),
        );
        let paths: HashSet<&[u8]> = paths.collect();
        let hidden = archive
            .hidden_versions(|entry| entry.previous() == 1 && paths.contains(entry.path()))?;
        let hidden: Vec<PathBuf> =
            hidden.iter().map(|entry| as_path(entry.path()).into()).collect();
        let text = "now hides an older version, which may be the only copy; --all-versions and --previous read it";
        self.tally.notice_of_several(&hidden, text);
        Ok(())
    }

    /// A dry run has no `home`.
    fn retire(
        &mut self,
        path: &Path,
        home: Option<Home>,
        found: &Found,
        packed: Vec<&Input>,
    ) -> Result<()> {
        if !self.packer.remove_sources {
            return Ok(());
        }
        let referenced =
            self.options.dictionary.as_ref().filter(|_| self.options.reference.is_some());
        Retirement::new(path, home.as_ref(), found, &mut self.owners, &mut self.tally)
            .run(packed, referenced.map(|dictionary| dictionary.id()))
    }

    /// Fails on damage at or after `from`. Older damage is no reason to take back a good write, and is
    /// returned.
    fn read_back(&mut self, file: &File, from: u64) -> Result<Vec<Damage>> {
        home::forget_cached(file)?;
        let report = self.reading.verify_source(file.try_clone()?, Depth::Full, |event| {
            self.tally.relay_progress(event)
        })?;
        match report.damage.iter().find(|damage| damage.offset >= from) {
            Some(new) => Err(new.clone().into()),
            None => Ok(report.damage),
        }
    }
}

/// Refuses inputs that could not be unpacked together with what the archive has.
fn refuse_clash_with(entries: &[Entry], inputs: &[Input]) -> Result<()> {
    let new = inputs.iter().map(|input| (&input.path[..], input.kind));
    let mut all: Vec<_> =
        new.chain(entries.iter().map(|entry| (entry.path(), entry.kind()))).collect();
    all.sort_by_key(|&(path, _)| path);
    all.dedup_by_key(|&mut (path, _)| path);
    refuse_clash(all)
}
