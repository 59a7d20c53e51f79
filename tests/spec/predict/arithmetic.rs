//! spec/codecs/predict.md, "Notation and arithmetic".

use std::collections::BTreeMap;
use std::iter::successors;
use std::sync::LazyLock;

use crate::input::bits;

/// A table that is indexed by a list of `N` numbers, and starts as zeros.
#[derive(Default)]
pub struct Table<const N: usize, T>(BTreeMap<u128, T>);

impl<const N: usize, T: Default> Table<N, T> {
    pub fn at(&mut self, index: [usize; N]) -> &mut T {
        // No list has more than eight numbers, and none of those more than 16 bits.
        let key = index.iter().fold(0, |key, &number| key << 16 | number as u128);
        self.0.entry(key).or_default()
    }
}

/// `[x]`
pub fn one(x: bool) -> usize {
    x.into()
}

/// `i32(x)`
pub fn wrap32(x: i64) -> i64 {
    (x as i32).into()
}

/// `i16(x)`
pub fn wrap16(x: i64) -> i64 {
    (x as i16).into()
}

pub fn hash(a: u32, b: u32) -> u32 {
    (a.rotate_left(15) ^ b).wrapping_add(1).wrapping_mul(0x9E37_79B1)
}

pub fn top(h: u32, n: usize) -> usize {
    (h >> (32 - n)) as usize
}

pub fn class(n: u8) -> usize {
    if n < 4 {
        return n.into();
    }
    let s = bits(n.into()) - 2;
    2 * s + usize::from(n >> s)
}

pub fn push8(h: u8, x: bool) -> u8 {
    h << 1 | u8::from(x)
}

pub fn streak(n: u8, x: bool) -> u8 {
    if x { n.saturating_add(1) } else { 0 }
}

/// The series that starts at 2^32 and shrinks by `factor` / 2^32 a step.
pub fn decay(factor: u64) -> impl Iterator<Item = i64> {
    successors(Some(1u64 << 32), move |a| Some((a * factor) >> 32)).map(|a| a as i64)
}

static S: LazyLock<Vec<i64>> =
    LazyLock::new(|| decay(4278222805).take(2816).map(|a| (1 << 48) / ((1 << 32) + a)).collect());

static T: LazyLock<Vec<i64>> =
    LazyLock::new(|| (0..4096).map(|j| S.partition_point(|&s| s < 16 * j + 8) as i64).collect());

pub fn squash(x: i64) -> i64 {
    let s = S[x.abs().min(2815) as usize];
    if x >= 0 { s } else { 65536 - s }
}

fn stretch(p: i64) -> i64 {
    let j = (p >> 4) as usize;
    if p >= 32768 { T[j] } else { -T[4095 - j] }
}

#[derive(Default)]
pub struct Rate {
    pub level: i64,
    pub count: i64,
}

impl Rate {
    pub fn chance(&self) -> i64 {
        (self.level >> 6) + 32768
    }

    pub fn odds(&self) -> i64 {
        stretch(self.chance())
    }

    pub fn strength(&self) -> i64 {
        stretch((self.chance() >> 1) + 32768)
    }

    pub fn learn(&mut self, x: bool) {
        let target = if x { (1 << 21) - 1 } else { -(1 << 21) };
        self.level += ((target - self.level) * (131072 / (2 * self.count + 3))) >> 16;
        self.count = (self.count + 1).min(1023);
    }
}

pub fn nudge(w: i64, slope: i64, rate: i64) -> i64 {
    wrap32(w + (wrap32(slope * rate + 128) >> 8))
}

pub struct Row<const N: usize> {
    pub weights: [i64; N],
    age: i64,
}

impl<const N: usize> Default for Row<N> {
    fn default() -> Self {
        Self { weights: [0; N], age: 0 }
    }
}

impl<const N: usize> Row<N> {
    pub fn train(&mut self, slopes: &[i64; N]) {
        self.train_at(slopes, 24 + 65536 / (self.age + 256));
    }

    /// As some rows of `predict2` do.
    pub fn train_gently(&mut self, slopes: &[i64; N]) {
        self.train_at(slopes, 12 + 65536 / (self.age + 1024));
    }

    fn train_at(&mut self, slopes: &[i64; N], rate: i64) {
        self.age = (self.age + 1).min(65535);
        for (weight, &slope) in self.weights.iter_mut().zip(slopes) {
            *weight = nudge(*weight, slope, rate);
        }
    }
}
