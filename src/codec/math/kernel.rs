//! The vector arithmetic of the model, and its plain definition.

use std::array::from_fn;

/// A number for each of the sixteen symbols.
pub type Lanes = [i16; 16];
/// How many opinions a symbol is blended from.
pub const OPINIONS: usize = 40;

/// The provided methods are the definition, and an archive must not show which kernel wrote it.
/// All sums wrap, so the order in which a kernel adds makes no difference.
pub trait Kernel: Copy {
    /// Calls `work`, compiled for this kernel's instructions if it is inlined.
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Adds `row` to `sum`.
    fn add<const N: usize>(self, sum: &mut [i32; N], row: &[i32; N]) {
        for (sum, weight) in sum.iter_mut().zip(row) {
            *sum = sum.wrapping_add(*weight);
        }
    }

    /// Replaces each weight in `row` by [`nudged`].
    fn nudge<const N: usize>(self, row: &mut [i32; N], slopes: &[i32; N], rate: i32) {
        for (weight, slope) in row.iter_mut().zip(slopes) {
            *weight = nudged(*weight, *slope, rate);
        }
    }

    /// Roughly the logarithm of each count: a curve that bends at each of `KNEES`.
    fn evidence(self, counts: &[u8; 16]) -> Lanes {
        counts.map(|count| KNEES.iter().map(|&(knee, slope)| knee.min(count.into()) * slope).sum())
    }

    /// The weighted sum of the opinions.
    fn blend(self, opinions: &[Lanes; OPINIONS], weights: &[i32; OPINIONS]) -> Lanes {
        let mut sum = [0i16; 16];
        for (opinion, weight) in opinions.iter().zip(weights) {
            let weight = (weight >> 9) as i16;
            for (sum, &lane) in sum.iter_mut().zip(opinion) {
                *sum = sum.wrapping_add(((i32::from(lane) * i32::from(weight)) >> 16) as i16);
            }
        }
        sum
    }

    /// How much more of each opinion would have lessened the error.
    fn slopes(self, opinions: &[Lanes; OPINIONS], error: &Lanes) -> [i32; OPINIONS] {
        from_fn(|i| {
            let products =
                opinions[i].iter().zip(error).map(|(&a, &b)| i32::from(a) * i32::from(b));
            products.fold(0, i32::wrapping_add) >> 11
        })
    }
}

/// Adds `rate` 256ths of `slope` to `weight`.
#[inline(always)]
pub fn nudged(weight: i32, slope: i32, rate: i32) -> i32 {
    weight.wrapping_add(slope.wrapping_mul(rate).wrapping_add(128) >> 8)
}

/// Each unit of a count up to the knee adds the slope, in 2048ths of a nat.
pub const KNEES: [(i16, i16); 4] = [(1, 2880), (4, 640), (16, 160), (255, 40)];

/// Runs anywhere.
#[derive(Clone, Copy)]
pub struct Plain;

impl Kernel for Plain {}

/// Evaluates an expression with the quickest kernel that this processor runs.
macro_rules! with_best_kernel {
    (|$kernel:ident| $work:expr) => {
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if let Some($kernel) = $crate::codec::math::avx2::Avx2::detect() {
                break 'chosen $work;
            }
            let $kernel = $crate::codec::math::kernel::Plain;
            $work
        }
    };
}
pub(in crate::codec) use with_best_kernel;
