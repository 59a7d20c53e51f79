//! Makes one chance out of several opinions.

use crate::codec::math::squash;

/// Rows of `N` weights, in which 65536 means one.
pub struct Mixer<const N: usize>(Box<[[i32; N]; 64]>);

/// A chance, and how it was reached.
pub struct Mixed<const N: usize> {
    pub chance: u16,
    row: usize,
    odds: [i32; N],
}

impl<const N: usize> Mixer<N> {
    /// The weights of a new row add up to one and a half.
    pub fn new() -> Self {
        Self(Box::new([[(3 << 15) / N as i32; N]; 64]))
    }

    #[inline(always)]
    pub fn mix(&self, row: usize, odds: [i32; N]) -> Mixed<N> {
        let terms = (0..N).map(|i| (self.0[row][i] >> 4).wrapping_mul(odds[i]));
        Mixed { chance: squash(terms.fold(0, i32::wrapping_add) >> 12), row, odds }
    }

    #[inline(always)]
    pub fn learn(&mut self, mixed: &Mixed<N>, bit: bool) {
        let error = (i32::from(bit) << 16) - i32::from(mixed.chance);
        for (weight, odds) in self.0[mixed.row].iter_mut().zip(&mixed.odds) {
            *weight = weight.wrapping_add((odds * error + (1 << 14)) >> 15);
        }
    }
}
