//! Picks the best of the guesses, and says how likely it is to be right.

use super::guess::{self, GUESSES, Guesses, Place};
use super::token::Token;
use crate::codec::math::kernel::Kernel;
use crate::codec::math::{Pace, Rate, UNIT, Weights, boxed, hash, prefetch, squash, top};

/// One for each guess and each tally, and a constant. The rest are zeros, to fill a vector.
const INPUTS: usize = (GUESSES + TALLIES + 1).next_multiple_of(8);
/// The first edition has three of them.
const TALLIES: usize = 5;
/// The constant input: log-odds of one nat.
const BIAS: i32 = 256;
/// The weight of every input before anything is learned.
const FIRST_WEIGHT: i32 = UNIT / 8;
/// Errors up to this, out of 65536, teach too little to be worth the time.
const NEGLIGIBLE: i32 = 256;

/// Where each group of rows starts: by the leader's kind, by who leads, and by field.
const BY_KIND: usize = 0;
const BY_LEADER: usize = 4;
const BY_FIELD: usize = BY_LEADER + 5 * GUESSES;

/// How many bits of a hash choose a field's row, and a line of tallies. More would collide less,
/// and miss the cache more.
const FIELD_BITS: u32 = 10;
const TALLY_BITS: u32 = 12;

/// Tallies that share a context, and so a cache line.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Tallies([Rate; 16]);

/// The outcome of a vote, and how it was reached.
pub struct Verdict {
    pub leader: Token,
    pub chance: u16,
    inputs: [i32; INPUTS],
    tallies: [(usize, usize); TALLIES],
    tally_count: usize,
    rows: [usize; 3],
}

pub struct Voter {
    /// How often each guess is right, by its record.
    right: Box<[Rate; GUESSES * 256]>,
    /// How often the leader is right, by hashed context.
    tallies: Box<[Tallies; 2 << TALLY_BITS]>,
    weights: Weights<INPUTS>,
}

impl Voter {
    pub fn new() -> Self {
        Self {
            right: boxed(),
            tallies: boxed(),
            weights: Weights::new(BY_FIELD + (1 << FIELD_BITS)),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, field: u32, pair: u32) {
        self.weights.prefetch(BY_FIELD + top(field, FIELD_BITS));
        prefetch(&self.tallies[top(field, TALLY_BITS)]);
        prefetch(&self.tallies[top(pair, TALLY_BITS)]);
    }

    /// Votes on the token at `place`, which is known not to be `refused`.
    #[inline(always)]
    pub fn vote(
        &self,
        kernel: impl Kernel,
        guesses: &Guesses,
        place: &Place,
        refused: Token,
    ) -> Verdict {
        let tokens = &guesses.tokens[..guess::count(place.edition)];
        let mut inputs = [0; INPUTS];
        inputs[GUESSES + TALLIES] = BIAS;
        let mut best = 0;
        for (i, &guess) in tokens.iter().enumerate() {
            let open = (guess != Token::NONE) & (guess != refused);
            let rate = self.right[i << 8 | usize::from(guesses.records[i])];
            inputs[i] = rate.strength() * i32::from(open);
            // The index rides below the strength, so that one maximum finds both.
            best = best.max(inputs[i] << 4 | i as i32);
        }
        let first = best as usize & 15;
        let leader = guesses.tokens[first];
        let (mut backers, mut rivals) = (0, 0);
        for (i, &guess) in tokens.iter().enumerate() {
            let backs = guess == leader;
            backers |= u32::from(backs) << i;
            rivals += usize::from(!backs & (inputs[i] != 0));
            inputs[i] *= if backs { 1 } else { -1 };
        }

        let retry = refused != Token::NONE;
        let backing = hash(backers, retry.into());
        let tally = |line: u32, entry: u32| (top(line, TALLY_BITS), top(entry, 4));
        let own = top(guesses.field, TALLY_BITS - 1) << 1 | 1 << TALLY_BITS;
        let tallies = [
            tally(guesses.field, backing),
            tally(place.pair(), leader.id()),
            tally(backing >> 4, backing << 8),
            (own, top(leader.id(), 4)),
            (own + 1, usize::from(guesses.misses & 15)),
        ];
        let tally_count = place.edition.pick(3, TALLIES);
        for (input, &(line, entry)) in inputs[GUESSES..].iter_mut().zip(&tallies[..tally_count]) {
            *input = self.tallies[line].0[entry].odds();
        }

        let rows = [
            BY_KIND + 2 * usize::from(leader.is_value()) + usize::from(retry),
            BY_LEADER + GUESSES * rivals.min(4) + first,
            BY_FIELD + top(guesses.field, FIELD_BITS),
        ];
        let mut weights = [FIRST_WEIGHT; INPUTS];
        self.weights.add(kernel, &rows, &mut weights);
        let terms =
            weights.iter().zip(&inputs).map(|(weight, &input)| (weight >> 8).wrapping_mul(input));
        let chance = squash(terms.fold(0, i32::wrapping_add) >> 12);
        Verdict { leader, chance, inputs, tallies, tally_count, rows }
    }

    #[inline(always)]
    pub fn learn(
        &mut self,
        kernel: impl Kernel,
        guesses: &Guesses,
        verdict: &Verdict,
        token: Token,
    ) {
        let hit = verdict.leader == token;
        let error = (i32::from(hit) << 16) - i32::from(verdict.chance);
        if error.abs() > NEGLIGIBLE {
            let slopes = verdict.inputs.map(|input| (input * error) >> 10);
            self.weights.train(kernel, &verdict.rows, &slopes, Pace::BRISK);
        }
        for (i, &guess) in guesses.tokens.iter().enumerate() {
            if guess != Token::NONE {
                self.right[i << 8 | usize::from(guesses.records[i])].learn(guess == token);
            }
        }
        for &(line, entry) in &verdict.tallies[..verdict.tally_count] {
            self.tallies[line].0[entry].learn(hit);
        }
    }
}
