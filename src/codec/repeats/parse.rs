//! Chooses each step greedily, by a rough count of the bits that a copy would save.

use std::array::from_fn;

use super::model::{Copy, Model, NEW};
use crate::codec::math::{bits, boxed, common, hash, top};

/// Earlier places are found by their first four bytes, and by their first sixteen.
const SHORT_BITS: u32 = 14;
const LONG_BITS: u32 = 14;
const LONG: usize = 16;
/// How many places are kept for each short hash. More is smaller, and slower.
const WAYS: usize = 2;
/// Of a copy, only this many places at each end are noted. The rest are known from its source.
const EDGE: usize = 3;

/// Copies are only compared up to this length.
const AMPLE: usize = 1024;

/// What things cost, in bits: a single byte; the part of that which is spared if the newest distance
/// has it right; and a copy from the first source, from another, and from a new distance.
const BYTE: usize = 7;
const FREE_BYTE: usize = 6;
const FIRST_SOURCE: usize = 2;
const OTHER_SOURCE: usize = 6;
const NEW_SOURCE: usize = 14;
/// What a copy saves by having the usual length of its site.
const USUAL_LENGTH: usize = 8;
/// A long copy that runs this little past the usual length does so by chance, and is cut back.
const BY_CHANCE: usize = 2;

/// A position, and a check that spares a look at the data.
#[derive(Clone, Copy, Default)]
struct Place {
    check: u32,
    position: u32,
}

pub struct Parser<'a> {
    input: &'a [u8],
    short: Box<[[Place; WAYS]; 1 << SHORT_BITS]>,
    long: Box<[Place; 1 << LONG_BITS]>,
}

impl<'a> Parser<'a> {
    pub fn new(input: &'a [u8]) -> Self {
        Self { input, short: boxed(), long: boxed() }
    }

    /// Notes a position, and gives the distances to earlier ones that start alike, or zeros.
    #[inline(always)]
    fn note(&mut self, position: usize) -> [usize; WAYS + 1] {
        let Some(bytes) = self.input[position..].first_chunk::<LONG>() else {
            return [0; WAYS + 1];
        };
        let words: [u32; 4] = bytemuck::cast(*bytes);
        let words = words.map(u32::from_le);
        let [short, long] = [hash(0, words[0]), words.into_iter().fold(0, hash)];
        let place = |check| Place { check, position: position as u32 };
        let ways = &mut self.short[top(short, SHORT_BITS)];
        let earlier = *ways;
        ways[0] = place(short);
        ways[1..].copy_from_slice(&earlier[..WAYS - 1]);
        let longer = std::mem::replace(&mut self.long[top(long, LONG_BITS)], place(long));
        from_fn(|i| {
            let (place, check) = earlier.get(i).map_or((longer, long), |&place| (place, short));
            if place.check == check { position - place.position as usize } else { 0 }
        })
    }

    /// The copy that should start at `position`, if one should.
    #[inline(always)]
    pub fn choose(&mut self, position: usize, model: &Model) -> Option<Copy> {
        let (input, distances) = (self.input, model.distances());
        let ahead = &input[position..];
        let at =
            |distance: usize| input.get(position.wrapping_sub(distance)..).filter(|_| distance > 0);
        let followed = at(distances[0])?;
        if model.expects_noise() && followed[0] != ahead[0] {
            self.note(position);
            return None;
        }
        // A bit for each of the next bytes that the newest distance has right anyway.
        let free = match (followed.first_chunk::<32>(), ahead.first_chunk::<32>()) {
            (Some(a), Some(b)) => (0..32).fold(0u32, |all, i| all | u32::from(a[i] == b[i]) << i),
            _ => 0,
        };
        let (mut best, mut most) = (None, 0);
        let found = self.note(position);
        let offers: [usize; NEW + WAYS + 1] =
            from_fn(|i| if i < NEW { distances[i] } else { found[i - NEW] });
        // A bit for each offer that has the first byte right. Most have not, and branches on that are slow.
        let starts_alike = |distance| at(distance).is_some_and(|earlier| earlier[0] == ahead[0]);
        let mut alike =
            (0..offers.len()).fold(0u32, |all, i| all | u32::from(starts_alike(offers[i])) << i);
        while alike != 0 {
            let index = alike.trailing_zeros() as usize;
            alike &= alike - 1;
            let (source, distance) = (index.min(NEW), offers[index]);
            let len = common(&input[position - distance..], &ahead[..ahead.len().min(AMPLE)]);
            let usual = model.usual_len(source);
            let is_usual =
                len == usual || len >= LONG && (usual..=usual + BY_CHANCE).contains(&len);
            let (len, bonus) = if is_usual { (usual, USUAL_LENGTH) } else { (len, 0) };
            let spared = FREE_BYTE * (free << (32 - len.min(32))).count_ones() as usize;
            let cost = match source {
                0 => FIRST_SOURCE,
                NEW => NEW_SOURCE + bits(distance) + spared,
                _ => OTHER_SOURCE + source + spared,
            };
            let saved = (BYTE * len + bonus).saturating_sub(cost);
            if saved > most {
                (best, most) = (Some(Copy { source, distance, len }), saved);
            }
        }

        let mut best = best?;
        if best.len == AMPLE {
            best.len = common(&input[position - best.distance..], ahead);
        }
        // One single byte, and then on at the same distance, may get as far.
        if best.source != 0
            && followed[0] != ahead[0]
            && 1 + common(&followed[1..], &ahead[1..best.len]) == best.len
        {
            return None;
        }
        let end = position + best.len;
        let head = position + 1..end.min(position + EDGE);
        for inside in head.clone().chain(head.end.max(end.saturating_sub(EDGE))..end) {
            self.note(inside);
        }
        Some(best)
    }
}
