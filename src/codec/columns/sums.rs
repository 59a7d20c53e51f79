//! Works out the number that a plan's sum expects, for the model and the planner alike.

use super::phrases::Phrases;
use super::plan::{Role, Sum, Term};
use super::sheet::Cell;

/// A number that is about to be spelled. The arithmetic wraps, so negative numbers are large ones.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub phrases: &'a Phrases,
    pub cells: &'a [Cell],
    /// Its cell, its base and its form.
    pub at: usize,
    pub base: usize,
    pub form: u32,
}

impl Site<'_> {
    /// `last` gives the latest cell of a column.
    #[inline]
    pub fn origin(&self, sum: &Sum, last: impl Fn(u16) -> usize) -> u64 {
        let start = if sum.from_zero { 0 } else { self.start() };
        sum.terms()
            .fold(start, |total, term| total.wrapping_add(self.term(term, last(term.column))))
    }

    #[inline]
    pub fn start(&self) -> u64 {
        self.amount(self.base, 0)
    }

    /// What `term` adds, if `latest` is the latest cell of its column.
    #[inline]
    pub fn term(&self, term: &Term, latest: usize) -> u64 {
        // Records look alike, so the column's value at the base is mostly as far before it.
        let earlier = self.base.saturating_sub(self.at - latest);
        let amount = |cell| self.amount(cell, term.thousands);
        let amount = match term.role {
            Role::Value => amount(latest),
            _ if self.cells[earlier].column != term.column => 0,
            Role::Change => amount(latest).wrapping_sub(amount(earlier)),
            Role::Growth => self.growth(&self.cells[earlier], &self.cells[latest]),
        };
        if term.minus { amount.wrapping_neg() } else { amount }
    }

    /// What the start gains if it grows by the same factor as from one cell to the other.
    fn growth(&self, from: &Cell, to: &Cell) -> u64 {
        let (start, from) = (self.start(), self.phrases.rescale(from, to.form));
        let product = u128::from(start) * u128::from(to.number) + u128::from(from / 2);
        product.checked_div(from.into()).map_or(0, |grown| (grown as u64).wrapping_sub(start))
    }

    /// The value of a cell in units of the form's last digit, and with the form's sign.
    #[inline]
    fn amount(&self, cell: usize, thousands: i8) -> u64 {
        let cell = &self.cells[cell];
        let number = self.phrases.shifted(cell, self.form, 3 * i32::from(thousands));
        let [have, want] =
            [cell.form, self.form].map(|form| self.phrases.forms[form as usize].is_negative);
        if have == want { number } else { number.wrapping_neg() }
    }
}
