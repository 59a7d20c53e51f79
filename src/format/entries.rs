//! The payload of an entries section: members described column by column.

use super::content::Content;
use super::entry::Entry;
use super::frame::Kind;
use super::limits;
use super::names::{self, Name, Names};
use super::numbers::{self, Numbers};
use super::pack::Pack;
use super::parts;
use super::path::MemberPath;
use super::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// The least that an entry weighs.
pub const ENTRY_WEIGHT: usize = 128;
pub const EXPANDS_TOO_FAR: Malformed = Malformed("it expands past the limit");

/// Roughly what an entry takes in memory, as the spec counts it against [`limits::EXPANSION`].
pub fn weight(entry: &Entry) -> usize {
    ENTRY_WEIGHT + entry.path.len() + entry.target.len() + 16 * entry.content.holes.len()
}

/// An entries section whose packs are still encoded.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    /// The position in the content stream that the first entry's start is counted from.
    pub base: u64,
    pub count: usize,
    /// The names, then the numbers.
    pub packs: [Pack<'a>; 2],
    /// Only in a composite section.
    pub parts: Option<Pack<'a>>,
    pub crcs: &'a [u8],
}

impl<'a> Packed<'a> {
    pub fn kind(&self) -> Kind {
        if self.parts.is_some() { Kind::COMPOSITE_ENTRIES } else { Kind::ENTRIES }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.base);
        out.put_varint(self.count as u64);
        self.packs.iter().chain(&self.parts).for_each(|pack| pack.write(&mut out));
        out.extend(self.crcs);
        out
    }

    pub fn parse(kind: Kind, payload: &'a [u8]) -> Parsed<Self> {
        let mut cursor = Cursor::new(payload);
        let (base, count) = (cursor.varint()?, cursor.length(limits::ENTRIES)?);
        ensure(base <= limits::POSITION, "its position is over the limit")?;
        let mut pack = || Pack::parse(&mut cursor, payload.len());
        let packs = [pack()?, pack()?];
        let parts = (kind == Kind::COMPOSITE_ENTRIES).then(pack).transpose()?;
        Ok(Self { base, count, packs, parts, crcs: cursor.rest() })
    }

    /// The most that the entries may weigh.
    pub fn allowance(&self) -> usize {
        (self.packs[0].data.len() + self.packs[1].data.len() + self.crcs.len())
            .saturating_mul(limits::EXPANSION)
    }

    /// Appends the entries to `out`, given the decoded packs.
    pub fn unpack(&self, [names, numbers, parts]: [&[u8]; 3], out: &mut Vec<Entry>) -> Parsed<()> {
        let mut numbers = Numbers::parse(numbers, self.count, self.base)?;
        let (mut names, mut crcs) = (Names::new(names, numbers.kinds), Cursor::new(self.crcs));
        let (mut allowance, first) = (self.allowance(), out.len());
        while let Some(Name { kind, target, .. }) = names.advance()? {
            let metadata = numbers.describe()?;
            let mut content =
                if kind.has_content() { numbers.locate()? } else { Content::default() };
            if content.size > 0 {
                content.crc = crcs.u32()?;
            }
            let entry =
                Entry::new(MemberPath::checked(names.path()), kind, metadata, target, content);
            allowance = allowance.checked_sub(weight(&entry)).ok_or(EXPANDS_TOO_FAR)?;
            out.push(entry);
        }
        if self.parts.is_some() {
            parts::apply(parts, self.base, &mut out[first..])?;
        }
        crcs.finish()?;
        numbers.finish()
    }
}

/// The columns of some entries, before any codec.
pub struct Columns {
    pub base: u64,
    /// The names, then the numbers.
    pub packs: [Vec<u8>; 2],
    pub parts: Option<Vec<u8>>,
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
        let packs = [names::to_bytes(entries), numbers::to_bytes(entries, base)];
        Self { base, packs, parts: parts::to_bytes(entries, base), crcs }
    }
}
