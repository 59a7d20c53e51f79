//! Making an archive or appending to one, from the walk to the removal of the sources.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use super::feed::Feed;
use super::input::Input;
use super::packer::Packer;
use super::retire::{self, Home};
use super::walk::{self, Selection};
use crate::edit::{append_to, refuse_clash};
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::format::entry::{Entry, EntryKind};
use crate::fs::locked::LockedArchive;
use crate::fs::new_file::NewFile;
use crate::fs::open_file::identity;
use crate::fs::owners::Owners;
use crate::progress::{Event, Summary, Tally};
use crate::read::{Archive, Depth, ReadOptions};
use crate::write::Writer;

impl Packer {
    /// Makes the archive `archive`. It appears, synced, only once it is complete.
    ///
    /// An older file of that name is kept if no content could be read. With
    /// [`remove_sources`](Self::remove_sources), so is an archive with files that are not inputs.
    pub fn pack(
        &self,
        archive: impl AsRef<Path>,
        paths: &[impl AsRef<Path>],
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let (archive, mut run) = (archive.as_ref(), Run::new(self, &mut observer)?);
        let existing = fs::metadata(archive).ok();
        self.refuse_as_input(archive, existing.as_ref(), paths)?;
        NewFile::check(archive, self.overwrite)?;
        let inputs = run.walk(paths, existing.as_ref())?;
        // A job that runs twice, or whose list of files came out empty, must not wipe its archive.
        let is_retention = self.remove_sources || self.selection.older_than.is_some();
        let has_files = inputs.iter().any(|input| input.kind != EntryKind::Dir);
        if existing.is_some() && !has_files && (is_retention || paths.is_empty()) {
            return Err(not_replaced(archive, "there is nothing to pack"));
        }
        if self.remove_sources && holds_other_files(archive, &inputs) {
            return Err(not_replaced(
                archive,
                "it may hold the only copy of files that are not inputs now",
            ));
        }
        run.create(archive, &inputs, self.overwrite)?;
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
        let mut run = Run::new(self, &mut observer)?;
        let inputs = run.walk(paths, out.metadata().ok().filter(fs::Metadata::is_file).as_ref())?;
        let options =
            if self.verify { self.options.clone().self_check(true) } else { self.options.clone() };
        run.write(Writer::new(out, &options)?, inputs.iter())?;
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
        let (archive, mut run) = (archive.as_ref(), Run::new(self, &mut observer)?);
        let existing = fs::metadata(archive).ok();
        self.refuse_as_input(archive, existing.as_ref(), paths)?;
        if existing.is_none() {
            let inputs = run.walk(paths, None)?;
            match run.create(archive, &inputs, false) {
                // Another writer made it in the meantime.
                Err(Error::Exists(_)) => run.tally.summary = Summary::default(),
                other => return other.map(|()| run.tally.summary),
            }
        }
        // The wait for the lock may be long, and logs rotate, so the walk comes after it.
        let locked = LockedArchive::open(archive, &mut run.tally)?;
        let inputs = run.walk(paths, Some(&locked.file.metadata()?))?;
        run.append(archive, &locked, &inputs)?;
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
    reading: ReadOptions,
    owners: Owners,
    tally: Tally<'a>,
}

impl<'a> Run<'a> {
    fn new(packer: &'a Packer, observer: &'a mut dyn FnMut(Event<'_>)) -> Result<Self> {
        packer.options.validate()?;
        let mut reading =
            packer.reading.dictionaries_only().mmap(false).threads(packer.options.threads);
        if let Some(dictionary) = &packer.options.dictionary {
            reading = reading.dictionary(dictionary.clone());
        }
        Ok(Self { packer, reading, owners: Owners::default(), tally: Tally::new(observer) })
    }

    fn walk(
        &mut self,
        paths: &[impl AsRef<Path>],
        output: Option<&fs::Metadata>,
    ) -> Result<Vec<Input>> {
        let selection = Selection { output: output.map(identity), ..self.packer.selection.clone() };
        selection.walk(paths, &mut self.owners, &mut self.tally)
    }

    fn create(&mut self, archive: &Path, inputs: &[Input], overwrite: bool) -> Result<()> {
        let mut out = NewFile::new(archive, overwrite)?;
        let file = out.as_file().try_clone()?;
        let writer = Writer::create(&mut out, &self.packer.options, Some(&file))?;
        let packed = self.write(writer, inputs.iter())?;
        let Summary { bytes, failures, .. } = self.tally.summary;
        if failures > 0 && bytes == 0 && archive.exists() {
            return Err(not_replaced(archive, "no content could be read"));
        }
        if self.packer.verify {
            read_back(&self.reading, &file, archive, 0, &mut self.tally)?;
        }
        out.commit()?;
        self.retire(archive, &file, packed)
    }

    fn append(&mut self, path: &Path, locked: &LockedArchive, inputs: &[Input]) -> Result<()> {
        let reading = self.reading.clone().beside(path);
        let archive = locked.close_tail(&reading, &mut self.tally)?;
        refuse_clash_with(archive.entries()?, inputs)?;
        let (mut safe, fresh) = self.held_and_fresh(&archive, inputs)?;
        self.tally.summary.archive_size = archive.size();
        if !fresh.is_empty() {
            let mut out = locked.appender()?;
            let writer = append_to(&archive, &locked.file, &mut out, &self.packer.options)?;
            safe.extend(self.write(writer, fresh.into_iter())?);
            if self.packer.verify {
                read_back(&reading, &locked.file, path, archive.size(), &mut self.tally)?;
            }
            out.commit()?;
        }
        self.retire(path, &locked.file, safe)
    }

    /// Splits the inputs into those that the archive has as they are, and the rest.
    fn held_and_fresh<'i>(
        &mut self,
        archive: &Archive,
        inputs: &'i [Input],
    ) -> Result<(Vec<&'i Input>, Vec<&'i Input>)> {
        let entry_of = |input: &Input| archive.entry(&input.path[..]).ok();
        // What is to be vouched for, or is about to be removed, must also read back.
        let unreadable = if self.packer.verify || self.packer.remove_sources {
            retire::unreadable(archive, inputs.iter().filter_map(entry_of))?
        } else {
            HashSet::new()
        };
        self.tally.begin(inputs.iter().map(|input| input.weight));
        Ok(inputs.iter().partition(|input| {
            self.tally.advance(input.weight);
            // A file that cannot be compared is packed, which reports the cause.
            !unreadable.contains(&input.path)
                && entry_of(input).is_some_and(|entry| input.is_same_as(entry).unwrap_or(false))
        }))
    }

