//! The model of each column's plan.

use super::counters::{Counters, Topic};
use super::side::Side;
use crate::codec::columns::Edition;
use crate::codec::columns::plan::{Plan, Role, Source, Sum, Term};
use crate::format::wire::{Malformed, Parsed, ensure};

const INVALID: Malformed = Malformed("a column has an invalid plan");

/// Columns that go together are mostly numbered together. One that is not fewer than this many
/// back is named in full.
const FAR: u16 = 15;

/// The choices that make up a plan. The numbers are part of the format.
#[derive(Clone, Copy)]
enum Choice {
    IsCustom = 0,
    FirstGuess,
    SecondGuess,
    ThirdGuess,
    Pool,
    PoolColumn,
    Base,
    Unit,
    Floor,
    Depth,
    ColumnsBack,
    FarColumn,
    Term,
    Thousands,
    FromZero,
    HasRatios,
}

/// Codes the plan of every column but column 0.
pub fn code(side: &mut impl Side, counters: &mut Counters, plans: &mut [Plan]) -> Parsed<()> {
    let last_column = plans.len() as u16 - 1;
    for (column, plan) in (1..).zip(&mut plans[1..]) {
        *plan = PlanCoder { side, counters, column, last_column }.plan(plan)?;
        side.check()?;
    }
    Ok(())
}

struct PlanCoder<'a, S> {
    side: &'a mut S,
    counters: &'a mut Counters,
    column: u16,
    last_column: u16,
}

impl<S: Side> PlanCoder<'_, S> {
    fn plan(&mut self, wanted: &Plan) -> Parsed<Plan> {
        if self.choice(Choice::IsCustom, u8::from(*wanted != Plan::default()), 1)? == 0 {
            return Ok(Plan::default());
        }
        Ok(Plan {
            guesses: self.guesses(wanted.guesses)?,
            pool: self.pool(wanted.pool)?,
            base: self.source(Choice::Base, wanted.base)?,
            unit: self.choice(Choice::Unit, wanted.unit - 1, u32::MAX - 1)? + 1,
            floor: self.choice(Choice::Floor, wanted.floor, Plan::MAX_FLOOR)?,
            depth: self.choice(Choice::Depth, wanted.depth, Plan::MAX_DEPTH)?,
            sum: if S::EDITION == Edition::First { Sum::default() } else { self.sum(&wanted.sum)? },
            has_ratios: S::EDITION == Edition::Second
                && self.choice(Choice::HasRatios, u8::from(wanted.has_ratios), 1)? == 1,
        })
    }

    fn sum(&mut self, wanted: &Sum) -> Parsed<Sum> {
        const MAX: i8 = Term::MAX_THOUSANDS;
        let mut sum = Sum::default();
        for (term, wanted) in sum.terms.iter_mut().zip(&wanted.terms) {
            let kind = 1 + u8::from(wanted.minus) + 2 * wanted.role as u8;
            let kind = self.choice(Choice::Term, if wanted.column == 0 { 0 } else { kind }, 6)?;
            let Some(kind) = kind.checked_sub(1) else { break };
            let column = self.other_column(wanted.column)?;
            ensure(column != 0, INVALID.0)?;
            let raised =
                self.choice(Choice::Thousands, (wanted.thousands + MAX) as u8, 2 * MAX as u8)?;
            *term = Term {
                column,
                minus: kind & 1 == 1,
                role: Role::ALL[usize::from(kind / 2)],
                thousands: raised as i8 - MAX,
            };
        }
        sum.from_zero =
            !sum.is_empty() && self.choice(Choice::FromZero, u8::from(wanted.from_zero), 1)? == 1;
        Ok(sum)
    }

    fn guesses(&mut self, wanted: [Source; Plan::GUESSES]) -> Parsed<[Source; Plan::GUESSES]> {
        let choices = [Choice::FirstGuess, Choice::SecondGuess, Choice::ThirdGuess];
        let mut guesses = [Source::Nothing; Plan::GUESSES];
        for (rank, choice) in choices.into_iter().enumerate() {
            guesses[rank] = self.source(choice, wanted[rank])?;
            if guesses[rank] == Source::Nothing {
                break;
            }
        }
        Ok(guesses)
    }

    fn pool(&mut self, wanted: Option<u16>) -> Parsed<Option<u16>> {
        let kind = wanted.map_or(0, |pool| 1 + u8::from(pool != self.column));
        Ok(match self.choice(Choice::Pool, kind, 2)? {
            0 => None,
            1 => Some(self.column),
            _ => Some(self.choice(Choice::PoolColumn, wanted.unwrap_or(0), self.last_column)?),
        })
    }

    fn source(&mut self, choice: Choice, wanted: Source) -> Parsed<Source> {
        let (kind, other): (u8, u16) = match wanted {
            Source::Nothing => (0, 0),
            Source::Twin => (1, 0),
            Source::Slot => (2, 0),
            Source::Sequel => (3, 0),
            Source::Own => (4, 0),
            Source::Column(other) => (5, other),
            Source::Keyed(other) => (6, other),
        };
        Ok(match self.choice(choice, kind, 6)? {
            0 => Source::Nothing,
            1 => Source::Twin,
            2 => Source::Slot,
            3 => Source::Sequel,
            4 => Source::Own,
            5 => Source::Column(self.other_column(other)?),
            _ => Source::Keyed(self.other_column(other)?),
        })
    }

    fn other_column(&mut self, wanted: u16) -> Parsed<u16> {
        let back = self.column.checked_sub(wanted).map_or(FAR, |back| back.min(FAR));
        match self.choice(Choice::ColumnsBack, back, FAR)? {
            FAR => self.choice(Choice::FarColumn, wanted, self.last_column),
            back => self.column.checked_sub(back).ok_or(INVALID),
        }
    }

    fn choice<T>(&mut self, choice: Choice, wanted: T, max: T) -> Parsed<T>
    where
        T: Into<u64> + TryFrom<u64> + Ord,
    {
        let value = self.counters.name(self.side, Topic::Plan.of(choice as u32, 0), wanted.into());
        T::try_from(value).ok().filter(|value| *value <= max).ok_or(INVALID)
    }
}
