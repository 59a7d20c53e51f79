//! The fixed-size structures: header, section header and trailer.

use super::wire::{Cursor, Put};
use super::{checksum, limits};

/// Opens the header and closes the trailer.
pub const MAGIC: [u8; 7] = [0xC3, 0xBD, 0xBB, 0xC4, 0xBB, 0xBD, 0xC3];

/// The start of an archive. Its layout is the same in every version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub version: u8,
    /// A bit for each feature that a reader must know.
    pub features: u16,
}

impl Header {
    pub const LEN: usize = 14;
    pub const CURRENT: Self = Self { version: 1, features: 0 };

    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &[self.version]].concat();
        bytes.put_u16(self.features);
        bytes.put_u32(crc32fast::hash(&bytes));
        bytes
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut cursor = Cursor::new(bytes.strip_prefix(&MAGIC)?);
        let header = Self { version: cursor.u8().ok()?, features: cursor.u16().ok()? };
        bytes.starts_with(&header.to_bytes()).then_some(header)
    }
}

/// What a section holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind(pub u8);

impl Kind {
    pub const BLOCK: Self = Self(1);
    pub const ENTRIES: Self = Self(2);
    pub const TABLE: Self = Self(3);
    pub const TABLE_REFERENCE: Self = Self(4);
    pub const DIRECTORY: Self = Self(5);
    pub const COMPOSITE_ENTRIES: Self = Self(6);
    pub const PARITY: Self = Self(0x80);
    pub const XATTRS: Self = Self(0x81);
    pub const INDEX: Self = Self(0x82);
    pub const COPIES: Self = Self(0x83);
    pub const SIGNATURE: Self = Self(0x84);
    const FIRST_SKIPPABLE: u8 = 0x80;

    pub fn is_entries(self) -> bool {
        self == Self::ENTRIES || self == Self::COMPOSITE_ENTRIES
    }

    pub fn describes_members(self) -> bool {
        self.is_entries() || self == Self::XATTRS
    }

    pub fn is_table(self) -> bool {
        self == Self::TABLE || self == Self::TABLE_REFERENCE
    }

    /// Whether a reader must refuse the archive: the kind is unknown, and not marked skippable.
    pub fn is_too_new(self) -> bool {
        self.0 < Self::FIRST_SKIPPABLE
            && !(Self::BLOCK.0..=Self::COMPOSITE_ENTRIES.0).contains(&self.0)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::BLOCK => "block",
            Self::ENTRIES | Self::COMPOSITE_ENTRIES => "entries section",
            Self::TABLE => "table",
            Self::TABLE_REFERENCE => "table reference",
            Self::DIRECTORY => "directory",
            Self::PARITY => "parity section",
            Self::XATTRS => "extended attributes",
            Self::INDEX => "search index",
            Self::COPIES => "section of copies",
            Self::SIGNATURE => "signature",
            _ => "section",
        }
    }
}

/// What stands before each payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SectionHeader {
    pub kind: Kind,
    pub len: u32,
    pub crc: u32,
}

impl SectionHeader {
    pub const LEN: usize = 15;
    pub const MARKER: [u8; 2] = *b"*Z";

    /// The header of a payload that is given in parts. It must be within the limit.
    pub fn of(kind: Kind, payload: &[&[u8]]) -> Self {
        let mut crc = crc32fast::Hasher::new();
        payload.iter().for_each(|part| crc.update(part));
        Self { kind, len: payload.iter().map(|part| part.len() as u32).sum(), crc: crc.finalize() }
    }

    pub fn to_bytes(self, offset: u64) -> Vec<u8> {
        let mut bytes = [&Self::MARKER[..], &[self.kind.0]].concat();
        bytes.put_u32(self.len);
        bytes.put_u32(self.crc);
        bytes.put_u32(checksum::at_offset(offset, &bytes));
        bytes
    }

    /// The header at the start of `bytes`, if there is one that belongs at `offset`.
    pub fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let mut cursor = Cursor::new(bytes.strip_prefix(&Self::MARKER)?);
        let header = Self {
            kind: Kind(cursor.u8().ok()?),
            len: cursor.u32().ok()?,
            crc: cursor.u32().ok()?,
        };
        let valid =
            header.len as usize <= limits::STAGE && bytes.starts_with(&header.to_bytes(offset));
        valid.then_some(header)
    }
}

/// The end of a segment: where its directory is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trailer {
    pub directory: u64,
}

impl Trailer {
    pub const LEN: usize = 19;

    pub fn to_bytes(self, offset: u64) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::LEN);
        bytes.put_u64(self.directory);
        bytes.put_u32(checksum::at_offset(offset, &bytes));
        bytes.extend(MAGIC);
        bytes
    }

    /// The trailer at the start of `bytes`, if there is one that belongs at `offset`.
    pub fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let bytes = bytes.get(..Self::LEN).filter(|bytes| bytes.ends_with(&MAGIC))?;
        let trailer = Self { directory: Cursor::new(bytes).u64().ok()? };
        (trailer.directory < offset && bytes == trailer.to_bytes(offset)).then_some(trailer)
    }
}
