//! Spells out a byte that no guess was sure of, a bit at a time.

use std::array::from_fn;

use super::fields::{LAST, LINK, OFFSET, STEP};
use super::guesses::{Guesses, RECORDS};
use super::mixer::Mixer;
use super::twins::{TWIN, newest};
use crate::codec::math::{Rate, boxed, class, hash, top};
use crate::codec::range::BitCoder;

/// A bit is mixed from the opinions of contexts, of anchors, and of guesses.
const CONTEXTS: usize = 14;
const ANCHORS: usize = 3;
const HEARD: usize = 7;
const OPINIONS: usize = CONTEXTS + ANCHORS + HEARD;

/// How many bits a context's rates remember, and those of an anchor.
const CONTEXT_MEMORY: i32 = 30;
const ANCHOR_MEMORY: i32 = 255;

/// The rates of the bits of half a byte, in one context.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line {
    context: u32,
    rates: [Rate; 15],
}

pub struct Speller {
    lines: Vec<Line>,
    line_bits: u32,
    /// How a bit goes by where it would split the bytes near an anchor. This does for differences.
    sides: Box<[Rate; (1 << 16) + 32]>,
    /// How often a guess has the next bit right.
    trust: Box<[Rate; RECORDS << 4]>,
    mixer: Mixer<OPINIONS>,
}

#[inline(always)]
fn contexts(guesses: &Guesses) -> [u32; CONTEXTS] {
    let &Guesses { in_field, site, before, position, previous, bytes, .. } = guesses;
    let back = |distance: u32| u32::from((before >> (64 - 8 * distance)) as u8);
    let all = [
        if in_field { site } else { newest(before, 1) },
        newest(before, 2),
        newest(before, 3),
        newest(before, 4),
        newest(before, 6),
        hash(site, bytes[if in_field { LAST } else { TWIN }].into()),
        back(8) << 8 | position & 7,
        back(4) << 8 | position & 3,
        if in_field { newest(before, 1) } else { position & 7 },
        hash(site, previous),
        hash(site, back(1)),
        back(2) << 8 | back(4),
        newest(before, 8),
        0,
    ];
    from_fn(|i| hash(all[i], i as u32))
}

/// The bytes that this one may be near to.
#[inline(always)]
fn anchors(guesses: &Guesses) -> [u8; ANCHORS] {
    let &Guesses { in_field, bytes, before, .. } = guesses;
    match in_field {
        true => [bytes[LAST], bytes[STEP], bytes[OFFSET]],
        false => [bytes[TWIN], before as u8, (before >> 32) as u8],
    }
}

impl Speller {
    pub fn new(line_bits: u32) -> Self {
        let lines = vec![Line::default(); 1 << line_bits];
        Self { lines, line_bits, sides: boxed(), trust: boxed(), mixer: Mixer::new() }
    }

    /// Codes a byte that is known not to be `refused`. Returns it, and the sum of how far above one
    /// half the chances of its bits were.
    #[inline(always)]
    pub fn spell(
        &mut self,
        coder: &mut impl BitCoder,
        actual: u8,
        guesses: &Guesses,
        refused: Option<u8>,
    ) -> (u8, i32) {
        let (contexts, anchors) = (contexts(guesses), anchors(guesses));
        let sites: [usize; ANCHORS] = from_fn(|j| top(hash(guesses.site, j as u32), 16));
        // Each guess that is heard, under a leading one, or else zero; and its rates.
        let heard: [(u32, usize); HEARD] = from_fn(|j| {
            let i = [guesses.best(), 0, 1, 2, 3, LINK, STEP][j];
            let byte = if guesses.merit(i) > 0 { 256 | u32::from(guesses.bytes[i]) } else { 0 };
            (byte, guesses.record(i) << 4 | usize::from(refused.is_some()) << 3)
        });
        let refused = refused.map_or(0, |byte| 256 | u32::from(byte));

        // The bits so far, under a leading one.
        let (mut known, mut gain) = (1, 0);
        for half in [4, 0] {
            let lines: [usize; CONTEXTS] = from_fn(|i| self.line(hash(contexts[i], known)));
            let mut node = 1;
            for place in (half..half + 4).rev() {
                let middle = ((2 * known + 1) << place & 255) as i32;
                let sides: [usize; ANCHORS] = from_fn(|j| {
                    let beyond = i32::from(anchors[j]) - middle;
                    let side = 2 * class((beyond ^ beyond >> 31) as u8) + usize::from(beyond < 0);
                    (sites[j] + 32 * place) % (1 << 16) + side
                });
                let fits = |byte: u32| byte >> (place + 1) == known;
                let mut odds = [0; OPINIONS];
                for i in 0..CONTEXTS {
                    odds[i] = self.lines[lines[i]].rates[node - 1].odds();
                }
                for j in 0..ANCHORS {
                    odds[CONTEXTS + j] = self.sides[sides[j]].odds();
                }
                for (j, &(byte, rates)) in heard.iter().enumerate() {
                    if fits(byte) {
                        let sign = (byte >> place & 1) as i32 * 2 - 1;
                        odds[CONTEXTS + ANCHORS + j] = sign * self.trust[rates | place].odds();
                    }
                }
                let case = [fits(heard[0].0), fits(refused), guesses.in_field].map(usize::from);
                let mixed =
                    self.mixer.mix(case[0] << 5 | case[1] << 4 | case[2] << 3 | place, odds);

                let bit = if place == 0 && fits(refused) {
                    refused & 1 == 0
                } else {
                    let bit = coder.code(actual >> place & 1 != 0, mixed.chance);
                    self.mixer.learn(&mixed, bit);
                    bit
                };
                gain += (i32::from(mixed.chance) - 32768) * (i32::from(bit) * 2 - 1);
                for line in lines {
                    self.lines[line].rates[node - 1].learn_lately(bit, CONTEXT_MEMORY);
                }
                for side in sides {
                    self.sides[side].learn_lately(bit, ANCHOR_MEMORY);
                }
                for (byte, rates) in heard {
                    if fits(byte) {
                        self.trust[rates | place].learn((byte >> place & 1 != 0) == bit);
                    }
                }
                (known, node) = (2 * known + u32::from(bit), 2 * node + usize::from(bit));
            }
        }
        (known as u8, gain)
    }

    /// The context's line, which it takes over if another has it.
    #[inline(always)]
    fn line(&mut self, context: u32) -> usize {
        let index = top(context, self.line_bits);
        if self.lines[index].context != context {
            self.lines[index] = Line { context, ..Line::default() };
        }
        index
    }
}
