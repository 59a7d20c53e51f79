//! The model of the values. Each is guessed, recalled or spelled out, as its column's plan says.

use super::counters::{Context, Counter, Counters, Shape, Topic};
use super::numbers::{self, RatioModel, Setting};
use super::side::Side;
use super::trail::Trail;
use crate::codec::columns::Edition;
use crate::codec::columns::buffers::{Table, refill};
use crate::codec::columns::math::{bit_length, hash};
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::plan::{Plan, Source};
use crate::codec::columns::sheet::{Cell, MAX_CELLS, Outcome, RECORDS};
use crate::codec::columns::sums::Site;
use crate::format::wire::{Malformed, Parsed, ensure};

/// How many leading bits of a distance into a pool are modelled. More would only cost time.
const DISTANCE_DEPTH: u32 = 2;
/// A slot's run is counted as far as its highest grade.
const MAX_RUN: u8 = 16;
/// The bits of an entry of [`ValueModel::keyed`] that a cell's number leaves to spare.
const TAG_MASK: u32 = !(MAX_CELLS as u32 - 1);

/// The questions that may follow a wrong first guess.
#[derive(Clone, Copy)]
enum Question {
    SecondGuess,
    ThirdGuess,
    Recalled,
    UsualForm,
    ListedForm,
    NewForm,
    Multiple,
}

#[derive(Clone, Default)]
#[repr(C, align(64))]
struct Column {
    /// Its latest cell.
    last: u32,
    plan: Plan,
    /// Each comes twice: for when the previous value's first guess was wrong, and right.
    questions: [[Counter; 2]; Question::Multiple as usize + 1],
    /// By [`ValueModel::mood`], and by the grade of the slot's run: none, under 4, under 16, or more.
    first_guess: [[Counter; 4]; 16],

    /// The forms that it has had, in order of appearance.
    forms: Vec<u32>,
    /// The cells that can be recalled.
    pool: Vec<u32>,
}

#[derive(Default)]
pub struct ValueModel {
    columns: Vec<Column>,
    /// For each slot, how many first guesses in a row have been right.
    runs: Vec<u8>,
    /// For each key of [`Source::Keyed`], a cell, under a tag.
    keyed: Table<u32>,
    /// The writer's index to the columns' forms and pools. What it says has to be checked.
    finder: Table<u32>,
    /// Forms are numbered in order of first use, and this many have been used.
    known: u32,
    /// The previous value's first guess was right.
    calm: bool,
    ratios: RatioModel,
    /// The cell that the previous value was copied from, or 0.
    copied: usize,
}

/// A cell being coded, and what the model needs for it besides its own memory.
pub struct Place<'a, S> {
    pub side: &'a mut S,
    pub counters: &'a mut Counters,
    pub phrases: &'a Phrases,
    pub trail: &'a Trail,
    pub cells: &'a mut [Cell],
    pub at: usize,
}

impl ValueModel {
    pub fn reset<S: Side>(&mut self, plans: &[Plan], slots: usize, log: u32) {
        self.columns.clear();
        self.columns.extend(plans.iter().map(|&plan| Column { plan, ..Column::default() }));
        refill(&mut self.runs, slots);
        self.keyed.reset(log);
        if S::WRITES {
            self.finder.reset(log + 1);
        }
        (self.known, self.calm) = (0, false);
        self.ratios = RatioModel::default();
    }

