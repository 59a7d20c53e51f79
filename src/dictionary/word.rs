//! A word of a dictionary, as programs see it.

use std::fmt;

use crate::codec::{Star, Tables};

/// One entry of [`Dictionary::words`](super::Dictionary::words).
#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub(super) text: &'a [u8],
    pub(super) count: u64,
    pub(super) tables: &'a Tables,
}

/// Words are checked when a dictionary is parsed, and their codes add only stars and digits.
fn ascii(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap_or_default()
}

impl<'a> Word<'a> {
    /// The word: ASCII letters and apostrophes.
    pub fn text(&self) -> &'a str {
        ascii(self.text)
    }

    /// How often it occurred in the samples.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Its code under `star-a`, or `None` if commoner words took all its patterns.
    pub fn star_a(&self) -> Option<&'a str> {
        self.tables.star_code(Star::A, self.text).map(ascii)
    }

    /// Its code under `star-b`, or `None` if it has only one letter.
    pub fn star_b(&self) -> Option<&'a str> {
        self.tables.star_code(Star::B, self.text).map(ascii)
    }
}

impl fmt::Debug for Word<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Word").field("text", &self.text()).field("count", &self.count).finish()
    }
}
