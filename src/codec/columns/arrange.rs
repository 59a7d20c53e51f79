//! The encoder's second stage: gives each slot a column, or folds it into its template.
//!
//! Slots that have the same words before them are a family, and share a column. A slot that is
//! used often, and whose values go their own way, gets a column to itself.

use std::collections::HashMap;

use super::buffers::refill;
use super::marks::{END, LAST_MARK, SLOT, put_escaped};
use super::math::{bit_length, hash, hash_bytes};
use super::plan::Plan;
use super::scan::Draft;
use super::sheet::{Cell, MAX_COLUMNS, Sheet};

/// A slot that has had one value this often is folded, though its family varies. Sooner would spell
/// the same numbers in many templates, and later would leave the model more cells to code.
const USES_TO_FOLD: u32 = 16;
/// To have a column to itself, a slot must be used this often and save this many bits by it.
const USES_TO_LEAVE: u32 = 32;
const BITS_TO_LEAVE: u32 = 100;
/// After this many numbers with the same punctuation between them, the rest are a list: one family.
const LIST: usize = 12;
/// A shorter label, with its punctuation, says too little.
const MIN_LABEL: usize = 3;
/// Roughly the bits that a change of form takes.
const FORM_BITS: u32 = 4;

#[derive(Clone, Default)]
struct Slot {
    family: u32,
    uses: u32,
    last: Cell,
    varies: bool,
    /// Roughly the bits that its values take after its own last value, and after its family's.
    alone: u32,
    together: u32,
    /// None if it is folded.
    column: Option<u16>,
}

impl Slot {
    fn is_folded(&self, family: &Family) -> bool {
        !family.varies || !self.varies && self.uses >= USES_TO_FOLD
    }

    fn leaves_family(&self) -> bool {
        self.uses >= USES_TO_LEAVE && self.alone + BITS_TO_LEAVE < self.together
    }
}

#[derive(Clone, Default)]
struct Family {
    uses: u32,
    last: Cell,
    varies: bool,
    column: Option<u16>,
}

#[derive(Default)]
pub struct Arranger {
    slots: Vec<Slot>,
    families: Vec<Family>,
    family_ids: HashMap<u64, u32>,
    /// The sheet's number for each form of the draft, once it has one.
    form_ids: Vec<u32>,
}

impl Arranger {
    /// Completes `sheet`, whose cells are those of `draft`. Its plans are the default.
    pub fn arrange(&mut self, draft: &Draft, sheet: &mut Sheet) {
        refill(&mut self.slots, draft.catalog.examples.len());
        self.families.clear();
        self.family_ids.clear();
        self.measure(draft, &sheet.cells);
        self.write_templates(draft, sheet);
        self.write_cells(draft, sheet);
    }

    /// Learns how the values of each slot and family change.
    fn measure(&mut self, draft: &Draft, cells: &[Cell]) {
        let (mut at, mut known) = (1, 0);
        while let Some(record) = cells.get(at) {
            let template = &draft.catalog.templates[record.form as usize];
            let values = &cells[at + 1..][..template.slots.len()];
            if record.form > known {
                known = record.form;
                self.find_families(draft, known as usize, values);
            }
            for (slot, value) in self.slots[template.slots.clone()].iter_mut().zip(values) {
                let family = &mut self.families[slot.family as usize];
                let (alone, together) =
                    (distance(value, &slot.last), distance(value, &family.last));
                slot.varies |= (slot.uses > 0) & (alone > 0);
                family.varies |= (family.uses > 0) & (together > 0);
                slot.alone += alone;
                slot.together += together;
                (slot.last, family.last) = (*value, *value);
                slot.uses += 1;
                family.uses += 1;
            }
            at += 1 + values.len();
        }
    }

    /// Gives the slots of template `id` their families. `values` are those of its first record.
    fn find_families(&mut self, draft: &Draft, id: usize, values: &[Cell]) {
        let template = &draft.catalog.templates[id];
        let (slots, delimiter) = (&mut self.slots[template.slots.clone()], template.delimiter);
        let (mut key, mut field, mut previous, mut repeats) = (0, 0, &[][..], 0);
        let literals = draft.catalog.texts.get(id).split(|&byte| byte == SLOT);
        for ((slot, literal), value) in slots.iter_mut().zip(literals).zip(values) {
            repeats = if literal == previous { repeats + 1 } else { 0 };
            previous = literal;
            let delimiters = literal.iter().filter(|&&byte| Some(byte) == delimiter).count();
            field += delimiters as u64;
            key = match label(literal) {
                _ if delimiters > 0 => hash(field, 1),
                Some(label) => hash_bytes(label),
                None if repeats >= LIST => key,
                None => hash(key, hash_bytes(literal)),
            };
            // In a table, the position says it all.
            let kind =
                if delimiter.is_none() { kind(draft.forms.get(value.form as usize)) } else { 0 };
            slot.family = *self.family_ids.entry(hash(key, kind)).or_insert_with(|| {
                self.families.push(Family::default());
                self.families.len() as u32 - 1
            });
        }
    }

