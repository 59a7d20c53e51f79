//! Flags and numbers over the range coder, with odds that adapt.
//!
//! Each function serves both directions: an encoder passes the value to write, a decoder passes
//! anything, and both get the value that is in the recipe.

use crate::codec::range::BitCoder;

/// The slowest that odds adapt is by one part in this many.
const SLOWEST: u32 = 256;

/// No outcome is taken to be rarer than this many in 65,536.
const RAREST: u32 = 8;

/// A decision, and what has been seen of it.
#[derive(Clone, Copy)]
pub struct Flag {
    /// The chance of a set bit, in units of 2^-32.
    chance: u32,
    divisor: u32,
}

impl Default for Flag {
    fn default() -> Self {
        Self { chance: 1 << 31, divisor: 2 }
    }
}

impl Flag {
    #[inline]
    pub fn code(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        let bit = coder.code(bit, (self.chance >> 16).clamp(RAREST, 65_536 - RAREST) as u16);
        if bit {
            self.chance += (u32::MAX - self.chance) / self.divisor;
        } else {
            self.chance -= self.chance / self.divisor;
        }
        self.divisor = SLOWEST.min(self.divisor + 1);
        bit
    }
}

/// A value below `N`, which is a power of two.
#[derive(Clone, Copy)]
pub struct Tree<const N: usize>([Flag; N]);

impl<const N: usize> Default for Tree<N> {
    fn default() -> Self {
        Self([Flag::default(); N])
    }
}

impl<const N: usize> Tree<N> {
    pub fn code(&mut self, coder: &mut impl BitCoder, value: usize) -> usize {
        let mut node = 1;
        for shift in (0..N.ilog2()).rev() {
            node = 2 * node + usize::from(self.0[node].code(coder, value >> shift & 1 == 1));
        }
        node - N
    }
}

/// A value below 2^31: its width, then its bits, of which the first few adapt.
#[derive(Clone, Default)]
pub struct Number {
    width: Tree<32>,
    leading: [[Flag; 8]; 32],
}

impl Number {
    pub fn code(&mut self, coder: &mut impl BitCoder, value: usize) -> usize {
        let width = self.width.code(coder, (usize::BITS - value.leading_zeros()) as usize);
        let mut known = width.min(1);
        for shift in (0..width.saturating_sub(1)).rev() {
            let bit = value >> shift & 1 == 1;
            let bit = match self.leading[width].get_mut(known) {
                Some(flag) => flag.code(coder, bit),
                None => coder.code(bit, 1 << 15),
            };
            known = 2 * known + usize::from(bit);
        }
        known
    }
}

/// A number that is mostly the expected one.
#[derive(Clone, Default)]
pub struct Guess {
    wrong: Flag,
    number: Number,
}

impl Guess {
    pub fn code(&mut self, coder: &mut impl BitCoder, expected: usize, value: usize) -> usize {
        if self.wrong.code(coder, value != expected) {
            self.number.code(coder, value)
        } else {
            expected
        }
    }
}
