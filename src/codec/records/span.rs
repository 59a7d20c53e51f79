//! Spans: bytes that are expected to be the twin's, and are asked about all at once.

use super::fields::Fields;
use super::mixer::Mixer;
use super::twins::{RIVAL_RUN, TWIN, Twins};
use crate::codec::math::{Rate, bits, boxed, common, hash, push8, top};
use crate::codec::range::BitCoder;

const LONGEST: usize = 255;

/// The twin's bytes up to its next field, or to where a rival differs.
#[inline(always)]
pub fn expected<'a>(past: &'a [u8], room: usize, twins: &Twins, fields: &Fields) -> &'a [u8] {
    let distance = twins.places[TWIN].distance;
    let start = past.len() - distance;
    if !twins.is_calm() || fields.mark(start) != 0 {
        return &[];
    }
    let mut span = &past[start..][..fields.unmarked(start, distance.min(room).min(LONGEST))];
    for rival in &twins.places[1..] {
        if rival.run >= RIVAL_RUN && rival.distance != distance {
            let same = common(span, &past[past.len() - rival.distance..]);
            span = if same < rival.distance { &span[..same] } else { span };
        }
    }
    span
}

pub struct Spans {
    /// A bit for each of the last spans, newest lowest: set if it broke off.
    breaks: u8,
    /// How often a span is whole: by its circumstances, and by the field before it.
    general: Box<[Rate; 9 << 6]>,
    own: Box<[Rate; 1 << 14]>,
    mixer: Mixer<2>,
    /// The bits of the place at which a span breaks off.
    lengths: Box<[Rate; 9 << 8]>,
}

impl Spans {
    pub fn new() -> Self {
        Self { breaks: 0, general: boxed(), own: boxed(), mixer: Mixer::new(), lengths: boxed() }
    }

    /// Codes how many of `len` expected bytes are right.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        actual: usize,
        len: usize,
        calm: usize,
        previous: u32,
    ) -> usize {
        let case = bits(len) << 6 | bits(calm >> 3).min(7) << 3 | usize::from(self.breaks & 7);
        let general = &mut self.general[case];
        let own = &mut self.own[top(hash(hash(previous, 0), len as u32), 14)];
        let mixed = self.mixer.mix(bits(len), [general.odds(), own.odds()]);
        let whole = coder.code(actual == len, mixed.chance);
        self.mixer.learn(&mixed, whole);
        general.learn(whole);
        own.learn(whole);
        self.breaks = push8(self.breaks, !whole);
        if whole {
            return len;
        }
        let (width, mut right) = (bits(len - 1), 0);
        for place in (0..width).rev() {
            if right | 1 << place < len {
                let rate = &mut self.lengths[width << 8 | (1 << width | right) >> (place + 1)];
                let bit = coder.code(actual >> place & 1 != 0, rate.chance().clamp(1024, 64512));
                rate.learn(bit);
                right |= usize::from(bit) << place;
            }
        }
        right
    }
}
