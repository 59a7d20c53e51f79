//! Compares members with files on disk.

use std::fs;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::dirs::{as_path, open_directory};
use super::open_file::OpenFile;
use super::sparse::{self, Parts};
use crate::error::{OnFile, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::progress::{Event, Summary, Tally};
use crate::read::{Archive, Member, in_stream_order};

/// Compares each member's type, bytes and link target with `directory/member`.
///
/// Every difference is an [`Event::Warning`]. Modes and times are not looked at. What lies in a
/// directory that is a member, and is no member itself, is an [`Event::Notice`].
///
/// ```
/// # let (archive, directory) = (stz::Archive::open("fixtures/v1/good/logs.stz")?, tempfile::tempdir()?);
/// let mut differing = Vec::new();
/// let summary = stz::compare(&archive, &directory, |event| {
///     if let stz::Event::Warning(note) = event {
///         differing.extend(note.path().map(|path| path.to_owned()));
///     }
/// })?;
/// assert_eq!((summary.members, summary.warnings), (0, 4));
/// assert!(differing.contains(&directory.path().join("logs/app.log")));
/// # Ok::<(), stz::Error>(())
/// ```
pub fn compare(
    archive: &Archive,
    directory: impl AsRef<Path>,
    mut observer: impl FnMut(Event<'_>),
) -> Result<Summary> {
    let (directory, mut tally) = (directory.as_ref(), Tally::new(&mut observer));
    open_directory(directory).on("open", directory)?;
    let entries = in_stream_order(archive.entries()?);
    tally.begin(entries.iter().map(|entry| entry.size()));
    for mut member in archive.sequence(entries)? {
        let (entry, path) = (member.entry(), directory.join(as_path(member.entry().path())));
        match tally.check(difference(&mut member, &path)) {
            Some(Some(what)) => tally.warn(&path, what),
            Some(None) => {
                if entry.kind() == EntryKind::Dir {
                    report_strangers(archive, entry, &path, &mut tally);
                }
                tally.done(entry.path(), entry.size());
            }
            None => {}
        }
        tally.advance(entry.size());
    }
    Ok(Summary { archive_size: archive.size(), ..tally.summary })
}

/// People compare before they delete, so they should hear of what would go with the members.
fn report_strangers(archive: &Archive, directory: &Entry, path: &Path, tally: &mut Tally) {
    let children = fs::read_dir(path).into_iter().flatten().flatten();
    let mut names: Vec<_> = children.map(|child| child.file_name()).collect();
    names.sort();
    for name in names {
        if archive.entry([directory.path(), b"/", name.as_bytes()].concat()).is_err() {
            tally.notice(Some(&path.join(name)), "is not in the archive");
        }
    }
}

/// How the thing at `path` differs from the member, if it does.
pub fn difference(member: &mut Member, path: &Path) -> Result<Option<&'static str>> {
    let status = match fs::symlink_metadata(path) {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
        {
            return Ok(Some("is missing"));
        }
        other => other.on("read", path)?,
    };
    let entry = member.entry();
    Ok(match entry.kind() {
        EntryKind::Dir if status.is_dir() => None,
        EntryKind::Symlink if status.is_symlink() => {
            let target = fs::read_link(path).on("read the link", path)?;
            (entry.target() != Some(target.as_os_str().as_bytes())).then_some("points elsewhere")
        }
        kind if kind.has_content() && status.is_file() => {
            let is_same = has_same_bytes(member, &OpenFile::new(path)?);
            (!is_same.map_err(|error| error.naming("read", path))?).then_some("differs")
        }
        _ => Some("is of another type"),
    })
}

/// Holes on either side are not read.
pub fn has_same_bytes(member: &mut Member, file: &OpenFile) -> Result<bool> {
    let (holes, size) = (member.entry().holes(), member.entry().size());
    if file.status.len() != size {
        return Ok(false);
    }
    for part in holes.iter().flat_map(|hole| sparse::between(&file.holes, hole.clone())) {
        let mut zeros = io::repeat(0).take(part.end - part.start);
        if !is_same_stream(&mut zeros, &mut Parts::new(&file.file, std::iter::once(part)))? {
            return Ok(false);
        }
    }
    let (mut data, mut same) = (Parts::new(&file.file, sparse::between(holes, 0..size)), true);
    member.for_each_piece(|_, mut bytes| {
        let len = bytes.len() as u64;
        same = same && is_same_stream(&mut bytes, &mut (&mut data).take(len))?;
        Ok(())
    })?;
    Ok(same)
}

pub fn is_same_stream(a: &mut dyn Read, b: &mut dyn Read) -> io::Result<bool> {
    let mut pieces = [Vec::new(), Vec::new()];
    loop {
        for (reader, piece) in [&mut *a as &mut dyn Read, &mut *b].into_iter().zip(&mut pieces) {
            piece.clear();
            reader.take(256 << 10).read_to_end(piece)?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
    }
}
