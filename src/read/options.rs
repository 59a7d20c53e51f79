//! The ways to open an archive.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::archive::Archive;
use super::blocks::Blocks;
use super::bytes::open::Named;
use super::bytes::unlocked::Unlocked;
use super::sections::layout::Layout;
use super::sections::survey::Survey;
use crate::damage::{Damage, Part};
use crate::dictionary::Dictionary;
use crate::dictionary::Lookup;
use crate::error::Result;
use crate::memory;
use crate::parity::Mended;
use crate::seal::{KeyFile, LastEnvelope};
use crate::source::{Mapped, Source};
use crate::url::directory_of;

/// How to read an archive.
///
/// ```
/// # let (path, dictionaries) = ("fixtures/v1/good/table-referenced.stz", "fixtures/v1");
/// let archive = stz::ReadOptions::new().mmap(false).dictionary_path(dictionaries).open(path)?;
/// assert!(archive.read("report.txt")?.starts_with(b"Greenhouse"));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    no_mmap: bool,
    no_index: bool,
    salvage: bool,
    previous: usize,
    pub(crate) threads: usize,
    lookup: Lookup,
    pub(super) identities: Vec<KeyFile>,
    pub(super) own_envelope: LastEnvelope,
}

impl Archive {
    /// Maps the file at `path`, or opens the object at [a URL](crate::is_url). [`ReadOptions`] has other ways.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        ReadOptions::new().open(path)
    }

    /// Opens an archive in a buffer, an open file, or any other source.
    pub fn from_source(source: impl Source + 'static) -> Result<Self> {
        ReadOptions::new().open_source(source)
    }
}

impl ReadOptions {
    /// The newest versions, memory-mapped, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to map the file; the default is yes. If another program shortens a mapped file,
    /// the system ends this one with `SIGBUS`. Where that can happen, turn the map off.
    pub fn mmap(self, mmap: bool) -> Self {
        Self { no_mmap: !mmap, ..self }
    }

    /// How many threads decode ahead in a [`Sequence`](crate::Sequence). The default, 0, is one
    /// for each core as far as memory allows.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Whether to use the search index, if there is one; the default is yes. A search finds the same
    /// without it, and decodes every block.
    pub fn index(self, index: bool) -> Self {
        Self { no_index: !index, ..self }
    }

    /// Offers a dictionary that the archive may refer to.
    pub fn dictionary(mut self, dictionary: Dictionary) -> Self {
        self.lookup.offered.push(dictionary);
        self
    }

    /// Adds a file or directory in which to look for referenced dictionaries. The archive's own
    /// directory is searched last.
    pub fn dictionary_path(mut self, path: impl Into<PathBuf>) -> Self {
        self.lookup.places.push(path.into());
        self
    }

    /// Offers a private key for archives that are encrypted. It may be called more than once.
    #[cfg(feature = "seal")]
    pub fn identity(mut self, key: KeyFile) -> Self {
        self.identities.push(key);
        self
    }

