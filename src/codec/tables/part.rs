//! A table of a dictionary, and how a stream says whether it relies on one.

use crate::format::limits;
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// A table, and the fingerprint that streams which rely on it know it by.
#[derive(Debug)]
pub struct Part<T> {
    pub table: T,
    pub fingerprint: u32,
}

impl<T> Part<T> {
    /// An empty part is the same as an absent one.
    pub fn parse(bytes: &[u8], read: impl Fn(&[u8]) -> Parsed<T>) -> Parsed<Option<Self>> {
        if bytes.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { table: read(bytes)?, fingerprint: crc32fast::hash(bytes) }))
    }

    /// The table that a stream was encoded with, if `part` is that one.
    pub fn matching(part: Option<&Self>, fingerprint: u32) -> Parsed<&T> {
        let part = part.ok_or(Malformed("the dictionary that encoded the data is needed"))?;
        ensure(part.fingerprint == fingerprint, "a different dictionary is needed")?;
        Ok(&part.table)
    }
}

/// The field that the Huffman codecs put ahead of their codes.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// The table itself, which is never empty.
    Stream(&'a [u8]),
    /// The fingerprint of a dictionary's part.
    Dictionary(u32),
}

impl<'a> Source<'a> {
    /// The size of [`Source::Dictionary`], as written.
    pub const REFERENCE_LEN: usize = 5;

    /// Returns how many of the bytes written are a table.
    pub fn write(self, out: &mut Vec<u8>) -> usize {
        match self {
            Self::Stream(table) => {
                out.put_string(table);
                table.len()
            }
            Self::Dictionary(fingerprint) => {
                out.put_string(&[]);
                out.put_u32(fingerprint);
                0
            }
        }
    }

    pub fn read(input: &mut Cursor<'a>) -> Parsed<Self> {
        match input.string(limits::STAGE)? {
            [] => input.u32().map(Self::Dictionary),
            table => Ok(Self::Stream(table)),
        }
    }
}
