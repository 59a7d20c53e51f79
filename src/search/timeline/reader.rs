//! Reads the events of one member, a few stretches at a time, and queues those that are selected.

use std::ops::Range;

use super::Timeline;
use super::spool::{Queue, Record, Spool};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::read::Archive;
use crate::search::dating::{Stretch, each_line};
use crate::search::gate::{Gate, Readings};
use crate::search::lines::{Chunk, Lines};
use crate::search::window::{Bounds, Nanos, SECOND, union};

/// An event is given out in parts of about this size, so that none has to be in memory whole.
const PART: usize = 4 << 20;

/// How many blocks are decoded side by side at most. Their events all have to wait in the spool.
const LONGEST_BATCH: usize = 4;

/// In an hour that is repeated, a step back by more than this is the clock being put back.
const JITTER: Nanos = 60 * SECOND;

pub struct Reader {
    gate: Gate,
    stretches: Vec<Stretch>,
    pub queue: Queue,
    run: Run,
}

/// How far the member has been read.
#[derive(Default)]
struct Run {
    /// Events are dropped up to the first that is at least this late. It is `None` from then on.
    floor: Option<Nanos>,
    has_dropped: bool,
    /// The stretch after the last one that was read or skipped, and whether that one was skipped.
    next: usize,
    has_skipped: bool,
    /// Stretches before this one are read whatever is known of them.
    forced: usize,
    batches: u32,
    /// The event of the last line, if it may be selected.
    open: Option<Open>,
    /// Its full parts, and what follows them.
    parts: Queue,
    text: Vec<u8>,
    /// The time of the last event that was selected.
    previous: Option<Nanos>,
}

#[derive(Clone, Copy)]
struct Open {
    time: Nanos,
    is_selected: bool,
    /// Its first lines are in a stretch that was skipped.
    is_headless: bool,
}

impl Reader {
    pub fn new(gate: Gate, stretches: Vec<Stretch>) -> Self {
        Self { gate, stretches, queue: Queue::default(), run: Run::default() }
    }

    /// Goes to the start, to leave out all before the first event that is not before `floor`.
    pub fn restart(&mut self, floor: Nanos) {
        self.run = Run { floor: Some(floor), has_skipped: true, ..Run::default() };
        self.skip();
    }

    /// On the times of the events in each stretch that may have one which is selected.
    pub fn each_bounds(&self) -> impl Iterator<Item = Bounds> {
        let all = self.stretches.iter().enumerate();
        all.filter(|(_, stretch)| stretch.may_match)
            .filter_map(|(index, _)| self.gate.bounds(index))
    }

    pub fn bounds(&self) -> Option<Bounds> {
        self.each_bounds().reduce(union)
    }

    pub fn has_dropped(&self) -> bool {
        self.run.has_dropped
    }

    /// What the next step starts with; `None` if all is read.
    pub fn next(&self) -> Option<&Stretch> {
        self.stretches.get(self.run.next)
    }

    /// After an error. What is queued stays.
    pub fn give_up(&mut self, spool: &mut Spool) {
        self.run.parts.clear(spool);
        self.run.next = self.stretches.len();
    }

    pub fn step(
        &mut self,
        (archive, entry): (&Archive, &Entry),
        options: &Timeline,
        spool: &mut Spool,
        damage: &mut Vec<Error>,
    ) -> Result<()> {
        let batch = self.batch(archive, entry);
        // One block goes through the cache, where the members that share it find it.
        let ranges = self.stretches[batch.clone()].iter().map(|stretch| stretch.range.clone());
        let ahead = match batch.len() {
            1 => None,
            _ => archive.sequence_of(vec![(entry, ranges.collect())])?.next(),
        };
        let member = ahead.unwrap_or_else(|| archive.open_entry(entry));
        let mut lines = self.stretches[batch.start].open(member, None)?;
        for index in batch {
            if !self.read(index, &mut lines, options, spool)? {
                self.go_back(index);
                break;
            }
        }
        damage.append(&mut lines.take_damage());
        if self.next().is_none() {
            self.close(spool)?;
        }
        self.skip();
        if self.run.has_skipped {
            self.run.abandon(spool);
        }
        self.run.text.shrink_to_fit();
        self.run.parts.flush(spool)?;
        Ok(self.queue.flush(spool)?)
    }

    fn is_wanted(&self, index: usize) -> bool {
        let is_late = |[_, greatest]: Bounds| self.run.floor.is_none_or(|floor| greatest >= floor);
        index < self.run.forced
            || (self.gate.bounds(index).is_some_and(is_late) && self.stretches[index].may_match)
    }