    /// Codes the values of a record, whose slots start at `first_slot` and are in `columns`.
    #[inline(always)]
    pub fn code<S: Side>(
        &mut self,
        place: &mut Place<S>,
        first_slot: usize,
        columns: &[u16],
    ) -> Parsed<()> {
        self.copied = 0;
        for (slot, &column) in (first_slot..).zip(columns) {
            let source = self.columns[usize::from(column)].plan.guesses[0];
            let guess = self.evaluate(place, source, column);
            let run = self.runs[slot];
            let grade = bit_length(run.into()).div_ceil(2).min(3) as usize;
            let mood = self.mood(place, guess);
            let counter = &mut self.columns[usize::from(column)].first_guess[mood][grade];
            let is_right =
                source != Source::Nothing && counter.decide(place.side, place.holds(guess));
            place.cells[place.at].outcome = if is_right {
                self.copy(place, guess, column);
                Outcome::FirstGuess
            } else {
                self.surprise(place, column, guess)?
            };
            self.runs[slot] = if is_right { run + u8::from(run < MAX_RUN) } else { 0 };
            self.calm = is_right;

            self.columns[usize::from(column)].last = place.at as u32;
            place.at += 1;
        }
        Ok(())
    }

    /// What tells whether cell `guess` will be right: whether the previous first guess was and, in
    /// the second edition, how the twin's value came about and whether it agrees.
    #[inline(always)]
    fn mood<S: Side>(&self, place: &Place<S>, guess: usize) -> usize {
        if S::EDITION == Edition::First || place.trail.twin == 0 {
            return self.calm.into();
        }
        let twin = &place.cells[place.at - place.trail.twin];
        usize::from(self.calm)
            + 2 * twin.outcome as usize
            + 8 * usize::from(twin.is_alike(&place.cells[guess]))
    }

    /// The cell that `source` finds. A keyed source also learns that the current cell is next.
    #[inline(always)]
    fn evaluate<S>(&mut self, place: &Place<S>, source: Source, column: u16) -> usize {
        let Place { trail, at, ref cells, .. } = *place;
        let last = |column: u16| self.columns[usize::from(column)].last as usize;
        let found = match source {
            Source::Nothing => return 0,
            Source::Twin if trail.twin != 0 => at - trail.twin,
            Source::Slot if trail.elder != 0 => at - trail.elder,
            Source::Sequel if self.copied != 0 && cells[self.copied + 1].column != RECORDS => {
                self.copied + 1
            }
            Source::Own | Source::Twin | Source::Slot | Source::Sequel => 0,
            Source::Column(other) => last(other),
            Source::Keyed(key) => {
                let context =
                    hash(cells[last(key)].value_hash(), u64::from(key) << 16 | u64::from(column));
                let tag = context as u32 & TAG_MASK;
                let entry = std::mem::replace(&mut self.keyed[context], tag | at as u32);
                // Under another tag, the high bits that are left make it too large.
                Some((entry ^ tag) as usize).filter(|&found| found < at).unwrap_or(0)
            }
        };
        if found == 0 { last(column) } else { found }
    }

    #[inline(always)]
    fn copy<S: Side>(&mut self, place: &mut Place<S>, from: usize, column: u16) {
        if !S::WRITES {
            place.cells[place.at] = Cell { column, size: 0, ..place.cells[from] };
        }
        self.copied = from;
    }

    #[inline(always)]
    fn ask(&mut self, side: &mut impl Side, column: u16, question: Question, answer: bool) -> bool {
        self.columns[usize::from(column)].questions[question as usize][usize::from(self.calm)]
            .decide(side, answer)
    }

    /// Codes a value that is not that of cell `first`, the first guess.
    #[inline(never)]
    fn surprise<S: Side>(
        &mut self,
        place: &mut Place<S>,
        column: u16,
        first: usize,
    ) -> Parsed<Outcome> {
        let plan = self.columns[usize::from(column)].plan;
        let mut tried = [first; Plan::GUESSES];
        let mut base = (plan.base == plan.guesses[0]).then_some(first);
        for (rank, question) in [(1, Question::SecondGuess), (2, Question::ThirdGuess)] {
            let source = plan.guesses[rank];
            if source == Source::Nothing {
                break;
            }
            let guess = self.evaluate(place, source, column);
            let is_fresh = !tried[..rank]
                .iter()
                .any(|&other| place.cells[other].is_alike(&place.cells[guess]));
            if is_fresh && self.ask(place.side, column, question, place.holds(guess)) {
                self.copy(place, guess, column);
                return Ok(Outcome::LaterGuess);
            }
            tried[rank] = guess;
            base = base.or((plan.base == source).then_some(guess));
        }
        let base = base.unwrap_or_else(|| self.evaluate(place, plan.base, column));

        let outcome = match plan.pool {
            Some(pool) if self.recall(place, column, &plan, pool, base)? => Outcome::Recalled,
            _ => {
                self.spell(place, column, &plan, base)?;
                Outcome::Spelled
            }
        };
        let Some(pool) = plan.pool else { return Ok(outcome) };
        let key = place.cells[place.at].key_in(pool);
        let pool = &mut self.columns[usize::from(pool)].pool;
        if S::WRITES {
            self.finder[key] = pool.len() as u32;
        }
        pool.push(place.at as u32);
        Ok(outcome)
    }

