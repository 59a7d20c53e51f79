//! Histograms of how far numbers fall from an expected value, and the digits that they favour.
//!
//! This gives times and counters the gain of delta coding, while their digits stay digits for
//! every other opinion.

use super::draft::Draft;
use crate::codec::math::kernel::Lanes;
use crate::codec::math::{HashTable, hash};
use crate::codec::predict::edition::Edition;
use crate::codec::predict::guess::{COPY, Guesses, NEAR, Place};
use crate::codec::predict::token::{Kind, POWERS, Role, Token};

/// The field's last number; that plus its step; and the value that the field tends to copy. The second
/// edition has the estimate in place of that, and adds the last number after the same few shapes.
pub const ANCHORS: usize = 4;
/// The most histograms, as a power of two: 4 MiB, and twice that in the second edition. More would
/// collide less, and miss the cache more.
const MOST_BITS: u32 = 12;
/// The bins on each side of zero. Four make an octave.
const SIDE: usize = 256;
/// What one number adds to a count.
const ONE: u16 = 16;
/// The total at which counts fade by a quarter. More is steadier, and slower to follow change.
const FADE_AT: u16 = 500 * ONE;
/// Added to the mass of every digit, so that an unseen one stays possible.
const PRIOR: u32 = 4096;
/// With less mass than this in all ten digits, a histogram has nothing to say about them.
const LEAST_MASS: u32 = 8 * PRIOR;

/// For each bin, the count of differences in the bins below it.
type Histogram = [u16; 2 * SIDE];

/// The values that the next number is measured from, each with the hash of its histogram.
pub struct Anchors {
    anchors: [(i64, u32); ANCHORS],
    edition: Edition,
    /// The worth of the last digit in the field's last number.
    grain: i64,
}

impl Anchors {
    #[inline(always)]
    pub fn new(guesses: &Guesses, place: &Place) -> Self {
        let (base, field) = (guesses.last.value(), guesses.field);
        let anchors = [
            (base, hash(hash(field, place.above), 0)),
            (base.wrapping_add(guesses.step), hash(field, 1)),
            (place.edition.pick(guesses.tokens[COPY].value(), guesses.estimate), hash(field, 2)),
            (guesses.tokens[NEAR].value(), hash(place.line.near(), 3)),
        ];
        Self { anchors, edition: place.edition, grain: guesses.last.grain() }
    }

    #[inline(always)]
    fn in_use(&self) -> &[(i64, u32)] {
        &self.anchors[..self.edition.pick(3, ANCHORS)]
    }
}

pub struct Histograms(HashTable<Histogram>);

impl Histograms {
    pub fn new(edition: Edition, scale: u32) -> Self {
        Self(HashTable::new(Self::bits(edition, scale)))
    }

    pub fn memory(scale: u32) -> usize {
        size_of::<Histogram>() << Self::bits(Edition::Second, scale)
    }

    fn bits(edition: Edition, scale: u32) -> u32 {
        (scale - 9).min(MOST_BITS) + edition.pick(0, 1)
    }

    /// Writes an opinion for each anchor, if the next symbol tells how large a number is.
    #[inline(always)]
    pub fn advise(&self, anchors: &Anchors, draft: &Draft, opinions: &mut [Lanes]) {
        let Some(edges) = edges(draft, anchors.grain) else { return };
        let first = usize::from(draft.role == Role::Fraction);
        for (opinion, &(anchor, key)) in opinions.iter_mut().zip(anchors.in_use()) {
            let (histogram, anchor) = (&self.0[self.0.index(key)], mirrored(draft.token, anchor));
            let bin = |edge: i64| locate(edge.wrapping_sub(anchor)).0;
            if bin(edges[0]) == bin(edges[10]) && anchors.edition.is_second() {
                continue;
            }
            let mut low = mass_below(histogram, edges[0].wrapping_sub(anchor));
            let whole = mass_below(histogram, edges[10].wrapping_sub(anchor)).saturating_sub(low);
            if whole < LEAST_MASS {
                continue;
            }
            let mean = log(whole / 10 + PRIOR);
            for (score, edge) in opinion[first..].iter_mut().zip(&edges[1..]) {
                let high = mass_below(histogram, edge.wrapping_sub(anchor));
                *score = (log(high.saturating_sub(low) + PRIOR) - mean) as i16;
                low = high;
            }
        }
    }

    /// Counts how far a whole token fell from each anchor.
    #[inline(always)]
    pub fn record(&mut self, anchors: &Anchors, token: Token) {
        if !token.is_decimal() {
            return;
        }
        let value = token.value();
        for &(anchor, key) in anchors.in_use() {
            let index = self.0.index(key);
            let histogram = &mut self.0[index];
            if histogram[2 * SIDE - 1] >= FADE_AT {
                histogram.iter_mut().for_each(|count| *count -= *count >> 2);
            }
            let (bin, _) = locate(mirrored(token, value.wrapping_sub(anchor)));
            histogram[bin + 1..].iter_mut().for_each(|count| *count += ONE);
        }
    }
}

/// The bounds of the numbers that ten values of the next symbol lead to.
#[inline(always)]
fn edges(draft: &Draft, grain: i64) -> Option<[i64; 11]> {
    // Edges lie half a digit low, so that no likely value sits on one.
    let mut edges = [0; 11];
    if draft.unit() != 0 {
        let mut next = draft.floor.wrapping_sub(grain.min(draft.unit()) >> 1);
        for edge in &mut edges {
            (*edge, next) = (next, next.wrapping_add(draft.unit()));
        }
    } else if draft.role == Role::Length && draft.token.is_decimal() {
        // Numbers of one to ten digits, in millionths.
        edges[1..].copy_from_slice(&POWERS[7..17]);
        edges.iter_mut().for_each(|edge| *edge -= grain >> 1);
    } else {
        return None;
    }
    Some(edges)
}

/// The digits of a negative number spell its magnitude, so everything is turned round for it.
#[inline(always)]
fn mirrored(token: Token, value: i64) -> i64 {
    if token.kind() == Kind::Negative { value.wrapping_neg() } else { value }
}

/// The bin of a difference, and how far through the bin it lies, out of 1024.
#[inline(always)]
fn locate(difference: i64) -> (usize, u32) {
    let magnitude = difference.unsigned_abs() << 1 | 1;
    let zeros = magnitude.leading_zeros() as usize;
    let octaves = (63 - zeros) << 12 | (magnitude << zeros >> 51) as usize & 4095;
    let offset = octaves.min((SIDE - 2) << 10);
    let position = if difference < 0 { (SIDE << 10) - offset } else { (SIDE << 10) + offset };
    (position >> 10, position as u32 & 1023)
}

/// The count of differences below this one, in 1024ths.
#[inline(always)]
fn mass_below(histogram: &Histogram, difference: i64) -> u32 {
    let (bin, part) = locate(difference);
    u32::from(histogram[bin]) * (1024 - part) + u32::from(histogram[bin + 1]) * part
}

/// About 2048 times the natural logarithm.
#[inline(always)]
fn log(x: u32) -> i32 {
    let zeros = x.leading_zeros();
    (((31 - zeros) * 256 + (x << zeros >> 23 & 255)) * 11 / 2) as i32
}
