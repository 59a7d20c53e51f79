//! The sources worth trying for a column, and what each would say at its samples.

use std::cmp::Reverse;

use super::survey::{Sample, Survey};
use crate::codec::columns::Edition;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::hash;
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::plan::Source;
use crate::codec::columns::sheet::{Cell, RECORDS};
use crate::codec::columns::sums::Site;

/// Other columns that are tried as sources and keys. Half as many cost 1.5% in size, and planning
/// takes time in proportion.
const MAX_RELATIVES: usize = 8;
/// Relatives are looked for at this many samples: among so many cells before, and so many at the
/// start of the record.
const VOTERS: usize = 12;
const CELLS_BEFORE: usize = 6;
const HEADER_CELLS: usize = 4;
/// The votes for a cell before, less its distance; for one at the start; and for the echo.
const NEIGHBOUR_VOTES: usize = 10;
const HEADER_VOTES: usize = 5;
const ECHO_VOTES: usize = 12;

/// No relatives are tried once a source misses as seldom as this, since none could save much.
const SAMPLES_PER_MISS: usize = 32;
const LUCKY_MISSES: usize = 3;

/// The samples can only estimate what a sequel or a keyed source would find, so the hits at these
/// bits are not counted. A surer source then wins a tie, and the plan provides for their misses.
const DOUBTED_SEQUELS: u64 = 0x0404_0404_0404_0404;
const DOUBTED_KEYED: u64 = 0x0004_0004_0004_0004;

/// A column's last cell is looked for among so many cells before, and only then in its own list.
const NEAR: usize = 16;

/// The column being planned.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub edition: Edition,
    pub phrases: &'a Phrases,
    pub cells: &'a [Cell],
    pub survey: &'a Survey,
    pub column: u16,
    pub samples: &'a [Sample],
}

impl<'a> Subject<'a> {
    /// Sample `i` as a number with this base.
    #[inline]
    pub fn site(&self, i: usize, base: u32) -> Site<'a> {
        let (Self { phrases, cells, .. }, at) = (*self, self.samples[i].at as usize);
        Site { phrases, cells, at, base: base as usize, form: cells[at].form }
    }

    /// How many cells each sample stands for.
    pub fn scale(&self) -> f32 {
        self.survey.column(self.column).len as f32 / self.samples.len() as f32
    }

    /// For each sample, the last cell of `column` before it.
    pub fn lasts(&self, column: u16) -> impl Iterator<Item = Option<u32>> {
        let (places, mut passed) = (self.survey.places(column), 0);
        self.samples.iter().map(move |sample| {
            let near = &self.cells[..sample.at as usize];
            if let Some(back) = near.iter().rev().take(NEAR).position(|cell| cell.column == column)
            {
                return Some(sample.at - 1 - back as u32);
            }
            let is_before =
                |index: usize| places.get(index).is_some_and(|&place| place < sample.at);
            // Mostly one place has passed, or none. Otherwise gallop.
            passed += usize::from(is_before(passed));
            if is_before(passed) {
                let mut reach = 4;
                while is_before(passed + reach) {
                    reach *= 4;
                }
                passed += places[passed..places.len().min(passed + reach)]
                    .partition_point(|&place| place < sample.at);
            }
            passed.checked_sub(1).map(|last| places[last])
        })
    }
}

/// One source, tried on every sample.
#[derive(Clone, Copy)]
pub struct Tried<'a> {
    pub source: Source,
    /// The cells that it names.
    pub named: &'a [u32],
    /// A bit for each sample, set where that is the right one.
    pub hits: &'a [u64],
}

impl Tried<'_> {
    fn misses(&self) -> usize {
        self.named.len() - self.hits.iter().map(|bits| bits.count_ones() as usize).sum::<usize>()
    }
}

#[derive(Default)]
pub struct Sources {
    /// The value of each sample.
    pub values: Vec<Cell>,
    sources: Vec<Source>,
    /// [`Tried::named`] and [`Tried::hits`] of one source after another.
    named: Vec<u32>,
    hits: Vec<u64>,
    votes: Vec<(u16, usize)>,
    /// For each sample, the last cell of the relative being tried.
    keys: Vec<u32>,
    /// A tag and a sample for each key.
    keyed: Table<(u16, u16)>,
}

