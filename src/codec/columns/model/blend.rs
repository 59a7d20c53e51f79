//! Odds from several contexts at once, whose opinions add up as logarithms do.
//!
//! An opinion of 1024 makes its symbol about *e* times as likely. After each symbol, every context
//! moves its opinions by a share of the error that they made together.

use bytemuck::cast;
use wide::{i16x8, i16x16, u16x16};

use super::wide_range::SymbolCoder;
use crate::codec::columns::buffers::{Full, refill};
use crate::codec::range::BitCoder;

const SYMBOLS: usize = 16;
const LANES: i16x16 = i16x16::new([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);

/// A symbol whose opinions lie this far below another's has no weight left.
const MAX_GAP: i16 = 0x3FFF;

/// The probability of a true decision, out of 65536, by the sum of the opinions in steps of 16.
static ODDS: [u16; 1024] = {
    let (mut table, mut step) = ([0; 1024], 0);
    while step < 512 {
        let (mut weight, mut squarings) = (65535 - 4 * (16 * step as u32 + 8), 0);
        while squarings < 4 {
            (weight, squarings) = ((weight * weight) >> 16, squarings + 1);
        }
        let unlikely = ((weight << 16) / (weight + 65536)) as u16 | 16;
        (table[511 - step], table[512 + step]) = (unlikely, unlikely.wrapping_neg());
        step += 1;
    }
    table
};

/// A context of a decision, and how quickly it learns.
#[derive(Clone, Copy)]
pub struct Hunch {
    pub index: u16,
    pub rate: i32,
}

/// The opinions of 65536 contexts on whether a decision is true.
pub struct Hunches<'a>(pub &'a mut Full<i16>);

impl Hunches<'_> {
    /// Codes a decision, and learns from it.
    #[inline(always)]
    pub fn decide<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        hunches: [Hunch; N],
        bit: bool,
    ) -> bool {
        let sum: i32 =
            hunches.iter().map(|hunch| i32::from(self.0[usize::from(hunch.index)])).sum();
        let one = ODDS[((sum >> 4) + 512).clamp(0, 1023) as usize];
        let bit = coder.code(bit, one);
        let error = (i32::from(bit) << 16) - i32::from(one);
        for Hunch { index, rate } in hunches {
            let opinion = &mut self.0[usize::from(index)];
            *opinion = opinion.saturating_add(((error * rate + 32768) >> 16) as i16);
        }
        bit
    }
}

/// The opinions of one context on sixteen symbols.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Leanings(i16x16);

/// The leanings of any number of contexts, which are found by the top bits of a hash.
pub struct Rows<'a> {
    rows: &'a mut [Leanings],
    shift: u32,
}

impl<'a> Rows<'a> {
    /// Makes `1 << log` rows with no opinions.
    #[inline(always)]
    pub fn new(buffer: &'a mut Vec<Leanings>, log: u32) -> Self {
        refill(buffer, 1 << log);
        Self { rows: buffer, shift: u64::BITS - log }
    }

    /// Codes a symbol, and learns from it.
    #[inline(always)]
    pub fn code<const N: usize>(
        &mut self,
        coder: &mut impl SymbolCoder,
        contexts: [u64; N],
        rates: [i16; N],
        symbol: usize,
    ) -> usize {
        let (mut indices, mut sums) = ([0; N], i16x16::ZERO);
        for i in 0..N {
            indices[i] = (contexts[i] >> self.shift) as usize;
            sums = sums.saturating_add(self.rows[indices[i]].0);
        }
        let blend = Blend::of(sums);
        let symbol = coder.blended(&blend, symbol);
        let errors = blend.errors(symbol);
        for i in 0..N {
            let Leanings(opinions) = &mut self.rows[indices[i]];
            *opinions = opinions.saturating_add(errors.mul_keep_high(i16x16::splat(rates[i])));
        }
        symbol
    }
}

/// Turns four lanes in memory into a number with the first in its lowest bits, and back.
#[inline(always)]
fn in_lane_order(four: u64) -> u64 {
    if cfg!(target_endian = "little") {
        return four;
    }
    let lanes: [u16; 4] = cast(four);
    lanes.iter().rev().fold(0, |sum, &lane| sum << 16 | u64::from(lane))
}

/// The weight of each symbol, from 1 to 2048.
pub struct Blend {
    exact: u16x16,
    /// The weights of the symbols up to and including each.
    ends: u16x16,
}

impl Blend {
    #[inline(always)]
    fn of(sums: i16x16) -> Self {
        let [low, high]: [i16x8; 2] = cast(sums);
        let gaps = i16x16::splat(low.max(high).reduce_max()).saturating_sub(sums);
        // (1 − x/16)^16 stands in for the exponential function.
        let root = cast::<i16x16, u16x16>(!(gaps.min(i16x16::splat(MAX_GAP)) << 2u32));
        let exact = (0..4).fold(root, |power, _| power.mul_keep_high(power));
        // A multiplication adds each of four weights to those after it.
        let mut ends: [u64; 4] = cast((exact >> 5u32) + u16x16::splat(1));
        let mut below = 0;
        for four in &mut ends {
            let sums = (in_lane_order(*four) + below).wrapping_mul(0x0001_0001_0001_0001);
            (*four, below) = (in_lane_order(sums), sums >> 48);
        }
        Self { exact, ends: cast(ends) }
    }

    #[inline(always)]
    pub fn total(&self) -> u64 {
        self.ends.as_array()[SYMBOLS - 1].into()
    }

    /// Where the share of `symbol` starts, and its size.
    #[inline(always)]
    pub fn share(&self, symbol: usize) -> (u64, u64) {
        let size = u64::from(self.exact.as_array()[symbol % SYMBOLS] >> 5) + 1;
        (u64::from(self.ends.as_array()[symbol % SYMBOLS]) - size, size)
    }

    /// The symbol whose share has `point`.
    #[inline(always)]
    pub fn find(&self, point: u64) -> usize {
        let lasts: i16x16 = cast(self.ends - u16x16::splat(1));
        let passed = i16x16::splat(point.min(self.total() - 1) as i16).simd_gt(lasts);
        passed.to_bitmask().trailing_ones() as usize
    }

    /// How much likelier each symbol should have been, out of 32768, now that `symbol` has come.
    #[inline(always)]
    fn errors(&self, symbol: usize) -> i16x16 {
        let scale = u16x16::splat((((1 << 26) - 1) / self.total() as u32) as u16);
        let truth = LANES.simd_eq(i16x16::splat(symbol as i16)) & i16x16::splat(i16::MAX);
        truth - cast::<_, i16x16>(self.exact.mul_keep_high(scale))
    }
}
