//! Removes sources that an archive is proven to hold.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use super::input::Input;
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::format::dictionary::{self, DictionaryId};
use crate::format::entry::{Entry, EntryKind};
use crate::format::path::MemberPath;
use crate::fs::compare::{difference, has_same_bytes, is_same_stream};
use crate::fs::open_file::{Identity, OpenFile, identity};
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

/// Where the archive is to be found once its sources are gone.
#[derive(Clone, Copy)]
pub struct Home<'a> {
    pub path: &'a Path,
    pub identity: Identity,
}

impl Home<'_> {
    /// Another program may remove or replace the archive while it is read back.
    fn check(self) -> Result<()> {
        if fs::metadata(self.path).is_ok_and(|now| identity(&now) == self.identity) {
            return Ok(());
        }
        let name = Escaped::path(self.path);
        Err(Error::Invalid(format!(
            "{name}: was moved, removed or replaced meanwhile, so the sources that are left stay"
        )))
    }
}

/// `archive` must be synced, and have its final name.
pub fn remove_sources(
    archive: &Archive,
    home: Home,
    inputs: Vec<&Input>,
    tally: &mut Tally,
) -> Result<()> {
    let files = inputs.into_iter().filter(|input| input.kind != EntryKind::Dir);
    let mut pairs = files
        .map(|input| Ok((archive.entry(&input.path[..])?, input)))
        .collect::<Result<Vec<_>>>()?;
    pairs.sort_by_key(|(entry, _)| entry.content.start);
    let referenced = archive.tables()?.iter().filter(|table| table.info.reference.is_some());
    let needed: Vec<DictionaryId> = referenced.map(|table| table.info.id).collect();

    tally.begin(pairs.iter().map(|(_, input)| input.weight));
    let members = archive.sequence(pairs.iter().map(|(entry, _)| *entry))?;
    for ((_, input), mut member) in pairs.iter().zip(members) {
        let path = input.disk();
        let obstacle = obstacle(&mut member, input, &needed);
        home.check()?;
        match obstacle {
            Ok(Some(reason)) => tally.warn(&path, &format!("not removed, because {reason}")),
            Ok(None) => {
                let removed = tally.check(fs::remove_file(&path).on("remove", &path));
                tally.summary.removed += u64::from(removed.is_some());
            }
            Err(error) => tally.fail(&error.naming("read", &path)),
        }
        tally.advance(input.weight);
    }
    Ok(())
}

/// Why the source must stay, if it must.
fn obstacle(
    member: &mut Member,
    input: &Input,
    needed: &[DictionaryId],
) -> Result<Option<&'static str>> {
    let (entry, path) = (member.entry(), &input.disk());
    let is_held = if input.kind == EntryKind::Symlink {
        difference(member, path)?.is_none()
    } else {
        let file = OpenFile::new(path)?;
        if file.starts_with(&dictionary::MAGIC)
            && Dictionary::open(path).is_ok_and(|found| needed.contains(&found.id()))
        {
            return Ok(Some("the archive cannot be read without this dictionary"));
        }
        let same = if input.gunzip {
            is_same_stream(member, &mut file.text())?
        } else {
            has_same_bytes(member, &file)?
        };
        same && file.status.modified()? == entry.metadata().mtime()
            && file.is_unchanged(&fs::symlink_metadata(path)?)
    };
    Ok((!is_held).then_some("it has changed since it was packed"))
}
