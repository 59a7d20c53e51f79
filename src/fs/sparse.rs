//! Finds a file's holes, and reads what lies between them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{SeekFrom, seek};
use rustix::io::Errno;

use super::open_file::OpenFile;
use crate::format::limits;

/// The holes that the file system knows of. Past the format's limit they count as data.
pub fn holes(file: &File, status: &fs::Metadata) -> Vec<Range<u64>> {
    let (size, mut holes) = (status.len(), Vec::new());
    let mut position = if status.blocks().saturating_mul(512) < size { 0 } else { size };
    while position < size && holes.len() < limits::HOLES {
        let Ok(start) = seek(file, SeekFrom::Hole(position)) else { break };
        position = match seek(file, SeekFrom::Data(start)) {
            Ok(end) if end > start => end.min(size),
            Err(Errno::NXIO) => size,
            _ => break,
        };
        holes.extend((start < position).then_some(start..position));
    }
    holes
}

/// The parts of `range` that are in none of `holes`.
pub fn between(holes: &[Range<u64>], range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let holes = &holes[holes.partition_point(|hole| hole.end <= range.start)..];
    let starts = [range.start].into_iter().chain(holes.iter().map(|hole| hole.end));
    let ends = holes.iter().map(|hole| hole.start).chain([range.end]);
    let parts = starts.zip(ends).take_while(move |&(start, _)| start < range.end);
    parts.map(move |(start, end)| start..end.min(range.end)).filter(|part| !part.is_empty())
}

/// Reads some parts of a file as one stream, and ends early if the file does.
pub struct Parts<'a, I> {
    file: &'a OpenFile,
    current: Range<u64>,
    rest: I,
}

impl<'a, I> Parts<'a, I> {
    pub fn new(file: &'a OpenFile, parts: I) -> Self {
        Self { file, current: 0..0, rest: parts }
    }
}

impl<I: Iterator<Item = Range<u64>>> Read for Parts<'_, I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.is_empty() {
            let Some(next) = self.rest.next() else { return Ok(0) };
            self.current = next;
        }
        let wanted = (self.current.end - self.current.start).min(buffer.len() as u64) as usize;
        let len = self.file.read_at(&mut buffer[..wanted], self.current.start)?;
        self.current.start += len as u64;
        Ok(len)
    }
}
