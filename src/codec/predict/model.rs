//! Codes one token after another, each in the cheapest way that suits it.
//!
//! Most tokens pass at a glance. The rest get every guess and a vote, and only a token that the
//! vote is unsure of, or wrong about, is spelled.

use super::edition::Edition;
use super::guess::{GLANCES, Guesser, Line, Place};
use super::spell::Speller;
use super::token::{Scanner, Token};
use super::vote::Voter;
use crate::codec::math::kernel::Kernel;
use crate::codec::math::{Rate, boxed};
use crate::codec::range::BitCoder;

/// The chances, in 256ths, above which a guess is simply asked about and the costlier steps are
/// skipped. Lower is quicker, and larger. The stream records them.
#[derive(Clone, Copy)]
pub struct Thresholds {
    pub glance: u8,
    pub vote: u8,
    pub symbol: u8,
}

/// How many tokens are scanned at a time: enough to hide a fetch from memory.
const BATCH: usize = 32;

/// The tables that are the same at every scale are smaller than this together.
const FIXED_TABLES: usize = 8 << 20;

/// Roughly the bytes that a model of this scale takes.
pub fn memory(scale: u32) -> usize {
    Guesser::memory(scale) + Speller::memory(scale) + FIXED_TABLES
}

pub struct Model<K> {
    kernel: K,
    sure_at_a_glance: u16,
    sure_by_vote: u16,
    place: Place,
    guesser: Guesser,
    /// How often a glance is right, by case.
    glances: Box<[Rate; GLANCES]>,
    voter: Voter,
    speller: Speller,
}

impl<K: Kernel> Model<K> {
    /// A model with tables for about `2^scale` bytes.
    pub fn new(kernel: K, edition: Edition, scale: u32, sure: Thresholds) -> Self {
        let chance = |threshold: u8| u16::from(threshold) << 8;
        Self {
            kernel,
            sure_at_a_glance: chance(sure.glance),
            sure_by_vote: chance(sure.vote),
            place: Place::new(edition),
            guesser: Guesser::new(edition, scale),
            glances: boxed(),
            voter: Voter::new(),
            speller: Speller::new(edition, scale, chance(sure.symbol)),
        }
    }

    /// Codes all the tokens of `bytes`.
    pub fn feed(&mut self, coder: &mut dyn BitCoder, bytes: &[u8]) {
        let edition = self.place.edition;
        // The scout runs a batch ahead, so that the slots are in the cache before they are needed.
        let (mut scanner, mut scout) = (Scanner::new(edition, bytes), Line::default());
        let mut batch = Vec::with_capacity(BATCH);
        loop {
            self.kernel.run(
                #[inline(always)]
                || {
                    for token in scanner.by_ref().take(BATCH) {
                        self.guesser.prefetch(&scout);
                        scout.push(token.shape().id());
                        if token.ends_line(edition) {
                            scout = Line::default();
                        }
                        batch.push(token);
                    }
                },
            );
            if batch.is_empty() {
                return;
            }
            for token in batch.drain(..) {
                self.code(coder, token);
            }
        }
    }

    /// Codes a token and returns it. The decoder passes [`Token::NONE`].
    ///
    /// The coder is `dyn` so that encoding, decoding and priming share the same machine code.
    pub fn code(&mut self, coder: &mut dyn BitCoder, actual: Token) -> Token {
        self.kernel.run(
            #[inline(always)]
            || self.step(coder, actual),
        )
    }

    #[inline(always)]
    fn step(&mut self, coder: &mut dyn BitCoder, actual: Token) -> Token {
        let (guess, case) = self.guesser.glance(&self.place);
        let chance = self.glances[case].chance();
        let asked = chance > self.sure_at_a_glance;
        let token = if asked && coder.code(actual == guess, chance) {
            guess
        } else {
            self.consider(coder, actual, if asked { guess } else { Token::NONE })
        };
        self.glances[case].learn(token == guess);
        let changing = self.guesser.advance(token, guess);
        self.place.advance(token, changing);
        token
    }

    /// Codes a token that did not pass at a glance, and is known not to be `refused`.
    #[inline(always)]
    fn consider(&mut self, coder: &mut dyn BitCoder, actual: Token, refused: Token) -> Token {
        let Self { kernel, place, guesser, voter, speller, sure_by_vote, .. } = self;
        voter.prefetch(guesser.guesses.field, place.pair());
        speller.prefetch(guesser.guesses.field);
        guesser.guess(place);
        let guesses = &guesser.guesses;
        let verdict = voter.vote(*kernel, guesses, place, refused);
        let asked = verdict.chance > *sure_by_vote;
        let token = if asked && coder.code(actual == verdict.leader, verdict.chance) {
            verdict.leader
        } else {
            let refused = [refused, if asked { verdict.leader } else { Token::NONE }];
            speller.spell(*kernel, coder, actual, guesses, place, refused)
        };
        voter.learn(*kernel, guesses, &verdict, token);
        guesser.review(place, token);
        token
    }
}
