//! Merges the events of all members by time, and starts on each only when its turn may have come.
//!
//! Events are ordered by the greatest time that their member has given out with them, then by archive
//! and then by member. That depends on the selected events alone, and not on what the index knows.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;

use super::log::{Log, Stage};
use super::shelf::Shelf;
use super::spool::Spool;
use super::{Failure, LogEvent, Timeline};
use crate::error::Result;
use crate::format::entry::Entry;
use crate::index::Query;
use crate::read::{Archive, Piece};
use crate::search::gate::{bounds_at_most, has_no_stamp};
use crate::search::window::{Bounds, Nanos};

pub struct Merge {
    options: Timeline,
    query: Query,
    pub shelf: Shelf,
    spool: Spool,
    volumes: Vec<Volume>,
    /// For each archive and member that is not done, a time before which it has no event.
    turns: BinaryHeap<Reverse<Turn>>,
    /// Each member leaves out what comes before its first event that is at least this late.
    floor: Nanos,
    pub tally: Tally,
}

/// A time, an archive, and a member of it or else the archive itself.
type Turn = (Nanos, usize, Option<usize>);

#[derive(Default)]
pub struct Tally {
    /// Whether any archive's members were looked at, and whether any of them was chosen.
    pub has_entered: bool,
    pub has_chosen: bool,
    pub untimed: u64,
    pub first_untimed: Option<Arc<Entry>>,
}

enum Volume {
    Unopened,
    /// With bounds on its times. Its entries have not been read.
    Waiting(Bounds),
    Entered(Logs),
}

#[derive(Default)]
struct Logs {
    all: Vec<Log>,
    /// How many of them have a turn to come.
    waiting: usize,
    /// For each block, the members whose next step started in it when they were put here.
    by_block: HashMap<usize, Vec<usize>>,
}

impl Merge {
    pub fn new(options: Timeline, shelf: Shelf) -> Self {
        let needle = options.needle.as_ref().filter(|_| options.is_picky());
        Self {
            query: needle.map_or_else(Query::all, |needle| Query::of(needle.hir())),
            options,
            volumes: (0..shelf.len()).map(|_| Volume::Unopened).collect(),
            shelf,
            spool: Spool::new(),
            turns: BinaryHeap::new(),
            floor: Nanos::MIN,
            tally: Tally::default(),
        }
    }

    /// Starts a pass, in which only the end of the timeline from about `floor` on is given. The
    /// pass before must have ended.
    pub fn restart(&mut self, floor: Nanos) {
        self.floor = floor;
        for (index, volume) in self.volumes.iter_mut().enumerate() {
            let Volume::Entered(logs) = volume else {
                self.turns.push(Reverse((Nanos::MIN, index, None)));
                continue;
            };
            for log in &mut logs.all {
                log.reached = Nanos::MIN;
                if let Stage::Read(reader) = &mut log.stage {
                    reader.restart(floor);
                }
            }
            if logs.all.iter().any(|log| log.next().is_some() && log.bounds[1] >= floor) {
                self.turns.push(Reverse((Nanos::MIN, index, None)));
            }
        }
    }

    /// After a pass: the greatest time of each archive, member or stretch that was under its floor,
    /// and whether any event at all may have been left out.
    pub fn left_out(&self) -> (Vec<Nanos>, bool) {
        let (mut all, mut has_dropped) = (Vec::new(), false);
        for volume in &self.volumes {
            match volume {
                Volume::Unopened => {}
                Volume::Waiting(bounds) => all.push(bounds[1]),
                Volume::Entered(logs) => logs.all.iter().for_each(|log| match &log.stage {
                    Stage::Dating(_) => all.push(log.bounds[1]),
                    Stage::Read(reader) => {
                        all.extend(reader.each_bounds().map(|bounds| bounds[1]));
                        has_dropped |= reader.has_dropped();
                    }
                    Stage::Untimed | Stage::Done => {}
                }),
            }
        }
        all.retain(|&greatest| greatest < self.floor);
        let is_any = has_dropped || !all.is_empty();
        (all, is_any)
    }

    pub fn next(&mut self) -> Option<Result<LogEvent, Failure>> {
        loop {
            if let Some(failure) = self.shelf.failures.pop_front() {
                return Some(Err(failure));
            }
            let Reverse((time, index, member)) = self.turns.pop()?;
            let taken = match member {
                Some(member) => self.take_turn(time, index, member),
                None => self.approach(index).map(|()| None),
            };
            match taken {
                Ok(Some(event)) => return Some(Ok(event)),
                Ok(None) => {}
                Err(error) => self.shelf.report(index, error),
            }
        }
    }

    /// Takes an archive one step further. One that fails is left with no members.
    fn approach(&mut self, index: usize) -> Result<()> {
        let none = Volume::Entered(Logs::default());
        let mut logs = match std::mem::replace(&mut self.volumes[index], none) {
            Volume::Unopened => return self.glance(index),
            Volume::Waiting(bounds) if bounds[1] < self.floor => {
                self.volumes[index] = Volume::Waiting(bounds);
                return Ok(());
            }
            Volume::Waiting(_) => Logs { all: self.enter(index)?, ..Logs::default() },
            Volume::Entered(logs) => logs,
        };
        let archive = self.shelf.get(index)?;
        logs.by_block.clear();
        logs.waiting = 0;
        for (member, log) in logs.all.iter_mut().enumerate() {
            log.settle(&self.options, self.floor);
            self.tally.count(log);
            if let Some(block) = log.block(&archive) {
                logs.by_block.entry(block).or_default().push(member);
            }
            if log.next().is_some() && log.bounds[1] >= self.floor {
                self.turns.push(Reverse((log.least(), index, Some(member))));
                logs.waiting += 1;
            }
        }
        logs.tidy(&self.options);
        self.volumes[index] = Volume::Entered(logs);
        Ok(())
    }

