//! Where a stream's table is: in the stream, or in a dictionary.

use crate::format::limits;
use crate::format::wire::{Cursor, Parsed, Put};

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