    /// Passes over the stretches that need not be read.
    fn skip(&mut self) {
        // An event that has no match yet, and ends in a stretch that has none, is not selected.
        let goes_on = |open: Open| open.is_selected || !self.gate.has_stamp(self.run.next);
        if self.run.open.is_some_and(goes_on) {
            return;
        }
        while self.next().is_some() && !self.is_wanted(self.run.next) {
            (self.run.next, self.run.has_skipped) = (self.run.next + 1, true);
        }
    }

    /// The first events come soon, and a long log is then decoded on several threads.
    fn batch(&mut self, archive: &Archive, entry: &Entry) -> Range<usize> {
        let (first, most) = (self.run.next, LONGEST_BATCH.min(1 << self.run.batches.min(8)));
        self.run.batches = self.run.batches.saturating_add(1);
        let is_own = |&index: &usize| {
            self.is_wanted(index)
                && self.stretches[index].block(archive, entry).is_some_and(|(_, is_all)| is_all)
        };
        first..first + (first..self.stretches.len()).take(most).take_while(is_own).count().max(1)
    }

    /// Returns false if it has found a match in an event whose start was skipped.
    fn read(
        &mut self,
        index: usize,
        lines: &mut Lines<'_>,
        options: &Timeline,
        spool: &mut Spool,
    ) -> Result<bool> {
        self.gate.enter(index);
        self.stretches[index].seek(lines);
        if self.run.has_skipped && (index == 0 || options.is_picky()) {
            self.run.begin(self.gate.open(), options, index > 0);
        }
        (self.run.next, self.run.has_skipped) = (index + 1, false);
        while let Some(chunk) = lines.next_chunk()? {
            if !self.take(chunk, options, spool)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn take(&mut self, chunk: Chunk<'_>, options: &Timeline, spool: &mut Spool) -> Result<bool> {
        let Chunk { bytes, repeated, is_cut } = chunk;
        // No line from the last one searched up to here has a match.
        let mut next_match = None;
        for line in each_line(bytes) {
            if repeated == 0 && self.gate.starts_event(&bytes[line.clone()]) {
                self.close(spool)?;
                self.run.begin(self.gate.open(), options, false);
            }
            let Some(open) = &mut self.run.open else { continue };
            if let Some(needle) = &options.needle
                && (options.invert || !open.is_selected)
            {
                if next_match.is_none_or(|start| start < line.start) {
                    let found = needle.find_line(&bytes[line.start..]);
                    next_match = Some(found.map_or(usize::MAX, |found| line.start + found.start));
                }
                if next_match == Some(line.start) {
                    open.is_selected = true;
                    if options.invert || open.is_headless {
                        self.run.abandon(spool);
                        if options.invert { continue } else { return Ok(false) }
                    }
                }
            }
            self.run.text.extend_from_slice(&bytes[line.start + repeated..line.end]);
            if !is_cut && self.run.text.last() != Some(&b'\n') {
                self.run.text.push(b'\n');
            }
            if self.run.text.len() >= PART {
                let is_continuation = !self.run.parts.is_empty();
                let record = Record { time: open.time, is_continuation, text: &self.run.text };
                self.run.parts.push(record, spool)?;
                self.run.text.clear();
            }
        }
        Ok(true)
    }

    /// To where the event starts that is open at the start of this stretch.
    fn go_back(&mut self, index: usize) {
        self.run.next = (0..index).rfind(|&earlier| self.gate.has_stamp(earlier)).unwrap_or(0);
        (self.run.forced, self.run.has_skipped) = (self.run.forced.max(index + 1), true);
    }

    /// The open event has ended.
    fn close(&mut self, spool: &mut Spool) -> Result<()> {
        let run = &mut self.run;
        let is_continuation = !run.parts.is_empty();
        if let Some(Open { time, is_selected: true, .. }) = run.open
            && (is_continuation || !run.text.is_empty())
        {
            run.previous = Some(time);
            run.floor = run.floor.filter(|&floor| time < floor);
            run.has_dropped |= run.floor.is_some();
            if run.floor.is_none() {
                self.queue.append(&mut run.parts, spool)?;
                if !run.text.is_empty() {
                    self.queue.push(Record { time, is_continuation, text: &run.text }, spool)?;
                }
            }
        }
        run.abandon(spool);
        Ok(())
    }
}

impl Run {
    /// An event starts, at these readings of its time if it is in the window.
    fn begin(&mut self, readings: Option<Readings>, options: &Timeline, is_headless: bool) {
        self.open = readings.map(|[early, late]| {
            let is_put_back = self.previous.is_some_and(|last| last.saturating_sub(early) > JITTER);
            let time = if is_put_back { late } else { early };
            Open { time, is_selected: !options.is_picky(), is_headless }
        });
    }

    fn abandon(&mut self, spool: &mut Spool) {
        self.open = None;
        self.text.clear();
        self.parts.clear(spool);
    }
}
