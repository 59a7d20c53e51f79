//! Codes one symbol by blending many opinions of it, each a score for every symbol.
//!
//! All sixteen symbols are weighed at once, in the lanes of a vector, which is quicker than
//! mixing four binary decisions one after another.

use std::array::from_fn;

use super::choice::Choice;
use super::contexts::{CONTEXTS, Setting};
use super::counts::{CONFIDENCES, Counts};
use super::draft::Draft;
use super::fractions::{Fractions, SORTS};
use super::histograms::{ANCHORS, Histograms};
use crate::codec::math::kernel::{Kernel, Lanes, OPINIONS, nudged};
use crate::codec::math::{Pace, Rate, UNIT, Weights, boxed, hash, top};
use crate::codec::predict::edition::Edition;
use crate::codec::predict::guess::{FOLLOW, GUESSES, TEMPLATE};
use crate::codec::predict::token::{Role, Token};
use crate::codec::range::BitCoder;

/// Where each group of opinions starts. The counts of each context come first.
const LATEST: usize = CONTEXTS;
const GUESSED: usize = LATEST + CONTEXTS;
const MEASURED: usize = GUESSED + GUESSES;
const SIMPLE: usize = MEASURED + ANCHORS;
const BIAS: usize = SIMPLE + SORTS;
const _: () = assert!(BIAS + 1 == OPINIONS);

/// A score of one nat.
const NAT: i16 = 2048;
/// The score of a symbol that was asked about and refused.
const RULED_OUT: i16 = -15 * NAT;
/// The score of a symbol that leads to a refused token, by how many more that has.
const DOUBTFUL: [i16; 4] = [-8 * NAT, -3 * NAT, -2 * NAT, -NAT];
/// The weights before anything is learned: of counts and of latest symbols in each edition, and of
/// the rest.
const FIRST_WEIGHTS: [i32; 2] = [UNIT / 4, UNIT * 3 / 32];
const SECOND_WEIGHTS: [i32; 2] = [UNIT * 3 / 16, UNIT / 16];
const OTHER_WEIGHT: i32 = UNIT * 3 / 16;
/// How fast the bonuses of counts and of latest symbols learn. More follows change better, and
/// settles worse.
const COUNTS_RATE: i32 = 32;
const LATEST_RATE: i32 = 96;
/// Errors up to this, out of 16384, teach too little to be worth the time.
const NEGLIGIBLE: i16 = 256;

/// Where each group of rows starts: by role, by how the guesses stand, and by site in a field.
/// The second edition adds rows by index, and by site after a few shapes.
const BY_ROLE: usize = 0;
const BY_STANDING: usize = 128;
const BY_SITE: usize = 1024;
const BY_INDEX: usize = BY_SITE + (1 << SITE_BITS);
const BY_NEAR: usize = BY_INDEX + 1024;
/// How many bits of a hash choose a site's row. More would collide less, and miss the cache more.
const SITE_BITS: u32 = 12;

/// An opinion of one symbol alone.
#[inline(always)]
fn only(symbol: u8, score: i16) -> Lanes {
    from_fn(|lane| if lane as i16 == i16::from(symbol) { score } else { 0 })
}

#[repr(align(64))]
struct Opinions([Lanes; OPINIONS]);

pub struct Blender {
    counts: Counts,
    histograms: Histograms,
    fractions: Fractions,
    /// How often each guess has the next symbol right, by case.
    trust: Box<[Rate; GUESSES << 11]>,
    weights: Weights<OPINIONS>,
    /// More weight for each context's counts and latest symbol, by confidence.
    bonuses: Box<[[i32; 2]; 8 * CONTEXTS * CONFIDENCES]>,
    opinions: Box<Opinions>,
}

impl Blender {
    pub fn new(edition: Edition, scale: u32) -> Self {
        Self {
            counts: Counts::new(scale),
            histograms: Histograms::new(edition, scale),
            fractions: Fractions::new(),
            trust: boxed(),
            weights: Weights::new(BY_NEAR + (1 << SITE_BITS)),
            bonuses: boxed(),
            opinions: Box::new(Opinions([[0; 16]; OPINIONS])),
        }
    }

