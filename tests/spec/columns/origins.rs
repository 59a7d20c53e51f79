//! spec/codecs/columns2.md, "The origin". A plan of `columns` is one without terms.

use super::plans::{Plan, Term};
use super::text::Form;
use super::values::Cell;

/// A number of form `f` that comes after `cells`, and whose base is cell `base`.
pub struct Origin<'a> {
    pub forms: &'a [Form],
    pub cells: &'a [Cell],
    pub f: usize,
    pub base: usize,
}

impl Origin<'_> {
    /// `last` gives the latest cell of a column.
    pub fn of(&self, plan: &Plan, last: impl Fn(usize) -> usize) -> u64 {
        if plan.terms.is_empty() {
            return self.scaled(self.base, self.f, 0);
        }
        let mut origin = if plan.from_zero { 0 } else { self.amount(self.base, 0) };
        for term in &plan.terms {
            let x = self.term(term, last(term.column));
            origin = if term.t % 2 == 0 { origin.wrapping_sub(x) } else { origin.wrapping_add(x) };
        }
        origin
    }

    fn term(&self, term: &Term, now: usize) -> u64 {
        let then = self.base.saturating_sub(self.cells.len() - now);
        let (power, start) = (3 * term.thousands, self.amount(self.base, 0));
        match term.t {
            1 | 2 => self.amount(now, power),
            _ if self.cells[then].column != term.column => 0,
            3 | 4 => self.amount(now, power).wrapping_sub(self.amount(then, power)),
            _ => match u128::from(self.scaled(then, self.cells[now].form, 0)) {
                0 => 0,
                z => {
                    let dividend = u128::from(start) * u128::from(self.cells[now].number) + z / 2;
                    ((dividend / z) as u64).wrapping_sub(start)
                }
            },
        }
    }

    fn scaled(&self, cell: usize, g: usize, power: i64) -> u64 {
        let Cell { form, number, .. } = self.cells[cell];
        let e = power + self.forms[g].decimals() - self.forms[form].decimals();
        let factor = 10u64.pow(e.abs().min(19) as u32);
        if e >= 0 { number.wrapping_mul(factor) } else { number / factor }
    }

    fn amount(&self, cell: usize, power: i64) -> u64 {
        let scaled = self.scaled(cell, self.f, power);
        let negated =
            self.forms[self.f].is_negative() != self.forms[self.cells[cell].form].is_negative();
        if negated { scaled.wrapping_neg() } else { scaled }
    }
}
