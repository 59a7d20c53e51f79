//! The adaptive models that turn a sheet into decisions and back, written once for both ways.
//!
//! The decoder runs all of this, so every constant here is part of the format and cannot be tuned.

mod blend;
mod counters;
mod echo;
mod histogram;
mod numbers;
mod plans;
mod records;
pub mod side;
mod slots;
pub mod text;
pub mod trail;
mod values;
pub mod wide_range;

use counters::Counters;
use records::RecordModel;
use side::Side;
use slots::SlotModel;
use values::{Place, ValueModel};

use super::phrases::Phrases;
use super::plan::Plan;
use super::sheet::{Cell, RECORDS, Sheet};
use crate::format::wire::{Parsed, ensure};

#[derive(Default)]
pub struct Model {
    counters: Counters,
    slots: SlotModel,
    records: RecordModel,
    values: ValueModel,
}

impl Model {
    /// Codes all of `sheet` but its counts and its text. The reader's sheet comes with the right
    /// number of cells, whose contents do not matter.
    pub fn code<S: Side>(
        &mut self,
        side: &mut S,
        phrases: &Phrases,
        sheet: &mut Sheet,
    ) -> Parsed<()> {
        let Self { counters, slots, records, values } = self;
        let log = sheet.table_log;
        counters.reset(S::EDITION, log);
        sheet.slot_columns.resize(phrases.slot_count, 0);
        let columns = slots.code(side, counters, phrases, &mut sheet.slot_columns, log)?;
        sheet.plans.resize(columns, Plan::default());
        plans::code(side, counters, &mut sheet.plans)?;

        records.reset(phrases, log);
        values.reset::<S>(&sheet.plans, phrases.slot_count, log);
        let (cells, mut at) = (&mut sheet.cells[..], 1);
        while at < cells.len() {
            let (form, template) = records.code(side, counters, phrases, at, cells[at].form)?;
            cells[at] = Cell { form, column: RECORDS, ..Cell::default() };
            let (slots, columns) = (template.slots(), &sheet.slot_columns[template.slots()]);
            ensure(at + slots.len() < cells.len(), "the last record is cut short")?;
            let mut place =
                Place { side, counters, phrases, trail: &records.trail, cells, at: at + 1 };
            values.code(&mut place, slots.start, columns)?;
            at = place.at;
            side.check()?;
        }
        Ok(())
    }
}