    /// Fetches the counts for the symbol after next, supposing that the next is `symbol`.
    #[inline(always)]
    pub fn prefetch(&self, setting: &Setting, draft: &Draft, symbol: u8) {
        let (token, index) = (draft.token.with(draft.index, symbol), draft.index + 1);
        if token.role(index).is_some() {
            for context in setting.seeded(token, index) {
                self.counts.prefetch(context);
            }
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
        let edition = setting.edition;
        let contexts = &setting.contexts(draft)[..edition.pick(CONTEXTS - 1, CONTEXTS)];
        contexts.iter().for_each(|&context| self.counts.prefetch(context));
        let site = if role.is_text() { role as u32 } else { draft.site() };
        let site_row = BY_SITE + top(hash(guesses.field, site), SITE_BITS);
        let near_row = BY_NEAR + top(hash(setting.near, site), SITE_BITS);
        self.weights.prefetch(site_row);
        self.weights.prefetch(near_row);

        // The opinions that need no counts come first, while those are on their way from memory.
        opinions[GUESSED..BIAS].fill([0; 16]);
        let doubted = if refused.is_some() { u32::MAX } else { draft.doubted };
        let case = text << 10 | usize::from(draft.contested || draft.is_split()) << 9;
        let trust_of = |i: usize| {
            i << 11 | case | ((doubted >> i & 1) as usize) << 8 | usize::from(guesses.records[i])
        };
        let mut strongest = 0;
        for i in draft.living() {
            let strength = self.trust[trust_of(i)].strength();
            opinions[GUESSED + i] = only(draft.expected[i], 8 * strength as i16);
            strongest = strongest.max(strength);
        }
        self.histograms.advise(&setting.anchors, draft, &mut opinions[MEASURED..SIMPLE]);
        let hunches = if edition.is_second() { Fractions::hunches(draft) } else { [None; SORTS] };
        for (opinion, hunch) in opinions[SIMPLE..].iter_mut().zip(hunches) {
            if let Some((symbol, case)) = hunch {
                *opinion = only(symbol, 8 * self.fractions.strength(case) as i16);
            }
        }
        let ruled_out;
        (opinions[BIAS], ruled_out) = bias(edition, draft, refused);

        let mut weights = [OTHER_WEIGHT; OPINIONS];
        let (mut buckets, mut bonuses, mut known) = ([0; CONTEXTS], [0; CONTEXTS], 0);
        let start = edition.pick(FIRST_WEIGHTS, SECOND_WEIGHTS);
        let sort = edition.pick(text, role as usize);
        for (i, &context) in contexts.iter().enumerate() {
            buckets[i] = self.counts.find(context);
            let seen = self.counts.seen(buckets[i]);
            opinions[i] = kernel.evidence(seen.counts());
            opinions[LATEST + i] = only(seen.latest(), if seen.is_new() { 0 } else { NAT });
            known += usize::from(!seen.is_new());
            bonuses[i] = (8 * i + sort) * CONFIDENCES + seen.confidence();
            let bonus = self.bonuses[bonuses[i]];
            weights[i] = start[0].wrapping_add(bonus[0]);
            weights[LATEST + i] = start[1].wrapping_add(bonus[1]);
        }
        let rows = [
            BY_ROLE + 16 * role as usize + known,
            BY_STANDING + standing(draft, strongest),
            site_row,
            BY_INDEX + (32 * role as usize + draft.index) * 4 + known / 3,
            near_row,
        ];
        let rows = &rows[..edition.pick(3, 5)];
        self.weights.add(kernel, rows, &mut weights);

        let scores = kernel.blend(opinions, &weights);
        let choice = Choice::new(&scores, role.alphabet(edition), ruled_out);
        let symbol = choice.code(coder, wanted);

        let error = choice.error(symbol);
        if error[usize::from(symbol)] > NEGLIGIBLE {
            let slopes = kernel.slopes(opinions, &error);
            let (brisk, gentle) = rows.split_at(edition.pick(3, 2));
            self.weights.train(kernel, brisk, &slopes, Pace::BRISK);
            self.weights.train(kernel, gentle, &slopes, Pace::GENTLE);
            for (i, &index) in bonuses[..contexts.len()].iter().enumerate() {
                let [counts, latest] = &mut self.bonuses[index];
                *counts = nudged(*counts, slopes[i], COUNTS_RATE);
                *latest = nudged(*latest, slopes[LATEST + i], LATEST_RATE);
            }
        }
        self.fractions.learn(hunches, symbol);
        for &bucket in &buckets[..contexts.len()] {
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
        self.histograms.record(&setting.anchors, token);
    }
}

/// The last opinion, and a bit for each symbol that cannot come.
#[inline(always)]
fn bias(edition: Edition, draft: &Draft, refused: Option<u8>) -> (Lanes, u16) {
    // In several roles zero means "text" or "the end", and deserves a weight of its own.
    let mut opinion = only(0, if draft.role == Role::Digit { 0 } else { NAT });
    if !edition.is_second() {
        return (refused.map_or(opinion, |symbol| only(symbol, RULED_OUT)), 0);
    }
    let mut ruled_out = refused.map_or(0, |symbol| 1 << symbol);
    for (symbol, more) in draft.dead_ends() {
        match more {
            Some(more) => opinion = only(symbol, DOUBTFUL[more.min(3)]),
            None => ruled_out |= 1 << symbol,
        }
    }
    (opinion, ruled_out)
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
