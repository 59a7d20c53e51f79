//! One pass over the cells, which takes samples of each column for the planner.

use crate::codec::columns::buffers::{Table, refill};
use crate::codec::columns::model::trail::Trail;
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::sheet::{Cell, RECORDS, Sheet};

/// A column with fewer cells keeps the default plan.
const MIN_CELLS: u32 = 16;
/// A column gets so many samples, one more for so many cells, and no more than so many. Planning
/// takes time in proportion, and fewer make its choices erratic.
const BASE_SAMPLES: u32 = 96;
const CELLS_PER_SAMPLE: u32 = 64;
const MAX_SAMPLES: u32 = 2048;
/// Bounds the time and memory for a sheet of very many columns. Logs stay well under it.
const MAX_TOTAL_SAMPLES: u32 = 3 << 16;
/// Samples come in this many runs. A keyed source needs a run, and a few runs could be untypical.
const WINDOWS: u32 = 32;
/// A smaller number is mostly spelled out, and so gives the model no sequel.
const SMALL_NUMBER: u64 = 1 << 12;

/// A cell, and the earlier cells that its sources would name.
#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub at: u32,
    /// The first cell of its record.
    pub record: u32,
    /// What these sources find. Where they find nothing, that is `own`.
    pub own: u32,
    pub twin: u32,
    pub elder: u32,
    pub sequel: u32,
    /// The last cell of any column that had the same value, or 0.
    pub echo: u32,
    /// How many times the column's value has changed since it was last this one, or 0.
    pub distance: u32,
}

#[derive(Clone, Default)]
pub struct Column {
    pub len: u32,
    /// How often its value changed.
    pub changes: u32,
    last: u32,
    /// Its stretch of [`Survey::places`], and of [`Survey::samples`].
    first_place: u32,
    seen: u32,
    first_sample: u32,
    sampled: u32,
    /// It is sampled for `window` cells out of every `period`.
    window: u32,
    period: u32,
    phase: u32,
}

impl Column {
    /// Moves on by one cell. If that is to be sampled, returns its place among the samples.
    #[inline]
    fn next_sample(&mut self) -> Option<usize> {
        self.phase += 1;
        // Each window is at the end of its period, when the sources have something to go on.
        if self.window == 0 || self.phase + self.window <= self.period {
            return None;
        }
        if self.phase == self.period {
            self.phase = 0;
        }
        self.sampled += 1;
        Some((self.first_sample + self.sampled - 1) as usize)
    }
}

#[derive(Default)]
pub struct Survey {
    columns: Vec<Column>,
    samples: Vec<Sample>,
    /// The cells of each column.
    places: Vec<u32>,
    trail: Trail,
    /// By hash of a value, its last cell.
    echoes: Table<u32>,
    /// By hash of a value and a column, its last cell and the column's changes by then.
    sightings: Table<(u32, u32)>,
    /// For each cell, what may be the last one of its column that had the same value.
    forerunners: Vec<u32>,
}

impl Survey {
    pub fn column(&self, column: u16) -> &Column {
        &self.columns[usize::from(column)]
    }

    pub fn samples(&self, column: u16) -> &[Sample] {
        let column = self.column(column);
        &self.samples[column.first_sample as usize..][..column.sampled as usize]
    }

    /// The cells of `column`.
    pub fn places(&self, column: u16) -> &[u32] {
        let column = self.column(column);
        &self.places[column.first_place as usize..][..column.seen as usize]
    }

    /// The last cell before `at` that had the same column and value, if that is known.
    #[inline]
    pub fn forerunner(&self, cells: &[Cell], at: u32) -> Option<u32> {
        let earlier = self.forerunners[at as usize];
        is_repeat(&cells[at as usize], &cells[earlier as usize]).then_some(earlier)
    }

