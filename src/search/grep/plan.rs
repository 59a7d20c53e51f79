//! Asks the index which parts of a member have to be read.

use std::ops::Range;

use super::{Grep, Report};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::{Archive, Piece};
use crate::search::gate::{self, Gate, bounds_at_most, has_no_stamp};

/// Stands for the end of a text, whose length is not known if it has to be decompressed.
const END: u64 = u64::MAX;

pub struct Plan<'a> {
    pub entry: &'a Entry,
    /// All of its text, in order.
    pub steps: Vec<Step>,
    /// If there is a window. Its pieces are the steps.
    pub gate: Option<Box<Gate>>,
    /// There is a window, and the member has no time.
    pub is_untimed: bool,
    /// What was met in looking for its times.
    pub damage: Vec<Error>,
}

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

impl Plan<'_> {
    /// The ranges that are sure to be read, unless the search stops early.
    pub fn ranges(&self) -> Vec<Range<u64>> {
        let read = self.steps.iter().filter(|step| step.verdict == Verdict::Some);
        read.map(|step| step.range.clone()).collect()
    }
}

pub fn selects_none(steps: &[Step]) -> bool {
    steps.iter().all(|step| step.verdict == Verdict::None)
}

impl Grep {
    /// Whether the index shows that no line of any version of any member is selected.
    pub(super) fn rules_out(&self, archive: &Archive) -> bool {
        // A member with no time is outside every window, but is owed a notice.
        let is_outside = |window| !Gate::may_have(archive, window) && archive.is_all_timed();
        let has_no_match = || !self.invert && !archive.may_match(self.needle.query());
        self.encoding.is_none()
            && !self.raw
            && (self.window.as_ref().is_some_and(is_outside) || has_no_match())
    }

    /// The same for one version. Unlike a plan, this never decodes.
    pub(super) fn rules_out_version(&self, archive: &Archive, entry: &Entry) -> bool {
        let pieces = archive.pieces(entry).ok().filter(|_| self.searches_indexed_text(entry));
        pieces.is_some_and(|pieces| {
            let times = || pieces.iter().map(Piece::times).collect::<Vec<_>>();
            let is_outside = |window| bounds_at_most(window, &times(), Some(entry)).is_none();
            selects_none(&self.steps(&pieces)) || self.window.as_ref().is_some_and(is_outside)
        })
    }

    /// With a window, this decodes what the index has no exact times for.
    pub(super) fn plan<'a>(&self, archive: &Archive, entry: &'a Entry) -> Result<Plan<'a>> {
        let steps = vec![Step { range: 0..END, verdict: Verdict::Some, lines: None }];
        let mut plan = Plan { entry, steps, gate: None, is_untimed: false, damage: Vec::new() };
        let gives_others = self.invert && self.report == Report::Lines;
        if (self.needle.query().is_all() || gives_others) && self.window.is_none() {
            return Ok(plan);
        }
        let mut pieces = archive.pieces(entry)?;
        if self.searches_indexed_text(entry) {
            plan.steps = self.steps(&pieces);
        } else {
            // To the gate, a single piece is the whole text.
            pieces.truncate(1);
        }
        let Some(window) = &self.window else { return Ok(plan) };
        let verdict = if self.raw && entry.content.gzip.is_some() {
            gate::Verdict::Untimed
        } else if !selects_none(&plan.steps) {
            Gate::of(archive, entry, &pieces, self.encoding, window, &mut plan.damage)?
        } else if pieces.iter().all(|piece| has_no_stamp(&piece.times())) {
            gate::Verdict::Untimed
        } else {
            gate::Verdict::Outside
        };
        match verdict {
            gate::Verdict::Timed(gate) => plan.gate = Some(gate),
            gate::Verdict::Untimed => plan.is_untimed = entry.content.size > 0,
            gate::Verdict::Outside => {}
        }
        for (piece, step) in plan.steps.iter_mut().enumerate() {
            if !plan.gate.as_ref().is_some_and(|gate| gate.wants(piece)) {
                step.verdict = Verdict::None;
            }
        }
        Ok(plan)
    }

    fn searches_indexed_text(&self, entry: &Entry) -> bool {
        self.encoding.is_none() && !(self.raw && entry.content.gzip.is_some())
    }

    /// By the needle alone.
    fn steps(&self, pieces: &[Piece]) -> Vec<Step> {
        let only_counts = self.report != Report::Lines && self.window.is_none();
        let step = |(number, piece): (usize, &Piece)| {
            // The index counts line ends, and the last line may lack one.
            let is_last = number + 1 == pieces.len();
            let lines = piece.lines().filter(|_| !is_last);
            let verdict = match (piece.may_match(self.needle.query()), self.invert) {
                (false, false) => Verdict::None,
                (false, true) if only_counts && lines.is_some() => Verdict::All,
                _ => Verdict::Some,
            };
            let end = if is_last { END } else { piece.range.end };
            Step { range: piece.range.start..end, verdict, lines }
        };
        pieces.iter().enumerate().map(step).collect()
    }
}
