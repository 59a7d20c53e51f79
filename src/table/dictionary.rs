//! A dictionary and its identity.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::{Word, primer};
use crate::codec::{Chain, Tables};
use crate::error::{Error, OnFile, Result};
use crate::format::dictionary::{MAX_FILE, Parts, damaged};

/// The BLAKE3 hash of a dictionary file. Displays as 64 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DictionaryId(pub(crate) [u8; 32]);

impl DictionaryId {
    pub(crate) fn of(file: &[u8]) -> Self {
        Self(blake3::hash(file).into())
    }
}

impl fmt::Display for DictionaryId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(f)
    }
}

/// Tables that many blocks or archives share. Cheap to clone.
#[derive(Clone)]
pub struct Dictionary {
    id: DictionaryId,
    file: Arc<[u8]>,
    tables: Arc<Tables>,
}

impl Dictionary {
    /// Reads a dictionary file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let mut bytes = Vec::new();
        // One byte past the limit is enough to refuse a file of any size.
        File::open(&path)
            .and_then(|file| file.take(MAX_FILE as u64 + 1).read_to_end(&mut bytes))
            .on("read", path.as_ref())?;
        Self::from_bytes(&bytes)
    }

    /// Parses the bytes of a dictionary file.
    ///
    /// Fails with [`Error::Undecodable`] if they are something else or damaged, and with
    /// [`Error::TooNew`] if they need a later version.
    pub fn from_bytes(file: &[u8]) -> Result<Self> {
        let tables = Tables::parse(&Parts::from_file(file)?).map_err(damaged)?;
        Ok(Self { id: DictionaryId::of(file), file: file.into(), tables: Arc::new(tables) })
    }

    /// Makes a dictionary for data like `samples`: ranked words, Huffman code lengths, and a
    /// primer of up to 512 KiB. The same samples in the same order give the same dictionary.
    ///
    /// The primer is pieces of the samples as they are, so a dictionary is as confidential as they
    /// were. Fails with [`Error::Invalid`] if they are all empty.
    ///
    /// ```
    /// use stz::Dictionary;
    ///
    /// let trained = Dictionary::train(&["disk sda: passed\n", "disk sdb: passed\n"])?;
    /// let reread = Dictionary::from_bytes(trained.as_bytes())?;
    /// assert_eq!(reread.id(), trained.id());
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn train<S: AsRef<[u8]>>(samples: &[S]) -> Result<Self> {
        let samples: Vec<&[u8]> = samples.iter().map(S::as_ref).collect();
        if samples.iter().all(|sample| sample.is_empty()) {
            return Err(Error::Invalid("there is nothing to train a dictionary on".into()));
        }
        Self::from_bytes(&Tables::train(&samples, &primer::choose(&samples))?.to_file())
    }

    /// A dictionary of just the word lists and code lengths that `chain` would otherwise put in
    /// each block of data like `sample`, if there are any.
    pub(crate) fn train_for(chain: &Chain, sample: &[u8]) -> Option<Self> {
        Self::from_bytes(&Tables::train_for(chain, sample)?.to_file()).ok()
    }

    /// Its words, the most frequent first. Ties are in byte order.
    ///
    /// ```
    /// let dictionary = stz::Dictionary::train(&["to be or not to be, to sleep"])?;
    /// let word = dictionary.words().nth(1).unwrap();
    /// assert_eq!((word.text(), word.count()), ("be", 2));
    /// assert_eq!((word.star_a(), word.star_b().as_deref()), (Some("*e"), Some("*1")));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn words(&self) -> impl Iterator<Item = Word<'_>> {
        self.tables.words().map(|(text, count)| Word { text, count, tables: &self.tables })
    }

    /// Typical content, which `zstd` and the log codecs learn from before the first byte. Empty if
    /// the dictionary has none.
    ///
    /// ```
    /// let dictionary = stz::Dictionary::train(&["backup finished\n"; 100])?;
    /// assert_eq!(dictionary.primer(), b"backup finished\n");
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn primer(&self) -> &[u8] {
        self.tables.primer()
    }

    /// The ID that archives know this dictionary by.
    pub fn id(&self) -> DictionaryId {
        self.id
    }

    /// The bytes of the dictionary file.
    pub fn as_bytes(&self) -> &[u8] {
        &self.file
    }

    pub(crate) fn tables(&self) -> &Arc<Tables> {
        &self.tables
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dictionary({})", self.id)
    }
}
