//! spec/codecs/columns.md, "Decisions": counters, buckets, integers and the noise.

use super::symbols::{Histograms, WideDecoder};
use crate::range_coder::RangeDecoder;

pub fn hash(a: u64, b: u64) -> u64 {
    let mixed = a.wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(32);
    mixed.wrapping_add(b).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

pub fn context(topic: u64, subject: usize, state: usize) -> u64 {
    hash((topic << 32) + subject as u64, state as u64)
}

pub fn top(hash: u64, bits: usize) -> usize {
    (hash >> (64 - bits)) as usize
}

/// `from` after a step with a sign and a magnitude.
pub fn moved(from: u64, (minus, x): (bool, u64)) -> u64 {
    if minus { from.wrapping_sub(x) } else { from.wrapping_add(x) }
}

/// What `columns` and `columns2` each decode with.
enum Coder<'a> {
    First(RangeDecoder<'a>),
    Second(WideDecoder<'a>, Histograms),
}

#[derive(Clone, Copy)]
pub struct Counter {
    p: i64,
    n: i64,
}

impl Default for Counter {
    fn default() -> Self {
        Self { p: 32768, n: 0 }
    }
}

impl Counter {
    fn decide(&mut self, coder: &mut Coder) -> bool {
        let bit = match coder {
            Coder::First(coder) => coder.decode(self.p),
            Coder::Second(coder, _) => coder.bit(self.p),
        };
        let target = if bit { 65488 } else { 48 };
        self.p += ((target - self.p) * (65536 / (2 * self.n + 3))).div_euclid(32768);
        self.n = (self.n + 1).min(40);
        bit
    }
}

#[derive(Clone, Default)]
struct Bucket {
    tag: u32,
    counters: [Counter; 15],
}

pub struct Decisions<'a> {
    pub l: usize,
    coder: Coder<'a>,
    buckets: Vec<Bucket>,
    noise: &'a [u8],
    noise_read: usize,
}

impl<'a> Decisions<'a> {
    pub fn new(l: usize, decisions: &'a [u8], noise: &'a [u8], second: bool) -> Self {
        let (h, coder) = if second {
            (l.min(14), Coder::Second(WideDecoder::new(decisions), Histograms::new(l.min(14))))
        } else {
            (l, Coder::First(RangeDecoder::new(decisions)))
        };
        Self { l, coder, buckets: vec![Bucket::default(); 1 << (h - 2)], noise, noise_read: 0 }
    }

    pub fn is_second(&self) -> bool {
        matches!(self.coder, Coder::Second(..))
    }

    pub fn decide(&mut self, counter: &mut Counter) -> bool {
        counter.decide(&mut self.coder)
    }

    /// Looks a bucket up, and returns its number for [`Self::decide_in`].
    pub fn bucket(&mut self, c: u64) -> usize {
        let (number, tag) = (top(c, self.buckets.len().ilog2() as usize), (c >> 16) as u32);
        if self.buckets[number].tag != tag {
            self.buckets[number] = Bucket { tag, ..Bucket::default() };
        }
        number
    }

    pub fn decide_in(&mut self, bucket: usize, counter: usize) -> bool {
        self.buckets[bucket].counters[counter].decide(&mut self.coder)
    }

    /// Only `columns2` has a use for the `narrow` context.
    pub fn symbol(&mut self, c: u64, narrow: Option<u64>, count: u64) -> u64 {
        if let Coder::Second(coder, histograms) = &mut self.coder {
            return histograms.symbol(coder, c, narrow, count);
        }
        let bucket = self.bucket(c);
        let mut path = 1;
        for _ in 0..count {
            path = 2 * path + usize::from(self.decide_in(bucket, path - 1));
        }
        path as u64 - (1 << count)
    }

    /// Whether the sign is minus, and the magnitude.
    pub fn integer(
        &mut self,
        c: [u64; 2],
        narrow: Option<u64>,
        floor: u64,
        depth: u64,
        signed: bool,
    ) -> (bool, u64) {
        let [c1, c2] = c;
        let mut length = self.symbol(c1, narrow, 4);
        if length < 15 {
            length += floor;
        } else {
            let high = self.symbol(hash(c2, 16), None, 4);
            length = 8 * high + self.symbol(hash(c2, high), None, 3);
        }
        length = length.min(64);
        if length == 0 {
            return (false, 0);
        }
        let mut left = if signed { length } else { length - 1 };
        let raw = (length - 1).saturating_sub(depth);
        let mut x = 0u64;
        while left > raw {
            let count = (left - raw).min(4);
            x = (x << count) + self.symbol(hash(c2, (x << 16) + (length << 8) + left), None, count);
            left -= count;
        }
        for _ in 0..raw {
            x = 2 * x + self.noise_bit();
        }
        let highest = 1 << (length - 1);
        (x & highest != 0, x | highest)
    }

    pub fn small(&mut self, c: u64) -> u64 {
        let high = self.symbol(c, None, 4);
        16 * high + self.symbol(hash(c, high), None, 4)
    }

    pub fn name(&mut self, c: u64) -> usize {
        self.integer([c, c], None, 0, 63, false).1 as usize
    }

    fn noise_bit(&mut self) -> u64 {
        let bit = self.noise[self.noise_read / 8] >> (7 - self.noise_read % 8) & 1;
        self.noise_read += 1;
        bit.into()
    }

    pub fn finish(mut self) {
        match &self.coder {
            Coder::First(coder) => coder.finish(),
            Coder::Second(coder, _) => coder.finish(),
        }
        let left = 8 * self.noise.len() - self.noise_read;
        assert!(left < 8 && (0..left).all(|_| self.noise_bit() == 1), "the noise is used up");
    }
}
