//! The encoder's first stage: bytes to records, each a template and its values.

pub mod interner;
mod quotes;
mod records;
mod stops;
mod values;

use std::ops::Range;

use interner::Interner;
use records::{Cutter, MAX_RECORD, RowDetector};
use stops::Stops;
use values::Form;

use super::phrases::{LAST_MARK, SLOT, put_escaped};
use super::sheet::{Cell, MAX_CELLS, MAX_ENTRIES, MAX_SLOTS, MAX_TEXT, hash, refill};

/// What the scanner knows of a template besides its text.
#[derive(Clone, Default)]
pub struct Template {
    pub slots: Range<usize>,
    /// It is a row of a table, with this delimiter.
    pub delimiter: Option<u8>,
}

/// The templates and forms of a part as they were found. The cells that refer to them have no
/// columns yet.
#[derive(Default)]
pub struct Draft {
    pub texts: Interner,
    pub templates: Vec<Template>,
    pub forms: Interner,
    /// For each slot, where its first value is in the input.
    pub examples: Vec<Range<u32>>,
}

const KNOWN_FORMS_LOG: u32 = 10;
/// Copying this many bytes is quicker than copying fewer.
const WIDE: usize = 32;

#[derive(Default)]
pub struct Scanner {
    pub draft: Draft,
    stops: Stops,
    quotes: quotes::Quotes,
    /// The template of the current record, and the places of its values.
    template: Vec<u8>,
    spans: Vec<Range<usize>>,
    escaped: Vec<u8>,
    /// Forms with digits are few, and this finds them without touching their text.
    known_forms: Vec<(Form, u32)>,
}

impl Scanner {
    /// Scans as much of `input` as fits in one part, and returns how much that is.
    pub fn scan(&mut self, input: &[u8], cells: &mut Vec<Cell>) -> usize {
        self.draft.texts.reset();
        self.draft.forms.reset();
        self.draft.examples.clear();
        refill(&mut self.draft.templates, 1);
        refill(&mut self.known_forms, 1 << KNOWN_FORMS_LOG);
        refill(cells, 1);
        self.quotes.reset();
        self.stops.reset();

        let (mut cutter, mut rows) = (Cutter::default(), RowDetector::default());
        // The most text that the templates can come to, when values are folded into them.
        let mut template_text = 0;
        let mut at = 0;
        while at < input.len() && self.has_room(cells.len(), template_text) {
            let rest = &input[at..];
            let len = cutter.next(rest);
            let delimiter = rows.delimiter(&rest[..len]);
            let record = cells.len();
            cells.push(Cell::default());
            self.template.clear();
            self.spans.clear();
            self.stops.enter(input, at..at + len);
            match delimiter {
                Some(delimiter) => self.row(rest, len, delimiter, cells),
                None => self.text(rest, 0..len, cells),
            }

            let Draft { texts, templates, examples, .. } = &mut self.draft;
            cells[record].form = texts.intern(&self.template);
            if texts.len() > templates.len() {
                templates.push(Template {
                    slots: examples.len()..examples.len() + self.spans.len(),
                    delimiter,
                });
                examples.extend(
                    self.spans.iter().map(|span| (at + span.start) as u32..(at + span.end) as u32),
                );
                template_text += self.template.len()
                    + 1
                    + self.spans.iter().map(|span| 2 * span.len()).sum::<usize>();
            }
            at += len;
        }
        at
    }

    /// Whether the limits of a part leave room for any record.
    #[inline]
    fn has_room(&self, cells: usize, template_text: usize) -> bool {
        const MARGIN: usize = MAX_RECORD + 2;
        let Draft { texts, forms, examples, .. } = &self.draft;
        cells + MARGIN <= MAX_CELLS
            && examples.len() + MARGIN <= MAX_SLOTS
            && texts.len().max(forms.len()) + MARGIN <= MAX_ENTRIES
            && template_text + forms.size() + forms.len() + 8 * MARGIN <= MAX_TEXT
    }

    /// Every field of a row is a value, so that all rows have one template.
    fn row(&mut self, rest: &[u8], len: usize, delimiter: u8, cells: &mut Vec<Cell>) {
        let mut at = 0;
        while at < len {
            let end = at + records::field_len(&rest[at..len], delimiter);
            let field = &rest[at..end];
            if field.iter().any(u8::is_ascii_digit)
                && !(field[0] == b'"' && quotes::is_wordy(field))
            {
                self.text(rest, at..end, cells);
            } else {
                self.word(field, at..end, cells);
            }
            at = if rest.get(end) == Some(&delimiter) { end + 1 } else { len }.min(len);
            put_escaped(&mut self.template, &rest[end..at]);
        }
    }

    #[inline]
    fn text(&mut self, rest: &[u8], range: Range<usize>, cells: &mut Vec<Cell>) {
        let record = &rest[..range.end];
        // Everything before `copied` is in the template.
        let (mut copied, mut at) = (range.start, range.start);
        let mut closing = usize::MAX;
        while let Some(stop) = self.stops.next(at, range.end) {
            at = stop + 1;
            if record[stop] <= LAST_MARK {
                self.literal(rest, copied..stop);
                put_escaped(&mut self.template, &record[stop..at]);
                copied = at;
            } else if record[stop] == b'"' {
                if stop != closing
                    && let Some((end, has_digits)) = self.closing_quote(record, at)
                {
                    closing = end;
                    if self.quotes.is_value(record, at..end, has_digits) {
                        self.literal(rest, copied..at);
                        self.word(&record[at..end], at..end, cells);
                        (copied, at) = (end, end + 1);
                    } else if !has_digits {
                        at = end + 1;
                    }
                }
            } else {
                let mut next = Some(values::recognise(record, copied, stop));
                while let Some(value) = next {
                    let span = value.start..value.end;
                    self.literal(rest, copied..span.start);
                    (copied, at) = (span.end, span.end);
                    if value.form == Form::default() {
                        self.word(&record[span.clone()], span, cells);
                    } else {
                        let form = self.form(value.form);
                        self.slot(
                            Cell { number: value.number, form, ..Cell::default() },
                            span,
                            cells,
                        );
                    }
                    next = value.sequel();
                }
            }
        }
        self.literal(rest, copied..range.end);
    }

    /// The first quote from `at` on, and whether there are digits before it.
    #[inline]
    fn closing_quote(&self, record: &[u8], at: usize) -> Option<(usize, bool)> {
        let stop = self.stops.next(at, record.len())?;
        if record[stop] == b'"' {
            return Some((stop, false));
        }
        memchr::memchr(b'"', &record[stop..]).map(|len| (stop + len, true))
    }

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
        let place = hash((form.bytes >> 64) as u64, form.bytes as u64) >> (64 - KNOWN_FORMS_LOG);
        let known = &mut self.known_forms[place as usize];
        if known.0 != form {
            *known = (form, form.with_text(|text| self.draft.forms.intern(text)));
        }
        known.1
    }

    /// Adds a value that has no number.
    fn word(&mut self, word: &[u8], span: Range<usize>, cells: &mut Vec<Cell>) {
        let form = if word.iter().fold(u8::MAX, |least, &byte| least.min(byte)) > LAST_MARK {
            self.draft.forms.intern(word)
        } else {
            self.escaped.clear();
            put_escaped(&mut self.escaped, word);
            self.draft.forms.intern(&self.escaped)
        };
        self.slot(Cell { form, ..Cell::default() }, span, cells);
    }

    #[inline(always)]
    fn slot(&mut self, cell: Cell, span: Range<usize>, cells: &mut Vec<Cell>) {
        self.template.push(SLOT);
        self.spans.push(span);
        cells.push(cell);
    }
}
