//! The model of which template each record has.

use super::counters::{Counters, Shape, Topic};
use super::side::Side;
use super::trail::{GUESSES, Trail};
use crate::codec::columns::phrases::{Phrase, Phrases};
use crate::format::wire::{Malformed, Parsed};

/// A template must have been used this often before it is a context for the guesses after it, and
/// this often before it is one for a template that no guess had. Sooner would spread the counts
/// too thin.
const USES_FOR_GUESSES: u32 = 8;
const USES_FOR_NAMES: u32 = 256;

#[derive(Default)]
pub struct RecordModel {
    pub trail: Trail,
    /// For each of the last two records, in three bits, which guess was right.
    outcomes: u32,
    /// Templates are numbered in order of first use, and this many have been used.
    introduced: u32,
}

impl RecordModel {
    pub fn reset(&mut self, phrases: &Phrases, log: u32) {
        self.trail.reset(phrases.templates.len(), log);
        (self.outcomes, self.introduced) = (0, 0);
    }

    /// Codes the template of the record that starts at cell `at`.
    #[inline(always)]
    pub fn code<'p>(
        &mut self,
        side: &mut impl Side,
        counters: &mut Counters,
        phrases: &'p Phrases,
        at: usize,
        wanted: u32,
    ) -> Parsed<(u32, &'p Phrase)> {
        let records = self.trail.guesses();
        let guesses @ [a, b, c, d] = records.map(|record| record.template);
        let pattern = [a == 0, a == b, a == c, a == d, b == c, c == d]
            .into_iter()
            .fold(0, |bits, bit| bits << 1 | u64::from(bit));
        let Trail { template: previous, uses, .. } = self.trail;
        let context = if uses >= USES_FOR_GUESSES {
            Topic::GuessAfter.of(previous, pattern)
        } else {
            Topic::Guess.of(self.outcomes, pattern)
        };

        let bucket = counters.bucket(context);
        let is_right = |&rank: &usize| {
            let guess = guesses[rank];
            guess != 0
                && !guesses[..rank].contains(&guess)
                && bucket[rank].code(side, guess == wanted)
        };
        let (outcome, id) = if let Some(rank) = (0..GUESSES).find(is_right) {
            (rank, guesses[rank].into())
        } else if bucket[GUESSES].code(side, wanted > self.introduced) {
            self.introduced += 1;
            (GUESSES, self.introduced.into())
        } else {
            let context = Topic::Template.of(if uses >= USES_FOR_NAMES { previous } else { 0 }, 0);
            (GUESSES + 1, counters.number(side, context, Shape::EXACT, wanted.into()))
        };
        if id == 0 || id >= phrases.templates.len() as u64 {
            return Err(Malformed("a record has an unknown template"));
        }
        self.outcomes = (self.outcomes << 3 | outcome as u32) & 0o77;
        self.trail.start(at, id as u32, &records);
        Ok((id as u32, &phrases.templates[id as usize]))
    }
}
