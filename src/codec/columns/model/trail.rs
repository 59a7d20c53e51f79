//! Guesses each record from those before it, and finds its twin: the earlier record it repeats.

use std::hint::select_unpredictable;

use crate::codec::columns::buffers::{Table, refill};
use crate::codec::columns::math::hash;

/// A template moves out of the two histories by this many bits a record, so that they are those of
/// the last eight records and the last two.
const HISTORY_SHIFTS: [u32; 2] = [8, 32];

/// Records deep in a repeat are not noted as followers, which saves time and no size.
const LONG_STREAK: u32 = 8;

/// A record, by its place among the records. Number 0 stands for none.
#[derive(Clone, Copy, Default)]
pub struct Guess {
    record: u32,
    pub template: u32,
}

#[derive(Clone, Copy, Default)]
struct Record {
    template: u32,
    first_cell: u32,
}

#[derive(Clone, Copy, Default)]
struct Template {
    latest: u32,
    uses: u32,
    /// The record that last followed it.
    follower: Guess,
}

#[derive(Default)]
pub struct Trail {
    records: Vec<Record>,
    templates: Vec<Template>,
    /// The record that last followed each history.
    followers: Table<Guess>,
    histories: [u64; 2],
    /// The record after the twin, which is the first guess at the one to come.
    pub next: Guess,
    /// How many records in a row have been as that guess said.
    pub streak: u32,
    /// The template of the current record, and how many earlier records had it.
    pub template: u32,
    pub uses: u32,
    /// How many cells back the twin is, and the elder: the last record of the same template.
    /// 0 for none.
    pub twin: usize,
    pub elder: usize,
}

impl Trail {
    pub fn reset(&mut self, templates: usize, log: u32) {
        refill(&mut self.records, 1);
        refill(&mut self.templates, templates);
        self.followers.reset(log - 2);
        (self.histories, self.next, self.streak, self.template, self.uses) = Default::default();
    }

    #[inline(always)]
    fn key(&self, order: usize) -> u64 {
        hash(order as u64, self.histories[order])
    }

    /// The guesses for when [`Self::next`] is wrong, the likeliest first.
    #[inline(always)]
    pub fn alternatives(&self) -> [Guess; 3] {
        [
            self.followers[self.key(0)],
            self.followers[self.key(1)],
            self.templates[self.template as usize].follower,
        ]
    }

    /// Moves on to a record that starts at cell `at`.
    #[inline(always)]
    pub fn start(&mut self, at: usize, template: u32) {
        let this = Guess { record: self.records.len() as u32, template };
        self.records.push(Record { template, first_cell: at as u32 });
        let known = &mut self.templates[template as usize];
        let (elder, uses) = (std::mem::replace(&mut known.latest, this.record), known.uses);
        known.uses += 1;

        let twin = if self.next.template == template {
            self.streak += 1;
            self.next.record
        } else {
            self.streak = 0;
            let better = |twin, guess: &Guess| {
                select_unpredictable(guess.template == template, guess.record, twin)
            };
            self.alternatives().iter().rev().fold(elder, better)
        };
        self.templates[self.template as usize].follower = this;
        for (order, shift) in HISTORY_SHIFTS.into_iter().enumerate() {
            if self.streak < LONG_STREAK {
                let key = self.key(order);
                self.followers[key] = this;
            }
            self.histories[order] =
                (self.histories[order] << shift).wrapping_add(hash(0, template.into()) >> 16);
        }

        (self.template, self.uses) = (template, uses);
        let record = twin + u32::from(twin != 0);
        self.next = Guess { record, template: self.records[record as usize].template };
        let back = |record: u32| {
            if record == 0 { 0 } else { at - self.records[record as usize].first_cell as usize }
        };
        (self.twin, self.elder) = (back(twin), back(elder));
    }
}
