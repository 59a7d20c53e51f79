//! Picks the lines of one member that are selected, and those around them.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr_iter};

use super::Grep;
use super::found::{Flow, Found, Line, Notice, Report, Sink};
use crate::format::entry::Entry;
use crate::search::lines::{self, Chunk};
use crate::search::needle::without_end;

/// What a boundary such as `\b` may look at: one character.
const LOOK: usize = 4;

/// The text that was passed over unread, which is fetched only once a line after it is selected.
pub trait Skipped {
    /// How many lines it has that are not counted yet.
    fn count(&mut self) -> Flow<u64>;
    /// Up to this many of the lines just before the text that is being read.
    fn last_lines(&mut self, count: usize) -> Flow<VecDeque<Vec<u8>>>;
}

pub struct Selector<'a> {
    grep: &'a Grep,
    entry: &'a Entry,
    pub sink: &'a mut dyn Sink,
    /// The context that is wanted.
    before: usize,
    after: usize,
    is_numbered: bool,
    is_announced: bool,
    pub count: u64,
    /// The lines that have gone by, if they are numbered.
    number: u64,
    /// The last of them, as far as they were not given and may be wanted as context.
    recent: VecDeque<Vec<u8>>,
    /// How many more lines are context of the last one selected.
    owed: usize,
    /// No line has been dropped since the last one given.
    is_adjacent: bool,
    /// Text was skipped, and no line selected since.
    has_skipped: bool,
    /// The line that is coming in parts: its first part, and whether a part has matched.
    long: (Vec<u8>, bool),
    has_long_line: bool,
}

impl<'a> Selector<'a> {
    pub fn new(grep: &'a Grep, entry: &'a Entry, sink: &'a mut dyn Sink) -> Self {
        let gives_lines = grep.report == Report::Lines;
        Self {
            grep,
            entry,
            sink,
            before: if gives_lines { grep.before } else { 0 },
            after: if gives_lines { grep.after } else { 0 },
            is_numbered: gives_lines && grep.line_numbers,
            is_announced: false,
            count: 0,
            number: 0,
            recent: VecDeque::new(),
            owed: 0,
            is_adjacent: false,
            has_skipped: false,
            long: (Vec::new(), false),
            has_long_line: false,
        }
    }

    pub fn is_full(&self) -> bool {
        self.count >= self.grep.max_count
    }

    /// Whether no further text can make a difference.
    pub fn is_done(&self) -> bool {
        self.is_full() && !self.owes_context() && !self.long.1
    }

    pub fn owes_context(&self) -> bool {
        self.owed > 0
    }

    /// Some text is not read. `lines` of it are counted, and [`Skipped`] knows of the others.
    pub fn skip(&mut self, lines: u64) {
        self.number = self.number.saturating_add(lines);
        self.recent.clear();
        (self.is_adjacent, self.has_skipped) = (false, true);
    }

    /// Lines that are known to be selected, and need only be counted.
    pub fn add(&mut self, lines: u64) {
        self.count = self.count.saturating_add(lines).min(self.grep.max_count);
    }

    /// Takes the next text. Unless it `is_eligible`, it can only be context.
    pub fn feed(&mut self, chunk: Chunk<'_>, is_eligible: bool, past: &mut dyn Skipped) -> Flow {
        if chunk.is_cut || chunk.repeated > 0 {
            return self.feed_part(chunk, is_eligible, past);
        }
        let mut rest = chunk.bytes;
        while is_eligible && !rest.is_empty() && !self.is_full() {
            let hit = self.grep.needle.find_line(rest).unwrap_or(rest.len()..rest.len());
            let (mut others, matching) = (&rest[..hit.start], &rest[hit.clone()]);
            rest = &rest[hit.end..];
            if self.grep.invert {
                while !others.is_empty() && !self.is_full() {
                    self.select(split_line(&mut others), 0..usize::MAX, past)?;
                }
                self.pass(others)?;
                self.pass(matching)?;
            } else {
                self.pass(others)?;
                if !matching.is_empty() {
                    self.select(without_end(matching), 0..usize::MAX, past)?;
                }
            }
        }
        self.pass(rest)
    }

