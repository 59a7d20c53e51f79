//! spec/codecs/columns.md, "A value", and the sources that find cells for it.

use super::decisions::{Counter, Decisions, context, hash, moved, top};
use super::origins::Origin;
use super::plans::{Plan, Source};
use super::ratios::{Known, Ratios};
use super::records::Record;
use super::text::Form;
use crate::input::bits;

/// Only values have a column other than 0.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    pub form: usize,
    pub number: u64,
    pub column: usize,
    size: usize,
    outcome: usize,
}

/// The counters of a set, besides those of the first guess.
const SECOND: usize = 0;
const THIRD: usize = 1;
const RECALLED: usize = 2;
const USUAL: usize = 3;
const LISTED: usize = 4;
const NEW: usize = 5;
const MULTIPLE: usize = 6;

#[derive(Clone, Default)]
struct Column {
    last: usize,
    forms: Vec<usize>,
    pool: Vec<usize>,
    first: [[Counter; 4]; 16],
    counters: [[Counter; 7]; 2],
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
    ratios: Ratios,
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
            ratios: Ratios::default(),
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

        let twin = record.twin.map(|twin| twin + 1 + slot);
        let mut found: Vec<usize> = Vec::new();
        let mut taken = None;
        for (place, &source) in plan.guesses.iter().enumerate() {
            let guess = self.evaluate(source, c, record, slot);
            let repeated = found.iter().any(|&earlier| self.alike(earlier, guess));
            found.push(guess);
            let is_right = if place == 0 {
                let more = |twin: usize| {
                    2 * self.cells[twin].outcome + 8 * usize::from(self.alike(twin, guess))
                };
                let set = usize::from(self.calm) + twin.filter(|_| d.is_second()).map_or(0, more);
                d.decide(&mut self.columns[c].first[set][grade])
            } else {
                !repeated && self.ask(d, c, [SECOND, THIRD][place - 1])
            };
            if is_right {
                taken = Some(place);
                break;
            }
        }

        let cell = if let Some(place) = taken {
            self.copy(found[place], c, place.min(1))
        } else {
            let base = match plan.guesses.iter().position(|&source| source == plan.base) {
                Some(place) => found[place],
                None => self.evaluate(plan.base, c, record, slot),
            };
            let cell = match plan.pool {
                Some(pool) if self.ask(d, c, RECALLED) => self.recall(d, c, pool),
                _ => self.spell(d, c, &plan, base, twin),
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

    fn copy(&mut self, cell: usize, column: usize, outcome: usize) -> Cell {
        self.copied = cell;
        Cell { column, size: 0, outcome, ..self.cells[cell] }
    }

    fn recall(&mut self, d: &mut Decisions, c: usize, pool: usize) -> Cell {
        let (_, after) = d.integer([context(6, c, 0); 2], None, 0, 2, false);
        let cell = self.columns[pool].pool.iter().nth_back(after as usize);
        self.copy(*cell.expect("an entry of the pool"), c, 2)
    }

    fn spell(
        &mut self,
        d: &mut Decisions,
        c: usize,
        plan: &Plan,
        base: usize,
        twin: Option<usize>,
    ) -> Cell {
        self.copied = 0;
        let f = self.form(d, c, self.cells[base]);
        let cell = |(number, size)| Cell { form: f, number, column: c, size, outcome: 3 };
        if !self.forms[f].has_groups() {
            return cell((0, 0));
        }
        let origin = Origin { forms: self.forms, cells: &self.cells, f, base }
            .of(plan, |k| self.columns[k].last);
        let signed = plan.base != Source::Nothing || !plan.terms.is_empty();
        let base_size = self.cells[base].size;
        if plan.ratios
            && let decimals @ 1..=27 = self.forms[f].decimals()
        {
            let known = Known { c, f, decimals: decimals as u64, origin, signed, base_size };
            if let Some(ratio) = self.ratios.next(d, known) {
                return cell(ratio);
            }
        }
        let multiple = plan.unit > 1 && self.ask(d, c, MULTIPLE);
        let kind = 2 * f + usize::from(multiple);
        let contexts = [context(9, c, (kind << 8) + base_size / 2), context(10, c, kind)];
        let narrow = twin.map(|twin| context(11, c, (kind << 8) + self.cells[twin].size));
        let (minus, x) = d.integer(contexts, narrow, plan.floor, plan.depth, signed);
        let step = if multiple { x.wrapping_mul(plan.unit) } else { x };
        cell((moved(origin, (minus, step)), bits(x)))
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
