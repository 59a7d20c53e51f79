//! Hash chains: for each position of the text, the earlier ones whose first bytes hash alike.

use super::model::Hash;
use super::token::{MAX_DISTANCE, MAX_MATCH, Token};
use super::window::Window;

/// The links of this many positions are kept: the reach of a match, and those entered ahead.
const RING: usize = 1 << 16;

/// How many positions are entered ahead of need, so that the loop that enters them runs long.
pub const BATCH: usize = 2048;

/// Stamps are brought down when they pass this, so that they never wrap.
const STAMP_LIMIT: u32 = 1 << 24;

const MULTIPLIER: u32 = 0x1E35_A7BD;

/// What a search may look at, and when it is content.
#[derive(Clone, Copy)]
pub struct Search {
    pub position: u64,
    /// The most bytes that a match may have. At least the hash's width.
    pub room: usize,
    /// A match must be longer than this, which is less than `room`, and at least the hash's
    /// width less one.
    pub beat: usize,
    pub nice: usize,
    pub depth: usize,
    /// The greatest distance.
    pub limit: usize,
}

pub struct Chains {
    hash: Hash,
    bits: usize,
    /// For each hash, the stamp of its latest position.
    heads: Vec<u32>,
    /// For each position, the distance to the one before it in its chain. Any number over
    /// [`MAX_DISTANCE`] ends the chain.
    links: Box<[u16; RING]>,
    /// For each position, one more than for the one before it in its chain. So a difference
    /// gives a candidate's place in the chain without a walk.
    ranks: Box<[u16; RING]>,
    /// The first position that has been neither entered nor skipped, and its stamp.
    next: u64,
    stamp: u32,
}

fn ring() -> Box<[u16; RING]> {
    vec![0; RING].try_into().expect("the length is that of the array")
}

#[inline]
fn slot(position: usize) -> usize {
    position % RING
}

impl Chains {
    pub fn new(hash: Hash, bits: usize) -> Self {
        let heads = vec![0; 1 << bits];
        Self { hash, bits, heads, links: ring(), ranks: ring(), next: 0, stamp: RING as u32 }
    }

    /// Forgets all positions, and from now on uses another hash.
    pub fn restart(&mut self, hash: Hash, bits: usize) {
        self.heads.resize(self.heads.len().max(1 << bits), 0);
        (self.hash, self.bits, self.next) = (hash, bits, 0);
        self.add_to_stamp(RING);
    }

    fn add_to_stamp(&mut self, step: usize) {
        self.stamp += step as u32;
        if self.stamp > STAMP_LIMIT {
            let excess = self.stamp - RING as u32;
            self.heads.iter_mut().for_each(|head| *head = head.saturating_sub(excess));
            self.stamp -= excess;
        }
    }

    /// Leaves out the positions before `position` that are not entered yet.
    pub fn skip_to(&mut self, position: u64) {
        if position > self.next {
            self.add_to_stamp((position - self.next).min(RING as u64) as usize);
            self.next = position;
        }
    }

    /// Enters the positions that a search at `position` can reach, and those of the `needed`
    /// bytes from there. If it has to work, it goes `ahead` further as far as there is text.
    #[inline]
    pub fn enter(&mut self, window: &Window, position: u64, needed: usize, ahead: usize) {
        let end = position + (needed + 1 - self.hash.width()) as u64;
        if end > self.next {
            self.skip_to(position.saturating_sub(MAX_DISTANCE as u64));
            let bytes =
                window.between(self.next, window.end().min(position + (needed + ahead) as u64));
            self.enter_all(bytes);
        }
    }

    fn enter_all(&mut self, bytes: &[u8]) {
        let (bits, shift) = (self.bits, self.bits.div_ceil(3));
        let words = bytes.windows(4).map(|w| u32::from_le_bytes([w[0], w[1], w[2], w[3]]));
        let top = |word: u32| word.wrapping_mul(MULTIPLIER) >> (32 - bits);
        match self.hash {
            Hash::Shifted => {
                let add = |hash: u32, byte: u8| hash << shift ^ u32::from(byte);
                let mut hash = add(bytes[0].into(), bytes[1]);
                self.link(bytes[2..].iter().map(|&byte| {
                    hash = add(hash, byte);
                    hash
                }));
            }
            Hash::Middle => self.link(words.map(|w| w.wrapping_add(1).wrapping_mul(66_521) >> 16)),
            Hash::Top => self.link(words.map(top)),
            Hash::TopSwapped => self.link(words.map(u32::swap_bytes).map(top)),
        }
    }

