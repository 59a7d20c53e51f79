//! Searches one member by its plan, and reads more of it where line numbers or context need that.

use std::collections::{HashSet, VecDeque};
use std::mem;

use super::Grep;
use super::found::{Flow, Found, Notice, Report, Sink};
use super::plan::{Plan, Step, Verdict, selects_none};
use super::select::{Selector, Skipped, count_lines, keep_last};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::{Archive, Member};
use crate::search::dating::each_line;
use crate::search::gate::Gate;
use crate::search::lines::{Chunk, Lines, OVERLAP};

/// Returns how many lines were selected.
pub fn search<'a>(
    grep: &'a Grep,
    archive: &'a Archive,
    member: Member<'a>,
    plan: Plan<'a>,
    sink: &mut dyn Sink,
) -> Flow<u64> {
    let Plan { entry, steps, mut gate, damage, .. } = plan;
    let mut selector = Selector::new(grep, entry, sink);
    let mut past = Past { grep, archive, entry, uncounted: Vec::new(), last: &[], damage };
    let mut told = HashSet::new();
    if selects_none(&steps) || selector.is_full() {
        tell(past.damage, &mut told, selector.sink)?;
        return selector.finish().map(|()| 0);
    }
    let (mut lines, mut at) = (lines_of(grep, member)?, 0);
    while let Some(step) = steps.get(at).filter(|_| !selector.is_done()) {
        let gap = if selector.owes_context() { &[] } else { gap(grep, &steps[at..]) };
        if step.verdict == Verdict::All {
            selector.add(step.lines.unwrap_or(0));
        } else if gap.is_empty() {
            let mut entrance = match (step.verdict, gate.as_deref_mut()) {
                (Verdict::Some, Some(gate)) => {
                    gate.enter(at);
                    Entrance::Gated { gate, is_open: false }
                }
                (verdict, _) => Entrance::Fixed(verdict == Verdict::Some),
            };
            lines.seek(step.range.clone());
            while !selector.is_done() {
                selector.sink.check()?;
                let Some(chunk) = lines.next_chunk()? else { break };
                entrance.feed(chunk, &mut selector, &mut past)?;
            }
            past.damage.append(&mut lines.take_damage());
            tell(mem::take(&mut past.damage), &mut told, selector.sink)?;
        } else {
            selector.skip(known_lines(gap));
            past.uncounted.extend(gap.iter().filter(|step| step.lines.is_none()));
            past.last = gap;
        }
        at += gap.len().max(1);
    }
    selector.finish()?;
    if lines.has_shortened() && grep.needle.counts_nuls() {
        selector.sink.take(Found::Notice(Notice::ShortenedNuls { path: entry.path().into() }))?;
    }
    Ok(selector.count)
}

/// A block may be read for its times, for its lines and for context, but is damaged only once.
fn tell(damage: Vec<Error>, told: &mut HashSet<String>, sink: &mut dyn Sink) -> Flow {
    let mut news = damage.into_iter().filter(|error| told.insert(error.to_string()));
    news.try_for_each(|error| sink.take(Found::Failure(error)))
}

/// Says which lines of a step may be selected. The others can only be context.
enum Entrance<'a> {
    Fixed(bool),
    Gated { gate: &'a mut Gate, is_open: bool },
}

impl Entrance<'_> {
    fn feed(&mut self, chunk: Chunk<'_>, selector: &mut Selector, past: &mut Past) -> Flow {
        let (gate, is_open) = match self {
            Self::Fixed(is_open) => return selector.feed(chunk, *is_open, past),
            Self::Gated { is_open, .. } if chunk.repeated > 0 => {
                return selector.feed(chunk, *is_open, past);
            }
            Self::Gated { gate, is_open } => (gate, is_open),
        };
        // The needle is quickest on many lines at once.
        let mut start = 0;
        for line in each_line(chunk.bytes) {
            let was_open = mem::replace(is_open, gate.admits(&chunk.bytes[line.clone()]));
            if was_open != *is_open && line.start > start {
                let bytes = &chunk.bytes[mem::replace(&mut start, line.start)..line.start];
                selector.feed(Chunk { bytes, ..chunk }, was_open, past)?;
            }
        }
        selector.feed(Chunk { bytes: &chunk.bytes[start..], ..chunk }, *is_open, past)
    }
}

/// The first of these steps, as far as they can be skipped.
///
/// Context that reaches back over a whole gap would have to be joined to what came before it. So a gap
/// that may be so short is read.
fn gap<'s>(grep: &Grep, steps: &'s [Step]) -> &'s [Step] {
    let (gap, after) =
        steps.split_at(steps.iter().take_while(|step| step.verdict == Verdict::None).count());
    let is_inside = gap.first().is_some_and(|first| first.range.start > 0) && !after.is_empty();
    let has_context = grep.report == Report::Lines && grep.before > 0;
    if is_inside && has_context && known_lines(gap) <= grep.before as u64 { &[] } else { gap }
}

fn known_lines(steps: &[Step]) -> u64 {
    steps.iter().filter_map(|step| step.lines).fold(0, u64::saturating_add)
}

fn lines_of<'a>(grep: &Grep, member: Member<'a>) -> Result<Lines<'a>> {
    let text = if grep.raw { member.into_raw_text() } else { member.into_text()? };
    Ok(Lines::new(text, grep.encoding))
}

/// The steps that were skipped.
struct Past<'a> {
    grep: &'a Grep,
    archive: &'a Archive,
    entry: &'a Entry,
    uncounted: Vec<&'a Step>,
    /// The latest gap.
    last: &'a [Step],
    damage: Vec<Error>,
}

impl Past<'_> {
    /// Hands `visit` the lines of a step. Of one that is too long to hold, it gets the start.
    fn read(&mut self, step: &Step, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut lines = lines_of(self.grep, self.archive.open_entry(self.entry))?;
        lines.seek(step.range.clone());
        while let Some(chunk) = lines.next_chunk()? {
            match (chunk.repeated, chunk.is_cut) {
                (0, false) => visit(chunk.bytes),
                (0, true) => visit(&chunk.bytes[..OVERLAP]),
                _ => {}
            }
        }
        self.damage.extend(lines.take_damage());
        Ok(())
    }
}

impl Skipped for Past<'_> {
    fn count(&mut self) -> Flow<u64> {
        let mut count = 0;
        for step in mem::take(&mut self.uncounted) {
            self.read(step, |lines| count += count_lines(lines))?;
        }
        Ok(count)
    }

    fn last_lines(&mut self, count: usize) -> Flow<VecDeque<Vec<u8>>> {
        let mut found = VecDeque::new();
        for step in self.last.iter().rev() {
            let (mut earlier, lacking) = (VecDeque::new(), count - found.len());
            if lacking == 0 {
                break;
            }
            self.read(step, |lines| _ = keep_last(&mut earlier, lacking, lines))?;
            earlier.append(&mut found);
            found = earlier;
        }
        Ok(found)
    }
}
