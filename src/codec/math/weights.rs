//! Weights that are the sum of a few chosen rows.
//!
//! A row that is seldom chosen only has to learn how its case differs from the rest.

use super::hash_table::prefetch;
use super::kernel::Kernel;

/// A weight of one.
pub const UNIT: i32 = 1 << 20;

/// How fast a row learns.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The rate of an old row. More follows change better, and settles worse.
    settled: i32,
    /// How much faster a new row learns, and the age at which half of that is left.
    young: i32,
    half_age: i32,
}

impl Pace {
    pub const BRISK: Self = Self { settled: 24, young: 256, half_age: 256 };
    /// For rows that are one of thousands: so many brisk beginners would be noise.
    pub const GENTLE: Self = Self { settled: 12, young: 64, half_age: 1024 };
}

#[derive(Clone)]
#[repr(align(32))]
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
        self.rows[row].0.iter().step_by(16).for_each(|weight| prefetch(weight));
    }

    /// Adds the chosen rows to `sum`.
    #[inline(always)]
    pub fn add(&self, kernel: impl Kernel, rows: &[usize], sum: &mut [i32; N]) {
        for &row in rows {
            kernel.add(sum, &self.rows[row].0);
        }
    }

    /// Moves the chosen rows along `slopes`, each at the rate for its age.
    #[inline(always)]
    pub fn train(&mut self, kernel: impl Kernel, rows: &[usize], slopes: &[i32; N], pace: Pace) {
        for &row in rows {
            let age = &mut self.ages[row];
            let rate =
                pace.settled + pace.young * pace.half_age / (i32::from(*age) + pace.half_age);
            *age = age.saturating_add(1);
            kernel.nudge(&mut self.rows[row].0, slopes, rate);
        }
    }
}
