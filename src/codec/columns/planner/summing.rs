//! Looks for a sum of other columns that a column's numbers stay close to.

use super::sources::{Subject, Tried};
use super::survey::Sample;
use crate::codec::columns::math::bit_length;
use crate::codec::columns::plan::{Role, Sum, Term};
use crate::codec::columns::sheet::RECORDS;
use crate::codec::columns::sums::Site;

/// The search takes time in proportion to the samples that it looks at. A sum that holds shows
/// on few.
const PROBES: usize = 16;
/// Terms are taken from so many columns that stand before a probe, among so many cells.
const MAX_COLUMNS: usize = 20;
const CELLS_BEFORE: usize = 40;
/// Two terms may only help together. Pairs are tried among this many.
const PAIRED: usize = 8;
/// The bits that a term must save on all probes to be worth its time. A growth fits by chance more
/// often, and then crowds out better terms.
const TERM_TOLL: u32 = PROBES as u32 / 2;
const GROWTH_TOLL: u32 = 3 * PROBES as u32;
/// A thousand has about this many bits.
const THOUSAND_BITS: i32 = 10;

/// A number for each probe.
type Amounts = [u64; PROBES];

fn bits(amounts: &Amounts) -> u32 {
    amounts.iter().map(|&amount| bit_length((amount as i64).unsigned_abs())).sum()
}

fn toll(term: &Term) -> u32 {
    if term.role == Role::Growth { GROWTH_TOLL } else { TERM_TOLL }
}

/// A sum, and how far it leaves each probe's number.
#[derive(Clone, Copy)]
struct Attempt {
    sum: Sum,
    left: Amounts,
    bits: u32,
}

impl Attempt {
    fn new(sum: Sum, left: Amounts) -> Self {
        Self { sum, left, bits: bits(&left) + sum.terms().map(toll).sum::<u32>() }
    }

    /// With one more term, which there must be room for.
    fn with(&self, &(term, amounts): &(Term, Amounts), minus: bool) -> Self {
        let mut sum = self.sum;
        sum.terms[sum.terms().count()] = Term { minus, ..term };
        Self::new(sum, self.left_by(&amounts, minus))
    }

    #[inline]
    fn left_by(&self, amounts: &Amounts, minus: bool) -> Amounts {
        let take = |i: usize| if minus { amounts[i] } else { amounts[i].wrapping_neg() };
        std::array::from_fn(|i| self.left[i].wrapping_add(take(i)))
    }

    fn or(self, other: Self) -> Self {
        if other.bits < self.bits { other } else { self }
    }
}

#[derive(Default)]
pub struct Summer {
    /// The columns to try, and their latest cell at each probe.
    columns: Vec<(u16, [usize; PROBES])>,
    terms: Vec<(Term, Amounts)>,
}

impl Summer {
    /// The best sum for the samples in `numbers`, which is not empty, and its base among `bases`.
    pub fn find<'s>(
        &mut self,
        subject: &Subject,
        numbers: &[usize],
        bases: impl Iterator<Item = Tried<'s>>,
    ) -> Option<(Sum, Tried<'s>)> {
        let picks: [usize; PROBES] = std::array::from_fn(|i| numbers[i * numbers.len() / PROBES]);
        let probes = picks.map(|i| subject.samples[i]);
        self.list_columns(&Subject { samples: &probes, ..*subject });
        let attempts = bases.map(|base| {
            let sites = picks.map(|i| subject.site(i, base.named[i]));
            (self.search(&sites), base)
        });
        let (best, base) = attempts.min_by_key(|(attempt, _)| attempt.bits)?;
        (!best.sum.is_empty()).then_some((best.sum, base))
    }

    /// The columns with digits that stand before the middle one of the subject's samples.
    fn list_columns(&mut self, subject: &Subject) {
        self.columns.clear();
        let Sample { at, .. } = subject.samples[PROBES / 2];
        for cell in subject.cells[..at as usize].iter().rev().take(CELLS_BEFORE) {
            if cell.column != RECORDS
                && cell.number != 0
                && self.columns.len() < MAX_COLUMNS
                && self.columns.iter().all(|known| known.0 != cell.column)
            {
                let mut lasts = subject.lasts(cell.column);
                let lasts = std::array::from_fn(|_| lasts.next().flatten().unwrap_or(0) as usize);
                self.columns.push((cell.column, lasts));
            }
        }
    }

    fn search(&mut self, sites: &[Site; PROBES]) -> Attempt {
        let numbers = sites.map(|site| site.cells[site.at].number);
        let steps = std::array::from_fn(|i| numbers[i].wrapping_sub(sites[i].start()));
        let start = Attempt::new(Sum::default(), steps);
        let zero = Attempt::new(Sum { from_zero: true, ..Sum::default() }, numbers);
        self.list_terms(sites, start.bits);

        let mut best = self.extend(start);
        let changes =
            || self.terms.iter().filter(|(term, _)| term.role == Role::Change).take(PAIRED);
        for (rank, first) in changes().enumerate() {
            for second in changes().skip(rank + 1) {
                for minus in [[false, false], [false, true], [true, false]] {
                    best = best.or(start.with(first, minus[0]).with(second, minus[1]));
                }
            }
        }
        self.complete(best).or(self.complete(self.extend(zero)))
    }

    /// Adds terms to a sum that has one, for as long as they help.
    fn complete(&self, mut attempt: Attempt) -> Attempt {
        while (1..Sum::TERMS).contains(&attempt.sum.terms().count()) {
            let longer = self.extend(attempt);
            if longer.bits == attempt.bits {
                break;
            }
            attempt = longer;
        }
        attempt
    }

    /// Lists the value and the change of each column. A change is also tried in the unit that
    /// brings it nearest to `step_bits`.
    fn list_terms(&mut self, sites: &[Site; PROBES], step_bits: u32) {
        self.terms.clear();
        for &(column, lasts) in &self.columns {
            let mut add = |role, thousands| {
                let term = Term { column, minus: false, role, thousands };
                let amounts = std::array::from_fn(|i| sites[i].term(&term, lasts[i]));
                self.terms.extend((amounts != [0; PROBES]).then_some((term, amounts)));
                bits(&amounts)
            };
            add(Role::Value, 0);
            add(Role::Growth, 0);
            let mut thousands = 0;
            // A change that was rounded to nothing does not tell how much too small it is.
            for _ in 0..Term::MAX_THOUSANDS {
                let short =
                    (step_bits as i32 - add(Role::Change, thousands) as i32) / PROBES as i32;
                let more = (short + THOUSAND_BITS / 2).div_euclid(THOUSAND_BITS) as i8;
                let next = (thousands + more).clamp(-Term::MAX_THOUSANDS, Term::MAX_THOUSANDS);
                if std::mem::replace(&mut thousands, next) == next {
                    break;
                }
            }
        }
    }

    /// `attempt` with the term that helps it most, if any does.
    fn extend(&self, attempt: Attempt) -> Attempt {
        let rated = self.terms.iter().flat_map(|term| [false, true].map(|minus| (term, minus)));
        let best = rated
            .min_by_key(|&(term, minus)| bits(&attempt.left_by(&term.1, minus)) + toll(&term.0));
        best.map_or(attempt, |(term, minus)| attempt.or(attempt.with(term, minus)))
    }
}
