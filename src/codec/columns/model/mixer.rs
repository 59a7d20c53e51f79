//! Probabilities: counters in hashed buckets, weighed against each other.

use super::side::Side;
use crate::codec::columns::sheet::{bit_length, hash};

/// The logistic function at -8, -7.5 ... 8, out of 65536.
const LOGISTIC: [i32; 33] = [
    22, 36, 60, 98, 162, 267, 439, 720, 1179, 1921, 3108, 4971, 7812, 11955, 17625, 24743, 32768,
    40793, 47911, 53581, 57724, 60565, 62428, 63615, 64357, 64816, 65097, 65269, 65374, 65438,
    65476, 65500, 65514,
];

/// From log odds in 256ths, plus 2048, to a probability out of 65536.
static SQUASH: [u16; 4096] = {
    let (mut table, mut x) = ([0; 4096], 0);
    while x < 4096 {
        let (low, high) = (LOGISTIC[x / 128], LOGISTIC[x / 128 + 1]);
        table[x] = (low + (high - low) * (x as i32 % 128) / 128) as u16;
        x += 1;
    }
    table
};

/// From a probability out of 4096 to log odds in 256ths.
static STRETCH: [i16; 4096] = {
    let (mut table, mut p, mut x) = ([0; 4096], 0, 0);
    while p < 4096 {
        while x < 4095 && (SQUASH[x] as usize) < 16 * p + 8 {
            x += 1;
        }
        table[p] = x as i16 - 2048;
        p += 1;
    }
    table
};

/// How far a counter moves, out of 65536, after it has seen so many decisions.
static STEP: [i32; 256] = {
    let (mut table, mut seen) = ([0; 256], 0);
    while seen < 256 {
        table[seen] = 131_072 / (2 * seen as i32 + 3);
        seen += 1;
    }
    table
};

/// The weight of a counter depends on how much it has seen, in this many grades.
const GRADES: usize = 4;
static GRADE: [u8; 256] = {
    let mut table = [3; 256];
    (table[0], table[1], table[2], table[3]) = (0, 0, 1, 1);
    (table[4], table[5], table[6], table[7], table[8], table[9]) = (2, 2, 2, 2, 2, 2);
    table
};

/// The most contexts that one decision has.
const MAX_INPUTS: usize = 6;

#[derive(Clone, Copy, Default)]
struct Counter {
    /// The probability of a true decision, out of 65536, less a half.
    lean: i16,
    seen: u8,
}

/// The counters of one context, in one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    tag: u32,
    counters: [Counter; 15],
}

/// What is being decided. Each topic weighs its contexts in its own way.
#[derive(Clone, Copy)]
pub enum Topic {
    Text,
    TextRepeat,
    TextMiss,
    Header,
    SlotColumn,
    RecordGuess,
    Template,
    Outcome,
    Form,
    Recall,
    Difference,
}

const TOPICS: usize = Topic::Difference as usize + 1;
/// Sets of weights for each topic.
const SETS: usize = 16;

type Weights = [[i32; GRADES]; MAX_INPUTS];

/// Buckets that have been looked up, to make decisions in.
#[derive(Clone, Copy)]
pub struct Contexts<const N: usize>([usize; N]);

/// How a number is split into decisions.
#[derive(Clone, Copy)]
pub struct Shape {
    pub floor: u32,
    pub depth: u32,
}

impl Shape {
    /// For numbers that name something, whose last bit is as telling as their first.
    pub const EXACT: Self = Self { floor: 0, depth: 64 };
}

#[derive(Clone, Default)]
pub struct Mixer {
    buckets: Vec<Bucket>,
    shift: u32,
    weights: Vec<Weights>,
}

impl Mixer {
    /// Forgets everything, and makes room for `1 << log` contexts.
    pub fn reset(&mut self, log: u32) {
        self.buckets.clear();
        self.buckets.resize(1 << log, Bucket::default());
        self.shift = u64::BITS - log;
        self.weights.clear();
        self.weights.resize(TOPICS * SETS, [[24000; GRADES]; MAX_INPUTS]);
    }

    /// Finds the bucket of each hash, and empties it if another context had it.
    #[inline(always)]
    pub fn look_up<const N: usize>(&mut self, hashes: [u64; N]) -> Contexts<N> {
        let mut places = [0; N];
        for (place, hash) in places.iter_mut().zip(hashes) {
            *place = (hash >> self.shift) as usize;
            let (bucket, tag) = (&mut self.buckets[*place], (hash >> 16) as u32);
            if bucket.tag != tag {
                *bucket = Bucket { tag, ..Bucket::default() };
            }
        }
        Contexts(places)
    }

