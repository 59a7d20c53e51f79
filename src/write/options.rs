//! The choices that a writer takes.

use std::fs::File;
use std::path::PathBuf;

use super::sink::{self, Protection};
use crate::codec::{Chain, Level};
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::format::{limits, table};
use crate::glob::Pattern;
use crate::seal::{Envelope, KeyFile, LastEnvelope, Recipients, Signing};
use crate::{memory, parallel};

/// Below this, a block's own bookkeeping would outweigh what it holds.
const MIN_BLOCK_SIZE: usize = 256;
/// Smaller blocks would save little more memory.
const FRUGAL_BLOCK_SIZE: usize = 1 << 20;

/// How to write an archive. With one version of this crate, the same members and options give the
/// same bytes, whatever the number of threads, unless they are encrypted. Bad values are refused when writing begins.
///
/// ```
/// use stz::{Level, WriteOptions};
///
/// let options = WriteOptions::new()
///     .level(Level::Best)
///     .codec_for("*.gz".parse()?, "store".parse()?)
///     .recovery(5);
/// let archive = stz::Archive::from_source(stz::Writer::new(Vec::new(), &options)?.finish()?)?;
/// assert_eq!(archive.recovery()?, Some(5));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WriteOptions {
    pub(super) level: Level,
    codec: Option<Chain>,
    rules: Vec<(Pattern, Chain)>,
    pub(crate) dictionary: Option<Dictionary>,
    /// The file name of the dictionary, if it is only referenced.
    pub(crate) reference: Option<Vec<u8>>,
    block_size: Option<usize>,
    pub(crate) threads: usize,
    pub(crate) recovery: Option<u8>,
    pub(super) self_check: bool,
    pub(crate) scratch: Option<PathBuf>,
    no_recompress: bool,
    pub(crate) index: Option<bool>,
    pub(crate) signer: Option<KeyFile>,
    pub(crate) recipients: Vec<Recipients>,
    /// Where a writer leaves the key with which its archive is read back.
    pub(crate) own_envelope: Option<LastEnvelope>,
}

impl WriteOptions {
    /// The default level on all cores, with no dictionary and no parity.
    pub fn new() -> Self {
        Self::default()
    }

    /// How hard to compress.
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Uses this chain in place of the level's own choice. A block that it would grow is stored.
    pub fn codec(self, chain: Chain) -> Self {
        Self { codec: Some(chain), ..self }
    }

    /// Uses this chain for the members that match. The first matching rule counts.
    pub fn codec_for(mut self, pattern: Pattern, chain: Chain) -> Self {
        self.rules.push((pattern, chain));
        self
    }

    /// Compresses with this dictionary, and embeds it.
    pub fn dictionary(self, dictionary: Dictionary) -> Self {
        Self { dictionary: Some(dictionary), reference: None, ..self }
    }

    /// Compresses with this dictionary, and stores only its ID and the name of its file.
    /// **Without the dictionary, the archive cannot be unpacked.**
    pub fn dictionary_reference(self, dictionary: Dictionary, file_name: impl AsRef<[u8]>) -> Self {
        Self { dictionary: Some(dictionary), reference: Some(file_name.as_ref().into()), ..self }
    }

    /// The most bytes in a block, from 256 to 256 MiB. Larger blocks compress better; smaller
    /// ones are quicker to reach one member in, and lose less to damage. Unless it is set,
    /// blocks shrink where a limit on the process leaves too little memory for the level's own, and
    /// at [`Level::Fast`] they grow over files that are nearly copies of one another.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// How many threads compress. The default, 0, is one for each core as far as memory allows.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Adds this percentage of parity, from 1 to 100, for [`repair`](crate::repair).
    pub fn recovery(self, percent: u8) -> Self {
        Self { recovery: Some(percent), ..self }
    }

    /// Decodes and compares every block before it is written, whatever its codec. The levels
    /// always do so for `columns2`.
    pub fn self_check(self, self_check: bool) -> Self {
        Self { self_check, ..self }
    }

    /// Whether a gzip file is stored as its text and a recipe, which rebuilds it bit for bit. The
    /// default is yes, except at [`Level::Fast`] and where a codec is chosen. A [`Writer`](crate::Writer)
    /// never does so by itself, because it takes several passes over the file.
    pub fn recompress(self, recompress: bool) -> Self {
        Self { no_recompress: !recompress, ..self }
    }

    /// Whether to write a search index, which lets searches skip blocks. The default is yes, except at
    /// [`Level::Fast`], where a [codec](Self::codec) is chosen, and for under 16 KiB of content. An
    /// append to an archive that has an index keeps it up in those cases too.
    pub fn index(self, index: bool) -> Self {
        Self { index: Some(index), ..self }
    }

