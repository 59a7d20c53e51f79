//! The model of each column's plan.

use super::counters::{Counters, Topic};
use super::side::Side;
use crate::codec::columns::plan::{Plan, Source};
use crate::format::wire::{Malformed, Parsed};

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
        })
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
