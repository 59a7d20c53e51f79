//! Gathers members into blocks.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::{fmt, mem};

use crc32fast::Hasher;

use super::encode::Job;
use super::options::WriteOptions;
use super::queue::{Queue, Resume};
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::entry::{Content, Entry, EntryKind, Metadata};
use crate::format::path::{self, MemberPath};
use crate::format::{checksum, entries, limits};

/// Content is read in pieces that are still in the cache when their checksum is taken.
const READ_SIZE: usize = 256 << 10;
/// A block ends early once its entries weigh this much, which keeps their section within limits.
const ENTRIES_WEIGHT: usize = entries::ENTRY_WEIGHT * limits::ENTRIES;

/// Writes an archive, one member at a time, to anything that takes bytes.
///
/// Blocks are compressed on other threads while later members are read. Paths are stored relative
/// and plain: `/var/log/./a` becomes `var/log/a`. Of members with equal paths, the last counts.
/// The archive is whole only once [`finish`](Self::finish) has returned.
///
/// ```
/// use std::time::SystemTime;
/// use stz::{Archive, Metadata, WriteOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::new())?;
/// writer.add_file("logs/app.log", Metadata::new(0o644, SystemTime::now()), &b"started\n"[..])?;
/// let archive = Archive::from_source(writer.finish()?)?;
/// assert_eq!(archive.read("logs/app.log")?, &b"started\n"[..]);
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Writer<W: Write> {
    options: WriteOptions,
    queue: Queue<W>,
    open: Job,
    open_weight: usize,
    /// For hard links to refer to.
    files: HashMap<MemberPath, Content>,
    expects_links: bool,
    /// A write failed, so the output lacks something.
    broken: bool,
}

pub struct Closed<W> {
    out: W,
    /// Of the whole archive.
    pub size: u64,
    /// How many blocks failed the default level's self-check.
    pub fallbacks: u64,
}

impl<W: Write> Writer<W> {
    /// Starts an archive. `out` needs no buffering.
    pub fn new(out: W, options: &WriteOptions) -> Result<Self> {
        Self::create(out, options, None)
    }

    /// `readable` is the file that `out` writes to, which spares parity a copy of it.
    pub(crate) fn create(out: W, options: &WriteOptions, readable: Option<&File>) -> Result<Self> {
        options.validate()?;
        Self::resume(Sink::create(out, options.protection(readable))?, options, Resume::default())
    }

    /// The options must be valid.
    pub(crate) fn resume(sink: Sink<W>, options: &WriteOptions, resume: Resume) -> Result<Self> {
        let start = resume.stream_len;
        let mut queue = Queue::new(sink, options, resume)?;
        let open = Job { buffer: queue.buffer(), start, ..Job::default() };
        Ok(Self {
            options: options.clone(),
            queue,
            open,
            open_weight: 0,
            files: HashMap::new(),
            expects_links: true,
            broken: false,
        })
    }

    /// Adds a file with all that `content` gives, and returns its size.
    ///
    /// If reading fails, the error is [`Error::File`] and the member is left out. The writer can go
    /// on unless it [is broken](Self::is_broken).
    pub fn add_file(
        &mut self,
        path: impl AsRef<[u8]>,
        metadata: Metadata,
        content: impl Read,
    ) -> Result<u64> {
        self.add_sparse_file(path, metadata, &[], content)
    }

