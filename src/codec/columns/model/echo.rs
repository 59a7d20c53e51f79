//! Follows an earlier stretch of the text that the present one seems to repeat.

use crate::codec::columns::buffers::{Table, refill};
use crate::codec::columns::math::{bit_length, hash};

/// Zeros stand before the text, so that every place in it has this many bytes before it.
pub const MARGIN: usize = MAX_AGREEMENT;
/// Another source is looked for until this many bytes agree.
const SETTLED: usize = 12;
/// Sources are compared this far back.
const MAX_AGREEMENT: usize = 24;
/// More places would no longer fit in a processor's second cache.
const MAX_PLACES_LOG: u32 = 16;
/// The bits of an entry of [`Echo::places`] that a place leaves to spare.
const TAG_MASK: u32 = 0xFF00_0000;
/// A scar fades by one with each copy that passes over it.
const FRESH_SCAR: u8 = 3;
/// Once so many bytes agree, the next are taken several at a time, between these limits.
const STRIDING: usize = 16;
const MIN_STRIDE: usize = 3;
pub const MAX_STRIDE: usize = 16;

/// The eight bytes before `at`, the latest in the top byte.
#[inline(always)]
pub fn eight_before(text: &[u8], at: usize) -> u64 {
    text[..at].last_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes))
}

#[inline(always)]
fn agreement(text: &[u8], a: usize, b: usize) -> usize {
    for back in (0..MAX_AGREEMENT).step_by(8) {
        let difference = eight_before(text, a - back) ^ eight_before(text, b - back);
        if difference != 0 {
            return back + difference.leading_zeros() as usize / 8;
        }
    }
    MAX_AGREEMENT
}

#[derive(Default)]
pub struct Echo {
    /// The place of the next byte, and of the earlier one that it may repeat.
    pub at: usize,
    pub source: usize,
    /// How many bytes before the two are known to agree.
    pub len: usize,
    /// The place that last came after some four bytes, or some twelve, under a tag.
    places: Table<u32>,
    /// Where copies have broken off before, and so may again.
    scars: Vec<u8>,
}

impl Echo {
    /// Starts on a text that ends at `end`.
    pub fn reset(&mut self, end: usize) {
        (self.at, self.source, self.len) = (MARGIN, MARGIN - 1, 0);
        self.places.reset(bit_length(end as u64).min(MAX_PLACES_LOG));
        refill(&mut self.scars, end + MAX_STRIDE);
    }

    /// Notes the present place, and moves to a better source if there is one.
    #[inline(always)]
    pub fn search(&mut self, text: &[u8]) {
        let [near, far] = [0, 8].map(|back| eight_before(text, self.at - back));
        for key in [hash(near >> 32, 1), hash(near, far >> 32)] {
            let tag = (key >> 16) as u32 & TAG_MASK;
            if self.len < SETTLED {
                let place = (self.places[key] ^ tag) as usize;
                if (MARGIN..self.at).contains(&place) {
                    let len = agreement(text, self.at, place);
                    if len > self.len {
                        (self.source, self.len) = (place, len);
                    }
                }
            }
            self.places[key] = tag | self.at as u32;
        }
    }

    /// How many bytes are worth one question, if several are: those up to the next scar.
    #[inline(always)]
    pub fn stride(&self, end: usize) -> Option<usize> {
        if self.len < STRIDING {
            return None;
        }
        let scars = u128::from_le_bytes(*self.scars[self.source..].first_chunk::<MAX_STRIDE>()?);
        let smooth = scars.trailing_zeros() as usize / 8;
        Some(smooth.min(self.at - self.source).min(end - self.at)).filter(|&len| len >= MIN_STRIDE)
    }

    /// The length of the agreement, in steps that grow with it: up to 15.
    #[inline(always)]
    pub fn grade(&self) -> usize {
        let dropped = bit_length(self.len as u64).saturating_sub(2) as usize;
        (2 * dropped + (self.len >> dropped)).min(15)
    }

    #[inline(always)]
    pub fn scar(&self) -> u8 {
        self.scars[self.source]
    }

    /// Notes whether a byte that was expected has come.
    #[inline(always)]
    pub fn mark(&mut self, has_come: bool) {
        if has_come {
            self.scars[self.at] = self.scar().saturating_sub(1);
        } else {
            (self.scars[self.at], self.scars[self.source]) = (FRESH_SCAR, FRESH_SCAR);
        }
    }

    /// Moves on by `count` bytes. After one that differs, the two may well agree again.
    #[inline(always)]
    pub fn advance(&mut self, count: usize, agrees: bool) {
        (self.at, self.source) = (self.at + count, self.source + count);
        self.len = if agrees { self.len + count } else { 0 };
    }
}
