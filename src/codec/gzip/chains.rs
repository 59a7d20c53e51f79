//! Hash chains: for each position of the text, the earlier ones whose first bytes hash alike.

use byteorder::{ByteOrder, LittleEndian};

use super::model::Hash;
use super::token::{MAX_DISTANCE, Token};
use super::window::Window;

/// The links of this many positions are kept: the reach of a match, and those entered ahead.
const RING: usize = 1 << 16;

/// How many positions are entered ahead of need, so that the loop that enters them runs long.
pub const BATCH: usize = 4096;

/// Hashes are computed for this many positions at a time, in a loop that can use vectors.
const STRETCH: usize = 512;

/// Stamps are brought down when they pass this, so that they never wrap.
const STAMP_LIMIT: u64 = 1 << 24;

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
    /// For each hash, the stamp of its latest position, above 16 bits for its rank.
    heads: Vec<u64>,
    /// For each position, the distance to the one before it in its chain. Any number over
    /// [`MAX_DISTANCE`] ends the chain.
    links: Box<[u16; RING]>,
    /// For each position, one more than for the one before it in its chain. So a difference
    /// gives a candidate's place in the chain without a walk.
    ranks: Box<[u16; RING]>,
    /// The first position that has been neither entered nor skipped, and its stamp.
    next: u64,
    stamp: u64,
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
        Self { hash, bits, heads, links: ring(), ranks: ring(), next: 0, stamp: RING as u64 }
    }

    /// Forgets all positions, and from now on uses another hash.
    pub fn restart(&mut self, hash: Hash, bits: usize) {
        self.heads.resize(self.heads.len().max(1 << bits), 0);
        (self.hash, self.bits, self.next) = (hash, bits, 0);
        self.add_to_stamp(RING);
    }

    fn add_to_stamp(&mut self, step: usize) {
        self.stamp += step as u64;
        if self.stamp > STAMP_LIMIT {
            let excess = self.stamp - RING as u64;
            self.heads.iter_mut().for_each(|head| *head = head.saturating_sub(excess << 16));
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
        let top = |word: u32| word.wrapping_mul(MULTIPLIER) >> (32 - bits);
        let join = |bytes: [u32; 4]| bytes[0] | bytes[1] << 8 | bytes[2] << 16 | bytes[3] << 24;
        let mut hashes = [0; STRETCH];
        let count = bytes.len() + 1 - self.hash.width();
        for start in (0..count).step_by(STRETCH) {
            let (bytes, hashes) = (&bytes[start..], &mut hashes[..STRETCH.min(count - start)]);
            match self.hash {
                Hash::Shifted => fill(bytes, hashes, |[a, b, c]| (a << shift ^ b) << shift ^ c),
                Hash::Middle => fill(bytes, hashes, |four| {
                    join(four).wrapping_add(1).wrapping_mul(66_521) >> 16
                }),
                Hash::Top => fill(bytes, hashes, |four| top(join(four))),
                Hash::TopSwapped => fill(bytes, hashes, |[a, b, c, d]| top(join([d, c, b, a]))),
            }
            self.link(hashes);
        }
    }

    #[inline(never)]
    fn link(&mut self, hashes: &[u32]) {
        let mask = (1 << self.bits) - 1;
        let (heads, links, ranks) = (&mut self.heads[..=mask], &mut *self.links, &mut *self.ranks);
        let (mut at, mut stamp) = (self.next as u16, self.stamp);
        for &hash in hashes {
            let head = &mut heads[hash as usize & mask];
            let (distance, rank) = (stamp - (*head >> 16), (*head as u16).wrapping_add(1));
            *head = stamp << 16 | u64::from(rank);
            links[usize::from(at)] = distance.min(u16::MAX.into()) as u16;
            ranks[usize::from(at)] = rank;
            (at, stamp) = (at.wrapping_add(1), stamp + 1);
        }
        self.next += hashes.len() as u64;
        self.add_to_stamp(hashes.len());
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

    /// The last match that [`Self::walk`] gives.
    #[inline(never)]
    pub fn plainly(&self, window: &Window, search: Search) -> Option<Token> {
        let mut best = None;
        self.walk(window, search, |token| best = Some(token));
        best
    }

    /// The same as [`Self::plainly`], sooner. No position may have been skipped, and all
    /// of `search.room` must have been entered.
    ///
    /// A longer match also agrees in the bytes that end just past the best so far, so it is in
    /// their chain too. The search walks both chains in step, and is done when either is. In logs,
    /// one of the two is mostly short, and the loads of one hide the wait for those of the other.
    #[inline(always)]
    pub fn longest(&self, window: &Window, search: Search) -> Option<Token> {
        let Search { position, room, mut beat, nice, depth, limit } = search;
        if room < 8 {
            return self.plainly(window, search);
        }
        let (bytes, index) = (&window.bytes[..], window.index(position));
        let here = &bytes[index..index + room];
        let (at, nice, width) = (position as usize, nice.min(room), self.hash.width());
        let link = |from: usize, back: usize| {
            back + usize::from(self.links[slot(from.wrapping_sub(back))])
        };
        let rank = |back: usize| self.ranks[slot(at.wrapping_sub(back))];
        let (mut best, mut seen, mut left) = (None, 0, depth);
        loop {
            let tail = at.wrapping_add(beat + 1 - width);
            let (mut own, mut other) = (link(at, seen), link(tail, 0));
            // Each chain vouches for one end of a longer match, so a word at the other is tested.
            let (mask, last) =
                (u64::MAX >> (8 * 7usize.saturating_sub(beat)), beat.saturating_sub(7));
            let (start, end) = (word(bytes, index), word(bytes, index + last));
            let longer = |distance: usize| {
                Some(common(here, &bytes[index - distance..])).filter(|&len| len > beat)
            };
            (beat, seen) = loop {
                if own.max(other) > limit || left == 0 {
                    return best;
                }
                if (word(bytes, index + last - own) ^ end) & mask == 0
                    && let Some(len) = longer(own)
                {
                    break (len, own);
                }
                if (word(bytes, index - other) ^ start) & mask == 0
                    && other > own
                    && let Some(len) = longer(other)
                {
                    break (len, other);
                }
                (own, other, left) = (link(at, own), link(tail, other), left - 1);
            };
            let Some(rest) = depth.checked_sub(rank(0).wrapping_sub(rank(seen)).into()) else {
                return best;
            };
            (best, left) = (Some(Token::copy(beat, seen)), rest);
            if beat >= nice {
                return best;
            }
        }
    }
}

#[inline]
fn word(bytes: &[u8], index: usize) -> u64 {
    LittleEndian::read_u64(&bytes[index..index + 8])
}

/// Hashes the `N` bytes at each position.
#[inline]
fn fill<const N: usize>(bytes: &[u8], hashes: &mut [u32], hash: impl Fn([u32; N]) -> u32) {
    let count = hashes.len();
    let lanes: [&[u8]; N] = std::array::from_fn(|offset| &bytes[offset..][..count]);
    for (index, slot) in hashes.iter_mut().enumerate() {
        *slot = hash(lanes.map(|lane| lane[index].into()));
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
