//! Rows of a member, a number and a text, laid out as Arrow has them.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::time::{SystemTime, UNIX_EPOCH};

use pyo3::prelude::*;
use stz::{Entry, Error, Result};

/// A batch ends at this much text or this many rows. It then still fits the processor's cache.
const TEXT: usize = 1 << 20;
const ROWS: usize = 1 << 16;

/// A batch that is being filled.
#[derive(Default)]
pub struct Rows {
    /// Each member once, as its path and how many newer versions it has.
    members: Vec<(Vec<u8>, usize)>,
    places: HashMap<(Vec<u8>, usize), i32>,
    names: Vec<String>,
    /// For each row, a place in `members`.
    member: Vec<i32>,
    /// A time or the number of a line, and a bit for each that says whether there is one.
    numbers: Vec<i64>,
    valid: Vec<u8>,
    starts: Vec<usize>,
    text: Vec<u8>,
}

impl Rows {
    pub fn is_empty(&self) -> bool {
        self.member.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.text.len() >= TEXT || self.member.len() >= ROWS
    }

    #[inline]
    pub fn push(&mut self, entry: &Entry, number: Option<i64>, text: &[u8]) {
        let row = self.member.len();
        if row == 0 {
            self.text.reserve(TEXT + TEXT / 16);
        }
        if row.is_multiple_of(8) {
            self.valid.push(0);
        }
        self.valid[row / 8] |= u8::from(number.is_some()) << (row % 8);
        self.numbers.push(number.unwrap_or(0));
        let place = self.place(entry);
        self.member.push(place);
        self.starts.push(self.text.len());
        self.extend(text);
    }

    /// Adds to the text of the last row.
    #[inline]
    pub fn extend(&mut self, text: &[u8]) {
        self.text.extend_from_slice(text);
    }

    #[inline]
    fn place(&mut self, entry: &Entry) -> i32 {
        if let Some(&last) = self.member.last()
            && let (path, previous) = &self.members[last as usize]
            && (&path[..], *previous) == (entry.path(), entry.previous())
        {
            return last;
        }
        *self.places.entry((entry.path().into(), entry.previous())).or_insert_with_key(|key| {
            self.members.push(key.clone());
            self.names.push(String::from_utf8_lossy(&entry.numbered_path()).into());
            self.names.len() as i32 - 1
        })
    }

    /// Arrow's strings must be UTF-8, so other bytes become U+FFFD.
    pub fn finish(self) -> Result<Batch> {
        let Self { names, member, numbers, valid, mut starts, text, .. } = self;
        starts.push(text.len());
        let text = match String::from_utf8(text) {
            Ok(text) if starts.iter().all(|&start| text.is_char_boundary(start)) => text,
            Ok(text) => mend(text.as_bytes(), &mut starts),
            Err(error) => mend(error.as_bytes(), &mut starts),
        };
        if i32::try_from(text.len()).is_err() {
            return Err(Error::Invalid("an event of 2 GiB is too long for a row".into()));
        }
        let offsets = starts.into_iter().map(|start| start as i32).collect();
        Ok(Batch { names, member, numbers, valid, offsets, text })
    }
}

fn mend(bytes: &[u8], offsets: &mut [usize]) -> String {
    let (mut text, mut start) = (String::with_capacity(bytes.len()), 0);
    for end in offsets {
        let row = &bytes[std::mem::replace(&mut start, *end)..*end];
        text += &str::from_utf8(row).map_or_else(|_| String::from_utf8_lossy(row), Into::into);
        *end = text.len();
    }
    text
}

#[pyclass(frozen, module = "stz._native")]
pub struct Batch {
    names: Vec<String>,
    member: Vec<i32>,
    numbers: Vec<i64>,
    valid: Vec<u8>,
    offsets: Vec<i32>,
    text: String,
}

#[pymethods]
impl Batch {
    fn __len__(&self) -> usize {
        self.member.len()
    }

    fn names(&self) -> Vec<&str> {
        self.names.iter().map(String::as_str).collect()
    }

    /// Each with the place of its member in `names`.
    fn rows(&self) -> Vec<(i32, Option<i64>, &str)> {
        let Self { member, numbers, valid, offsets, text, .. } = self;
        let row = |row: usize| {
            let number = (valid[row / 8] >> (row % 8) & 1 == 1).then_some(numbers[row]);
            (member[row], number, &text[offsets[row] as usize..offsets[row + 1] as usize])
        };
        (0..member.len()).map(row).collect()
    }

    /// The address and the size of each, for `pyarrow.foreign_buffer`. They last as long as the batch.
    fn buffers(&self) -> [(usize, usize); 5] {
        fn span<T>(items: &[T]) -> (usize, usize) {
            (items.as_ptr().expose_provenance(), size_of_val(items))
        }
        let Self { member, numbers, valid, offsets, text, .. } = self;
        [span(member), span(valid), span(numbers), span(offsets), span(text.as_bytes())]
    }
}

/// Since 1970, rounded down.
#[inline]
pub fn micros(time: SystemTime) -> i64 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_micros().try_into().unwrap_or(i64::MAX),
        Err(before) => {
            i64::try_from(before.duration().as_nanos().div_ceil(1000)).map_or(i64::MIN, |len| -len)
        }
    }
}

/// Python gives such a name back with the same bytes, even if they are not UTF-8.
pub fn os_string(name: &[u8]) -> OsString {
    OsStr::from_bytes(name).into()
}
