//! Extended attributes, and the payload of the section that holds them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::{fmt, iter};

use super::entry::Entry;
use super::limits;
use super::wire::{Cursor, Malformed, Parsed, Put, ensure};
use crate::escape::Escaped;

/// The extended attributes of one member, kept as the section spells them. Members with equal
/// attributes share the memory.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Xattrs(Option<Arc<Vec<u8>>>);

impl Xattrs {
    /// Of equal names, the last counts.
    pub fn new<'a>(pairs: impl IntoIterator<Item = (&'a [u8], &'a [u8])>) -> Self {
        let mut bytes = Vec::new();
        for (name, value) in pairs.into_iter().collect::<BTreeMap<_, _>>() {
            bytes.put_string(name);
            bytes.put_string(value);
        }
        Self((!bytes.is_empty()).then(|| Arc::new(bytes)))
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_ref().map_or(&[], |bytes| bytes)
    }

    /// Names and values, sorted by name.
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let mut cursor = Cursor::new(self.as_bytes());
        iter::from_fn(move || {
            Some((cursor.string(usize::MAX).ok()?, cursor.string(usize::MAX).ok()?))
        })
    }

    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.iter().find_map(|(found, value)| (found == name).then_some(value))
    }

    /// Whether a reader would accept them.
    pub fn check(&self) -> Parsed<()> {
        check(self.as_bytes())
    }
}

fn check(set: &[u8]) -> Parsed<()> {
    ensure(set.len() <= limits::XATTRS, "its extended attributes are over 16 MiB")?;
    let (mut cursor, mut last) = (Cursor::new(set), &[][..]);
    while !cursor.is_empty() {
        let name = cursor.string(set.len())?;
        ensure(
            name > last && name.len() <= limits::NAME && !name.contains(&0),
            "the name of an extended attribute is empty, repeated, over 255 bytes, or holds a NUL",
        )?;
        cursor.string(set.len())?;
        last = name;
    }
    Ok(())
}

impl fmt::Debug for Xattrs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |bytes| Escaped(bytes).to_string();
        f.debug_map().entries(self.iter().map(|(name, value)| (text(name), text(value)))).finish()
    }
}

/// The decoded pack for these entries; `None` if none of them has an attribute.
pub fn to_bytes(entries: &[Entry]) -> Option<Vec<u8>> {
    let (mut numbers, mut out) = (HashMap::from([(&[][..], 0)]), Vec::new());
    for set in entries.iter().map(|entry| entry.metadata.xattrs.as_bytes()) {
        let next = numbers.len() as u64;
        let number = *numbers.entry(set).or_insert(next);
        out.put_varint(number);
        if number == next {
            out.put_string(set);
        }
    }
    (numbers.len() > 1).then_some(out)
}

/// Gives the entries of one section their attributes, or none of them any.
pub fn apply(pack: &[u8], entries: &mut [Entry]) -> Parsed<()> {
    let (mut cursor, mut sets, mut chosen) =
        (Cursor::new(pack), vec![Xattrs::default()], Vec::new());
    for _ in 0..entries.len() {
        let number = cursor.length(sets.len())?;
        if number == sets.len() {
            let set = cursor.string(limits::XATTRS)?;
            if set.is_empty() {
                return Err(Malformed("a set of extended attributes is empty"));
            }
            check(set)?;
            sets.push(Xattrs(Some(Arc::new(set.into()))));
        }
        chosen.push(number);
    }
    cursor.finish()?;
    for (entry, number) in entries.iter_mut().zip(chosen) {
        entry.metadata.xattrs = sets[number].clone();
    }
    Ok(())
}
