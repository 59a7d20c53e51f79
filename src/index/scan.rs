//! Finds the keys of a block quickly, in UTF-8 and in UTF-16.

use memchr::{memchr, memmem};

use super::keys::{self, FOLDED, ID, Key};

/// Runs are remembered in pieces of up to this many bytes.
const PIECE: usize = 16;
/// The pieces remembered, as a power of two. More would not stay in the processor's cache.
const MEMORY_BITS: u32 = 14;
/// Text is looked over for UTF-16 and for folded letters in stretches of this size.
const STRETCH: usize = 4096;
/// No key takes more bytes than this, however it is spelt.
const OVERLAP: usize = 32;

/// Gives each key of a block at least once, and few of them often.
pub fn scan(block: &[u8], visit: &mut impl FnMut(Key)) {
    let bits = (block.len() / PIECE).max(2).ilog2().min(MEMORY_BITS);
    let mut scanner = Scanner { seen: vec![0; 1 << bits], shift: u64::BITS - bits };
    scanner.scan(block, visit);

    let mut respelt = Vec::new();
    let finders = FOLDED.map(|(wide, _)| memmem::Finder::new(&wide.to_string()).into_owned());
    for start in (0..block.len()).step_by(STRETCH) {
        let stretch = &block[start..block.len().min(start + STRETCH + OVERLAP)];
        if !stretch.is_ascii() && finders.iter().any(|finder| finder.find(stretch).is_some()) {
            fold(stretch, &mut respelt);
            scanner.scan(&respelt, visit);
        }
        if memchr(0, stretch).is_some() {
            narrow(stretch, &mut respelt);
            scanner.scan(&respelt, visit);
        }
    }
}

/// UTF-8 with the [`FOLDED`] characters as their letters.
fn fold(mut text: &[u8], out: &mut Vec<u8>) {
    out.clear();
    loop {
        let (byte, rest) = match text {
            [0xE2, 0x84, 0xAA, rest @ ..] => (b'k', rest),
            [0xC5, 0xBF, rest @ ..] => (b's', rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return,
        };
        out.push(byte);
        text = rest;
    }
}

/// The bytes at even places and then those at odd ones, each as what it stands for if it is the low
/// byte of a UTF-16 unit. Its high byte may be on either side.
fn narrow(text: &[u8], out: &mut Vec<u8>) {
    let mut padded = [0xFF; STRETCH + OVERLAP + 3];
    padded[1..=text.len()].copy_from_slice(text);
    let mut low = [0; STRETCH + OVERLAP];
    for (at, low) in low.iter_mut().enumerate() {
        let byte = padded[at + 1];
        let is_beside = |high: u8| (padded[at] == high) | (padded[at + 2] == high);
        let (is_kelvin, is_long_s) =
            ((byte == 0x2A) & is_beside(0x21), (byte == 0x7F) & is_beside(0x01));
        let plain = if is_beside(0) { byte } else { 0 };
        let folded = if is_kelvin { b'k' } else { b's' };
        *low = if is_kelvin | is_long_s { folded } else { plain };
    }
    let units = low[..text.len().next_multiple_of(2)].as_chunks::<2>().0;
    out.clear();
    out.extend(units.iter().map(|unit| u16::from_le_bytes(*unit) as u8));
    out.push(0);
    out.extend(units.iter().map(|unit| (u16::from_le_bytes(*unit) >> 8) as u8));
}

struct Scanner {
    /// Whole pieces and not their hashes, since a collision would cost a match.
    seen: Vec<u128>,
    shift: u32,
}

impl Scanner {
    fn scan(&mut self, text: &[u8], visit: &mut impl FnMut(Key)) {
        let (mut next, mut covered) = (Masks::of(text), 0_u128);
        for base in (0..text.len()).step_by(64) {
            let here = next;
            next = Masks::of(text.get(base + 64..).unwrap_or_default());
            let both = |here: u64, next: u64| u128::from(here) | u128::from(next) << 64;
            let (letters, run) = (both(here.letters, next.letters), both(here.run, next.run));

            let four = |mask: u128| (mask & mask >> 1) & (mask & mask >> 1) >> 2;
            let starts = (four(letters) & letters >> 4) | (four(run) & four(run) >> 4);
            let mut starts = (starts & !covered) as u64;
            while starts != 0 {
                let at = starts.trailing_zeros() as usize;
                let len = (!((run >> at) as u64) | 1 << PIECE).trailing_zeros() as usize;
                self.piece(&text[base + at..], len, visit);
                // The next piece of a long run overlaps this one, so that no key falls between.
                let done = if len == PIECE { PIECE - ID + 1 } else { len };
                covered = (1 << (at + done)) - 1;
                starts &= !covered as u64;
            }
            covered >>= 64;

            let digits = run & !letters;
            let dotted = digits & both(here.dots, next.dots) >> 1 & digits >> 2;
            let mut quads = (dotted & (dotted >> 2 | dotted >> 3 | dotted >> 4)) as u64;
            while quads != 0 {
                keys::of_quad(&text[base + quads.trailing_zeros() as usize..], visit);
                quads &= quads - 1;
            }
        }
    }

    #[inline]
    fn piece(&mut self, text: &[u8], len: usize, visit: &mut impl FnMut(Key)) {
        if let Some(bytes) = text.first_chunk() {
            let piece = u128::from_le_bytes(*bytes) & u128::MAX >> (8 * (PIECE - len));
            let hash = (piece as u64 ^ ((piece >> 64) as u64).rotate_left(29))
                .wrapping_mul(0x9E37_79B9_7F4A_7C15);
            if std::mem::replace(&mut self.seen[(hash >> self.shift) as usize], piece) == piece {
                return;
            }
        }
        keys::of_run(&text[..len], visit);
    }
}

/// A bit for each of 64 bytes.
#[derive(Clone, Copy, Default)]
struct Masks {
    letters: u64,
    run: u64,
    dots: u64,
}

impl Masks {
    /// Of the first bytes of `text`. It is written so that the compiler uses vector instructions.
    #[inline]
    fn of(text: &[u8]) -> Self {
        let mut bytes = [0; 64];
        match text.first_chunk() {
            Some(whole) => bytes = *whole,
            None => bytes[..text.len()].copy_from_slice(text),
        }
        for byte in &mut bytes {
            let is_letter = (*byte | 0x20).wrapping_sub(b'a') < 26;
            let is_run = is_letter | (byte.wrapping_sub(b'0') < 10) | (*byte == b'-');
            *byte = u8::from(is_letter) | u8::from(is_run) << 1 | u8::from(*byte == b'.') << 2;
        }
        let mut masks = Self::default();
        for (at, eight) in bytes.as_chunks().0.iter().enumerate() {
            let gather = |bit: u32| {
                let lows = u64::from_le_bytes(*eight) >> bit & 0x0101_0101_0101_0101;
                lows.wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * at)
            };
            masks.letters |= gather(0);
            masks.run |= gather(1);
            masks.dots |= gather(2);
        }
        masks
    }
}
