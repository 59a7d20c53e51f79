//! One member's content, as a reader.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use sha2::{Digest, Sha256};

use super::rebuilt::Rebuilt;
use super::stored::{Stored, read_buffered};
use super::text::Text;
use crate::error::Result;
use crate::format::entry::Entry;
use crate::read::blocks::Blocks;
use crate::read::blocks::ahead::Share;
use crate::read::indexed::pieces;

/// A member's content: [`Read`], [`BufRead`] and [`Seek`].
///
/// It decodes only the blocks that are read from, and checks each before it gives out a byte. When
/// it is read from start to end, the member's own CRC-32 is checked before the last bytes are
/// given out. [`BufRead::fill_buf`] never copies.
///
/// A gzip file that was recompressed is rebuilt from its start, wherever it is read from. That takes
/// about as long as gzip did; [`into_text`](Self::into_text) does not need it.
///
/// ```
/// use std::io::{BufRead, Seek, SeekFrom};
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
///
/// let mut member = archive.member("logs/app.log")?;
/// member.seek(SeekFrom::Start(3))?;
/// assert_eq!(member.lines().next().transpose()?.as_deref(), Some("down"));
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Member<'a> {
    entry: &'a Entry,
    /// Its position is the member's, even where it is not read from.
    stored: Stored<'a>,
    /// For a recompressed member, once it has been read from.
    rebuilt: Option<Box<Rebuilt<'a>>>,
}

impl<'a> Member<'a> {
    pub(in crate::read) fn new(blocks: &'a Blocks, entry: &'a Entry, plan: Option<Share>) -> Self {
        let stored = Stored::new(blocks, Cow::Borrowed(&entry.content), entry.path(), plan);
        Self { entry, stored, rebuilt: None }
    }

    /// Its description.
    pub fn entry(&self) -> &'a Entry {
        self.entry
    }

    /// Its text, from the start: what a gzip, xz, zstd or bzip2 file decompresses to, and of any
    /// other file the content itself.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v2/good/rotated.stz")?;
    /// let text = std::io::read_to_string(archive.member("logs/app.log.2.gz")?.into_text()?)?;
    /// assert!(text.starts_with("2026-"));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn into_text(self) -> Result<Text<'a>> {
        let content = &self.entry.content;
        if content.gzip.is_some() || pieces::is_plain(self.stored.blocks, content) {
            return Ok(Text::stored(self.into_stored()));
        }
        Text::sniff(self.entry.path(), self.into_stored())
    }

    /// The SHA-256 of what is left of its content.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
    /// assert_eq!(archive.member("logs/app.log")?.sha256()?[..2], [0x5A, 0x5C]);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn sha256(mut self) -> Result<[u8; 32]> {
        let mut hash = Sha256::new();
        while let bytes @ [_, ..] = self.fill_buf()? {
            hash.update(bytes);
            let len = bytes.len();
            self.consume(len);
        }
        Ok(hash.finalize().into())
    }

    /// Its content, from the start, taken as a text even if it is compressed.
    pub fn into_raw_text(self) -> Text<'a> {
        if self.entry.content.gzip.is_none() {
            return Text::stored(self.into_stored());
        }
        Text::decoded(self.entry.path(), Self { stored: self.stored.rewound(), ..self })
    }

    /// What the blocks hold of it, from the start.
    pub(crate) fn into_stored(self) -> Stored<'a> {
        self.stored.rewound()
    }

    /// Hands `visit` the offset and the bytes of all that is stored, from here to the end. Holes
    /// are passed over in no time.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
    /// use std::os::unix::fs::FileExt;
    ///
    /// let (mut member, copy) = (archive.member("logs/app.log")?, tempfile::tempfile()?);
    /// member.for_each_piece(|offset, bytes| Ok(copy.write_all_at(bytes, offset)?))?;
    /// assert_eq!(copy.metadata()?.len(), 8);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn for_each_piece(
        &mut self,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        if self.entry.content.gzip.is_none() {
            return self.stored.for_each_piece(visit);
        }
        while let (position, bytes @ [_, ..]) = (self.stored.position, self.fill_buf()?) {
            let len = bytes.len();
            visit(position, bytes)?;
            self.consume(len);
        }
        Ok(())
    }

    /// After a read has failed with [`Error::Damaged`](crate::Error::Damaged), moves past the bytes that cannot be had,
    /// so that reading can go on with the next block.
    ///
    /// ```
    /// use std::io::{Read, Seek};
    /// # let archive = stz::Archive::open("fixtures/v1/bad/block-checksum.stz")?;
    ///
    /// let (mut member, mut survivors) = (archive.member("app.log")?, Vec::new());
    /// while let Err(error) = member.read_to_end(&mut survivors) {
    ///     match stz::Error::from(error) {
    ///         stz::Error::Damaged(_) => member.skip_damage(),
    ///         other => return Err(other),
    ///     }
    /// }
    /// assert_eq!(member.stream_position()?, member.entry().size());
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn skip_damage(&mut self) {
        match self.entry.content.gzip {
            Some(_) => self.stored.position = self.entry.size(),
            None => self.stored.skip_damage(),
        }
    }

    /// The whole content, if it lies in one piece in a source that is in memory.
    pub(in crate::read) fn borrow_whole(&mut self) -> Result<Option<&'a [u8]>> {
        if self.entry.content.gzip.is_some() { Ok(None) } else { self.stored.borrow_whole() }
    }
}

impl BufRead for Member<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let Self { entry, stored, rebuilt } = self;
        let Some(gzip) = &entry.content.gzip else { return stored.fill_buf() };
        let rebuilt =
            rebuilt.get_or_insert_with(|| Box::new(Rebuilt::new(entry, gzip, stored.twin())));
        Ok(rebuilt.at(stored.position)?)
    }

    fn consume(&mut self, amount: usize) {
        self.stored.consume(amount);
    }
}

impl Read for Member<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

impl Seek for Member<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.entry.size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.stored.position.checked_add_signed(offset),
        };
        let problem = "seek to a negative or overflowing position";
        self.stored.position =
            position.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, problem))?;
        Ok(self.stored.position)
    }
}

impl fmt::Debug for Member<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member")
            .field("entry", self.entry)
            .field("position", &self.stored.position)
            .finish_non_exhaustive()
    }
}
