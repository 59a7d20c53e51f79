//! The classic codecs: small building blocks that users chain with `+`.

mod arithmetic;
mod baudot;
mod bwt;
mod front;
mod huffman;
mod huffman_word;
mod lzw;
mod mtf;
mod numeric;
mod pack;
mod rle;
mod star;

// What the codecs above share.
mod byte_code;
mod lexicon;
mod prefix;
mod source;
mod star_codes;
mod tokens;

#[cfg(test)]
mod tests;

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
    Codec::new::<arithmetic::Arithmetic>(20, "arithmetic", "an adaptive range coder over bytes"),
    Codec::new::<lzw::Lzw>(21, "lzw", "phrases from a table built on the way, as in compress(1)"),
    Codec::new::<pack::Pack<5>>(22, "pack5", "five bits for each small letter or space"),
    Codec::new::<pack::Pack<6>>(23, "pack6", "six bits for each letter, digit or space"),
    Codec::new::<baudot::Baudot>(24, "baudot", "three small letters or marks in two bytes"),
    Codec::new::<numeric::Numeric>(25, "numeric", "numbers and dates in binary"),
    Codec::new::<front::Front>(26, "front", "each line as its difference from the one before"),
    Codec::new::<bwt::Bwt>(27, "bwt", "Burrows-Wheeler: groups bytes by what follows them"),
    Codec::new::<mtf::Mtf>(28, "mtf", "move-to-front: recent bytes become small numbers"),
    Codec::new::<rle::Rle>(29, "rle", "runs of one byte become a count"),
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
