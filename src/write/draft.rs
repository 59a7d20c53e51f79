//! A file that is being added: shared content, new bytes, holes and a recipe, one step at a time.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::mem;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use crc32fast::Hasher;

use super::encode::Job;
use super::writer::{Writer, invalid};
use crate::error::{Error, Result};
use crate::format::content::{Content, Gzip, push_joined};
use crate::format::entry::Entry;
use crate::format::{checksum, limits};
use crate::progress::Tally;

/// Content is read in pieces that are still in the cache when their checksum is taken.
const READ_SIZE: usize = 256 << 10;
/// A longer recipe does not wait in memory, and gets blocks of its own.
const SHORT_RECIPE: u64 = 4 << 20;

/// If it is dropped, the file is left out, and its bytes belong to no member.
pub struct Draft<'w, W: Write> {
    writer: &'w mut Writer<W>,
    entry: Entry,
    size: u64,
    crc: Hasher,
    holes: Vec<Range<u64>>,
    /// The runs so far, but for the one that is still growing.
    runs: Vec<Range<u64>>,
    /// Where that one starts. It ends with the open block's bytes.
    growing: u64,
    /// A block was cut in the middle of a line, and no byte has followed yet.
    is_mid_line: bool,
}

impl<'w, W: Write> Draft<'w, W> {
    pub(super) fn new(writer: &'w mut Writer<W>, mut entry: Entry) -> Self {
        let growing = writer.open.end();
        entry.content.start = growing;
        let Job { starts, len, .. } = &mut writer.open;
        if starts.last() != Some(len) {
            starts.push(*len);
        }
        Self {
            writer,
            entry,
            size: 0,
            crc: Hasher::new(),
            holes: Vec::new(),
            runs: Vec::new(),
            growing,
            is_mid_line: false,
        }
    }

    /// The size and CRC-32 of the text so far.
    pub fn marks(&self) -> (u64, u32) {
        (self.size, self.crc.clone().finalize())
    }

    /// Begins with a text that the archive has. It must be the first step.
    pub fn share(&mut self, text: &Content) {
        (self.size, self.crc) = (text.size, Hasher::new_with_initial(text.crc));
        (self.holes, self.runs) = (text.holes.to_vec(), text.runs().collect());
    }

    /// Tells the search index that the shared text may end in the middle of a line. Only a whole text
    /// that gets no more bytes can do without.
    pub fn mark_ragged(&mut self) {
        let seams = &mut self.writer.open.seams;
        seams.is_loose = true;
        seams.ragged.extend(self.runs.last().map(|run| run.end));
    }

    /// Appends text with holes, which are counted from the file's start. `data` gives only the bytes
    /// between them; if it ends early, so does the text.
    pub fn append_sparse(&mut self, holes: &[Range<u64>], mut data: impl Read) -> Result<()> {
        Error::check_limit("the number of holes", holes.len(), limits::HOLES)?;
        let edges = holes.iter().flat_map(|hole| [hole.start, hole.end]);
        if !edges.chain([limits::POSITION / 2]).is_sorted() {
            return Err(invalid(&self.entry.path, "its holes are out of order or out of range"));
        }
        let from = self.size;
        for hole in holes.iter().filter(|hole| hole.end > from.max(hole.start)) {
            self.append((&mut data).take(hole.start.saturating_sub(self.size)))?;
            if self.size < hole.start {
                return Ok(());
            }
            checksum::add_zeros(&mut self.crc, hole.end - self.size);
            match self.holes.last_mut() {
                Some(shared) if hole.start < from && shared.end == from => shared.end = hole.end,
                _ => self.holes.push(self.size..hole.end),
            }
            self.size = hole.end;
        }
        self.append(data)
    }

