//! Codes one symbol by blending many opinions of it, each a score for every symbol.
//!
//! All sixteen symbols are weighed at once, in the lanes of a vector, which is quicker than
//! mixing four binary decisions one after another.

use std::array::from_fn;

use super::choice::Choice;
use super::counts::{CONFIDENCES, Counts};
use super::draft::Draft;
use super::guess::{FOLLOW, GUESSES, Guesses, TEMPLATE};
use super::kernel::{Kernel, Lanes, OPINIONS, nudged};
use super::odds::Rate;
use super::place::Place;
use super::spread::{Anchors, Spreads};
use super::table::{boxed, hash};
use super::token::{Role, SYMBOLS, Token};
use super::weights::{UNIT, Weights};
use crate::codec::range::BitCoder;

/// The contexts that are fixed for a token, and joined with all that is spelled of it.
const SEEDS: usize = 6;
/// Those, and two that look at the nearest symbols only.
const CONTEXTS: usize = SEEDS + 2;

/// Where each group of opinions starts. The counts of each context come first.
const LATEST: usize = CONTEXTS;
const GUESSED: usize = LATEST + CONTEXTS;
const SPREAD: usize = GUESSED + GUESSES;
const BIAS: usize = OPINIONS - 1;

/// A score of one nat.
const NAT: i16 = 2048;
/// The weights before anything is learned: of counts, of latest symbols, and of the rest.
const FIRST_WEIGHTS: [i32; 3] = [UNIT / 4, UNIT * 3 / 32, UNIT * 3 / 16];
/// How fast the weights of counts and of latest symbols learn what a confidence is worth.
const CONFIDENCE_RATES: [i32; 2] = [32, 96];
/// Errors up to this, out of 16384, teach too little to be worth the time.
const NEGLIGIBLE: i16 = 256;

/// Where each group of rows starts: by role, by how the guesses stand, and by field.
const BY_ROLE: usize = 0;
const BY_STANDING: usize = 128;
const BY_FIELD: usize = 1024;

/// An opinion of one symbol alone.
#[inline(always)]
fn only(symbol: u8, score: i16) -> Lanes {
    from_fn(|lane| if lane as i16 == i16::from(symbol) { score } else { 0 })
}

/// What stays the same while one token is spelled.
pub struct Setting<'a> {
    guesses: &'a Guesses,
    seeds: [u32; SEEDS],
    anchors: Anchors,
}

impl<'a> Setting<'a> {
    #[inline(always)]
    pub fn new(guesses: &'a Guesses, place: &Place) -> Self {
        let contexts = [
            0,
            guesses.field,
            place.tokens[0],
            place.pair(),
            hash(guesses.field, guesses.last.hash()),
            hash(place.line.thread, place.line.template),
        ];
        let seeds = from_fn(|i| hash(contexts[i], i as u32));
        Self { guesses, seeds, anchors: Anchors::new(guesses, place) }
    }

    #[inline(always)]
    fn contexts(&self, draft: &Draft) -> [u32; CONTEXTS] {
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
        let prefix = draft.prefix();
        from_fn(|i| if i < SEEDS { hash(self.seeds[i], prefix) } else { nearest[i - SEEDS] })
    }
}

#[derive(Default)]
#[repr(align(64))]
struct Opinions([Lanes; OPINIONS]);

pub struct Blender {
    counts: Counts,
    spreads: Spreads,
    /// How often each guess has the next symbol right, by case.
    trust: Box<[Rate; GUESSES << 11]>,
    weights: Weights<OPINIONS>,
    /// More weight for each context's counts and latest symbol, by confidence.
    bonuses: Box<[[i32; 2]; 2 * CONTEXTS * CONFIDENCES]>,
    opinions: Box<Opinions>,
}

impl Blender {
    pub fn new(scale: u32) -> Self {
        Self {
            counts: Counts::new(scale),
            spreads: Spreads::new(scale),
            trust: boxed(),
            weights: Weights::new(BY_FIELD + (1 << 12)),
            bonuses: boxed(),
            opinions: Box::default(),
        }
    }

    /// Fetches the counts for the symbol after next, supposing that the next is `symbol`.
    #[inline(always)]
    pub fn prefetch(&self, setting: &Setting, draft: &Draft, symbol: u8) {
        let (token, index) = (draft.token.with(draft.index, symbol), draft.index + 1);
        if token.role(index).is_some() {
            let prefix = hash(token.hash(), index as u32);
            setting.seeds.iter().for_each(|&seed| self.counts.prefetch(hash(seed, prefix)));
        }
    }

