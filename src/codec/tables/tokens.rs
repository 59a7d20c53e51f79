//! Cutting text into words and gaps.

use std::iter;
use std::ops::Range;

use crate::codec::bits::zero_padded;

/// The most bytes in a token of a lexicon, or of a star stream's word list.
pub const MAX_TOKEN_LEN: usize = 64;

/// Text is words and gaps in turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A run of ASCII letters and apostrophes.
    Word,
    /// A run of anything else.
    Gap,
}

impl Kind {
    #[inline]
    pub fn of(byte: u8) -> Self {
        if is_letter(byte) { Self::Word } else { Self::Gap }
    }

    /// The tokens of this kind in `text`.
    #[inline]
    pub fn tokens(self, text: &[u8]) -> impl Iterator<Item = Token<'_>> {
        runs(text, move |byte| Self::of(byte) == self).map(|span| Token::at(text, span))
    }
}

/// Whether `byte` can be part of a word.
#[inline]
pub fn is_letter(byte: u8) -> bool {
    ((byte | 0x20).wrapping_sub(b'a') < 26) | (byte == b'\'')
}

/// How many bytes `a` and `b` share at the front.
#[inline]
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The longest runs of bytes that are `inside`.
///
/// It finds the ends of runs 64 bytes at a time, in a bit mask: a loop over bytes would mispredict
/// a branch at each of them.
#[inline]
pub fn runs(text: &[u8], inside: impl Fn(u8) -> bool) -> impl Iterator<Item = Range<usize>> {
    let (mut scanned, mut edges, mut carry) = (0, 0u64, 0);
    let mut open = None;
    iter::from_fn(move || {
        loop {
            while edges == 0 {
                let mask = mask(text.get(scanned..)?, &inside);
                (edges, carry) = (mask ^ (mask << 1 | carry), mask >> 63);
                scanned += 64;
            }
            let edge = scanned - 64 + edges.trailing_zeros() as usize;
            edges &= edges - 1;
            match open.take() {
                Some(start) => return Some(start..edge),
                None => open = Some(edge),
            }
        }
    })
}

/// Bit `i` tells whether `text[i]` exists and is `inside`.
#[inline]
fn mask(text: &[u8], inside: impl Fn(u8) -> bool) -> u64 {
    /// Multiplying by this moves the low bit of each byte into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let Some(chunk) = text.first_chunk::<64>() else {
        return text.iter().rfold(0, |mask, &byte| mask << 1 | u64::from(inside(byte)));
    };
    let mut flags = [0; 64];
    flags.iter_mut().zip(chunk).for_each(|(flag, &byte)| *flag = u8::from(inside(byte)));
    let eights = flags.as_chunks().0.iter();
    eights.rfold(0, |mask, &eight| mask << 8 | u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56)
}

/// A few bytes of some text. It keeps the text after them in reach, so that it can be hashed and
/// copied with one load of fixed size.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    onward: &'a [u8],
    len: usize,
}

/// Tokens shorter than this are compared, and copied, in one step.
pub(super) const SHORT: usize = 16;

impl<'a> Token<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { onward: bytes, len: bytes.len() }
    }

    #[inline]
    pub fn at(text: &'a [u8], span: Range<usize>) -> Self {
        Self { onward: &text[span.start..], len: span.end - span.start }
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        &self.onward[..self.len]
    }

    #[inline]
    pub fn append_to(self, out: &mut Vec<u8>) {
        match self.onward.first_chunk::<SHORT>() {
            Some(chunk) if self.len <= SHORT => {
                let end = out.len() + self.len;
                out.extend_from_slice(chunk);
                out.truncate(end);
            }
            _ => out.extend_from_slice(self.bytes()),
        }
    }

    #[inline]
    pub(super) fn is_short(self) -> bool {
        self.len < SHORT
    }

    /// Its first 15 bytes and their number, with 16 for more: all there is to a short token.
    #[inline]
    pub(super) fn head(self) -> u128 {
        let chunk = self.onward.first_chunk().copied().unwrap_or_else(|| zero_padded(self.onward));
        let kept = (1 << (8 * self.len.min(SHORT - 1))) - 1;
        u128::from_le_bytes(chunk) & kept | (self.len.min(SHORT) as u128) << 120
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tokens_are_whole_wherever_they_start_and_end() {
        for (before, len) in (0..70).flat_map(|before| (1..140).map(move |len| (before, len))) {
            let text = [vec![b'1'; before], vec![b'a'; len]].concat();
            let words: Vec<_> = Kind::Word.tokens(&text).map(Token::bytes).collect();
            assert_eq!(words, [&text[before..]]);
        }
    }
}
