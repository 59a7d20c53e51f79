//! Compares members with files on disk.

use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::dirs::{as_path, open_directory};
use super::file_text::FileText;
use super::open_file::OpenFile;
use crate::compression::Compression;
use crate::error::{OnFile, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::progress::{Event, Summary, Tally};
use crate::read::{Archive, Member, in_stream_order};

/// Compares each member's type, bytes and link target with `directory/member`.
///
/// Every difference is an [`Event::Warning`]. Modes and times are not looked at. What lies in a
/// directory that is a member, and is no member itself, is an [`Event::Notice`].
///
/// A member is also found where packing may have taken it from: behind a symbolic link, and as the
/// text of a compressed file.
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
        match tally.check(difference(archive, &mut member, &path)) {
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
        let member = [directory.path(), b"/", name.as_bytes()].concat();
        if archive.entry(&member).is_err() && !stands_for_text(archive, &member, &path.join(&name))
        {
            tally.notice(Some(&path.join(name)), "is not in the archive");
        }
    }
}

/// Whether the file is what a member that is missing under its own name was compared with.
fn stands_for_text(archive: &Archive, member: &[u8], path: &Path) -> bool {
    let plain = Compression::plain_name(member);
    plain != member
        && archive.entry(plain).is_ok()
        && path.with_extension("").symlink_metadata().is_err()
}

/// How the thing at `path` differs from the member, if it does.
fn difference(archive: &Archive, member: &mut Member, path: &Path) -> Result<Option<&'static str>> {
    let entry = member.entry();
    let status = match fs::symlink_metadata(path) {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
        {
            return compressed_difference(archive, entry, path);
        }
        other => other.on("read", path)?,
    };
    if entry.kind() == EntryKind::Symlink && status.is_symlink() {
        let target = fs::read_link(path).on("read the link", path)?;
        return Ok(
            (entry.target() != Some(target.as_os_str().as_bytes())).then_some("points elsewhere")
        );
    }
    let status = if status.is_symlink() { fs::metadata(path).unwrap_or(status) } else { status };
    Ok(match entry.kind() {
        EntryKind::Dir if status.is_dir() => None,
        kind if kind.has_content() && status.is_file() => {
            let file = OpenFile::open(path, true)?;
            let is_same = FileText::plain(&file)
                .equals(member)
                .map_err(|error| error.naming("read", path))?;
            (!is_same && !is_text_of(archive, entry, &file)).then_some("differs")
        }
        _ => Some("is of another type"),
    })
}

/// The same for a member that is missing under its own name, and may be the text of `NAME.gz`.
fn compressed_difference(
    archive: &Archive,
    entry: &Entry,
    path: &Path,
) -> Result<Option<&'static str>> {
    let mut difference = "is missing";
    for suffix in Compression::all_suffixes().filter(|_| entry.kind().has_content()) {
        let mut name = path.as_os_str().to_owned();
        name.push(suffix);
        if Path::new(&name).is_file()
            && archive.entry([entry.path(), suffix.as_bytes()].concat()).is_err()
        {
            if is_text_of(archive, entry, &OpenFile::open(name.as_ref(), true)?) {
                return Ok(None);
            }
            difference = "is missing, and the compressed file of that name differs";
        }
    }
    Ok(Some(difference))
}

fn is_text_of(archive: &Archive, entry: &Entry, file: &OpenFile) -> bool {
    let format = file.compression();
    format.is_some()
        && FileText { file, format }.equals(&mut archive.open_entry(entry)).unwrap_or(false)
}
