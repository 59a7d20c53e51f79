//! spec/recipe.md: flags, trees, numbers and guesses.

use std::collections::HashMap;

use super::super::range_coder::RangeDecoder;

/// The state of every flag, by its name, its indices and its place in a tree, number or guess.
#[derive(Default)]
pub struct States<'a> {
    flags: HashMap<(&'static str, Vec<usize>), (u64, u64)>,
    frame: Option<RangeDecoder<'a>>,
}

impl<'a> States<'a> {
    pub fn start_frame(&mut self, frame: &'a [u8]) {
        self.frame = Some(RangeDecoder::new(frame));
    }

    pub fn end_frame(&mut self) {
        self.frame.take().unwrap().finish();
    }

    pub fn flag(&mut self, name: &'static str, indices: &[usize]) -> bool {
        let (chance, divisor) = self.flags.entry((name, indices.to_vec())).or_insert((1 << 31, 2));
        let bit = self.frame.as_mut().unwrap().decode((*chance / 65_536).clamp(8, 65_528) as i64);
        if bit {
            *chance += ((1 << 32) - 1 - *chance) / *divisor;
        } else {
            *chance -= *chance / *divisor;
        }
        if *divisor != 256 {
            *divisor += 1;
        }
        bit
    }

    pub fn tree(&mut self, name: &'static str, indices: &[usize], bits: usize) -> usize {
        let mut node = 1;
        for _ in 0..bits {
            node = 2 * node + usize::from(self.flag(name, &[indices, &[node]].concat()));
        }
        node - (1 << bits)
    }

    pub fn number(&mut self, name: &'static str, indices: &[usize]) -> usize {
        let width = self.tree(name, indices, 5);
        if width == 0 {
            return 0;
        }
        let mut value = 1;
        for _ in 1..width {
            let bit = if value < 8 {
                self.flag(name, &[indices, &[width, value]].concat())
            } else {
                self.frame.as_mut().unwrap().decode(32_768)
            };
            value = 2 * value + usize::from(bit);
        }
        value
    }

    pub fn guess(&mut self, name: &'static str, indices: &[usize], expected: usize) -> usize {
        if self.flag(name, indices) { self.number(name, indices) } else { expected }
    }
}
