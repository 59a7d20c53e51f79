//! A block's filter: a set for each class of key, with as many bits as the block can afford.

use super::keys::{Class, Key};
use super::ribbon::{Ribbon, mix};
use super::scan::scan;
use crate::format::wire::{Cursor, Parsed, Put};

/// A class with more keys is left out, which bounds time and memory on noise such as base64.
const MAX_KEYS: usize = 2 << 20;
/// The hashes remembered to drop most repeats before sorting, as a power of two.
const RECENT_BITS: u32 = 15;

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
        let mut found: [Hashes; 4] = Default::default();
        let mut recent = vec![0; block.len().next_power_of_two().min(1 << RECENT_BITS)];
        scan(block, &mut |key| {
            let Some(hash) = filter.hash(key) else { return };
            let slot = (hash >> 8) as usize & (recent.len() - 1);
            // The class is part of what is compared. The low bit keeps it apart from an empty slot.
            let tagged = u128::from(hash) << 8 | (key.0 as u128) << 1 | 1;
            if std::mem::replace(&mut recent[slot], tagged) != tagged {
                found[key.0 as usize].add(hash);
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

    /// `None` for the half of all IDs that this filter says nothing about.
    #[inline]
    fn hash(&self, (class, value): Key) -> Option<u64> {
        let hash = mix(value ^ u64::from(self.salt).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        (class != Class::Id || hash & 1 == 0).then_some(hash)
    }

    pub fn may_hold(&self, key: Key) -> bool {
        self.hash(key).is_none_or(|hash| self.sets[key.0 as usize].may_hold(hash))
    }

    /// Whether every key of the block passes.
    pub fn covers(&self, block: &[u8]) -> bool {
        let mut covers = true;
        scan(block, &mut |key| covers &= self.may_hold(key));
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

/// The hashes of one class.
#[derive(Default)]
struct Hashes {
    list: Vec<u64>,
    has_overflowed: bool,
}

impl Hashes {
    #[inline]
    fn add(&mut self, hash: u64) {
        if !self.has_overflowed {
            self.list.push(hash);
            if self.list.len() == 2 * MAX_KEYS {
                self.distinct();
            }
        }
    }

    /// Sorted; `None` if there are too many.
    fn distinct(&mut self) -> Option<&[u64]> {
        self.list.sort_unstable();
        self.list.dedup();
        if self.list.len() > MAX_KEYS {
            *self = Self { list: Vec::new(), has_overflowed: true };
        }
        (!self.has_overflowed).then_some(&self.list)
    }
}