    /// Adds a file with holes, which must be in order. `data` gives only the bytes between them;
    /// if it ends early, so does the file.
    ///
    /// ```
    /// # let metadata = stz::Metadata::new(0o644, std::time::UNIX_EPOCH);
    /// let mut writer = stz::Writer::new(Vec::new(), &stz::WriteOptions::new())?;
    /// writer.add_sparse_file("lastlog", metadata, &[1..3, 4..5], &b"ab"[..])?;
    /// let archive = stz::Archive::from_source(writer.finish()?)?;
    /// assert_eq!(archive.read("lastlog")?, &b"a\0\0b\0"[..]);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn add_sparse_file(
        &mut self,
        path: impl AsRef<[u8]>,
        metadata: Metadata,
        holes: &[Range<u64>],
        mut data: impl Read,
    ) -> Result<u64> {
        let mut entry = describe(path.as_ref(), EntryKind::File, metadata, &[])?;
        Error::check_limit("the number of holes", holes.len(), limits::HOLES)?;
        let edges =
            holes.iter().flat_map(|hole| [hole.start, hole.end]).chain([limits::POSITION / 2]);
        if !edges.is_sorted() {
            return Err(invalid(&entry.path, "its holes are out of order or out of range"));
        }
        let rule = self.options.rule_for(&entry.path);
        if rule != self.open.rule && self.open.len > 0 {
            self.cut(self.open.len)?;
        }
        self.open.rule = rule;

        let start = self.open.start + self.open.len as u64;
        let (mut size, mut crc, mut kept) = (0, Hasher::new(), Vec::new());
        let mut holes = holes.iter().filter(|hole| !hole.is_empty());
        loop {
            let hole = holes.next();
            let run = (&mut data).take(hole.map_or(u64::MAX, |hole| hole.start - size));
            size += self.copy(run, start, &mut crc, &entry.path)?;
            let Some(hole) = hole.filter(|hole| hole.start == size) else { break };
            checksum::add_zeros(&mut crc, hole.end - hole.start);
            kept.push(hole.clone());
            size = hole.end;
        }
        entry.content = Content { start, size, crc: crc.finalize(), holes: kept.into() };
        self.push(entry).map(|()| size)
    }

    /// Adds a directory. Files need none, but it keeps the mode and time, and an empty one.
    pub fn add_dir(&mut self, path: impl AsRef<[u8]>, metadata: Metadata) -> Result<()> {
        self.push(describe(path.as_ref(), EntryKind::Dir, metadata, &[])?)
    }

    /// Adds a symbolic link. Its target is kept as it is.
    pub fn add_symlink(
        &mut self,
        path: impl AsRef<[u8]>,
        metadata: Metadata,
        target: impl AsRef<[u8]>,
    ) -> Result<()> {
        self.push(describe(path.as_ref(), EntryKind::Symlink, metadata, target.as_ref())?)
    }

    /// Adds another name for the file that this writer added as `target`, or fails with
    /// [`Error::NoSuchMember`].
    pub fn add_hardlink(
        &mut self,
        path: impl AsRef<[u8]>,
        metadata: Metadata,
        target: impl AsRef<[u8]>,
    ) -> Result<()> {
        let target = path::normalize(target.as_ref());
        let mut entry = describe(path.as_ref(), EntryKind::Hardlink, metadata, &target)?;
        entry.content =
            self.files.get(&target[..]).ok_or_else(|| Error::NoSuchMember(target.clone()))?.clone();
        self.push(entry)
    }

    /// Writes what is left, closes the archive, and returns the output.
    pub fn finish(self) -> Result<W> {
        self.close().map(|closed| closed.out)
    }

    pub(crate) fn close(mut self) -> Result<Closed<W>> {
        self.cut(self.open.len)?;
        self.queue.flush()?;
        let fallbacks = self.queue.fallbacks;
        let (out, size) = self.queue.into_sink().finish()?;
        Ok(Closed { out, size, fallbacks })
    }

    /// Saves memory where the caller knows that no hard link will name the files that follow.
    pub(crate) fn expect_links(&mut self, expect: bool) {
        self.expects_links = expect;
    }

    /// Whether the output has failed, as against one member. It then cannot be finished.
    pub fn is_broken(&self) -> bool {
        self.broken
    }

    fn push(&mut self, entry: Entry) -> Result<()> {
        if entry.kind.has_content() && self.expects_links {
            self.files.insert(entry.path.clone(), entry.content.clone());
        }
        self.open_weight += entries::weight(&entry) + entry.metadata.xattrs.as_bytes().len();
        self.open.entries.push(entry);
        if self.open_weight >= ENTRIES_WEIGHT { self.cut(self.open.len) } else { Ok(()) }
    }

    /// Appends to the content stream, for the member that begins at `start`.
    fn copy(
        &mut self,
        mut data: impl Read,
        start: u64,
        crc: &mut Hasher,
        path: &[u8],
    ) -> Result<u64> {
        let mut total = 0;
        loop {
            // A full block is cut only when more follows, so that a member may end with it.
            let mut next = [0];
            let is_full = self.open.len == self.open.buffer.len();
            let room = if is_full { &mut next[..] } else { &mut self.open.buffer[self.open.len..] };
            let wanted = room.len().min(READ_SIZE);
            let len = match data.read(&mut room[..wanted]) {
                Ok(0) => return Ok(total),
                Ok(len) => len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(cause) => {
                    let path = OsStr::from_bytes(path).into();
                    return Err(Error::File { path, action: "read", cause });
                }
            };
            crc.update(&room[..len]);
            if is_full {
                let member = start.saturating_sub(self.open.start) as usize;
                self.cut(cut_point(self.open.data(), member))?;
                self.open.buffer[self.open.len] = next[0];
            }
            self.open.len += len;
            total += len as u64;
        }
    }

    /// Sends off the first `len` bytes of the open block, with all entries so far.
    fn cut(&mut self, len: usize) -> Result<()> {
        if self.broken {
            return Err(Error::incomplete());
        }
        if len == 0 && self.open.entries.is_empty() {
            return Ok(());
        }
        let rest = self.open.data()[len..].to_vec();
        let next = Job {
            start: self.open.start + len as u64,
            len: rest.len(),
            rule: self.open.rule,
            ..Job::default()
        };
        let job = Job { len, ..mem::replace(&mut self.open, next) };
        let pushed = self.queue.push(job);
        self.open.buffer = self.queue.buffer();
        self.open.buffer[..rest.len()].copy_from_slice(&rest);
        self.open_weight = 0;
        self.broken = pushed.is_err();
        pushed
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

fn invalid(path: &[u8], problem: impl fmt::Display) -> Error {
    Error::Invalid(format!("{}: cannot be a member: {problem}", Escaped(path)))
}

/// An entry with no content yet, once it is known that readers will accept it.
fn describe(path: &[u8], kind: EntryKind, metadata: Metadata, target: &[u8]) -> Result<Entry> {
    let plain = MemberPath::new(path).or_else(|_| MemberPath::new(&path::normalize(path)));
    let plain = plain.map_err(|problem| invalid(path, problem))?;
    if kind.has_target()
        && (target.is_empty() || target.len() > limits::PATH || target.contains(&0))
    {
        return Err(invalid(path, "its target is empty, holds a NUL, or is over 4096 bytes"));
    }
    if metadata.user().len().max(metadata.group().len()) > limits::NAME {
        return Err(invalid(path, "the name of its user or group is over 255 bytes"));
    }
    metadata.xattrs.check().map_err(|problem| invalid(path, problem))?;
    Ok(Entry { path: plain, kind, metadata, target: target.into(), content: Content::default() })
}

impl<W: Write> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("options", &self.options).finish_non_exhaustive()
    }
}
