//! Adaptive probabilities, and numbers coded with them.

use std::hint::select_unpredictable;

use super::histogram::Histogram;
use super::side::Side;
use super::wide_range::SymbolCoder;
use crate::codec::columns::Edition;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::{bit_length, hash};
use crate::codec::columns::plan::Plan;
use crate::codec::range::BitCoder;

/// A counter learns more slowly with each decision, up to this many. More would suit steady
/// sources, and fewer would suit logs that change their ways.
const MEMORY: u8 = 40;
/// How near a counter comes to certainty, out of 65536. Nearer would make a surprise dearer.
const DOUBT: i32 = 48;

/// A narrow histogram starts as a copy of the main one, which counts as this many symbols.
const INHERITED: u8 = 2;
/// More histograms would no longer fit in a processor's second cache.
const MAX_HISTOGRAMS_LOG: u32 = 14;

/// How far a counter moves, out of 32768, after it has seen so many decisions.
static STEP: [u16; 256] = {
    let (mut table, mut seen) = ([0; 256], 0);
    while seen < table.len() {
        table[seen] = (65536 / (2 * seen + 3)) as u16;
        seen += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub struct Counter {
    /// The probability of a true decision, out of 65536.
    one: u16,
    seen: u8,
}

impl Default for Counter {
    fn default() -> Self {
        Self { one: 1 << 15, seen: 0 }
    }
}

impl Counter {
    /// Codes a decision, and learns from it.
    #[inline(always)]
    pub fn decide(&mut self, side: &mut impl Side, bit: bool) -> bool {
        let bit = side.decide(bit, self.one);
        self.learn(bit)
    }

    #[inline(always)]
    fn learn(&mut self, bit: bool) -> bool {
        let Self { one, seen } = *self;
        let gap = select_unpredictable(bit, 65536 - DOUBT, DOUBT) - i32::from(one);
        let step = (gap * i32::from(STEP[usize::from(seen)])) >> 15;
        *self = Self { one: (i32::from(one) + step) as u16, seen: seen + u8::from(seen < MEMORY) };
        bit
    }
}

/// What a context is for. The numbers are part of the format.
#[derive(Clone, Copy)]
pub enum Topic {
    SlotGuess = 1,
    SlotColumn,
    Plan,
    TemplateGuess,
    Template,
    Recall,
    ListedForm,
    Form,
    Length,
    Bits,
    TwinLength,
    Ratio,
    Scale,
    NumeratorLength,
    Numerator,
    Grid,
    Rest,
}

impl Topic {
    /// The context of this topic for some subject, such as a column, in some state.
    #[inline(always)]
    pub fn of(self, subject: u32, state: u64) -> u64 {
        hash((self as u64) << 32 | u64::from(subject), state)
    }
}

/// The context of a symbol.
#[derive(Clone, Copy)]
pub struct Context {
    pub main: u64,
    /// In the second edition, a narrower one that has an equal say.
    pub narrow: Option<u64>,
}

impl From<u64> for Context {
    #[inline(always)]
    fn from(main: u64) -> Self {
        Self { main, narrow: None }
    }
}

/// How an integer is split into decisions.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The fifteen bit lengths from this one up take one symbol, and others three.
    pub floor: u32,
    /// How many bits after the leading one are decisions. The rest are noise.
    pub depth: u32,
}

/// The counters of one context, in one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    tag: u32,
    counters: [Counter; 15],
}

/// Counters for any number of contexts, as far as they fit.
#[derive(Default)]
pub struct Counters {
    buckets: Table<Bucket>,
    histograms: Table<Histogram>,
}

impl Counters {
    /// Forgets everything. `log` is that of the sheet's tables.
    pub fn reset(&mut self, edition: Edition, log: u32) {
        match edition {
            Edition::First => self.buckets.reset(log - 2),
            Edition::Second => {
                let log = log.min(MAX_HISTOGRAMS_LOG);
                self.buckets.reset(log - 2);
                self.histograms.reset(log);
            }
        }
    }

    /// The counters of a context, which are new if another context had their place.
    #[inline(always)]
    pub fn bucket(&mut self, context: u64) -> &mut [Counter; 15] {
        let (bucket, tag) = (&mut self.buckets[context], (context >> 16) as u32);
        if bucket.tag != tag {
            *bucket = Bucket { tag, ..Bucket::default() };
        }
        &mut bucket.counters
    }

