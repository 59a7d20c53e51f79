//! Members to a tar.

mod encoder;

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};

use super::tar;
use crate::compression::Compression;
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::progress::{Event, Summary, Tally};
use crate::read::Archive;
use encoder::Encoder;

/// Writes members of an archive as a pax tar, with their links, modes, owners, times, holes,
/// extended attributes and ACLs. It needs the `formats` feature.
///
/// ```
/// use stz::{Archive, Compression, Exporter};
///
/// let (archive, mut tar) = (Archive::open("fixtures/v1/good/logs.stz")?, Vec::new());
/// let exporter = Exporter::new().compress(Compression::Gzip);
/// let summary = exporter.export(&archive, archive.select(&["logs/app.log"])?, &mut tar, |_| ())?;
/// assert_eq!((summary.members, summary.failures), (1, 0));
/// assert_eq!(Compression::of(&tar), Some(Compression::Gzip));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Exporter {
    compression: Option<Compression>,
    fills_holes: bool,
}

impl Exporter {
    /// One that writes a plain tar, and keeps holes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compresses the tar, as hard as that format's own program does by default.
    pub fn compress(self, compression: Compression) -> Self {
        Self { compression: Some(compression), ..self }
    }

    /// Whether holes stay holes. If not, they are written as zeros, which BusyBox needs.
    pub fn sparse(self, sparse: bool) -> Self {
        Self { fills_holes: !sparse, ..self }
    }

    /// Writes these members of `archive` to `out`, which needs no buffering. Of the names of one
    /// file, the first that is written gets the content.
    ///
    /// Damage to content ends the call, and the tar then lacks its end. Damage that has cost only
    /// extended attributes is an [`Event::Failure`].
    pub fn export<'a>(
        &self,
        archive: &'a Archive,
        entries: impl IntoIterator<Item = &'a Entry>,
        out: impl Write,
        mut observer: impl FnMut(Event<'_>),
    ) -> Result<Summary> {
        let mut tally = Tally::new(&mut observer);
        // tar sets a directory's time when it leaves it, so its members must follow it unbroken.
        let mut entries: Vec<&Entry> = entries.into_iter().collect();
        entries.sort_by(|a, b| names(a).cmp(names(b)));
        entries.dedup_by(|a, b| std::ptr::eq(*a, *b));
        let members = archive.sequence_any_order(entries.iter().copied())?;
        for damage in archive.lost_xattrs()? {
            tally.fail(&Error::from(damage.clone()));
        }

        let mut out = BufWriter::with_capacity(256 << 10, Encoder::new(self.compression, out)?);
        let mut first_names = HashMap::new();
        tally.begin(entries.iter().map(|entry| entry.data_size()));
        for member in members {
            let (entry, mut twin) = (member.entry(), None);
            if entry.kind().has_content() {
                // A file may have been replaced since a link to it was packed.
                let version = (entry.size(), entry.crc32(), entry.metadata().mtime());
                let file = (entry.target().unwrap_or(entry.path()), version);
                let first = *first_names.entry(file).or_insert(entry.path());
                twin = (first != entry.path()).then_some(first);
            }
            tar::write_member(member, twin, !self.fills_holes, &mut out, &mut tally)?;
            if twin.is_some() {
                tally.advance(entry.data_size());
            }
            tally.done(entry.path(), entry.size());
        }
        tar::finish(&mut out)?;
        out.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?.flush()?;
        Ok(tally.summary)
    }
}

fn names(entry: &Entry) -> impl Iterator<Item = &[u8]> {
    entry.path().split(|&byte| byte == b'/')
}
