//! The model of a sheet's templates and forms, byte by byte.
//!
//! Most bytes repeat earlier text, which the [`Echo`] follows, and take one decision or a share of
//! one. The rest are spelled as two symbols, from the bytes before them.

use super::blend::{Hunch, Hunches, Leanings};
use super::echo::{Echo, MARGIN, MAX_STRIDE, eight_before};
use super::wide_range::SymbolCoder;
use crate::codec::columns::buffers::Table;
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
    /// The text, after a margin.
    bytes: Vec<u8>,
    echo: Echo,
    hunches: Hunches,
    leanings: Table<Leanings>,
    /// A bit for each of the latest bytes outside strides, set if it was not the echo's.
    misses: u16,
    /// A hash of the letters that the text ends in.
    word: u64,
}

/// 3 for a small letter, 2 for another letter or a digit, 1 for a space, and 0 for the rest.
#[inline(always)]
fn class(byte: u8) -> usize {
    2 * usize::from(byte.is_ascii_alphanumeric())
        + usize::from(byte.is_ascii_lowercase() | (byte == b' '))
}

impl TextModel {
    /// Codes `text`. The reader's has the right length, and its contents do not matter.
    /// `log` is that of the number of leanings.
    pub fn code<C: SymbolCoder>(&mut self, coder: &mut C, text: &mut [u8], log: u32) -> Parsed<()> {
        self.reset(text, log);
        // A stride was wrong, so one of the next bytes is not the echo's.
        let mut is_doomed = false;
        while self.echo.at < self.bytes.len() {
            self.echo.search(&self.bytes);
            if !is_doomed && let Some(len) = self.echo.stride(self.bytes.len()) {
                if self.stride(coder, len) {
                    continue;
                }
                is_doomed = true;
            }
            let (wanted, expected) = (self.bytes[self.echo.at], self.bytes[self.echo.source]);
            let byte = if self.echo.len >= TRUSTED && self.expect(coder, wanted, is_doomed) {
                expected
            } else {
                is_doomed = false;
                coder.check()?;
                self.spell(coder, wanted)
            };
            self.bytes[self.echo.at] = byte;
            self.echo.advance(1, byte == expected);
            self.misses = self.misses << 1 | u16::from(byte != expected);
            let is_letter = byte.is_ascii_alphabetic() | (byte >= 0x80);
            self.word = if is_letter { hash(self.word, (byte | 0x20).into()) } else { 0 };
        }
        text.copy_from_slice(&self.bytes[MARGIN..]);
        Ok(())
    }

    fn reset(&mut self, text: &[u8], log: u32) {
        self.bytes.clear();
        self.bytes.extend([0; MARGIN]);
        self.bytes.extend_from_slice(text);
        self.echo.reset(self.bytes.len());
        self.hunches.reset();
        self.leanings.reset(log);
        (self.misses, self.word) = (0, 0);
    }

    /// Codes whether the next `len` bytes are the echo's, and if so moves past them.
    #[inline(always)]
    fn stride<C: SymbolCoder>(&mut self, coder: &mut C, len: usize) -> bool {
        const _: () = assert!(STRIDES + 16 * (MAX_STRIDE + 1) <= GRADES);
        let Echo { at, source, .. } = self.echo;
        let agrees = C::WRITES && self.bytes[source..][..len] == self.bytes[at..][..len];
        let hunch = Hunch { index: STRIDES + 16 * len + self.echo.grade(), rate: STRIDE_RATE };
        let agrees = self.hunches.decide(coder, [hunch], agrees);
        if agrees {
            if !C::WRITES {
                self.bytes.copy_within(source..source + len, at);
            }
            self.echo.advance(len, true);
            self.word = 0;
        }
        agrees
    }

    /// Codes whether the next byte is the echo's.
    #[inline(always)]
    fn expect(&mut self, coder: &mut impl SymbolCoder, wanted: u8, is_doomed: bool) -> bool {
        let (before, expected) =
            (eight_before(&self.bytes, self.echo.at), self.bytes[self.echo.source]);
        let grade =
            4 * if is_doomed { 0 } else { self.echo.grade() } + usize::from(self.echo.scar());
        let classes = 4 * class(expected) + class((before >> 56) as u8);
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
            std::array::from_fn(|i| Hunch { index: indices[i], rate: EXPECTED_RATES[i] });
        let has_come = self.hunches.decide(coder, hunches, wanted == expected);
        self.echo.mark(has_come);
        has_come
    }

    /// Codes a byte as its high half and then its low half.
    #[inline(always)]
    fn spell(&mut self, coder: &mut impl SymbolCoder, wanted: u8) -> u8 {
        let (before, expected) =
            (eight_before(&self.bytes, self.echo.at), self.bytes[self.echo.source]);
        let state = if self.echo.len >= TRUSTED { 8 } else { u64::from(self.misses & 7) };
        let contexts = [
            hash(0, state << 8 | u64::from(expected)),
            hash(1, before >> 56),
            hash(2, before >> 48),
            hash(3, before >> 40),
            hash(4, self.word),
        ];
        let high = Leanings::code(
            &mut self.leanings,
            coder,
            contexts,
            SPELLED_RATES,
            (wanted >> 4).into(),
        );
        let shift = hash(high as u64 + 1, 0);
        let contexts = contexts.map(|context| context.wrapping_add(shift));
        let low = Leanings::code(
            &mut self.leanings,
            coder,
            contexts,
            SPELLED_RATES,
            (wanted & 15).into(),
        );
        (high << 4 | low) as u8
    }
}