    /// Shows, of each path, the version this many before the newest. Paths with too few versions
    /// are left out. This reaches what appending or merging has replaced.
    ///
    /// ```
    /// # let path = "fixtures/v1/good/appended.stz";
    /// let older = stz::ReadOptions::new().previous(1).open(path)?;
    /// assert_ne!(older.read("app.log")?, stz::Archive::open(path)?.read("app.log")?);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn previous(self, previous: usize) -> Self {
        Self { previous, ..self }
    }

    /// Finds sections by scanning the whole file, uses what parity there is, and leaves out what is
    /// still damaged. This works with the header, directory and trailer gone. [`Archive::damage`]
    /// tells what it met.
    ///
    /// ```
    /// # let path = "fixtures/v1/bad/cut-short.stz";
    /// assert!(stz::Archive::open(path).is_err());
    /// let archive = stz::ReadOptions::new().salvage(true).open(path)?;
    /// assert_eq!((archive.entries()?.len(), archive.damage().len()), (1, 1));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn salvage(self, salvage: bool) -> Self {
        Self { salvage, ..self }
    }

    /// Opens the archive at `path`, which may be [a URL](crate::is_url).
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Archive> {
        // A map would use up the addresses that decoding needs.
        let is_plain = self.no_mmap || memory::address_limit().is_some();
        let source = Named::open(path.as_ref())?.into_source(|file| {
            Ok(if is_plain { Box::new(file) } else { Mapped::or_plain(file) })
        })?;
        self.clone().beside(path.as_ref()).open_shared(source.into())
    }

    /// Opens an archive in a buffer, an open file, or any other source.
    pub fn open_source(&self, source: impl Source + 'static) -> Result<Archive> {
        self.open_shared(Arc::new(source))
    }

    /// New options with the keys of these, which look for dictionaries where these do.
    pub(crate) fn access_only(&self) -> Self {
        Self { lookup: self.lookup.clone(), identities: self.identities.clone(), ..Self::default() }
    }

    /// Lets these options open what a writer encrypts that is given the result.
    pub(crate) fn own_envelope(&self) -> Option<LastEnvelope> {
        Some(self.own_envelope.clone())
    }

    /// Adds the directory of the archive at `path` to the places for dictionaries.
    pub(crate) fn beside(self, path: &Path) -> Self {
        self.dictionary_path(directory_of(path))
    }

    fn open_shared(&self, source: Arc<dyn Source>) -> Result<Archive> {
        let unlocked = self.unlock(source)?;
        let mut archive = match self.salvage {
            true => self.open_by_scanning(&unlocked)?,
            false => self.open_by_directories(Arc::clone(&unlocked.source))?,
        };
        archive.is_encrypted = unlocked.envelope().is_some();
        Ok(archive)
    }

    fn open_by_directories(&self, source: Arc<dyn Source>) -> Result<Archive> {
        let size = source.size()?;
        let layout = Layout::read(&*source, size)?;
        let closed = layout.closed().unwrap_or(size);
        let damage = (closed < size).then(|| describe_tail(&*source, closed..size)).transpose()?;
        self.archive(source, layout, damage.into_iter().collect())
    }

    fn open_by_scanning(&self, unlocked: &Unlocked) -> Result<Archive> {
        let mut source = Arc::clone(&unlocked.source);
        let survey = Survey::of_shared(&source)?;
        let flaws = survey.flaws.iter().map(|flaw| flaw.damage.clone());
        let damage = flaws.chain(unlocked.damage()).collect();
        let mut survey = unlocked.restore_chunks()?.unwrap_or(survey);
        if survey.damaged_segments().next().is_some() {
            source = Arc::new(Mended::new(Box::new(source), survey.damaged_segments())?);
            survey = Survey::of_shared(&source)?;
        }
        self.archive(source, survey.layout()?, damage)
    }

    pub(super) fn archive(
        &self,
        source: Arc<dyn Source>,
        layout: Layout,
        damage: Vec<Damage>,
    ) -> Result<Archive> {
        let blocks = Blocks::new(source, layout, self.lookup.clone(), !self.no_index);
        Archive::new(blocks, self.threads, self.previous, damage)
    }
}

/// Tells an interrupted append from damage. An append never leaves a bad trailer of full length.
fn describe_tail(source: &dyn Source, tail: Range<u64>) -> Result<Damage> {
    let flaws = Survey::of_range(source, tail.clone())?.flaws;
    if let Some(flaw) =
        flaws.into_iter().find(|flaw| !flaw.can_be_closed || flaw.damage.part == Part::Trailer)
    {
        return Ok(flaw.damage);
    }
    let problem = format!(
        "{} bytes follow its last trailer, as after an interrupted add",
        tail.end - tail.start
    );
    Ok(Damage::new(Part::Unfinished, tail.start, problem))
}
