//! A tar or a zip to an archive.
//!
//! | File | Job |
//! |---|---|
//! | `input.rs` | which format the input has |
//! | `texts.rs` | which compressed members are stored as their text |
//! | `tree.rs` | the path that each item gets, beside the earlier ones |
//! | `store.rs` | items to members |
//! | `holes.rs` | files with more holes than a member may have |

mod holes;
mod input;
mod store;
mod texts;
mod tree;

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, Write};

use super::notes::Notes;
use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::fs::{OpenFile, Readers};
use crate::progress::{Event, Summary};
use crate::write::{WriteOptions, Writer};
use input::Input;
use store::Store;
use texts::{Texts, Wanted};

/// Makes an archive of a zip, or of a tar that is plain or has any [`Compression`](crate::Compression).
/// It tells them by their content, and needs the `formats` feature.
///
/// An input that is cut short, damaged, encrypted or of another kind is an
/// [`Error::Undecodable`]. Whatever else is left out or renamed, the observer is told of.
///
/// ```
/// use stz::{Archive, Exporter, Importer, WriteOptions};
/// # let (source, mut tar) = (Archive::open("fixtures/v1/good/logs.stz")?, Vec::new());
/// # let _ = Exporter::new().export(&source, source.entries()?, &mut tar, |_| ())?;
///
/// let mut bytes = Vec::new();
/// let imported = Importer::new(WriteOptions::new()).import(&tar[..], &mut bytes, |_| ())?;
/// assert_eq!(imported.summary.warnings, 0);
/// assert_eq!(Archive::from_source(bytes)?.entry("logs/app.log")?.size(), 8);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Importer {
    options: WriteOptions,
    decompress: bool,
    gunzip: bool,
}

/// What an import came to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "there may have been warnings"]
pub struct Imported {
    /// The counts.
    pub summary: Summary,
    /// Who may read all of the members and, where it was a file, the input. The archive should be
    /// [restricted](crate::NewFile::restrict) to them.
    pub readers: Readers,
}

impl Importer {
    /// One that writes archives with these options.
    pub fn new(options: WriteOptions) -> Self {
        Self { options, decompress: false, gunzip: false }
    }

    /// Stores each member that has a [`Compression`](crate::Compression) as its text, and without
    /// a suffix such as `.gz`. One that is damaged, or whose plain name is taken, is stored as it is,
    /// with a warning. The input is read twice.
    pub fn decompress(self, decompress: bool) -> Self {
        Self { decompress, ..self }
    }

    /// The same for gzip alone.
    pub fn gunzip(self, gunzip: bool) -> Self {
        Self { gunzip, ..self }
    }

    /// Reads `input` to its end, and writes a whole archive to `out`. Neither needs buffering.
    ///
    /// A zip, and any input that must be read twice, is first copied to a
    /// [temporary file](WriteOptions::scratch_directory).
    pub fn import(
        &self,
        mut input: impl Read,
        mut out: impl Write,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Imported> {
        let input =
            Input::of_stream(&mut input, self.wanted().is_some(), self.options.scratch.as_deref());
        self.run(input.map_err(classify)?, &mut out, &mut observer).map_err(classify)
    }

    /// The same for the rest of an open file. A whole regular file needs no copy, and its progress
    /// has a total.
    ///
    /// ```
    /// use std::io::{Seek, Write};
    /// # let directory = tempfile::tempdir()?;
    /// # let (path, mut empty_tar) = (directory.path().join("a.stz"), tempfile::tempfile()?);
    /// # empty_tar.write_all(&[0; 1024])?;
    /// # empty_tar.rewind()?;
    ///
    /// let mut out = stz::NewFile::create(&path)?;
    /// let imported = stz::Importer::default().import_file(&empty_tar, &mut out, |_| ())?;
    /// out.restrict(imported.readers);
    /// out.commit()?;
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn import_file(
        &self,
        mut file: &File,
        mut out: impl Write,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Imported> {
        let readers = Readers::of_file(file)?;
        let imported = if file.metadata()?.is_file() && file.stream_position()? == 0 {
            self.run(Input::File(OpenFile::of(file.try_clone()?)?.into()), &mut out, &mut observer)
                .map_err(classify)?
        } else {
            self.import(file, out, observer)?
        };
        Ok(Imported { readers: readers.and(imported.readers), ..imported })
    }

    fn wanted(&self) -> Option<Wanted> {
        self.decompress.then_some(Wanted::All).or(self.gunzip.then_some(Wanted::Gzip))
    }

    fn run(
        &self,
        mut input: Input,
        out: &mut dyn Write,
        observer: &mut dyn FnMut(Event<'_>),
    ) -> Result<Imported> {
        let (mut writer, notes) = (Writer::new(out, &self.options)?, Notes::new(observer));
        let texts = match self.wanted() {
            Some(wanted) => Texts::survey(&mut input, wanted, &notes)?,
            None => Texts::default(),
        };
        notes.wait_for(&writer);
        let mut store = Store::new(&mut writer, texts, self.options.scratch.as_deref(), &notes);
        input.read(&notes, &mut |item, content| store.add(item, content))?;
        let readers = store.finish();
        let archive_size = notes.close(writer)?;
        Ok(Imported { summary: Summary { archive_size, ..notes.finish() }, readers })
    }
}

/// Tells faults in the input, which have come up through readers, from those of the system.
fn classify(error: Error) -> Error {
    let is_fault = |kind| matches!(kind, ErrorKind::InvalidData | ErrorKind::UnexpectedEof);
    match error {
        Error::Io(cause) if is_fault(cause.kind()) => Error::Undecodable(cause.to_string()),
        Error::File { path, cause, .. } if is_fault(cause.kind()) => {
            Error::Undecodable(format!("{}: {cause}", Escaped::path(&path)))
        }
        other => other,
    }
}
