//! The payload of an entries section: members described column by column.

use std::collections::HashMap;
use std::sync::Arc;

use super::entry::{Content, Entry, EntryKind, Metadata, Owner, from_unix, to_unix};
use super::limits;
use super::names::{self, Name, Names};
use super::path::MemberPath;
use super::wire::{Cursor, Malformed, Parsed, Put, ensure, unzigzag, zigzag};

/// The least that an entry weighs.
pub const ENTRY_WEIGHT: usize = 128;
pub const EXPANDS_TOO_FAR: Malformed = Malformed("it expands past the limit");

/// Roughly what an entry takes in memory, as the spec counts it against [`limits::EXPANSION`].
pub fn weight(entry: &Entry) -> usize {
    ENTRY_WEIGHT + entry.path.len() + entry.target.len() + 16 * entry.content.holes.len()
}

/// Some columns, after one codec.
#[derive(Clone, Copy)]
pub struct Pack<'a> {
    pub codec: u8,
    /// Decoded.
    pub len: usize,
    pub data: &'a [u8],
}

/// An entries section whose packs are still encoded.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    /// The position in the content stream that the first entry's start is counted from.
    pub base: u64,
    pub count: usize,
    /// The names, then the numbers.
    pub packs: [Pack<'a>; 2],
    pub crcs: &'a [u8],
}

impl<'a> Packed<'a> {
    pub fn to_bytes(self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.base);
        out.put_varint(self.count as u64);
        for pack in self.packs {
            out.push(pack.codec);
            out.put_varint(pack.len as u64);
            out.put_string(pack.data);
        }
        out.extend(self.crcs);
        out
    }

    pub fn parse(payload: &'a [u8]) -> Parsed<Self> {
        let mut cursor = Cursor::new(payload);
        let (base, count) = (cursor.varint()?, cursor.length(limits::ENTRIES)?);
        ensure(base <= limits::POSITION, "its position is over the limit")?;
        let room = payload.len().saturating_mul(limits::EXPANSION).min(limits::BLOCK);
        let mut pack = || {
            Ok(Pack {
                codec: cursor.u8()?,
                len: cursor.length(room)?,
                data: cursor.string(limits::STAGE)?,
            })
        };
        Ok(Self { base, count, packs: [pack()?, pack()?], crcs: cursor.rest() })
    }

    /// The most that the entries may weigh.
    pub fn allowance(&self) -> usize {
        (self.packs[0].data.len() + self.packs[1].data.len() + self.crcs.len())
            .saturating_mul(limits::EXPANSION)
    }

    /// Appends the entries to `out`, given the decoded packs.
    pub fn unpack(&self, [names, numbers]: [&[u8]; 2], out: &mut Vec<Entry>) -> Parsed<()> {
        let mut numbers = Numbers::parse(numbers, self.count, self.base)?;
        let (mut names, mut crcs) = (Names::new(names, numbers.kinds), Cursor::new(self.crcs));
        let mut allowance = self.allowance();
        while let Some(Name { kind, target, .. }) = names.advance()? {
            let metadata = numbers.describe()?;
            let mut content =
                if kind.has_content() { numbers.locate()? } else { Content::default() };
            if content.size > 0 {
                content.crc = crcs.u32()?;
            }
            let entry = Entry {
                path: MemberPath::checked(names.path()),
                kind,
                metadata,
                target: target.into(),
                content,
            };
            allowance = allowance.checked_sub(weight(&entry)).ok_or(EXPANDS_TOO_FAR)?;
            out.push(entry);
        }
        [crcs, numbers.holes].iter().try_for_each(Cursor::finish)
    }

    /// The type column, which is all of the numbers that reading the names needs.
    pub fn kinds<'n>(&self, numbers: &'n [u8]) -> Parsed<&'n [u8]> {
        let mut numbers = Cursor::new(numbers);
        parse_owners(&mut numbers, self.count)?;
        numbers.take(self.count)
    }
}

/// The columns of some entries, before any codec.
pub struct Columns {
    pub base: u64,
    /// The names, then the numbers.
    pub packs: [Vec<u8>; 2],
    pub crcs: Vec<u8>,
}

impl Columns {
    pub fn of(entries: &[Entry]) -> Self {
        let files =
            || entries.iter().filter(|entry| entry.kind.has_content()).map(|entry| &entry.content);
        let base = files().next().map_or(0, |content| content.start);
        let crcs = files()
            .filter(|content| content.size > 0)
            .flat_map(|content| content.crc.to_le_bytes())
            .collect();
        Self { base, packs: [names::to_bytes(entries), write_numbers(entries, base)], crcs }
    }
}

fn write_numbers(entries: &[Entry], base: u64) -> Vec<u8> {
    let mut columns: [Vec<u8>; 10] = Default::default();
    let [owner_table, kinds, modes, owners, seconds, nanos, sizes, starts, hole_counts, holes] =
        &mut columns;
    let (mut known, mut last_second, mut expected) = (HashMap::new(), 0, base);
    for Entry { kind, metadata, content, .. } in entries {
        kinds.push(*kind as u8);
        modes.put_varint(metadata.mode.into());
        let (owner, next) = (&*metadata.owner, known.len() as u64);
        owners.put_varint(*known.entry(owner).or_insert_with(|| {
            [owner.uid, owner.gid].into_iter().for_each(|id| owner_table.put_varint(id.into()));
            [&owner.user, &owner.group].into_iter().for_each(|name| owner_table.put_string(name));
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
            expected = content.stored().end;
        }
    }
    let mut out = Vec::new();
    out.put_varint(known.len() as u64);
    out.extend(columns.concat());
    out
}

/// Reads the numbers of one entry after another, with a cursor in each column.
struct Numbers<'a> {
    owner_table: Vec<Arc<Owner>>,
    kinds: &'a [u8],
    described: [Cursor<'a>; 4],
    located: [Cursor<'a>; 3],
    holes: Cursor<'a>,
    last_second: i64,
    expected: u64,
}

impl<'a> Numbers<'a> {
    fn parse(bytes: &'a [u8], count: usize, base: u64) -> Parsed<Self> {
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

    fn describe(&mut self) -> Parsed<Metadata> {
        let [modes, owners, seconds, nanos] = &mut self.described;
        let mode = modes.length(Metadata::MODE_BITS as usize)? as u16;
        let owner = self
            .owner_table
            .get(owners.length(limits::ENTRIES)?)
            .ok_or(Malformed("an owner is not listed"))?;
        self.last_second = self.last_second.wrapping_add(unzigzag(seconds.varint()?));
        let mtime = from_unix(self.last_second, nanos.length(999_999_999)? as u32)
            .ok_or(Malformed("a time is out of range"))?;
        Ok(Metadata { mode, mtime, owner: Arc::clone(owner) })
    }

    fn locate(&mut self) -> Parsed<Content> {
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
        let content = Content { start, size, crc: 0, holes: holes.into() };
        self.expected = content.stored().end;
        Ok(content)
    }
}

fn parse_owners(cursor: &mut Cursor, entries: usize) -> Parsed<Vec<Arc<Owner>>> {
    (0..cursor.length(entries)?).map(|_| parse_owner(cursor)).collect()
}

fn parse_owner(cursor: &mut Cursor) -> Parsed<Arc<Owner>> {
    let (uid, gid) =
        (cursor.length(u32::MAX as usize)? as u32, cursor.length(u32::MAX as usize)? as u32);
    let (user, group) = (cursor.string(limits::NAME)?.into(), cursor.string(limits::NAME)?.into());
    Ok(Arc::new(Owner { uid, gid, user, group }))
}
