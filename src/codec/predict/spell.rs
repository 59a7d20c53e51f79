//! Spells out a token that no guess was sure of, a binary decision at a time.

use std::io;

use super::guess::*;
use super::mixer::Mixer;
use super::odds::{Counter, Rate, class, counted, counter_odds, counter_state};
use super::place::Place;
use super::spread::{self, Spread};
use super::table::{Table, hash};
use super::token::{Kind, POWERS, Role, Token};
use crate::codec::range::BitCoder;

const PREFIXED: usize = 14;
const CONTEXTS: usize = PREFIXED + 6;
const SPREADS: usize = 5;
const INPUTS: usize = 64;

/// A check, then a counter for each way to split a range of symbols.
type Bucket = [Counter; 16];

pub struct Speller {
    buckets: Table<Bucket>,
    calibration: Vec<[Rate; 1024]>,
    trust: Vec<[Rate; 4096]>,
    runs: Vec<u8>,
    sure: Vec<Rate>,
    spreads: Table<Spread>,
    mixer: Mixer<INPUTS, 4>,
}

fn magnitude(value: i64) -> u32 {
    (64 - value.unsigned_abs().leading_zeros()) * 2 + u32::from(value < 0)
}

impl Speller {
    pub fn new(bits: u32) -> io::Result<Self> {
        Ok(Self {
            buckets: Table::new(bits.min(22_u32))?,
            calibration: vec![[Rate::default(); 1024]; CONTEXTS * 3],
            trust: vec![[Rate::default(); 4096]; GUESSES],
            runs: vec![0; 1 << 18],
            sure: vec![Rate::default(); 16 * 16 * 8 * 2],
            spreads: Table::new(bits.min(22) - 8)?,
            mixer: Mixer::new(3 * 4096 + 8192, 80 << 10, 8, 64),
        })
    }

    #[inline(always)]
    fn find(&mut self, key: u32) -> usize {
        let first = self.buckets.index(key);
        let check = (key ^ key >> 16) as i16;
        let check = hash(check as u32, key) as i16 | 1;
        let buckets = &mut *self.buckets;
        if buckets[first][0] == check {
            return first;
        }
        if buckets[first ^ 1][0] == check {
            return first ^ 1;
        }
        let worth = |b: &Bucket| (b[1] & 15).max(b[5] & 15).max(b[8] & 15);
        let index =
            if worth(&buckets[first]) <= worth(&buckets[first ^ 1]) { first } else { first ^ 1 };
        buckets[index] = [0; 16];
        buckets[index][0] = check;
        index
    }

