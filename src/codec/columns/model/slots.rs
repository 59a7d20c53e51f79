//! The model of which column each slot belongs to.

use super::counters::{Counters, Topic};
use super::side::Side;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::hash;
use crate::codec::columns::phrases::Phrases;
use crate::codec::columns::sheet::MAX_COLUMNS;
use crate::format::wire::{Parsed, ensure};

const GUESSES: usize = 3;

#[derive(Default)]
pub struct SlotModel {
    /// The column of the last slot that had each key.
    guesses: Table<u16>,
    /// Which guess was right for the previous slot, or [`GUESSES`] if none was.
    outcome: usize,
    /// Columns are numbered in order of first use. This many exist, with column 0.
    columns: usize,
}

/// The keys of a slot that comes after `literal`, and that after a slot in column `previous`.
fn keys(literal: &[u8], previous: u16) -> [u64; GUESSES] {
    let tail = &literal[literal.len().saturating_sub(8)..];
    let long = tail.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    let short = long & 0xFFFF_FFFF;
    [hash(long, previous.into()), hash(long, 1 << 16), hash(short, 1 << 17)]
}

impl SlotModel {
    /// Codes `slot_columns`, and returns the number of columns.
    pub fn code(
        &mut self,
        side: &mut impl Side,
        counters: &mut Counters,
        phrases: &Phrases,
        slot_columns: &mut [u16],
        log: u32,
    ) -> Parsed<usize> {
        self.guesses.reset(log);
        (self.outcome, self.columns) = (0, 1);
        for template in &phrases.templates {
            let (columns, mut previous) = (&mut slot_columns[template.slots()], 0);
            for (column, piece) in columns.iter_mut().zip(phrases.pieces(template)) {
                let keys = keys(phrases.literal(piece), previous);
                *column =
                    self.column(side, counters, keys.map(|key| self.guesses[key]), *column)?;
                keys.iter().for_each(|&key| self.guesses[key] = *column);
                previous = *column;
            }
            side.check()?;
        }
        Ok(self.columns)
    }

    /// Codes a column as one of `guesses`, as a new one, or by name.
    fn column(
        &mut self,
        side: &mut impl Side,
        counters: &mut Counters,
        guesses: [u16; GUESSES],
        wanted: u16,
    ) -> Parsed<u16> {
        let pattern = guesses.iter().fold(0, |pattern, &guess| {
            pattern << 2 | u64::from(guess == 0) << 1 | u64::from(guess == guesses[1])
        });
        let bucket = counters.bucket(Topic::SlotGuess.of(self.outcome as u32, pattern));
        for (rank, &guess) in guesses.iter().enumerate() {
            let is_fresh = guess != 0 && !guesses[..rank].contains(&guess);
            if is_fresh && bucket[rank].decide(side, guess == wanted) {
                self.outcome = rank;
                return Ok(guess);
            }
        }
        self.outcome = GUESSES;
        if bucket[GUESSES].decide(side, usize::from(wanted) == self.columns) {
            ensure(self.columns < MAX_COLUMNS, "there are too many columns")?;
            self.columns += 1;
            return Ok(self.columns as u16 - 1);
        }
        let column = counters.name(side, Topic::SlotColumn.of(0, 0), wanted.into());
        ensure((1..self.columns as u64).contains(&column), "a slot is in an unknown column")?;
        Ok(column as u16)
    }
}
