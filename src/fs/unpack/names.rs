//! The names under which members are restored, where those are not their own paths.

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::entry::{Entry, EntryKind};
use crate::format::path::MemberPath;
use crate::fs::dirs::as_path;
use crate::progress::Tally;

/// The entries with the first `strip` names of each path left off, and with a number after each
/// version that comes with a newer one. `None` if they all stay as they are.
pub fn renamed(entries: &[&Entry], strip: usize, tally: &mut Tally) -> Result<Option<Vec<Entry>>> {
    if strip == 0 && entries.iter().all(|entry| entry.previous == 0) {
        return Ok(None);
    }
    let mut newest_first = entries.to_vec();
    newest_first.sort_by_key(|entry| entry.previous);
    let (mut taken, mut renamed, mut too_short) =
        (HashMap::<Vec<u8>, &Entry>::new(), Vec::new(), Vec::<PathBuf>::new());
    for entry in newest_first {
        let Some(mut name) = stripped(entry.path(), strip).map(Vec::from) else {
            too_short.extend((entry.kind != EntryKind::Dir).then(|| as_path(entry.path()).into()));
            continue;
        };
        if taken
            .get(&name)
            .is_some_and(|newer| newer.path == entry.path && newer.previous < entry.previous)
        {
            name.extend(&entry.numbered_path()[entry.path.len()..]);
            // A backup that an editor made may have that very name.
            while taken.contains_key(&name) {
                name.push(b'~');
            }
        }
        let path = MemberPath::new(&name)
            .map_err(|problem| Error::Invalid(format!("{}: {problem}", Escaped(&name))))?;
        match taken.entry(name) {
            Slot::Vacant(slot) => drop(slot.insert(entry)),
            Slot::Occupied(slot)
                if (slot.get().kind, entry.kind) == (EntryKind::Dir, EntryKind::Dir) =>
            {
                continue;
            }
            Slot::Occupied(slot) => {
                let (first, second, name) =
                    (Escaped(slot.get().path()), Escaped(entry.path()), Escaped(&path));
                return Err(Error::Invalid(format!(
                    "{first} and {second} would both be restored as {name}"
                )));
            }
        }
        let target = match entry.kind {
            EntryKind::Hardlink => stripped(&entry.target, strip).unwrap_or(&entry.target).into(),
            _ => entry.target.clone(),
        };
        renamed.push(Entry { path, target, ..entry.clone() });
    }
    tally.notice_of_several(&too_short, "not restored, because nothing is left of its path");
    Ok(Some(renamed))
}

fn stripped(path: &[u8], names: usize) -> Option<&[u8]> {
    path.splitn(names.saturating_add(1), |&byte| byte == b'/').nth(names)
}
