//! The encoder's third stage: chooses each column's plan, by estimated cost on a sample.

mod cost;
mod survey;

use cost::{Decisions, Lengths, log2};
use survey::{Sample, Survey};

use super::phrases::Phrases;
use super::plan::{Plan, Recall, Source};
use super::sheet::{Cell, RECORDS, Sheet, bit_length, hash, refill};

#[derive(Default)]
pub struct Planner {
    survey: Survey,
    trial: Trial,
}

impl Planner {
    pub fn plan(&mut self, phrases: &Phrases, sheet: &mut Sheet, log: u32) {
        self.survey.take(phrases, sheet, log);
        let mut loans = Vec::new();
        for column in 1..sheet.plans.len() {
            let samples = self.survey.samples(column);
            if !samples.is_empty() {
                let subject = Subject {
                    phrases,
                    cells: &sheet.cells,
                    survey: &self.survey,
                    column: column as u16,
                    samples,
                };
                let (plan, lenders) = self.trial.plan(&subject);
                sheet.plans[column] = plan;
                loans.extend(lenders.into_iter().flatten().map(|lender| (column as u16, lender)));
            }
        }
        share_pools(&mut sheet.plans, &loans);
    }
}

/// Puts the two columns of each loan in one pool.
fn share_pools(plans: &mut [Plan], loans: &[(u16, u16)]) {
    let root = |plans: &mut [Plan], mut column: u16| {
        while plans[usize::from(column)].pool != column {
            let parent = plans[usize::from(column)].pool;
            plans[usize::from(column)].pool = plans[usize::from(parent)].pool;
            column = parent;
        }
        column
    };
    for &(borrower, lender) in loans {
        let roots = [root(plans, borrower), root(plans, lender)];
        plans[usize::from(roots[0].max(roots[1]))].pool = roots[0].min(roots[1]);
        for column in [borrower, lender] {
            plans[usize::from(column)].recall = Recall::Distance;
        }
    }
    for column in 1..plans.len() {
        plans[column].pool =
            if plans[column].recall == Recall::Never { 0 } else { root(plans, column as u16) };
    }
}

/// The column being planned.
struct Subject<'a> {
    phrases: &'a Phrases,
    cells: &'a [Cell],
    survey: &'a Survey,
    column: u16,
    samples: &'a [Sample],
}

impl Subject<'_> {
    /// The columns that most often stand just before this one, start its records, or have just
    /// had its value.
    fn relatives(&self, votes: &mut Vec<(u16, u32)>) {
        votes.clear();
        for sample in self.samples.iter().step_by(self.samples.len().div_ceil(16)) {
            let (at, record) = (sample.at as usize, sample.record as usize);
            let before = (at.saturating_sub(6)..at).rev().zip((2..10).rev());
            let header = (record + 1..at.min(record + 1 + 4)).map(|place| (place, 5));
            for (place, weight) in before.chain(header).chain([(sample.echo as usize, 12)]) {
                let column = self.cells[place].column;
                match votes.iter_mut().find(|vote| vote.0 == column) {
                    Some(vote) => vote.1 += weight,
                    None if column == RECORDS || column == self.column => {}
                    None => votes.push((column, weight)),
                }
            }
        }
        votes.sort_by_key(|vote| std::cmp::Reverse(vote.1));
        votes.truncate(8);
    }

    /// For each sample, the last cell of `column` before it.
    fn lasts(&self, column: u16) -> impl Iterator<Item = u32> {
        let (mut places, mut last) = (self.survey.places(column.into()), 0);
        self.samples.iter().map(move |sample| {
            let mut reach = 1;
            while places.get(reach).is_some_and(|&place| place < sample.at) {
                reach *= 4;
            }
            let passed =
                places[..reach.min(places.len())].partition_point(|&place| place < sample.at);
            last = places[..passed].last().copied().unwrap_or(last);
            places = &places[passed..];
            if last == 0 { sample.own } else { last }
        })
    }
}

/// Working memory for planning one column.
#[derive(Default)]
struct Trial {
    relatives: Vec<(u16, u32)>,
    sources: Vec<Source>,
    /// For each source and sample, the cell that the source names, and whether it is right.
    named: Vec<u32>,
    hits: Vec<bool>,
    keyed: Vec<(u32, u32)>,
    /// The value of each sample, and what it costs if no guess is right.
    values: Vec<Cell>,
    prices: Vec<f32>,
    /// The samples that the choices so far leave to be coded.
    open: Vec<usize>,
    sizes: Vec<u64>,
}

