//! Finds which of the numbers just before a field tells roughly what its own will be.

use super::relate::Recent;
use crate::codec::math::bits;

/// How many numbers back an estimate can come from.
const TERMS: usize = 8;
/// A number is near an earlier one, or moves by as much, or grows by as much; or it is near the sum
/// or the difference of two.
const WAYS: usize = 4 * TERMS;
/// The numbers of each sum or difference, and the sign of the second.
const PAIRS: [(u8, u8, i64); TERMS] =
    [(0, 1, -1), (1, 0, -1), (0, 1, 1), (0, 2, -1), (2, 0, -1), (1, 2, -1), (2, 1, -1), (1, 3, -1)];

/// For each way, a running mean of how many bits it was off, in eighths.
#[derive(Clone, Copy, Default)]
pub struct Estimator([u8; WAYS]);

/// `base`, grown by the share that `step` added to make `number`.
#[inline(always)]
fn grown(base: i64, (number, step): (i64, i64)) -> i64 {
    let earlier = number.wrapping_sub(step);
    if step == 0 || earlier <= 0 {
        return base;
    }
    let spare = (earlier.ilog2() + 1).saturating_sub(30);
    let share = (step >> spare << 24) / (earlier >> spare);
    base.wrapping_add(((i128::from(base) * i128::from(share)) >> 24) as i64)
}

#[inline(always)]
fn estimate(recent: &Recent, way: usize, base: i64) -> i64 {
    let (number, step) = recent.number((way % TERMS) as u8);
    match way / TERMS {
        0 => number,
        1 => base.wrapping_add(step),
        2 => grown(base, (number, step)),
        _ => {
            let (a, b, sign) = PAIRS[way % TERMS];
            recent.number(a).0.wrapping_add(recent.number(b).0.wrapping_mul(sign))
        }
    }
}

impl Estimator {
    /// The estimate that has been nearest of late. `base` is the field's last number.
    #[inline(always)]
    pub fn best(&self, recent: &Recent, base: i64) -> i64 {
        // The way rides below its error, so that one minimum finds both.
        let ranks = self.0.iter().zip(0..).map(|(&error, way)| u16::from(error) << 8 | way);
        estimate(recent, usize::from(ranks.fold(u16::MAX, u16::min) as u8), base)
    }

    /// Learns from a number whose last digit is worth `grain`.
    #[inline(always)]
    pub fn learn(&mut self, recent: &Recent, base: i64, value: i64, grain: i64) {
        for (group, errors) in self.0.as_chunks_mut::<TERMS>().0.iter_mut().enumerate() {
            for (term, error) in errors.iter_mut().enumerate() {
                let off = value.wrapping_sub(estimate(recent, group * TERMS + term, base));
                let off = (off.unsigned_abs() >> grain.ilog2()).min(1 << 30);
                *error = *error - (*error >> 3) + bits(off as usize) as u8;
            }
        }
    }
}
