//! The parts of a dictionary file: trained on samples, and parsed into [`Tables`].
//!
//! Both run codecs, so this stands above the registry, while `tables/` lies below every codec.

use std::io;
use std::sync::Arc;

use super::registry::{HUFFMAN_WORD, Uses};
use super::tables::tokens::Kind;
use super::tables::{ByteCode, Lexicon, Part, Tables, Tally};
use super::zstd::Zstd;
use super::{Chain, Coder};
use crate::format::dictionary::{MAX_PRIMER, Parts};
use crate::format::wire::Parsed;

/// The most words, and the most gaps, that training keeps. More would match a little more text,
/// but every reader of the dictionary pays to index them.
const TRAINED_TOKENS: usize = 1 << 16;
/// A primer is small and compressed once, so it gets zstd's best ordinary level.
const PRIMER_EFFORT: u8 = 19;

impl Tables {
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
