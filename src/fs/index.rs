//! Gives an archive file a search index.

use std::path::Path;

use super::locked::LockedArchive;
use crate::error::Result;
use crate::format::frame::Kind;
use crate::index::Pending;
use crate::progress::{Event, Tally};
use crate::read::ReadOptions;
use crate::write::WriteOptions;

/// Appends a search index for the blocks that lack one, and returns whether any was lacking.
///
/// Nothing is recompressed or overwritten, and the new bytes get the parity that the last write had.
/// Of `reading`, only the dictionaries and the number of threads count, and of `writing` only
/// the key that signs.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("logs.stz");
/// # std::fs::copy("fixtures/v1/good/logs.stz", &path)?;
/// let (reading, writing) = (stz::ReadOptions::new(), stz::WriteOptions::new());
/// assert!(stz::add_index(&path, &reading, &writing, |_| ())?);
/// assert!(!stz::add_index(&path, &reading, &writing, |_| ())?);
/// # Ok::<(), stz::Error>(())
/// ```
pub fn add_index(
    path: impl AsRef<Path>,
    reading: &ReadOptions,
    writing: &WriteOptions,
    mut observer: impl FnMut(Event<'_>),
) -> Result<bool> {
    let (path, mut tally) = (path.as_ref(), Tally::new(&mut observer));
    let locked = LockedArchive::open(path, &mut tally)?;
    let reading = reading.access_only().threads(reading.threads).beside(path);
    let archive = locked.close_tail(&reading, &mut tally)?;
    if archive.is_indexed() {
        return Ok(false);
    }
    let signing = locked.signing(&archive, writing.signer.as_ref(), &mut tally)?;
    tally.begin(archive.layout().blocks.iter().map(|(section, _)| section.span()));
    locked.append_sections(&archive, signing, |sink| {
        let mut write = |pending: &mut Pending| {
            pending.take().map_or(Ok(()), |payload| sink.section(Kind::INDEX, &payload))
        };
        let mut pending = Pending::default();
        archive.complete_index(&mut pending, |pending, bytes| {
            tally.advance(bytes);
            if pending.is_full() { write(pending) } else { Ok(()) }
        })?;
        write(&mut pending)
    })?;
    Ok(true)
}