    /// Codes a decision with counter `node` of each context, and set `set` of the topic's weights.
    #[inline(always)]
    pub fn bit<const N: usize>(
        &mut self,
        side: &mut impl Side,
        topic: Topic,
        set: usize,
        contexts: &Contexts<N>,
        node: usize,
        bit: bool,
    ) -> bool {
        let weights = &mut self.weights[topic as usize * SETS + set];
        let (mut counters, mut odds, mut grades) = ([Counter::default(); N], [0; N], [0; N]);
        let mut sum = 0;
        for i in 0..N {
            counters[i] = self.buckets[contexts.0[i]].counters[node];
            odds[i] = i32::from(STRETCH[((counters[i].lean >> 4) + 2048) as usize]);
            grades[i] = usize::from(GRADE[usize::from(counters[i].seen)]) % GRADES;
            sum += i64::from(weights[i][grades[i]]) * i64::from(odds[i]);
        }
        let one = SQUASH[((sum >> 16).clamp(-2048, 2047) + 2048) as usize];
        let bit = side.decide(bit, one);

        let error = (i32::from(bit) << 16) - i32::from(one);
        let target = if bit { i32::from(i16::MAX) } else { i32::from(i16::MIN) };
        for i in 0..N {
            let weight = &mut weights[i][grades[i]];
            *weight = weight.wrapping_add((error * odds[i] + (1 << (15 - 1))) >> 15);
            let Counter { lean, seen } = counters[i];
            let step = ((target - i32::from(lean)) * (STEP[usize::from(seen)] >> 1)) >> 15;
            self.buckets[contexts.0[i]].counters[node] = Counter {
                lean: (i32::from(lean) + step) as i16,
                seen: seen + u8::from(seen < if i == 0 { 60 } else { 250 }),
            };
        }
        bit
    }

    /// Codes the low `count` bits of `symbol`, at most four, from the highest down.
    #[inline(always)]
    pub fn symbol<const N: usize>(
        &mut self,
        side: &mut impl Side,
        topic: Topic,
        set: usize,
        hashes: [u64; N],
        count: u32,
        symbol: u64,
    ) -> u64 {
        let contexts = self.look_up(hashes);
        let mut path = 1;
        for place in (0..count).rev() {
            let bit = self.bit(side, topic, set, &contexts, path - 1, symbol >> place & 1 == 1);
            path = 2 * path + usize::from(bit);
        }
        (path - (1 << count)) as u64
    }

    /// Codes a number as its bit length and then its bits. With a `sign`, codes that as well,
    /// unless the number is zero.
    #[inline(always)]
    pub fn signed<const N: usize>(
        &mut self,
        side: &mut impl Side,
        topic: Topic,
        hashes: [u64; N],
        shape: Shape,
        sign: Option<bool>,
        number: u64,
    ) -> (bool, u64) {
        const OUTSIDE: u64 = 15;
        let within = |path: u64| {
            hashes.map(|context| context.wrapping_add(path).wrapping_mul(0x9E37_79B9_7F4A_7C15))
        };
        let wanted = u64::from(bit_length(number));
        let above_floor = wanted.wrapping_sub(shape.floor.into()).min(OUTSIDE);
        let length = match self.symbol(side, topic, 0, hashes, 4, above_floor) {
            OUTSIDE => {
                let high = self.symbol(side, topic, 1, within(1), 4, wanted >> 3);
                high << 3 | self.symbol(side, topic, 1, within(2 + high), 3, wanted)
            }
            above_floor => above_floor + u64::from(shape.floor),
        }
        .min(64) as u32;
        if length == 0 {
            return (false, 0);
        }

        // The sign takes the place of the leading one, which the length implies.
        let mut left = length - u32::from(sign.is_none());
        let lead = 1 << (length - 1);
        let tail = number & (lead - 1) | if sign == Some(true) { lead } else { 0 };
        let noise = left.saturating_sub(shape.depth + u32::from(sign.is_some()));
        let (mut bits, mut set) = (0, 2);
        while left > noise {
            let count = (left - noise).min(4);
            left -= count;
            let path = hash(bits, u64::from(length << 8 | left));
            bits = bits << count | self.symbol(side, topic, set, within(path), count, tail >> left);
            set = (set + 1).min(4);
        }
        while left > 0 {
            let count = left.min(32);
            left -= count;
            bits = bits << count | side.noise(tail >> left, count);
        }
        (bits & lead != 0, bits | lead)
    }

    /// Codes a number that has no sign.
    #[inline(never)]
    pub fn number<const N: usize>(
        &mut self,
        side: &mut impl Side,
        topic: Topic,
        hashes: [u64; N],
        shape: Shape,
        number: u64,
    ) -> u64 {
        self.signed(side, topic, hashes, shape, None, number).1
    }
}
