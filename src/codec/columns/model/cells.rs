//! The model of the cells: each record's template, and then each of its values.

use super::mixer::{Contexts, Mixer, Shape, Topic};
use super::side::Side;
use super::trail::{GUESSES, Trail};
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::plan::{Plan, Recall, Source};
use crate::codec::columns::sheet::{Cell, RECORDS, Sheet, bit_length, hash, refill};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Outcomes below this are the rank of the guess that was right.
const RECALLED: u8 = Plan::GUESSES as u8;
const FRESH: u8 = RECALLED + 1;

/// Counters of the outcome contexts. Those before are for the guesses.
const RECALL_NODE: usize = 8;
const SAME_FORM_NODE: usize = 9;
const COLUMN_FORM_NODE: usize = 10;
const NEW_FORM_NODE: usize = 11;
const MULTIPLE_NODE: usize = 12;

#[derive(Clone, Default)]
struct ColumnState {
    last: u32,
    /// The forms that it has had, in order of appearance.
    forms: Vec<u32>,
    /// Cells to recall.
    pool: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct SlotState {
    /// The latest outcomes, three bits each.
    outcomes: u16,
    /// How often in a row the first guess was right.
    streak: u16,
}

/// The memory of the model, kept between parts.
#[derive(Default)]
pub struct CellModel {
    trail: Trail,
    columns: Vec<ColumnState>,
    slots: Vec<SlotState>,
    /// The cells of [`Source::Keyed`].
    keyed: Vec<u32>,
    /// For the writer, where values and forms are in the columns' lists.
    finder: Vec<u32>,
}

impl CellModel {
    /// The reader fills in the sheet's cells, which are there but blank.
    pub fn code<S: Side>(
        &mut self,
        side: &mut S,
        mixer: &mut Mixer,
        phrases: &Phrases,
        sheet: &mut Sheet,
        log: u32,
    ) -> Parsed<()> {
        self.trail.reset(phrases.templates.len(), log);
        refill(&mut self.columns, sheet.plans.len());
        refill(&mut self.slots, phrases.slot_count);
        refill(&mut self.keyed, 1 << log);
        refill(&mut self.finder, usize::from(S::WRITES) << (log + 1));
        let Sheet { cells, plans, slot_columns, .. } = sheet;
        let mut pass = Pass {
            side,
            mixer,
            phrases,
            cells,
            memory: self,
            shift: 64 - log,
            at: 1,
            copied: 0,
            outcomes: 0,
            record_outcomes: 0,
            templates_seen: 0,
            forms_seen: 0,
            sure: [1 << 22; 64],
        };
        while pass.at < pass.cells.len() {
            for slot in pass.record()? {
                let column = slot_columns[slot];
                pass.value(slot, column, &plans[usize::from(column)])?;
            }
        }
        Ok(())
    }
}

/// One run over the cells.
struct Pass<'a, S> {
    side: &'a mut S,
    mixer: &'a mut Mixer,
    phrases: &'a Phrases,
    cells: &'a mut [Cell],
    memory: &'a mut CellModel,
    shift: u32,
    /// The cell being coded.
    at: usize,
    /// The cell that the previous one was copied from, or 0.
    copied: usize,
    /// The latest outcomes of all values, three bits each.
    outcomes: u64,
    record_outcomes: u64,
    templates_seen: u32,
    forms_seen: u32,
    sure: [u32; 64],
}

