//! Finds the keys of a short stretch of text, and passes over the runs that it has seen before.
//!
//! Where runs start is as good as random, so they are listed first, with few branches.

use wide::u8x16;

use super::keys::{self, Batch, Class, ID, WORD};

/// Text is scanned in stretches of this size, which stay in the processor's first cache.
pub const STRETCH: usize = 8192 - 128;
/// No key takes more bytes than this, however it is spelt.
pub const OVERLAP: usize = 32;
/// A stretch with its overlap, and zeros behind it. It is a power of two.
const ROOM: usize = 8192;
/// Runs are remembered in pieces of up to this many bytes.
const PIECE: usize = 16;
/// The pieces remembered. More would not stay in the processor's second cache.
const MEMORY: usize = 1 << 14;
/// So many starts are listed whether there are any or not. Few stretches of 64 bytes have more.
const AT_ONCE: usize = 6;

pub struct Scanner {
    /// Whole pieces and not their hashes, since a collision would cost a match.
    seen: Vec<u128>,
    text: Box<[u8; ROOM + PIECE]>,
    /// A bit for each byte of `text` that passes [`keys::is_run`].
    runs: Box<[u8; ROOM / 8 + 8]>,
    /// Where the runs that have keys start.
    starts: Box<[u16; ROOM]>,
}

impl Scanner {
    /// For a block of this length.
    pub fn new(len: usize) -> Self {
        Self {
            seen: vec![0; (len / PIECE).next_power_of_two().min(MEMORY)],
            text: Box::new([0; _]),
            runs: Box::new([0; _]),
            starts: Box::new([0; _]),
        }
    }

    /// `text` is at most a byte or two longer than a stretch with its overlap.
    pub fn scan(&mut self, text: &[u8], batch: &mut Batch) {
        let end = text.len().next_multiple_of(64);
        self.text[..text.len()].copy_from_slice(text);
        self.text[text.len()..end + 64].fill(0);
        let starts = self.find_starts(end, batch);
        self.add_fresh(starts, batch);
    }

    /// Fills `runs` and `starts`, and returns the number of those. Quads go straight to the batch.
    fn find_starts(&mut self, end: usize, batch: &mut Batch) -> usize {
        let chunks = self.text[..end + 64].as_chunks().0;
        let (mut here, mut count, mut carry) = (Masks::of(&chunks[0]), 0, 0);
        for (base, chunk) in (0..).step_by(64).zip(&chunks[1..]) {
            let next = Masks::of(chunk);
            self.runs[base / 8..][..8].copy_from_slice(&here.run.to_le_bytes());
            let keys = here.keys(&next);
            let mut starts = keys & !(keys << 1 | carry);
            carry = keys >> 63;
            loop {
                for slot in &mut self.starts[count..][..AT_ONCE] {
                    *slot = base as u16 + starts.trailing_zeros() as u16;
                    count += usize::from(starts != 0);
                    starts &= starts.wrapping_sub(1);
                }
                if starts == 0 {
                    break;
                }
            }
            let mut quads = here.quads(&next);
            while quads != 0 {
                let from = &self.text[base + quads.trailing_zeros() as usize..];
                keys::of_quad(from, &mut |(class, value)| batch[class as usize].push(value));
                quads &= quads - 1;
            }
            here = next;
        }
        self.runs[end / 8..][..8].fill(0);
        count
    }

    /// Adds the keys of the pieces that are not remembered.
    fn add_fresh(&mut self, count: usize, batch: &mut Batch) {
        let last_slot = self.seen.len() - 1;
        for &start in &self.starts[..count] {
            let mut at = usize::from(start) % ROOM;
            loop {
                let run = u32::from_le_bytes(bytes_at(&self.runs[..], at / 8)) >> (at % 8);
                let len = (!run | 1 << (PIECE + 1)).trailing_zeros() as usize;
                let piece = u128::from_le_bytes(bytes_at(&self.text[..], at)) & FIRST_BYTES[len];
                let hash = (piece as u64 ^ ((piece >> 64) as u64).rotate_left(29))
                    .wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let seen = &mut self.seen[(hash >> 50) as usize & last_slot];
                if *seen != piece {
                    *seen = piece;
                    add_keys(piece, batch);
                }
                if len <= PIECE {
                    break;
                }
                // The next piece of a long run overlaps this one, so that no key falls between.
                at = (at + PIECE - ID + 1) % ROOM;
            }
        }
    }
}