    /// Codes the low `count` bits of `symbol` as the first edition does, from the highest down.
    #[inline(always)]
    pub fn bit_by_bit(
        &mut self,
        coder: &mut impl BitCoder,
        context: u64,
        count: u32,
        symbol: u64,
    ) -> u64 {
        let counters = self.bucket(context);
        let mut path = 1;
        for place in (0..count).rev() {
            let counter = &mut counters[path - 1];
            path = 2 * path
                + usize::from(counter.learn(coder.code(symbol >> place & 1 == 1, counter.one)));
        }
        (path - (1 << count)) as u64
    }

    /// The histogram of a context, which is `fresh` if another context had its place.
    #[inline(always)]
    fn histogram(
        &mut self,
        context: u64,
        seen: u8,
        fresh: impl FnOnce() -> Histogram,
    ) -> &mut Histogram {
        let (histogram, tag) = (&mut self.histograms[context], (context >> 32) as u8 | 1);
        if histogram.tag() != tag {
            *histogram = fresh().relabelled(tag, seen);
        }
        histogram
    }

    /// Codes the low `count` bits of `symbol` as the second edition does.
    #[inline(always)]
    pub fn at_once(
        &mut self,
        coder: &mut impl SymbolCoder,
        context: Context,
        count: u32,
        symbol: u64,
    ) -> u64 {
        let mask = (1 << count) - 1;
        let mut symbol = symbol as usize & mask;
        let main = self.histogram(context.main, 0, || Histogram::even(count));
        if let Some(narrow) = context.narrow {
            let main = *main;
            let narrow = self.histogram(narrow, INHERITED, || main);
            symbol = coder.symbol(&main.blend(narrow), symbol);
            narrow.learn(symbol);
            self.histograms[context.main].learn(symbol);
        } else {
            symbol = coder.symbol(&main.shares(), symbol);
            main.learn(symbol);
        }
        (symbol & mask) as u64
    }

    /// Codes the bit length of an integer.
    #[inline(always)]
    fn length(
        &mut self,
        side: &mut impl Side,
        contexts: (Context, u64),
        floor: u64,
        wanted: u64,
    ) -> u32 {
        const OUTSIDE: u64 = Plan::QUICK_LENGTHS as u64;
        let above_floor = wanted.wrapping_sub(floor).min(OUTSIDE);
        let length = match side.symbol(self, contexts.0, 4, above_floor) {
            OUTSIDE => {
                let high = side.symbol(self, hash(contexts.1, 16).into(), 4, wanted >> 3);
                high << 3 | side.symbol(self, hash(contexts.1, high).into(), 3, wanted)
            }
            above_floor => above_floor + floor,
        };
        length.min(64) as u32
    }

    /// Codes the bit length of `magnitude` in the first context, and then its bits in the second.
    /// Unless it is zero, also codes `minus`, if that is given.
    #[inline(never)]
    pub fn integer(
        &mut self,
        side: &mut impl Side,
        contexts: (Context, u64),
        shape: Shape,
        minus: Option<bool>,
        magnitude: u64,
    ) -> (bool, u64) {
        let length = self.length(side, contexts, shape.floor.into(), bit_length(magnitude).into());
        if length == 0 {
            return (false, 0);
        }

        // The sign takes the place of the leading one, which the length implies.
        let lead = 1 << (length - 1);
        let tail = magnitude & (lead - 1) | select_unpredictable(minus == Some(true), lead, 0);
        let raw = (length - 1).saturating_sub(shape.depth);
        let (mut bits, mut left) = (0, length - u32::from(minus.is_none()));
        while left > raw {
            let context = hash(contexts.1, bits << 16 | u64::from(length << 8 | left)).into();
            let count = (left - raw).min(4);
            left -= count;
            bits = bits << count | side.symbol(self, context, count, tail >> left);
        }
        if left > 32 {
            left -= 32;
            bits = bits << 32 | side.noise(tail >> left, 32);
        }
        bits = bits << left | side.noise(tail, left);
        (bits & lead != 0, bits | lead)
    }

    /// Codes an integer that has no sign, of which `depth` bits are modelled.
    #[inline]
    pub fn unsigned(&mut self, side: &mut impl Side, context: u64, depth: u32, value: u64) -> u64 {
        self.integer(side, (context.into(), context), Shape { floor: 0, depth }, None, value).1
    }

    /// Codes an integer under 256 as two symbols.
    #[inline]
    pub fn small(&mut self, side: &mut impl Side, context: u64, value: u64) -> u64 {
        let high = side.symbol(self, context.into(), 4, value >> 4);
        high << 4 | side.symbol(self, hash(context, high).into(), 4, value)
    }

    /// Codes an integer that names something, so that its last bit is as telling as its first.
    #[inline]
    pub fn name(&mut self, side: &mut impl Side, context: u64, name: u64) -> u64 {
        self.unsigned(side, context, u64::BITS - 1, name)
    }
}
