//! Finds the last events of a timeline, and reads little more than they are in.
//!
//! A pass with a floor gives an end of the timeline. The floor is lowered, past twice as many stretches
//! each time, until that end is long enough.

use std::collections::VecDeque;

use super::merge::Merge;
use super::{Failure, LogEvent};
use crate::search::window::Nanos;

/// If the last events take more than this, they are not kept but read again.
const MOST_KEPT: usize = 32 << 20;

pub struct Tail {
    wanted: u64,
    stage: Stage,
    floor: Nanos,
    passes: u32,
    /// Of this pass: how many events it has given, and the last of them unless they are too large.
    count: u64,
    kept: Option<VecDeque<LogEvent>>,
    size: usize,
}

enum Stage {
    Counting,
    Giving,
    /// The last pass runs again, and this many events are still to be passed over.
    Repeating(u64),
}

impl Tail {
    pub fn new(wanted: u64, merge: &mut Merge) -> Self {
        let floor = Nanos::MAX;
        merge.restart(floor);
        let kept = Some(VecDeque::new());
        Self { wanted, stage: Stage::Counting, floor, passes: 0, count: 0, kept, size: 0 }
    }

    pub fn next(&mut self, merge: &mut Merge) -> Option<Result<LogEvent, Failure>> {
        loop {
            match self.stage {
                Stage::Counting => match merge.next() {
                    Some(Ok(event)) => self.keep(event),
                    Some(failure) => return Some(failure),
                    None => self.end_pass(merge),
                },
                Stage::Giving => return self.kept.as_mut()?.pop_front().map(Ok),
                Stage::Repeating(surplus) => match merge.next()? {
                    Ok(event) => {
                        self.count += u64::from(!event.is_continuation());
                        if self.count > surplus {
                            return Some(Ok(event));
                        }
                    }
                    failure => return Some(failure),
                },
            }
        }
    }

    fn keep(&mut self, event: LogEvent) {
        let size = |event: LogEvent| size_of::<LogEvent>() + event.text().len();
        let is_new = !event.is_continuation();
        self.count += u64::from(is_new);
        let Some(kept) = &mut self.kept else { return };
        self.size += size_of::<LogEvent>() + event.text().len();
        kept.push_back(event);
        if is_new && self.count > self.wanted {
            self.size -= kept.pop_front().map_or(0, size);
        }
        while kept.front().is_some_and(LogEvent::is_continuation) {
            self.size -= kept.pop_front().map_or(0, size);
        }
        if self.size > MOST_KEPT {
            self.kept = None;
        }
    }

    fn end_pass(&mut self, merge: &mut Merge) {
        let (mut below, is_more) = merge.left_out();
        if self.count < self.wanted && is_more && self.floor > Nanos::MIN {
            below.sort_unstable_by(|a, b| b.cmp(a));
            // The first two passes only find out what the newest archive holds.
            let taken = 1 << self.passes.saturating_sub(1).min(30);
            self.floor = below.get(taken - 1).copied().unwrap_or(Nanos::MIN);
            (self.passes, self.kept, self.size) = (self.passes + 1, Some(VecDeque::new()), 0);
        } else if self.kept.is_some() {
            self.stage = Stage::Giving;
            return;
        } else {
            self.stage = Stage::Repeating(self.count.saturating_sub(self.wanted));
        }
        self.count = 0;
        merge.restart(self.floor);
    }
}
