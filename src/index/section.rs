//! The payload of an index section.

use std::mem;

use super::record::Record;
use crate::format::limits;
use crate::format::wire::{Cursor, Parsed, Put, ensure};

const VERSION: u8 = 1;
/// A writer holds back this much, so that a remote reader gets the index in a few requests.
const RUN_SIZE: usize = 4 << 20;

/// Where members' lines do not keep to blocks and runs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Seams {
    /// Some member has a hole, or a line that goes on in another block or run.
    pub is_loose: bool,
    /// The positions at which a run may end in the middle of a line.
    pub ragged: Vec<u64>,
}

impl Seams {
    pub fn add(&mut self, other: Self) {
        self.is_loose |= other.is_loose;
        self.ragged.extend(other.ragged);
    }
}

/// What one section says.
#[derive(Debug, Default)]
pub struct Run {
    /// How many of the entries sections before it, counting back, `seams` speaks for.
    pub vouched: usize,
    pub seams: Seams,
    pub records: Vec<Record>,
}

impl Run {
    /// `None` for a later version.
    pub fn parse(payload: &[u8]) -> Parsed<Option<Self>> {
        let mut cursor = Cursor::new(payload);
        if cursor.u8()? != VERSION {
            return Ok(None);
        }
        let base = advance(0, cursor.varint()?)?;
        let mut run = Self { vouched: cursor.length(usize::MAX)?, ..Self::default() };
        run.seams.is_loose = cursor.length(1)? == 1;
        let mut position = base;
        for _ in 0..cursor.length(payload.len())? {
            position = advance(position, cursor.varint()?)?;
            run.seams.ragged.push(position);
        }
        while !cursor.is_empty() {
            let record = Record::parse(&mut cursor)?;
            run.records.push(Record { start: advance(base, record.start)?, ..record });
        }
        Ok(Some(run))
    }

    /// A payload for the same blocks, this much later in the content stream.
    pub fn moved(payload: &[u8], by: u64) -> Parsed<Vec<u8>> {
        let mut cursor = Cursor::new(payload);
        ensure(cursor.u8()? == VERSION, "its version is unknown")?;
        let mut out = vec![VERSION];
        out.put_varint(advance(by, cursor.varint()?)?);
        out.extend(cursor.rest());
        Ok(out)
    }
}

fn advance(position: u64, by: u64) -> Parsed<u64> {
    let sum = position.saturating_add(by);
    ensure(sum <= limits::POSITION, "a position is over the limit").map(|()| sum)
}

/// What a writer has gathered for its next section.
#[derive(Default)]
pub struct Pending {
    pub vouched: usize,
    pub seams: Seams,
    records: Vec<u8>,
}

impl Pending {
    pub fn push(&mut self, record: &Record) {
        record.write(&mut self.records);
    }

    pub fn is_full(&self) -> bool {
        self.records.len() + 8 * self.seams.ragged.len() >= RUN_SIZE
    }

    /// The payload, unless there is nothing to say.
    pub fn take(&mut self) -> Option<Vec<u8>> {
        let Self { vouched, seams: Seams { is_loose, mut ragged }, records } = mem::take(self);
        if vouched == 0 && records.is_empty() && ragged.is_empty() && !is_loose {
            return None;
        }
        ragged.sort_unstable();
        ragged.dedup();
        let mut out = vec![VERSION];
        for number in [0, vouched as u64, is_loose.into(), ragged.len() as u64] {
            out.put_varint(number);
        }
        let mut last = 0;
        for position in ragged {
            out.put_varint(position - mem::replace(&mut last, position));
        }
        out.extend(records);
        Some(out)
    }
}