    /// Codes the next symbol of `draft`, which is known not to be `refused`, and learns from it.
    #[inline(always)]
    pub fn code(
        &mut self,
        kernel: impl Kernel,
        coder: &mut dyn BitCoder,
        wanted: u8,
        setting: &Setting,
        draft: &Draft,
        refused: Option<u8>,
    ) -> u8 {
        let (guesses, role, opinions) = (setting.guesses, draft.role, &mut self.opinions.0);
        let text = usize::from(role.is_text());
        let contexts = setting.contexts(draft);
        contexts.iter().for_each(|&context| self.counts.prefetch(context));
        let site = if role.is_text() { role as u32 } else { draft.site() };
        let field_row = BY_FIELD + (hash(guesses.field, site) >> 20) as usize;
        self.weights.prefetch(field_row);

        // The opinions that need no counts come first, while those are on their way from memory.
        opinions[GUESSED..BIAS].fill([0; 16]);
        let doubted = if refused.is_some() { u32::MAX } else { draft.doubted };
        let case =
            text << 10 | usize::from(draft.contested || draft.offered.count_ones() != 1) << 9;
        let trust_of = |i: usize| {
            i << 11 | case | ((doubted >> i & 1) as usize) << 8 | usize::from(guesses.records[i])
        };
        let mut strongest = 0;
        for i in draft.living() {
            let strength = self.trust[trust_of(i)].strength();
            opinions[GUESSED + i] = only(draft.expected[i], 8 * strength as i16);
            strongest = strongest.max(strength);
        }
        self.spreads.advise(&setting.anchors, draft, &mut opinions[SPREAD..BIAS]);
        opinions[BIAS] = match refused {
            Some(symbol) => only(symbol, -15 * NAT),
            None => only(0, if role == Role::Digit { 0 } else { NAT }),
        };

        let mut weights = [FIRST_WEIGHTS[2]; OPINIONS];
        let (mut buckets, mut bonuses, mut known) = ([0; CONTEXTS], [0; CONTEXTS], 0);
        for (i, context) in contexts.into_iter().enumerate() {
            buckets[i] = self.counts.find(context);
            let seen = self.counts.seen(buckets[i]);
            opinions[i] = kernel.evidence(seen.counts());
            opinions[LATEST + i] = only(seen.latest(), if seen.is_new() { 0 } else { NAT });
            known += usize::from(!seen.is_new());
            bonuses[i] = (2 * i + text) * CONFIDENCES + seen.confidence();
            let bonus = self.bonuses[bonuses[i]];
            weights[i] = FIRST_WEIGHTS[0].wrapping_add(bonus[0]);
            weights[LATEST + i] = FIRST_WEIGHTS[1].wrapping_add(bonus[1]);
        }
        let rows = [
            BY_ROLE + 16 * role as usize + known,
            BY_STANDING + standing(draft, strongest),
            field_row,
        ];
        self.weights.add(kernel, rows, &mut weights);

        let choice = Choice::new(&kernel.blend(opinions, &weights), role.alphabet());
        let symbol = choice.code(coder, wanted);

        let error = choice.error(symbol);
        if error[usize::from(symbol)] > NEGLIGIBLE {
            let slopes = kernel.slopes(opinions, &error);
            self.weights.train(kernel, rows, &slopes);
            for (i, index) in bonuses.into_iter().enumerate() {
                let [counts, latest] = &mut self.bonuses[index];
                *counts = nudged(*counts, slopes[i], CONFIDENCE_RATES[0]);
                *latest = nudged(*latest, slopes[LATEST + i], CONFIDENCE_RATES[1]);
            }
        }
        for bucket in buckets {
            self.counts.add(bucket, symbol);
        }
        for i in draft.living() {
            self.trust[trust_of(i)].learn(draft.expected[i] == symbol);
        }
        symbol
    }

    /// Learns from a whole token.
    #[inline(always)]
    pub fn finish(&mut self, setting: &Setting, token: Token) {
        self.spreads.record(&setting.anchors, token);
    }
}

/// How the guesses stand, below 576.
#[inline(always)]
fn standing(draft: &Draft, strongest: i32) -> usize {
    let stance =
        |i: usize| ((draft.alive >> i & 1) + ((draft.alive & draft.doubted) >> i & 1)) as usize;
    let guesses = 9 * (strongest as usize / 200).min(7) + 3 * stance(FOLLOW) + stance(TEMPLATE);
    guesses << 3
        | usize::from(draft.role.is_text()) << 2
        | usize::from(draft.is_split()) << 1
        | usize::from(draft.has_doubts())
}
