//! Looking up words and gaps.

use super::keyed_hash::KeyedHash;
use super::tokens::{SHORT, Token};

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
        let (head, short) = (token.head(), token.is_short());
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
