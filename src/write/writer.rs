//! Gathers members into blocks.

use std::collections::HashMap;

use std::fs::File;
use std::io::{Read, Write};
use std::ops::Range;

use std::{fmt, mem};

use super::draft::Draft;
use super::encode::Job;
use super::options::WriteOptions;
use super::queue::{Queue, Resume};
use super::recipes::Recipes;
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::escape::Escaped;
use crate::format::content::Content;
use crate::format::entry::{Entry, EntryKind, Metadata};
use crate::format::path::{self, MemberPath};
use crate::format::{entries, limits};
use crate::progress::{Backlog, Tally};

/// A block ends early once its entries weigh this much, which keeps their section within limits.
pub const ENTRIES_WEIGHT: usize = entries::ENTRY_WEIGHT * limits::ENTRIES;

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
    pub(super) queue: Queue<W>,
    pub(super) open: Job,
    pub(super) recipes: Recipes,
    open_weight: usize,
    /// For hard links to refer to.
    files: HashMap<MemberPath, Content>,
    expects_links: bool,
    /// A write failed, so the output lacks something.
    broken: bool,
}

pub struct Closed<W> {
    pub out: W,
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
        Self::resume(Sink::create(out, options.protection(readable)?)?, options, Resume::default())
    }

    /// The options must be valid.
    pub(crate) fn resume(sink: Sink<W>, options: &WriteOptions, resume: Resume) -> Result<Self> {
        let options = &options.shrunk().unwrap_or_else(|| options.clone());
        let start = resume.stream_len;
        let mut queue = Queue::new(sink, options, resume)?;
        let open = Job { buffer: queue.buffer(), start, ..Job::default() };
        Ok(Self {
            options: options.clone(),
            queue,
            open,
            open_weight: 0,
            recipes: Recipes::default(),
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
        data: impl Read,
    ) -> Result<u64> {
        let mut draft = self.begin_file(path.as_ref(), metadata)?;
        draft.append_sparse(holes, data)?;
        draft.finish().map(|content| content.size)
    }

    /// Starts a file whose content comes in steps.
    pub(crate) fn begin_file(&mut self, path: &[u8], metadata: Metadata) -> Result<Draft<'_, W>> {
        let entry = describe(path, EntryKind::File, metadata, &[])?;
        let rule = self.options.rule_for(&entry.path);
        if rule != self.open.rule && self.open.len > 0 {
            self.cut(self.open.len)?;
        }
        self.open.rule = rule;
        Ok(Draft::new(self, entry))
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
        self.close(&mut Tally::new(&mut |_| ())).map(|closed| closed.out)
    }

    /// Ends the output with all members so far, as an append that is cut off here would leave them.
    pub(crate) fn leave_unclosed(mut self, tally: &mut Tally) -> Result<()> {
        self.flush(tally)?;
        self.queue.into_unindexed_sink().end().map(drop)
    }

    /// Writes all members so far.
    pub(crate) fn flush(&mut self, tally: &mut Tally) -> Result<()> {
        self.cut(self.open.len)?;
        let flushed =
            self.queue.flush(|| tally.advance(0)).and_then(|()| Ok(self.queue.sink().flush()?));
        self.broken = flushed.is_err();
        flushed
    }

    pub(crate) fn close(mut self, tally: &mut Tally) -> Result<Closed<W>> {
        self.cut(self.open.len)?;
        self.queue.flush(|| tally.advance(0))?;
        tally.advance(0);
        let fallbacks = self.queue.fallbacks;
        let (out, size) = self.queue.into_sink()?.finish()?;
        Ok(Closed { out, size, fallbacks })
    }

    pub(crate) fn backlog(&self) -> Backlog {
        self.queue.backlog.clone()
    }

    pub(crate) fn options(&self) -> &WriteOptions {
        &self.options
    }

    /// Saves memory where the caller knows that no hard link will name the files that follow.
    pub(crate) fn expect_links(&mut self, expect: bool) {
        self.expects_links = expect;
    }

    /// Whether the output has failed, as against one member. It then cannot be finished.
    pub fn is_broken(&self) -> bool {
        self.broken
    }

    pub(super) fn push(&mut self, entry: Entry) -> Result<()> {
        if entry.kind.has_content() && self.expects_links {
            self.files.insert(entry.path.clone(), entry.content.clone());
        }
        self.open_weight += load(&entry);
        self.open.entries.push(entry);
        if self.open_weight + self.recipes.waiting() >= ENTRIES_WEIGHT {
            self.cut(self.open.len)
        } else {
            Ok(())
        }
    }

    /// Makes more room in the open block, if it is full and the level would have it longer.
    pub(super) fn extend_if_full(&mut self) -> Result<()> {
        let Job { buffer, len, rule, .. } = &mut self.open;
        if *len == buffer.len() && self.options.extends(*rule, buffer)? {
            self.queue.extend(buffer).inspect_err(|_| self.broken = true)?;
        }
        Ok(())
    }

    /// Sends off the first `len` bytes of the open block, with all entries and recipes so far.
    pub(super) fn cut(&mut self, len: usize) -> Result<()> {
        if self.broken {
            return Err(Error::incomplete());
        }
        if len == 0 && self.open.entries.is_empty() && self.recipes.waiting() == 0 {
            return Ok(());
        }
        let rest = self.open.data()[len..].to_vec();
        let end = self.open.start + len as u64;
        let recipes = self.recipes.settle(end, &mut self.open.entries);
        let starts = &mut self.open.starts;
        let later = starts.split_off(starts.partition_point(|&start| start < len));
        let next = Job {
            starts: later.into_iter().map(|start| start - len).collect(),
            start: end + recipes.len() as u64,
            len: rest.len(),
            rule: self.open.rule,
            ..Job::default()
        };
        let job = Job { len, recipes, ..mem::replace(&mut self.open, next) };
        let pushed = self.queue.push(job);
        self.open.buffer = self.queue.buffer();
        self.open.buffer[..rest.len()].copy_from_slice(&rest);
        self.open_weight = 0;
        self.broken = pushed.is_err();
        pushed
    }
}

/// How much an entry counts towards ending a block.
pub fn load(entry: &Entry) -> usize {
    entries::weight(entry)
        + entry.metadata.xattrs.as_bytes().len()
        + 16 * entry.content.runs().skip(1).count()
}

pub(super) fn invalid(path: &[u8], problem: impl fmt::Display) -> Error {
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
    Ok(Entry::new(plain, kind, metadata, target, Content::default()))
}

impl<W: Write> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("options", &self.options).finish_non_exhaustive()
    }
}
