//! `columns`: lines become templates, and their values go to columns.

mod arrange;
mod model;
mod part;
mod phrases;
mod plan;
mod planner;
mod render;
#[cfg(test)]
pub(super) mod samples;
mod scan;
mod sheet;
#[cfg(test)]
mod tests;

use std::io;

use super::registry::{Codec, Uses};
use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};

pub(super) const COLUMNS: Codec =
    Codec::new::<Columns>(3, "columns", "templates and columns of values: for logs and reports")
        .using(Uses::Primer);

pub(super) const CODECS: &[Codec] = &[COLUMNS];

#[derive(Default)]
struct Columns {
    scanner: scan::Scanner,
    arranger: arrange::Arranger,
    planner: planner::Planner,
    part: part::PartCoder,
    renderer: render::Renderer,
}

impl Coder for Columns {
    fn encode(
        &mut self,
        mut input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        out.put_varint(input.len() as u64);
        let mut table_bytes = 0;
        while !input.is_empty() {
            let part::PartCoder { sheet, phrases, .. } = &mut self.part;
            let len = self.scanner.scan(input, &mut sheet.cells);
            self.arranger.arrange(input, &self.scanner.draft, sheet);
            phrases.parse(&sheet.text, sheet.template_count).map_err(io::Error::other)?;
            self.planner.plan(phrases, sheet, part::table_log(sheet));
            out.put_varint(len as u64);
            table_bytes += self.part.write(tables, out).map_err(io::Error::other)?;
            input = &input[len..];
        }
        Ok(table_bytes)
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let total = input.varint()?;
        if total > limit as u64 {
            return Err(Malformed::TOO_LONG);
        }
        while out.len() < total as usize {
            let len = input.length(total as usize - out.len())?;
            ensure(len > 0, "a part is empty")?;
            self.part.read(&mut input, tables, len)?;
            let part::PartCoder { sheet, phrases, .. } = &self.part;
            self.renderer.render(phrases, &sheet.cells[1..], sheet.plans.len(), len, out)?;
        }
        input.finish()
    }
}
