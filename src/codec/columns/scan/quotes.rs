//! Decides which quoted strings are values, to be kept whole, and which are template text.

use std::ops::Range;

use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::{hash, hash_bytes};

/// The strings in a place are values once they have changed this often.
const MIN_CHANGES: u8 = 4;
/// Those with digits must also come back: this many familiar ones make up for a new one.
const NOVELTY: i8 = 2;
/// A shorter string with digits is better taken as a number with a label.
const MIN_WORDY: usize = 12;
/// So is one of which this share or more is digits.
const MAX_DIGIT_PERCENT: usize = 40;

/// Larger tables would confuse fewer places and strings, and take more of the cache.
const PLACES_LOG: u32 = 10;
const SEEN_LOG: u32 = 13;

/// What the strings that follow the same few bytes have been like.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The tag of the latest.
    last: u16,
    /// How often a string differed from the one before.
    changes: u8,
    /// Rises for a string with digits that has been seen before, and falls for a new one.
    familiarity: i8,
}

#[derive(Default)]
pub struct Quotes {
    places: Table<Place>,
    /// The tags of strings with digits.
    seen: Table<u16>,
}

impl Quotes {
    pub fn reset(&mut self) {
        self.places.reset(PLACES_LOG);
        self.seen.reset(SEEN_LOG);
    }

    /// `inside` is what stands between the quotes.
    #[inline]
    pub fn is_value(&mut self, record: &[u8], inside: Range<usize>, has_digits: bool) -> bool {
        let string = &record[inside.clone()];
        let is_key = record.get(inside.end + 1) == Some(&b':');
        if is_key || has_digits && !is_wordy(string) {
            return false;
        }
        let place = &mut self.places[hash(label(&record[..inside.start]), 0)];
        let digest = hash_bytes(string);
        let tag = (digest >> 24) as u16;
        if std::mem::replace(&mut place.last, tag) != tag {
            place.changes = place.changes.saturating_add(1);
            if has_digits {
                let known = std::mem::replace(&mut self.seen[digest], tag) == tag;
                place.familiarity =
                    place.familiarity.saturating_add(if known { 1 } else { -NOVELTY });
            }
        }
        place.changes >= MIN_CHANGES && (!has_digits || place.familiarity >= 0)
    }
}

/// The last eight bytes `before` a string, which tell its place. A string with no name follows some
/// other value, and there only the last three, which are punctuation, are steady.
#[inline]
fn label(before: &[u8]) -> u64 {
    let label = before.last_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
    let is_nameless = matches!(before, [.., b'"', b',', b'"'])
        || matches!(before, [.., last, b' ', b'"'] if *last != b':');
    if is_nameless { label >> 40 } else { label }
}

/// Whether a string is a phrase, a path or the like, and no number or ID.
pub fn is_wordy(string: &[u8]) -> bool {
    let digits = || string.iter().filter(|byte| byte.is_ascii_digit()).count();
    string.len() >= MIN_WORDY && 100 * digits() < MAX_DIGIT_PERCENT * string.len()
}
