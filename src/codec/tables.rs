//! What a dictionary gives to the codecs.

use std::io;
use std::sync::Arc;

use super::classic::{ByteCode, Kind, Lexicon, Star, Tally};
use super::registry::{HUFFMAN_WORD, Uses};
use super::zstd::Zstd;
use super::{Chain, Coder};
use crate::format::dictionary::{MAX_PRIMER, Parts};
use crate::format::wire::{Malformed, Parsed, ensure};

/// The most words, and the most gaps, that training keeps. More would match a little more text,
/// but every reader of the dictionary pays to index them.
const TRAINED_TOKENS: usize = 1 << 16;
/// A primer is small and compressed once, so it gets zstd's best ordinary level.
const PRIMER_EFFORT: u8 = 19;

/// The tables of one dictionary.
#[derive(Debug, Default)]
pub struct Tables {
    pub(super) words: Option<Part<Lexicon>>,
    pub(super) gaps: Option<Part<Lexicon>>,
    pub(super) byte_code: Option<Part<ByteCode>>,
    primer: Vec<u8>,
}

/// A table, and the mark that streams which rely on it know it by.
#[derive(Debug)]
pub(super) struct Part<T> {
    pub table: T,
    pub fingerprint: u32,
}

impl<T> Part<T> {
    fn parse(bytes: &[u8], read: impl Fn(&[u8]) -> Parsed<T>) -> Parsed<Option<Self>> {
        if bytes.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { table: read(bytes)?, fingerprint: crc32fast::hash(bytes) }))
    }

    /// The table that a stream was encoded with, if `part` is that one.
    pub fn matching(part: Option<&Self>, fingerprint: u32) -> Parsed<&T> {
        let part = part.ok_or(Malformed("the dictionary that encoded the data is needed"))?;
        ensure(part.fingerprint == fingerprint, "a different dictionary is needed")?;
        Ok(&part.table)
    }
}

impl Tables {
    #[cfg(test)]
    pub fn from_primer(primer: Vec<u8>) -> Self {
        Self { primer, ..Self::default() }
    }

    pub fn parse(parts: &Parts) -> Parsed<Self> {
        let mut primer = Vec::new();
        if !parts.primer.is_empty() {
            Zstd::default().decode(&parts.primer, None, MAX_PRIMER, &mut primer)?;
        }
        Ok(Self {
            words: Part::parse(&parts.words, |bytes| Lexicon::read(Kind::Word, bytes))?,
            gaps: Part::parse(&parts.gaps, |bytes| Lexicon::read(Kind::Gap, bytes))?,
            byte_code: Part::parse(&parts.byte_code, ByteCode::read)?,
            primer,
        })
    }

    /// Typical content, to learn from before the first byte. May be empty.
    pub fn primer(&self) -> &[u8] {
        &self.primer
    }

    /// Each word and its count, the most frequent first.
    pub fn words(&self) -> impl Iterator<Item = (&[u8], u64)> {
        self.words.iter().flat_map(|words| words.table.entries())
    }

    /// What stands for `word` under a star transform, unless it stays as it is.
    pub fn star_code(&self, star: Star, word: &[u8]) -> Option<&[u8]> {
        self.words.as_ref()?.table.star_codes(star).code_of(word)
    }

    /// Every part, for text like `samples`.
    pub fn train(samples: &[&[u8]], primer: &[u8]) -> io::Result<Parts> {
        let mut parts = Parts {
            words: train_lexicon(Kind::Word, samples, 1),
            gaps: train_lexicon(Kind::Gap, samples, 1),
            byte_code: ByteCode::train(samples).to_bytes(),
            primer: Vec::new(),
        };
        Zstd::default().encode(primer, None, PRIMER_EFFORT, &mut parts.primer)?;
        Ok(parts)
    }

    /// The parts that `chain` reads, the primer aside. Each is trained on what the first codec to
    /// read it would be given.
    pub fn train_for(chain: &Chain, sample: &[u8]) -> Option<Parts> {
        // A token seen once costs as much in a table as in the text.
        const MIN_COUNT: u64 = 2;
        let reads_table = |uses| matches!(uses, Uses::Words | Uses::ByteCodes);
        let last = chain.0.iter().rposition(|step| reads_table(step.codec.uses))?;
        let (mut parts, mut text) = (Parts::default(), sample.to_vec());
        for (i, step) in chain.0[..=last].iter().enumerate() {
            let codec = step.codec;
            if codec.uses == Uses::Words && parts.words.is_empty() {
                parts.words = train_lexicon(Kind::Word, &[&text], MIN_COUNT);
            }
            if codec.id == HUFFMAN_WORD.id && parts.gaps.is_empty() {
                parts.gaps = train_lexicon(Kind::Gap, &[&text], MIN_COUNT);
            }
            if codec.uses == Uses::ByteCodes && parts.byte_code.is_empty() {
                parts.byte_code = ByteCode::train(&[&text]).to_bytes();
            }
            if i < last {
                let (tables, mut next) = (Arc::new(Self::parse(&parts).ok()?), Vec::new());
                (codec.coder)().encode(&text, Some(&tables), step.effort, &mut next).ok()?;
                text = next;
            }
        }
        (!sample.is_empty() && parts != Parts::default()).then_some(parts)
    }
}

/// The part for the tokens seen `min_count` times or more; empty if there are none.
fn train_lexicon(kind: Kind, samples: &[&[u8]], min_count: u64) -> Vec<u8> {
    let lexicon = Tally::of(kind, samples).lexicon(min_count, TRAINED_TOKENS).expecting_new_text();
    if lexicon.is_empty() { Vec::new() } else { lexicon.to_bytes() }
}
