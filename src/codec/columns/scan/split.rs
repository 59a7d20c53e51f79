//! Splits one record into its template and its values.

use std::ops::Range;

use super::interner::Interner;
use super::quotes::Quotes;
use super::recognise::recognise;
use super::rows::{self, Fields};
use super::stops::Stops;
use super::value::Form;
use crate::codec::columns::buffers::Table;
use crate::codec::columns::marks::{LAST_MARK, SLOT, put_escaped};
use crate::codec::columns::math::hash;
use crate::codec::columns::sheet::{Cell, UNPLACED};

/// Room for the forms with digits that a log has. Others take a look-up in the interner.
const KNOWN_FORMS_LOG: u32 = 10;
/// Copying this many bytes is quicker than copying fewer.
const WIDE: usize = 32;
/// Where a value ends depends on this many bytes after it, all but always.
const LOOKAHEAD: usize = 2;

/// A value of the record.
pub struct Found {
    pub cell: Cell,
    pub span: Range<usize>,
    /// The length of the template up to and including its slot.
    pub template_len: usize,
    /// It is inside a quoted string.
    is_quoted: bool,
}

#[derive(Default)]
pub struct Splitter {
    pub forms: Interner,
    /// What the latest record came to.
    pub template: Vec<u8>,
    pub values: Vec<Found>,
    /// Where that record starts in the input, unless it is a row.
    previous: Option<usize>,
    /// Where the open quoted string ends, or 0.
    closing_quote: usize,
    stops: Stops,
    quotes: Quotes,
    fields: Fields,
    escaped: Vec<u8>,
    /// Forms with digits are few, and this finds them without touching their text.
    known_forms: Table<(Form, u32)>,
}

impl Splitter {
    pub fn reset(&mut self) {
        self.forms.reset();
        self.stops.reset();
        self.quotes.reset();
        self.fields.reset();
        self.previous = None;
        self.known_forms.reset(KNOWN_FORMS_LOG);
    }

    /// Splits `input[record]`, which is a row if it has a delimiter.
    #[inline]
    pub fn split(&mut self, input: &[u8], record: Range<usize>, delimiter: Option<u8>) {
        let (rest, len) = (&input[record.start..], record.len());
        let previous =
            std::mem::replace(&mut self.previous, delimiter.is_none().then_some(record.start));
        let shared = previous
            .filter(|_| delimiter.is_none())
            .map_or(0, |start| shared_len(&input[start..], &rest[..len]));
        self.stops.enter(input, record);
        let start = self.keep_values(&rest[..len], shared);
        match delimiter {
            Some(delimiter) => self.row(rest, len, delimiter),
            None => self.text(rest, start..len),
        }
    }

    /// Lines tend to start as the one before did. Keeps what was found in the `shared` bytes, and
    /// returns where to go on.
    #[inline]
    fn keep_values(&mut self, record: &[u8], shared: usize) -> usize {
        let mut count =
            self.values.iter().take_while(|found| found.span.end + LOOKAHEAD <= shared).count();
        // The stretches of one long number are only found together.
        while count > 0
            && self
                .values
                .get(count)
                .is_some_and(|next| next.span.start == self.values[count - 1].span.end)
        {
            count -= 1;
        }
        self.values.truncate(count);
        let (end, template_len, is_quoted) = self
            .values
            .last()
            .map_or((0, 0, false), |last| (last.span.end, last.template_len, last.is_quoted));
        self.template.truncate(template_len);
        self.closing_quote =
            if is_quoted { self.next_quote(record, end).map_or(0, |quote| quote.0) } else { 0 };
        end
    }

    /// Every field of a row has a value, so that most rows have one template.
    fn row(&mut self, rest: &[u8], len: usize, delimiter: u8) {
        let (mut at, mut index) = (0, 0);
        while at < len {
            let end = at + rows::field_len(&rest[at..len], delimiter);
            if self.fields.is_word(index, &rest[at..end]) {
                self.word(rest, at..end);
            } else {
                self.text(rest, at..end);
            }
            index += 1;
            at = if end < len && rest[end] == delimiter { end + 1 } else { len };
            put_escaped(&mut self.template, &rest[end..at]);
        }
    }

