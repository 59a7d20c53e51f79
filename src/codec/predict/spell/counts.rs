//! Counts of the symbols that have followed each hashed context.

use std::ops::Range;

use bytemuck::cast_ref;

use crate::codec::math::{HashTable, prefetch};

type Bucket = [u8; 32];

/// Where a bucket keeps each thing, after its sixteen counts.
const CHECK: Range<usize> = 16..18;
const LATEST: usize = 18;
const RUN: usize = 19;
const TOTAL: usize = 20;

/// The most buckets, as a power of two: 64 MiB. More would forget less, and miss the cache more.
const MOST_BITS: u32 = 21;
/// The count at which a bucket fades by a quarter. More is steadier, and slower to follow change.
const FADE_AT: u8 = 40;

/// How many cases [`Seen::confidence`] tells apart.
pub const CONFIDENCES: usize = 32;

/// What has followed one context.
pub struct Seen<'a>(&'a Bucket);

impl Seen<'_> {
    #[inline(always)]
    pub fn counts(&self) -> &[u8; 16] {
        &cast_ref::<_, [[u8; 16]; 2]>(self.0)[0]
    }

    #[inline(always)]
    pub fn is_new(&self) -> bool {
        self.0[TOTAL] == 0
    }

    #[inline(always)]
    pub fn latest(&self) -> u8 {
        self.0[LATEST]
    }

    /// How much has been seen, and how alike it was of late.
    #[inline(always)]
    pub fn confidence(&self) -> usize {
        let (run, total) = (self.0[RUN], self.0[TOTAL]);
        let streak = if run == total { 3 } else { usize::from(run > 1) + usize::from(run > 3) };
        (8 - total.leading_zeros() as usize).min(7) << 2 | streak
    }
}

/// Buckets in pairs that share a cache line.
pub struct Counts(HashTable<Bucket>);

impl Counts {
    pub fn new(scale: u32) -> Self {
        Self(HashTable::new(Self::bits(scale)))
    }

    pub fn memory(scale: u32) -> usize {
        size_of::<Bucket>() << Self::bits(scale)
    }

    fn bits(scale: u32) -> u32 {
        (scale - 1).min(MOST_BITS)
    }

    #[inline(always)]
    pub fn prefetch(&self, context: u32) {
        prefetch(&self.0[self.0.index(context)]);
    }

    /// The context's bucket. A new context takes the less used of its pair.
    #[inline(always)]
    pub fn find(&mut self, context: u32) -> usize {
        let first = self.0.index(context);
        let buckets = &mut *self.0;
        // An odd check tells a bucket in use from one of zeros.
        let check = (context as u16 | 1).to_le_bytes();
        let index = first ^ usize::from(buckets[first][CHECK] != check);
        if buckets[index][CHECK] == check {
            return index;
        }
        let index = first ^ usize::from(buckets[first][TOTAL] > buckets[first ^ 1][TOTAL]);
        buckets[index] = [0; 32];
        buckets[index][CHECK].copy_from_slice(&check);
        index
    }

    #[inline(always)]
    pub fn seen(&self, bucket: usize) -> Seen<'_> {
        Seen(&self.0[bucket])
    }

    #[inline(always)]
    pub fn add(&mut self, bucket: usize, symbol: u8) {
        let bucket = &mut self.0[bucket];
        let lane = usize::from(symbol & 15);
        if bucket[lane] >= FADE_AT {
            bucket[..16].iter_mut().for_each(|count| *count -= *count >> 2);
        }
        bucket[lane] += 1;
        bucket[RUN] = if bucket[LATEST] == symbol { bucket[RUN].saturating_add(1) } else { 1 };
        bucket[LATEST] = symbol;
        bucket[TOTAL] = bucket[TOTAL].saturating_add(1);
    }
}
