//! Guesses the next digit after the point, supposing that the number is a simple fraction.
//!
//! A program that prints seventeen digits seldom has that many to tell. `0.41666666666666663` is
//! 5/12, and `2.2355618476867676` is a 32-bit float, and so a fraction over a power of two.

use std::ops::RangeInclusive;

use super::draft::Draft;
use crate::codec::math::{Rate, boxed};
use crate::codec::predict::token::Role;

/// Any fraction, and one over a power of two.
pub const SORTS: usize = 2;
/// With fewer digits every number looks simple, and more do not fit.
const KNOWN_DIGITS: RangeInclusive<usize> = 4..=18;
/// A double has about this many digits before rounding begins to show.
const EXACT_DIGITS: usize = 12;

/// A symbol that is expected, and the case that says how far to trust it.
pub type Hunch = Option<(u8, usize)>;

/// The first convergent that fits the digits, unless it is too long to mean anything.
#[inline(always)]
fn simplest(digits: u64, unit: u64) -> Option<(u64, u64)> {
    let (mut a, mut b) = (2 * unit, 2 * digits + 1);
    let (mut earlier, mut last) = ((1, 0), (0, 1));
    while b > last.1 {
        let term = a / b;
        (a, b) = (b, a % b);
        (earlier, last) = (last, (last.0 * term + earlier.0, last.1 * term + earlier.1));
        if last.1.saturating_mul(last.1) > unit {
            return None;
        }
    }
    Some(last)
}

/// The fraction with the least power of two below it that fits the digits.
#[inline(always)]
fn binary(digits: u64, unit: u64) -> (u64, u64) {
    let [low, high] =
        [digits, digits + 1].map(|end| ((u128::from(end) << 62) / u128::from(unit)) as u64);
    let zeros = (low.wrapping_sub(1) ^ high).ilog2().min(62);
    (high >> zeros, 1 << (62 - zeros))
}

/// How often a hunch is right, by case.
pub struct Fractions(Box<[Rate; SORTS << 8]>);

impl Fractions {
    pub fn new() -> Self {
        Self(boxed())
    }

    #[inline(always)]
    pub fn hunches(draft: &Draft) -> [Hunch; SORTS] {
        let (token, point) = (draft.token, draft.token.point());
        if draft.role != Role::Fraction || !KNOWN_DIGITS.contains(&(draft.index - point)) {
            return [None; SORTS];
        }
        let (digits, unit) = (point..draft.index).fold((0, 1u64), |(all, unit), i| {
            (10 * all + u64::from(token.symbol(i) - 1), 10 * unit)
        });
        let significant = match token.symbol(2) {
            0 => digits.max(1).ilog10() as usize,
            _ => draft.index - 3,
        };
        let rounding = significant.saturating_sub(EXACT_DIGITS).min(7);
        // `freedom` is how many bits it took to find the fraction. The digits must have more.
        let hunch = |sort: usize, (above, below): (u64, u64), freedom: u32| {
            let surplus = unit.ilog2().checked_sub(freedom).filter(|&bits| bits > 0)?;
            let longer = u128::from(above) * u128::from(10 * unit) / u128::from(below);
            let digit = (longer as u64).saturating_sub(10 * digits).min(9);
            Some((digit as u8 + 1, sort << 8 | (surplus as usize).min(31) << 3 | rounding))
        };
        let binary = binary(digits, unit);
        [
            simplest(digits, unit).and_then(|any| hunch(0, any, 2 * any.1.ilog2())),
            hunch(1, binary, binary.1.ilog2()),
        ]
    }

    #[inline(always)]
    pub fn strength(&self, case: usize) -> i32 {
        self.0[case].strength()
    }

    #[inline(always)]
    pub fn learn(&mut self, hunches: [Hunch; SORTS], symbol: u8) {
        for (expected, case) in hunches.into_iter().flatten() {
            self.0[case].learn(expected == symbol);
        }
    }
}