    #[inline(always)]
    pub fn spell(
        &mut self,
        coder: &mut impl BitCoder,
        actual: Token,
        guesses: &Guesses,
        scores: &[i32; GUESSES],
        place: &Place,
        refused: [Token; 2],
    ) -> Token {
        let (field, near) = (guesses.field, place.near());
        let last = guesses.last;
        let seeds: [u32; PREFIXED] = [
            0,
            field,
            near,
            place.tokens[0],
            hash(place.tokens[0], place.tokens[1]),
            hash(hash(place.tokens[0], place.tokens[1]), place.tokens[2]),
            hash(field, last.hash()),
            hash(place.template, place.above[0]),
            hash(place.key, near),
            hash(place.news[0], near),
            hash(place.thread, place.template),
            hash(hash(place.news[0], place.news[1]), place.shapes[0]),
            hash(hash(place.template, place.above[0]), place.above[1]),
            hash(field, magnitude(guesses.last_step)),
        ];
        let anchors = [
            guesses.base,
            guesses.base,
            guesses.base.wrapping_add(guesses.step),
            guesses.tokens[COPY].value(),
            guesses.tokens[NEAR].value(),
        ];
        let spread_keys = [
            field,
            hash(field, place.above[0]),
            field,
            field,
            hash(near, magnitude(guesses.last_step)),
        ];
        let spreads: [usize; SPREADS] =
            std::array::from_fn(|i| self.spreads.index(hash(spread_keys[i], i as u32)));
        let (mut alive, mut doubted) = (0u32, 0u32);
        for i in 0..GUESSES {
            alive |= u32::from(guesses.tokens[i] != Token::NONE) << i;
            doubted |= u32::from(refused.contains(&guesses.tokens[i])) << i;
        }
        let mut token = Token::NONE;
        let mut index = 0;
        let mut floor = 0i64;
        let mut contests = 0;
        while let Some(role) = token.role(index) {
            let wanted = actual.symbol(index);
            let expected: [u8; GUESSES] = std::array::from_fn(|i| guesses.tokens[i].symbol(index));
            let (mut low, mut high) = (0, role.alphabet());
            let mut found: Option<[usize; CONTEXTS]> = None;
            let kind = token.symbol(0);
            let stage = u32::from(kind) << 5 | index as u32;
            let site = if matches!(role, Role::Digit | Role::Fraction) {
                256 + (token.point() + 32 - index) as u32
            } else {
                stage
            };
            let group = match role {
                Role::Kind | Role::Length => 0,
                Role::Row | Role::Cell => 1,
                _ => 2,
            };
            let unit =
                if matches!(role, Role::Digit | Role::Fraction) { token.place(index) } else { 0 };
            let numeric = unit != 0 || role == Role::Length && token.is_decimal();
            let negative = token.kind() == Kind::Negative;
            let leader = (0..GUESSES)
                .filter(|i| alive >> i & 1 == 1)
                .max_by_key(|&i| scores[i] - ((doubted >> i & 1) << 16) as i32);
            let mut bounds: Option<[[u32; 2]; SPREADS]> = None;
            while high - low > 1 {
                let middle = role.split(low, high);
                let mut ones = 0u32;
                for i in 0..GUESSES {
                    ones |= u32::from(expected[i] >= middle) << i;
                }
                let (ayes, noes) = (alive & ones, alive & !ones);
                let unanimous = (ayes == 0) != (noes == 0);
                let lean = if unanimous { ayes != 0 } else { false };
                // With no guess left, the run is one of zeros or ones.
                let run_index =
                    (hash(hash(field, site), u32::from(middle) << 2 | u32::from(alive == 0)) >> 14)
                        as usize;
                let run = self.runs[run_index];
                let lean = if alive == 0 {
                    matches!(role, Role::Fraction | Role::Row | Role::Kind) && middle == 1
                } else {
                    lean
                };
                let open = alive & !doubted;
                let sure_index =
                    ((class(run) * 16 + (open.count_ones() as usize).min(7) + 8 * contests.min(1))
                        * 8
                        + role as usize)
                        * 2
                        + usize::from(alive & doubted != 0);
                let eligible = unanimous || alive == 0;
                let sure = self.sure[sure_index].probability();
                let bit;
                if eligible && i32::from(sure) > 65536 - 100 {
                    bit = coder.code((wanted >= middle) == lean, sure.min(65534)) == lean;
                    bounds = None;
                } else {
                    let buckets = match found {
                        Some(buckets) => buckets,
                        None => {
                            let prefix = hash(token.hash(), index as u32);
                            let mut keys = [0; CONTEXTS];
                            for i in 0..PREFIXED {
                                keys[i] = hash(seeds[i], prefix);
                            }
                            let view = |i: usize| {
                                if alive >> i & 1 == 1 {
                                    u32::from(expected[i]) + 1 + 32 * (doubted >> i & 1)
                                } else {
                                    0
                                }
                            };
                            let aligned = |other: Token| {
                                u32::from(other.symbol(index))
                                    | u32::from(other.symbol((index + 1).min(31))) << 4
                                    | (token.before(index, 2).wrapping_sub(other.before(index, 2))
                                        & 255)
                                        << 8
                                    | u32::from(other.common(token) + 2 >= index) << 16
                            };
                            let relative = |other: Token| {
                                if other.common(token) + 2 >= index {
                                    aligned(other)
                                } else {
                                    u32::from(other.symbol(index))
                                }
                            };
                            let r = role as u32;
                            let extra = if group == 1 {
                                [
                                    hash(token.before(index, 2 + (index + 1) % 2), r),
                                    hash(token.before(index, 4 + (index + 1) % 2), r),
                                    hash(token.before(index, 6 + (index + 1) % 2), r),
                                    hash(hash(place.word[0], place.word[1]), prefix),
                                    hash(hash(place.column, place.shapes[0]), prefix),
                                    hash(
                                        hash(
                                            hash(leader.map_or(0, view), view(FOLLOW)),
                                            view(TEMPLATE),
                                        ),
                                        r,
                                    ),
                                ]
                            } else {
                                [
                                    hash(hash(field, site), relative(last)),
                                    hash(field, site),
                                    hash(hash(field, site), relative(guesses.tokens[COPY])),
                                    hash(hash(field, site), token.before(index, 2)),
                                    hash(hash(place.column, place.shapes[0]), prefix),
                                    hash(
                                        hash(
                                            hash(leader.map_or(0, view), view(FOLLOW)),
                                            view(TEMPLATE),
                                        ),
                                        r,
                                    ),
                                ]
                            };
                            keys[PREFIXED..].copy_from_slice(&extra);
                            for i in 0..CONTEXTS {
                                keys[i] = hash(keys[i], i as u32);
                                self.buckets.prefetch(self.buckets.index(keys[i]));
                            }
                            let mut buckets = [0; CONTEXTS];
                            for i in 0..CONTEXTS {
                                buckets[i] = self.find(keys[i]);
                            }
                            found = Some(buckets);
                            buckets
                        }
                    };
                    let node = usize::from(middle);
                    let inputs = &mut self.mixer.inputs;
                    let table = &mut *self.buckets;
                    let calibration = &mut self.calibration[group * CONTEXTS..][..CONTEXTS];
                    let mut counters = [0; CONTEXTS];
                    let mut known = 0;
                    for i in 0..CONTEXTS {
                        let counter = table[buckets[i]][node];
                        counters[i] = counter;
                        known += usize::from(counter != 0 && i < PREFIXED);
                        inputs[i] = (counter_odds(counter) * 4) >> 3;
                        inputs[CONTEXTS + i] = if counter == 0 {
                            0
                        } else {
                            calibration[i][counter_state(counter)].odds()
                        };
                    }
                    let mut states = [0; GUESSES];
                    inputs[2 * CONTEXTS..].fill(0);
                    let situation = (if group == 2 { 4 } else { 0 }
                        + contests.min(1) * 2
                        + usize::from(unanimous))
                        << 9;
                    let mut rest = alive;
                    while rest != 0 {
                        let i = rest.trailing_zeros() as usize;
                        rest &= rest - 1;
                        states[i] = situation
                            | ((doubted >> i & 1) as usize) << 8
                            | usize::from(guesses.records[i]);
                        let odds = self.trust[i][states[i]].odds();
                        inputs[2 * CONTEXTS + i] = if ones >> i & 1 == 1 { odds } else { -odds };
                    }
                    let mut cuts = [0; SPREADS];
                    let measured = numeric && !(role == Role::Fraction && low == 0);
                    if measured {
                        let edge = |symbol: u8| match role {
                            Role::Length if symbol == 0 => 0,
                            Role::Length => POWERS[usize::from(symbol).min(12) + 6],
                            Role::Digit => floor.wrapping_add(unit.wrapping_mul(symbol.into())),
                            _ => floor.wrapping_add(unit * i64::from(symbol - 1)),
                        };
                        let below = |i: usize, symbol: u8| {
                            let anchor =
                                if negative { anchors[i].wrapping_neg() } else { anchors[i] };
                            spread::below(
                                &self.spreads[spreads[i]],
                                edge(symbol).wrapping_sub(anchor),
                            )
                        };
                        let bounds = bounds.get_or_insert_with(|| {
                            std::array::from_fn(|i| [below(i, low), below(i, high)])
                        });
                        for i in 0..SPREADS {
                            cuts[i] = below(i, middle);
                            inputs[2 * CONTEXTS + GUESSES + i] =
                                spread::odds(bounds[i][0], cuts[i], bounds[i][1]);
                        }
                    }
                    inputs[INPUTS - 1] = 256;
                    let stance = |i: usize| {
                        if alive >> i & 1 == 0 { 0 } else { 1 + (doubted >> i & 1) as usize }
                    };
                    let lead = leader.map_or(0, |i| {
                        if alive >> i & 1 == 0 { 1 } else { 2 + (scores[i] >> 14) as usize }
                    });
                    let rows = [
                        role as usize * 16 + known,
                        4096 + (((lead * 3 + stance(FOLLOW)) * 3 + stance(TEMPLATE)) * 3 + group)
                            * 4
                            + usize::from(unanimous) * 2
                            + usize::from(alive & doubted != 0),
                        8192 + role as usize * 16 + node,
                        12288
                            + (hash(field, if group == 2 { site } else { role as u32 }) >> 19)
                                as usize,
                    ];
                    let probability = self.mixer.mix(rows);
                    bit = coder.code(wanted >= middle, probability);
                    self.mixer.learn(bit);
                    for i in 0..CONTEXTS {
                        calibration[i][counter_state(counters[i])].learn(bit);
                        table[buckets[i]][node] = counted(counters[i], bit);
                    }
                    let mut rest = alive;
                    while rest != 0 {
                        let i = rest.trailing_zeros() as usize;
                        rest &= rest - 1;
                        self.trust[i][states[i]].learn((ones >> i & 1 == 1) == bit);
                    }
                    if let Some(bounds) = &mut bounds {
                        for i in 0..SPREADS {
                            bounds[i][usize::from(!bit)] = cuts[i];
                        }
                    }
                }
                if eligible {
                    self.sure[sure_index].learn(bit == lean);
                    self.runs[run_index] = if bit == lean { run.saturating_add(1) } else { 0 };
                } else {
                    contests += 1;
                }
                alive = if bit { ayes } else { noes };
                if bit { low = middle } else { high = middle }
            }
            floor = floor.wrapping_add(
                unit.wrapping_mul(i64::from(low) - i64::from(role == Role::Fraction)),
            );
            token = token.with(index, low);
            index += 1;
        }
        if token.is_decimal() {
            let value = token.value();
            for i in 0..SPREADS {
                let difference = value.wrapping_sub(anchors[i]);
                let difference = if token.kind() == Kind::Negative {
                    difference.wrapping_neg()
                } else {
                    difference
                };
                spread::record(&mut self.spreads[spreads[i]], difference);
            }
        }
        token
    }
}
