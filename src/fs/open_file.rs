//! A regular file that is read while other programs may be changing it.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use rustix::fs::{Mode, OFlags};

use super::sparse::{self, Parts};
use crate::error::{OnFile, Result};
use crate::format::checksum;

/// A file's device and inode.
pub type Identity = (u64, u64);

pub fn identity(status: &fs::Metadata) -> Identity {
    (status.dev(), status.ino())
}

/// A regular file, and its status when it was opened.
pub struct OpenFile {
    pub file: File,
    pub status: fs::Metadata,
    pub holes: Vec<Range<u64>>,
}

impl OpenFile {
    /// Neither follows a link nor waits on a FIFO that has taken the file's place.
    pub fn new(path: &Path) -> Result<Self> {
        let flags =
            OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty()).on("open", path)?);
        let status = file.metadata().on("open", path)?;
        if !status.is_file() {
            return Err(io::Error::other("it is no longer a regular file")).on("open", path);
        }
        Ok(Self { holes: sparse::holes(&file, &status), file, status })
    }

    /// The bytes outside the holes, up to the size that it had: a busy log might never end. Files
    /// that claim to be empty are read to their end, because those in `/proc` all do.
    pub fn data(&self) -> impl Read {
        let end = if self.status.len() == 0 { i64::MAX as u64 } else { self.status.len() };
        Parts::new(&self.file, sparse::between(&self.holes, 0..end))
    }

    pub fn starts_with<const N: usize>(&self, magic: &[u8; N]) -> bool {
        let mut start = [0; N];
        self.file.read_exact_at(&mut start, 0).is_ok() && start == *magic
    }

    /// The text of a gzip file.
    pub fn text(&self) -> impl Read {
        MultiGzDecoder::new(Parts::new(&self.file, std::iter::once(0..self.status.len())))
    }

    /// The size and CRC-32 of its content, or of its text.
    pub fn fingerprint(&self, gunzip: bool) -> io::Result<(u64, u32)> {
        let mut crc = Crc::default();
        if gunzip {
            return Ok((io::copy(&mut self.text(), &mut crc)?, crc.0.finalize()));
        }
        let (mut data, mut size) = (io::BufReader::with_capacity(256 << 10, self.data()), 0);
        for hole in &self.holes {
            io::copy(&mut (&mut data).take(hole.start - size), &mut crc)?;
            checksum::add_zeros(&mut crc.0, hole.end - hole.start);
            size = hole.end;
        }
        Ok((size + io::copy(&mut data, &mut crc)?, crc.0.finalize()))
    }

    /// Whether `now` is the status of the same file, with no write since it was opened.
    pub fn is_unchanged(&self, now: &fs::Metadata) -> bool {
        let marks = |status: &fs::Metadata| {
            (identity(status), status.len(), status.mtime(), status.mtime_nsec())
        };
        marks(&self.status) == marks(now)
    }
}

#[derive(Default)]
struct Crc(crc32fast::Hasher);

impl Write for Crc {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
