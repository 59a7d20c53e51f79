//! The payload of a signature section, and the seal that follows from it.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};

use super::parity::Plan;
use super::wire::{Cursor, Parsed, ensure};
use crate::error::Error;

const VERSION: u8 = 1;
/// Far more than any SSH signature takes.
pub const MAX_LEN: u32 = 16 << 10;

/// A SHA-256 that stands for all of a signed archive, as it was after one write.
///
/// Kept somewhere else, it shows later whether the archive was cut back or swapped. It displays as 64
/// hexadecimal digits, and parses from them.
///
/// ```
/// # let archive = stz::Archive::open("fixtures/v2/good/signed.stz")?;
/// let seal = archive.info()?.seal.expect("it is signed");
/// assert_eq!(seal.to_string().parse::<stz::Seal>()?, seal);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Seal([u8; 32]);

impl fmt::Display for Seal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl FromStr for Seal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits: Option<Vec<u32>> =
            text.trim().chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64).ok_or_else(|| {
            Error::Invalid("a seal is 64 hexadecimal digits, as `stz info` shows it".into())
        })?;
        Ok(Self(std::array::from_fn(|at| (16 * digits[2 * at] + digits[2 * at + 1]) as u8)))
    }
}

/// What a signature says of its segment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statement {
    /// The percentage and the shard log of the segment's parity, or zeros.
    pub parity: [u8; 2],
    /// The seal of the segment before. With none, `bytes` is of the file from its start.
    pub previous: Option<Seal>,
    /// The SHA-256 of the segment up to the signature section.
    pub bytes: [u8; 32],
    /// That of its directory's payload.
    pub directory: [u8; 32],
}

impl Statement {
    /// The message that is signed.
    pub fn to_bytes(self) -> Vec<u8> {
        let previous = self.previous.map_or([0; 32], |seal| seal.0);
        [&[VERSION][..], &self.parity, &previous, &self.bytes, &self.directory].concat()
    }

    pub fn seal(self) -> Seal {
        Seal(Sha256::digest(self.to_bytes()).into())
    }

    /// The statement and the signature in a payload. `None` for a later version.
    pub fn parse(payload: &[u8]) -> Parsed<Option<(Self, &[u8])>> {
        let mut cursor = Cursor::new(payload);
        if cursor.u8()? != VERSION {
            return Ok(None);
        }
        let parity = cursor.array()?;
        ensure(parity == [0; 2] || Plan::allows(parity[0], parity[1]), "its parity is impossible")?;
        let previous = Some(cursor.array()?).filter(|seal| *seal != [0; 32]).map(Seal);
        let statement =
            Self { parity, previous, bytes: cursor.array()?, directory: cursor.array()? };
        Ok(Some((statement, cursor.rest())))
    }
}
