//! Picks the best of the guesses, and says how likely it is to be right.

use super::guess::{GUESSES, Guesses};
use super::kernel::Kernel;
use super::odds::{Rate, squash};
use super::table::{boxed, hash, prefetch};
use super::token::Token;
use super::weights::{UNIT, Weights};

/// One for each guess, then three tallies and a constant.
const INPUTS: usize = GUESSES + 4;
const FIRST_WEIGHT: i32 = UNIT / 8;
/// Errors up to this, out of 65536, teach too little to be worth the time.
const NEGLIGIBLE: i32 = 256;

/// Where each group of rows starts: by the leader's kind, by who leads, and by field.
const BY_KIND: usize = 0;
const BY_LEADER: usize = 4;
const BY_FIELD: usize = 64;

/// Tallies that share a context, and so a cache line.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Tallies([Rate; 16]);

/// The outcome of a vote, and how it was reached.
pub struct Verdict {
    pub leader: Token,
    pub probability: u16,
    inputs: [i32; INPUTS],
    tallies: [(usize, usize); 3],
    rows: [usize; 3],
}

pub struct Vote {
    /// How often each guess is right, by its record.
    rates: Box<[Rate; GUESSES * 256]>,
    /// How often the leader is right, by hashed context.
    tallies: Box<[Tallies; 1 << 12]>,
    weights: Weights<INPUTS>,
}

impl Vote {
    pub fn new() -> Self {
        Self { rates: boxed(), tallies: boxed(), weights: Weights::new(BY_FIELD + (1 << 10)) }
    }

    #[inline(always)]
    pub fn prefetch(&self, field: u32, pair: u32) {
        self.weights.prefetch(BY_FIELD + (field >> 22) as usize);
        prefetch(&self.tallies[(field >> 20) as usize]);
        prefetch(&self.tallies[(pair >> 20) as usize]);
    }

    /// Votes on the token after `pair`, which is known not to be `refused`.
    #[inline(always)]
    pub fn hold(
        &self,
        kernel: impl Kernel,
        guesses: &Guesses,
        pair: u32,
        refused: Token,
    ) -> Verdict {
        let mut inputs = [256; INPUTS];
        let mut best = 0;
        for (i, &guess) in guesses.tokens.iter().enumerate() {
            let open = (guess != Token::NONE) & (guess != refused);
            let rate = self.rates[i << 8 | usize::from(guesses.records[i])];
            inputs[i] = rate.strength() * i32::from(open);
            best = best.max(inputs[i] << 4 | i as i32);
        }
        let first = best as usize & 15;
        let leader = guesses.tokens[first];
        let (mut backers, mut rivals) = (0, 0);
        for (i, &guess) in guesses.tokens.iter().enumerate() {
            let backs = guess == leader;
            backers |= u32::from(backs) << i;
            rivals += usize::from(!backs & (inputs[i] != 0));
            inputs[i] *= if backs { 1 } else { -1 };
        }

        let retry = refused != Token::NONE;
        let backing = hash(backers, retry.into());
        let tally = |line: u32, entry: u32| ((line >> 20) as usize, (entry >> 28) as usize);
        let tallies = [
            tally(guesses.field, backing),
            tally(pair, leader.hash()),
            tally(backing >> 4, backing << 8),
        ];
        for (input, (line, entry)) in inputs[GUESSES..].iter_mut().zip(tallies) {
            *input = self.tallies[line].0[entry].odds();
        }

        let rows = [
            BY_KIND + 2 * usize::from(leader.is_value()) + usize::from(retry),
            BY_LEADER + GUESSES * rivals.min(4) + first,
            BY_FIELD + (guesses.field >> 22) as usize,
        ];
        let mut weights = [FIRST_WEIGHT; INPUTS];
        self.weights.add(kernel, rows, &mut weights);
        let terms =
            weights.iter().zip(&inputs).map(|(weight, &input)| (weight >> 8).wrapping_mul(input));
        let probability = squash(terms.fold(0, i32::wrapping_add) >> 12);
        Verdict { leader, probability, inputs, tallies, rows }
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
        let error = (i32::from(hit) << 16) - i32::from(verdict.probability);
        if error.abs() > NEGLIGIBLE {
            let slopes = verdict.inputs.map(|input| (input * error) >> 10);
            self.weights.train(kernel, verdict.rows, &slopes);
        }
        for (i, &guess) in guesses.tokens.iter().enumerate() {
            if guess != Token::NONE {
                self.rates[i << 8 | usize::from(guesses.records[i])].learn(guess == token);
            }
        }
        for (line, entry) in verdict.tallies {
            self.tallies[line].0[entry].learn(hit);
        }
    }
}