    /// Splits `rest[range]`. `rest` runs from the start of the record to the end of the input.
    fn text(&mut self, rest: &[u8], range: Range<usize>) {
        let record = &rest[..range.end];
        // Everything before `copied` is in the template.
        let (mut copied, mut at) = (range.start, range.start);
        while let Some(stop) = self.stops.next(at, range.end) {
            at = stop + 1;
            if record[stop].is_ascii_digit() {
                let mut next = Some(recognise(record, copied, stop));
                while let Some(value) = next {
                    self.literal(rest, copied..value.start);
                    (copied, at) = (value.end, value.end);
                    if value.form == Form::default() {
                        self.word(record, value.start..value.end);
                    } else {
                        let form = self.form(value.form);
                        self.slot(form, value.number, value.start..value.end);
                    }
                    next = value.next_stretch();
                }
            } else if record[stop] <= LAST_MARK {
                self.literal(rest, copied..stop);
                put_escaped(&mut self.template, &record[stop..at]);
                copied = at;
            } else if (stop == 0 || stop != self.closing_quote)
                && let Some((end, has_digits)) = self.next_quote(record, at)
            {
                self.closing_quote = end;
                if self.quotes.is_value(record, at..end, has_digits) {
                    self.literal(rest, copied..at);
                    self.word(record, at..end);
                    (copied, at) = (end, end + 1);
                } else if !has_digits {
                    at = end + 1;
                }
            }
        }
        self.literal(rest, copied..range.end);
    }

    /// The first quote from `at` on, and whether there are digits or marks before it.
    #[inline]
    fn next_quote(&self, record: &[u8], at: usize) -> Option<(usize, bool)> {
        let stop = self.stops.next(at, record.len())?;
        if record[stop] == b'"' {
            return Some((stop, false));
        }
        memchr::memchr(b'"', &record[stop..]).map(|len| (stop + len, true))
    }

    /// Copies bytes that need no escaping to the template.
    #[inline(always)]
    fn literal(&mut self, rest: &[u8], range: Range<usize>) {
        match rest[range.start..].first_chunk::<WIDE>() {
            Some(wide) if range.len() <= WIDE => {
                self.template.extend_from_slice(wide);
                self.template.truncate(self.template.len() - WIDE + range.len());
            }
            _ => self.template.extend_from_slice(&rest[range]),
        }
    }

    #[inline(always)]
    fn form(&mut self, form: Form) -> u32 {
        let known = &mut self.known_forms[hash((form.bytes >> 64) as u64, form.bytes as u64)];
        if known.0 != form {
            *known = (form, form.with_text(|text| self.forms.intern(text)));
        }
        known.1
    }

    /// Adds a value that has no number.
    fn word(&mut self, record: &[u8], span: Range<usize>) {
        let word = &record[span.clone()];
        let form = if word.iter().fold(u8::MAX, |least, &byte| least.min(byte)) > LAST_MARK {
            self.forms.intern(word)
        } else {
            self.escaped.clear();
            put_escaped(&mut self.escaped, word);
            self.forms.intern(&self.escaped)
        };
        self.slot(form, 0, span);
    }

    #[inline(always)]
    fn slot(&mut self, form: u32, number: u64, span: Range<usize>) {
        self.template.push(SLOT);
        let (template_len, is_quoted) = (self.template.len(), span.end <= self.closing_quote);
        self.values.push(Found {
            cell: Cell { number, form, column: UNPLACED, ..Cell::default() },
            span,
            template_len,
            is_quoted,
        });
    }
}

/// How many bytes `a` and `b` have in common at the start, give or take a short tail.
#[inline]
fn shared_len(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (&a, &b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        len += difference.trailing_zeros() as usize / 8;
        if difference != 0 {
            break;
        }
    }
    len
}
