//! The tokens so far, and where each context was last seen among them.

use crate::codec::math::{HashTable, class, prefetch, push8, streak};
use crate::codec::predict::token::Token;

/// The most slots, as a power of two: 32 MiB. More would forget less, and miss the cache more.
const MOST_SLOT_BITS: u32 = 22;

/// What a context was last followed by.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    /// The token's position, or zero if the context is new.
    pub position: u32,
    /// How many times in a row that token has been right.
    pub run: u8,
    /// A bit for each of the last eight times, newest lowest: set if the token changed.
    pub changes: u8,
}

impl Slot {
    /// Moves on to the next position, as a slot that follows a passage does.
    #[inline(always)]
    pub fn walk(&mut self, hit: bool) {
        self.position += 1;
        self.run = streak(self.run, hit);
        self.changes = push8(self.changes, !hit);
    }

    /// How far it can be trusted, below 16.
    #[inline(always)]
    pub fn record(self) -> u8 {
        let run = if self.run < 4 { self.run } else { class(self.run) as u8 / 4 + 3 };
        if self.run == 0 && self.changes & 3 == 3 {
            14 + (self.changes >> 2 & 1)
        } else {
            2 * run + u8::from(self.changes != 0)
        }
    }
}

pub struct History {
    /// A ring, so the oldest tokens of a long block are overwritten. A position that is out of
    /// date then gives some other token, which is only a poor guess.
    tokens: HashTable<u128>,
    /// For each token, the position of the one before it in the same field.
    earlier: HashTable<u32>,
    /// The position that the next token will have.
    next: u32,
    /// From the top: sixteen bits of the context as a check, then `changes`, `run` and `position`.
    slots: HashTable<u64>,
}

impl History {
    pub fn new(scale: u32) -> Self {
        let (ring, slots) = Self::bits(scale);
        Self {
            tokens: HashTable::new(ring),
            earlier: HashTable::new(ring),
            next: 1,
            slots: HashTable::new(slots),
        }
    }

    pub fn memory(scale: u32) -> usize {
        let (ring, slots) = Self::bits(scale);
        ((size_of::<u128>() + size_of::<u32>()) << ring) + (size_of::<u64>() << slots)
    }

    /// The sizes of the ring and of the slots, as powers of two.
    fn bits(scale: u32) -> (u32, u32) {
        (scale - 1, (scale - 1).min(MOST_SLOT_BITS))
    }

    #[inline(always)]
    pub fn token(&self, position: u32) -> Token {
        Token(self.tokens[self.tokens.wrap(position)])
    }

    /// How much the token at `position` exceeds the one before it in its field.
    #[inline(always)]
    pub fn step(&self, position: u32) -> i64 {
        let earlier = self.token(self.earlier[self.earlier.wrap(position)]);
        self.token(position).value().wrapping_sub(earlier.value())
    }

    #[inline(always)]
    pub fn push(&mut self, token: Token, earlier: u32) {
        let index = self.tokens.wrap(self.next);
        self.tokens[index] = token.0;
        self.earlier[index] = earlier;
        self.next += 1;
    }

    #[inline(always)]
    pub fn prefetch(&self, context: u32) {
        prefetch(&self.slots[self.slots.index(context)]);
    }

    /// The context's slot, or an empty one.
    #[inline(always)]
    pub fn find(&self, context: u32) -> Slot {
        let entry = self.slots[self.slots.index(context)];
        let entry = if (entry >> 48) as u16 == context as u16 { entry } else { 0 };
        Slot { position: entry as u32, run: (entry >> 32) as u8, changes: (entry >> 40) as u8 }
    }

    /// Points a context at the next token. `hit` says whether its `old` slot had the same token.
    #[inline(always)]
    pub fn note(&mut self, context: u32, old: Slot, hit: bool) {
        let run = streak(old.run, hit);
        let changes = push8(old.changes, !hit && old.position != 0);
        let index = self.slots.index(context);
        let upper = context << 16 | u32::from(changes) << 8 | u32::from(run);
        self.slots[index] = u64::from(upper) << 32 | u64::from(self.next);
    }
}
