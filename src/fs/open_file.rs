//! A regular file that is read while other programs may be changing it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use rustix::fs::{Mode, OFlags};

use super::sparse::{self, Parts};
use crate::compression::Compression;
use crate::error::{OnFile, Result};
use crate::scratch::Veil;

/// A file's device and inode.
pub type Identity = (u64, u64);

pub fn identity(status: &fs::Metadata) -> Identity {
    (status.dev(), status.ino())
}

/// What any write to a file changes. Its time of last change cannot be set back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp(Identity, u64, [i64; 4]);

impl Stamp {
    pub fn of(status: &fs::Metadata) -> Self {
        let times = [status.mtime(), status.mtime_nsec(), status.ctime(), status.ctime_nsec()];
        Self(identity(status), status.len(), times)
    }
}

/// A regular file, and its status when it was opened.
pub struct OpenFile {
    pub file: File,
    pub status: fs::Metadata,
    pub holes: Vec<Range<u64>>,
    /// Only a temporary file has one.
    veil: Option<Veil>,
}

impl OpenFile {
    /// Follows a link only with `follow`, and does not wait on a FIFO that has taken the file's place.
    pub fn open(path: &Path, follow: bool) -> Result<Self> {
        let mut flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        flags.set(OFlags::NOFOLLOW, !follow);
        Self::of(rustix::fs::open(path, flags, Mode::empty()).on("open", path)?.into())
            .on("open", path)
    }

    pub fn of(file: File) -> io::Result<Self> {
        let status = file.metadata()?;
        if !status.is_file() {
            return Err(io::Error::other("it is no longer a regular file"));
        }
        Ok(Self { holes: sparse::holes(&file, &status), file, status, veil: None })
    }

    /// A temporary file with all that `reader` gives.
    #[cfg(feature = "formats")]
    pub fn copy_of(reader: impl Read, near: Option<&Path>) -> io::Result<Self> {
        let mut scratch = crate::scratch::Scratch::new(near)?;
        io::copy(&mut io::BufReader::with_capacity(256 << 10, reader), &mut scratch)?;
        let (file, veil) = scratch.into_parts();
        Ok(Self { status: file.metadata()?, file, holes: Vec::new(), veil: Some(veil) })
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.file.read_at(buffer, offset)?;
        self.veil.iter().for_each(|veil| veil.apply(&mut buffer[..len], offset, 0));
        Ok(len)
    }

    /// `None` if it is shorter.
    fn start<const N: usize>(&self) -> Option<[u8; N]> {
        let mut start = [0; N];
        Parts::new(self, std::iter::once(0..N as u64)).read_exact(&mut start).ok().map(|()| start)
    }

    /// All its bytes, up to the size that it had.
    pub fn bytes(&self) -> impl Read + Send {
        Parts::new(self, std::iter::once(0..self.status.len()))
    }

    pub fn starts_with<const N: usize>(&self, magic: &[u8; N]) -> bool {
        self.start() == Some(*magic)
    }

    /// The format that its first bytes announce.
    pub fn compression(&self) -> Option<Compression> {
        Compression::of(&self.start::<{ Compression::START }>()?)
    }

    /// Whether anything at all has happened to it since it had this stamp.
    pub fn is_still(&self, stamp: Stamp) -> bool {
        self.file.metadata().is_ok_and(|now| Stamp::of(&now) == stamp)
    }

    /// Whether `now` is the status of the same file, with no write since it was opened.
    pub fn is_unchanged(&self, now: &fs::Metadata) -> bool {
        let marks = |status: &fs::Metadata| {
            (identity(status), status.len(), status.mtime(), status.mtime_nsec())
        };
        marks(&self.status) == marks(now)
    }
}
