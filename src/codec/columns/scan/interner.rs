//! Numbers byte strings in order of first appearance.

use crate::codec::columns::sheet::{hash, refill};

/// A string that finds no place within this many is numbered anew each time it comes. That costs
/// size on input made to collide, where a longer search would cost time.
const MAX_PROBES: usize = 32;

#[derive(Default)]
pub struct Interner {
    bytes: Vec<u8>,
    /// Where each string starts, and where the last ends.
    bounds: Vec<u32>,
    /// The high half of a string's hash, and its number plus one.
    table: Vec<(u32, u32)>,
}

#[inline]
pub fn hash_bytes(bytes: &[u8]) -> u64 {
    let fold = |sum: u64, chunk: &[u8; 16]| {
        let word = u128::from_le_bytes(*chunk);
        let product = u128::from(word as u64 ^ 0xD6E8_FEB8_6659_FD93)
            * u128::from((word >> 64) as u64 ^ 0x9E37_79B9_7F4A_7C15);
        (sum.rotate_left(23) ^ product as u64).wrapping_add((product >> 64) as u64)
    };
    let len = bytes.len() as u64;
    let sum = if let Some(last) = bytes.last_chunk() {
        fold(bytes.as_chunks().0.iter().fold(len, fold), last)
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        hash(u64::from_le_bytes(first), u64::from_le_bytes(last))
    } else {
        bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    hash(sum, len)
}

impl Interner {
    /// Forgets all but the empty string, which is number 0.
    pub fn reset(&mut self) {
        self.bytes.clear();
        refill(&mut self.bounds, 1);
        refill(&mut self.table, 1 << 10);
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
    pub fn intern(&mut self, string: &[u8]) -> u32 {
        let tag = (hash_bytes(string) >> 32) as u32;
        for place in self.probes(tag) {
            match self.table[place] {
                (_, 0) => break,
                (other, id) if other == tag && self.get(id as usize - 1) == string => {
                    return id - 1;
                }
                _ => {}
            }
        }
        self.add(string, tag)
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
        if 3 * self.len() > self.table.len() {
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
