//! Removes sources that an archive is proven to hold.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;

use super::input::Input;
use crate::error::{OnFile, Result};
use crate::format::entry::{Entry, EntryKind};
use crate::format::path::MemberPath;
use crate::fs::compare::{difference, has_same_bytes, is_same_stream};
use crate::fs::open_file::OpenFile;
use crate::progress::Tally;
use crate::read::{Archive, Member, in_stream_order};
use crate::table::Dictionary;

/// Syncs a file and drops it from the page cache, so that reading it back asks the disk.
pub fn forget_cached(file: &File) -> io::Result<()> {
    file.sync_all()?;
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
    Ok(())
}

/// The paths of those of these members that do not decode.
pub fn unreadable<'a>(
    archive: &'a Archive,
    entries: impl Iterator<Item = &'a Entry>,
) -> Result<HashSet<MemberPath>> {
    let mut paths = HashSet::new();
    for mut member in archive.sequence(in_stream_order(entries))? {
        if member.for_each_piece(|_, _| Ok(())).is_err() {
            paths.insert(member.entry().path.clone());
        }
    }
    Ok(paths)
}

/// `archive` must be synced, and have its final name.
pub fn remove_sources(archive: &Archive, inputs: Vec<&Input>, tally: &mut Tally) -> Result<()> {
    let files = inputs.into_iter().filter(|input| input.kind != EntryKind::Dir);
    let mut pairs = files
        .map(|input| Ok((archive.entry(&input.path[..])?, input)))
        .collect::<Result<Vec<_>>>()?;
    pairs.sort_by_key(|(entry, _)| entry.content.start);
    let referenced = archive.tables()?.iter().filter(|table| table.info.reference.is_some());
    let needed: Vec<Dictionary> = referenced
        .filter_map(|table| archive.numbered_dictionary(table.number).ok().flatten())
        .collect();

    tally.begin(pairs.iter().map(|(_, input)| input.weight));
    let members = archive.sequence(pairs.iter().map(|(entry, _)| *entry))?;
    for ((_, input), mut member) in pairs.iter().zip(members) {
        let outcome = remove(&mut member, input, &needed)
            .map_err(|error| error.naming("read", &input.disk()));
        if let Some(Some(reason)) = tally.check(outcome) {
            tally.warn(&input.disk(), &format!("not removed, because {reason}"));
        }
        tally.advance(input.weight);
    }
    Ok(())
}

/// Returns the reason if the file stays.
fn remove(
    member: &mut Member,
    input: &Input,
    needed: &[Dictionary],
) -> Result<Option<&'static str>> {
    let (entry, path) = (member.entry(), &input.disk());
    let is_held = if input.kind == EntryKind::Symlink {
        difference(member, path)?.is_none()
    } else {
        let is_file_of = |dictionary: &Dictionary| {
            dictionary.as_bytes().len() as u64 == entry.size()
                && crc32fast::hash(dictionary.as_bytes()) == entry.crc32()
        };
        if needed.iter().any(is_file_of) {
            return Ok(Some("the archive cannot be read without this dictionary"));
        }
        let file = OpenFile::new(path)?;
        let same = if input.gunzip {
            is_same_stream(member, &mut file.text())?
        } else {
            has_same_bytes(member, &file)?
        };
        same && file.status.modified()? == entry.metadata().mtime()
            && file.is_unchanged(&fs::symlink_metadata(path)?)
    };
    if !is_held {
        return Ok(Some("it has changed since it was packed"));
    }
    fs::remove_file(path).on("remove", path).map(|()| None)
}