impl Trial {
    /// Also returns the columns whose pools this one should share.
    fn plan(&mut self, subject: &Subject) -> (Plan, [Option<u16>; 3]) {
        let count = subject.samples.len();
        let stats = &subject.survey.columns[usize::from(subject.column)];
        let scale = stats.len as f32 / count as f32;
        self.list_sources(subject);

        self.open.clear();
        self.open.extend((0..count).filter(|&i| !self.hits[i]));
        let base = self.best_base(subject, scale);
        self.price(subject, base);
        self.open.clear();
        self.open.extend(0..count);
        let guesses = std::array::from_fn(|rank| self.best_guess(subject, rank, scale));

        let (recall, lenders) = self.best_recall(subject, scale);
        let base = self.best_base(subject, scale);
        let mut sizes = std::mem::take(&mut self.sizes);
        sizes.clear();
        sizes.extend(self.differences(subject, base));
        let unit = cost::best_unit(&sizes);
        sizes
            .iter_mut()
            .filter(|size| **size % u64::from(unit) == 0)
            .for_each(|size| *size /= u64::from(unit));
        sizes.sort_unstable();
        let plan = Plan {
            guesses,
            recall,
            pool: subject.column,
            base: base.map_or(Source::Nothing, |base| self.sources[base]),
            unit,
            floor: Lengths::of(sizes.iter().copied()).floor(),
            depth: cost::best_depth(&sizes, scale),
        };
        self.sizes = sizes;
        (plan, lenders)
    }

    fn list_sources(&mut self, subject: &Subject) {
        let Subject { cells, samples, .. } = *subject;
        self.values.clear();
        self.values.extend(samples.iter().map(|sample| cells[sample.at as usize]));
        self.sources.clear();
        self.sources.extend([Source::Own, Source::Twin, Source::Slot, Source::Sequel]);
        self.named.clear();
        self.named.extend(samples.iter().map(|sample| sample.own));
        self.named.extend(samples.iter().map(|sample| sample.twin));
        self.named.extend(samples.iter().map(|sample| sample.elder));
        self.named.extend(samples.iter().map(|sample| sample.sequel));
        self.add_keyed(subject, subject.column, 0);
        subject.relatives(&mut self.relatives);
        for i in 0..self.relatives.len() {
            let (column, start) = (self.relatives[i].0, self.named.len());
            self.sources.push(Source::Column(column));
            self.named.extend(subject.lasts(column));
            self.add_keyed(subject, column, start);
        }
        self.hits.clear();
        for named in self.named.chunks(samples.len()) {
            self.hits.extend(
                named
                    .iter()
                    .zip(&self.values)
                    .map(|(&place, value)| value.same_value(&cells[place as usize])),
            );
        }
    }

    /// Adds the source keyed by `column`, whose cells are listed from `keys` on.
    fn add_keyed(&mut self, subject: &Subject, column: u16, keys: usize) {
        let log = subject.samples.len().ilog2() + 2;
        refill(&mut self.keyed, 1 << log);
        self.sources.push(Source::Keyed(column));
        for (i, sample) in subject.samples.iter().enumerate() {
            let key = hash(subject.cells[self.named[keys + i] as usize].value_hash(), 0);
            let entry = ((key >> 16) as u32, sample.at);
            let (tag, place) =
                std::mem::replace(&mut self.keyed[(key >> (64 - log)) as usize], entry);
            self.named.push(if tag == entry.0 { place } else { sample.own });
        }
    }

    /// The size of the difference of sample `i` from source number `base`.
    #[inline]
    fn difference(&self, subject: &Subject, base: Option<usize>, i: usize) -> u64 {
        let value = &self.values[i];
        let origin = base.map_or(0, |base| {
            subject.phrases.rescale(
                &subject.cells[self.named[base * self.values.len() + i] as usize],
                value.form,
            )
        });
        value.number.abs_diff(origin)
    }

    /// Those of the open samples that have a number.
    fn differences(&self, subject: &Subject, base: Option<usize>) -> impl Iterator<Item = u64> {
        let numbers = self
            .open
            .iter()
            .filter(|&&i| subject.phrases.forms[self.values[i].form as usize].holes > 0);
        numbers.map(move |&i| self.difference(subject, base, i))
    }

    /// What it costs to name source number `index` in a plan, as a share of the sample.
    fn fee(&self, index: usize, scale: f32) -> f32 {
        match self.sources[index] {
            Source::Column(_) | Source::Keyed(_) => 16.0 / scale + 2.0,
            _ => 0.0,
        }
    }

