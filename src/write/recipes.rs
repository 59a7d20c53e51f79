//! Keeps track of recipes, whose place in the content stream is known only when their block is cut.

use std::collections::HashMap;
use std::mem;
use std::ops::Range;

use crate::format::entry::Entry;

/// A position from here on stands for a recipe that is yet to get its place, or had none when the
/// position was handed out. No real position is so high.
const PROVISIONAL: u64 = 1 << 63;

#[derive(Default)]
pub struct Recipes {
    waiting: Vec<u8>,
    /// The length of all recipes that have got their places.
    settled: u64,
    /// For each block of recipes: the length of those before it, and its position.
    blocks: Vec<(u64, u64)>,
    /// Copies of a file have one recipe.
    known: HashMap<blake3::Hash, Range<u64>>,
}

impl Recipes {
    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// Returns a range that [`settle`](Self::settle) will turn into the recipe's real one.
    pub fn add(&mut self, recipe: &[u8]) -> Range<u64> {
        let range = self.known.entry(blake3::hash(recipe)).or_insert_with(|| {
            let start = PROVISIONAL + self.settled + self.waiting.len() as u64;
            self.waiting.extend(recipe);
            start..start + recipe.len() as u64
        });
        range.clone()
    }

    /// Gives the waiting recipes their place at `position`, and the entries their real ranges.
    /// Returns those recipes.
    pub fn settle(&mut self, position: u64, entries: &mut [Entry]) -> Vec<u8> {
        if !self.waiting.is_empty() {
            self.blocks.push((self.settled, position));
            self.settled += self.waiting.len() as u64;
        }
        for gzip in entries.iter_mut().filter_map(|entry| entry.content.gzip.as_mut()) {
            let Some(offset) = gzip.recipe.start.checked_sub(PROVISIONAL) else { continue };
            let (before, position) =
                self.blocks[self.blocks.partition_point(|block| block.0 <= offset) - 1];
            let start = position + (offset - before);
            gzip.recipe = start..start + (gzip.recipe.end - gzip.recipe.start);
        }
        mem::take(&mut self.waiting)
    }
}
