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

const PLACES_LOG: u32 = 10;
const SEEN_LOG: u32 = 13;

/// What the strings that follow the same few bytes have been like.
#[derive(Clone, Copy, Default)]
struct Place {
    last: u16,
    /// How often a string differed from the one before.
    changes: u8,
    /// Rises for a string with digits that has been seen before, and falls for a new one.
    familiarity: i8,
}

#[derive(Default)]
pub struct Quotes {
    places: Table<Place>,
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
        if record.get(inside.end + 1) == Some(&b':') || has_digits && !is_wordy(string) {
            return false;
        }
        let before = &record[..inside.start];
        let label = before.last_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
        // A string with no name follows some other value, of which only the punctuation is steady.
        let is_nameless = matches!(before, [.., b'"', b',', b'"'])
            || matches!(before, [.., last, b' ', b'"'] if *last != b':');
        let label = if is_nameless { label >> 40 } else { label };
        let place = &mut self.places[hash(label, 0)];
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

/// Whether a string is a phrase, a path or the like, and no number or ID.
pub fn is_wordy(string: &[u8]) -> bool {
    string.len() >= MIN_WORDY
        && 5 * string.iter().filter(|byte| byte.is_ascii_digit()).count() < 2 * string.len()
}
