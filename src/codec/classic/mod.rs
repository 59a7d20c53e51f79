//! The classic codecs: small building blocks that users chain with `+`.

pub(super) mod arithmetic;
pub(super) mod baudot;
pub(super) mod bwt;
pub(super) mod front;
pub(super) mod huffman;
pub(super) mod huffman_word;
pub(super) mod lzw;
pub(super) mod mtf;
pub(super) mod numeric;
pub(super) mod pack;
pub(super) mod rle;
pub(super) mod star;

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

use crate::format::wire::{Malformed, Parsed};

/// Fails if `extra` more bytes would take `out` past `limit`.
#[inline]
fn check_room(out: &[u8], extra: usize, limit: usize) -> Parsed<()> {
    if extra > limit.saturating_sub(out.len()) { Err(Malformed::TOO_LONG) } else { Ok(()) }
}

/// How many bytes `a` and `b` share at the front.
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
