//! The numbers pack of an entries section: owners, and a column for each other field.

use std::collections::HashMap;
use std::sync::Arc;

use super::content::Content;
use super::entry::{Entry, EntryKind, Metadata, Owner, from_unix, to_unix};
use super::limits;
use super::wire::{Cursor, Malformed, Parsed, Put, ensure, unzigzag, zigzag};
use super::xattrs::Xattrs;

pub fn to_bytes(entries: &[Entry], base: u64) -> Vec<u8> {
    let mut columns: [Vec<u8>; 10] = Default::default();
    let [owner_table, kinds, modes, owners, seconds, nanos, sizes, starts, hole_counts, holes] =
        &mut columns;
    let (mut known, mut last_second, mut expected) = (HashMap::new(), 0, base);
    for Entry { kind, metadata, content, .. } in entries {
        kinds.push(*kind as u8);
        modes.put_varint(metadata.mode.into());
        let (owner, next) = (&*metadata.owner, known.len() as u64);
        owners.put_varint(*known.entry(owner).or_insert_with(|| {
            write_owner(owner, owner_table);
            next
        }));
        let (second, nano) = to_unix(metadata.mtime);
        seconds.put_varint(zigzag(second.wrapping_sub(last_second)));
        nanos.put_varint(nano.into());
        last_second = second;
        if kind.has_content() {
            sizes.put_varint(content.size);
            starts.put_varint(zigzag(content.start.wrapping_sub(expected) as i64));
            hole_counts.put_varint(content.holes.len() as u64);
            let mut position = 0;
            for edge in content.holes.iter().flat_map(|hole| [hole.start, hole.end]) {
                holes.put_varint(edge - position);
                position = edge;
            }
            expected = content.start + content.stored_len();
        }
    }
    let mut out = Vec::new();
    out.put_varint(known.len() as u64);
    out.extend(columns.concat());
    out
}

/// Reads the numbers of one entry after another, with a cursor in each column.
pub struct Numbers<'a> {
    owner_table: Vec<Arc<Owner>>,
    pub kinds: &'a [u8],
    /// Modes, owners, seconds and nanoseconds.
    described: [Cursor<'a>; 4],
    /// Sizes, starts and hole counts.
    located: [Cursor<'a>; 3],
    holes: Cursor<'a>,
    last_second: i64,
    /// Where the content of the last entry ends.
    expected: u64,
}

impl<'a> Numbers<'a> {
    pub fn parse(bytes: &'a [u8], count: usize, base: u64) -> Parsed<Self> {
        let mut cursor = Cursor::new(bytes);
        let owner_table = parse_owners(&mut cursor, count)?;
        let kinds = cursor.take(count)?;
        let files = kinds
            .iter()
            .filter(|&&kind| EntryKind::parse(kind).is_ok_and(EntryKind::has_content))
            .count();
        let mut column = |len: usize| {
            let start = cursor.clone();
            (0..len).try_for_each(|_| cursor.varint().map(drop)).map(|()| start)
        };
        let described = [column(count)?, column(count)?, column(count)?, column(count)?];
        let located = [column(files)?, column(files)?, column(files)?];
        Ok(Self {
            owner_table,
            kinds,
            described,
            located,
            holes: cursor,
            last_second: 0,
            expected: base,
        })
    }

    pub fn describe(&mut self) -> Parsed<Metadata> {
        let [modes, owners, seconds, nanos] = &mut self.described;
        let mode = modes.length(Metadata::MODE_BITS as usize)? as u16;
        let owner = owners.length(limits::ENTRIES)?;
        let owner = self.owner_table.get(owner).ok_or(Malformed("an owner is not listed"))?;
        self.last_second = self.last_second.wrapping_add(unzigzag(seconds.varint()?));
        let mtime = from_unix(self.last_second, nanos.length(999_999_999)? as u32)
            .ok_or(Malformed("a time is out of range"))?;
        Ok(Metadata { mode, mtime, owner: Arc::clone(owner), xattrs: Xattrs::default() })
    }

    pub fn locate(&mut self) -> Parsed<Content> {
        let [sizes, starts, hole_counts] = &mut self.located;
        let size = sizes.varint()?;
        let start = self.expected.wrapping_add_signed(unzigzag(starts.varint()?));
        ensure(
            size <= limits::POSITION && start <= limits::POSITION,
            "a size or position is over the limit",
        )?;
        let (mut holes, mut position) = (Vec::new(), 0_u64);
        for _ in 0..hole_counts.length(limits::HOLES)? {
            let from = position.saturating_add(self.holes.varint()?);
            position = from.saturating_add(self.holes.varint()?);
            ensure(from < position && position <= size, "a hole is empty or outside its file")?;
            holes.push(from..position);
        }
        let content = Content { start, size, holes: holes.into(), ..Content::default() };
        self.expected = start + content.stored_len();
        Ok(content)
    }

    /// Checks that the last column is used up.
    pub fn finish(&self) -> Parsed<()> {
        self.holes.finish()
    }
}

/// The type column of `count` entries, which is all of the numbers that reading the names needs.
pub fn kinds(pack: &[u8], count: usize) -> Parsed<&[u8]> {
    let mut cursor = Cursor::new(pack);
    parse_owners(&mut cursor, count)?;
    cursor.take(count)
}

fn write_owner(owner: &Owner, out: &mut Vec<u8>) {
    out.put_varint(owner.uid.into());
    out.put_varint(owner.gid.into());
    out.put_string(&owner.user);
    out.put_string(&owner.group);
}

fn parse_owners(cursor: &mut Cursor, entries: usize) -> Parsed<Vec<Arc<Owner>>> {
    (0..cursor.length(entries)?).map(|_| parse_owner(cursor)).collect()
}

fn parse_owner(cursor: &mut Cursor) -> Parsed<Arc<Owner>> {
    let uid = cursor.length(u32::MAX as usize)? as u32;
    let gid = cursor.length(u32::MAX as usize)? as u32;
    let user = cursor.string(limits::NAME)?.into();
    let group = cursor.string(limits::NAME)?.into();
    Ok(Arc::new(Owner { uid, gid, user, group }))
}
