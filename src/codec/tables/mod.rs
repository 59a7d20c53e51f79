//! What a dictionary gives to the codecs, and the tables that a stream may carry in its place.
//!
//! A [`ByteCode`] is a prefix code over bytes. A [`Lexicon`] ranks the words or the gaps of some
//! text, and [`StarCodes`] and a [`TokenCode`] follow from it. Nothing here imports a codec.

mod byte_code;
pub(super) mod huffman;
mod keyed_hash;
mod lexicon;
mod part;
pub(super) mod prefix;
mod star_codes;
mod token_code;
mod token_set;
pub(super) mod tokens;

pub(super) use byte_code::ByteCode;
pub(super) use keyed_hash::KeyedHash;
pub(super) use lexicon::{Lexicon, MAX_TOKENS, Tally};
pub(super) use part::{Part, Source};
pub use star_codes::Star;
pub(super) use star_codes::StarCodes;
pub(super) use token_code::TokenCode;
use tokens::Kind;

/// The tables of one dictionary.
#[derive(Debug, Default)]
pub struct Tables {
    pub(super) words: Option<Part<Lexicon>>,
    pub(super) gaps: Option<Part<Lexicon>>,
    pub(super) byte_code: Option<Part<ByteCode>>,
    pub(super) primer: Vec<u8>,
}

impl Tables {
    #[cfg(test)]
    pub fn from_primer(primer: Vec<u8>) -> Self {
        Self { primer, ..Self::default() }
    }

    /// Typical content, to learn from before the first byte. May be empty.
    pub fn primer(&self) -> &[u8] {
        &self.primer
    }

    pub(super) fn lexicon(&self, kind: Kind) -> Option<&Part<Lexicon>> {
        match kind {
            Kind::Word => self.words.as_ref(),
            Kind::Gap => self.gaps.as_ref(),
        }
    }

    /// Each word and its count, the most frequent first.
    pub fn words(&self) -> impl Iterator<Item = (&[u8], u64)> {
        self.words.iter().flat_map(|words| words.table.entries())
    }

    /// What stands for `word` under a star transform, unless it stays as it is.
    pub fn star_code(&self, star: Star, word: &[u8]) -> Option<&[u8]> {
        self.words.as_ref()?.table.star_codes(star).code_of(word)
    }
}
