//! Dictionaries: opening, training and finding them.

mod lookup;
mod primer;
mod word;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub use lookup::Lookup;
pub use word::Word;

use crate::codec::{Chain, Tables};
use crate::error::{Error, OnFile, Result};
use crate::format::dictionary::{DictionaryId, MAX_FILE, Parts, Refusal};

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
        // One byte past the limit is enough to refuse a file of any size.
        let (mut bytes, most) = (Vec::new(), MAX_FILE as u64 + 1);
        #[cfg(feature = "remote")]
        if crate::url::is_url(&path) {
            use crate::source::Source;
            let object = crate::remote::Object::open(&path)?;
            bytes.resize(object.size()?.min(most) as usize, 0);
            object.read_into(0, &mut bytes).on("read", path)?;
            return Self::from_bytes(&bytes);
        }
        File::open(&path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .on("read", path.as_ref())?;
        Self::from_bytes(&bytes)
    }

    /// Parses the bytes of a dictionary file.
    ///
    /// Fails with [`Error::Undecodable`] if they are something else or damaged, and with
    /// [`Error::TooNew`] if they need a later version.
    pub fn from_bytes(file: &[u8]) -> Result<Self> {
        let parts = Parts::from_file(file).map_err(explain)?;
        let tables = Tables::parse(&parts).map_err(|problem| explain(problem.into()))?;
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
    /// assert_eq!((word.star_a(), word.star_b()), (Some("*e"), Some("*1")));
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

fn explain(refusal: Refusal) -> Error {
    match refusal {
        Refusal::Archive => Error::Undecodable("not a StarZip dictionary: it is an archive".into()),
        Refusal::Foreign => Error::Undecodable("not a StarZip dictionary".into()),
        Refusal::Damaged(problem) => {
            Error::Undecodable(format!("the dictionary is damaged: {problem}"))
        }
        Refusal::NewVersion(version) => {
            Error::TooNew(format!("the dictionary has version {version}"))
        }
        Refusal::NewPart(kind) => {
            Error::TooNew(format!("the dictionary has a part of kind {kind}"))
        }
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dictionary({})", self.id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::testing::round_trip;

    fn report(n: u32) -> String {
        format!("Device: disk {n}\nHealth check: passed\nHours powered on: {}\n", n * 7919 % 1000)
    }

    fn trained() -> Dictionary {
        Dictionary::train(&(0..50).map(report).collect::<Vec<_>>()).unwrap()
    }

    fn parts_for(chain: &str, sample: &str) -> Option<Parts> {
        let dictionary = Dictionary::train_for(&chain.parse().unwrap(), sample.as_bytes())?;
        Some(Parts::from_file(dictionary.as_bytes()).unwrap())
    }

    #[test]
    fn training_is_deterministic() {
        assert_eq!(trained().as_bytes(), trained().as_bytes());
    }

    #[test]
    fn training_on_nothing_is_an_error() {
        assert!(matches!(Dictionary::train::<&str>(&[]), Err(Error::Invalid(_))));
        assert!(matches!(Dictionary::train(&["", ""]), Err(Error::Invalid(_))));
    }

    #[test]
    fn a_dictionary_shrinks_a_report_that_it_has_not_seen() {
        let (dictionary, report) = (trained(), report(777));
        for chain in ["zstd", "huffman", "huffman-word"] {
            let size = |tables| round_trip(chain, report.as_bytes(), tables).len();
            assert!(size(Some(dictionary.tables())) < size(None).min(report.len()), "{chain}");
        }
    }

    #[test]
    fn words_come_in_rank_order_with_their_codes() {
        let dictionary = Dictionary::train(&["a I we I", "go we I"]).unwrap();
        let shown = dictionary.words().map(|it| (it.text(), it.count(), it.star_a(), it.star_b()));
        assert!(shown.eq([
            ("I", 3, Some("*"), None),
            ("we", 2, Some("**"), Some("*0")),
            ("a", 1, None, None),
            ("go", 1, Some("*o"), Some("*1")),
        ]));
    }

    #[test]
    fn a_chain_gets_only_the_parts_that_it_reads() {
        let present = |chain| {
            let parts = parts_for(chain, "to be or not to be")?;
            Some([parts.words, parts.gaps, parts.byte_code, parts.primer].map(|it| !it.is_empty()))
        };
        assert_eq!(present("star-b+zstd"), Some([true, false, false, false]));
        assert_eq!(present("huffman-word"), Some([true, true, false, false]));
        assert_eq!(present("bwt+huffman"), Some([false, false, true, false]));
        assert_eq!(present("lzw+zstd"), None);
        assert_eq!(parts_for("star-a", "no word comes twice"), None);
        assert_eq!(parts_for("huffman", ""), None);
    }

    #[test]
    fn a_chain_is_trained_on_what_each_codec_is_given() {
        let code = |chain, sample| parts_for(chain, sample).unwrap().byte_code;
        assert_eq!(code("mtf+huffman", "aaaab"), code("huffman", "a\0\0\0b"));
    }

    #[test]
    fn open_tells_a_missing_file_from_one_that_is_not_a_dictionary() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("reports.stzd");
        assert!(matches!(Dictionary::open(&path), Err(Error::File { .. })));
        std::fs::write(&path, "plain text").unwrap();
        assert!(matches!(Dictionary::open(&path), Err(Error::Undecodable(_))));
        std::fs::write(&path, trained().as_bytes()).unwrap();
        assert_eq!(Dictionary::open(&path).unwrap().id(), trained().id());
    }
}
