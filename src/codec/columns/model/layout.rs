//! The model of the layout: which column each slot belongs to, and each column's plan.

use super::counters::{Counters, Shape, Topic};
use super::side::Side;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::hash;
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::plan::{Plan, Source};
use crate::codec::columns::sheet::{MAX_COLUMNS, Sheet};
use crate::format::wire::{Malformed, Parsed, ensure};

#[derive(Default)]
pub struct LayoutModel {
    /// The column that last followed each context.
    guesses: Table<u16>,
}

/// The last `len` bytes of `literal`, at most eight, as a number.
fn tail(literal: &[u8], len: usize) -> u64 {
    literal[literal.len().saturating_sub(len)..]
        .iter()
        .fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

impl LayoutModel {
    /// The reader fills in the sheet's slot columns and plans.
    pub fn code<S: Side>(
        &mut self,
        side: &mut S,
        counters: &mut Counters,
        phrases: &Phrases,
        sheet: &mut Sheet,
        log: u32,
    ) -> Parsed<()> {
        sheet.slot_columns.resize(phrases.slot_count, 0);
        let columns = self.slot_columns(side, counters, phrases, &mut sheet.slot_columns, log)?;
        sheet.plans.resize(columns, Plan::default());
        for (column, plan) in sheet.plans.iter_mut().enumerate().skip(1) {
            let mut coder = PlanCoder { side, counters, column: column as u16, columns };
            *plan = coder.plan(plan)?;
            side.check()?;
        }
        Ok(())
    }

    /// Returns the number of columns.
    fn slot_columns<S: Side>(
        &mut self,
        side: &mut S,
        counters: &mut Counters,
        phrases: &Phrases,
        slot_columns: &mut [u16],
        log: u32,
    ) -> Parsed<usize> {
        self.guesses.reset(log);
        let (mut columns, mut outcome) = (1, 0);
        for template in &phrases.templates {
            let mut previous = 0;
            for (column, piece) in
                slot_columns[template.slots()].iter_mut().zip(phrases.pieces(template))
            {
                let literal = phrases.literal(piece);
                let (long, short) = (tail(literal, 8), tail(literal, 4));
                let keys = [hash(long, previous), hash(long, 1 << 16), hash(short, 1 << 17)];
                let guesses = keys.map(|key| self.guesses[key]);
                let pattern = guesses.iter().fold(0, |pattern, &guess| {
                    pattern << 2 | u64::from(guess == 0) << 1 | u64::from(guess == guesses[1])
                });
                let bucket = counters.bucket(Topic::SlotGuess.of(outcome, pattern));
                let mut decide = |node: usize, bit| bucket[node].code(side, bit);
                let hit = (0..3).find(|&i| {
                    guesses[i] != 0
                        && !guesses[..i].contains(&guesses[i])
                        && decide(i, guesses[i] == *column)
                });
                *column = if let Some(i) = hit {
                    guesses[i]
                } else if decide(3, usize::from(*column) == columns) {
                    ensure(columns < MAX_COLUMNS, "there are too many columns")?;
                    columns += 1;
                    columns as u16 - 1
                } else {
                    let context = Topic::SlotColumn.of(0, 0);
                    let known = counters.number(side, context, Shape::EXACT, (*column).into());
                    ensure((1..columns as u64).contains(&known), "a slot is in an unknown column")?;
                    known as u16
                };
                keys.iter().for_each(|&key| self.guesses[key] = *column);
                outcome = hit.unwrap_or(3) as u32;
                previous = (*column).into();
            }
            side.check()?;
        }
        Ok(columns)
    }
}

struct PlanCoder<'a, S> {
    side: &'a mut S,
    counters: &'a mut Counters,
    column: u16,
    columns: usize,
}

impl<S: Side> PlanCoder<'_, S> {
    const INVALID: Malformed = Malformed("a column has an invalid plan");

    fn plan(&mut self, plan: &Plan) -> Parsed<Plan> {
        let mut coded = Plan::default();
        if self.choice(0, u64::from(*plan != coded), 1)? == 0 {
            return Ok(coded);
        }
        coded.guesses = Default::default();
        for rank in 0..Plan::GUESSES {
            coded.guesses[rank] = self.source(1 + rank as u32, plan.guesses[rank])?;
            if coded.guesses[rank] == Source::Nothing {
                break;
            }
        }
        let kind = plan.pool.map_or(0, |pool| 1 + u64::from(pool != self.column));
        coded.pool = match self.choice(4, kind, 2)? {
            0 => None,
            1 => Some(self.column),
            _ => {
                Some(self.choice(5, plan.pool.unwrap_or(0).into(), self.columns as u64 - 1)? as u16)
            }
        };
        coded.base = self.source(6, plan.base)?;
        coded.unit = self.choice(7, u64::from(plan.unit - 1), u64::from(u32::MAX - 1))? as u32 + 1;
        coded.floor = self.choice(8, plan.floor.into(), Plan::MAX_FLOOR.into())? as u8;
        coded.depth = self.choice(9, plan.depth.into(), Plan::MAX_DEPTH.into())? as u8;
        Ok(coded)
    }

    fn source(&mut self, item: u32, source: Source) -> Parsed<Source> {
        use Source::*;
        const PLAIN: [Source; 5] = [Nothing, Twin, Slot, Sequel, Own];
        let (kind, other) = match source {
            Column(other) => (5, other),
            Keyed(other) => (6, other),
            _ => (PLAIN.iter().position(|&plain| plain == source).unwrap_or(0), 0),
        };
        let kind = self.choice(item, kind as u64, 6)? as usize;
        if let Some(&plain) = PLAIN.get(kind) {
            return Ok(plain);
        }
        // Columns that go together are mostly numbered together.
        let back = i64::from(self.column) - i64::from(other);
        let other =
            match self.choice(10, if (0..15).contains(&back) { back as u64 } else { 15 }, 15)? {
                15 => self.choice(11, other.into(), self.columns as u64 - 1)? as u16,
                back => self.column.checked_sub(back as u16).ok_or(Self::INVALID)?,
            };
        Ok(if kind == 5 { Column(other) } else { Keyed(other) })
    }

    /// Codes one item of the plan. The items are numbered as in the spec.
    fn choice(&mut self, item: u32, value: u64, max: u64) -> Parsed<u64> {
        let context = Topic::Plan.of(item, 0);
        let value = self.counters.number(self.side, context, Shape::EXACT, value);
        if value > max { Err(Self::INVALID) } else { Ok(value) }
    }
}