impl Sources {
    /// The first is [`Source::Own`].
    pub fn iter(&self) -> impl Iterator<Item = Tried<'_>> {
        let named = self.named.chunks(self.values.len());
        let hits = self.hits.chunks(self.values.len().div_ceil(64));
        let tried = |(&source, (named, hits))| Tried { source, named, hits };
        self.sources.iter().zip(named.zip(hits)).map(tried)
    }

    /// Replaces the sources with those that are worth trying for `subject`.
    pub fn list(&mut self, subject: &Subject) {
        let Subject { cells, samples, .. } = *subject;
        let value = |place: u32| cells[place as usize];
        self.values.clear();
        self.values.extend(samples.iter().map(|sample| value(sample.at)));
        self.sources.clear();
        self.named.clear();
        self.hits.clear();

        self.add(Source::Own, samples.iter().map(|sample| sample.own), cells);
        self.add(Source::Twin, samples.iter().map(|sample| sample.twin), cells);
        self.add(Source::Slot, samples.iter().map(|sample| sample.elder), cells);
        self.add(Source::Sequel, samples.iter().map(|sample| sample.sequel), cells);
        self.keys.clear();
        self.keys.extend(samples.iter().map(|sample| sample.own));
        self.add_keyed(subject, subject.column);
        let few = samples.len() / SAMPLES_PER_MISS + LUCKY_MISSES;
        if self.iter().any(|tried| tried.misses() <= few) {
            return;
        }
        self.vote(subject);
        for rank in 0..self.votes.len().min(MAX_RELATIVES) {
            let relative = self.votes[rank].0;
            self.keys.clear();
            let lasts = subject.lasts(relative).zip(samples);
            self.keys.extend(lasts.map(|(last, sample)| last.unwrap_or(sample.own)));
            self.named.extend(&self.keys);
            self.score(Source::Column(relative), cells);
            self.add_keyed(subject, relative);
        }
    }

    /// Ranks the columns that stand just before this one, start its records, or had its value last.
    fn vote(&mut self, subject: &Subject) {
        self.votes.clear();
        for sample in subject.samples.iter().step_by(subject.samples.len().div_ceil(VOTERS)) {
            let (at, first) = (sample.at as usize, sample.record as usize + 1);
            let before = (at.saturating_sub(CELLS_BEFORE)..at)
                .map(|place| (place, NEIGHBOUR_VOTES - (at - place)));
            let header = (first..at.min(first + HEADER_CELLS)).map(|place| (place, HEADER_VOTES));
            for (place, weight) in before.chain(header).chain([(sample.echo as usize, ECHO_VOTES)])
            {
                let column = subject.cells[place].column;
                match self.votes.iter_mut().find(|vote| vote.0 == column) {
                    Some(vote) => vote.1 += weight,
                    None if column == RECORDS || column == subject.column => {}
                    None => self.votes.push((column, weight)),
                }
            }
        }
        self.votes.sort_by_key(|vote| Reverse(vote.1));
    }

    fn add(&mut self, source: Source, named: impl Iterator<Item = u32>, cells: &[Cell]) {
        self.named.extend(named);
        self.score(source, cells);
    }

    /// Adds the source keyed by `column`, whose cells are in [`Self::keys`].
    fn add_keyed(&mut self, subject: &Subject, column: u16) {
        let Subject { cells, samples, survey, .. } = *subject;
        self.keyed.reset(samples.len().ilog2() + 2);
        for (i, (sample, &key)) in samples.iter().zip(&self.keys).enumerate() {
            let digest = hash(cells[key as usize].value_hash(), 0);
            let entry = ((digest >> 24) as u16 | 1, i as u16);
            let (tag, earlier) = std::mem::replace(&mut self.keyed[digest], entry);
            let sampled = if tag == entry.0 { samples[usize::from(earlier)].at } else { 0 };
            // The samples are too few to have met a rare key. Its last record mostly looks the same.
            let distant = (survey.forerunner(cells, key))
                .map(|forerunner| forerunner + (sample.at - key))
                .filter(|&at| cells[at as usize].column == subject.column);
            let found = sampled.max(distant.unwrap_or(0));
            self.named.push(if found == 0 { sample.own } else { found });
        }
        self.score(Source::Keyed(column), cells);
    }

    /// Completes a source whose values have just been named.
    fn score(&mut self, source: Source, cells: &[Cell]) {
        let doubted = match source {
            Source::Sequel => DOUBTED_SEQUELS,
            Source::Keyed(_) => DOUBTED_KEYED,
            _ => 0,
        };
        let named = &self.named[self.sources.len() * self.values.len()..];
        self.hits.extend(named.chunks(64).zip(self.values.chunks(64)).map(|(named, values)| {
            let hits = named.iter().zip(values).map(|(&a, b)| cells[a as usize].is_alike(b));
            hits.rev().fold(0, |bits, is_hit| bits << 1 | u64::from(is_hit)) & !doubted
        }));
        self.sources.push(source);
    }
}
