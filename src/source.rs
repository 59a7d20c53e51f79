//! Where an archive's bytes come from.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use memmap2::Mmap;

/// Bytes that can be read at any offset: a file, a buffer, or an object in a remote store.
///
/// Opening an archive takes a few reads at its two ends, and a few more for each append. After
/// that, each section that is needed is one read.
///
/// ```
/// use std::io;
///
/// /// An archive that starts somewhere inside a larger file.
/// struct Embedded<S>(S, u64);
///
/// impl<S: stz::Source> stz::Source for Embedded<S> {
///     fn size(&self) -> io::Result<u64> {
///         Ok(self.0.size()? - self.1)
///     }
///
///     fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
///         self.0.read_into(self.1 + offset, buffer)
///     }
/// }
///
/// # let bundle = [vec![0; 512], std::fs::read("fixtures/v1/good/logs.stz")?].concat();
/// let archive = stz::Archive::from_source(Embedded(bundle, 512))?;
/// assert_eq!(archive.read("logs/app.log")?, &b"up\ndown\n"[..]);
/// # Ok::<(), stz::Error>(())
/// ```
pub trait Source: Send + Sync {
    /// The number of bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset` on, or fails.
    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// All the bytes, if they are in memory. Stored members are then read without a copy.
    fn in_memory(&self) -> Option<&[u8]> {
        None
    }

    /// Whether each read takes long to start, as over a network. Reads are then joined, and made
    /// ahead of time on several threads. A source that wraps another should pass this on.
    fn is_remote(&self) -> bool {
        false
    }
}

impl Source for File {
    fn size(&self) -> io::Result<u64> {
        let metadata = self.metadata()?;
        // A block device tells its size only to a seek.
        if metadata.is_file() { Ok(metadata.len()) } else { (&mut &*self).seek(SeekFrom::End(0)) }
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }
}

impl Source for [u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        buffer.copy_from_slice(part(self, offset, buffer.len())?);
        Ok(())
    }

    fn in_memory(&self) -> Option<&[u8]> {
        Some(self)
    }
}

/// Makes a source of each type that dereferences to one.
macro_rules! through_deref {
    ($($pointer:ty $(where $inner:ident)?),*) => {$(
        impl$(<$inner: Source + ?Sized>)? Source for $pointer {
            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }

            fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
                (**self).read_into(offset, buffer)
            }

            fn in_memory(&self) -> Option<&[u8]> {
                (**self).in_memory()
            }

            fn is_remote(&self) -> bool {
                (**self).is_remote()
            }
        }
    )*};
}

through_deref!(Vec<u8>, &S where S, Box<S> where S, Arc<S> where S);

pub(crate) fn part(bytes: &[u8], offset: u64, len: usize) -> io::Result<&[u8]> {
    let part = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..)?.get(..len));
    part.ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
}

/// The first bytes of a source, whatever follows or is appended later.
pub(crate) struct Truncated<S> {
    pub source: S,
    pub size: u64,
}

impl<S: Source> Source for Truncated<S> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.source.read_into(offset, buffer)
    }
}

/// A memory-mapped file.
///
/// Passes over a whole archive still use `read_into`, which goes to the file: a bad disk sector is
/// then an error and not a signal, and the pages read do not stay in the process.
pub(crate) struct Mapped {
    file: File,
    map: Mmap,
}

impl Mapped {
    /// Maps the file, or falls back to positional reads where it cannot be mapped.
    #[allow(unsafe_code)]
    pub fn or_plain(file: File) -> Box<dyn Source> {
        // SAFETY: the map is sound while nobody rewrites or shortens the file. Nothing in this
        // crate changes a closed segment in place, and `ReadOptions::mmap` tells callers what to
        // do where other programs might.
        match unsafe { Mmap::map(&file) } {
            Ok(map) if !map.is_empty() => Box::new(Self { file, map }),
            _ => Box::new(file),
        }
    }
}

impl Source for Mapped {
    fn size(&self) -> io::Result<u64> {
        Ok(self.map.len() as u64)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset)
    }

    fn in_memory(&self) -> Option<&[u8]> {
        Some(&self.map)
    }
}

/// Like [`Source::read_into`], but a sector that the disk cannot read gives zeros. Checksums then
/// report it as damage, and the rest can still be used.
pub(crate) fn read_past_errors(
    source: &dyn Source,
    offset: u64,
    buffer: &mut [u8],
) -> io::Result<()> {
    const SECTOR: u64 = 4096;
    let is_bad_sector =
        |error: &io::Error| error.raw_os_error() == Some(rustix::io::Errno::IO.raw_os_error());
    match source.read_into(offset, buffer) {
        Err(error) if is_bad_sector(&error) => {}
        other => return other,
    }
    for sector in pieces(offset..offset + buffer.len() as u64, SECTOR) {
        let part = &mut buffer[(sector.start - offset) as usize..(sector.end - offset) as usize];
        match source.read_into(sector.start, part) {
            Err(error) if is_bad_sector(&error) => part.fill(0),
            other => other?,
        }
    }
    Ok(())
}

/// Hands `take` all of a range, piece by piece.
pub(crate) fn for_each_piece(
    source: &dyn Source,
    range: Range<u64>,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = Vec::new();
    pieces(range, 1 << 20).try_for_each(|piece| {
        buffer.resize((piece.end - piece.start) as usize, 0);
        source.read_into(piece.start, &mut buffer).and_then(|()| take(&buffer))
    })
}

/// Cuts a range at the multiples of `size`.
pub(crate) fn pieces(range: Range<u64>, size: u64) -> impl DoubleEndedIterator<Item = Range<u64>> {
    (range.start / size..range.end.div_ceil(size))
        .map(move |i| (i * size).max(range.start)..((i + 1) * size).min(range.end))
}
