//! Adaptive odds for up to sixteen symbols, which the second edition codes in one step.

use wide::i16x16;

/// The shares of all symbols add up to `1 << SHARE_BITS`.
pub const SHARE_BITS: u32 = 15;
const SYMBOLS: usize = 16;
/// Every symbol has this share besides what it has earned.
const LEAST: i16 = 2;
const EARNABLE: i16 = ((1 << SHARE_BITS) - SYMBOLS as i32 * LEAST as i32) as i16;
/// A histogram learns more slowly with each symbol, up to this many.
const MEMORY: u8 = 40;

const LANES: i16x16 = i16x16::new([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);

/// How far a histogram moves, out of 65536, after it has seen so many symbols.
static STEP: [i16; 256] = {
    let (mut table, mut seen) = ([0; 256], 0);
    while seen < table.len() {
        table[seen] = (65536 / (seen + 3)) as i16;
        seen += 1;
    }
    table
};

/// For each symbol, what those below it have earned. That is 0 for the first, so its place holds
/// a tag and a count, and the whole fits in half a cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Histogram([i16; SYMBOLS]);

/// Where the share of each symbol starts.
#[derive(Clone, Copy)]
pub struct Shares(i16x16);

impl Histogram {
    /// Equal shares for the symbols of `count` bits.
    #[inline(always)]
    pub fn even(count: u32) -> Self {
        let earned = LANES.min(i16x16::splat(1 << count)) * i16x16::splat(EARNABLE >> count);
        Self(earned.to_array())
    }

    #[inline(always)]
    pub fn tag(&self) -> u8 {
        (self.0[0] >> 8) as u8
    }

    #[inline(always)]
    pub fn seen(&self) -> u8 {
        self.0[0] as u8
    }

    /// The same odds under another tag, as if from `seen` symbols.
    #[inline(always)]
    pub fn relabelled(mut self, tag: u8, seen: u8) -> Self {
        self.0[0] = i16::from_le_bytes([seen, tag]);
        self
    }

    #[inline(always)]
    fn earned(&self) -> i16x16 {
        i16x16::new(self.0) & LANES.simd_gt(i16x16::ZERO)
    }

    #[inline(always)]
    pub fn shares(&self) -> Shares {
        Shares(self.earned() + LANES * i16x16::splat(LEAST))
    }

    /// The mean of both.
    #[inline(always)]
    pub fn blend(&self, other: &Self) -> Shares {
        Shares((self.earned() >> 1) + (other.earned() >> 1) + LANES * i16x16::splat(LEAST))
    }

    #[inline(always)]
    pub fn learn(&mut self, symbol: usize) {
        let (earned, seen) = (self.earned(), self.seen());
        let is_above = LANES.simd_gt(i16x16::splat(symbol as i16));
        let gap = (earned - (is_above & i16x16::splat(EARNABLE))).abs();
        // Rounding a negative product down makes the step at least 1 until the gap is closed.
        let step = (-gap).mul_keep_high(i16x16::splat(STEP[usize::from(seen)]));
        let label =
            i16x16::splat(self.0[0] + i16::from(seen < MEMORY)) & LANES.simd_eq(i16x16::ZERO);
        self.0 = ((earned + ((step ^ is_above) - is_above)) | label).to_array();
    }
}

impl Shares {
    /// Where the share of `symbol` starts, and its size.
    #[inline(always)]
    pub fn of(&self, symbol: usize) -> (u64, u64) {
        let starts = self.0.as_array();
        let start = starts[symbol % SYMBOLS] as u64;
        // The start after the last is that of the first, one round on.
        let size = (starts[(symbol + 1) % SYMBOLS] as u64).wrapping_sub(start) % (1 << SHARE_BITS);
        (start, size)
    }

    /// The symbol whose share has `point`.
    #[inline(always)]
    pub fn find(&self, point: u64) -> usize {
        let point = point.min((1 << SHARE_BITS) - 1) as i16;
        let above = self.0.simd_gt(i16x16::splat(point)).to_bitmask();
        (above | 1 << SYMBOLS).trailing_zeros() as usize - 1
    }
}
