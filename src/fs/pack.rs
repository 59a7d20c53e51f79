//! Packs trees on disk.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::append::LockedArchive;
use super::input::{Identity, Input, OpenFile, identity};
use super::owners::Owners;
use super::walk::{self, Selection};
use super::{NewFile, order, retire};
use crate::edit::append_to;
use crate::error::{Error, OnFile, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::format::path::Escaped;
use crate::pattern::Pattern;
use crate::progress::{Event, Observer, Summary, Tally};
use crate::read::{ReadOptions, find_clash};
use crate::write::{Resume, Sink, WriteOptions, Writer};

/// Packs files and directories into an archive.
///
/// Paths are stored relative, as they were named. Links are kept and never followed. A file that
/// cannot be read is reported to the observer and counted in the [`Summary`], and the rest is packed.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let (base, archive) = (directory.path(), directory.path().join("logs.stz"));
/// # std::fs::create_dir(base.join("logs"))?;
/// # std::fs::write(base.join("logs/app.log"), "started\n")?;
/// let packer = stz::Packer::new(stz::WriteOptions::new()).base(base).exclude("*.tmp".parse()?);
/// let summary = packer.pack(&archive, &["logs"], ())?;
/// assert_eq!((summary.members, summary.failures), (2, 0));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Packer {
    options: WriteOptions,
    reading: ReadOptions,
    selection: Selection,
    overwrite: bool,
    verify: bool,
    remove_sources: bool,
}

impl Packer {
    /// A packer that writes with these options.
    pub fn new(options: WriteOptions) -> Self {
        Self { options, ..Self::default() }
    }

    /// The directory that relative input paths start from.
    pub fn base(mut self, directory: impl Into<PathBuf>) -> Self {
        self.selection.base = directory.into();
        self
    }

    /// Leaves out the members that match.
    pub fn exclude(mut self, pattern: Pattern) -> Self {
        self.selection.excluded.push(pattern);
        self
    }

    /// Takes only what was last modified longer ago than this, and the directories above it.
    pub fn older_than(mut self, age: Duration) -> Self {
        self.selection.older_than = Some(age);
        self
    }

    /// Stores `.gz` files as their text, without the suffix. One that is damaged, or whose plain
    /// name is taken, is stored as it is, with a warning.
    pub fn gunzip(mut self, gunzip: bool) -> Self {
        self.selection.gunzip = gunzip;
        self
    }

    /// Lets [`pack`](Self::pack) replace an existing file, unless that file is an input.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Reads the archive back and decodes it before it counts as written. Where it cannot be read
    /// back, each block is decoded and compared before it is written.
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// Removes each file and link once the archive is synced, read back, and found to hold exactly
    /// what the file still holds. Directories stay.
    pub fn remove_sources(self, remove_sources: bool) -> Self {
        Self { remove_sources, ..self }
    }

    /// How [`add`](Self::add) reads the archive, and so where it looks for a referenced dictionary.
    pub fn reading(self, reading: ReadOptions) -> Self {
        Self { reading, ..self }
    }

    /// Makes the archive `archive`. It appears, synced, only once it is complete.
    pub fn pack(
        &self,
        archive: impl AsRef<Path>,
        paths: &[impl AsRef<Path>],
        mut observer: impl Observer,
    ) -> Result<Summary> {
        let (archive, mut run) = (archive.as_ref(), Run::new(self, &mut observer)?);
        let existing = fs::metadata(archive).ok();
        self.refuse_as_input(archive, existing.as_ref(), paths)?;
        NewFile::check(archive, self.overwrite)?;
        let inputs = run.walk(paths, existing.as_ref())?;
        if inputs.is_empty()
            && existing.is_some()
            && (self.remove_sources || self.selection.older_than.is_some())
        {
            return Err(Error::Invalid(format!(
                "{}: not replaced, because there is nothing to pack",
                Escaped::path(archive)
            )));
        }
        run.create(archive, &inputs, self.overwrite)?;
        Ok(run.tally.summary)
    }

