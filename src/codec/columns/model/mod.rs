//! The adaptive models that turn a sheet into decisions and back, written once for both ways.

mod counters;
mod layout;
mod records;
pub mod side;
pub mod trail;
mod values;

use counters::Counters;
use layout::LayoutModel;
use records::RecordModel;
use side::Side;
use values::{Place, ValueModel};

use super::phrases::Phrases;
use super::sheet::{Cell, RECORDS, Sheet};
use crate::format::wire::{Parsed, ensure};

#[derive(Default)]
pub struct Model {
    counters: Counters,
    layout: LayoutModel,
    records: RecordModel,
    values: ValueModel,
}

impl Model {
    /// Codes all of `sheet` but its text, with hash tables of `1 << log` entries. The reader's
    /// sheet comes with the right number of cells, whose contents do not matter.
    pub fn code<S: Side>(
        &mut self,
        side: &mut S,
        phrases: &Phrases,
        sheet: &mut Sheet,
        log: u32,
    ) -> Parsed<()> {
        let Self { counters, layout, records, values } = self;
        counters.reset(log - 2);
        layout.code(side, counters, phrases, sheet, log)?;
        records.reset(phrases, log);
        values.reset::<S>(&sheet.plans, phrases.slot_count, log);

        let (cells, mut at) = (&mut sheet.cells[..], 1);
        while at < cells.len() {
            let (form, template) = records.code(side, counters, phrases, at, cells[at].form)?;
            cells[at] = Cell { number: 0, form, column: RECORDS, size: 0 };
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
