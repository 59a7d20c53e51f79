//! Recognises the rows of CSV and its kin.

use memchr::memchr_iter;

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
        if self.patience > 0 && count_delimiters(record, self.delimiter) == self.count {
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
            self.patience = usize::from(self.count >= Self::MIN_DELIMITERS);
        }
        None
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
