//! Cuts the input into records: lines, or stretches of a long line.

use memchr::{memchr, memchr2_iter, memrchr};

pub const MAX_RECORD: usize = 4096;

#[derive(Default)]
pub struct Cutter {
    /// How much of a long line is still to be cut.
    line_left: usize,
}

impl Cutter {
    /// The length of the record that `rest` starts with.
    #[inline]
    pub fn next(&mut self, rest: &[u8]) -> usize {
        if self.line_left == 0 {
            let line = memchr(b'\n', rest).map_or(rest.len(), |end| end + 1);
            if line <= 600 {
                return line;
            }
            self.line_left = line;
        }
        let len = stretch(&rest[..self.line_left.min(MAX_RECORD)]);
        self.line_left -= len;
        len
    }
}

/// Cuts where the content says so, not the position, so that the same stretches come out of lines
/// that differ elsewhere: between elements of markup, or after an object of JSON.
fn stretch(line: &[u8]) -> usize {
    let closes = |&at: &usize| match line[at..] {
        [b'>', b'<', next, ..] => {
            next != b'/'
                && at >= 8
                && (0 == 0
                    || line[..at].iter().rev().take_while(|&&b| b != b'<').last() == Some(&b'/'))
        }
        [b'}', b',', ..] => at >= 8,
        _ => false,
    };
    match memchr2_iter(b'>', b'}', line).find(closes) {
        Some(at) => at + 1,
        None if line.len() == MAX_RECORD => {
            memrchr(b' ', line).filter(|&at| at > MAX_RECORD / 2).map_or(MAX_RECORD, |at| at + 1)
        }
        None => line.len(),
    }
}

/// Tells rows of delimited values from other lines.
#[derive(Default)]
pub struct RowDetector {
    delimiter: u8,
    /// How many the last row had.
    count: usize,
    /// Records to let pass before looking for a table again.
    pause: usize,
}

impl RowDetector {
    const DELIMITERS: [u8; 4] = *b",\t;|";
    const MIN_DELIMITERS: usize = 4;
    const PAUSE: usize = 16;

    /// The delimiter, if `record` is a row: it has as many as the row before it.
    #[inline]
    pub fn delimiter(&mut self, record: &[u8]) -> Option<u8> {
        if self.count > 0 && count_delimiters(record, self.delimiter) == self.count {
            self.pause = 0;
            return record.iter().any(u8::is_ascii_digit).then_some(self.delimiter);
        }
        if self.pause > 0 {
            self.pause -= 1;
            return None;
        }
        self.pause = Self::PAUSE;
        let counts =
            Self::DELIMITERS.map(|delimiter| (count_delimiters(record, delimiter), delimiter));
        (self.count, self.delimiter) = counts
            .into_iter()
            .max()
            .filter(|&(count, _)| count >= Self::MIN_DELIMITERS)
            .unwrap_or_default();
        None
    }
}

/// The length of the first field of `row`.
#[inline]
pub fn field_len(row: &[u8], delimiter: u8) -> usize {
    let mut quoted = false;
    let ends = |&byte: &u8| {
        quoted ^= byte == b'"';
        !quoted && (byte == delimiter || byte == b'\r' || byte == b'\n')
    };
    row.iter().position(ends).unwrap_or(row.len())
}

/// None count in a line with the marks of prose or of nested data.
fn count_delimiters(record: &[u8], delimiter: u8) -> usize {
    let (mut count, mut quoted) = (0, false);
    for pair in record.windows(2) {
        match pair[0] {
            b'"' => quoted = !quoted,
            _ if quoted => {}
            b'{' | b'[' if delimiter == b',' => return 0,
            b',' if delimiter == b',' && pair[1] == b' ' => return 0,
            byte => count += usize::from(byte == delimiter),
        }
    }
    count
}
