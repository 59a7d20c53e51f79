//! Estimates of what the model would spend, in bits.
//!
//! Floats are only added, multiplied and divided, which gives the same plans on every machine.

use crate::codec::columns::math::bit_length;
use crate::codec::columns::plan::Plan;

/// The depths that are tried. Deeper ones learn too slowly to pay.
const DEPTHS: [u8; 4] = [0, 2, 3, 7];
/// The bits that a symbol of up to four modelled bits must save to be worth its time.
const SYMBOL_TOLL: f32 = 0.06;
/// The bits that it takes to learn that some leading bits occur.
const HEAD_LEARNING: f32 = 3.0;
/// The belief that all leading bits are equally likely weighs as much as this many samples.
const EVEN_ODDS: f32 = 6.0;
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
        let lengths = sorted.chunk_by(|&a, &b| bit_length(a) == bit_length(b));
        lengths.map(|alike| tail_bits(alike, depth.into(), scale)).sum::<f32>()
    };
    let costs = DEPTHS.map(|depth| (bits(depth), depth));
    costs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1)
}

/// The bits after the leading one, for `sorted` numbers of one length. Each is priced by what the
/// other samples say of its modelled bits, so that chance does not pass for a pattern.
fn tail_bits(sorted: &[u64], depth: u32, scale: f32) -> f32 {
    let (count, tail) = (sorted.len() as f32, bit_length(sorted[0]).saturating_sub(1));
    let (modelled, noise) = (tail.min(depth), tail.saturating_sub(depth));
    if modelled == 0 {
        return count * noise as f32;
    }
    // Odds are counted in shares of the number of heads, which keeps them above 1.
    let heads = (1 << modelled) as f32;
    let all = log2(heads * (count - 1.0 + EVEN_ODDS));
    let each = |same: &[u64]| {
        let others = same.len() as f32 - 1.0;
        (others + 1.0) * (all - log2(heads * others + EVEN_ODDS)) + HEAD_LEARNING / scale
    };
    let toll = SYMBOL_TOLL * (modelled / 4 + 1) as f32;
    count * (noise as f32 + toll)
        + sorted.chunk_by(|a, b| a >> noise == b >> noise).map(each).sum::<f32>()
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
