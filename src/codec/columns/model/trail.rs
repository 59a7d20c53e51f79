//! Guesses each record from those before it, and finds its twin: the earlier record it repeats.

use crate::codec::columns::sheet::{hash, refill};

/// The templates of the last 8, 2 and 1 records each make a guess: a template moves out of a
/// history by this many bits at a time.
const HISTORY_SHIFTS: [u32; 3] = [8, 32, 64];
pub const GUESSES: usize = HISTORY_SHIFTS.len() + 1;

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
    followers: Vec<Guess>,
    shift: u32,
    histories: [u64; 2],
    places: [usize; 2],
    twin_record: usize,
    /// The template of the current record, and how many earlier records had it.
    pub template: u32,
    pub uses: u32,
    /// How many cells back the twin is, and the last record of the same template. 0 for none.
    pub twin: usize,
    pub elder: usize,
}

impl Trail {
    pub fn reset(&mut self, templates: usize, log: u32) {
        refill(&mut self.records, 1);
        refill(&mut self.templates, templates);
        refill(&mut self.followers, 1 << log);
        self.shift = u64::BITS - log;
        (self.histories, self.places, self.twin_record, self.template) = Default::default();
    }

    /// Earlier records that the next may repeat, the likeliest first.
    #[inline(always)]
    pub fn guesses(&self) -> [Guess; GUESSES] {
        let record = if self.twin_record == 0 { 0 } else { self.twin_record + 1 };
        let sequel = Guess { record: record as u32, template: self.records[record].template };
        [
            sequel,
            self.followers[self.places[0]],
            self.followers[self.places[1]],
            self.templates[self.template as usize].follower,
        ]
    }

    /// Moves on to a record that starts at cell `at`.
    #[inline(always)]
    pub fn start(&mut self, at: usize, template: u32, guesses: &[Guess; GUESSES]) {
        let this = Guess { record: self.records.len() as u32, template };
        self.records.push(Record { template, first_cell: at as u32 });
        self.templates[self.template as usize].follower = this;
        for order in 0..2 {
            self.followers[self.places[order]] = this;
            self.histories[order] = (self.histories[order] << if order == 0 { 8 } else { 32 })
                .wrapping_add(hash(0, template.into()) >> 16);
            self.places[order] = (hash(self.histories[order], order as u64) >> self.shift) as usize;
        }

        let known = &mut self.templates[template as usize];
        let elder = std::mem::replace(&mut known.latest, this.record);
        (self.template, self.uses) = (template, known.uses);
        known.uses += 1;
        let twin = guesses.iter().rev().fold(elder, |twin, guess| {
            std::hint::select_unpredictable(guess.template == template, guess.record, twin)
        });
        self.twin_record = twin as usize;
        let back = |record: u32| {
            if record == 0 { 0 } else { at - self.records[record as usize].first_cell as usize }
        };
        (self.twin, self.elder) = (back(twin), back(elder));
    }
}
