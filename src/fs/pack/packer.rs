//! The choices that a packer takes.

use std::path::PathBuf;
use std::time::Duration;

use super::selection::Selection;
use crate::fs::readers::Readers;
use crate::glob::Pattern;
use crate::read::ReadOptions;
use crate::write::WriteOptions;

/// Packs files and directories into an archive.
///
/// Paths are stored relative, as they were named. Symbolic links are kept as links. Content that the
/// archive has already is not stored again, and nobody may read the archive who may not read all
/// of its inputs. A file that
/// cannot be read is reported to the observer and counted in the
/// [`Summary`](crate::Summary), and the rest is packed.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let (base, archive) = (directory.path(), directory.path().join("logs.stz"));
/// # std::fs::create_dir(base.join("logs"))?;
/// # std::fs::write(base.join("logs/app.log"), "started\n")?;
/// let packer = stz::Packer::new(stz::WriteOptions::new()).base(base).exclude("*.tmp".parse()?);
/// let summary = packer.pack(&archive, &["logs"], |_| ())?;
/// assert_eq!((summary.members, summary.failures), (2, 0));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Packer {
    pub(super) options: WriteOptions,
    pub(super) reading: ReadOptions,
    pub(super) selection: Selection,
    pub(super) overwrite: bool,
    pub(super) verify: bool,
    pub(super) remove_sources: bool,
    pub(super) dry_run: bool,
    pub(super) readers: Readers,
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

    /// Leaves out the members that match. A pattern that starts with `/` is also tried on the
    /// absolute path on disk.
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

    /// Stores gzip, xz, zstd and bzip2 files as their text, whatever they are called. Their usual
    /// suffixes are dropped. The exceptions are those of [`gunzip`](Self::gunzip).
    pub fn decompress(mut self, decompress: bool) -> Self {
        self.selection.decompress = decompress;
        self
    }

    /// Stores the files and directories that symbolic links lead to, in place of the links. Nothing
    /// that is reached through a link is ever removed.
    pub fn dereference(mut self, dereference: bool) -> Self {
        self.selection.dereference = dereference;
        self
    }

    /// Does not enter directories that are on another file system than the named path above them.
    pub fn one_file_system(mut self, one_file_system: bool) -> Self {
        self.selection.one_file_system = one_file_system;
        self
    }

    /// Lets nobody read a new archive who is not among these readers, such as those of a dictionary that
    /// it embeds.
    pub fn restrict(self, readers: Readers) -> Self {
        Self { readers: self.readers.and(readers), ..self }
    }

    /// Changes nothing, and tells the observer with [`Event::Would`](crate::Event::Would) what would
    /// be stored, written and removed.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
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

    /// Removes each file once the archive is synced, read back, and found to hold exactly what the
    /// file still holds. A file stays if a process has it open for writing, or if a link or an archive
    /// that stays needs it. A link goes only if it then leads nowhere. Directories stay.
    pub fn remove_sources(self, remove_sources: bool) -> Self {
        Self { remove_sources, ..self }
    }

    /// Where to look for referenced dictionaries, when the archive is appended to or read back, and the
    /// keys to one that it replaces. The other choices in `reading` are ignored.
    pub fn reading(self, reading: ReadOptions) -> Self {
        Self { reading, ..self }
    }
}
