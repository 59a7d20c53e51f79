//! A block's filter: a set for each class of key, with as many bits as the block can afford.

use std::mem;

use super::keys::{Class, Key};
use super::ribbon::{Ribbon, mix};
use super::scan::scan;
use crate::format::wire::{Cursor, Parsed, Put};

/// A class with more keys is left out, which bounds time and memory on noise such as base64.
const MAX_KEYS: usize = 2 << 20;
/// The hashes remembered to drop most repeats before sorting.
const RECENT: usize = 1 << 15;

/// Each class has at least the first number of bits. It gets up to the second while it takes no more
/// than a part in the third of the encoded block, or [`FREE`] bytes.
const BITS: [(usize, usize, usize); 4] = [(2, 5, 64), (1, 2, 256), (8, 10, 256), (2, 8, 100)];
const FREE: usize = 64;

/// Tells for certain that a block lacks a key, or else that it may have it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Filter {
    /// It differs between blocks, so that no needle is unlucky in all of them.
    salt: u16,
    sets: [Ribbon; 4],
}

impl Filter {
    /// `encoded` is the number of bytes that the block takes in the archive.
    pub fn of(block: &[u8], salt: u16, encoded: usize) -> Self {
        let mut filter = Self { salt, ..Self::default() };
        let mut found = Class::ALL.map(|_| Hashes::new(block.len()));
        scan(block, |batch| {
            for (class, values) in Class::ALL.into_iter().zip(batch) {
                values.iter_mut().for_each(|value| *value = filter.hash(*value));
                keep_if(values, |hash| is_kept(class, hash));
                found[class as usize].add(values);
            }
        });
        for class in Class::ALL {
            let Some(hashes) = found[class as usize].distinct() else { continue };
            let (least, most, part) = BITS[class as usize];
            let fits = |&bits: &usize| {
                bits * Ribbon::plane_len(hashes.len(), bits) <= FREE.max(encoded / part)
            };
            let bits = (least..=most).rfind(fits).unwrap_or(least);
            filter.sets[class as usize] = Ribbon::of(hashes, bits);
        }
        filter
    }

    #[inline]
    fn hash(&self, value: u64) -> u64 {
        mix(value ^ u64::from(self.salt).wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    pub fn may_hold(&self, (class, value): Key) -> bool {
        let hash = self.hash(value);
        !is_kept(class, hash) || self.sets[class as usize].may_hold(hash)
    }

    /// Whether every key of the block passes.
    pub fn covers(&self, block: &[u8]) -> bool {
        let mut covers = true;
        scan(block, |batch| {
            for (class, values) in Class::ALL.into_iter().zip(batch) {
                covers &= values.iter().all(|&value| self.may_hold((class, value)));
            }
        });
        covers
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.put_u16(self.salt);
        self.sets.iter().for_each(|set| set.write(out));
    }

    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let mut filter = Self { salt: cursor.u16()?, ..Self::default() };
        for set in &mut filter.sets {
            *set = Ribbon::parse(cursor)?;
        }
        Ok(filter)
    }
}

/// A filter says nothing about half of all IDs. A needle has so many that the rest are enough.
#[inline]
fn is_kept(class: Class, hash: u64) -> bool {
    (class != Class::Id) | (hash & 1 == 0)
}

/// [`Vec::retain`] with no branch, for tests that go either way at random.
#[inline]
fn keep_if(hashes: &mut Vec<u64>, mut is_wanted: impl FnMut(u64) -> bool) {
    let mut kept = 0;
    for at in 0..hashes.len() {
        let hash = hashes[at];
        hashes[kept] = hash;
        kept += usize::from(is_wanted(hash));
    }
    hashes.truncate(kept);
}

/// The hashes of one class.
struct Hashes {
    list: Vec<u64>,
    /// The last hash that fell in each slot, or 0.
    recent: Vec<u64>,
    has_overflowed: bool,
}

impl Hashes {
    fn new(block_len: usize) -> Self {
        let recent = vec![0; (block_len / 16).next_power_of_two().min(RECENT)];
        Self { list: Vec::new(), recent, has_overflowed: false }
    }

    fn add(&mut self, hashes: &mut Vec<u64>) {
        if self.has_overflowed {
            return;
        }
        let last_slot = self.recent.len() - 1;
        keep_if(hashes, |hash| {
            let last = mem::replace(&mut self.recent[(hash >> 8) as usize & last_slot], hash);
            (last != hash) | (hash == 0)
        });
        if self.list.len() + hashes.len() > 2 * MAX_KEYS {
            self.distinct();
        }
        self.list.extend(&*hashes);
    }

    /// Sorted; `None` if there are too many.
    fn distinct(&mut self) -> Option<&[u64]> {
        self.list.sort_unstable();
        self.list.dedup();
        if self.list.len() > MAX_KEYS {
            (self.list, self.has_overflowed) = (Vec::new(), true);
        }
        (!self.has_overflowed).then_some(&self.list)
    }
}