/// For each length, the bits of that many bytes of a piece.
const FIRST_BYTES: [u128; PIECE + 2] = {
    let (mut masks, mut len) = ([u128::MAX; _], 0);
    while len < PIECE {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

#[inline]
fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..].first_chunk().copied().unwrap_or([0; N])
}

/// Adds the words, IDs and numbers of a piece, which is filled up with zeros.
#[inline(never)]
fn add_keys(piece: u128, batch: &mut Batch) {
    let bytes = piece.to_le_bytes();
    let Masks { letters, run, digits, .. } = Masks::of_16(bytes);
    let lower = (piece | u128::from_le_bytes([0x20; PIECE])).to_le_bytes();
    let lower: [[u8; PIECE]; 2] = [lower, [0; PIECE]];
    let window = |starts: u64| {
        u64::from_le_bytes(bytes_at(lower.as_flattened(), starts.trailing_zeros() as usize % PIECE))
    };
    let four = |mask: u64| (mask & mask >> 1) & (mask & mask >> 1) >> 2;
    let mut words = four(letters) & letters >> 4;
    let eight = |mask: u64| four(mask) & four(mask) >> 4;
    let (mut ids, numbers) = (eight(run) & !eight(!digits), eight(!letters));
    while words != 0 {
        let word = window(words) & ((1 << (8 * WORD)) - 1);
        if !keys::may_lack_nul(word) {
            batch[Class::Word as usize].push(word);
        }
        words &= words - 1;
    }
    while ids != 0 {
        let is_number = numbers >> ids.trailing_zeros() & 1 == 1;
        batch[if is_number { Class::Number } else { Class::Id } as usize].push(window(ids));
        ids &= ids - 1;
    }
}

/// A bit for each of up to 64 bytes.
#[derive(Clone, Copy, Default)]
struct Masks {
    letters: u64,
    digits: u64,
    run: u64,
    dots: u64,
}

impl Masks {
    #[inline(always)]
    fn of_16(bytes: [u8; 16]) -> Self {
        let (bytes, all) = (u8x16::from(bytes), u8x16::splat);
        let within = |bytes: u8x16, first: u8, last: u8| {
            let offset = bytes - all(first);
            offset.min(all(last - first)).simd_eq(offset)
        };
        let (letters, digits) = (within(bytes | all(0x20), b'a', b'z'), within(bytes, b'0', b'9'));
        let bits = |mask: u8x16| u64::from(mask.to_bitmask());
        Self {
            letters: bits(letters),
            digits: bits(digits),
            run: bits(letters | digits | bytes.simd_eq(all(b'-'))),
            dots: bits(bytes.simd_eq(all(b'.'))),
        }
    }

    #[inline(always)]
    fn of(bytes: &[u8; 64]) -> Self {
        let mut masks = Self::default();
        for (at, sixteen) in bytes.as_chunks().0.iter().enumerate() {
            let part = Self::of_16(*sixteen);
            masks.letters |= part.letters << (16 * at);
            masks.run |= part.run << (16 * at);
            masks.dots |= part.dots << (16 * at);
        }
        // Hyphens may pass for digits here, which is quicker and only adds candidates.
        Self { digits: masks.run & !masks.letters, ..masks }
    }

    /// Where five letters start, or eight bytes of a run. `next` is of the bytes that follow.
    #[inline(always)]
    fn keys(&self, next: &Self) -> u64 {
        let two = |mask: [u64; 2], by: u32| [mask[0] & ahead(mask, by), mask[1] & mask[1] >> by];
        let (letters, run) = ([self.letters, next.letters], [self.run, next.run]);
        two(two(two(letters, 1), 2), 1)[0] | two(two(two(run, 1), 2), 4)[0]
    }

    /// Where a dotted quad may start.
    #[inline(always)]
    fn quads(&self, next: &Self) -> u64 {
        // The dots that a digit follows, then those with another such dot near, twice over.
        let dots = [self.dots & ahead([self.digits, next.digits], 1), next.dots & next.digits >> 1];
        let near = |mask: [u64; 2]| ahead(mask, 2) | ahead(mask, 3) | ahead(mask, 4);
        let pairs = [dots[0] & near(dots), dots[1]];
        self.digits & ahead([dots[0] & near(pairs), dots[1]], 1)
    }
}

/// For each byte of the first mask, the bit of the byte that is `by` further on.
#[inline(always)]
fn ahead([here, next]: [u64; 2], by: u32) -> u64 {
    here >> by | next << (64 - by)
}
