//! Weighs many opinions on a bit into one probability.

use super::odds::squash;

/// A logistic mixer of `N` inputs whose weights are the sum of `S` chosen rows, so that a row
/// which is seldom chosen only has to learn how its case differs from the rest.
pub struct Mixer<const N: usize, const S: usize> {
    rows: Vec<[i32; N]>,
    uses: Vec<u32>,
    pub inputs: [i32; N],
    chosen: [usize; S],
    probability: u16,
    rate: i32,
    boost: i32,
}

impl<const N: usize, const S: usize> Mixer<N, S> {
    pub fn new(rows: usize, weight: i32, rate: i32, boost: i32) -> Self {
        Self {
            rows: vec![[weight / S as i32; N]; rows],
            uses: vec![0; rows],
            inputs: [0; N],
            chosen: [0; S],
            probability: 0,
            rate,
            boost,
        }
    }

    #[inline(always)]
    pub fn mix(&mut self, chosen: [usize; S]) -> u16 {
        let mut weights = [0i32; N];
        for row in chosen {
            let row = &self.rows[row];
            for i in 0..N {
                weights[i] = weights[i].wrapping_add(row[i]);
            }
        }
        let mut sum = 0i32;
        for i in 0..N {
            sum = sum.wrapping_add((weights[i] >> 8).wrapping_mul(self.inputs[i]));
        }
        self.chosen = chosen;
        self.probability = squash(sum >> 12);
        self.probability
    }

    #[inline(always)]
    pub fn learn(&mut self, bit: bool) {
        let error = (i32::from(bit) << 16) - i32::from(self.probability);
        if error.abs() < 32 {
            return;
        }
        for row in self.chosen {
            let uses = &mut self.uses[row];
            *uses = (*uses + 1).min(1 << 20);
            let rate = self.rate + (self.boost * 256) / (*uses as i32 + 256);
            let step = (error * rate) >> 6;
            let row = &mut self.rows[row];
            for i in 0..N {
                row[i] = row[i].wrapping_add((self.inputs[i].wrapping_mul(step) + (1 << 11)) >> 12);
            }
        }
    }
}
