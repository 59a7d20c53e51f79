//! The contexts in which symbols are counted.

use std::array::from_fn;

use super::draft::{Draft, prefix};
use super::histograms::Anchors;
use crate::codec::math::hash;
use crate::codec::predict::edition::Edition;
use crate::codec::predict::guess::{Guesses, Place, TWIN};
use crate::codec::predict::token::{Role, SYMBOLS, Token};

/// The contexts that are fixed for a token, and joined with all that is spelled of it.
const SEEDS: usize = 6;
/// Those, and three that look at the nearest symbols only. The first edition lacks the last.
pub const CONTEXTS: usize = SEEDS + 3;

/// What stays the same while one token is spelled.
pub struct Setting<'a> {
    pub guesses: &'a Guesses,
    pub edition: Edition,
    /// For other tokens, and for values.
    seeds: [[u32; SEEDS]; 2],
    pub near: u32,
    ending: u32,
    pub anchors: Anchors,
}

impl<'a> Setting<'a> {
    #[inline(always)]
    pub fn new(guesses: &'a Guesses, place: &Place) -> Self {
        let (edition, near, field) = (place.edition, place.line.near(), guesses.field);
        let after_last = hash(field, guesses.last.id());
        let thread = hash(place.line.thread, place.line.template);
        let first = [0, field, place.tokens[0], place.pair(), after_last, thread];
        let twin = guesses.tokens[TWIN].id();
        let text = edition.pick(first, [0, field, place.tokens[0], twin, after_last, place.word]);
        let values = edition.pick(first, [0, field, near, place.pair(), hash(field, twin), thread]);
        let seeds = [text, values].map(|seeds| from_fn(|i| hash(seeds[i], i as u32)));
        Self {
            guesses,
            edition,
            seeds,
            near,
            ending: place.ending,
            anchors: Anchors::new(guesses, place),
        }
    }

    /// The first [`SEEDS`] contexts of the symbol at `index` of `token`.
    #[inline(always)]
    pub fn seeded(&self, token: Token, index: usize) -> [u32; SEEDS] {
        let prefix = prefix(token, index);
        self.seeds[usize::from(token.is_value())].map(|seed| hash(seed, prefix))
    }

    /// The contexts of the next symbol of `draft`.
    #[inline(always)]
    pub fn contexts(&self, draft: &Draft) -> [u32; CONTEXTS] {
        let (token, index, last) = (draft.token, draft.index, self.guesses.last);
        let nearest = if draft.role.is_text() {
            // The last byte, the last three and the last two, with the half of this one that is known.
            let (half, role) = (usize::from(draft.role == Role::Cell), draft.role as u32);
            let last = |count: usize| token.before(index, count + half);
            // The last two may reach back into the token before.
            let earlier = self.ending.checked_shl(4 * (index as u32 - 1)).unwrap_or(0);
            let two = last(4) | earlier & ((1 << (4 * (4 + half))) - 1);
            [hash(last(2), role), hash(last(6), role + 8), hash(two, role + 16)]
        } else {
            // A counter's next digit follows from the old digits here, and from any carry so far.
            let mut beside = u32::from(last.symbol(index));
            if last.common(token) + 2 >= index {
                let next = u32::from(last.symbol((index + 1).min(SYMBOLS - 1)));
                let lead = token.before(index, 2).wrapping_sub(last.before(index, 2)) & 255;
                beside |= next << 4 | lead << 8 | 1 << 16;
            }
            let here = hash(self.guesses.field, draft.site());
            [
                hash(here, beside),
                hash(here, 1 << 17),
                hash(token.before(index, 3), draft.role as u32 + 32),
            ]
        };
        let seeded = self.seeded(token, index);
        from_fn(|i| if i < SEEDS { seeded[i] } else { nearest[i - SEEDS] })
    }
}
