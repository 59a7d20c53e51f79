//! What unpacking would do to the files that are there.

use std::collections::HashSet;
use std::io;
use std::path::Path;

use super::Existing;
use super::target::place_of;
use crate::error::Error;
use crate::format::entry::{Entry, EntryKind};
use crate::format::path;
use crate::progress::{Change, Tally};

pub fn rehearse(root: &Path, existing: Existing, mut entries: Vec<&Entry>, tally: &mut Tally) {
    entries.sort_by_key(|entry| entry.path());
    // Whatever is behind a link that gives way to a directory does not count.
    let mut fresh: HashSet<&[u8]> = HashSet::new();
    for entry in entries {
        let (place, is_dir) = (place_of(root, entry.path()), entry.kind == EntryKind::Dir);
        let is_below_fresh = path::ancestors(entry.path()).any(|above| fresh.contains(above));
        let look = |path| place_of(root, path).symlink_metadata().ok().filter(|_| !is_below_fresh);
        let refusal = |kind: io::ErrorKind| Error::Io(kind.into()).naming("write", &place);
        let change = match look(entry.path()) {
            _ if path::ancestors(entry.path()).filter_map(look).any(|above| !above.is_dir()) => {
                Err(refusal(io::ErrorKind::NotADirectory))
            }
            None => Ok(Change::Create),
            Some(found) if found.is_dir() && is_dir || existing == Existing::Skip => continue,
            Some(_) if existing == Existing::Refuse => Err(Error::Exists(place.clone())),
            Some(found) if found.is_dir() => Err(refusal(io::ErrorKind::IsADirectory)),
            Some(_) => Ok(Change::Replace),
        };
        if let Some(change) = tally.check(change) {
            fresh.extend(is_dir.then_some(entry.path()));
            tally.would(change, &place);
        }
    }
}
