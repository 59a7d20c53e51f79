//! The contexts in which symbols are counted.

use std::array::from_fn;

use super::draft::Draft;
use super::histograms::Anchors;
use crate::codec::math::hash;
use crate::codec::predict::guess::{Guesses, Place};
use crate::codec::predict::token::{Role, SYMBOLS};

/// The contexts that are fixed for a token, and joined with all that is spelled of it.
const SEEDS: usize = 6;
/// Those, and two that look at the nearest symbols only.
pub const CONTEXTS: usize = SEEDS + 2;

/// What stays the same while one token is spelled.
pub struct Setting<'a> {
    pub guesses: &'a Guesses,
    seeds: [u32; SEEDS],
    pub anchors: Anchors,
}

impl<'a> Setting<'a> {
    #[inline(always)]
    pub fn new(guesses: &'a Guesses, place: &Place) -> Self {
        let contexts = [
            0,
            guesses.field,
            place.tokens[0],
            place.pair(),
            hash(guesses.field, guesses.last.id()),
            hash(place.line.thread, place.line.template),
        ];
        let seeds = from_fn(|i| hash(contexts[i], i as u32));
        Self { guesses, seeds, anchors: Anchors::new(guesses, place) }
    }

    /// The first [`SEEDS`] contexts of the symbol that follows `prefix`.
    #[inline(always)]
    pub fn seeded(&self, prefix: u32) -> [u32; SEEDS] {
        self.seeds.map(|seed| hash(seed, prefix))
    }

    /// The contexts of the next symbol of `draft`.
    #[inline(always)]
    pub fn contexts(&self, draft: &Draft) -> [u32; CONTEXTS] {
        let (token, index, last) = (draft.token, draft.index, self.guesses.last);
        let nearest = if draft.role.is_text() {
            // The last byte, and the last three, with the half of this one that is known.
            let (half, role) = (usize::from(draft.role == Role::Cell), draft.role as u32);
            [
                hash(token.before(index, 2 + half), role),
                hash(token.before(index, 6 + half), role + 8),
            ]
        } else {
            // A counter's next digit follows from the old digits here, and from any carry so far.
            let mut beside = u32::from(last.symbol(index));
            if last.common(token) + 2 >= index {
                let next = u32::from(last.symbol((index + 1).min(SYMBOLS - 1)));
                let lead = token.before(index, 2).wrapping_sub(last.before(index, 2)) & 255;
                beside |= next << 4 | lead << 8 | 1 << 16;
            }
            let here = hash(self.guesses.field, draft.site());
            [hash(here, beside), hash(here, 1 << 17)]
        };
        let seeded = self.seeded(draft.prefix());
        from_fn(|i| if i < SEEDS { seeded[i] } else { nearest[i - SEEDS] })
    }
}
