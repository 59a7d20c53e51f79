//! The text of a file on disk, and whether it equals what an archive holds.

use std::io::{self, BufReader, Read, Write};
use std::ops::Range;

use crc32fast::Hasher;

use super::open_file::OpenFile;
use super::sparse::{self, Parts};
use crate::compression::Compression;
use crate::error::Result;
use crate::format::checksum;
use crate::read::Member;

const BUFFER: u64 = 256 << 10;

/// A file's bytes or, with a `format`, what they decompress to.
#[derive(Clone, Copy)]
pub struct FileText<'a> {
    pub file: &'a OpenFile,
    pub format: Option<Compression>,
}

impl<'a> FileText<'a> {
    pub fn plain(file: &'a OpenFile) -> Self {
        Self { file, format: None }
    }

    pub fn holes(self) -> &'a [Range<u64>] {
        if self.format.is_some() { &[] } else { &self.file.holes }
    }

    /// All of it, with zeros for holes.
    pub fn whole(self) -> io::Result<Box<dyn Read + 'a>> {
        let Some(format) = self.format else { return Ok(Box::new(self.file.bytes())) };
        Ok(Box::new(format.decoder(self.buffered(self.file.bytes()))?))
    }

    /// The bytes outside the holes from `start` on, up to the size that the file had: a busy log
    /// might never end. Files that claim to be empty are read to their end, because those in `/proc`
    /// all do.
    pub fn data(self, start: u64) -> io::Result<Box<dyn Read + 'a>> {
        if self.format.is_some() {
            let mut text = self.whole()?;
            return io::copy(&mut (&mut text).take(start), &mut io::sink()).map(|_| text);
        }
        let OpenFile { status, holes, .. } = self.file;
        let end = if status.len() == 0 { i64::MAX as u64 } else { status.len() };
        Ok(Box::new(Parts::new(self.file, sparse::between(holes, start..end))))
    }

    fn buffered<R: Read>(self, reader: R) -> BufReader<R> {
        BufReader::with_capacity(self.file.status.len().clamp(4096, BUFFER) as usize, reader)
    }

    /// Its size and CRC-32.
    pub fn marks(self) -> io::Result<(u64, u32)> {
        Ok(self.marks_at(&[u64::MAX])?[0])
    }

    /// The size and CRC-32 of its first bytes, for each of these ascending numbers of them.
    pub fn marks_at(self, ends: &[u64]) -> io::Result<Vec<(u64, u32)>> {
        let (mut data, mut holes) = (self.buffered(self.data(0)?), self.holes().iter().peekable());
        let (mut crc, mut size, mut marks) = (Crc::default(), 0, Vec::new());
        for &end in ends {
            while size < end {
                let until = holes.peek().map_or(end, |hole| hole.start.clamp(size, end));
                size += io::copy(&mut (&mut data).take(until - size), &mut crc)?;
                let Some(hole) = holes.peek().filter(|hole| hole.start <= size) else { break };
                checksum::add_zeros(&mut crc.0, hole.end.min(end) - size);
                size = hole.end.min(end);
                holes.next_if(|hole| hole.end == size);
            }
            marks.push((size, crc.0.clone().finalize()));
        }
        Ok(marks)
    }

    /// Whether the member has exactly these bytes. Holes on either side are not read.
    pub fn equals(self, member: &mut Member) -> Result<bool> {
        if self.format.is_some() {
            return Ok(is_same_stream(member, &mut self.whole()?)?);
        }
        let (holes, size) = (member.entry().holes(), member.entry().size());
        if self.file.status.len() != size && self.file.status.len() > 0 {
            return Ok(false);
        }
        for part in holes.iter().flat_map(|hole| sparse::between(self.holes(), hole.clone())) {
            let mut zeros = io::repeat(0).take(part.end - part.start);
            if !is_same_stream(&mut zeros, &mut Parts::new(self.file, std::iter::once(part)))? {
                return Ok(false);
            }
        }
        let mut data = Matcher::new(Parts::new(self.file, sparse::between(holes, 0..size + 1)));
        member.for_each_piece(|_, bytes| Ok(data.expect(bytes)?))?;
        Ok(data.is_same && data.reader.read(&mut [0])? == 0)
    }
}

/// Compares what a reader gives with bytes that come in pieces.
pub struct Matcher<R> {
    reader: R,
    pub is_same: bool,
}

impl<R: Read> Matcher<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, is_same: true }
    }

    pub fn expect(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let mut next = (&mut self.reader).take(bytes.len() as u64);
        self.is_same = self.is_same && is_same_stream(&mut bytes, &mut next)?;
        Ok(())
    }
}

pub fn is_same_stream(a: &mut dyn Read, b: &mut dyn Read) -> io::Result<bool> {
    // Most streams that differ do so at once.
    let (mut pieces, mut len) = ([Vec::new(), Vec::new()], 4096);
    loop {
        for (reader, piece) in [&mut *a as &mut dyn Read, &mut *b].into_iter().zip(&mut pieces) {
            piece.clear();
            piece.reserve(len as usize);
            reader.take(len).read_to_end(piece)?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
        len = BUFFER.min(4 * len);
    }
}

/// Takes the checksum of what is written to it.
#[derive(Default)]
struct Crc(Hasher);

impl Write for Crc {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
