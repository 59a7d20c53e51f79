//! The classic codecs: small building blocks that users chain with `+`.
//!
//! Each has a file. The word lists and prefix codes that several of them use are in `tables/`.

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

#[cfg(test)]
mod tests;

use crate::format::wire::{Malformed, Parsed};

/// Fails if `extra` more bytes would take `out` past `limit`.
#[inline]
fn check_room(out: &[u8], extra: usize, limit: usize) -> Parsed<()> {
    if extra > limit.saturating_sub(out.len()) { Err(Malformed::TOO_LONG) } else { Ok(()) }
}
