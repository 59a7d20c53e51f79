//! Estimates of what the model would spend, in bits.
//!
//! Floats are only added, multiplied and divided, which gives the same plans on every machine.

use crate::codec::columns::math::bit_length;
use crate::codec::columns::plan::Plan;

/// The depths that are tried. Deeper ones learn too slowly to pay.
const DEPTHS: [u8; 4] = [0, 2, 3, 7];
/// The bits that a symbol of up to four modelled bits must save to be worth its time.
const SYMBOL_TOLL: f32 = 0.12;
/// The bits that it takes to learn that some leading bits occur, and more if the samples are all
/// there is to pay for it.
const HEAD_LEARNING: f32 = 5.0;
const SHORT_COLUMN_LEARNING: f32 = 3.0;
/// The bits that it takes to learn that a symbol occurs.
const SYMBOL_LEARNING: f32 = 2.0;
/// Floors are tried this far apart. Fewer different ones are cheaper to state.
const FLOOR_SPACING: usize = 4;
/// A unit must divide all but one in this many steps, and there must be that many to tell.
const STEPS_PER_STRAY: usize = 8;

/// Within 0.01 of the binary logarithm, and the same on every machine, as the library's is not.
#[inline]
pub fn log2(x: f32) -> f32 {
    let bits = x.max(1.0).to_bits();
    let fraction = (bits & 0x7F_FFFF) as f32 / (1 << 23) as f32;
    // The exponent, and a parabola through the mantissa.
    ((bits >> 23) - 127) as f32 + fraction + 0.346 * fraction * (1.0 - fraction)
}

/// The bits for symbols with these counts, with something for learning each.
pub fn entropy(counts: &[u32]) -> f32 {
    let total = counts.iter().sum::<u32>() as f32;
    let each = |&count: &u32| count as f32 * (log2(total) - log2(count as f32)) + SYMBOL_LEARNING;
    counts.iter().filter(|&&count| count > 0).map(each).sum()
}

/// How many numbers have each bit length.
pub struct Lengths([u32; 65]);

impl Lengths {
    pub fn of(steps: impl Iterator<Item = u64>) -> Self {
        let mut counts = [0; 65];
        steps.for_each(|step| counts[bit_length(step) as usize] += 1);
        Self(counts)
    }

    /// The bits for all of the numbers, if only their lengths are predictable.
    pub fn bits(&self, signed: bool) -> f32 {
        let tail = |(count, length): (&u32, u32)| count * (length - u32::from(!signed));
        entropy(&self.0) + self.0[1..].iter().zip(1..).map(tail).sum::<u32>() as f32
    }

    /// The bits for one of the `total` numbers, which has this length.
    #[inline]
    pub fn price(&self, length: u32, total: usize) -> f32 {
        log2(total as f32 + 2.0) - log2(self.0[length as usize] as f32) + length as f32
    }

    /// The floor that makes the most lengths quick to code. Zero is cheapest to state.
    pub fn floor(&self) -> u8 {
        let covered =
            |floor: u8| self.0.iter().skip(floor.into()).take(Plan::QUICK_LENGTHS).sum::<u32>();
        (0..=Plan::MAX_FLOOR)
            .step_by(FLOOR_SPACING)
            .rev()
            .max_by_key(|&floor| covered(floor))
            .unwrap_or(0)
    }
}

/// The depth that suits `sorted` numbers best. They are a sample of `scale` times as many.
pub fn best_depth(sorted: &[u64], scale: f32) -> u8 {
    let bits = |depth: u8| {
        let noise = |step: u64| bit_length(step).saturating_sub(1 + u32::from(depth));
        let head = |step: u64| step >> noise(step) << noise(step);
        let total = log2(sorted.len() as f32);
        let learning = HEAD_LEARNING + SHORT_COLUMN_LEARNING / scale;
        let each = |group: &[u64]| {
            group.len() as f32 * (total - log2(group.len() as f32) + noise(group[0]) as f32)
                + learning
        };
        let toll = if depth == 0 { 0.0 } else { SYMBOL_TOLL * f32::from(depth / 4 + 1) }
            * sorted.len() as f32;
        sorted.chunk_by(|&a, &b| head(a) == head(b)).map(each).sum::<f32>() + toll
    };
    let costs = DEPTHS.map(|depth| (bits(depth), depth));
    costs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
}

/// A power of two or of ten that divides nearly all of `steps`, or 1.
pub fn best_unit(steps: &[u64]) -> u32 {
    let allowed = steps.iter().filter(|&&step| step != 0).count() / STEPS_PER_STRAY;
    let divides = |unit: &u32| {
        let strays = steps.iter().filter(|&&step| step % u64::from(*unit) != 0);
        allowed > 0 && strays.take(allowed + 1).count() <= allowed
    };
    let largest = |factor: u32| {
        std::iter::successors(Some(factor), |unit| unit.checked_mul(factor))
            .take_while(divides)
            .last()
    };
    largest(2).max(largest(10)).unwrap_or(1)
}
