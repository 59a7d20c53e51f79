//! Weights that are the sum of a few chosen rows.
//!
//! A row that is seldom chosen only has to learn how its case differs from the rest.

use super::kernel::Kernel;
use super::table::prefetch;

/// A weight of one.
pub const UNIT: i32 = 1 << 20;

/// How fast an old row learns. More follows change better, and settles worse.
const SETTLED_RATE: i32 = 24;
/// How much faster a new row learns, and the age at which half of that is left.
const YOUNG_RATE: i32 = 256;
const HALF_AGE: i32 = 256;

#[derive(Clone)]
#[repr(align(64))]
struct Row<const N: usize>([i32; N]);

/// Rows of `N` weights.
pub struct Weights<const N: usize> {
    rows: Vec<Row<N>>,
    /// How often each row has been trained.
    ages: Vec<u16>,
}

impl<const N: usize> Weights<N> {
    pub fn new(rows: usize) -> Self {
        Self { rows: vec![Row([0; N]); rows], ages: vec![0; rows] }
    }

    #[inline(always)]
    pub fn prefetch(&self, row: usize) {
        self.rows[row].0.iter().step_by(16).for_each(prefetch);
    }

    /// Adds the chosen rows to `sum`.
    #[inline(always)]
    pub fn add(&self, kernel: impl Kernel, rows: [usize; 3], sum: &mut [i32; N]) {
        for row in rows {
            kernel.add(sum, &self.rows[row].0);
        }
    }

    /// Moves the chosen rows along `slopes`, each at the rate for its age.
    #[inline(always)]
    pub fn train(&mut self, kernel: impl Kernel, rows: [usize; 3], slopes: &[i32; N]) {
        for row in rows {
            let age = &mut self.ages[row];
            let rate = SETTLED_RATE + YOUNG_RATE * HALF_AGE / (i32::from(*age) + HALF_AGE);
            *age = age.saturating_add(1);
            kernel.nudge(&mut self.rows[row].0, slopes, rate);
        }
    }
}
