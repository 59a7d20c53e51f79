//! Numbers byte strings in order of first appearance.

use crate::codec::columns::buffers::refill;
use crate::codec::columns::math::hash_bytes;

/// A string that finds no place within this many is numbered anew each time it comes. That costs
/// size on input made to collide, where a longer search would cost time.
const MAX_PROBES: usize = 32;
const FIRST_TABLE_LEN: usize = 1 << 10;
/// The table has at least this many places for each string. Fewer would mean longer searches.
const PLACES_PER_STRING: usize = 3;

#[derive(Default)]
pub struct Interner {
    bytes: Vec<u8>,
    /// Where each string starts, and where the last ends.
    bounds: Vec<u32>,
    /// The high half of a string's hash, and its number plus one.
    table: Vec<(u32, u32)>,
}

impl Interner {
    /// Forgets all but the empty string, which is number 0.
    pub fn reset(&mut self) {
        self.bytes.clear();
        refill(&mut self.bounds, 1);
        refill(&mut self.table, FIRST_TABLE_LEN);
        self.intern(&[]);
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The length of all strings together.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn get(&self, id: usize) -> &[u8] {
        &self.bytes[self.bounds[id] as usize..self.bounds[id + 1] as usize]
    }

    #[inline]
    pub fn tag(string: &[u8]) -> u32 {
        (hash_bytes(string) >> 32) as u32
    }

    #[inline]
    pub fn find(&self, string: &[u8], tag: u32) -> Option<u32> {
        for place in self.probes(tag) {
            let (other, id) = self.table[place];
            let id = id.checked_sub(1)?;
            if other == tag && self.get(id as usize) == string {
                return Some(id);
            }
        }
        None
    }

    #[inline]
    pub fn intern(&mut self, string: &[u8]) -> u32 {
        let tag = Self::tag(string);
        self.find(string, tag).unwrap_or_else(|| self.add(string, tag))
    }

    #[inline]
    fn probes(&self, tag: u32) -> impl Iterator<Item = usize> + use<> {
        let (first, mask) =
            ((tag >> (32 - self.table.len().ilog2())) as usize, self.table.len() - 1);
        (first..first + MAX_PROBES).map(move |place| place & mask)
    }

    #[cold]
    fn add(&mut self, string: &[u8], tag: u32) -> u32 {
        self.bytes.extend_from_slice(string);
        self.bounds.push(self.bytes.len() as u32);
        if PLACES_PER_STRING * self.len() > self.table.len() {
            let larger = vec![(0, 0); 2 * self.table.len()];
            for entry in std::mem::replace(&mut self.table, larger) {
                self.place(entry);
            }
        }
        self.place((tag, self.len() as u32));
        self.len() as u32 - 1
    }

    fn place(&mut self, entry: (u32, u32)) {
        if entry.1 != 0
            && let Some(place) = self.probes(entry.0).find(|&place| self.table[place].1 == 0)
        {
            self.table[place] = entry;
        }
    }
}
