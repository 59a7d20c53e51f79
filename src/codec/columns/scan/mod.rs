//! The encoder's first stage: bytes to records, each a template and its values.

mod catalog;
mod clauses;
mod cut;
mod interner;
mod merge;
mod quotes;
mod recognise;
mod rows;
mod split;
mod stops;
mod value;

use catalog::Catalog;
use clauses::Clauses;
use cut::{Cutter, MAX_RECORD};
use interner::Interner;
use merge::Merger;
use rows::RowDetector;
use split::{Found, Splitter};

use super::buffers::refill;
use super::sheet::{Cell, MAX_CELLS, MAX_ENTRIES, MAX_SLOTS, MAX_TEXT, TEXT_PER_BYTE};

/// A sheet ends once all stages together would need this much memory for its cells, or for its
/// templates and forms. A block of logs seldom gets there, and the next sheet has to learn afresh.
const CELL_MEMORY: usize = 38 << 20;
const PHRASE_MEMORY: usize = 20 << 20;
/// About the bytes that all stages together keep for each of these.
const RECORD_BYTES: usize = 40;
const VALUE_BYTES: usize = 22;
const TEMPLATE_BYTES: usize = 300;
const SLOT_BYTES: usize = 100;
const FORM_BYTES: usize = 80;
const TEXT_COPIES: usize = 4;

/// Few logs have more cells than this. Room that is made in one step gets huge pages.
const BYTES_PER_CELL: usize = 8;

/// Merging is only worth its time if templates are more than one part in this many of the input.
const MERGE_SHARE: usize = 64;

/// What the scanner found in `input`.
pub struct Draft<'a> {
    pub input: &'a [u8],
    pub catalog: &'a Catalog,
    pub forms: &'a Interner,
}

#[derive(Default)]
pub struct Scanner {
    splitter: Splitter,
    clauses: Clauses,
    found: Catalog,
    merger: Merger,
    /// The most that the templates can grow by, when values are folded into them.
    foldable: usize,
}

impl Scanner {
    /// Scans as much of `input` as fits in one sheet.
    pub fn scan<'a>(&'a mut self, input: &'a [u8], cells: &mut Vec<Cell>) -> Draft<'a> {
        // Examples are 32-bit positions.
        let input = &input[..input.len().min(u32::MAX as usize)];
        let input = &input[..self.split(input, cells)];
        let mut catalog = &self.found;
        if self.found.texts.size() > input.len() / MERGE_SHARE {
            let added = self.merger.prepare(&self.found, &mut self.splitter.forms);
            if added > 0 && self.has_room(&self.merger.merged, cells.len() + added) {
                self.merger.apply(cells, added);
                catalog = &self.merger.merged;
            }
        }
        Draft { input, catalog, forms: &self.splitter.forms }
    }

    /// Returns how much of `input` it took.
    fn split(&mut self, input: &[u8], cells: &mut Vec<Cell>) -> usize {
        self.splitter.reset();
        self.clauses.reset();
        self.found.reset();
        self.foldable = 0;
        refill(cells, 1);
        cells.reserve((input.len() / BYTES_PER_CELL).min(MAX_CELLS - 1));
        let (mut cutter, mut rows) = (Cutter::default(), RowDetector::default());
        let (mut at, mut cell_memory) = (0, 0);
        while at < input.len()
            && cell_memory < CELL_MEMORY
            && self.phrase_memory() < PHRASE_MEMORY
            && self.has_room(&self.found, cells.len())
        {
            let end = at + cutter.next(&input[at..]);
            let delimiter = rows.delimiter(&input[at..end]);
            self.splitter.split(input, at..end, delimiter);

            let before = cells.len();
            let records = self.add_records(at, delimiter, cells);
            cell_memory += RECORD_BYTES * records + VALUE_BYTES * (cells.len() - before - records);
            at = end;
        }
        at
    }

    /// Adds what has just been split at `at` as one record or several, and returns how many.
    #[inline]
    fn add_records(&mut self, at: usize, delimiter: Option<u8>, cells: &mut Vec<Cell>) -> usize {
        let Splitter { template, values, .. } = &self.splitter;
        let mut add = |form, values: &[Found]| {
            cells.push(Cell { form, ..Cell::default() });
            cells.extend(values.iter().map(|found| found.cell));
        };
        if let Some(form) = self.found.reuse(template) {
            add(form, values);
            return 1;
        }
        let whole = [template.len()];
        let ends = if delimiter.is_some() { &whole } else { self.clauses.ends(template) };
        let (mut start, mut rest) = (0, &values[..]);
        for &end in ends {
            let values;
            (values, rest) = rest.split_at(rest.partition_point(|found| found.template_len <= end));
            let form = self.found.intern(&template[start..end], delimiter, |examples| {
                for span in values.iter().map(|found| &found.span) {
                    examples.push((at + span.start) as u32..(at + span.end) as u32);
                    // Escapes can double it.
                    self.foldable += 2 * span.len();
                }
            });
            add(form, values);
            start = end;
        }
        ends.len()
    }

    /// About the memory that the templates and forms of the latest sheet take, in all stages.
    #[inline]
    pub fn phrase_memory(&self) -> usize {
        let (Catalog { texts, examples, .. }, forms) = (&self.found, &self.splitter.forms);
        TEMPLATE_BYTES * texts.len()
            + SLOT_BYTES * examples.len()
            + FORM_BYTES * forms.len()
            + TEXT_COPIES * (texts.size() + forms.size())
    }

    /// Whether the limits of a sheet leave room for any record.
    #[inline]
    fn has_room(&self, catalog: &Catalog, cells: usize) -> bool {
        // A record has at most one value and one clause for each of its bytes.
        const MARGIN: usize = 2 * MAX_RECORD + 2;
        let (texts, forms) = (&catalog.texts, &self.splitter.forms);
        let text = texts.size() + texts.len() + self.foldable + forms.size() + forms.len();
        cells + MARGIN <= MAX_CELLS
            && catalog.examples.len() + MARGIN <= MAX_SLOTS
            && texts.len().max(forms.len()) + MARGIN <= MAX_ENTRIES
            && text + TEXT_PER_BYTE * MARGIN <= MAX_TEXT
    }
}
