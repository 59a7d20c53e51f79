//! Spells out a token that no guess was sure of, a symbol at a time.

use super::blend::{Blender, Setting};
use super::draft::Draft;
use super::guess::Guesses;
use super::kernel::Kernel;
use super::odds::{Rate, class};
use super::place::Place;
use super::table::{Table, boxed, prefetch};
use super::token::Token;
use crate::codec::range::BitCoder;

/// How many times in a row the obvious symbol has been right, and the last symbol seen.
type Streak = [u8; 2];

pub struct Speller {
    /// An obvious symbol is asked about, and not blended, when its chance is above this.
    sure: u16,
    /// Each entry is a cache line, so that the streaks of one field share one.
    streaks: Table<[Streak; 32]>,
    /// How often the obvious symbol is right, by case.
    obvious: Box<[Rate; 1 << 11]>,
    blender: Blender,
}

impl Speller {
    pub fn new(scale: u32, sure: u16) -> Self {
        Self { sure, streaks: Table::new(12), obvious: boxed(), blender: Blender::new(scale) }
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
            let eligible = !draft.is_split() && obvious < draft.role.alphabet();
            let rate = &mut self.obvious[case_of(&draft, *run)];

            let wanted = actual.symbol(draft.index);
            let asked = eligible && rate.probability() > self.sure;
            let symbol = if asked && coder.code(wanted == obvious, rate.probability()) {
                obvious
            } else {
                // The encoder knows which counts the next symbol will need. The decoder can hope.
                self.blender.prefetch(
                    &setting,
                    &draft,
                    if actual == Token::NONE { obvious } else { wanted },
                );
                self.blender.code(kernel, coder, wanted, &setting, &draft, asked.then_some(obvious))
            };

            if eligible {
                rate.learn(symbol == obvious);
                *run = if symbol == obvious { run.saturating_add(1) } else { 0 };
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

#[inline(always)]
fn case_of(draft: &Draft, run: u8) -> usize {
    let living = draft.alive.count_ones().min(7) as usize;
    (class(run) / 2) << 8
        | living << 5
        | (draft.role as usize) << 2
        | usize::from(draft.contested) << 1
        | usize::from(draft.has_doubts())
}