    /// How far back the pool has the value to be written, unless spelling it out looks cheaper.
    #[inline]
    fn worth_recalling<S>(
        &self,
        place: &Place<S>,
        plan: &Plan,
        pool: u16,
        base: usize,
    ) -> Option<u64> {
        let wanted = &place.cells[place.at];
        let index = self.finder[wanted.key_in(pool)] as usize;
        let (&cell, newer) = self.columns[usize::from(pool)].pool.get(index..)?.split_first()?;
        let difference = wanted.number.abs_diff(self.origin(place, plan, base, wanted.form));
        let is_nearer = bit_length(newer.len() as u64 + 1) + 1 < bit_length(difference);
        let is_cheaper = is_nearer || !place.phrases.has_digits(wanted.form);
        (is_cheaper && place.cells[cell as usize].is_alike(wanted)).then_some(newer.len() as u64)
    }

    /// Codes whether the value is taken from the pool, and if so from how far back.
    #[inline(always)]
    fn recall<S: Side>(
        &mut self,
        place: &mut Place<S>,
        column: u16,
        plan: &Plan,
        pool: u16,
        base: usize,
    ) -> Parsed<bool> {
        let back = if S::WRITES { self.worth_recalling(place, plan, pool, base) } else { None };
        if !self.ask(place.side, column, Question::Recalled, back.is_some()) {
            return Ok(false);
        }
        let context = Topic::Recall.of(column.into(), 0);
        let back = place.counters.unsigned(place.side, context, DISTANCE_DEPTH, back.unwrap_or(0));
        let pool = &self.columns[usize::from(pool)].pool;
        ensure(back < pool.len() as u64, "a recalled value is not in its pool")?;
        self.copy(place, pool[pool.len() - 1 - back as usize] as usize, column);
        Ok(true)
    }

    /// Codes a value as its form, and then its number if the form has digits.
    #[inline(always)]
    fn spell<S: Side>(
        &mut self,
        place: &mut Place<S>,
        column: u16,
        plan: &Plan,
        base: usize,
    ) -> Parsed<()> {
        let wanted = place.cells[place.at].form;
        let usual = if place.cells[base].column == column {
            place.cells[base].form
        } else {
            place.cells[self.columns[usize::from(column)].last as usize].form
        };
        let usual = if place.phrases.has_digits(usual) { usual } else { 0 };
        let is_usual =
            usual != 0 && self.ask(place.side, column, Question::UsualForm, wanted == usual);
        let form = if is_usual { usual } else { self.form(place, column, usual)? };
        let (number, size) = if is_usual || place.phrases.has_digits(form) {
            self.number(place, column, plan, base, form)
        } else {
            (0, 0)
        };
        place.cells[place.at] = Cell { number, form, column, size, ..Cell::default() };
        self.copied = 0;
        Ok(())
    }

    /// What a number of this `form` is a step from.
    #[inline(always)]
    fn origin<S>(&self, place: &Place<S>, plan: &Plan, base: usize, form: u32) -> u64 {
        let Place { phrases, at, ref cells, .. } = *place;
        if plan.sum.is_empty() {
            return phrases.rescale(&cells[base], form);
        }
        let last = |column| self.columns[usize::from(column)].last as usize;
        Site { phrases, cells, at, base, form }.origin(&plan.sum, last)
    }

