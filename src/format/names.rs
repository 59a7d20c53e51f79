//! The names pack of an entries section: front-coded paths, and link targets.

use super::entry::{Entry, EntryKind};
use super::wire::{Cursor, Malformed, Parsed, Put, ensure};
use super::{limits, path};

pub fn to_bytes(entries: &[Entry]) -> Vec<u8> {
    let (mut out, mut previous) = (Vec::new(), &[][..]);
    for entry in entries {
        // Bytes dropped repeat from one directory to the next, where bytes shared do not.
        let shared = previous.iter().zip(entry.path()).take_while(|(a, b)| a == b).count();
        out.put_varint((previous.len() - shared) as u64);
        for text in [&entry.path[shared..]].into_iter().chain(entry.target()) {
            out.extend(text);
            out.push(0);
        }
        previous = entry.path();
    }
    out
}

/// A place in the pack, and the path there.
#[derive(Clone)]
pub struct Names<'a> {
    cursor: Cursor<'a>,
    /// The type column, from here on.
    kinds: &'a [u8],
    path: Vec<u8>,
}

/// What there is to know of an entry besides its path.
pub struct Name<'a> {
    pub kind: EntryKind,
    pub target: &'a [u8],
    /// Its path sorts after the one before.
    pub ascends: bool,
    shared: usize,
}

impl<'a> Names<'a> {
    /// Before the first entry.
    pub fn new(pack: &'a [u8], kinds: &'a [u8]) -> Self {
        Self { cursor: Cursor::new(pack), kinds, path: Vec::new() }
    }

    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// Moves to the next entry, and checks that its path is safe.
    pub fn advance(&mut self) -> Parsed<Option<Name<'a>>> {
        let name = self.advance_again()?;
        name.iter().try_for_each(|name| path::check(&self.path, name.shared))?;
        Ok(name)
    }

    /// The same without that check, for a second pass.
    pub fn advance_again(&mut self) -> Parsed<Option<Name<'a>>> {
        let Some(&kind) = self.kinds.split_off_first() else {
            return self.cursor.finish().map(|()| None);
        };
        let kind = EntryKind::parse(kind)?;
        let shared = self.path.len() - self.cursor.length(self.path.len())?;
        let suffix = self.until_nul()?;
        let ascends = suffix.first() > self.path.get(shared);
        self.path.truncate(shared);
        self.path.extend_from_slice(suffix);
        let target = if kind.has_target() { self.until_nul()? } else { &[] };
        ensure(kind.has_target() != target.is_empty(), "a link has no target")?;
        Ok(Some(Name { kind, target, ascends, shared }))
    }

    fn until_nul(&mut self) -> Parsed<&'a [u8]> {
        let len =
            self.cursor.rest().iter().position(|&byte| byte == 0).ok_or(Malformed::CUT_SHORT)?;
        ensure(len <= limits::PATH, "a path is over the limit of 4096 bytes")?;
        Ok(&self.cursor.take(len + 1)?[..len])
    }
}