    /// Keeps temporary files, which have no names, in this directory if it can be written to, and
    /// not in `TMPDIR`. [`Packer`](crate::Packer) takes the archive's own directory by default.
    pub fn scratch_directory(self, directory: impl Into<PathBuf>) -> Self {
        Self { scratch: Some(directory.into()), ..self }
    }

    /// Signs what is written with this key, which must be an Ed25519 key of OpenSSH. An append is signed
    /// only if the archive is signed to its end, and otherwise fails with [`Error::Untrusted`].
    #[cfg(feature = "seal")]
    pub fn sign(self, key: KeyFile) -> Self {
        Self { signer: Some(key), ..self }
    }

    /// Writes an age file around the archive, which any of these keys opens. It may be called more than
    /// once. Such an archive cannot be appended to.
    #[cfg(feature = "seal")]
    pub fn encrypt_to(mut self, recipients: Recipients) -> Self {
        self.recipients.push(recipients);
        self
    }

    /// For a new archive. `readable` is the file that the output goes to, if it can be read.
    pub(crate) fn protection<'a>(&'a self, readable: Option<&'a File>) -> Result<Protection<'a>> {
        self.check_signer()?;
        let signing = self.signer.as_ref().map(|key| Signing::new(key, None));
        let envelope = self.new_envelope()?;
        Ok(Protection {
            percent: self.recovery,
            readable,
            scratch: self.scratch.as_deref(),
            signing,
            envelope,
        })
    }

    /// `None` if nothing is to be encrypted.
    pub(crate) fn new_envelope(&self) -> Result<Option<Envelope>> {
        let envelope = Recipients::envelope(&self.recipients)?;
        self.own_envelope.iter().zip(&envelope).for_each(|(own, envelope)| own.set(envelope));
        Ok(envelope)
    }

    /// A key that cannot sign should stop the work before it starts.
    fn check_signer(&self) -> Result<()> {
        self.signer.iter().try_for_each(|key| key.public_key().map(drop))
    }

    pub(crate) fn validate(&self) -> Result<()> {
        Error::check_limit("the block size", self.block_len(), limits::BLOCK)?;
        sink::check_recovery(self.recovery)?;
        self.check_signer()?;
        let problem = if self.block_len() < MIN_BLOCK_SIZE {
            "the block size must be at least 256 bytes"
        } else if self.reference.as_ref().is_some_and(|name| !table::is_file_name(name)) {
            "the name of a referenced dictionary must be a file name, with no directory"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(problem.into()))
    }

    pub(crate) fn block_len(&self) -> usize {
        self.block_size.unwrap_or(self.level.block_size())
    }

    /// Whether this full block of a rule should take as much again before it is cut.
    pub(super) fn extends(&self, rule: usize, block: &[u8]) -> Result<bool> {
        let is_free = self.block_size.is_none() && self.chain(rule).is_none();
        let fits = self.memory_per_thread(block.len() + self.block_len()) as u64 <= memory::limit();
        Ok(is_free && fits && self.level.extends(block)?)
    }

    /// These options with smaller blocks, if the level's own would not fit in the memory that the
    /// process may use.
    pub(crate) fn shrunk(&self) -> Option<Self> {
        let mut len = self.block_size.is_none().then(|| self.block_len())?;
        while len > FRUGAL_BLOCK_SIZE
            && (len + self.memory_per_thread(len)) as u64 > memory::limit()
        {
            len /= 2;
        }
        (len < self.block_len()).then(|| self.clone().block_size(len))
    }

    pub(crate) fn thread_count(&self) -> usize {
        parallel::thread_count(self.threads, self.memory_per_thread(self.block_len()))
    }

    fn memory_per_thread(&self, len: usize) -> usize {
        let memory = |rule| match self.chain(rule) {
            Some(chain) => chain.working_memory(len),
            None => self.level.working_memory(len),
        };
        2 * len + (0..=self.rules.len()).map(memory).max().unwrap_or(0)
    }

    pub(super) fn builds_table(&self) -> bool {
        (0..=self.rules.len()).filter_map(|rule| self.chain(rule)).any(Chain::builds_table)
    }

    pub(crate) fn recompresses(&self, path: &[u8]) -> bool {
        !self.no_recompress
            && self.level != Level::Fast
            && self.chain(self.rule_for(path)).is_none()
    }

    pub(crate) fn indexes(&self) -> bool {
        self.index.unwrap_or(self.level != Level::Fast && self.codec.is_none())
    }

    /// The number of the rule for this member; one past the last if there is none.
    pub(crate) fn rule_for(&self, path: &[u8]) -> usize {
        self.rules.iter().position(|(pattern, _)| pattern.matches(path)).unwrap_or(self.rules.len())
    }

    /// The chain of a rule, or `None` where the level chooses.
    pub(super) fn chain(&self, rule: usize) -> Option<&Chain> {
        self.rules.get(rule).map(|(_, chain)| chain).or(self.codec.as_ref())
    }
}