impl<S: Side> Pass<'_, S> {
    /// Codes the start of a record, and returns its slots.
    fn record(&mut self) -> Parsed<std::ops::Range<usize>> {
        self.side.check()?;
        let wanted = self.cells[self.at].form;
        let trail = &self.memory.trail;
        let records = trail.guesses();
        let guesses = records.map(|record| self.cells[record].form);
        let [long, pair, last] = trail.histories;
        let misses = trail.misses;

        let mut hit = None;
        let mut tried = 0;
        for (rank, &guess) in guesses.iter().enumerate() {
            if guess == 0 || guesses[..rank].contains(&guess) {
                continue;
            }
            let agreed =
                guesses.iter().fold(0, |mask, &other| mask << 1 | u64::from(other == guess));
            let g = u64::from(guess);
            let contexts = self.mixer.look_up([
                hash(
                    30 << 8 | agreed,
                    (self.record_outcomes & 0x3F) << 16
                        | u64::from((misses & 0xFFFF).count_ones()) << 8
                        | u64::from(self.cells[records[rank]].outcome),
                ),
                hash(last ^ 31, g << 8 | self.outcomes & 0x3F),
                hash(pair ^ 32, g << 8 | agreed),
                hash(long << 24 ^ 33, g),
            ]);
            if self.mixer.bit(
                self.side,
                Topic::RecordGuess,
                agreed as usize,
                &contexts,
                tried,
                guess == wanted,
            ) {
                hit = Some(rank);
                break;
            }
            tried += 1;
        }
        let id = match hit {
            Some(rank) => guesses[rank],
            None => {
                let contexts =
                    self.mixer.look_up([hash(34, self.record_outcomes & 0x1FF), hash(35, last)]);
                if self.mixer.bit(
                    self.side,
                    Topic::Template,
                    15,
                    &contexts,
                    tried,
                    wanted > self.templates_seen,
                ) {
                    self.templates_seen += 1;
                    self.record_outcomes = self.record_outcomes << 3 | 5;
                    self.templates_seen
                } else {
                    let hashes = [hash(36, 0), hash(37, last), hash(38, pair)];
                    self.mixer
                        .number(self.side, Topic::Template, hashes, Shape::EXACT, wanted.into())
                        .min(u32::MAX.into()) as u32
                }
            }
        };
        let template = self
            .phrases
            .templates
            .get(id as usize)
            .filter(|_| id != 0)
            .ok_or(Malformed("a record has an unknown template"))?;
        ensure(
            self.at + (template.holes as usize) < self.cells.len(),
            "the last record is cut short",
        )?;
        let outcome = hit.unwrap_or(GUESSES) as u8;
        self.record_outcomes = self.record_outcomes << 3 | u64::from(outcome);
        self.cells[self.at] = Cell { number: 0, form: id, column: RECORDS, outcome, size: 0 };
        self.memory.trail.start(self.cells, self.at, template, &records);
        self.at += 1;
        self.copied = 0;
        Ok(template.slots())
    }

    /// The cell that `source` names. A keyed source also learns that the current cell is next.
    #[inline(always)]
    fn locate(&mut self, source: Source, column: u16) -> usize {
        let CellModel { trail, columns, keyed, .. } = &mut *self.memory;
        let last = |column: u16| columns[usize::from(column)].last as usize;
        let found = match source {
            Source::Nothing => return 0,
            Source::Own => 0,
            Source::Twin => trail.beside(trail.twin, self.at),
            Source::Slot => trail.beside(trail.elder, self.at),
            Source::Sequel if self.copied != 0 && self.cells[self.copied + 1].column != RECORDS => {
                self.copied + 1
            }
            Source::Sequel => 0,
            Source::Column(other) => last(other),
            Source::Keyed(key) => {
                let place = (hash(self.cells[last(key)].value_hash(), column.into()) >> self.shift)
                    as usize;
                let found = std::mem::replace(&mut keyed[place], self.at as u32) as usize;
                if found < self.at && self.cells[found].column == column { found } else { 0 }
            }
        };
        if found == 0 { last(column) } else { found }
    }

    #[inline(always)]
    fn value(&mut self, slot: usize, column: u16, plan: &Plan) -> Parsed<()> {
        let first = self.locate(plan.guesses[0], column);
        let streak = self.memory.slots[slot].streak;
        let is_sure = streak >= 32;
        let (cell, copied) = if is_sure && self.sure(streak, first) {
            (Cell { column, outcome: 0, size: 0, ..self.cells[first] }, first)
        } else {
            self.unsure(slot, column, plan, first, is_sure)?
        };
        self.cells[self.at] = cell;
        self.copied = copied;
        self.outcomes = self.outcomes << 3 | u64::from(cell.outcome);
        let state = &mut self.memory.slots[slot];
        state.outcomes = state.outcomes << 3 | u16::from(cell.outcome);
        state.streak = if cell.outcome == 0 { streak.saturating_add(1) } else { 0 };
        self.memory.columns[usize::from(column)].last = self.at as u32;
        self.memory.trail.see(self.cells, self.at, slot);
        self.at += 1;
        Ok(())
    }

    /// Whether a long streak goes on. One counter decides, which is far quicker than mixing.
    #[inline(always)]
    fn sure(&mut self, streak: u16, guess: usize) -> bool {
        let context = (streak.ilog2() as usize) << 2
            | usize::from(self.outcomes & 7 != 0) << 1
            | usize::from(self.cells[guess].outcome != 0);
        let miss = &mut self.sure[context];
        let missed = self
            .side
            .decide(!self.cells[self.at].same_value(&self.cells[guess]), (*miss >> 12) as u16 | 1);
        *miss = *miss - (*miss >> 8) + if missed { (1 << 20) - 1 } else { 0 };
        !missed
    }

    /// Codes a value in full, and returns it with the cell that it was copied from.
    #[inline(never)]
    fn unsure(
        &mut self,
        slot: usize,
        column: u16,
        plan: &Plan,
        first: usize,
        first_failed: bool,
    ) -> Parsed<(Cell, usize)> {
        let wanted = self.cells[self.at];
        let count = plan.guesses.iter().take_while(|&&source| source != Source::Nothing).count();
        let places =
            [first, self.locate(plan.guesses[1], column), self.locate(plan.guesses[2], column)];
        let base = match plan.guesses.iter().position(|&source| source == plan.base) {
            Some(rank) => places[rank],
            None => self.locate(plan.base, column),
        };
        let guesses = places.map(|place| self.cells[place]);
        let trail = &self.memory.trail;
        let twin = self.cells[trail.beside(trail.twin, self.at)];
        let (s, c) = (slot as u64, u64::from(column));
        let contexts = self.mixer.look_up([
            hash(
                40 << 32 | s,
                u64::from(self.memory.slots[slot].outcomes & 0x3F) << 8 | self.outcomes & 7,
            ),
            hash(
                41 << 32 | c,
                (self.outcomes & 0x3F) << 16 | (trail.misses & 7) << 8 | u64::from(twin.outcome),
            ),
            if 0 == 0 {
                hash(
                    42 << 32 | c,
                    if guesses[0].number < 256 {
                        guesses[0].value_hash()
                    } else {
                        guesses[0].form.into()
                    },
                )
            } else {
                hash(42 << 32 | s, trail.histories[1])
            },
            hash(
                43 << 32 | u64::from(self.memory.slots[slot].outcomes & 0x3F),
                (self.outcomes & 0x3F) << 16
                    | (trail.misses & 3) << 8
                    | u64::from(twin.outcome)
                    | u64::from(trail.twin == 0) << 4,
            ),
        ]);

        let same = |a: usize, b: usize| b < count && guesses[a].same_value(&guesses[b]);
        let nodes = [
            (!first_failed).then_some(usize::from(same(0, 1)) + 2 * usize::from(same(0, 2))),
            (!same(0, 1)).then_some(4 + usize::from(same(1, 2))),
            (!same(0, 2) && !same(1, 2)).then_some(6 + usize::from(same(0, 1))),
        ];
        for rank in 0..count {
            if let Some(node) = nodes[rank]
                && self.decide(&contexts, node, wanted.same_value(&guesses[rank]))
            {
                return Ok((
                    Cell { column, outcome: rank as u8, size: 0, ..guesses[rank] },
                    places[rank],
                ));
            }
        }

        let base = self.cells[base];
        let mut result = None;
        if plan.recall != Recall::Never {
            result = self.recall(slot, column, plan, &contexts, &base, &guesses[0])?;
        }
        let (cell, copied) = match result {
            Some(copied) => {
                (Cell { column, outcome: RECALLED, size: 0, ..self.cells[copied] }, copied)
            }
            None => (self.fresh(slot, column, plan, &contexts, &base, &twin)?, 0),
        };
        if plan.recall == Recall::Distance || plan.recall == Recall::Index && copied == 0 {
            let pool = &mut self.memory.columns[usize::from(plan.pool)].pool;
            if S::WRITES {
                self.memory.finder
                    [(hash(cell.value_hash(), plan.pool.into()) >> (self.shift - 1)) as usize] =
                    pool.len() as u32;
            }
            pool.push(self.at as u32);
        }
        Ok((cell, copied))
    }

    #[inline(always)]
    fn decide(&mut self, contexts: &Contexts<4>, node: usize, bit: bool) -> bool {
        self.mixer.bit(self.side, Topic::Outcome, node, contexts, node, bit)
    }

    /// Codes whether the value is taken from the pool, and returns its cell if so.
    #[inline(always)]
    fn recall(
        &mut self,
        slot: usize,
        column: u16,
        plan: &Plan,
        contexts: &Contexts<4>,
        base: &Cell,
        guess: &Cell,
    ) -> Parsed<Option<usize>> {
        let pool = &self.memory.columns[usize::from(plan.pool)].pool;
        let (len, wanted) = (pool.len(), &self.cells[self.at]);
        let mut index = None;
        if S::WRITES {
            let found = self.memory.finder
                [(hash(wanted.value_hash(), plan.pool.into()) >> (self.shift - 1)) as usize]
                as usize;
            index = pool
                .get(found)
                .filter(|&&cell| self.cells[cell as usize].same_value(wanted))
                .map(|_| found);
            if plan.recall == Recall::Distance && self.phrases.forms[wanted.form as usize].holes > 0
            {
                let difference = wanted.number.abs_diff(self.phrases.rescale(base, wanted.form));
                index = index.filter(|index| {
                    bit_length((len - index) as u64) + (1) < bit_length(difference)
                });
            }
        }
        if !self.decide(contexts, RECALL_NODE, index.is_some()) {
            return Ok(None);
        }
        let (s, c, index) = (slot as u64, u64::from(column), index.unwrap_or(0) as u64);
        let index = if plan.recall == Recall::Index {
            let hashes = [
                hash(44 << 32 | s, 0),
                hash(45 << 32 | c, 0),
                hash(46 << 32 | c, guess.value_hash()),
            ];
            self.mixer.number(self.side, Topic::Recall, hashes, Shape::EXACT, index)
        } else {
            let last = &self.cells[self.memory.columns[usize::from(column)].last as usize];
            let hashes = [
                hash(47 << 32 | s, 0),
                hash(48 << 32 | c, (self.outcomes & 7) << 8 | u64::from(last.outcome)),
                hash(49 << 32 | u64::from(plan.pool), 0),
            ];
            let newest = (len as u64).wrapping_sub(1);
            newest.wrapping_sub(self.mixer.number(
                self.side,
                Topic::Recall,
                hashes,
                Shape { floor: 0, depth: 3 },
                newest.wrapping_sub(index),
            ))
        };
        let pool = &self.memory.columns[usize::from(plan.pool)].pool;
        ensure(index < pool.len() as u64, "a recalled value is not in its pool")?;
        Ok(Some(pool[index as usize] as usize))
    }

    /// Codes a value as its form, and then its number if the form has digits.
    #[inline(always)]
    fn fresh(
        &mut self,
        slot: usize,
        column: u16,
        plan: &Plan,
        contexts: &Contexts<4>,
        base: &Cell,
        twin: &Cell,
    ) -> Parsed<Cell> {
        let wanted = self.cells[self.at];
        let last = self.cells[self.memory.columns[usize::from(column)].last as usize];
        let usual = if base.column == column { base.form } else { last.form };
        let form = if self.phrases.forms[usual as usize].holes > 0
            && self.decide(contexts, SAME_FORM_NODE, wanted.form == usual)
        {
            usual
        } else {
            self.form(slot, column, contexts, usual)?
        };
        let mut cell = Cell { number: 0, form, column, outcome: FRESH, size: 0 };
        if self.phrases.forms[form as usize].holes == 0 {
            return Ok(cell);
        }

        let origin = self.phrases.rescale(base, form);
        let difference = wanted.number.wrapping_sub(origin);
        let (sign, mut size) = match plan.base {
            Source::Nothing => (None, difference),
            _ => (Some((difference as i64) < 0), (difference as i64).unsigned_abs()),
        };
        let mut unit = u64::from(plan.unit);
        if unit > 1 && self.decide(contexts, MULTIPLE_NODE, size % unit == 0) {
            size /= unit;
        } else {
            unit = 1;
        }
        let (s, c, f) =
            (slot as u64, u64::from(column), u64::from(form) << 1 | u64::from(unit > 1));
        let like = if plan.base == Source::Nothing { twin } else { base };
        let before = &self.cells[self.at - 1];
        let hashes = [
            hash(50 << 32 | s, f << 8 | if 1 == 1 { u64::from(like.size) } else { 0 }),
            hash(51 << 32 | c, f),
            hash(
                52 << 32 | s,
                if before.column == RECORDS {
                    self.memory.trail.histories[1]
                } else {
                    f << 16 | u64::from(before.size) << 8 | u64::from(before.outcome)
                },
            ),
        ];
        let shape = Shape { floor: plan.floor.into(), depth: plan.depth.into() };
        let (negative, size) =
            self.mixer.signed(self.side, Topic::Difference, hashes, shape, sign, size);
        let step = size.wrapping_mul(unit);
        cell.number = if negative { origin.wrapping_sub(step) } else { origin.wrapping_add(step) };
        cell.size = bit_length(size) as u8;
        Ok(cell)
    }

    /// Codes a form as one that the column has had, the next of the text, or any other.
    fn form(
        &mut self,
        slot: usize,
        column: u16,
        contexts: &Contexts<4>,
        usual: u32,
    ) -> Parsed<u32> {
        const UNKNOWN: Malformed = Malformed("a value has an unknown form");
        let (s, c, wanted) = (slot as u64, u64::from(column), self.cells[self.at].form);
        let place = (hash(wanted.into(), c) >> (self.shift - 1)) as usize;
        let forms = &self.memory.columns[usize::from(column)].forms;
        let index = if S::WRITES { self.memory.finder[place] as usize } else { 0 };
        if !forms.is_empty()
            && self.decide(contexts, COLUMN_FORM_NODE, forms.get(index) == Some(&wanted))
        {
            let hashes = [
                hash(53 << 32 | s, 0),
                hash(54 << 32 | c, usual.into()),
                hash(55 << 32 | c, self.cells[self.at - 1].form.into()),
            ];
            let index =
                self.mixer.number(self.side, Topic::Form, hashes, Shape::EXACT, index as u64);
            let forms = &self.memory.columns[usize::from(column)].forms;
            return usize::try_from(index)
                .ok()
                .and_then(|index| forms.get(index).copied())
                .ok_or(UNKNOWN);
        }
        let form = if self.decide(contexts, NEW_FORM_NODE, wanted > self.forms_seen) {
            self.forms_seen += 1;
            self.forms_seen.into()
        } else {
            let hashes = [
                hash(56, 0),
                hash(57, usual.into()),
                hash(58, self.cells[self.at - 1].form.into()),
            ];
            self.mixer.number(self.side, Topic::Form, hashes, Shape::EXACT, wanted.into())
        };
        if form >= self.phrases.forms.len() as u64 {
            return Err(UNKNOWN);
        }
        let forms = &mut self.memory.columns[usize::from(column)].forms;
        if S::WRITES {
            self.memory.finder[place] = forms.len() as u32;
        }
        forms.push(form as u32);
        Ok(form as u32)
    }
}
