//! The model of which template each record has.

use super::counters::{Counter, Counters, Topic};
use super::side::Side;
use super::trail::{Guess, Trail};
use crate::codec::columns::buffers::refill;
use crate::codec::columns::math::bit_length;
use crate::codec::columns::phrases::{Phrase, Phrases};
use crate::format::wire::{Malformed, Parsed};

/// A template must have been used this often before it is a context for the guesses after it, and
/// this often before it is one for a template that no guess had. Sooner would spread the counts
/// too thin.
const USES_FOR_GUESSES: u32 = 8;
const USES_FOR_NAMES: u32 = 256;
/// Streaks are told apart by their bit length, up to this.
const MAX_GRADE: u32 = 7;

#[derive(Default)]
pub struct RecordModel {
    pub trail: Trail,
    /// Whether [`Trail::next`] is right, by the previous template and the grade of the streak.
    repeats: Vec<[Counter; MAX_GRADE as usize + 1]>,
    /// Templates are numbered in order of first use, and this many have been used.
    introduced: u32,
}

impl RecordModel {
    pub fn reset(&mut self, phrases: &Phrases, log: u32) {
        self.trail.reset(phrases.templates.len(), log);
        refill(&mut self.repeats, phrases.templates.len());
        self.introduced = 0;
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
        let Trail { next, streak, template: previous, uses, .. } = self.trail;
        let grade = bit_length(streak.into()).min(MAX_GRADE) as usize;
        let subject = if uses >= USES_FOR_GUESSES { previous } else { 0 };
        let counter = &mut self.repeats[subject as usize][grade];
        let id = if next.template != 0 && counter.decide(side, next.template == wanted) {
            next.template.into()
        } else {
            self.surprise(side, counters, subject, wanted)
        };
        if id == 0 || id >= phrases.templates.len() as u64 {
            return Err(Malformed("a record has an unknown template"));
        }
        self.trail.start(at, id as u32);
        Ok((id as u32, &phrases.templates[id as usize]))
    }

    /// Codes a template that is not that of [`Trail::next`].
    #[inline(never)]
    fn surprise(
        &mut self,
        side: &mut impl Side,
        counters: &mut Counters,
        subject: u32,
        wanted: u32,
    ) -> u64 {
        let Trail { next, streak, uses, .. } = self.trail;
        let untried =
            |guess: Guess| if guess.template == next.template { 0 } else { guess.template };
        let guesses @ [x, y, z] = self.trail.alternatives().map(untried);
        let is_fresh = [x != 0, y != 0 && y != x, z != 0 && z != x && z != y];
        let state = u64::from(next.template == 0) << 1 | u64::from(streak > 0);
        let bucket = counters.bucket(Topic::TemplateGuess.of(subject, state));
        // A guess that later ones agree with is likelier, and has a counter of its own.
        let nodes = [usize::from(x == y) + 2 * usize::from(x == z), 4 + usize::from(y == z), 6];
        for rank in 0..guesses.len() {
            if is_fresh[rank] && bucket[nodes[rank]].decide(side, guesses[rank] == wanted) {
                return guesses[rank].into();
            }
        }
        if bucket[7].decide(side, wanted > self.introduced) {
            self.introduced += 1;
            return self.introduced.into();
        }
        let subject = if uses >= USES_FOR_NAMES { subject } else { 0 };
        counters.name(side, Topic::Template.of(subject, 0), wanted.into())
    }
}
