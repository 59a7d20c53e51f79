//! Spells out a token that no guess was sure of, a symbol at a time.
//!
//! A symbol that is obvious from the `draft` is simply asked about. For any other, `blend` weighs
//! the guesses, the `counts` of several `contexts`, the `histograms` and the `fractions`, and codes
//! a `choice`.

mod blend;
mod choice;
mod contexts;
mod counts;
mod draft;
mod fractions;
mod histograms;

use super::edition::Edition;
use super::guess::{Guesses, Place};
use super::token::Token;
use crate::codec::math::kernel::Kernel;
use crate::codec::math::{HashTable, Rate, boxed, class, prefetch, streak};
use crate::codec::range::BitCoder;
use blend::Blender;
use contexts::Setting;
use counts::Counts;
use draft::Draft;
use histograms::Histograms;

/// How many times in a row the obvious symbol has been right, and the last symbol seen.
type Streak = [u8; 2];
/// How many bits of a hash choose a line of streaks. More would collide less, and miss the cache
/// more.
const STREAK_BITS: u32 = 12;
/// How many cases [`case_of`] tells apart.
const CASES: usize = 1 << 11;

pub struct Speller {
    /// An obvious symbol is asked about, and not blended, when its chance is above this.
    sure: u16,
    /// Each entry is a cache line, so that the streaks of one field share one.
    streaks: HashTable<[Streak; 32]>,
    /// How often the obvious symbol is right, by case.
    obvious: Box<[Rate; CASES]>,
    blender: Blender,
}

impl Speller {
    pub fn new(edition: Edition, scale: u32, sure: u16) -> Self {
        Self {
            sure,
            streaks: HashTable::new(STREAK_BITS),
            obvious: boxed(),
            blender: Blender::new(edition, scale),
        }
    }

    /// The bytes in its tables that grow with `scale`.
    pub fn memory(scale: u32) -> usize {
        Counts::memory(scale) + Histograms::memory(scale)
    }

    #[inline(always)]
    pub fn prefetch(&self, field: u32) {
        prefetch(&self.streaks[self.streaks.index(field)]);
    }

    /// Codes a token that is known not to be either of `refused`.
    #[inline(always)]
    pub fn spell(
        &mut self,
        kernel: impl Kernel,
        coder: &mut dyn BitCoder,
        actual: Token,
        guesses: &Guesses,
        place: &Place,
        refused: [Token; 2],
    ) -> Token {
        let setting = Setting::new(guesses, place);
        let mut draft = Draft::new(guesses, refused);
        loop {
            let (line, entry) = streak_of(&draft, guesses.field);
            let line = self.streaks.index(line);
            let [run, last] = &mut self.streaks[line][entry];
            let obvious =
                if draft.alive == 0 { *last } else { draft.offered.trailing_zeros() as u8 };
            let eligible = !draft.is_split() && obvious < draft.role.alphabet(place.edition);
            let rate = &mut self.obvious[case_of(&draft, *run)];

            let wanted = actual.symbol(draft.index);
            let asked = eligible && rate.chance() > self.sure;
            let symbol = if asked && coder.code(wanted == obvious, rate.chance()) {
                obvious
            } else {
                // The encoder knows which counts the next symbol will need. The decoder can hope.
                let likely = if actual == Token::NONE { obvious } else { wanted };
                self.blender.prefetch(&setting, &draft, likely);
                self.blender.code(kernel, coder, wanted, &setting, &draft, asked.then_some(obvious))
            };

            if eligible {
                rate.learn(symbol == obvious);
                *run = streak(*run, symbol == obvious);
            }
            *last = symbol;
            if !draft.push(symbol) {
                self.blender.finish(&setting, draft.token);
                return draft.token;
            }
        }
    }
}

/// The hash that chooses a line of streaks, and the entry in it. Text goes by what is spelled so
/// far, and the rest by position in the field.
#[inline(always)]
fn streak_of(draft: &Draft, field: u32) -> (u32, usize) {
    if draft.role.is_text() {
        (draft.prefix(), (draft.prefix() >> 15) as usize % 32)
    } else {
        let site = draft.site() as usize;
        (field, (site + site / 32 * 5 + 16 * usize::from(draft.alive == 0)) % 32)
    }
}

/// What bears on whether the obvious symbol is right.
#[inline(always)]
fn case_of(draft: &Draft, run: u8) -> usize {
    let living = draft.alive.count_ones().min(7) as usize;
    (class(run) / 2) << 8
        | living << 5
        | (draft.role as usize) << 2
        | usize::from(draft.contested) << 1
        | usize::from(draft.has_doubts())
}
