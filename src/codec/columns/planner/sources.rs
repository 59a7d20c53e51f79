//! The sources worth trying for a column, and what each would say at its samples.

use std::cmp::Reverse;

use super::survey::{Sample, Survey};
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::hash;
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::plan::Source;
use crate::codec::columns::sheet::{Cell, RECORDS};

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

/// The column being planned.
pub struct Subject<'a> {
    pub phrases: &'a Phrases,
    pub cells: &'a [Cell],
    pub survey: &'a Survey,
    pub column: u16,
    pub samples: &'a [Sample],
}

impl Subject<'_> {
    /// How many cells each sample stands for.
    pub fn scale(&self) -> f32 {
        self.survey.column(self.column).len as f32 / self.samples.len() as f32
    }

    /// For each sample, the last cell of `column` before it.
    fn lasts(&self, column: u16) -> impl Iterator<Item = u32> {
        let (places, mut passed) = (self.survey.places(column), 0);
        self.samples.iter().map(move |sample| {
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
            passed.checked_sub(1).map_or(sample.own, |last| places[last])
        })
    }
}

/// One source, tried on every sample.
pub struct Tried<'a> {
    pub source: Source,
    /// The values that it names.
    pub named: &'a [Cell],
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
    named: Vec<Cell>,
    hits: Vec<u64>,
    votes: Vec<(u16, usize)>,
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

        self.add(Source::Own, samples.iter().map(|sample| value(sample.own)));
        self.add(Source::Twin, samples.iter().map(|sample| value(sample.twin)));
        self.add(Source::Slot, samples.iter().map(|sample| value(sample.elder)));
        self.add(Source::Sequel, samples.iter().map(|sample| value(sample.sequel)));
        self.add_keyed(subject.column, 0);
        let few = samples.len() / SAMPLES_PER_MISS + LUCKY_MISSES;
        if self.iter().any(|tried| tried.misses() <= few) {
            return;
        }
        self.vote(subject);
        for rank in 0..self.votes.len().min(MAX_RELATIVES) {
            let (relative, keys) = (self.votes[rank].0, self.named.len());
            self.add(Source::Column(relative), subject.lasts(relative).map(value));
            self.add_keyed(relative, keys);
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

    fn add(&mut self, source: Source, named: impl Iterator<Item = Cell>) {
        self.named.extend(named);
        self.score(source);
    }

    /// Adds the source keyed by `column`, whose values are those named from `keys` on.
    fn add_keyed(&mut self, column: u16, keys: usize) {
        self.keyed.reset(self.values.len().ilog2() + 2);
        for i in 0..self.values.len() {
            let key = hash(self.named[keys + i].value_hash(), 0);
            let entry = ((key >> 24) as u16 | 1, i as u16);
            let (tag, earlier) = std::mem::replace(&mut self.keyed[key], entry);
            let named = std::hint::select_unpredictable(
                tag == entry.0,
                &self.values[usize::from(earlier)],
                &self.named[i],
            );
            self.named.push(*named);
        }
        self.score(Source::Keyed(column));
    }

    /// Completes a source whose values have just been named.
    fn score(&mut self, source: Source) {
        let named = &self.named[self.sources.len() * self.values.len()..];
        self.hits.extend(named.chunks(64).zip(self.values.chunks(64)).map(|(named, values)| {
            named
                .iter()
                .zip(values)
                .rev()
                .fold(0, |bits, (a, b)| bits << 1 | u64::from(a.is_alike(b)))
        }));
        self.sources.push(source);
    }
}
