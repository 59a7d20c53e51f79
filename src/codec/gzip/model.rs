//! The settings of the match finder, and those that imitate well-known compressors.

use super::token::{MAX_DISTANCE, MAX_MATCH, MIN_MATCH};
use crate::format::wire::{Parsed, ensure};

/// The most candidates that a search may look at, which bounds the time for each token.
const DEEPEST: usize = 4096;

/// How the bytes at a position choose its chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    /// Three bytes, shifted and xored.
    Shifted = 0,
    /// The low bits of the upper half of a product of four bytes.
    Middle = 1,
    /// The top bits of a product of four bytes, with the first byte lowest.
    Top = 2,
    /// The same with the first byte highest.
    TopSwapped = 3,
}

impl Hash {
    /// How many bytes it takes.
    #[inline]
    pub fn width(self) -> usize {
        if self == Self::Shifted { 3 } else { 4 }
    }
}

/// When a match is put off for one that starts later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Never, and the inside of a long match joins no chain.
    Greedy = 0,
    /// For a longer match at the next byte.
    Lazy = 1,
    /// For a match at the next byte that is better by length and distance together.
    Weighed = 2,
    /// The same, for either of the next two bytes.
    WeighedTwice = 3,
}

/// `spec/recipe.md` defines each setting, under the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Model {
    pub hash: Hash,
    pub bits: usize,
    pub rule: Rule,
    pub depth: usize,
    pub nice: usize,
    pub lazy: usize,
    pub good: usize,
    pub shortest: usize,
    pub floating: bool,
    pub far_length: usize,
    pub far: usize,
    pub reach: usize,
    pub shy: bool,
}

impl Default for Model {
    fn default() -> Self {
        Self::zlib(6)
    }
}

impl Model {
    pub const SETTINGS: usize = 13;

    /// The settings in the recipe's order.
    pub fn numbers(&self) -> [usize; Self::SETTINGS] {
        [
            self.hash as usize,
            self.bits,
            self.rule as usize,
            self.depth,
            self.nice,
            self.lazy,
            self.good,
            self.shortest,
            self.floating.into(),
            self.far_length,
            self.far,
            self.reach,
            self.shy.into(),
        ]
    }

    pub fn from_numbers(numbers: [usize; Self::SETTINGS]) -> Parsed<Self> {
        let length = || MIN_MATCH..=MAX_MATCH;
        let distance = || 1..=MAX_DISTANCE;
        let ranges = [
            0..=3,
            8..=17,
            0..=3,
            0..=DEEPEST,
            length(),
            length(),
            length(),
            length(),
            0..=1,
            0..=MAX_MATCH,
            distance(),
            distance(),
            0..=1,
        ];
        let fits = ranges.iter().zip(&numbers).all(|(range, number)| range.contains(number));
        ensure(fits, "a setting of the model is out of range")?;
        Ok(Self {
            hash: [Hash::Shifted, Hash::Middle, Hash::Top, Hash::TopSwapped][numbers[0]],
            bits: numbers[1],
            rule: [Rule::Greedy, Rule::Lazy, Rule::Weighed, Rule::WeighedTwice][numbers[2]],
            depth: numbers[3],
            nice: numbers[4],
            lazy: numbers[5],
            good: numbers[6],
            shortest: numbers[7],
            floating: numbers[8] == 1,
            far_length: numbers[9],
            far: numbers[10],
            reach: numbers[11],
            shy: numbers[12] == 1,
        })
    }

    /// Whether some positions join no chain.
    pub fn skips(&self) -> bool {
        self.rule == Rule::Greedy && self.lazy < MAX_MATCH
    }

    /// How far back zlib looks with a window of `2^bits` bytes.
    pub fn zlib_reach(bits: u32) -> usize {
        (1 << bits) - 262
    }

    /// zlib and GNU gzip at a level from 1 to 9.
    pub fn zlib(level: usize) -> Self {
        let (depth, nice, lazy, good) = match level {
            1 => (4, 8, 4, 4),
            2 => (8, 16, 5, 4),
            3 => (32, 32, 6, 4),
            4 => (16, 16, 4, 4),
            5 => (32, 32, 16, 8),
            6 => (128, 128, 16, 8),
            7 => (256, 128, 32, 8),
            8 => (1024, 258, 128, 32),
            _ => (4096, 258, 258, 32),
        };
        let (rule, far_length) = if level < 4 { (Rule::Greedy, 0) } else { (Rule::Lazy, 3) };
        Self {
            hash: Hash::Shifted,
            bits: 15,
            rule,
            depth,
            nice,
            lazy,
            good,
            shortest: MIN_MATCH,
            floating: false,
            far_length,
            far: 4096,
            reach: Self::zlib_reach(15),
            shy: true,
        }
    }

    /// zlib's strategy of runs alone.
    pub fn runs() -> Self {
        Self { depth: 1, lazy: MAX_MATCH, reach: 1, shy: false, ..Self::zlib(1) }
    }

    /// zlib's strategy of literals alone.
    pub fn literals() -> Self {
        Self { depth: 0, ..Self::default() }
    }

    /// Chromium's zlib, which Node has, at a level from 1 to 9.
    pub fn chromium(level: usize) -> Self {
        Self { hash: Hash::Middle, shortest: 4, ..Self::zlib(level) }
    }

    /// Go's `compress/flate` at a level from 4 to 9.
    pub fn go(level: usize) -> Self {
        Self {
            hash: Hash::TopSwapped,
            bits: 17,
            good: MAX_MATCH,
            shortest: 4,
            far_length: 4,
            reach: MAX_DISTANCE,
            shy: false,
            ..Self::zlib(level)
        }
    }

    /// libdeflate at a level from 2 to 9.
    pub fn libdeflate(level: usize) -> Self {
        let (rule, depth, nice) = match level {
            2 => (Rule::Greedy, 6, 10),
            3 => (Rule::Greedy, 12, 14),
            4 => (Rule::Greedy, 16, 30),
            5 => (Rule::Weighed, 16, 30),
            6 => (Rule::Weighed, 35, 65),
            7 => (Rule::Weighed, 100, 130),
            8 => (Rule::WeighedTwice, 300, 258),
            _ => (Rule::WeighedTwice, 600, 258),
        };
        let (lazy, far) = if rule == Rule::Greedy { (MAX_MATCH, 4096) } else { (nice, 8192) };
        Self {
            hash: Hash::Top,
            bits: 16,
            rule,
            depth,
            nice,
            lazy,
            shortest: 4,
            floating: true,
            far,
            reach: MAX_DISTANCE,
            ..Self::default()
        }
    }
}
