//! Makes the choices of one plan, each the best for the samples that the earlier ones leave open.

use super::cost::{self, Lengths, log2};
use super::sources::{Sources, Subject, Tried};
use super::summing::Summer;
use crate::codec::columns::Edition;
use crate::codec::columns::math::bit_length;
use crate::codec::columns::plan::{Plan, Source, Sum};
use crate::codec::columns::ratios::Ratio;
use crate::codec::columns::sheet::Cell;

/// The bits that a decision must save to be worth its time.
const GUESS_TOLL: f32 = 0.12;
const RECALL_TOLL: f32 = 0.5;
const SUM_TOLL: f32 = 1.0;
const RATIO_TOLL: f32 = 1.0;
/// Spelling a value takes far longer than guessing it, and is priced this many bits higher.
const SPELLING_TOLL: f32 = 1.2;
/// So many numbers of a column are tried as ratios.
const RATIO_PROBES: usize = 32;
/// A column whose numbers take fewer bits is not worth the search for a sum.
const BITS_TO_SUM: f32 = 4000.0;
/// Hits come in runs, which makes them cheaper to tell than their share says.
const RUNS_DISCOUNT: f32 = 0.35;
/// Plain numbers have more pattern in their leading bits than differences do.
const PLAIN_DISCOUNT: f32 = 0.97;
/// As a base, a column's last value holds up better than others outside the samples.
const OWN_DISCOUNT: f32 = 0.98;
/// The bits to state a source that names a column.
const COLUMN_FEE: f32 = 16.0;
/// The bits by which the best of many such sources wins through luck.
const LUCK: f32 = 2.0;
/// The bits for a value with no digits, and for a change of form.
const WORD_PRICE: f32 = 12.0;
const FORM_PRICE: f32 = 2.0;
/// The bits that a distance into a pool takes beyond its logarithm.
const DISTANCE_PRICE: f32 = 3.0;
/// The bits to say that a value is recalled.
const RECALLED_PRICE: f32 = 1.0;
/// Bases are compared on at most this many samples, which tells them apart well enough.
const BASE_SAMPLES: usize = 128;
/// If the guesses leave fewer numbers open, the first base stays.
const MIN_BASE_SAMPLES: usize = 2;
/// A column joins the pools of this many others at most.
const MAX_LENDERS: usize = 3;
/// Gains are added up for this many lenders, which bounds the search for each.
const TALLIED_LENDERS: usize = 32;
/// A value that saves fewer bits may be in another column by chance.
const MIN_LOAN_GAIN: f32 = 4.0;
/// With fewer misses than one in this many samples, they are too rare to tell what a pool would
/// do. It then costs little, and may save much.
const SAMPLES_PER_RARE_MISS: usize = 8;

#[derive(Default)]
pub struct Trial {
    /// A bit for each sample that the choices so far leave to be coded.
    open: Vec<u64>,
    /// What each sample costs if it is spelled out, and if that or a recall is chosen.
    spelled: Vec<f32>,
    unguessed: Vec<f32>,
    /// The open samples that have digits.
    numbers: Vec<usize>,
    /// How far each of them is from its base.
    steps: Vec<u64>,
    /// What sharing each other column's pool would save.
    lenders: Vec<(u16, f32)>,
    summer: Summer,
    /// What the best sum expects of each sample.
    origins: Vec<u64>,
}

/// A way to spell numbers.
#[derive(Clone, Copy)]
enum Base<'s> {
    Plain,
    Source(Tried<'s>),
    /// It comes to [`Trial::origins`].
    Sum(Sum, Source),
}

/// The open samples that are cheaper to recall than to spell, and the bits that they would save.
struct Recalls {
    count: u32,
    saved: f32,
}

/// The places of the set bits.
fn ones(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(index, mut word)| {
        std::iter::from_fn(move || {
            let place = (word != 0).then(|| 64 * index + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            place
        })
    })
}

/// The bits to recall a value from `distance` back, where zero is never.
fn recall_price(distance: u32) -> f32 {
    if distance == 0 { f32::INFINITY } else { log2(distance as f32) + DISTANCE_PRICE }
}

