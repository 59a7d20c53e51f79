//! Lists and hash tables that start afresh for each sheet, in the memory they already have.

use std::ops::{Index, IndexMut};

/// Empties `buffer` and fills it with `len` default values.
pub fn refill<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    buffer.clear();
    buffer.resize(len, T::default());
}

/// An entry for each 16-bit number, so that no look-up needs a check.
pub type Full<T> = [T; 1 << 16];

/// Makes `buffer` such a table, of default values.
pub fn refill_full<T: Clone + Default>(buffer: &mut Vec<T>) -> &mut Full<T> {
    refill(buffer, 1 << 16);
    buffer.first_chunk_mut().expect("it has just been given that length")
}

/// Entries that are found by the top bits of a hash. Hashes that agree in those share an entry.
#[derive(Default)]
pub struct Table<T> {
    entries: Vec<T>,
    shift: u32,
}

impl<T: Clone + Default> Table<T> {
    /// Forgets everything, and makes `1 << log` default entries. `log` is at least 1.
    pub fn reset(&mut self, log: u32) {
        refill(&mut self.entries, 1 << log);
        self.shift = u64::BITS - log;
    }
}

impl<T> Index<u64> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, hash: u64) -> &T {
        &self.entries[(hash >> self.shift) as usize]
    }
}

impl<T> IndexMut<u64> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, hash: u64) -> &mut T {
        &mut self.entries[(hash >> self.shift) as usize]
    }
}
