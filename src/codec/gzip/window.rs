//! The part of the text that is in memory.

use super::token::{MAX_DISTANCE, MAX_MATCH};

/// How far past a token's first byte its prediction may look: a longest match, two bytes on.
pub const LOOKAHEAD: usize = MAX_MATCH + 2;

/// How much dead text may gather before the rest is moved down: memory against copying.
const SLACK: usize = 256 << 10;

/// Consecutive bytes of the text. Positions count from the start of the whole text.
#[derive(Default)]
pub struct Window {
    pub bytes: Vec<u8>,
    /// The position of `bytes[0]`.
    start: u64,
}

impl Window {
    #[inline]
    pub fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// Where a position that is in memory lies in `bytes`.
    #[inline]
    pub fn index(&self, position: u64) -> usize {
        (position - self.start) as usize
    }

    pub fn between(&self, from: u64, to: u64) -> &[u8] {
        &self.bytes[self.index(from)..self.index(to)]
    }

    /// Lets go of text that no match at or after `position` can reach.
    pub fn release(&mut self, position: u64) {
        let dead = self.index(position).saturating_sub(MAX_DISTANCE);
        if dead >= SLACK {
            self.bytes.drain(..dead);
            self.start += dead as u64;
        }
    }
}
