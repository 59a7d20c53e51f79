//! Cuts the input into records: lines, or stretches of a long line.

use memchr::{memchr2, memchr3_iter, memrchr};

/// Bounds what one record can add to a sheet.
pub const MAX_RECORD: usize = 4096;
/// A longer line is unlikely to repeat as a whole, and is cut up.
const LONG_LINE: usize = 400;
/// Shorter stretches would cost more to name than they say.
const MIN_STRETCH: usize = 8;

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
            let line = line_len(rest);
            if line <= LONG_LINE {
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
/// that differ elsewhere: between elements of markup, or after an object or array of JSON.
fn stretch(line: &[u8]) -> usize {
    let closes = |&at: &usize| {
        at >= MIN_STRETCH
            && match line[at..] {
                [b'>', b'<', next, ..] => next != b'/',
                [b'}', b',', ..] | [b']', b',', b'"', ..] | [b']', b',', b' ', b'"', ..] => true,
                _ => false,
            }
    };
    match memchr3_iter(b'>', b'}', b']', line).find(closes) {
        Some(at) => at + 1,
        None if line.len() == MAX_RECORD => {
            memrchr(b' ', line).filter(|&at| at > MAX_RECORD / 2).map_or(MAX_RECORD, |at| at + 1)
        }
        None => line.len(),
    }
}

/// The length of the first line. A carriage return alone ends one too, as in a progress bar.
#[inline]
fn line_len(text: &[u8]) -> usize {
    memchr2(b'\n', b'\r', text)
        .map_or(text.len(), |end| end + 1 + usize::from(text[end..].starts_with(b"\r\n")))
}