    #[inline(never)]
    fn link(&mut self, hashes: impl ExactSizeIterator<Item = u32>) {
        let (count, mask) = (hashes.len(), (1 << self.bits) - 1);
        let (heads, links, ranks) = (&mut self.heads[..=mask], &mut *self.links, &mut *self.ranks);
        let (mut at, mut stamp) = (self.next as u16, self.stamp);
        for hash in hashes {
            let distance = stamp - std::mem::replace(&mut heads[hash as usize & mask], stamp);
            let distance = distance.min(u16::MAX.into()) as u16;
            links[usize::from(at)] = distance;
            ranks[usize::from(at)] = ranks[usize::from(at.wrapping_sub(distance))].wrapping_add(1);
            (at, stamp) = (at.wrapping_add(1), stamp + 1);
        }
        self.next += count as u64;
        self.add_to_stamp(count);
    }

    /// The distance from an entered position to the one before it in its chain.
    #[inline]
    pub fn first(&self, position: u64) -> usize {
        self.links[slot(position as usize)].into()
    }

    /// Walks the chain, and tells `better` of each match that is longer than all before it.
    /// This is the search as the spec has it.
    pub fn walk(&self, window: &Window, search: Search, mut better: impl FnMut(Token)) {
        let Search { position, room, mut beat, nice, depth, limit } = search;
        let (bytes, index) = (&window.bytes[..], window.index(position));
        let here = &bytes[index..index + room];
        let mut distance = self.first(position);
        for _ in 0..depth {
            if distance > limit {
                return;
            }
            if bytes[index - distance + beat] == here[beat] {
                let len = common(here, &bytes[index - distance..]);
                if len > beat {
                    better(Token::copy(len, distance));
                    if len >= nice.min(room) {
                        return;
                    }
                    beat = len;
                }
            }
            distance += self.first(position - distance as u64);
        }
    }

    /// The last match that [`Self::walk`] would give. No position may have been skipped, and all
    /// of `search.room` must have been entered.
    ///
    /// A longer match also agrees in the bytes that end just past the best so far, so it is in
    /// their chain too. In logs that chain is mostly far shorter, as it spans the first difference.
    #[inline]
    pub fn longest(&self, window: &Window, search: Search) -> Option<Token> {
        let Search { position, room, mut beat, nice, depth, limit } = search;
        let (bytes, index) = (&window.bytes[..], window.index(position));
        let here = &bytes[index..index + room.min(MAX_MATCH)];
        let at = position as usize;
        let (mut best, mut seen) = (None, 0);
        // The other chains have no bound of their own, so a long walk falls back on the plain one.
        let mut patience = 2 * depth + 32;
        'better: loop {
            let tail = at.wrapping_add(beat + 1 - self.hash.width());
            let mut distance = usize::from(self.links[slot(tail)]);
            while distance <= limit {
                if distance > seen && bytes[index - distance] == here[0] {
                    let len = common(here, &bytes[index - distance..]);
                    if len > beat {
                        let rank = self.ranks[slot(at.wrapping_sub(distance))];
                        if usize::from(self.ranks[slot(at)].wrapping_sub(rank)) > depth {
                            return best;
                        }
                        best = Some(Token::copy(len, distance));
                        if len >= nice.min(room) {
                            return best;
                        }
                        (beat, seen) = (len, distance);
                        continue 'better;
                    }
                }
                patience -= 1;
                if patience == 0 {
                    self.walk(window, Search { beat, ..search }, |token| best = Some(token));
                    return best;
                }
                distance += usize::from(self.links[slot(tail.wrapping_sub(distance))]);
            }
            return best;
        }
    }
}

/// How many bytes `here` and the longer `there` have in common at their starts.
#[inline]
fn common(here: &[u8], there: &[u8]) -> usize {
    let there = &there[..here.len()];
    let mut len = 0;
    for (a, b) in here.as_chunks::<8>().0.iter().zip(there.as_chunks::<8>().0) {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    len + here[len..].iter().zip(&there[len..]).take_while(|(a, b)| a == b).count()
}
