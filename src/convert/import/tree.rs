//! The paths that an import has stored so far, and the one that the next item gets.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use crate::convert::notes::Notes;
use crate::escape::Escaped;
use crate::format::entry::Metadata;
use crate::format::path;

/// An item's name, with nothing left in it that never makes a difference: `./a//b/` is `a/b`, but
/// `/a` and `../a` are not `a`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Spelling(Vec<u8>);

impl Spelling {
    pub fn new(name: &[u8]) -> Self {
        let root = name.starts_with(b"/").then_some(&b""[..]);
        let names = name.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b"."));
        Self(root.into_iter().chain(names).collect::<Vec<_>>().join(&b'/'))
    }

    pub fn has_dot_dot(&self) -> bool {
        self.0.split(|&byte| byte == b'/').any(|name| name == b"..")
    }
}

/// What a hard link needs to know of its file.
pub struct FileFacts {
    /// The path under which it was stored first.
    pub path: Vec<u8>,
    pub metadata: Metadata,
    pub size: u64,
    /// Of the bytes that the input had for it.
    pub crc: u32,
    /// It was decompressed.
    pub is_text: bool,
}

#[derive(Clone)]
pub enum Stored {
    File(Rc<FileFacts>),
    Dir,
    Symlink(Rc<[u8]>),
}

struct Node {
    stored: Stored,
    /// Where it is not the path.
    spelling: Option<Spelling>,
    part: u64,
}

#[derive(Default)]
pub struct Tree {
    nodes: HashMap<Vec<u8>, Node>,
    /// The directories above all of them.
    parents: HashSet<Vec<u8>>,
    /// Where the items are whose path is not their name.
    moved: HashMap<Spelling, Vec<u8>>,
    /// How many times a made-up path was taken.
    retries: u64,
}

impl Tree {
    /// The path for an item that would have `path`. `None` if it is a directory that is there
    /// already, and has no right to change it.
    ///
    /// tar unpacks nothing that lies after its end or has `..` in its name, so such an item never
    /// takes another's place.
    pub fn place(
        &mut self,
        path: Vec<u8>,
        name: &Spelling,
        part: u64,
        is_dir: bool,
        notes: &Notes,
    ) -> Option<Vec<u8>> {
        let Some(old) = self.nodes.get(&path) else { return Some(path) };
        let old_name = old.spelling.as_ref().map_or(&path, |spelling| &spelling.0);
        let are_dirs = is_dir && matches!(old.stored, Stored::Dir);
        let (suffix, reason) = if old.part < part {
            (".after-end", "it lies after the end of the tar, and would hide")
        } else if *old_name == name.0 {
            return Some(path);
        } else if name.has_dot_dot() {
            (".outside", "without its .. it would hide")
        } else {
            if !are_dirs {
                notes.warn_of(
                    &name.0,
                    format_args!(
                        "it has the same path in the archive as {}, which is now an older version of it",
                        Escaped(old_name)
                    ),
                );
            }
            return Some(path);
        };
        if are_dirs {
            return None;
        }
        let mut free = [&path, suffix.as_bytes()].concat();
        while self.nodes.contains_key(&free) || self.parents.contains(&free) {
            self.retries += 1;
            free = [&path, format!("{suffix}-{}", self.retries + 1).as_bytes()].concat();
        }
        let (new, old) = (Escaped(&free), Escaped(&path));
        notes.warn_of(&name.0, format_args!("stored as {new}, because {reason} {old}"));
        Some(free)
    }

    /// The path and the member that an item of this name became.
    pub fn find(&self, name: &[u8]) -> Option<(&[u8], &Stored)> {
        let path = self.moved.get(&Spelling::new(name)).cloned();
        let (path, node) =
            self.nodes.get_key_value(&path.unwrap_or_else(|| path::normalize(name)))?;
        Some((path, &node.stored))
    }

    /// Whether the path under which this file was stored first is still its own.
    pub fn still_has(&self, file: &Rc<FileFacts>) -> bool {
        let stored = self.nodes.get(&file.path).map(|node| &node.stored);
        matches!(stored, Some(Stored::File(found)) if Rc::ptr_eq(found, file))
    }

    /// Notes a member. Returns whether no file system could hold it beside the earlier ones.
    pub fn insert(&mut self, path: &[u8], name: Spelling, part: u64, stored: Stored) -> bool {
        let is_no_dir = |stored: &Stored| !matches!(stored, Stored::Dir);
        let clashes = (is_no_dir(&stored) && self.parents.contains(path))
            || path::ancestors(path)
                .any(|above| self.nodes.get(above).is_some_and(|it| is_no_dir(&it.stored)));
        for above in path::ancestors(path) {
            if self.parents.contains(above) {
                break;
            }
            self.parents.insert(above.into());
        }
        if path::normalize(&name.0) == path {
            self.moved.remove(&name);
        } else {
            self.moved.insert(name.clone(), path.into());
        }
        let spelling = (name.0 != path).then_some(name);
        self.nodes.insert(path.into(), Node { stored, spelling, part });
        clashes
    }

    /// The symbolic links whose target has gone to another path, in order and with that path.
    pub fn stranded_links(&self) -> Vec<(&[u8], &[u8])> {
        let mut links = Vec::new();
        for (link, node) in self.nodes.iter().filter(|_| !self.moved.is_empty()) {
            let Stored::Symlink(target) = &node.stored else { continue };
            let start = if target.starts_with(b"/") { &[] } else { path::split(link).0 };
            let target = Spelling(path::normalize(&[start, b"/", target].concat()));
            if let Some(path) =
                self.moved.get(&target).filter(|_| !self.nodes.contains_key(&target.0))
            {
                links.push((&link[..], &path[..]));
            }
        }
        links.sort_unstable();
        links
    }
}
