//! Searches one member by its plan, and reads more of it where line numbers or context need that.

use std::collections::VecDeque;
use std::mem;

use super::Grep;
use super::found::{Flow, Found, Report, Sink};
use super::plan::{Step, Verdict};
use super::select::{Selector, Skipped, count_lines, keep_last};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::{Archive, Member};
use crate::search::lines::{Lines, OVERLAP};

/// Returns how many lines were selected.
pub fn search<'a>(
    grep: &'a Grep,
    archive: &'a Archive,
    member: Member<'a>,
    steps: &'a [Step],
    sink: &mut dyn Sink,
) -> Flow<u64> {
    let entry = member.entry();
    let mut selector = Selector::new(grep, entry, sink);
    let mut past =
        Past { grep, archive, entry, uncounted: Vec::new(), last: &[], damage: Vec::new() };
    if steps.iter().all(|step| step.verdict == Verdict::None) || selector.is_full() {
        return selector.finish().map(|()| 0);
    }
    let (mut lines, mut rest) = (lines_of(grep, member)?, steps);
    while let [step, ..] = rest
        && !selector.is_done()
    {
        let gap = if selector.owes_context() { &[] } else { gap(grep, rest) };
        if step.verdict == Verdict::All {
            selector.add(step.lines.unwrap_or(0));
        } else if gap.is_empty() {
            read(&mut lines, step, &mut selector, &mut past)?;
        } else {
            selector.skip(known_lines(gap));
            past.uncounted.extend(gap.iter().filter(|step| step.lines.is_none()));
            past.last = gap;
        }
        rest = &rest[gap.len().max(1)..];
    }
    selector.finish().map(|()| selector.count)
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

fn read(lines: &mut Lines<'_>, step: &Step, selector: &mut Selector, past: &mut Past) -> Flow {
    lines.seek(step.range.clone());
    let mut has_ended = false;
    while !has_ended && !selector.is_done() {
        selector.sink.check()?;
        match lines.next_chunk()? {
            Some(chunk) => selector.feed(chunk, step.verdict == Verdict::Some, past)?,
            None => has_ended = true,
        }
        for error in lines.take_damage().into_iter().chain(past.damage.drain(..)) {
            selector.sink.take(Found::Failure(error))?;
        }
    }
    Ok(())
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
