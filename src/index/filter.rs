//! A block's filter: a set for each class of key, with as many bits as the block can afford.

use std::mem;
use std::ops::RangeInclusive;

use super::keys::{Class, Key};
use super::ribbon::{Ribbon, mix};
use super::scan::scan;
use crate::format::wire::{Cursor, Parsed, Put};

/// A class with more keys is left out, which bounds time and memory on noise such as base64.
const MAX_KEYS: usize = 2 << 20;
/// The hashes remembered to drop most repeats before sorting.
const RECENT: usize = 1 << 15;

/// Bits for each key are counted in sixteenths. Less than a whole bit is one for that share of the
/// keys: a needle has so many that these are enough.
const BIT: u8 = 16;
/// A set may always take this many bytes.
const FREE: usize = 64;

/// What a class may cost: the least and the most sixteenths of a bit for each key. Between those,
/// its set takes no more than one in so many bytes of the encoded block.
fn budget(class: Class) -> (RangeInclusive<u8>, usize) {
    match class {
        Class::Word => (2 * BIT..=4 * BIT, 128),
        Class::Id => (8..=11, 9),
        Class::Number => (4..=8, 80),
        Class::Quad => (8 * BIT..=10 * BIT, 256),
        Class::Host => (2 * BIT..=8 * BIT, 100),
    }
}

/// Tells for certain that a block lacks a key, or else that it may have it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Filter {
    /// It differs between blocks, so that no needle is unlucky in all of them.
    salt: u16,
    sets: [Set; Class::ALL.len()],
}

impl Filter {
    /// `encoded` is the number of bytes that the block takes in the archive.
    pub fn of(block: &[u8], salt: u16, encoded: usize) -> Self {
        let mut filter = Self { salt, ..Self::default() };
        let mut found = Class::ALL.map(|_| Hashes::new(block.len()));
        scan(block, |batch| {
            for (class, values) in Class::ALL.into_iter().zip(batch) {
                values.iter_mut().for_each(|value| *value = filter.hash(*value));
                let most = *budget(class).0.end();
                keep_if(values, |hash| is_in_share(hash, most));
                found[class as usize].add(values);
            }
        });
        for class in Class::ALL {
            if let Some(hashes) = found[class as usize].distinct() {
                filter.sets[class as usize] = Set::of(hashes, class, encoded);
            }
        }
        filter
    }

    #[inline]
    fn hash(&self, value: u64) -> u64 {
        mix(value ^ u64::from(self.salt).wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    pub fn may_hold(&self, (class, value): Key) -> bool {
        let (hash, set) = (self.hash(value), &self.sets[class as usize]);
        !is_in_share(hash, set.share) || set.ribbon.may_hold(hash)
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
        for set in &self.sets {
            out.push(set.share);
            set.ribbon.write(out);
        }
    }

    pub fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let mut filter = Self { salt: cursor.u16()?, ..Self::default() };
        for set in &mut filter.sets {
            *set = Set { share: cursor.length(BIT.into())? as u8, ribbon: Ribbon::parse(cursor)? };
        }
        Ok(filter)
    }
}

/// The keys of one class.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Set {
    /// The sixteenths of all keys that it says anything about.
    share: u8,
    ribbon: Ribbon,
}

impl Set {
    /// `hashes` are those in the largest share that the class may get.
    fn of(hashes: &mut Vec<u64>, class: Class, encoded: usize) -> Self {
        let (choices, part) = budget(class);
        let (least, most) = (*choices.start(), *choices.end());
        let planes = |bits: u8| usize::from(bits.div_ceil(BIT));
        let fits = |&bits: &u8| {
            let keys = hashes.len() * usize::from(bits.min(BIT)) / usize::from(most.min(BIT));
            planes(bits) * Ribbon::plane_len(keys, planes(bits)) <= FREE.max(encoded / part)
        };
        let bits = choices.into_iter().rfind(fits).unwrap_or(least);
        keep_if(hashes, |hash| is_in_share(hash, bits));
        Self { share: bits.min(BIT), ribbon: Ribbon::of(hashes, planes(bits)) }
    }
}

#[inline]
fn is_in_share(hash: u64, sixteenths: u8) -> bool {
    hash as u8 % BIT < sixteenths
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
    fn distinct(&mut self) -> Option<&mut Vec<u64>> {
        self.list.sort_unstable();
        self.list.dedup();
        if self.list.len() > MAX_KEYS {
            (self.list, self.has_overflowed) = (Vec::new(), true);
        }
        (!self.has_overflowed).then_some(&mut self.list)
    }
}