    /// Of a line that is too long to hold, each part with a match is given, or else the first.
    fn feed_part(&mut self, part: Chunk<'_>, is_eligible: bool, past: &mut dyn Skipped) -> Flow {
        let text = without_end(part.bytes);
        let end = text.len() - if part.is_cut { LOOK } else { 0 };
        let own = part.repeated.saturating_sub(LOOK)..end;
        if part.repeated == 0 {
            self.long = (text[..text.len().min(lines::OVERLAP)].to_vec(), false);
            self.has_long_line = true;
        }
        let may_select = is_eligible && !self.is_full();
        let searched = part.repeated.min(LOOK)..end;
        if (may_select || self.long.1) && self.grep.needle.is_match_within(text, searched) {
            let had_match = mem::replace(&mut self.long.1, true);
            if !self.grep.invert && !had_match {
                self.select(text, own, past)?;
            } else if !self.grep.invert && self.grep.report == Report::Lines {
                self.give(text, own, self.number, true)?;
            }
        }
        if part.is_cut {
            return Ok(());
        }
        let (start, has_match) = mem::take(&mut self.long);
        match (self.grep.invert, has_match) {
            (false, true) => Ok(()),
            (true, false) if may_select => self.select(&start, 0..usize::MAX, past),
            _ => self.pass(&start),
        }
    }

    fn select(&mut self, text: &[u8], own: Range<usize>, past: &mut dyn Skipped) -> Flow {
        self.count += 1;
        if self.grep.report != Report::Lines {
            return Ok(());
        }
        if mem::take(&mut self.has_skipped) {
            self.catch_up(past)?;
        }
        while let Some(line) = self.recent.pop_front() {
            let number = self.number.saturating_sub(self.recent.len() as u64);
            self.give(&line, 0..usize::MAX, number, false)?;
        }
        (self.number, self.owed) = (self.number.saturating_add(1), self.after);
        self.give(text, own, self.number, true)
    }

    /// Gets from the skipped text what the line that is now selected needs.
    fn catch_up(&mut self, past: &mut dyn Skipped) -> Flow {
        if self.is_numbered {
            self.number = self.number.saturating_add(past.count()?);
        }
        if self.recent.len() < self.before {
            let mut earlier = past.last_lines(self.before - self.recent.len())?;
            earlier.append(&mut self.recent);
            self.recent = earlier;
        }
        Ok(())
    }

    /// Whole lines, of which none is selected.
    #[inline]
    fn pass(&mut self, lines: &[u8]) -> Flow {
        if lines.is_empty() { Ok(()) } else { self.pass_some(lines) }
    }

    fn pass_some(&mut self, mut lines: &[u8]) -> Flow {
        while self.owed > 0 && !lines.is_empty() {
            (self.number, self.owed) = (self.number.saturating_add(1), self.owed - 1);
            self.give(split_line(&mut lines), 0..usize::MAX, self.number, false)?;
        }
        if lines.is_empty() {
            return Ok(());
        }
        if self.is_numbered {
            self.number = self.number.saturating_add(count_lines(lines));
        }
        self.is_adjacent &= !keep_last(&mut self.recent, self.before, lines);
        Ok(())
    }

    fn give(&mut self, text: &[u8], own: Range<usize>, number: u64, is_selected: bool) -> Flow {
        self.announce()?;
        let is_adjacent = mem::replace(&mut self.is_adjacent, true);
        let number = self.is_numbered.then_some(number);
        self.sink.take(Found::Line(Line { text, number, is_selected, is_adjacent, own }))
    }

    fn announce(&mut self) -> Flow {
        if mem::replace(&mut self.is_announced, true) {
            return Ok(());
        }
        self.sink.take(Found::Member(self.entry))
    }

    pub fn finish(&mut self) -> Flow {
        if self.count > 0 || self.grep.report == Report::Counts {
            self.announce()?;
            self.sink.take(Found::Count(self.count))?;
        }
        if self.has_long_line {
            let (path, limit) = (self.entry.path().into(), lines::longest_line() as u64);
            self.sink.take(Found::Notice(Notice::LongLine { path, limit }))?;
        }
        Ok(())
    }
}

/// Takes the first line off, and returns it without its end.
fn split_line<'a>(lines: &mut &'a [u8]) -> &'a [u8] {
    let line;
    (line, *lines) = lines.split_at(memchr(b'\n', lines).map_or(lines.len(), |end| end + 1));
    without_end(line)
}

/// In some whole lines, which are not none.
pub fn count_lines(lines: &[u8]) -> u64 {
    memchr_iter(b'\n', without_end(lines)).count() as u64 + 1
}

/// Adds some whole lines to the last `most` that were seen. Returns whether any was dropped.
pub fn keep_last(kept: &mut VecDeque<Vec<u8>>, most: usize, lines: &[u8]) -> bool {
    let Some(older) = most.checked_sub(1) else { return true };
    let start = memrchr_iter(b'\n', without_end(lines)).nth(older).map_or(0, |end| end + 1);
    let (mut rest, mut has_dropped) = (&lines[start..], start > 0);
    while !rest.is_empty() {
        let oldest = if kept.len() == most { kept.pop_front() } else { None };
        has_dropped |= oldest.is_some();
        let mut line = oldest.unwrap_or_default();
        split_line(&mut rest).clone_into(&mut line);
        kept.push_back(line);
    }
    has_dropped
}
