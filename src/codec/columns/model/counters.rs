//! Adaptive probabilities, and numbers coded with them.

use std::hint::select_unpredictable;

use super::side::Side;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::{bit_length, hash};

/// A counter learns more slowly with each decision, up to this many. More would suit steady
/// sources, and fewer would suit logs that change their ways.
const MEMORY: u8 = 40;
/// How near a counter comes to certainty, out of 65536.
const DOUBT: i32 = 48;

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
    pub fn code(&mut self, side: &mut impl Side, bit: bool) -> bool {
        let Self { one, seen } = *self;
        let bit = side.decide(bit, one);
        let gap = select_unpredictable(bit, 65536 - DOUBT, DOUBT) - i32::from(one);
        let step = (gap * i32::from(STEP[usize::from(seen)])) >> 15;
        *self = Self { one: (i32::from(one) + step) as u16, seen: seen + u8::from(seen < MEMORY) };
        bit
    }
}

/// What a context is for.
#[derive(Clone, Copy)]
pub enum Topic {
    SlotGuess = 1,
    SlotColumn,
    Plan,
    Guess,
    Template,
    Recall,
    ColumnForm,
    Form,
    Length,
    Bits,
}

impl Topic {
    /// The context of this topic for some subject, such as a column, in some state.
    #[inline(always)]
    pub fn of(self, subject: u32, state: u64) -> u64 {
        hash((self as u64) << 32 | u64::from(subject), state)
    }
}

/// How a number is split into decisions.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The fifteen bit lengths from this one up take one symbol, and others three.
    pub floor: u32,
    /// How many bits after the leading one are decisions. The rest are noise.
    pub depth: u32,
}

impl Shape {
    /// For numbers that name something, whose last bit is as telling as their first.
    pub const EXACT: Self = Self { floor: 0, depth: 63 };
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
}

impl Counters {
    /// Forgets everything, and makes room for `1 << log` contexts.
    pub fn reset(&mut self, log: u32) {
        self.buckets.reset(log);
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

    /// Codes the low `count` bits of `symbol`, at most four, from the highest down.
    #[inline(always)]
    fn symbol(&mut self, side: &mut impl Side, context: u64, count: u32, symbol: u64) -> u64 {
        let counters = self.bucket(context);
        let mut path = 1;
        for place in (0..count).rev() {
            path = 2 * path + usize::from(counters[path - 1].code(side, symbol >> place & 1 == 1));
        }
        (path - (1 << count)) as u64
    }

    /// Codes a number's bit length in the first context, and then its bits in the second. With a
    /// `sign`, codes that as well, unless the number is zero.
    #[inline(never)]
    pub fn signed(
        &mut self,
        side: &mut impl Side,
        contexts: [u64; 2],
        shape: Shape,
        sign: Option<bool>,
        number: u64,
    ) -> (bool, u64) {
        const OUTSIDE: u64 = 15;
        let wanted = u64::from(bit_length(number));
        let above_floor = wanted.wrapping_sub(shape.floor.into()).min(OUTSIDE);
        let length = match self.symbol(side, contexts[0], 4, above_floor) {
            OUTSIDE => {
                let high = self.symbol(side, hash(contexts[1], 16), 4, wanted >> 3);
                high << 3 | self.symbol(side, hash(contexts[1], high), 3, wanted)
            }
            above_floor => above_floor + u64::from(shape.floor),
        };
        let length = length.min(64) as u32;
        if length == 0 {
            return (false, 0);
        }

        // The sign takes the place of the leading one, which the length implies.
        let lead = 1 << (length - 1);
        let tail = number & (lead - 1) | select_unpredictable(sign == Some(true), lead, 0);
        let noise = (length - 1).saturating_sub(shape.depth);
        let (mut bits, mut left) = (0, length - u32::from(sign.is_none()));
        while left > noise {
            let context = hash(contexts[1], bits << 16 | u64::from(length << 8 | left));
            let count = (left - noise).min(4);
            left -= count;
            bits = bits << count | self.symbol(side, context, count, tail >> left);
        }
        if left > 32 {
            left -= 32;
            bits = bits << 32 | side.noise(tail >> left, 32);
        }
        bits = bits << left | side.noise(tail, left);
        (bits & lead != 0, bits | lead)
    }

    /// Codes a number that has no sign.
    #[inline]
    pub fn number(&mut self, side: &mut impl Side, context: u64, shape: Shape, number: u64) -> u64 {
        self.signed(side, [context; 2], shape, None, number).1
    }
}
