//! spec/codecs/columns.md, "A value", and the sources that find cells for it.

use super::decisions::{Counter, Decisions, context, hash, top};
use super::plans::{Plan, Source};
use super::records::Record;
use super::text::Form;
use crate::input::bits;

/// Only values have a column other than 0.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub form: usize,
    pub number: u64,
    column: usize,
    size: usize,
}

/// The counters of a set. The four of `first` come before these.
const SECOND: usize = 4;
const THIRD: usize = 5;
const RECALLED: usize = 6;
const USUAL: usize = 7;
const LISTED: usize = 8;
const NEW: usize = 9;
const MULTIPLE: usize = 10;

#[derive(Clone, Default)]
struct Column {
    last: usize,
    forms: Vec<usize>,
    pool: Vec<usize>,
    counters: [[Counter; 11]; 2],
}

pub struct Values<'a> {
    l: usize,
    forms: &'a [Form],
    /// The column and the run of each slot, by template.
    slots: Vec<Vec<usize>>,
    runs: Vec<Vec<usize>>,
    plans: Vec<Plan>,
    columns: Vec<Column>,
    cells: Vec<Cell>,
    keyed: Vec<usize>,
    calm: bool,
    copied: usize,
    known: usize,
}

impl<'a> Values<'a> {
    pub fn new(l: usize, forms: &'a [Form], slots: Vec<Vec<usize>>, plans: Vec<Plan>) -> Self {
        Self {
            l,
            forms,
            runs: slots.iter().map(|slots| vec![0; slots.len()]).collect(),
            slots,
            columns: vec![Column::default(); plans.len()],
            plans,
            cells: vec![Cell::default()],
            keyed: vec![0; 1 << l],
            calm: false,
            copied: 0,
            known: 0,
        }
    }

    /// How many cells there are, without cell 0.
    pub fn cells(&self) -> usize {
        self.cells.len() - 1
    }

    /// Adds a record's own cell, and returns its number.
    pub fn start_record(&mut self) -> usize {
        self.copied = 0;
        self.cells.push(Cell::default());
        self.cells()
    }

    pub fn next(&mut self, d: &mut Decisions, record: &Record, slot: usize) -> Cell {
        let at = self.cells.len();
        let c = self.slots[record.template][slot];
        let plan = self.plans[c].clone();
        let grade = match self.runs[record.template][slot] {
            0 => 0,
            1..4 => 1,
            4..16 => 2,
            _ => 3,
        };

        let mut found: Vec<usize> = Vec::new();
        let mut taken = None;
        for (place, &source) in plan.guesses.iter().enumerate() {
            let guess = self.evaluate(source, c, record, slot);
            let repeated = found.iter().any(|&earlier| self.alike(earlier, guess));
            found.push(guess);
            if !repeated && self.ask(d, c, [grade, SECOND, THIRD][place]) {
                taken = Some(place);
                break;
            }
        }

        let cell = if let Some(place) = taken {
            self.copy(found[place], c)
        } else {
            let base = match plan.guesses.iter().position(|&source| source == plan.base) {
                Some(place) => found[place],
                None => self.evaluate(plan.base, c, record, slot),
            };
            let cell = match plan.pool {
                Some(pool) if self.ask(d, c, RECALLED) => self.recall(d, c, pool),
                _ => self.spell(d, c, &plan, self.cells[base]),
            };
            if let Some(pool) = plan.pool {
                self.columns[pool].pool.push(at);
            }
            cell
        };

        self.calm = taken == Some(0);
        let run = &mut self.runs[record.template][slot];
        *run = if self.calm { *run + 1 } else { 0 };
        self.columns[c].last = at;
        self.cells.push(cell);
        cell
    }

    fn evaluate(&mut self, source: Source, c: usize, record: &Record, slot: usize) -> usize {
        let at = self.cells.len();
        let found = match source {
            Source::Nothing => Some(0),
            Source::Twin => record.twin.map(|twin| twin + 1 + slot),
            Source::Slot => record.elder.map(|elder| elder + 1 + slot),
            Source::Sequel => {
                let sequel = self.copied + 1;
                (self.copied != 0 && self.cells[sequel].column != 0).then_some(sequel)
            }
            Source::Own => None,
            Source::Column(k) => Some(self.columns[k].last).filter(|&last| last != 0),
            Source::Keyed(k) => {
                let key = self.cells[self.columns[k].last];
                let h = hash(hash(key.number, key.form as u64), ((k << 16) + c) as u64);
                let tag = (h & 0xFFE0_0000) as usize;
                let found = std::mem::replace(&mut self.keyed[top(h, self.l)], tag + at) ^ tag;
                (0 < found && found < at).then_some(found)
            }
        };
        found.unwrap_or(self.columns[c].last)
    }

    fn alike(&self, a: usize, b: usize) -> bool {
        let (a, b) = (self.cells[a], self.cells[b]);
        a.form == b.form && a.number == b.number
    }

    fn ask(&mut self, d: &mut Decisions, c: usize, counter: usize) -> bool {
        d.decide(&mut self.columns[c].counters[usize::from(self.calm)][counter])
    }

    fn copy(&mut self, cell: usize, column: usize) -> Cell {
        self.copied = cell;
        Cell { column, size: 0, ..self.cells[cell] }
    }

    fn recall(&mut self, d: &mut Decisions, c: usize, pool: usize) -> Cell {
        let (_, after) = d.integer([context(6, c, 0); 2], 0, 2, false);
        let cell = self.columns[pool].pool.iter().nth_back(after as usize);
        self.copy(*cell.expect("an entry of the pool"), c)
    }

    fn spell(&mut self, d: &mut Decisions, c: usize, plan: &Plan, base: Cell) -> Cell {
        self.copied = 0;
        let form = self.form(d, c, base);
        if !self.forms[form].has_groups() {
            return Cell { form, number: 0, column: c, size: 0 };
        }
        let e = self.forms[form].decimals() - self.forms[base.form].decimals();
        let power = 10u64.pow(e.abs().min(19) as u32);
        let origin = if e >= 0 { base.number.wrapping_mul(power) } else { base.number / power };
        let multiple = plan.unit > 1 && self.ask(d, c, MULTIPLE);
        let kind = 2 * form + usize::from(multiple);
        let contexts = [context(9, c, (kind << 8) + base.size / 2), context(10, c, kind)];
        let (minus, x) = d.integer(contexts, plan.floor, plan.depth, plan.base != Source::Nothing);
        let step = if multiple { x.wrapping_mul(plan.unit) } else { x };
        let number = if minus { origin.wrapping_sub(step) } else { origin.wrapping_add(step) };
        Cell { form, number, column: c, size: bits(x) }
    }

    fn form(&mut self, d: &mut Decisions, c: usize, base: Cell) -> usize {
        let model = if base.column == c { base } else { self.cells[self.columns[c].last] };
        let u = if self.forms[model.form].has_groups() { model.form } else { 0 };
        if u != 0 && self.ask(d, c, USUAL) {
            return u;
        }
        if !self.columns[c].forms.is_empty() && self.ask(d, c, LISTED) {
            return self.columns[c].forms[d.name(context(7, c, u))];
        }
        let form = if self.ask(d, c, NEW) {
            self.known += 1;
            self.known
        } else {
            d.name(context(8, 0, 0))
        };
        self.columns[c].forms.push(form);
        form
    }
}
