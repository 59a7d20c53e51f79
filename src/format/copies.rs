//! The payload of a section of copies, which spares a remote reader a request for each entries section.

use super::frame::Kind;
use super::wire::{Cursor, Parsed, Put};

/// Fewer sections than this are fetched quickly enough where they are, and so is a smaller segment.
const LEAST_SECTIONS: usize = 6;
const LEAST_SEGMENT: u64 = 1 << 20;
/// The copies may take one part in this many of their segment, and no more than so many bytes.
const SHARE: u64 = 50;
const MOST_BYTES: usize = 16 << 20;

/// The offset of each original, and its payload.
pub fn parse(payload: &[u8]) -> Parsed<Vec<(u64, &[u8])>> {
    let (mut cursor, mut copies) = (Cursor::new(payload), Vec::new());
    while !cursor.is_empty() {
        copies.push((cursor.varint()?, cursor.string(payload.len())?));
    }
    Ok(copies)
}

/// What a writer has gathered in one segment.
#[derive(Default)]
pub struct Gathered {
    payload: Vec<u8>,
    sections: usize,
    has_index: bool,
}

impl Gathered {
    /// To be told of every section that is no block.
    pub fn note(&mut self, offset: u64, kind: Kind, payload: &[u8]) {
        self.has_index |= kind == Kind::INDEX;
        if kind.describes_members() && self.payload.len() + payload.len() <= MOST_BYTES {
            self.payload.put_varint(offset);
            self.payload.put_string(payload);
            self.sections += 1;
        }
    }

    /// The payload, if it is worth its place in a segment of this length. One that has no search
    /// index is read whole anyway.
    pub fn finish(self, segment: u64) -> Option<Vec<u8>> {
        let is_needed =
            self.has_index && self.sections >= LEAST_SECTIONS && segment >= LEAST_SEGMENT;
        (is_needed && self.payload.len() as u64 <= segment / SHARE).then_some(self.payload)
    }
}
