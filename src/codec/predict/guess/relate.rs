//! Finds how a field's values follow from the values just before them: as copies, or as sums.

use std::ops::Range;

use crate::codec::predict::token::Token;

/// How many values back a copy can come from.
const VALUES: usize = 64;
/// How many numbers back a term can come from. The search for a formula is quadratic in this.
const TERMS: u8 = 12;
/// The size of the ring that holds them.
const NUMBERS: usize = (TERMS as usize).next_power_of_two();
/// A field without a formula looks for one after this many values. Less finds it sooner, slowly.
const SEARCH_EVERY: u8 = 8;
/// How many failures in a row a well-tried habit survives, and a well-tried formula.
const HABIT_TRUST: u8 = 3;
const FORMULA_TRUST: u8 = 8;

/// A choice that is kept while it works, and survives a few failures.
#[derive(Clone, Copy, Default)]
struct Habit<T> {
    choice: T,
    trust: u8,
}

impl<T> Habit<T> {
    #[inline(always)]
    fn keep(&mut self, worked: bool, better: T) {
        if worked {
            self.trust = (self.trust + 1).min(HABIT_TRUST);
        } else if self.trust > 0 {
            self.trust -= 1;
        } else {
            self.choice = better;
        }
    }
}

/// The forms of a formula that have one term, and those that have two.
const SINGLE_FORMS: Range<u8> = 0..3;
const DOUBLE_FORMS: Range<u8> = 3..9;

/// A way to compute a number from two earlier ones, which are counted back from zero.
#[derive(Clone, Copy, Default)]
struct Formula {
    /// Which case of [`Recent::apply`].
    form: u8,
    a: u8,
    b: u8,
}

/// What has been found out about one field.
#[derive(Clone, Copy, Default)]
pub struct Relations {
    /// It repeats the value this far back.
    distance: Habit<u8>,
    /// It repeats the latest value of this context.
    source: Habit<u32>,
    formula: Formula,
    formula_trust: u8,
    failures: u8,
}

impl Relations {
    /// The context whose latest value the field repeats.
    #[inline(always)]
    pub fn source(&self) -> u32 {
        self.source.choice
    }
}

/// The latest values.
pub struct Recent {
    /// Rings of values, and of the context that each stood in.
    tokens: [Token; VALUES],
    contexts: [u32; VALUES],
    /// Where the newest is. Older ones follow it.
    newest: usize,
    /// A ring of numbers, each with its step from the last in its field.
    numbers: [(i64, i64); NUMBERS],
    newest_number: usize,
}

/// Smaller for tokens that agree on more of their first fourteen symbols.
#[inline(always)]
fn unlikeness(a: Token, b: Token) -> u64 {
    ((a.0 ^ b.0) >> 72) as u64
}

impl Recent {
    pub fn new() -> Self {
        Self {
            tokens: [Token::NONE; VALUES],
            contexts: [0; VALUES],
            newest: 0,
            numbers: [(0, 0); NUMBERS],
            newest_number: 0,
        }
    }

    /// Adds a value that came after `last` in its field.
    #[inline(always)]
    pub fn push(&mut self, token: Token, last: Token, context: u32) {
        self.newest = (self.newest + VALUES - 1) % VALUES;
        (self.tokens[self.newest], self.contexts[self.newest]) = (token, context);
        if token.is_decimal() {
            let value = token.value();
            let step = if token == last { 0 } else { value.wrapping_sub(last.value()) };
            self.newest_number = (self.newest_number + NUMBERS - 1) % NUMBERS;
            self.numbers[self.newest_number] = (value, step);
        }
    }

    /// A number and its step.
    #[inline(always)]
    pub fn number(&self, back: u8) -> (i64, i64) {
        self.numbers[(self.newest_number + usize::from(back)) % NUMBERS]
    }

    /// The value at the field's distance.
    #[inline(always)]
    pub fn copy(&self, relations: &Relations) -> Token {
        self.tokens[(self.newest + usize::from(relations.distance.choice)) % VALUES]
    }

    /// What the field's formula gives, if it has one. `base` is the field's last number.
    #[inline(always)]
    pub fn sum(&self, relations: &Relations, base: i64) -> Option<i64> {
        (relations.formula_trust > 0).then(|| self.apply(relations.formula, base))
    }

    #[inline(always)]
    fn apply(&self, formula: Formula, base: i64) -> i64 {
        let ((a, a_step), (b, b_step)) = (self.number(formula.a), self.number(formula.b));
        match formula.form {
            0 => base.wrapping_add(a),
            1 => base.wrapping_add(a_step),
            2 => a_step,
            3 => a.wrapping_add(b),
            4 => a.wrapping_sub(b),
            5 => b.wrapping_sub(a),
            6 => base.wrapping_add(a_step).wrapping_add(b_step),
            7 => base.wrapping_add(a_step).wrapping_sub(b_step),
            _ => base.wrapping_add(b_step).wrapping_sub(a_step),
        }
    }

    /// The formula with the nearest terms that gives `value`.
    fn search(&self, value: i64, base: i64) -> Option<Formula> {
        (0..TERMS).find_map(|a| {
            let fits =
                |form, b| Some(Formula { form, a, b }).filter(|&f| self.apply(f, base) == value);
            SINGLE_FORMS.into_iter().find_map(|form| fits(form, 0)).or_else(|| {
                (0..a).find_map(|b| DOUBLE_FORMS.into_iter().find_map(|form| fits(form, b)))
            })
        })
    }

    /// Learns from a value that differs from the last in its field. `linked` is what the field's
    /// source held.
    #[inline(always)]
    pub fn relate(&self, relations: &mut Relations, token: Token, linked: Token, base: i64) {
        let copied = self.copy(relations);
        let mut nearest = u64::MAX;
        for (index, &other) in self.tokens.iter().enumerate() {
            let distance = index.wrapping_sub(self.newest) % VALUES;
            nearest = nearest.min(unlikeness(other, token) * VALUES as u64 + distance as u64);
        }
        let distance = nearest as usize % VALUES;
        let index = (self.newest + distance) % VALUES;
        let best = self.tokens[index].common(token);
        relations.distance.keep(copied.common(token) >= best, distance as u8);
        relations.source.keep(linked.common(token) >= best, self.contexts[index]);
        if token.is_decimal() {
            self.review_formula(relations, token.value(), base, self.tokens[index] == token);
        }
    }

    /// A number that is a copy of a recent one is not worth a search.
    #[inline(always)]
    fn review_formula(&self, relations: &mut Relations, value: i64, base: i64, is_copy: bool) {
        if self.apply(relations.formula, base) == value {
            relations.formula_trust = (relations.formula_trust + 2).min(FORMULA_TRUST);
        } else if relations.formula_trust > 1 {
            relations.formula_trust -= 1;
        } else if !is_copy {
            relations.formula_trust = 0;
            if relations.failures.is_multiple_of(SEARCH_EVERY)
                && let Some(formula) = self.search(value, base)
            {
                (relations.formula, relations.formula_trust) = (formula, 1);
            }
            relations.failures = relations.failures.wrapping_add(1);
        }
    }
}
