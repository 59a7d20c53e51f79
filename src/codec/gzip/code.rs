//! The Huffman codes of a block, as its header spells them (RFC 1951, 3.2.2, 3.2.6 and 3.2.7).

use super::token::{DISTANCE_SYMBOLS, MAIN_SYMBOLS};
use crate::format::wire::{Parsed, ensure};

pub const LONGEST_CODE: u8 = 15;
pub const LONGEST_RUN_CODE: u8 = 7;
pub const RUN_SYMBOLS: usize = 19;
/// The order in which a header gives the lengths of the code for runs.
pub const RUN_ORDER: [usize; RUN_SYMBOLS] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// A block's type, numbered as in the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Stored = 0,
    Fixed = 1,
    Dynamic = 2,
}

impl Kind {
    pub fn from_number(number: u32) -> Parsed<Self> {
        ensure(number < 3, "a deflate block is of no known type")?;
        Ok([Self::Stored, Self::Fixed, Self::Dynamic][number as usize])
    }
}

/// The first three bits of a block.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub last: bool,
    pub kind: Kind,
}

/// One step in the spelling of code lengths: a length, or a repeat.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Run {
    pub symbol: u8,
    pub extra: u8,
}

impl Run {
    /// Repeats the length before it.
    pub const AGAIN: u8 = 16;
    pub const FEW_ZEROS: u8 = 17;
    pub const MANY_ZEROS: u8 = 18;

    /// How many extra bits it has.
    pub fn width(self) -> u32 {
        match self.symbol {
            Self::AGAIN => 2,
            Self::FEW_ZEROS => 3,
            Self::MANY_ZEROS => 7,
            _ => 0,
        }
    }

    /// How many lengths it gives.
    pub fn count(self) -> usize {
        match self.symbol {
            Self::AGAIN | Self::FEW_ZEROS => 3 + usize::from(self.extra),
            Self::MANY_ZEROS => 11 + usize::from(self.extra),
            _ => 1,
        }
    }

    /// The length that it gives after the lengths `before`.
    pub fn length(self, before: &[u8]) -> Option<u8> {
        match self.symbol {
            Self::AGAIN => before.last().copied(),
            Self::FEW_ZEROS | Self::MANY_ZEROS => Some(0),
            length => Some(length),
        }
    }
}

/// The code lengths of both alphabets.
#[derive(Clone)]
pub struct Lengths {
    pub main: [u8; MAIN_SYMBOLS],
    pub distance: [u8; DISTANCE_SYMBOLS],
}

impl Default for Lengths {
    fn default() -> Self {
        Self { main: [0; MAIN_SYMBOLS], distance: [0; DISTANCE_SYMBOLS] }
    }
}

impl Lengths {
    /// Those of a block of the fixed type.
    pub fn fixed() -> Self {
        let mut main = [8; MAIN_SYMBOLS];
        main[144..256].fill(9);
        main[256..280].fill(7);
        Self { main, distance: [5; DISTANCE_SYMBOLS] }
    }
}

/// The whole header of a dynamic block.
#[derive(Clone, Default)]
pub struct Code {
    pub lengths: Lengths,
    /// How many lengths of each alphabet the header lists. The rest are 0.
    pub main_count: usize,
    pub distance_count: usize,
    pub run_count: usize,
    pub run_lengths: [u8; RUN_SYMBOLS],
    pub runs: Vec<Run>,
}

impl Code {
    /// The lengths that the runs spell.
    pub fn listed(&self) -> Vec<u8> {
        let Lengths { main, distance } = &self.lengths;
        [&main[..self.main_count], &distance[..self.distance_count]].concat()
    }
}

/// The canonical code word of each symbol, with its first bit lowest. A code may be incomplete.
pub fn words<const N: usize>(lengths: &[u8; N]) -> Parsed<[u16; N]> {
    let mut next = [0u32; LONGEST_CODE as usize + 1];
    lengths.iter().for_each(|&length| next[usize::from(length)] += 1);
    let mut first = 0;
    for slot in &mut next[1..] {
        (*slot, first) = (first, (first + *slot) << 1);
    }
    ensure(first <= 2 << LONGEST_CODE, "a Huffman code has too many short words")?;
    Ok(lengths.map(|length| {
        let slot = &mut next[usize::from(length)];
        *slot += 1;
        ((*slot - 1) as u16).reverse_bits().unbounded_shr(16 - u32::from(length))
    }))
}
