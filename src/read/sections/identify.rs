//! Checks the header, and tells what a file is when it is not an archive.

use crate::damage::{Damage, Part};
use crate::error::{Error, Result};
use crate::format::dictionary;
use crate::format::frame::{Header, MAGIC, Trailer};
use crate::source::{Source, read_past_errors};

/// Enough for the magic of a tar file.
const SNIFF_LEN: u64 = 512;

/// What a file's first bytes say.
pub enum Start {
    Archive,
    Damaged(Damage),
    /// Nothing of an archive at either end. The text says what it looks like.
    Foreign(&'static str),
}

impl Start {
    pub fn of(source: &dyn Source, size: u64) -> Result<Self> {
        let mut start = vec![0; size.min(SNIFF_LEN) as usize];
        read_past_errors(source, 0, &mut start)?;
        let problem = match Header::parse(&start) {
            Some(Header::CURRENT) => return Ok(Self::Archive),
            Some(Header { version, features }) => {
                let mut text = format!("the archive has format version {version}");
                if features != 0 {
                    text += &format!(" with features {features:#06x}");
                }
                return Err(Error::TooNew(text));
            }
            None if size == 0 => return Ok(Self::Foreign("the file is empty")),
            None if start.len() < Header::LEN && start.iter().zip(MAGIC).all(|(&a, b)| a == b) => {
                CUT_SHORT
            }
            None if start.starts_with(&MAGIC) || trailer_before(source, size)?.is_some() => {
                BAD_CHECKSUM
            }
            None => return Ok(Self::Foreign(describe(&start))),
        };
        Ok(Self::Damaged(Damage::new(Part::Header, 0, problem)))
    }

    pub fn check(self) -> Result<()> {
        match self {
            Self::Archive => Ok(()),
            Self::Damaged(damage) => Err(damage.into()),
            Self::Foreign(what) => Err(Error::NotAnArchive(what.into())),
        }
    }
}

pub const BAD_CHECKSUM: &str = "its checksum does not match";
pub const CUT_SHORT: &str = "the archive is cut short (truncated)";

/// The trailer that ends at `end`.
pub fn trailer_before(source: &dyn Source, end: u64) -> Result<Option<Trailer>> {
    let Some(offset) = end.checked_sub(Trailer::LEN as u64) else { return Ok(None) };
    let mut bytes = [0; Trailer::LEN];
    read_past_errors(source, offset, &mut bytes)?;
    Ok(Trailer::parse(&bytes, offset))
}

fn describe(start: &[u8]) -> &'static str {
    const KNOWN: [(usize, &[u8], &str); 8] = [
        (0, &dictionary::MAGIC, "it is a dictionary (`stz dict show` prints it)"),
        (0, b"PK\x03\x04", "it is a zip file"),
        (0, b"PK\x05\x06", "it is a zip file"),
        (0, b"\x1F\x8B", "it is a gzip file (`stz import` converts a tar.gz)"),
        (0, b"\xFD7zXZ\0", "it is an xz file (`stz import` converts a tar.xz)"),
        (0, b"\x28\xB5\x2F\xFD", "it is a zstd file (`stz import` converts a tar.zst)"),
        (0, b"BZh", "it is a bzip2 file"),
        (257, b"ustar", "it is a tar file (`stz import` converts it)"),
    ];
    let known = KNOWN.iter().find(|(offset, magic, _)| {
        start.get(*offset..).is_some_and(|rest| rest.starts_with(magic))
    });
    match known {
        Some((.., what)) => what,
        None if start.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace()) => {
            "it is a text file"
        }
        None => "it does not start with the stz magic number",
    }
}
