//! Bits and numbers, each under a rate of its own.

use crate::codec::math::{Rate, bits};
use crate::codec::range::BitCoder;

/// How many bits a rate remembers. Habits change, so it is few.
pub const MEMORY: i32 = 24;
/// How many of a number's upper bits, and of its lower bits, have rates. The rest are even.
const UPPER: usize = 3;
const LOWER: usize = 3;

#[inline(always)]
pub fn bit(coder: &mut impl BitCoder, rate: &mut Rate, actual: bool) -> bool {
    let bit = coder.code(actual, rate.chance().clamp(128, 65408));
    rate.learn_warily(bit, MEMORY);
    bit
}

/// As [`bit`], but a new rate starts from how the first bits of such rates have `usually` gone.
#[inline(always)]
pub fn habit(coder: &mut impl BitCoder, rate: &mut Rate, usually: &mut Rate, actual: bool) -> bool {
    if !rate.is_new() {
        return bit(coder, rate, actual);
    }
    *rate = usually.unproven();
    let bit = bit(coder, rate, actual);
    usually.learn_warily(bit, MEMORY);
    bit
}

/// Codes the lower `width` bits of `actual`, each under those before it.
#[inline(always)]
pub fn tree(coder: &mut impl BitCoder, rates: &mut [Rate], width: usize, actual: usize) -> usize {
    let mut node = 1;
    for place in (0..width).rev() {
        node = 2 * node + usize::from(bit(coder, &mut rates[node], actual >> place & 1 != 0));
    }
    node - (1 << width)
}

/// Numbers from 1 to below 2^32.
#[derive(Clone, Default)]
pub struct Numbers {
    widths: [Rate; 32],
    upper: [[Rate; 1 << UPPER]; 32],
    /// Records are often aligned.
    lower: [[Rate; 1 << LOWER]; LOWER + 1],
}

impl Numbers {
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, actual: usize) -> usize {
        // The number of bits after the leading one.
        let width = tree(coder, &mut self.widths, 5, bits(actual >> 1));
        let upper = width.min(UPPER);
        let lower = (width - upper).min(LOWER);
        let mut number =
            1 << upper | tree(coder, &mut self.upper[width], upper, actual >> (width - upper));
        for place in (lower..width - upper).rev() {
            number = 2 * number + usize::from(coder.code(actual >> place & 1 != 0, 32768));
        }
        number << lower | tree(coder, &mut self.lower[lower], lower, actual)
    }
}
