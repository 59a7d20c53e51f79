//! The payload of a block section.

use std::ops::Range;

use super::limits;
use super::wire::{Cursor, Parsed, Put, ensure};

/// How to decode a block, and where its bytes belong. The directory holds a copy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlockHead {
    /// The position of its first byte in the content stream.
    pub start: u64,
    /// Codec IDs, in the order in which they were applied.
    pub codecs: Vec<u8>,
    /// The length that went into each codec.
    pub lengths: Vec<usize>,
    /// The number of the table that it needs, or 0.
    pub table: usize,
    /// How much of its data is code tables of its own.
    pub table_bytes: usize,
}

impl BlockHead {
    /// No head is longer than this.
    pub const MAX_LEN: usize = 10 * (4 + limits::CHAIN) + limits::CHAIN;

    pub fn decoded_len(&self) -> usize {
        self.lengths[0]
    }

    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.decoded_len() as u64
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_varint(self.start);
        out.put_string(&self.codecs);
        self.lengths.iter().for_each(|&len| out.put_varint(len as u64));
        out.put_varint(self.table as u64);
        out.put_varint(self.table_bytes as u64);
    }

    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let start = cursor.varint()?;
        let codecs = cursor.string(limits::CHAIN)?.to_vec();
        let lengths =
            codecs.iter().map(|_| cursor.length(limits::STAGE)).collect::<Parsed<Vec<_>>>()?;
        let len = lengths.first().copied().unwrap_or(0);
        ensure((1..=limits::BLOCK).contains(&len), "the block is empty or over the size limit")?;
        ensure(start <= limits::POSITION - len as u64, "the block's position is over the limit")?;
        let (table, table_bytes) = (cursor.length(limits::TABLES)?, cursor.length(limits::STAGE)?);
        Ok(Self { start, codecs, lengths, table, table_bytes })
    }
}

/// A run of the content stream.
pub struct Block<'a> {
    pub head: BlockHead,
    /// Of the decoded bytes.
    pub crc: u32,
    pub data: &'a [u8],
}

impl<'a> Block<'a> {
    /// The part of the payload that comes before `data`.
    pub fn prefix(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.head.write(&mut bytes);
        bytes.put_u32(self.crc);
        bytes
    }

    /// Parses a payload that the directory lists with this head.
    pub fn parse_listed(payload: &'a [u8], listed: &BlockHead) -> Parsed<Self> {
        let mut cursor = Cursor::new(payload);
        let head = BlockHead::parse(&mut cursor)?;
        ensure(head == *listed, "it is not what the directory says")?;
        Ok(Self { head, crc: cursor.u32()?, data: cursor.rest() })
    }
}