/// What stating `source` costs, as the samples' share.
fn fee(subject: &Subject, source: Source) -> f32 {
    match source {
        Source::Column(_) | Source::Keyed(_) => COLUMN_FEE / subject.scale() + LUCK,
        _ => 0.0,
    }
}

impl Trial {
    /// Also adds to `loans` the columns whose pools this one should share.
    pub fn plan(
        &mut self,
        subject: &Subject,
        sources: &Sources,
        loans: &mut Vec<(u16, u16)>,
    ) -> Plan {
        // What a guess saves depends on the base, and the best base on what is guessed. So a first
        // base is chosen for the values that change.
        self.open_all(subject);
        sources.iter().take(1).for_each(|own| self.close(&own));
        let (mut base, bits) = self.best_base(subject, sources, None);
        let sum = self.best_sum(subject, sources, base, bits);
        if let Some(sum) = sum.filter(|&sum| self.bits(subject, sources, sum) < bits) {
            base = sum;
        }
        self.price(subject, sources, base);

        self.open_all(subject);
        let mut guesses = [Source::Nothing; Plan::GUESSES];
        for guess in &mut guesses {
            let Some(best) = self.best_guess(subject, sources) else { break };
            self.close(&best);
            *guess = best.source;
        }
        let recalls = self.recalls(subject);
        self.borrow(subject, recalls.count, loans);
        let pool = self.try_pool(subject, &recalls).then_some(subject.column);

        let (last_base, _) = self.best_base(subject, sources, sum);
        let base = if self.numbers.len() < MIN_BASE_SAMPLES { base } else { last_base };
        let has_ratios =
            subject.edition == Edition::Second && self.has_ratios(subject, &sources.values, base);
        let mut steps = std::mem::take(&mut self.steps);
        steps.clear();
        steps.extend(self.numbers.iter().map(|&i| self.step(subject, &sources.values, base, i)));
        self.steps = steps;
        let unit = cost::best_unit(&self.steps);
        if unit > 1 {
            let multiples = self.steps.iter_mut().filter(|step| **step % u64::from(unit) == 0);
            multiples.for_each(|step| *step /= u64::from(unit));
        }
        self.steps.sort_unstable();
        let (base, sum) = match base {
            Base::Plain => Default::default(),
            Base::Source(base) => (base.source, Sum::default()),
            Base::Sum(sum, base) => (base, sum),
        };
        Plan {
            guesses,
            pool,
            base,
            sum,
            has_ratios,
            unit,
            floor: Lengths::of(self.steps.iter().copied()).floor(),
            depth: cost::best_depth(&self.steps, subject.scale()),
        }
    }

    fn open_all(&mut self, subject: &Subject) {
        self.open.clear();
        self.open.extend(subject.samples.chunks(64).map(|chunk| u64::MAX >> (64 - chunk.len())));
    }

    fn close(&mut self, guess: &Tried) {
        self.open.iter_mut().zip(guess.hits).for_each(|(open, hits)| *open &= !hits);
    }

    fn open_count(&self) -> u32 {
        self.open.iter().map(|bits| bits.count_ones()).sum()
    }

    /// What the number of sample `i` is a step from.
    #[inline(always)]
    fn origin(&self, subject: &Subject, values: &[Cell], base: Base, i: usize) -> u64 {
        match base {
            Base::Plain => 0,
            Base::Source(base) => {
                subject.phrases.rescale(&subject.cells[base.named[i] as usize], values[i].form)
            }
            Base::Sum(..) => self.origins[i],
        }
    }

    /// How far the number of sample `i` is from its base.
    #[inline(always)]
    fn step(&self, subject: &Subject, values: &[Cell], base: Base, i: usize) -> u64 {
        let (number, origin) = (values[i].number, self.origin(subject, values, base, i));
        match base {
            Base::Plain | Base::Source(_) => number.abs_diff(origin),
            Base::Sum(..) => (number.wrapping_sub(origin) as i64).unsigned_abs(),
        }
    }