    fn write<'i>(
        &mut self,
        writer: Writer<impl Write>,
        sorted: impl Iterator<Item = &'i Input> + Clone,
    ) -> Result<Vec<&'i Input>> {
        let Self { packer, owners, tally, .. } = self;
        Feed { packer, writer, owners, tally }.run(sorted)
    }

    fn retire(&mut self, path: &Path, file: &File, packed: Vec<&Input>) -> Result<()> {
        if !self.packer.remove_sources {
            return Ok(());
        }
        retire::forget_cached(file).on("sync", path)?;
        let archive = self.reading.clone().beside(path).open_source(file.try_clone()?)?;
        let home = Home { path, identity: identity(&file.metadata()?) };
        retire::remove_sources(&archive, home, packed, &mut self.tally)
    }
}

fn not_replaced(archive: &Path, reason: &str) -> Error {
    Error::Invalid(format!("{}: not replaced, because {reason}", Escaped::path(archive)))
}

/// Fails on damage at or after `from`. Older damage is no reason to take back a good write.
fn read_back(
    reading: &ReadOptions,
    file: &File,
    path: &Path,
    from: u64,
    tally: &mut Tally,
) -> Result<()> {
    retire::forget_cached(file)?;
    let report = reading.verify_source(file.try_clone()?, Depth::Full, |event| match event {
        Event::Total(bytes) => tally.begin([bytes]),
        Event::Advanced(bytes) => tally.advance(bytes),
        _ => {}
    })?;
    for damage in report.damage {
        if damage.offset >= from {
            return Err(damage.into());
        }
        tally.warn(path, &format!("what it held before is not whole: {damage}"));
    }
    Ok(())
}

/// Whether the archive at `path` has a file that is no input, as one that an earlier run removed.
fn holds_other_files(path: &Path, sorted: &[Input]) -> bool {
    let is_other = |entry: &Entry| {
        entry.kind().has_content()
            && sorted.binary_search_by(|input| input.path.cmp(&entry.path)).is_err()
    };
    let archive = ReadOptions::new().mmap(false).open(path);
    archive.is_ok_and(|archive| archive.entries().is_ok_and(|all| all.iter().any(is_other)))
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
