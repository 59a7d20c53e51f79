//! Earlier places that look like the present one. The first of them is the twin.

use crate::codec::math::{hash, top};

pub const TWIN: usize = 0;
/// The twin before this one.
const FORMER: usize = 1;
/// The places that are found by the last few bytes, one for each of [`ORDERS`].
const FOUND: usize = 2;
pub const PLACES: usize = 4;
const ORDERS: [usize; 2] = [3, 7];

/// A place with this run has a say in where a span ends.
pub const RIVAL_RUN: usize = 4;
/// A place with this run replaces a twin that fails. Less would fall for a copied field.
const WINNING_RUN: usize = 14;
/// A twin that has had this many bytes right is trusted with spans.
const CALM: usize = 8;
/// A twin that has been lost for this long is not worth coming back to.
const FORGOTTEN: usize = 16;
/// How far back a place that is found is compared.
const COMPARED: usize = 32;

#[derive(Clone, Copy)]
pub struct Place {
    /// From 1 to the number of bytes so far.
    pub distance: usize,
    /// How many bytes in a row it has had right.
    pub run: usize,
}

pub struct Twins {
    pub places: [Place; PLACES],
    /// How many bytes the twin has had right since it was last wrong outside a field.
    pub calm: usize,
    /// How many bytes have passed since the twin was last calm.
    pub lost: usize,
    /// For each order, the position that last followed a hash of that many bytes.
    seen: Vec<[u32; 2]>,
    seen_bits: u32,
}

/// The eight bytes before `end`, newest highest, with zeros before the start.
#[inline(always)]
pub fn before(past: &[u8], end: usize) -> u64 {
    match past[..end].last_chunk() {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => past[..end].iter().fold(0, |all, &byte| all >> 8 | u64::from(byte) << 56),
    }
}

/// A hash of the newest `order` of eight bytes.
#[inline(always)]
pub fn newest(bytes: u64, order: usize) -> u32 {
    let kept = bytes >> (64 - 8 * order);
    hash(hash((kept >> 32) as u32, order as u32), kept as u32)
}

/// How many bytes before `earlier` equal the last of `past`.
#[inline(always)]
fn likeness(past: &[u8], earlier: usize) -> usize {
    let mut len = 0;
    while len < COMPARED.min(earlier) {
        let differing = before(past, past.len() - len) ^ before(past, earlier - len);
        len += differing.leading_zeros() as usize / 8;
        if differing != 0 {
            break;
        }
    }
    len.min(earlier)
}

impl Twins {
    pub fn new(seen_bits: u32) -> Self {
        let places = [Place { distance: 1, run: 0 }; PLACES];
        Self { places, calm: 0, lost: 0, seen: vec![[0; 2]; 1 << seen_bits], seen_bits }
    }

    #[inline(always)]
    pub fn is_calm(&self) -> bool {
        self.calm >= CALM
    }

    /// Moves past bytes that the twin and its rivals had right.
    #[inline(always)]
    pub fn skip(&mut self, len: usize) {
        for (i, place) in self.places.iter_mut().enumerate() {
            place.run = if i == TWIN || place.run >= RIVAL_RUN { place.run + len } else { 0 };
        }
        (self.calm, self.lost) = (self.calm + len, 0);
    }

    /// Moves past the last byte of `past`. `right` has a bit for each place that had it right.
    #[inline(always)]
    pub fn advance(&mut self, past: &[u8], right: u8, in_field: bool) {
        for (i, place) in self.places.iter_mut().enumerate() {
            place.run = (place.run + 1) * usize::from(right >> i & 1);
        }
        let hit = right >> TWIN & 1 != 0;
        if hit || !in_field {
            self.calm = (self.calm + 1) * usize::from(hit);
        }
        self.lost = if self.is_calm() { 0 } else { self.lost + 1 };
        self.look(past);
        if hit && self.is_calm() {
            return;
        }
        let longer =
            |a: usize, b: usize| if self.places[b].run > self.places[a].run { b } else { a };
        let best = (1..PLACES).fold(TWIN, longer);
        let (place, twin) = (self.places[best], self.places[TWIN]);
        if place.run >= WINNING_RUN && place.distance != twin.distance {
            if best == FORMER || self.lost < FORGOTTEN {
                self.places[FORMER] = twin;
            }
            (self.places[TWIN], self.calm) = (place, place.run);
        }
    }

    /// Notes the last bytes, and looks them up for the places that have been wrong of late.
    #[inline(always)]
    fn look(&mut self, past: &[u8]) {
        let bytes = before(past, past.len());
        for (i, order) in ORDERS.into_iter().enumerate() {
            let seen = &mut self.seen[top(newest(bytes, order), self.seen_bits)][i];
            let earlier = std::mem::replace(seen, past.len() as u32) as usize;
            let place = &mut self.places[FOUND + i];
            if earlier != 0 && place.run < order {
                let run = likeness(past, earlier);
                if run > place.run {
                    *place = Place { distance: past.len() - earlier, run };
                }
            }
        }
    }
}