    /// Whether enough of the open numbers are ratios to pay for asking about each.
    fn has_ratios(&self, subject: &Subject, values: &[Cell], base: Base) -> bool {
        let probes = self.numbers.iter().step_by(self.numbers.len().div_ceil(RATIO_PROBES).max(1));
        let saving = |&i: &usize| {
            let decimals = subject.phrases.ratio_decimals(values[i].form)?;
            Ratio::find(values[i].number, decimals, self.origin(subject, values, base, i))
        };
        let saved: u32 = probes.clone().filter_map(saving).map(|found| found.1).sum();
        saved as f32 > RATIO_TOLL * probes.len() as f32
    }

    /// What the open numbers cost with this base.
    fn bits(&self, subject: &Subject, sources: &Sources, base: Base) -> f32 {
        let stride = self.numbers.len().div_ceil(BASE_SAMPLES) | 1;
        let numbers = self.numbers.iter().step_by(stride);
        let lengths = Lengths::of(numbers.map(|&i| self.step(subject, &sources.values, base, i)));
        let bits = lengths.bits(!matches!(base, Base::Plain)) * stride as f32;
        match base {
            Base::Plain => bits * PLAIN_DISCOUNT,
            Base::Source(Tried { source: Source::Own, .. }) => bits * OWN_DISCOUNT,
            Base::Source(base) => bits + fee(subject, base.source),
            Base::Sum(sum, base) => {
                let terms = sum.terms().map(|term| fee(subject, Source::Column(term.column)));
                bits + fee(subject, base)
                    + terms.sum::<f32>()
                    + self.numbers.len() as f32 * SUM_TOLL
            }
        }
    }

