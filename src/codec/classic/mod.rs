//! The classic codecs: small building blocks that users chain with `+`.

mod huffman;
mod huffman_word;
mod star;

// What the codecs above share.
mod byte_code;
mod lexicon;
mod prefix;
mod source;
mod star_codes;
mod tokens;

pub(super) use byte_code::ByteCode;
pub(super) use lexicon::{Lexicon, Tally};
pub use star_codes::Star;
pub(super) use tokens::Kind;

use super::registry::{Codec, Uses};
use crate::format::wire::{Malformed, Parsed};

pub(super) const CODECS: &[Codec] = &[
    Codec::new::<star::StarA>(16, "star-a", "words become patterns of stars, such as **d")
        .using(Uses::Words),
    Codec::new::<star::StarB>(17, "star-b", "words become a star and their rank, such as *12")
        .using(Uses::Words),
    Codec::new::<huffman::Huffman>(18, "huffman", "an optimal prefix code over bytes")
        .using(Uses::ByteCodes),
    HUFFMAN_WORD,
];

pub(super) const HUFFMAN_WORD: Codec = Codec::new::<huffman_word::HuffmanWord>(
    19,
    "huffman-word",
    "optimal prefix codes over words and the gaps between them",
)
.using(Uses::Words);

/// Fails if `extra` more bytes would take `out` past `limit`.
#[inline]
fn check_room(out: &[u8], extra: usize, limit: usize) -> Parsed<()> {
    if extra > limit.saturating_sub(out.len()) { Err(Malformed::TOO_LONG) } else { Ok(()) }
}

/// How many bytes `a` and `b` share at the front.
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
