//! Asks the index which parts of a member have to be read.

use std::ops::Range;

use super::{Grep, Report};
use crate::error::Result;
use crate::format::entry::Entry;
use crate::read::Archive;

/// Stands for the end of a text, whose length is not known if it has to be decompressed.
const END: u64 = u64::MAX;

/// Whole lines of a member's text.
pub struct Step {
    pub range: Range<u64>,
    pub verdict: Verdict,
    /// How many they are, if the index knows.
    pub lines: Option<u64>,
}

/// How many lines of a step are selected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    None,
    /// Only reading tells.
    Some,
    /// And they need only be counted.
    All,
}

impl Grep {
    /// Whether the index shows that no line of any version of any member is selected.
    pub(super) fn rules_out(&self, archive: &Archive) -> bool {
        let is_indexed_text = self.encoding.is_none() && !self.raw;
        is_indexed_text && !self.invert && !archive.may_match(self.needle.query())
    }

    /// All of a member's text, in order.
    pub(super) fn plan(&self, archive: &Archive, entry: &Entry) -> Result<Vec<Step>> {
        let query = self.needle.query();
        let is_indexed_text =
            self.encoding.is_none() && !(self.raw && entry.content.gzip.is_some());
        let can_skip = !query.is_all() && (!self.invert || self.report != Report::Lines);
        if !is_indexed_text || !can_skip {
            return Ok(vec![Step { range: 0..END, verdict: Verdict::Some, lines: None }]);
        }
        let mut pieces = archive.pieces(entry)?.into_iter().peekable();
        let mut steps = Vec::new();
        while let Some(piece) = pieces.next() {
            // The index counts line ends, and the last line may lack one.
            let is_last = pieces.peek().is_none();
            let lines = piece.lines().filter(|_| !is_last);
            let verdict = match (piece.may_match(query), self.invert) {
                (false, false) => Verdict::None,
                (false, true) if lines.is_some() => Verdict::All,
                _ => Verdict::Some,
            };
            let end = if is_last { END } else { piece.range.end };
            steps.push(Step { range: piece.range.start..end, verdict, lines });
        }
        Ok(steps)
    }
}

/// The ranges that are sure to be read, unless the search stops early.
pub fn ranges(steps: &[Step]) -> Vec<Range<u64>> {
    let read = steps.iter().filter(|step| step.verdict == Verdict::Some);
    read.map(|step| step.range.clone()).collect()
}
