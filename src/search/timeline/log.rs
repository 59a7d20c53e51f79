//! One version of one member in a timeline: first dated, and then read.

use std::mem;
use std::sync::Arc;

use super::Timeline;
use super::reader::Reader;
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::index::Query;
use crate::read::{Archive, Piece};
use crate::search::dating::{Dating, Stretch};
use crate::search::gate::{Gate, bounds_at_most, has_no_stamp};
use crate::search::window::{Bounds, Nanos};

pub struct Log {
    /// A copy, so that its archive can be closed.
    pub entry: Arc<Entry>,
    /// On the times of its selected events.
    pub bounds: Bounds,
    /// The greatest time that it has given out. What is out of order waits for no other member.
    pub reached: Nanos,
    pub stage: Stage,
}

pub enum Stage {
    Dating(Box<Dating>),
    Read(Box<Reader>),
    /// No time was found in it, and it is not counted yet.
    Untimed,
    Done,
}

impl Log {
    /// This decodes nothing.
    pub fn new(entry: &Entry, pieces: &[Piece], options: &Timeline, query: &Query) -> Self {
        let times: Vec<_> = pieces.iter().map(Piece::times).collect();
        let bounds = bounds_at_most(&options.window, &times, Some(entry));
        let stretches: Vec<_> =
            pieces.iter().map(|piece| Stretch::of(piece, piece.may_match(query))).collect();
        let stage = if times.iter().all(has_no_stamp) {
            Stage::Untimed
        } else if bounds.is_some() && stretches.iter().any(|stretch| stretch.may_match) {
            Stage::Dating(Box::new(Dating::new(stretches.into_iter().zip(times)).cutting()))
        } else {
            Stage::Done
        };
        let bounds = bounds.unwrap_or_default();
        Self { entry: Arc::new(entry.clone()), bounds, reached: Nanos::MIN, stage }
    }

    /// No event of it is merged before this time.
    pub fn least(&self) -> Nanos {
        self.reached.max(self.bounds[0])
    }

    /// What its next step decodes.
    pub fn next(&self) -> Option<&Stretch> {
        match &self.stage {
            Stage::Dating(dating) => dating.next(),
            Stage::Read(reader) => reader.next(),
            Stage::Untimed | Stage::Done => None,
        }
    }

    /// The block that its next step starts in.
    pub fn block(&self, archive: &Archive) -> Option<usize> {
        Some(self.next()?.block(archive, &self.entry)?.0)
    }

    pub fn is_dated(&self) -> bool {
        !matches!(self.stage, Stage::Dating(_))
    }

    /// Damage that is passed over, and an error that ends it, go to `errors`.
    pub fn step(
        &mut self,
        archive: &Archive,
        options: &Timeline,
        spool: &mut Spool,
        errors: &mut Vec<Error>,
    ) {
        let stepped: Result<()> = match &mut self.stage {
            Stage::Dating(dating) => dating.step(archive, &self.entry, None, errors),
            Stage::Read(reader) => reader.step((archive, &self.entry), options, spool, errors),
            Stage::Untimed | Stage::Done => Ok(()),
        };
        if let Err(error) = stepped {
            errors.push(error);
            self.give_up(spool);
        }
    }

    pub fn give_up(&mut self, spool: &mut Spool) {
        match &mut self.stage {
            Stage::Read(reader) => reader.give_up(spool),
            other => *other = Stage::Done,
        }
    }

    /// Goes on to reading, from `floor`, if the dating is complete.
    pub fn settle(&mut self, options: &Timeline, floor: Nanos) {
        let Stage::Dating(dating) = &mut self.stage else { return };
        if dating.next().is_some() {
            return;
        }
        let (stretches, summaries) = mem::take(&mut **dating).finish();
        let Some(gate) = Gate::new(&options.window, &self.entry, &summaries) else {
            self.stage = Stage::Untimed;
            return;
        };
        let mut reader = Box::new(Reader::new(gate, stretches));
        reader.restart(floor);
        self.stage = reader.bounds().map_or(Stage::Done, |bounds| {
            self.bounds = bounds;
            Stage::Read(reader)
        });
    }
}
