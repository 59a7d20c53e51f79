//! Follows an earlier stretch of the text that the present one seems to repeat.

use std::hint::select_unpredictable;

use crate::codec::columns::buffers::{Full, refill, refill_full};
use crate::codec::columns::math::{bit_length, hash};

/// Sources are compared this far back. As many zeros stand before the text.
pub const MARGIN: usize = 24;
/// Another source is looked for until this many bytes agree.
const SETTLED: usize = 12;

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

/// The [`MARGIN`] bytes before a place in eights, the latest eight first, and the latest byte of
/// each on top.
#[inline(always)]
fn past(text: &[u8], at: usize) -> [u64; MARGIN / 8] {
    let eights = text[at - MARGIN..at].as_chunks().0;
    [u64::from_le_bytes(eights[2]), u64::from_le_bytes(eights[1]), u64::from_le_bytes(eights[0])]
}

#[inline(always)]
fn agreement(a: [u64; 3], b: [u64; 3]) -> usize {
    let agreeing = |i: usize| (a[i] ^ b[i]).leading_zeros() as usize / 8;
    let beyond = |near: usize, far: usize| near + select_unpredictable(near == 8, far, 0);
    beyond(agreeing(0), beyond(agreeing(1), agreeing(2)))
}

/// The buffers of an [`Echo`].
#[derive(Default)]
pub struct EchoMemory {
    places: Vec<u32>,
    scars: Vec<u8>,
}

pub struct Echo<'a> {
    /// The place of the next byte, and of the earlier one that it may repeat.
    pub at: usize,
    pub source: usize,
    /// How many bytes before the two are known to agree.
    pub len: usize,
    /// The [`past`] of `at`. Loading bytes that have just been stored would stall the processor.
    own: [u64; MARGIN / 8],
    /// The place that last came after some four bytes, or some twelve, under a tag.
    places: &'a mut Full<u32>,
    shift: u32,
    /// Where copies have broken off before, and so may again.
    scars: &'a mut [u8],
}

impl<'a> Echo<'a> {
    /// Starts on a text that ends at `end`.
    #[inline(always)]
    pub fn new(EchoMemory { places, scars }: &'a mut EchoMemory, end: usize) -> Self {
        refill(scars, end + MAX_STRIDE);
        let shift = u64::BITS - bit_length(end as u64).min(MAX_PLACES_LOG);
        let places = refill_full(places);
        Self { at: MARGIN, source: MARGIN - 1, len: 0, own: [0; _], places, shift, scars }
    }

    /// Notes the present place, and moves to a better source if there is one. Returns the eight
    /// bytes before the place, with the latest on top.
    #[inline(always)]
    pub fn search(&mut self, text: &[u8]) -> u64 {
        let own @ [near, far, _] = self.own;
        self.look_up(text, own, hash(near >> 32, 1));
        self.look_up(text, own, hash(near, far >> 32));
        near
    }

    #[inline(always)]
    fn look_up(&mut self, text: &[u8], own: [u64; 3], key: u64) {
        let (entry, tag) = (
            &mut self.places[usize::from((key >> self.shift) as u16)],
            (key >> 16) as u32 & TAG_MASK,
        );
        if self.len < SETTLED {
            let place = (*entry ^ tag) as usize;
            if (MARGIN..self.at).contains(&place) {
                let len = agreement(own, past(text, place));
                (self.source, self.len) =
                    select_unpredictable(len > self.len, (place, len), (self.source, self.len));
            }
        }
        *entry = tag | self.at as u32;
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

    /// Moves past a byte. After one that differs, the two may well agree again.
    #[inline(always)]
    pub fn step(&mut self, byte: u8, agrees: bool) {
        let [near, far, farthest] = self.own;
        let after = |older: u64, newer: u64| older >> 8 | newer << 56;
        self.own = [after(near, byte.into()), after(far, near), after(farthest, far)];
        (self.at, self.source) = (self.at + 1, self.source + 1);
        self.len = select_unpredictable(agrees, self.len + 1, 0);
    }

    /// Moves past `count` bytes of `text` that agree.
    #[inline(always)]
    pub fn leap(&mut self, text: &[u8], count: usize) {
        (self.at, self.source, self.len) = (self.at + count, self.source + count, self.len + count);
        self.own = past(text, if self.len >= MARGIN { self.source } else { self.at });
    }
}