    pub fn append(&mut self, mut data: impl Read) -> Result<()> {
        loop {
            self.writer.extend_if_full()?;
            // A full block is cut only when more follows, so that a member may end with it.
            let (open, mut next) = (&mut self.writer.open, [0]);
            let is_full = open.len == open.buffer.len();
            let room = if is_full { &mut next[..] } else { &mut open.buffer[open.len..] };
            let wanted = room.len().min(READ_SIZE);
            let len = match data.read(&mut room[..wanted]) {
                Ok(0) => return Ok(()),
                Ok(len) => len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => {
                    let path = OsStr::from_bytes(&self.entry.path).into();
                    return Err(Error::File { path, action: "read", cause });
                }
            };
            self.crc.update(&room[..len]);
            if is_full {
                let len = cut_point(open.data(), self.growing.saturating_sub(open.start) as usize);
                self.cut(len)?;
                self.writer.open.buffer[self.writer.open.len] = next[0];
            }
            self.writer.open.seams.is_loose |= mem::take(&mut self.is_mid_line);
            self.writer.open.len += len;
            self.writer.queue.backlog.add(len);
            self.size += len as u64;
        }
    }

    /// Recipes of earlier members go behind the block, and break the growing run in two.
    fn cut(&mut self, len: usize) -> Result<()> {
        let end = self.writer.open.start + len as u64;
        if self.growing < end {
            self.is_mid_line = !self.writer.open.data()[..len].ends_with(b"\n");
        }
        self.writer.cut(len)?;
        push_joined(&mut self.runs, self.growing..end);
        self.growing = self.writer.open.start;
        Ok(())
    }

    /// Has all text so far written, which may take long.
    pub fn flush(&mut self, tally: &mut Tally) -> Result<()> {
        self.cut(self.writer.open.len)?;
        self.writer.flush(tally)
    }

    /// Makes the text a member, and returns where it is.
    pub fn finish(self) -> Result<Content> {
        self.finish_with(|_| Ok(None))
    }

    /// Makes a member of the gzip file with this size and CRC-32, which `recipe` rebuilds from the text.
    pub fn finish_gzip(
        self,
        (size, crc): (u64, u32),
        mut recipe: io::Take<impl Read>,
    ) -> Result<Content> {
        let blank = self.entry.clone();
        self.finish_with(|writer| {
            let recipe = if recipe.limit() <= SHORT_RECIPE {
                let mut bytes = Vec::new();
                recipe.read_to_end(&mut bytes)?;
                writer.recipes.add(&bytes)
            } else {
                writer.cut(writer.open.len)?;
                let start = writer.open.start;
                Draft::new(writer, blank).append(recipe)?;
                writer.cut(writer.open.len)?;
                start..writer.open.start
            };
            Ok(Some(Box::new(Gzip { size, crc, recipe })))
        })
    }

    /// Makes a member with all that another has, which must have been [shared](Self::share).
    pub fn finish_like(self, other: &Content) -> Result<Content> {
        self.finish_with(|_| Ok(other.gzip.clone()))
    }

    fn finish_with(
        self,
        gzip: impl FnOnce(&mut Writer<W>) -> Result<Option<Box<Gzip>>>,
    ) -> Result<Content> {
        let Self { writer, mut entry, size, crc, holes, mut runs, growing, .. } = self;
        writer.open.seams.is_loose |= !holes.is_empty();
        runs.push(growing..writer.open.end());
        let content = &mut entry.content;
        (content.size, content.crc, content.holes) = (size, crc.finalize(), holes.into());
        content.set_runs(runs);
        content.gzip = gzip(writer)?;
        let content = content.clone();
        writer.push(entry).map(|()| content)
    }
}

/// Where to end a full block whose last member starts at `member`: before that member or after a
/// line, if that leaves the block seven eighths full.
fn cut_point(block: &[u8], member: usize) -> usize {
    let earliest = block.len() - block.len() / 8;
    if member >= earliest {
        return member;
    }
    memchr::memrchr(b'\n', &block[earliest..]).map_or(block.len(), |end| earliest + end + 1)
}
