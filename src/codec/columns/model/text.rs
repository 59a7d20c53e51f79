//! The model of a sheet's templates and forms, byte by byte.
//!
//! Most bytes repeat earlier text, which the [`Echo`] follows, and take one decision or a share of
//! one. The rest are spelled as two symbols, from the bytes before them.

use std::hint::select_unpredictable;

use super::blend::{Hunch, Hunches, Leanings, Rows};
use super::echo::{Echo, EchoMemory, MARGIN, MAX_STRIDE};
use super::wide_range::SymbolCoder;
use crate::codec::columns::buffers::refill_full;
use crate::codec::columns::math::hash;
use crate::format::wire::Parsed;

/// Once so many bytes agree with the echo, its next one is asked about before any is spelled.
const TRUSTED: usize = 4;

/// How quickly each context learns: of a stride, of an expected byte, and of a spelled one.
const STRIDE_RATE: i32 = 150;
const EXPECTED_RATES: [i32; 4] = [100, 50, 250, 400];
const SPELLED_RATES: [i16; 5] = [300, 500, 600, 650, 600];

/// Where each kind of context starts among the [`Hunches`]. The hashed ones take the upper half.
const STRIDES: usize = 0;
const GRADES: usize = 512;
const SITUATIONS: usize = 4096;
const HASHED: usize = 1 << 15;

#[derive(Default)]
pub struct TextModel {
    bytes: Vec<u8>,
    echo: EchoMemory,
    hunches: Vec<i16>,
    leanings: Vec<Leanings>,
}

/// The model at work on one text. With the buffers borrowed, its state can stay in registers.
struct Pass<'a> {
    /// The text, after a margin.
    bytes: &'a mut [u8],
    echo: Echo<'a>,
    hunches: Hunches<'a>,
    rows: Rows<'a>,
    /// A bit for each of the latest bytes outside strides, set if it was not the echo's.
    misses: u16,
    /// A hash of the letters that the text ends in.
    word: u64,
}

/// 3 for a small letter, 2 for another letter or a digit, 1 for a space, and 0 for the rest.
static CLASSES: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b'a'..=b'z' => 3,
            b'A'..=b'Z' | b'0'..=b'9' => 2,
            b' ' => 1,
            _ => 0,
        };
        byte += 1;
    }
    table
};

#[inline(always)]
fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() | (byte >= 0x80)
}

impl TextModel {
    /// Codes `text`. The reader's has the right length, and its contents do not matter.
    /// `log` is that of the number of leanings.
    pub fn code<C: SymbolCoder>(&mut self, coder: &mut C, text: &mut [u8], log: u32) -> Parsed<()> {
        self.bytes.clear();
        self.bytes.extend([0; MARGIN]);
        self.bytes.extend_from_slice(text);
        let mut pass = Pass {
            echo: Echo::new(&mut self.echo, self.bytes.len()),
            bytes: &mut self.bytes,
            hunches: Hunches(refill_full(&mut self.hunches)),
            rows: Rows::new(&mut self.leanings, log),
            misses: 0,
            word: 0,
        };
        pass.code(coder)?;
        text.copy_from_slice(&self.bytes[MARGIN..]);
        Ok(())
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn code<C: SymbolCoder>(&mut self, coder: &mut C) -> Parsed<()> {
        // A stride was wrong, so one of the next bytes is not the echo's.
        let mut is_doomed = false;
        while self.echo.at < self.bytes.len() {
            let before = self.echo.search(self.bytes);
            if !is_doomed && let Some(len) = self.echo.stride(self.bytes.len()) {
                if self.stride(coder, len) {
                    continue;
                }
                is_doomed = true;
            }
            let (wanted, expected) = (self.bytes[self.echo.at], self.bytes[self.echo.source]);
            let byte = if self.echo.len >= TRUSTED
                && self.expect(coder, before, expected, wanted, is_doomed)
            {
                expected
            } else {
                is_doomed = false;
                coder.check()?;
                self.spell(coder, before, expected, wanted)
            };
            if !C::WRITES {
                self.bytes[self.echo.at] = byte;
            }
            self.echo.step(byte, byte == expected);
            self.misses = self.misses << 1 | u16::from(byte != expected);
            self.word =
                select_unpredictable(is_letter(byte), hash(self.word, (byte | 0x20).into()), 0);
        }
        Ok(())
    }

    /// Codes whether the next `len` bytes are the echo's, and if so moves past them.
    #[inline(always)]
    fn stride<C: SymbolCoder>(&mut self, coder: &mut C, len: usize) -> bool {
        const _: () = assert!(STRIDES + 16 * (MAX_STRIDE + 1) <= GRADES);
        let Echo { at, source, .. } = self.echo;
        let agrees = C::WRITES && self.bytes[source..][..len] == self.bytes[at..][..len];
        let hunch =
            Hunch { index: (STRIDES + 16 * len + self.echo.grade()) as u16, rate: STRIDE_RATE };
        let agrees = self.hunches.decide(coder, [hunch], agrees);
        if agrees {
            if !C::WRITES {
                self.bytes.copy_within(source..source + len, at);
            }
            self.echo.leap(self.bytes, len);
            self.word = 0;
        }
        agrees
    }

    /// Codes whether the next byte is the echo's.
    #[inline(always)]
    fn expect(
        &mut self,
        coder: &mut impl SymbolCoder,
        before: u64,
        expected: u8,
        wanted: u8,
        is_doomed: bool,
    ) -> bool {
        let grade =
            4 * if is_doomed { 0 } else { self.echo.grade() } + usize::from(self.echo.scar());
        let classes =
            usize::from(4 * CLASSES[usize::from(expected)] + CLASSES[(before >> 56) as usize]);
        let hashed = |order: u64| {
            let context = before >> (64 - 8 * order) << 8 | u64::from(expected);
            HASHED + (hash(order, context) >> 49) as usize
        };
        let indices = [
            SITUATIONS + 32 * grade + 2 * classes + usize::from(self.misses != 0),
            GRADES + grade,
            hashed(1),
            hashed(3),
        ];
        let hunches: [_; 4] =
            std::array::from_fn(|i| Hunch { index: indices[i] as u16, rate: EXPECTED_RATES[i] });
        let has_come = self.hunches.decide(coder, hunches, wanted == expected);
        self.echo.mark(has_come);
        has_come
    }

    /// Codes a byte as its high half and then its low half.
    #[inline(always)]
    fn spell(&mut self, coder: &mut impl SymbolCoder, before: u64, expected: u8, wanted: u8) -> u8 {
        let state = if self.echo.len >= TRUSTED { 8 } else { u64::from(self.misses & 7) };
        let contexts = [
            hash(0, state << 8 | u64::from(expected)),
            hash(1, before >> 56),
            hash(2, before >> 48),
            hash(3, before >> 40),
            hash(4, self.word),
        ];
        let high = self.rows.code(coder, contexts, SPELLED_RATES, (wanted >> 4).into());
        let shift = hash(high as u64 + 1, 0);
        let contexts = contexts.map(|context| context.wrapping_add(shift));
        let low = self.rows.code(coder, contexts, SPELLED_RATES, (wanted & 15).into());
        (high << 4 | low) as u8
    }
}
