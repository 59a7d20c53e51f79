//! Probabilities: their logarithmic form, and the rates that learn them.

/// Log-odds are in 256ths of a nat, and no larger than this.
const MAX_ODDS: i32 = 2815;

/// The probability, out of 65536, for log-odds of zero and up.
static SQUASH: [u16; MAX_ODDS as usize + 1] = {
    /// `exp(-1 / 256)` in units of 2^-32.
    const STEP: u64 = 4_278_222_805;
    let mut table = [0; MAX_ODDS as usize + 1];
    let (mut odds, mut against) = (0, 1u64 << 32);
    while odds < table.len() {
        table[odds] = ((1 << 48) / ((1 << 32) + against)) as u16;
        against = (against * STEP) >> 32;
        odds += 1;
    }
    table
};

/// The log-odds for each twelve-bit probability.
static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let (mut i, mut odds) = (2048, 0);
    while i < 4096 {
        while (SQUASH[odds] as usize) < 16 * i + 8 {
            odds += 1;
        }
        table[i] = odds as i16;
        table[4095 - i] = -(odds as i16);
        i += 1;
    }
    table
};

/// 65536 / (count + 1.5): the steps that make a rate the mean of what it has seen.
static STEPS: [u16; 1024] = {
    let mut table = [0; 1024];
    let mut count = 0;
    while count < 1024 {
        table[count] = (131_072 / (2 * count + 3)) as u16;
        count += 1;
    }
    table
};

/// Log-odds to a probability from 1 to 65535.
#[inline(always)]
pub fn squash(odds: i32) -> u16 {
    let likely = SQUASH[odds.unsigned_abs().min(MAX_ODDS as u32) as usize];
    if odds < 0 { likely.wrapping_neg() } else { likely }
}

/// A probability to log-odds.
#[inline(always)]
fn stretch(probability: u16) -> i32 {
    STRETCH[usize::from(probability >> 4)].into()
}

/// How often a bit is set. The upper 22 bits are a level, which is zero at one half, so that a
/// table of zeros knows nothing. The lower 10 count the bits seen.
#[derive(Clone, Copy, Default)]
pub struct Rate(i32);

impl Rate {
    /// Out of 65536.
    #[inline(always)]
    pub fn chance(self) -> u16 {
        ((self.0 >> 16) + 32768) as u16
    }

    #[inline(always)]
    pub fn is_new(self) -> bool {
        self.0 & 1023 == 0
    }

    /// The same level, as if it had seen no bits.
    #[inline(always)]
    pub fn unproven(self) -> Self {
        Self(self.0 & !1023)
    }

    #[inline(always)]
    pub fn odds(self) -> i32 {
        stretch(self.chance())
    }

    /// `ln((1 + p) / (1 - p))`: nothing for a guess that always fails, and much for a sure one.
    #[inline(always)]
    pub fn strength(self) -> i32 {
        stretch(self.chance() >> 1 | 0x8000)
    }

    #[inline(always)]
    pub fn learn(&mut self, bit: bool) {
        self.learn_lately(bit, 1023);
    }

    /// Learns as if it had seen no more than `memory` bits, so that it follows change.
    #[inline(always)]
    pub fn learn_lately(&mut self, bit: bool, memory: i32) {
        self.learn_from(self.0 & 1023, bit, memory);
    }

    /// The same, but it makes less of its first bits, as suits bits that may well be random.
    #[inline(always)]
    pub fn learn_warily(&mut self, bit: bool, memory: i32) {
        self.learn_from((self.0 & 1023).max(1), bit, memory);
    }

    #[inline(always)]
    fn learn_from(&mut self, count: i32, bit: bool, memory: i32) {
        let level = self.0 >> 10;
        let target = if bit { (1 << 21) - 1 } else { -(1 << 21) };
        let step = (i64::from(target - level) * i64::from(STEPS[count as usize])) >> 16;
        self.0 = (level + step as i32) << 10 | (count + 1).min(memory);
    }
}
