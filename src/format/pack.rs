//! A pack: part of a section's payload, encoded with one codec and no table.

use super::limits;
use super::wire::{Cursor, Parsed, Put};

#[derive(Clone, Copy)]
pub struct Pack<'a> {
    pub codec: u8,
    /// Decoded.
    pub len: usize,
    pub data: &'a [u8],
}

impl<'a> Pack<'a> {
    pub fn write(self, out: &mut Vec<u8>) {
        out.push(self.codec);
        out.put_varint(self.len as u64);
        out.put_string(self.data);
    }

    /// `payload_len` is that of the whole section, which bounds how far the pack may expand.
    pub fn parse(cursor: &mut Cursor<'a>, payload_len: usize) -> Parsed<Self> {
        let room = payload_len.saturating_mul(limits::EXPANSION).min(limits::BLOCK);
        Ok(Self {
            codec: cursor.u8()?,
            len: cursor.length(room)?,
            data: cursor.string(limits::STAGE)?,
        })
    }
}
