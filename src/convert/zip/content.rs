//! The bytes of a zip entry, decoded and checked.

use std::io::{self, BufRead, BufReader, Read};

use crc32fast::Hasher;
use lzma_rust2::LzmaReader;
use rawzip::{CompressionMethod, ZipFileHeaderRecord};

use crate::compression::Compression;
use crate::convert::fault;

/// The flag of an LZMA entry that has a mark at its end.
const HAS_END_MARK: u16 = 1 << 1;
/// The smallest window that LZMA has.
const LEAST_WINDOW: u64 = 4096;

enum Method {
    Store,
    Deflate,
    Lzma,
    /// A whole file of that format.
    Stream(Compression),
}

fn method(record: &ZipFileHeaderRecord) -> io::Result<Method> {
    if record.flags().is_encrypted() || record.flags().has_strong_encryption() {
        return Err(fault("it is encrypted; unzip the file and use `stz pack`"));
    }
    Ok(match record.compression_method() {
        // Some programs name a method for an empty entry, and write no stream.
        _ if record.compressed_size_hint() == 0 => Method::Store,
        CompressionMethod::STORE => Method::Store,
        CompressionMethod::DEFLATE => Method::Deflate,
        CompressionMethod::LZMA => Method::Lzma,
        CompressionMethod::BZIP2 => Method::Stream(Compression::Bzip2),
        CompressionMethod::XZ => Method::Stream(Compression::Xz),
        CompressionMethod::ZSTD | CompressionMethod::ZSTD_DEPRECATED => {
            Method::Stream(Compression::Zstd)
        }
        other => {
            return Err(fault(format!(
                "its compression method, {other}, is not supported; unzip the file and use `stz pack`"
            )));
        }
    })
}

/// Fails if [`open`] would not know what to do with it.
pub fn check(record: &ZipFileHeaderRecord) -> io::Result<()> {
    method(record).map(drop)
}

/// The content of an entry that is `stored` so. It ends only if its size and CRC-32 are right.
pub fn open<'a>(record: &ZipFileHeaderRecord, stored: impl Read + 'a) -> io::Result<Checked<'a>> {
    let capacity = record.compressed_size_hint().clamp(1, 64 << 10) as usize;
    let stored = BufReader::with_capacity(capacity, stored);
    let decoder: Box<dyn Read> = match method(record)? {
        Method::Store => Box::new(stored),
        Method::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
        Method::Lzma => Box::new(lzma(record, stored).map_err(damaged)?),
        Method::Stream(format) => Box::new(format.decoder(stored)?),
    };
    let (left, expected) = (record.uncompressed_size_hint(), record.crc32());
    Ok(Checked { decoder, left, crc: Hasher::new(), expected })
}

/// Before the stream stand a version, and the length and the bytes of its properties.
fn lzma<R: BufRead>(record: &ZipFileHeaderRecord, mut stored: R) -> io::Result<LzmaReader<R>> {
    let mut start = [0; 9];
    stored.read_exact(&mut start)?;
    let [_, _, 5, 0, properties, window @ ..] = start else {
        return Err(fault("its LZMA properties are malformed"));
    };
    let size = record.uncompressed_size_hint();
    // A window beyond the content would only cost memory.
    let window = u64::from(u32::from_le_bytes(window)).min(size).max(LEAST_WINDOW) as u32;
    let size = if record.flags().bits() & HAS_END_MARK != 0 { u64::MAX } else { size };
    LzmaReader::new_with_props(stored, size, properties, window, None)
}

pub struct Checked<'a> {
    decoder: Box<dyn Read + 'a>,
    left: u64,
    crc: Hasher,
    expected: u32,
}

impl Read for Checked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let len = self.decoder.read(buffer).map_err(damaged)?;
        let wrong_size = || damaged(fault("the entry is not of the size that it states"));
        self.left = self.left.checked_sub(len as u64).ok_or_else(wrong_size)?;
        self.crc.update(&buffer[..len]);
        match len {
            0 if self.left > 0 => Err(wrong_size()),
            0 if self.crc.clone().finalize() != self.expected => {
                Err(damaged(fault("the entry fails its CRC-32")))
            }
            _ => Ok(len),
        }
    }
}

/// Leaves what the system reports as it is.
fn damaged(error: io::Error) -> io::Error {
    if error.raw_os_error().is_some() || error.kind() == io::ErrorKind::OutOfMemory {
        return error;
    }
    fault(format!("the zip is damaged: {error}"))
}
