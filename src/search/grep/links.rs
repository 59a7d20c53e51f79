//! Finds the symbolic links that stand for something which the archive does not have.

use crate::format::entry::{Entry, EntryKind};
use crate::read::Archive;

/// Whether it leads neither to a member nor into a directory that is one.
pub fn leads_outside(archive: &Archive, link: &Entry) -> bool {
    let Some(target) = link.target().filter(|_| link.kind() == EntryKind::Symlink) else {
        return false;
    };
    let mut names: Vec<&[u8]> = link.path().split(|&byte| byte == b'/').collect();
    names.truncate(if target.starts_with(b"/") { 0 } else { names.len() - 1 });
    for name in target.split(|&byte| byte == b'/') {
        match name {
            b"" | b"." => {}
            b".." => drop(names.pop()),
            _ => names.push(name),
        }
    }
    !names.is_empty()
        && (1..=names.len()).all(|len| archive.entry(names[..len].join(&b'/')).is_err())
}