    /// What the open numbers differ least from, and what they then cost.
    fn best_base<'s>(
        &mut self,
        subject: &Subject,
        sources: &'s Sources,
        sum: Option<Base<'s>>,
    ) -> (Base<'s>, f32) {
        self.numbers.clear();
        let has_digits = |&i: &usize| subject.phrases.has_digits(sources.values[i].form);
        self.numbers.extend(ones(self.open.iter().copied()).filter(has_digits));
        if self.numbers.is_empty() {
            return (Base::Plain, 0.0);
        }
        // The samples only guess at the sequel, and a wrong base costs far more than a wrong guess.
        let bases = sources.iter().filter(|base| base.source != Source::Sequel).map(Base::Source);
        let plain = (Base::Plain, self.bits(subject, sources, Base::Plain));
        let priced = bases.chain(sum).map(|base| (base, self.bits(subject, sources, base)));
        priced.fold(plain, |best, next| if next.1 < best.1 { next } else { best })
    }

    /// Looks for a sum, if the open numbers take enough `bits` with their best `base`.
    fn best_sum<'s>(
        &mut self,
        subject: &Subject,
        sources: &'s Sources,
        base: Base<'s>,
        bits: f32,
    ) -> Option<Base<'s>> {
        if subject.edition == Edition::First || bits * subject.scale() < BITS_TO_SUM {
            return None;
        }
        let chosen = if let Base::Source(base) = base { base.source } else { Source::Nothing };
        let bases =
            sources.iter().filter(|base| base.source == Source::Slot || base.source == chosen);
        let (sum, base) = self.summer.find(subject, &self.numbers, bases)?;
        let site = |i: usize| subject.site(i, base.named[i]);
        self.origins.clear();
        let starts = (0..base.named.len()).map(|i| if sum.from_zero { 0 } else { site(i).start() });
        self.origins.extend(starts);
        for term in sum.terms() {
            for (i, (origin, last)) in
                self.origins.iter_mut().zip(subject.lasts(term.column)).enumerate()
            {
                *origin = origin.wrapping_add(site(i).term(term, last.unwrap_or(0) as usize));
            }
        }
        Some(Base::Sum(sum, base.source))
    }

    /// Works out what each sample costs if no guess has it.
    fn price(&mut self, subject: &Subject, sources: &Sources, base: Base) {
        let step_at = |this: &Self, i| this.step(subject, &sources.values, base, i);
        let lengths = Lengths::of(self.numbers.iter().map(|&i| step_at(self, i)));
        self.spelled.clear();
        self.unguessed.clear();
        for (i, (value, sample)) in sources.values.iter().zip(subject.samples).enumerate() {
            let bits = if subject.phrases.has_digits(value.form) {
                let changes_form = value.form != subject.cells[sample.own as usize].form;
                lengths.price(bit_length(step_at(self, i)), self.numbers.len())
                    + if changes_form { FORM_PRICE } else { 0.0 }
            } else {
                WORD_PRICE
            };
            let price = bits + SPELLING_TOLL;
            self.spelled.push(price);
            self.unguessed.push(price.min(recall_price(sample.distance) + RECALLED_PRICE));
        }
    }

    fn best_guess<'s>(&self, subject: &Subject, sources: &'s Sources) -> Option<Tried<'s>> {
        let open = self.open_count();
        let mut best = (open as f32 * GUESS_TOLL, None);
        for guess in sources.iter() {
            let hits = ones(self.open.iter().zip(guess.hits).map(|(open, hits)| open & hits));
            let (count, saved) =
                hits.fold((0, 0.0), |(count, saved), i| (count + 1, saved + self.unguessed[i]));
            let gain = saved
                - RUNS_DISCOUNT * cost::entropy(&[count, open - count])
                - fee(subject, guess.source);
            if gain > best.0 {
                best = (gain, Some(guess));
            }
        }
        best.1
    }

    /// The bits that sample `i` saves if it is recalled from the column's own values.
    fn saving(&self, subject: &Subject, i: usize) -> f32 {
        self.spelled[i] - recall_price(subject.samples[i].distance)
    }

    fn recalls(&self, subject: &Subject) -> Recalls {
        let savings = ones(self.open.iter().copied()).map(|i| self.saving(subject, i));
        let (count, saved) = savings
            .filter(|&saving| saving > 0.0)
            .fold((0, 0.0), |(count, saved), saving| (count + 1, saved + saving));
        Recalls { count, saved }
    }

    /// Adds to `loans` the columns that had the open values that this one cannot recall itself.
    fn borrow(&mut self, subject: &Subject, recalled: u32, loans: &mut Vec<(u16, u16)>) {
        self.lenders.clear();
        for i in ones(self.open.iter().copied()) {
            let sample = &subject.samples[i];
            if sample.echo == 0 || self.saving(subject, i) > 0.0 {
                continue;
            }
            let lender = subject.cells[sample.echo as usize].column;
            let gain = self.spelled[i] - recall_price(sample.at - sample.echo);
            if lender != subject.column && gain > MIN_LOAN_GAIN {
                match self.lenders.iter_mut().take(TALLIED_LENDERS).find(|known| known.0 == lender)
                {
                    Some(known) => known.1 += gain,
                    None => self.lenders.push((lender, gain)),
                }
            }
        }

        let changes = |column| subject.survey.column(column).changes as f32;
        let toll = self.open_count() as f32 * RECALL_TOLL;
        self.lenders.sort_by(|a, b| b.1.total_cmp(&a.1));
        for &(lender, gain) in self.lenders.iter().take(MAX_LENDERS) {
            // A lender's values push the column's own further back.
            let crowding =
                recalled as f32 * log2(1.0 + changes(lender) / changes(subject.column).max(1.0));
            if gain > crowding + toll + COLUMN_FEE / subject.scale() {
                loans.push((subject.column, lender));
            }
        }
    }

    /// Whether the column should have a pool. If that pays, closes the samples that it recalls.
    fn try_pool(&mut self, subject: &Subject, recalls: &Recalls) -> bool {
        let open = self.open_count();
        let telling = cost::entropy(&[recalls.count, open - recalls.count]);
        if recalls.saved - telling < open as f32 * RECALL_TOLL {
            return open as usize * SAMPLES_PER_RARE_MISS < subject.samples.len();
        }
        for i in 0..subject.samples.len() {
            if self.saving(subject, i) > 0.0 {
                self.open[i / 64] &= !(1 << (i % 64));
            }
        }
        true
    }
}