    /// Writes an archive to a pipe, a socket or an open file. It cannot remove sources.
    pub fn pack_to(
        &self,
        out: &File,
        paths: &[impl AsRef<Path>],
        mut observer: impl Observer,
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
    pub fn add(
        &self,
        archive: impl AsRef<Path>,
        paths: &[impl AsRef<Path>],
        mut observer: impl Observer,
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
    fn new(packer: &'a Packer, observer: &'a mut dyn Observer) -> Result<Self> {
        packer.options.validate()?;
        let reading = packer
            .options
            .dictionary
            .iter()
            .cloned()
            .fold(packer.reading.clone(), ReadOptions::dictionary);
        let reading = reading.mmap(false).threads(packer.options.threads);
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
        let (options, mut out) = (&self.packer.options, NewFile::create(archive, overwrite)?);
        let file = out.as_file().try_clone()?;
        let writer = Writer::resume(
            Sink::create(&mut out, options.recovery, Some(&file))?,
            options,
            Resume::default(),
        )?;
        let packed = self.write(writer, inputs.iter())?;
        if self.packer.verify {
            read_back(&self.reading, &file, 0)?;
        }
        out.commit()?;
        self.retire(archive, &file, packed)
    }

    fn append(&mut self, path: &Path, locked: &LockedArchive, inputs: &[Input]) -> Result<()> {
        let reading = self.reading.clone().beside(path);
        let archive = locked.close_tail(&reading, &mut self.tally)?;
        refuse_clash(archive.entries()?, inputs)?;
        // What --verify vouches for, or is about to be removed, must also read back.
        let is_careful = self.packer.verify || self.packer.remove_sources;
        let known = inputs.iter().filter_map(|input| archive.entry(&input.path[..]).ok());
        let unreadable =
            if is_careful { retire::unreadable(&archive, known)? } else { HashSet::new() };
        // A file that cannot be compared is packed, which reports the cause.
        let is_known = |input: &&Input| {
            let entry = archive.entry(&input.path[..]);
            !unreadable.contains(&input.path)
                && entry.and_then(|entry| input.is_same_as(entry)).unwrap_or(false)
        };
        let (mut safe, fresh): (Vec<&Input>, Vec<&Input>) = inputs.iter().partition(is_known);
        self.tally.summary.archive_size = archive.size();
        if !fresh.is_empty() {
            let mut out = locked.appender()?;
            let writer = append_to(&archive, &locked.file, &mut out, &self.packer.options)?;
            safe.extend(self.write(writer, fresh.into_iter())?);
            if self.packer.verify {
                read_back(&reading, &locked.file, archive.size())?;
            }
            out.commit()?;
        }
        self.retire(path, &locked.file, safe)
    }

    /// Returns the inputs that became members with nothing to report.
    fn write<'i, W: Write>(
        &mut self,
        mut writer: Writer<W>,
        sorted: impl Iterator<Item = &'i Input> + Clone,
    ) -> Result<Vec<&'i Input>> {
        let inputs = order::arrange(sorted, &self.packer.options);
        self.tally.tell(Event::Total(inputs.iter().map(|input| input.weight).sum()));
        let mut first_names: HashMap<Identity, &Input> = HashMap::new();
        let mut packed = Vec::new();
        for input in inputs {
            let (path, metadata, warnings) =
                (&input.path[..], input.metadata.clone(), self.tally.summary.warnings);
            let first_name = first_names.get(&input.identity).filter(|_| input.is_linked);
            writer.expect_links(input.is_linked);
            let added = match (input.kind, first_name) {
                (EntryKind::Dir, _) => writer.add_dir(path, metadata).map(|()| 0),
                (EntryKind::Symlink, _) => input
                    .link_target()
                    .and_then(|target| writer.add_symlink(path, metadata, target))
                    .map(|()| 0),
                (_, Some(first)) => {
                    writer.add_hardlink(path, metadata, &first.path[..]).map(|()| 0)
                }
                (_, None) => self.add_file(&mut writer, input),
            };
            match added {
                Ok(size) => self.tally.done(path, size),
                Err(error) if writer.is_broken() => return Err(error),
                Err(error) => {
                    walk::report_unread(&mut self.tally, &error);
                    continue;
                }
            }
            if self.tally.summary.warnings == warnings {
                if input.kind == EntryKind::File && input.is_linked {
                    first_names.entry(input.identity).or_insert(input);
                }
                packed.push(input);
            }
        }
        let (_, size, fallbacks) = writer.close()?;
        self.tally.summary.archive_size = size;
        if fallbacks > 0 {
            let text = format!(
                "{fallbacks} blocks failed the self-check and went to zstd; nothing is lost, but please report it"
            );
            self.tally.tell(Event::Notice(&text));
        }
        Ok(packed)
    }

    fn add_file<W: Write>(&mut self, writer: &mut Writer<W>, input: &Input) -> Result<u64> {
        let file = OpenFile::new(&input.disk())?;
        let (path, metadata, tally) =
            (&input.path[..], self.owners.metadata(&file.status), &mut self.tally);
        let size = match input.gunzip {
            true => writer.add_file(path, metadata, Counted(file.text(), tally))?,
            false => {
                writer.add_sparse_file(path, metadata, &file.holes, Counted(file.data(), tally))?
            }
        };
        // Rotation puts other files under the same names, and one that was chosen for its age may
        // since have been written to.
        let was_touched = self.packer.selection.older_than.is_some()
            && file.status.modified()? != input.metadata.mtime;
        if identity(&file.status) != input.identity
            || was_touched
            || !file.file.metadata().is_ok_and(|now| file.is_unchanged(&now))
        {
            let name = Escaped::path(&input.disk()).to_string();
            self.tally.tell(Event::Warning(&format!(
                "{name}: changed while it was read; the member has the {size} bytes read"
            )));
        }
        Ok(size)
    }

    fn retire(&mut self, path: &Path, file: &File, packed: Vec<&Input>) -> Result<()> {
        if !self.packer.remove_sources {
            return Ok(());
        }
        retire::forget_cached(file).on("sync", path)?;
        let archive = self.reading.clone().beside(path).open_source(file.try_clone()?)?;
        retire::remove_sources(&archive, packed, &mut self.tally)
    }
}

/// Fails on damage at or after `from`. Older damage is no reason to take back a good write.
fn read_back(reading: &ReadOptions, file: &File, from: u64) -> Result<()> {
    retire::forget_cached(file)?;
    let report = reading.verify_source(file.try_clone()?, false, ())?;
    report
        .damage
        .into_iter()
        .find(|damage| damage.offset >= from)
        .map_or(Ok(()), |damage| Err(damage.into()))
}

/// Refuses inputs that could not be unpacked together with what the archive has.
fn refuse_clash(entries: &[Entry], inputs: &[Input]) -> Result<()> {
    let new = inputs.iter().map(|input| (&input.path[..], input.kind));
    let mut all: Vec<_> =
        new.chain(entries.iter().map(|entry| (entry.path(), entry.kind()))).collect();
    all.sort_by_key(|&(path, _)| path);
    all.dedup_by_key(|&mut (path, _)| path);
    find_clash(all)
}

/// Reports progress as it is read.
struct Counted<'a, 'b, R>(R, &'a mut Tally<'b>);

impl<R: Read> Read for Counted<'_, '_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1.tell(Event::Advanced(len as u64)))
    }
}