    /// Asks the index when an archive's turn is, if ever.
    fn glance(&mut self, index: usize) -> Result<()> {
        let archive = self.shelf.get(index)?;
        let times = archive.times();
        // The members of one with no time at all are to be counted.
        let bounds = match has_no_stamp(&times) {
            true => Some([Nanos::MIN, Nanos::MAX]),
            false => bounds_at_most(&self.options.window, &[times], None),
        };
        if let Some(bounds) = bounds.filter(|_| archive.may_match(&self.query)) {
            self.volumes[index] = Volume::Waiting(bounds);
            self.turns.push(Reverse((bounds[0], index, None)));
        }
        Ok(())
    }

    fn enter(&mut self, index: usize) -> Result<Vec<Log>> {
        let archive = self.shelf.with_entries(index)?;
        let entries = archive.entries()?.iter();
        let chosen: Vec<_> =
            entries.filter(|entry| self.options.choice.wants(entry.path())).collect();
        self.tally.has_entered = true;
        self.tally.has_chosen |= !chosen.is_empty();
        let versions = archive.versions_among(chosen, |entry| self.may_count(&archive, entry))?;
        let mut logs = Vec::new();
        for entry in versions {
            if entry.kind().has_content() && entry.content.size > 0 {
                logs.push(Log::new(entry, &archive.pieces(entry)?, &self.options, &self.query));
            }
        }
        logs.retain(|log| !matches!(log.stage, Stage::Done));
        Ok(logs)
    }

    /// False only if a version has no event to give, and so is no text that starts with one which has.
    fn may_count(&self, archive: &Archive, entry: &Entry) -> bool {
        archive.pieces(entry).map_or(true, |pieces| {
            let times: Vec<_> = pieces.iter().map(Piece::times).collect();
            bounds_at_most(&self.options.window, &times, None).is_some()
                && pieces.iter().any(|piece| piece.may_match(&self.query))
        })
    }

    /// Gives the member's next event if that is at `time`, and else finds out more about when it is.
    fn take_turn(&mut self, time: Nanos, index: usize, member: usize) -> Result<Option<LogEvent>> {
        let Volume::Entered(logs) = &mut self.volumes[index] else { return Ok(None) };
        let log = &mut logs.all[member];
        let (mut turn, mut event) = (log.least(), None);
        if turn <= time {
            if let Stage::Read(reader) = &mut log.stage
                && let Some(record) = reader.queue.peek(&mut self.spool)?
            {
                turn = record.time.max(log.reached);
                if turn <= time {
                    event = Some(LogEvent::new(index, &log.entry, &record));
                    reader.queue.pop();
                    log.reached = turn;
                    let next = reader.queue.peek(&mut self.spool).ok().flatten();
                    turn = next.map_or(turn, |next| next.time.max(turn));
                }
            } else if log.next().is_some() {
                self.step(index, member)?;
            } else {
                if self.options.tail.is_none() {
                    log.stage = Stage::Done;
                }
                logs.waiting -= 1;
                logs.tidy(&self.options);
                return Ok(None);
            }
        }
        self.turns.push(Reverse((turn, index, Some(member))));
        Ok(event)
    }

    /// Takes a member one step further, and with it the others that need the same block.
    fn step(&mut self, index: usize, member: usize) -> Result<()> {
        let archive = self.shelf.get(index)?;
        let Volume::Entered(logs) = &mut self.volumes[index] else { return Ok(()) };
        let first = &logs.all[member];
        let block = first.block(&archive);
        // Without an index every member is dated at the start, long before most are due.
        let is_due = first.is_dated() || first.least() > self.options.window.start().max(0);
        let mut members = block.and_then(|block| logs.by_block.remove(&block)).unwrap_or_default();
        members.retain(|&other| other != member && logs.all[other].block(&archive) == block);
        members.sort_unstable();
        members.dedup();
        let mut errors = Vec::new();
        for (order, member) in [member].into_iter().chain(members).enumerate() {
            let log = &mut logs.all[member];
            let mut must = order == 0;
            while std::mem::take(&mut must)
                || (block.is_some()
                    && log.block(&archive) == block
                    && (is_due || !log.is_dated() || self.spool.is_roomy()))
            {
                log.step(&archive, &self.options, &mut self.spool, &mut errors);
                log.settle(&self.options, self.floor);
            }
            self.tally.count(log);
            if let Some(block) = log.block(&archive) {
                logs.by_block.entry(block).or_default().push(member);
            }
        }
        errors.into_iter().for_each(|error| self.shelf.report(index, error));
        Ok(())
    }
}

impl Logs {
    /// Forgets an archive that is done, unless there may be another pass.
    fn tidy(&mut self, options: &Timeline) {
        if self.waiting == 0 && options.tail.is_none() {
            *self = Self::default();
        }
    }
}

impl Tally {
    fn count(&mut self, log: &mut Log) {
        if let Stage::Untimed = log.stage {
            self.untimed += 1;
            self.first_untimed.get_or_insert_with(|| Arc::clone(&log.entry));
            log.stage = Stage::Done;
        }
    }
}
