//! The layout of a dictionary file, as in `spec/dictionary.md`.

use std::fmt;

use super::frame;
use super::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// Bytes in a dictionary file.
pub const MAX_FILE: usize = 64 << 20;
/// Bytes in a primer, once decoded.
pub const MAX_PRIMER: usize = 16 << 20;

pub const MAGIC: [u8; 5] = *b"\xC3STZD";
const VERSION: u8 = 1;

const WORDS: u8 = 1;
const GAPS: u8 = 2;
const BYTE_CODE: u8 = 3;
const PRIMER: u8 = 4;
/// A reader may pass over kinds from this one up.
const FIRST_SKIPPABLE: u8 = 128;

/// The BLAKE3 hash of a dictionary file. Displays as 64 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DictionaryId(pub(crate) [u8; 32]);

impl DictionaryId {
    pub(crate) fn of(file: &[u8]) -> Self {
        Self(blake3::hash(file).into())
    }
}

impl fmt::Display for DictionaryId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(f)
    }
}

/// The parts of a dictionary, each still encoded. An absent part is empty.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Parts {
    pub words: Vec<u8>,
    pub gaps: Vec<u8>,
    pub byte_code: Vec<u8>,
    pub primer: Vec<u8>,
}

/// Why a file cannot be used as a dictionary.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    Archive,
    Foreign,
    Damaged(Malformed),
    NewVersion(u8),
    NewPart(u8),
}

impl From<Malformed> for Refusal {
    fn from(problem: Malformed) -> Self {
        Self::Damaged(problem)
    }
}

impl Parts {
    pub fn to_file(&self) -> Vec<u8> {
        let mut file = MAGIC.to_vec();
        file.push(VERSION);
        let Self { words, gaps, byte_code, primer } = self;
        for (kind, part) in [(WORDS, words), (GAPS, gaps), (BYTE_CODE, byte_code), (PRIMER, primer)]
        {
            if !part.is_empty() {
                file.push(kind);
                file.put_string(part);
            }
        }
        file.put_u32(crc32fast::hash(&file));
        file
    }

    pub fn from_file(file: &[u8]) -> Result<Self, Refusal> {
        if !file.starts_with(&MAGIC) {
            let is_archive = file.starts_with(&frame::MAGIC);
            return Err(if is_archive { Refusal::Archive } else { Refusal::Foreign });
        }
        // The checksum comes first, so that damage is never taken for a newer version.
        let mut body = checked_body(file)?;
        match body.u8()? {
            0 => return Err(Malformed("its version is 0").into()),
            VERSION => {}
            version => return Err(Refusal::NewVersion(version)),
        }
        let (mut parts, mut previous) = (Self::default(), 0);
        while let Ok(kind) = body.u8() {
            let bytes = body.string(MAX_FILE)?;
            ensure(kind > previous, "its parts are out of order")?;
            previous = kind;
            let part = match kind {
                WORDS => &mut parts.words,
                GAPS => &mut parts.gaps,
                BYTE_CODE => &mut parts.byte_code,
                PRIMER => &mut parts.primer,
                FIRST_SKIPPABLE.. => continue,
                _ => return Err(Refusal::NewPart(kind)),
            };
            *part = bytes.to_vec();
        }
        Ok(parts)
    }
}

/// What lies between the magic and a correct checksum.
fn checked_body(file: &[u8]) -> Parsed<Cursor<'_>> {
    ensure(file.len() <= MAX_FILE, "it is larger than 64 MiB")?;
    let (covered, crc) = file.split_last_chunk().ok_or(Malformed::CUT_SHORT)?;
    ensure(crc32fast::hash(covered) == u32::from_le_bytes(*crc), "its checksum does not match")?;
    let mut body = Cursor::new(covered);
    body.take(MAGIC.len())?;
    Ok(body)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sealed(body: &[u8]) -> Result<Parts, Refusal> {
        let mut file = [&MAGIC, body].concat();
        file.put_u32(crc32fast::hash(&file));
        Parts::from_file(&file)
    }

    #[test]
    fn later_versions_and_required_parts_are_too_new() {
        assert_eq!(sealed(&[2]), Err(Refusal::NewVersion(2)));
        assert_eq!(sealed(&[1, 5, 1, 0]), Err(Refusal::NewPart(5)));
    }

    #[test]
    fn skippable_parts_are_passed_over() {
        let parts = sealed(&[1, GAPS, 1, 7, 200, 2, 8, 9]).unwrap();
        assert_eq!(parts, Parts { gaps: vec![7], ..Parts::default() });
    }

    #[test]
    fn repeated_and_overlong_parts_are_damage() {
        assert!(matches!(sealed(&[1, GAPS, 1, 7, GAPS, 1, 7]), Err(Refusal::Damaged(_))));
        assert!(matches!(sealed(&[1, GAPS, 2, 7]), Err(Refusal::Damaged(_))));
    }

    #[test]
    fn every_changed_byte_and_every_cut_is_refused_and_never_too_new() {
        let file = Parts { words: vec![1, 2], primer: vec![3], ..Parts::default() }.to_file();
        for at in 0..file.len() {
            let mut changed = file.clone();
            changed[at] ^= 2;
            assert!(matches!(
                Parts::from_file(&changed),
                Err(Refusal::Foreign | Refusal::Damaged(_))
            ));
            assert!(matches!(
                Parts::from_file(&file[..at]),
                Err(Refusal::Foreign | Refusal::Damaged(_))
            ));
        }
    }
}