    /// Replaces the survey with one of `sheet`.
    pub fn take(&mut self, phrases: &Phrases, sheet: &Sheet) {
        self.allot(sheet);
        self.forerunners.resize(sheet.cells.len(), 0);
        self.trail.reset(phrases.templates.len(), sheet.table_log);
        // These only inform guesses, and smaller tables stay in the cache.
        self.echoes.reset(sheet.table_log - 2);
        self.sightings.reset(sheet.table_log - 1);
        let (cells, mut at) = (&sheet.cells[..], 1);
        while let Some(record) = cells.get(at) {
            self.trail.start(at, record.form);
            let (record, end) = (at, at + phrases.templates[record.form as usize].holes as usize);
            let mut pending = 0;
            for at in record + 1..=end {
                pending = self.visit(cells, record, at, pending);
            }
            self.echoes[pending] = end as u32;
            at = end + 1;
        }
    }

    /// Shares out the room for places and samples.
    fn allot(&mut self, sheet: &Sheet) {
        refill(&mut self.columns, sheet.plans.len());
        for cell in &sheet.cells {
            self.columns[usize::from(cell.column)].len += 1;
        }
        let (mut places, mut samples) = (0, 0);
        for column in &mut self.columns[1..] {
            let wanted = (BASE_SAMPLES + column.len / CELLS_PER_SAMPLE).min(MAX_SAMPLES);
            let is_sampled = column.len >= MIN_CELLS && samples < MAX_TOTAL_SAMPLES;
            column.period = column.len.div_ceil(WINDOWS);
            column.window =
                if is_sampled { wanted.div_ceil(WINDOWS).min(column.period) } else { 0 };
            (column.first_place, column.first_sample) = (places, samples);
            places += column.len;
            samples += column.window * WINDOWS;
        }
        self.places.resize(places as usize, 0);
        self.samples.resize(samples as usize, Sample::default());
    }

    /// Notes the value at cell `at`, and returns its hash. `pending` is that of the value before,
    /// which goes into the echoes only now, so that a sample can see what was there.
    ///
    /// Only samples read the tables, because a read waits for memory and a write does not.
    #[inline]
    fn visit(&mut self, cells: &[Cell], record: usize, at: usize, pending: u64) -> u64 {
        let cell = &cells[at];
        let column = &mut self.columns[usize::from(cell.column)];
        let own = std::mem::replace(&mut column.last, at as u32);
        self.places[(column.first_place + column.seen) as usize] = at as u32;
        column.seen += 1;
        column.changes += u32::from(!cell.is_alike(&cells[own as usize]));
        let (value, key) = (cell.value_hash(), cell.key_in(cell.column));
        let sighting = std::mem::replace(&mut self.sightings[key], (at as u32, column.changes));
        self.forerunners[at] = sighting.0;

        if let Some(index) = column.next_sample() {
            let copied = std::mem::replace(&mut self.echoes[pending], at as u32 - 1);
            let echo = self.echoes[value];
            let back = |distance: usize| if distance == 0 { own } else { (at - distance) as u32 };
            let changes = column.changes.saturating_sub(sighting.1).max(1);
            self.samples[index] = Sample {
                at: at as u32,
                record: record as u32,
                own,
                twin: back(self.trail.twin),
                elder: back(self.trail.elder),
                sequel: if has_sequel(cells, at, copied as usize) { copied + 1 } else { own },
                echo: if cell.is_alike(&cells[echo as usize]) { echo } else { 0 },
                distance: if is_repeat(cell, &cells[sighting.0 as usize]) { changes } else { 0 },
            };
        }
        self.echoes[pending] = at as u32 - 1;
        value
    }
}

#[inline]
fn is_repeat(cell: &Cell, earlier: &Cell) -> bool {
    (cell.column == earlier.column) & cell.is_alike(earlier)
}

/// Whether the model is likely to copy the cell before `at` from `copied`, which a value follows.
#[inline]
fn has_sequel(cells: &[Cell], at: usize, copied: usize) -> bool {
    let previous = &cells[at - 1];
    previous.column != RECORDS
        && !(1..SMALL_NUMBER).contains(&previous.number)
        && (1..at - 1).contains(&copied)
        && cells[copied].is_alike(previous)
        && cells[copied + 1].column != RECORDS
}