    /// Folds each slot into its template, or gives it a column.
    fn write_templates(&mut self, draft: &Draft, sheet: &mut Sheet) {
        sheet.text.clear();
        sheet.slot_columns.clear();
        sheet.template_count = draft.catalog.templates.len() - 1;
        let mut columns = 1;
        // Once the columns run out, the last takes all that come.
        let mut new_column = || {
            columns = (columns + 1).min(MAX_COLUMNS);
            columns as u16 - 1
        };
        for (id, template) in draft.catalog.templates.iter().enumerate().skip(1) {
            let mut slots = template.slots.clone();
            for literal in draft.catalog.texts.get(id).split(|&byte| byte == SLOT) {
                sheet.text.extend_from_slice(literal);
                let Some(index) = slots.next() else { break };
                let slot = &mut self.slots[index];
                let family = &mut self.families[slot.family as usize];
                if slot.is_folded(family) {
                    let example = &draft.catalog.examples[index];
                    match &draft.input[example.start as usize..example.end as usize] {
                        [] => sheet.text.extend(draft.forms.get(slot.last.form as usize)),
                        spelling => put_escaped(&mut sheet.text, spelling),
                    }
                    continue;
                }
                let column = if slot.leaves_family() {
                    new_column()
                } else {
                    *family.column.get_or_insert_with(&mut new_column)
                };
                slot.column = Some(column);
                sheet.slot_columns.push(column);
                sheet.text.push(SLOT);
            }
            if !draft.catalog.texts.get(id).ends_with(b"\n") {
                sheet.text.push(END);
            }
        }
        refill::<Plan>(&mut sheet.plans, columns);
    }

    /// Drops the cells of folded slots, and numbers the forms that are left in order of use.
    fn write_cells(&mut self, draft: &Draft, sheet: &mut Sheet) {
        refill(&mut self.form_ids, draft.forms.len());
        let Sheet { cells, text, .. } = sheet;
        let (mut from, mut to, mut forms) = (1, 1, 0);
        while let Some(&record) = cells.get(from) {
            cells[to] = record;
            (from, to) = (from + 1, to + 1);
            for slot in &self.slots[draft.catalog.templates[record.form as usize].slots.clone()] {
                let value = cells[from];
                from += 1;
                let Some(column) = slot.column else { continue };
                let form = &mut self.form_ids[value.form as usize];
                if *form == 0 && value.form != 0 {
                    forms += 1;
                    *form = forms;
                    text.extend_from_slice(draft.forms.get(value.form as usize));
                    text.push(END);
                }
                cells[to] = Cell { form: *form, column, ..value };
                to += 1;
            }
        }
        cells.truncate(to);
    }
}

/// Roughly the bits that it takes to get from one value to another. Only alike values have none.
#[inline]
fn distance(a: &Cell, b: &Cell) -> u32 {
    bit_length(a.number.abs_diff(b.number)) + FORM_BITS * u32::from(a.form != b.form)
}

/// The end of `literal` from its last word on. A letter or two right after a value, such as `ms` or
/// the `T` of a timestamp, belong to that value and are no label.
fn label(literal: &[u8]) -> Option<&[u8]> {
    let in_word = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_' || *byte >= 0x80;
    let end = literal.iter().rposition(in_word)?;
    let start = literal[..end].iter().rposition(|byte| !in_word(byte)).map_or(0, |at| at + 1);
    (literal.len() - start >= MIN_LABEL && (start > 0 || end >= 2)).then(|| &literal[start..])
}

/// Tells clocks, dates, addresses and the like from each other and from plain numbers: by the
/// second mark of a form that has three or more.
fn kind(form: &[u8]) -> u64 {
    let mut marks = form.iter().filter(|&&byte| byte <= LAST_MARK).skip(1);
    marks.next().zip(marks.next()).map_or(0, |(&second, _)| second.into())
}
