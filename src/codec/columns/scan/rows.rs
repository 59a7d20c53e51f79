//! Recognises the rows of CSV and its kin.

use memchr::{memchr, memchr_iter};

use super::quotes::is_wordy;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::hash_bytes;

/// Tells rows of delimited values from other lines.
#[derive(Default)]
pub struct RowDetector {
    delimiter: u8,
    /// How many the last row had.
    count: usize,
    /// How many more records may fail to be rows before the table is taken to have ended.
    patience: usize,
    /// How many records have not been rows.
    others: usize,
}

impl RowDetector {
    const DELIMITERS: [u8; 4] = *b",\t;|";
    /// Fewer are too often alike by chance.
    const MIN_DELIMITERS: usize = 4;
    /// Headings and broken rows do not end a table, up to this many together.
    const PATIENCE: usize = 8;
    /// Only one record in this many is looked at as the start of a table, which saves time on logs.
    const PAUSE: usize = 17;

    /// The delimiter, if `record` is a row: it has as many as the rows before it.
    #[inline]
    pub fn delimiter(&mut self, record: &[u8]) -> Option<u8> {
        if self.patience > 0 && self.continues(record) {
            self.patience = Self::PATIENCE;
            return record.iter().any(u8::is_ascii_digit).then_some(self.delimiter);
        }
        self.patience = self.patience.saturating_sub(1);
        self.others += 1;
        if self.patience == 0 && self.others % Self::PAUSE == 1 {
            let counts = Self::DELIMITERS
                .map(|delimiter| (memchr_iter(delimiter, record).count(), delimiter));
            self.delimiter = counts.into_iter().max().unwrap_or_default().1;
            self.count = count_delimiters(record, self.delimiter);
            self.patience = usize::from(
                self.count >= Self::MIN_DELIMITERS && is_tabular(record, self.delimiter),
            );
        }
        None
    }

    /// Once a table has had a row, its fields may hold anything.
    fn continues(&self, record: &[u8]) -> bool {
        (self.patience > 1 || is_tabular(record, self.delimiter))
            && count_delimiters(record, self.delimiter) == self.count
    }
}

/// Learns which fields of a table hold names and prose, which are kept whole even with digits.
#[derive(Default)]
pub struct Fields {
    /// Rises for a field of prose or one that has been seen before, and falls for others.
    wordiness: Vec<i8>,
    /// The tags of fields with digits.
    seen: Table<u16>,
}

impl Fields {
    /// Prose has at least this many bytes for each digit.
    const PROSE_PER_DIGIT: usize = 10;
    const SEEN_LOG: u32 = 12;
    /// A field changes sides after at most this many rows that speak against it.
    const MAX_WORDINESS: i8 = 16;

    pub fn reset(&mut self) {
        self.wordiness.clear();
        self.seen.reset(Self::SEEN_LOG);
    }

    /// `index` counts the fields of a row, and goes up by one at most.
    #[inline]
    pub fn is_word(&mut self, index: usize, field: &[u8]) -> bool {
        if index == self.wordiness.len() {
            self.wordiness.push(0);
        }
        let digits = match field {
            [] => return true,
            [b'0'..=b'9' | b'-', ..] if !is_wordy(field) => return false,
            _ => field.iter().filter(|byte| byte.is_ascii_digit()).count(),
        };
        let is_prose = digits * Self::PROSE_PER_DIGIT <= field.len();
        let vote = if is_prose || is_wordy(field) && self.has_seen(field) { 1 } else { -1 };
        let wordiness = &mut self.wordiness[index];
        *wordiness = (*wordiness + vote).clamp(-Self::MAX_WORDINESS, Self::MAX_WORDINESS);
        digits == 0 || *wordiness >= 0
    }

    fn has_seen(&mut self, field: &[u8]) -> bool {
        let digest = hash_bytes(field);
        let tag = (digest >> 24) as u16;
        std::mem::replace(&mut self.seen[digest], tag) == tag
    }
}

/// The length of the first field of `row`.
#[inline]
pub fn field_len(row: &[u8], delimiter: u8) -> usize {
    let mut quoted = false;
    let ends = |&byte: &u8| {
        quoted ^= byte == b'"';
        byte == b'\n' || !quoted && (byte == delimiter || byte == b'\r')
    };
    row.iter().position(ends).unwrap_or(row.len())
}

/// The stretches of `record` that are not in quotes.
fn unquoted(record: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(record);
    let next = move || {
        let (text, end) = (rest?, memchr(b'"', rest?));
        rest = end.map(|end| &text[end + 1..]);
        Some(&text[..end.unwrap_or(text.len())])
    };
    std::iter::from_fn(next).step_by(2)
}

fn count_delimiters(record: &[u8], delimiter: u8) -> usize {
    unquoted(record).map(|text| memchr_iter(delimiter, text).count()).sum()
}

/// Commas do not make a table of a line with the marks of prose or of nested data.
fn is_tabular(record: &[u8], delimiter: u8) -> bool {
    let is_mark = |pair: &[u8]| matches!(pair, [b'{' | b'[', _] | b", ");
    delimiter != b',' || !unquoted(record).any(|text| text.windows(2).any(is_mark))
}
