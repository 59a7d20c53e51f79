//! All that is expected of one byte.

use std::array::from_fn;

use super::fields::{Field, Fields, GUESSES};
use super::twins::{PLACES, Twins, before};
use crate::codec::math::{bits, hash};

/// How many cases [`Guesses::record`] tells apart.
pub const RECORDS: usize = GUESSES << 8;
/// What each doubling of a place's run adds to its merit.
const RUN_MERIT: u16 = 28;

pub struct Guesses {
    pub bytes: [u8; GUESSES],
    /// Each merit, with the index below it so that one maximum finds both. Zero rules a guess out.
    ranks: [u16; GUESSES],
    runs: [u8; GUESSES],
    scores: [u8; GUESSES],
    pub in_field: bool,
    /// Outside a field: how calm the twin is, and whether a span has just broken off.
    mood: usize,
    /// Names the field, if there is one.
    pub site: u32,
    pub previous: u32,
    pub position: u32,
    /// The last eight bytes, newest highest.
    pub before: u64,
}

impl Guesses {
    /// The guesses at the byte after `past`, which is known not to be `refused`.
    #[inline(always)]
    pub fn new(
        past: &[u8],
        twins: &Twins,
        fields: &Fields,
        (mark, field): (usize, &Field),
        refused: Option<u8>,
    ) -> Self {
        let (mut bytes, mut runs) = ([0; GUESSES], [0; GUESSES]);
        for (i, place) in twins.places.iter().enumerate() {
            (bytes[i], runs[i]) = (past[past.len() - place.distance], bits(place.run).min(7) as u8);
        }
        bytes[PLACES..].copy_from_slice(&fields.guesses(field, past.len()));
        let merit = |i: usize| {
            u16::from(field.scores[i]) + RUN_MERIT * u16::from(runs[i]) + u16::from(i < PLACES)
        };
        let broke = usize::from(refused.is_some());
        let mut guesses = Self {
            bytes,
            ranks: from_fn(|i| merit(i) << 3 | (7 - i as u16)),
            runs,
            scores: field.scores,
            in_field: mark != 0,
            mood: bits(twins.calm).min(7) << 1 | broke,
            site: hash(hash(mark as u32, 0), broke as u32),
            previous: fields.previous,
            position: past.len() as u32,
            before: before(past, past.len()),
        };
        if let Some(byte) = refused {
            guesses.rule_out(byte);
        }
        guesses
    }

    #[inline(always)]
    pub fn rule_out(&mut self, byte: u8) {
        self.ranks = from_fn(|i| if self.bytes[i] == byte { 0 } else { self.ranks[i] });
    }

    #[inline(always)]
    pub fn merit(&self, i: usize) -> u16 {
        self.ranks[i] >> 3
    }

    /// The first of the guesses with the most merit.
    #[inline(always)]
    pub fn best(&self) -> usize {
        7 - usize::from(self.ranks.into_iter().fold(0, u16::max) & 7)
    }

    /// A bit for each guess that is `byte`.
    #[inline(always)]
    pub fn backers(&self, byte: u8) -> u8 {
        const LOW: u64 = u64::from_le_bytes([0x7F; 8]);
        let differing = u64::from_le_bytes(self.bytes) ^ u64::from_le_bytes([byte; 8]);
        // The top bit of each byte that is zero. The product gathers them.
        let equal = !(((differing & LOW) + LOW) | differing | LOW);
        let all = ((equal >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        if self.in_field { all } else { all & 15 }
    }

    /// How a guess has fared.
    #[inline(always)]
    pub fn record(&self, i: usize) -> usize {
        let case = if self.in_field { 16 | usize::from(self.scores[i] >> 4) } else { self.mood };
        (i << 8 | usize::from(self.runs[i]) << 5 | case) % RECORDS
    }
}
