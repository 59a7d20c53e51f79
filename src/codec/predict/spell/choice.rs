//! Codes one symbol of up to sixteen, from a score for each.

use std::array::from_fn;

use crate::codec::math::kernel::Lanes;
use crate::codec::range::BitCoder;

/// `2^20 * exp(-i / 64)`, and never zero.
static DECAY: [u32; 1024] = {
    /// `exp(-1 / 64)` in units of 2^-32.
    const STEP: u64 = 4_228_380_000;
    let mut table = [0; 1024];
    let (mut i, mut value) = (0, 1u64 << 32);
    while i < table.len() {
        table[i] = (value >> 12) as u32 + 1;
        value = (value * STEP) >> 32;
        i += 1;
    }
    table
};

/// The chances of the symbols.
pub struct Choice {
    masses: [u32; 16],
    total: u32,
    likeliest: usize,
}

/// The chance of `part` out of `whole`, which is never quite certain.
#[inline(always)]
fn share(part: u32, whole: u32) -> u16 {
    ((u64::from(part) << 16) / u64::from(whole)).clamp(1, 65535) as u16
}

impl Choice {
    /// `scores` are logarithms, in 64ths of a nat. Only the first `alphabet` symbols can occur,
    /// and those with a bit in `ruled_out` should not.
    #[inline(always)]
    pub fn new(scores: &Lanes, alphabet: u8, ruled_out: u16) -> Self {
        let scores: Lanes = from_fn(|i| if ruled_out & 1 << i != 0 { i16::MIN } else { scores[i] });
        let scores = &scores[..usize::from(alphabet)];
        let ranks = scores.iter().zip(0..).map(|(&score, symbol)| i32::from(score) << 4 | symbol);
        let best = ranks.fold(i32::MIN, i32::max);
        let (mut masses, mut total) = ([0; 16], 0);
        for (mass, &score) in masses.iter_mut().zip(scores) {
            *mass = DECAY[(((best >> 4) - i32::from(score)) as usize).min(DECAY.len() - 1)];
            total += *mass;
        }
        Self { masses, total, likeliest: best as usize & 15 }
    }

    /// Asks about the likeliest symbol, and then halves the rest until one is left.
    #[inline(always)]
    pub fn code(&self, coder: &mut dyn BitCoder, symbol: u8) -> u8 {
        let symbol = usize::from(symbol);
        if coder.code(symbol == self.likeliest, share(DECAY[0], self.total)) {
            return self.likeliest as u8;
        }
        let mut below = [0; 17];
        for (i, mass) in self.masses.into_iter().enumerate() {
            below[i + 1] = below[i] + if i == self.likeliest { 0 } else { mass };
        }
        let mut low = 0;
        for half in [8, 4, 2, 1] {
            let end = below[low + 2 * half];
            let (upper, whole) = (end - below[low + half], end - below[low]);
            let is_upper = upper == whole
                || upper != 0 && coder.code(symbol >= low + half, share(upper, whole));
            low += half * usize::from(is_upper);
        }
        low as u8
    }

    /// What happened less what was expected, in 16384ths.
    #[inline(always)]
    pub fn error(&self, symbol: u8) -> Lanes {
        let scale = (1 << 25) / (self.total >> 10);
        let mut error = [0; 16];
        for (i, (error, mass)) in error.iter_mut().zip(self.masses).enumerate() {
            *error =
                (i16::from(i == usize::from(symbol)) << 14) - (((mass >> 4) * scale) >> 17) as i16;
        }
        error
    }
}
