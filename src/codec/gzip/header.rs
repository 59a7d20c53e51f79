//! The header of a gzip member (RFC 1952, 2.3), which a recipe keeps as plain bytes.

use super::Refusal;
use super::input::Input;
use crate::format::wire::ensure;
use std::io::Read;

/// How every member starts. A recipe leaves it out.
pub const MAGIC: [u8; 3] = [0x1F, 0x8B, 8];

/// Bounds the name and the comment, which have no limit of their own.
const LONGEST_STRING: usize = 65_536;

const HAS_CRC: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;
const RESERVED: u8 = 0xE0;

/// The bytes of a header that follow [`MAGIC`].
pub struct Header(pub Vec<u8>);

impl Header {
    pub fn read(input: &mut Input<impl Read>) -> Result<Self, Refusal> {
        let mut bytes = Vec::new();
        input.bytes(7, &mut bytes)?;
        let flags = bytes[0];
        ensure(flags & RESERVED == 0, "a gzip header has a reserved flag")?;
        if flags & HAS_EXTRA != 0 {
            input.bytes(2, &mut bytes)?;
            input.bytes(u16::from_le_bytes([bytes[7], bytes[8]]).into(), &mut bytes)?;
        }
        for _ in 0..(flags & (HAS_NAME | HAS_COMMENT)).count_ones() {
            let limit = bytes.len() + LONGEST_STRING;
            input.bytes(1, &mut bytes)?;
            while bytes.last() != Some(&0) {
                ensure(bytes.len() < limit, "a gzip header has too long a name or comment")?;
                input.bytes(1, &mut bytes)?;
            }
        }
        if flags & HAS_CRC != 0 {
            let crc = crc32fast::hash(&[&MAGIC[..], &bytes].concat());
            ensure(input.take(16)? == crc & 0xFFFF, "a gzip header has the wrong checksum")?;
            bytes.extend_from_slice(&crc.to_le_bytes()[..2]);
        }
        Ok(Self(bytes))
    }

    /// The level that the compressor says it used, if it says.
    pub fn level(&self) -> Option<usize> {
        match self.0[5] {
            2 => Some(9),
            4 => Some(1),
            _ => None,
        }
    }
}
