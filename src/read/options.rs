//! The ways to open an archive.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Archive, Layout, Report, Survey, verify};
use crate::error::{Damage, OnFile, Result};
use crate::parity::Mended;
use crate::progress::Observer;
use crate::source::{Mapped, Source};
use crate::table::Dictionary;

/// How to read an archive.
///
/// ```no_run
/// let archive = stz::ReadOptions::new().mmap(false).dictionary_path("/etc/stz").open("logs.stz")?;
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    no_mmap: bool,
    salvage: bool,
    pub(super) previous: usize,
    pub(super) threads: usize,
    pub(super) dictionaries: Vec<Dictionary>,
    pub(super) dictionary_paths: Vec<PathBuf>,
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

    /// Offers a dictionary that the archive may refer to.
    pub fn dictionary(mut self, dictionary: Dictionary) -> Self {
        self.dictionaries.push(dictionary);
        self
    }

    /// Adds a file or directory in which to look for referenced dictionaries. The archive's own
    /// directory is searched last.
    pub fn dictionary_path(mut self, path: impl Into<PathBuf>) -> Self {
        self.dictionary_paths.push(path.into());
        self
    }

    /// Shows, of each path, the version this many before the newest. Paths with too few versions
    /// are left out. This reaches what appending or merging has replaced.
    pub fn previous(self, previous: usize) -> Self {
        Self { previous, ..self }
    }

    /// Finds sections by scanning the whole file, uses what parity there is, and leaves out what is
    /// still damaged. This works with the header, directory and trailer gone. [`Archive::damage`]
    /// tells what it met.
    pub fn salvage(self, salvage: bool) -> Self {
        Self { salvage, ..self }
    }

    /// Opens the archive at `path`.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Archive> {
        let file = open_file(path.as_ref())?;
        self.clone().beside(path.as_ref()).open_boxed(if self.no_mmap {
            Box::new(file)
        } else {
            Mapped::or_plain(file)
        })
    }

    /// Opens an archive in a buffer, an open file, or any other source.
    pub fn open_source(&self, source: impl Source + 'static) -> Result<Archive> {
        self.open_boxed(Box::new(source))
    }

    /// Checks every byte of the archive at `path`, and goes on past damage. Unless `quick`, it
    /// also decodes every block and checks every version of every member.
    ///
    /// Damage goes into the report. An error means that the check could not be made.
    pub fn verify(
        &self,
        path: impl AsRef<Path>,
        quick: bool,
        observer: impl Observer,
    ) -> Result<Report> {
        self.clone().beside(path.as_ref()).verify_source(open_file(path.as_ref())?, quick, observer)
    }

    /// Like [`verify`](Self::verify), for any source.
    pub fn verify_source(
        &self,
        source: impl Source + 'static,
        quick: bool,
        mut observer: impl Observer,
    ) -> Result<Report> {
        verify::run(Box::new(source), self, quick, &mut observer)
    }

    /// Adds the directory of the archive at `path` to the places for dictionaries.
    pub(crate) fn beside(self, path: &Path) -> Self {
        self.dictionary_path(directory_of(path))
    }

    fn open_boxed(&self, source: Box<dyn Source>) -> Result<Archive> {
        if self.salvage {
            return self.open_by_scanning(source);
        }
        let size = source.size()?;
        let layout = Layout::read(&*source, size)?;
        let closed = layout.segments.last().map_or(size, |last| last.end());
        let damage = (closed < size).then(|| describe_tail(&*source, closed..size)).transpose()?;
        Archive::new(source, layout, self, damage.into_iter().collect())
    }

    fn open_by_scanning(&self, mut source: Box<dyn Source>) -> Result<Archive> {
        let mut survey = Survey::of(&*source)?;
        let damage = survey.flaws.iter().map(|flaw| flaw.damage.clone()).collect();
        if survey.damaged_segments().next().is_some() {
            source = Box::new(Mended::new(source, survey.damaged_segments())?);
            survey = Survey::of(&*source)?;
        }
        Archive::new(source, survey.layout()?, self, damage)
    }
}

/// Tells an interrupted append from damage. An append never leaves a bad trailer of full length.
fn describe_tail(source: &dyn Source, tail: Range<u64>) -> Result<Damage> {
    let flaws = Survey::of_range(source, tail.clone())?.flaws;
    if let Some(flaw) =
        flaws.into_iter().find(|flaw| !flaw.can_be_closed || flaw.damage.part == "trailer")
    {
        return Ok(flaw.damage);
    }
    let problem = format!(
        "{} bytes follow its last trailer, as after an interrupted add",
        tail.end - tail.start
    );
    Ok(Damage { is_unfinished: true, ..Damage::new("archive", tail.start, problem) })
}

fn open_file(path: &Path) -> Result<File> {
    let file = File::open(path).on("open", path)?;
    if file.metadata()?.is_dir() {
        return Err(io::ErrorKind::IsADirectory).on("open", path);
    }
    Ok(file)
}

/// The directory that holds `path`, never empty.
pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
