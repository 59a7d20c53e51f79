//! Follows the earlier record that the current one seems to repeat: its twin.

use crate::codec::columns::phrases::Phrase;
use crate::codec::columns::sheet::{Cell, hash, refill};

/// The templates of the last 16, 4, 2 and 1 records each guess the next: a record's hash moves
/// out of a history by so many bits at a time.
const HISTORY_SHIFTS: [u32; 3] = [8, 32, 64];
pub const GUESSES: usize = HISTORY_SHIFTS.len() + 1;

/// Records are named by the index of their first cell.
#[derive(Default)]
pub struct Trail {
    /// The record that last followed each history, or last had a surprising value in a slot.
    records: Vec<u32>,
    shift: u32,
    /// The last record of each template.
    latest: Vec<u32>,
    pub histories: [u64; HISTORY_SHIFTS.len()],
    pub record: usize,
    /// An earlier record of the same template, or 0.
    pub twin: usize,
    /// The last record of the same template, or 0.
    pub elder: usize,
    /// The slots of the current record.
    holes: usize,
    /// A bit for each recent cell, the latest lowest, set if its twin differed.
    pub misses: u64,
}

impl Trail {
    pub fn reset(&mut self, templates: usize, log: u32) {
        *self = Self {
            records: std::mem::take(&mut self.records),
            latest: std::mem::take(&mut self.latest),
            shift: 64 - log,
            ..Self::default()
        };
        refill(&mut self.records, 1 << log);
        refill(&mut self.latest, templates);
    }

    #[inline]
    fn place(&self, order: usize) -> usize {
        (hash(self.histories[order], order as u64) >> self.shift) as usize
    }

    /// Earlier records that the next may repeat, the likeliest first.
    #[inline]
    pub fn guesses(&self) -> [usize; GUESSES] {
        let sequel = if self.twin == 0 { 0 } else { self.twin + 1 + self.holes };
        let after = |order| self.records[self.place(order)] as usize;
        [sequel, after(0), after(1), after(2)]
    }

    /// Moves on to the record at `at`.
    #[inline]
    pub fn start(
        &mut self,
        cells: &[Cell],
        at: usize,
        template: &Phrase,
        guesses: &[usize; GUESSES],
    ) {
        let id = cells[at].form;
        self.elder = std::mem::replace(&mut self.latest[id as usize], at as u32) as usize;
        self.twin =
            guesses.iter().copied().find(|&guess| cells[guess].form == id).unwrap_or(self.elder);
        self.misses = self.misses << 1 | u64::from(self.twin != guesses[0]);
        (self.record, self.holes) = (at, template.holes as usize);
        for (order, shift) in HISTORY_SHIFTS.into_iter().enumerate() {
            let place = self.place(order);
            self.records[place] = at as u32;
            self.histories[order] =
                self.histories[order].unbounded_shl(shift).wrapping_add(hash(id.into(), 1) >> 16);
        }
    }

    /// The cell of `record` that is in the same slot as the one at `at`, or 0.
    #[inline]
    pub fn beside(&self, record: usize, at: usize) -> usize {
        if record == 0 { 0 } else { record + (at - self.record) }
    }

    /// Takes in the value at `at`. If the twin had another, a record that had this one may take
    /// its place.
    #[inline]
    pub fn see(&mut self, cells: &[Cell], at: usize, slot: usize) {
        let cell = &cells[at];
        let missed = !cell.same_value(&cells[self.beside(self.twin, at)]);
        self.misses = self.misses << 1 | u64::from(missed);
        if missed {
            let place = (hash(cell.value_hash(), slot as u64) >> self.shift) as usize;
            let other = std::mem::replace(&mut self.records[place], self.record as u32) as usize;
            if (self.misses & ((1 << 16) - 1)).count_ones() >= 1
                && other != self.record
                && cells[other].form == cells[self.record].form
                && cells[self.beside(other, at)].same_value(cell)
            {
                self.twin = other;
            }
        }
    }
}
