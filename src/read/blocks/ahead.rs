//! Decodes blocks on other threads before they are needed, by a plan.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::{io, mem};

use super::{Blocks, Buffers, Bytes};
use crate::damage::Damage;
use crate::error::{Error, Result};
use crate::memory;
use crate::parallel::Pipeline;

/// Blocks that a later member needs again are kept, up to this many bytes. Packing reorders
/// members only within half as much, so reading in path order decodes each block once.
const KEEP_LIMIT: usize = 256 << 20;

/// One use of a block. Members that follow each other in a block share a step.
#[derive(Clone, Copy)]
pub struct Step {
    block: usize,
    /// No earlier step kept it.
    pub decode: bool,
    /// A later step will take it.
    keep: bool,
}

/// The steps that give these blocks in turn.
pub fn plan(blocks: &Blocks, needs: &[usize]) -> Vec<Step> {
    let last_use: HashMap<usize, usize> = needs.iter().copied().zip(0..).collect();
    let (mut is_kept, mut kept_bytes) = (vec![false; blocks.layout.blocks.len()], 0);
    let room = (memory::limit() / 4).min(KEEP_LIMIT as u64) as usize;
    let step = |(number, &block): (usize, &usize)| {
        let len = blocks.layout.blocks[block].1.decoded_len();
        let decode = !is_kept[block];
        kept_bytes -= if decode { 0 } else { len };
        let keep = last_use[&block] > number && kept_bytes + len <= room;
        kept_bytes += if keep { len } else { 0 };
        is_kept[block] = keep;
        Step { block, decode, keep }
    };
    needs.iter().enumerate().map(step).collect()
}

type Decoded = Result<Arc<Vec<u8>>, Failure>;

/// Why a block cannot be had, in a form that each of its members can be given.
#[derive(Clone)]
enum Failure {
    Damaged(Damage),
    Unread(io::ErrorKind, String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let text = format!("the archive cannot be read: {error}");
        match error {
            Error::Damaged(damage) => Self::Damaged(*damage),
            other => Self::Unread(io::Error::from(other).kind(), text),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Damaged(damage) => damage.into(),
            Failure::Unread(kind, text) => Self::Io(io::Error::new(kind, text)),
        }
    }
}

/// One member's share of a plan.
#[derive(Clone)]
pub struct Share {
    pub ahead: Arc<Mutex<Ahead>>,
    pub steps: Range<usize>,
}

impl Share {
    /// One of the member's blocks, unless the plan can no longer give it.
    pub fn block(&self, index: usize) -> Option<Result<Bytes>> {
        self.ahead.lock().ok()?.block(&self.steps, index)
    }
}

/// Carries out the steps.
pub struct Ahead {
    steps: Vec<Step>,
    /// How many steps were given to the pipeline, and how many are done.
    given: usize,
    done: usize,
    /// The result of the last step done.
    current: Option<Decoded>,
    kept: HashMap<usize, Decoded>,
    pipeline: Pipeline<(usize, Buffers), (Buffers, Result<(), Failure>)>,
    spare: Buffers,
}

impl Ahead {
    pub fn new(blocks: Arc<Blocks>, steps: Vec<Step>, threads: usize) -> Self {
        let decoded = steps.iter().filter(|step| step.decode);
        let source = blocks.expecting(decoded.map(|step| blocks.layout.blocks[step.block].0));
        let pipeline = Pipeline::new(threads, move |engine, (index, mut buffers)| {
            let result = blocks.decode(engine, index, &*source, None, &mut buffers);
            (buffers, result.map(drop).map_err(Failure::from))
        });
        Self {
            steps,
            given: 0,
            done: 0,
            current: None,
            kept: HashMap::new(),
            pipeline,
            spare: Buffers::default(),
        }
    }

    /// A block that one of these steps gives; `None` if reading has already gone past it.
    fn block(&mut self, steps: &Range<usize>, index: usize) -> Option<Result<Bytes>> {
        let mut to_come = steps.start.max(self.done.saturating_sub(1))..steps.end;
        let step = to_come.find(|&step| self.steps[step].block == index)?;
        while self.done <= step {
            self.advance();
        }
        self.current.clone().map(|decoded| decoded.map(Bytes::Decoded).map_err(Error::from))
    }

    /// Reuses the caller's last buffer, and leaves each worker a block to decode in the meantime.
    fn advance(&mut self) {
        if let Some(Ok(finished)) = self.current.take()
            && let Some(buffer) = Arc::into_inner(finished)
        {
            self.spare.decoded = buffer;
        }
        self.fill_pipeline();
        let Step { block, decode, keep } = self.steps[self.done];
        self.done += 1;
        self.current = if decode {
            self.pipeline.take().map(|(buffers, result)| {
                self.spare.payload = buffers.payload;
                result.map(|()| Arc::new(buffers.decoded))
            })
        } else {
            self.kept.remove(&block)
        };
        if keep && let Some(decoded) = &self.current {
            self.kept.insert(block, decoded.clone());
        }
    }

    fn fill_pipeline(&mut self) {
        while !self.pipeline.is_full()
            && let Some(step) = self.steps.get(self.given)
        {
            if step.decode {
                self.pipeline.give((step.block, mem::take(&mut self.spare)));
            }
            self.given += 1;
        }
    }
}
