//! Cutting text into words and gaps, and looking them up.

use std::hash::{BuildHasher, RandomState};
use std::iter;
use std::ops::Range;

use crate::codec::bits::zero_padded;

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
const SHORT: usize = 16;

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

    /// Its first 15 bytes and their number, with 16 for more: all there is to a short token.
    #[inline]
    fn head(self) -> u128 {
        let chunk = self.onward.first_chunk().copied().unwrap_or_else(|| zero_padded(self.onward));
        let kept = (1 << (8 * self.len.min(SHORT - 1))) - 1;
        u128::from_le_bytes(chunk) & kept | (self.len.min(SHORT) as u128) << 120
    }
}

/// A quick hash with a random key, so that no input can be made to collide. Where an entry lands
/// in a table never shows in any output.
#[derive(Debug)]
pub struct KeyedHash([u64; 2]);

impl Default for KeyedHash {
    fn default() -> Self {
        let random = RandomState::new();
        Self([random.hash_one(0), random.hash_one(1)])
    }
}

impl KeyedHash {
    #[inline]
    pub fn of(&self, value: u128) -> u64 {
        let fold = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            product as u64 ^ (product >> 64) as u64
        };
        // One round leaves clusters under some keys.
        let mixed = fold(value as u64 ^ self.0[0], (value >> 64) as u64 ^ self.0[1]);
        fold(mixed, 0x9E37_79B9_7F4A_7C15)
    }
}

/// Distinct tokens, numbered from 0 in the order that they were added.
#[derive(Debug)]
pub struct TokenSet {
    text: Vec<u8>,
    /// Token `i` is `text[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
    heads: Vec<u128>,
    /// Open addressing, a power of two in size.
    slots: Vec<u32>,
    hash: KeyedHash,
}

const VACANT: u32 = u32::MAX;
/// The least number of slots for each token: fewer take less cache, but need more probes.
const SLOTS_PER_TOKEN: usize = 3;

impl Default for TokenSet {
    fn default() -> Self {
        Self::with_capacity(16)
    }
}

impl TokenSet {
    pub fn with_capacity(tokens: usize) -> Self {
        Self {
            text: Vec::new(),
            bounds: vec![0],
            heads: Vec::with_capacity(tokens),
            slots: vec![VACANT; (tokens * SLOTS_PER_TOKEN).next_power_of_two()],
            hash: KeyedHash::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    #[inline]
    pub fn get(&self, number: usize) -> Token<'_> {
        Token::at(&self.text, self.bounds[number] as usize..self.bounds[number + 1] as usize)
    }

    #[inline(always)]
    pub fn find(&self, token: Token) -> Option<usize> {
        self.probe(token).ok()
    }

    /// Adds `token`, unless it is there already. Tells whether it was added.
    pub fn insert(&mut self, token: Token) -> bool {
        let Err(slot) = self.probe(token) else { return false };
        self.slots[slot] = self.len() as u32;
        self.heads.push(token.head());
        token.append_to(&mut self.text);
        self.bounds.push(self.text.len() as u32);
        if self.len() * SLOTS_PER_TOKEN > self.slots.len() {
            self.slots = vec![VACANT; 2 * self.slots.len()];
            for number in 0..self.len() {
                if let Err(slot) = self.probe(self.get(number)) {
                    self.slots[slot] = number as u32;
                }
            }
        }
        true
    }

    /// The number of `token`, or else the slot where it belongs.
    #[inline(always)]
    fn probe(&self, token: Token) -> Result<usize, usize> {
        let (head, short) = (token.head(), token.len < SHORT);
        let mut slot = if short { self.hash.of(head) } else { self.hash_long(token) } as usize;
        loop {
            slot &= self.slots.len() - 1;
            let number = self.slots[slot] as usize;
            let &found = self.heads.get(number).ok_or(slot)?;
            if found == head && (short || self.get(number).bytes() == token.bytes()) {
                return Ok(number);
            }
            slot += 1;
        }
    }

    fn hash_long(&self, token: Token) -> u64 {
        let pieces = token.bytes().chunks(SHORT - 1);
        pieces.fold(0, |hash, piece| self.hash.of(Token::new(piece).head() ^ u128::from(hash)))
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

    #[test]
    fn tokens_that_differ_only_in_length_or_last_byte_stay_apart() {
        let tokens =
            || (0..40).flat_map(|len| [0, 1].map(|last| [vec![0; len], vec![last]].concat()));
        let mut set = TokenSet::default();
        assert!(tokens().all(|token| set.insert(Token::new(&token))));
        for (number, token) in tokens().enumerate() {
            assert_eq!(set.find(Token::new(&token)), Some(number));
        }
    }
}