    /// Codes the number of a value of this `form` as a step from `base`. Also returns its size.
    #[inline(always)]
    fn number<S: Side>(
        &mut self,
        place: &mut Place<S>,
        column: u16,
        plan: &Plan,
        base: usize,
        form: u32,
    ) -> (u64, u8) {
        let origin = self.origin(place, plan, base, form);
        let (base, wanted) = (place.cells[base], place.cells[place.at].number);
        let is_signed = plan.base != Source::Nothing || !plan.sum.is_empty();
        if plan.has_ratios
            && let Some(decimals) = place.phrases.ratio_decimals(form)
        {
            let setting =
                Setting { column, form, decimals, origin, is_signed, base_size: base.size };
            if let Some(coded) = self.ratios.code(place.side, place.counters, &setting, wanted) {
                return coded;
            }
        }
        let (minus, step) = numbers::step(origin, wanted, is_signed);
        let unit = u64::from(plan.unit);
        let is_multiple =
            unit > 1 && self.ask(place.side, column, Question::Multiple, step % unit == 0);
        let (unit, magnitude) = if is_multiple { (unit, step / unit) } else { (1, step) };

        let kind = u64::from(form) << 1 | u64::from(is_multiple);
        let twin = place.trail.twin;
        let narrow = (S::EDITION == Edition::Second && twin != 0).then(|| {
            let size = place.cells[place.at - twin].size;
            Topic::TwinLength.of(column.into(), kind << 8 | u64::from(size))
        });
        let main = Topic::Length.of(column.into(), kind << 8 | u64::from(base.size / 2));
        let contexts = (Context { main, narrow }, Topic::Bits.of(column.into(), kind));
        let shape = Shape { floor: plan.floor.into(), depth: plan.depth.into() };
        let (minus, magnitude) =
            place.counters.integer(place.side, contexts, shape, minus, magnitude);
        (
            numbers::after_step(origin, minus, magnitude.wrapping_mul(unit)),
            bit_length(magnitude) as u8,
        )
    }

    /// Codes a form as one that the column has had, as the next to be introduced, or as any other.
    #[inline(never)]
    fn form<S: Side>(&mut self, place: &mut Place<S>, column: u16, usual: u32) -> Parsed<u32> {
        const UNKNOWN: Malformed = Malformed("a value has an unknown form");
        let wanted = place.cells[place.at].form;
        let key = hash(wanted.into(), column.into());
        let index = if S::WRITES { self.finder[key] } else { 0 };
        let forms = &self.columns[usize::from(column)].forms;
        let is_listed = forms.get(index as usize) == Some(&wanted);
        if !forms.is_empty() && self.ask(place.side, column, Question::ListedForm, is_listed) {
            let context = Topic::ListedForm.of(column.into(), usual.into());
            let index = place.counters.name(place.side, context, index.into());
            let forms = &self.columns[usize::from(column)].forms;
            return usize::try_from(index)
                .ok()
                .and_then(|index| forms.get(index).copied())
                .ok_or(UNKNOWN);
        }

        let form = if self.ask(place.side, column, Question::NewForm, wanted > self.known) {
            self.known += 1;
            self.known.into()
        } else {
            place.counters.name(place.side, Topic::Form.of(0, 0), wanted.into())
        };
        if form >= place.phrases.forms.len() as u64 {
            return Err(UNKNOWN);
        }
        let forms = &mut self.columns[usize::from(column)].forms;
        if S::WRITES {
            self.finder[key] = forms.len() as u32;
        }
        forms.push(form as u32);
        Ok(form as u32)
    }
}

impl<S: Side> Place<'_, S> {
    /// Whether cell `other` has the value to be written.
    #[inline(always)]
    fn holds(&self, other: usize) -> bool {
        S::WRITES && self.cells[self.at].is_alike(&self.cells[other])
    }
}