    fn best_base(&self, subject: &Subject, scale: f32) -> Option<usize> {
        let mut best =
            (Lengths::of(self.differences(subject, None)).bits(false) * 97.0 / 100.0, None);
        for base in 0..self.sources.len() {
            let bits = Lengths::of(self.differences(subject, Some(base))).bits(true)
                + self.fee(base, scale);
            if bits < best.0 {
                best = (bits, Some(base));
            }
        }
        best.1
    }

    /// Finds what each sample costs as a fresh value.
    fn price(&mut self, subject: &Subject, base: Option<usize>) {
        let by_length = Lengths::of(self.differences(subject, base)).prices();
        self.prices.clear();
        for (i, value) in self.values.iter().enumerate() {
            let price = if subject.phrases.forms[value.form as usize].holes == 0 {
                12.0
            } else {
                by_length[bit_length(self.difference(subject, base, i)) as usize]
                    + if value.form == subject.cells[subject.samples[i].own as usize].form {
                        0.0
                    } else {
                        2.0
                    }
            };
            self.prices.push(price);
        }
    }

    /// Chooses the source that saves most on the open samples, and closes those that it gets right.
    fn best_guess(&mut self, subject: &Subject, rank: usize, scale: f32) -> Source {
        let mut best = (self.open.len() as f32 * 3.0 / 100.0, None);
        for (index, hits) in self.hits.chunks(self.values.len()).enumerate() {
            let (mut decisions, mut saved) = (Decisions::default(), 0.0);
            for &i in &self.open {
                decisions.add(hits[i]);
                let price = self.prices[i].min(recall_price(subject.samples[i].distance) + 1.0);
                saved += if hits[i] { price } else { 0.0 };
            }
            let gain = saved - decisions.bits() * 70.0 / 100.0 - self.fee(index, scale);
            let gain = if index == 1 { gain * 103.0 / 100.0 } else { gain };
            if gain > best.0 {
                best = (gain, Some(index));
            }
        }
        let _ = rank;
        let Some(index) = best.1 else { return Source::Nothing };
        self.open.retain(|&i| !self.hits[index * self.values.len() + i]);
        self.sources[index]
    }

    /// Chooses how to recall values, and closes the samples that would be recalled.
    fn best_recall(&mut self, subject: &Subject, scale: f32) -> (Recall, [Option<u16>; 3]) {
        let stats = &subject.survey.columns[usize::from(subject.column)];
        let (mut decisions, mut saved, mut recalled, mut spent) =
            (Decisions::default(), 0.0, 0.0, 0.0);
        let mut loans: Vec<(u16, f32)> = Vec::new();
        for &i in &self.open {
            let sample = &subject.samples[i];
            let price = recall_price(sample.distance);
            decisions.add(price < self.prices[i]);
            if price < self.prices[i] {
                saved += self.prices[i] - price;
                spent += price;
                recalled += 1.0;
            } else if sample.echo != 0 && self.values[i].number > 0 {
                let lender = subject.cells[sample.echo as usize].column;
                let gain = self.prices[i] - recall_price(sample.at - sample.echo) - 0.0;
                match loans.iter().position(|loan| loan.0 == lender) {
                    _ if gain < 4.0 || lender == subject.column => {}
                    Some(known) => loans[known].1 += gain,
                    None if loans.len() < 32 => loans.push((lender, gain)),
                    None => {}
                }
            }
        }
        loans.sort_by(|a, b| b.1.total_cmp(&a.1));
        let worthwhile = |loan: &&(u16, f32)| {
            let lent = subject.survey.columns[usize::from(loan.0)].changes as f32;
            loan.1
                > recalled * log2(1.0 + lent / stats.changes as f32)
                    + self.open.len() as f32 * 5.0 / 10.0
                    + 20.0 / scale
        };
        let lenders =
            std::array::from_fn(|rank| loans.get(rank).filter(worthwhile).map(|loan| loan.0));

        if saved - decisions.bits() < self.open.len() as f32 * 3.0 / 10.0 {
            return (
                if self.open.len() * 8 < self.values.len() && 1 == 1 {
                    Recall::Distance
                } else {
                    Recall::Never
                },
                lenders,
            );
        }
        let by_index = spent > recalled * (log2(stats.distinct as f32) + 0.0)
            && stats.distinct * (4) < stats.changes;
        self.open.retain(|&i| {
            if by_index {
                subject.samples[i].distance == 0
            } else {
                recall_price(subject.samples[i].distance) >= self.prices[i]
            }
        });
        (if by_index { Recall::Index } else { Recall::Distance }, lenders)
    }
}

/// The bits to recall a value from `distance` back, where zero is never.
#[inline]
fn recall_price(distance: u32) -> f32 {
    if distance == 0 { 1000.0 } else { log2(distance as f32) + 3.0 }
}
