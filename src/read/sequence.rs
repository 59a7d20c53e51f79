//! Reads many members in turn, with blocks decoded ahead on other threads.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::{fmt, mem, vec};

use super::blocks::{Blocks, Buffers, Bytes};
use super::{Archive, Member};
use crate::codec::Level;
use crate::error::{Damage, Error, Result};
use crate::format::entry::Entry;
use crate::parallel::{self, Pipeline};

/// Blocks that a later member needs again are kept, up to this many bytes. Packing reorders
/// members only within half as much, so reading in path order decodes each block once.
const KEEP_LIMIT: usize = 256 << 20;

/// Members in a chosen order; see [`Archive::sequence`].
///
/// ```
/// # let mut writer = stz::Writer::new(Vec::new(), &stz::WriteOptions::new())?;
/// # writer.add_file("app.log", stz::Metadata::new(0o644, std::time::UNIX_EPOCH), &b"up\ndown\n"[..])?;
/// # let archive = stz::Archive::from_source(writer.finish()?)?;
/// use std::io::BufRead;
///
/// let mut members = archive.sequence(archive.select(&["*.log"])?)?;
/// let mut lines = 0;
/// while let Some(member) = members.next_member() {
///     lines += member.lines().collect::<Result<Vec<_>, _>>()?.len();
/// }
/// assert_eq!(lines, 2);
/// # Ok::<(), stz::Error>(())
/// ```
pub struct Sequence<'a> {
    blocks: &'a Blocks,
    /// Each member, with the steps that give its blocks.
    members: vec::IntoIter<(&'a Entry, Range<usize>)>,
    ahead: Ahead,
}

/// One use of a block. Members that follow each other in a block share a step.
#[derive(Clone, Copy)]
struct Step {
    block: usize,
    /// No earlier step kept it.
    decode: bool,
    /// A later step will take it.
    keep: bool,
}

impl<'a> Sequence<'a> {
    pub(super) fn new(archive: &'a Archive, entries: Vec<&'a Entry>) -> Result<Self> {
        let blocks = &archive.blocks;
        let mut needs: Vec<usize> = Vec::new();
        let mut members = Vec::with_capacity(entries.len());
        for entry in entries {
            let own = blocks.layout.blocks_in(entry.content.stored());
            let shared = usize::from(!own.is_empty() && needs.last() == Some(&own.start));
            let first = needs.len() - shared;
            needs.extend(own.skip(shared));
            members.push((entry, first..needs.len()));
        }

        let mut memory = 0;
        for &block in &needs {
            // Damage is reported with the members that it costs, when their turn comes.
            match blocks.prepare(block) {
                Ok((chain, _)) => {
                    let len = blocks.layout.blocks[block].1.decoded_len();
                    memory = memory.max(2 * len + Level::of(&chain).working_memory(len));
                }
                Err(Error::Damaged(_)) => {}
                Err(other) => return Err(other),
            }
        }
        let steps = plan(blocks, &needs);
        let threads =
            if steps.len() > 1 { parallel::thread_count(archive.threads, memory) } else { 1 };
        Ok(Self {
            blocks,
            members: members.into_iter(),
            ahead: Ahead::new(Arc::clone(blocks), steps, threads),
        })
    }

    /// The next member. Those before it need not have been read to their end.
    pub fn next_member(&mut self) -> Option<Member<'_>> {
        let (entry, steps) = self.members.next()?;
        self.ahead.member = steps;
        Some(Member::new(self.blocks, entry, Some(&mut self.ahead)))
    }
}

/// Whether these members, in this order, would have their blocks decoded more than twice over.
pub(super) fn would_thrash(blocks: &Blocks, entries: &[&Entry]) -> bool {
    let mut needs: Vec<usize> =
        entries.iter().flat_map(|entry| blocks.layout.blocks_in(entry.content.stored())).collect();
    needs.dedup();
    plan(blocks, &needs).iter().filter(|step| step.decode).count() > 2 * blocks.layout.blocks.len()
}

fn plan(blocks: &Blocks, needs: &[usize]) -> Vec<Step> {
    let last_use: HashMap<usize, usize> = needs.iter().copied().zip(0..).collect();
    let (mut is_kept, mut kept_bytes) = (vec![false; blocks.layout.blocks.len()], 0);
    let step = |(number, &block): (usize, &usize)| {
        let len = blocks.layout.blocks[block].1.decoded_len();
        let decode = !is_kept[block];
        kept_bytes -= if decode { 0 } else { len };
        let keep = last_use[&block] > number && kept_bytes + len <= KEEP_LIMIT;
        kept_bytes += if keep { len } else { 0 };
        is_kept[block] = keep;
        Step { block, decode, keep }
    };
    needs.iter().enumerate().map(step).collect()
}

type Decoded = Result<Arc<Vec<u8>>, Damage>;

/// Carries out the steps.
pub(super) struct Ahead {
    steps: Vec<Step>,
    /// The steps of the current member.
    member: Range<usize>,
    /// How many steps were given to the pipeline, and how many are done.
    given: usize,
    done: usize,
    /// The result of the last step done.
    current: Option<Decoded>,
    kept: HashMap<usize, Decoded>,
    pipeline: Pipeline<(usize, Buffers), (Buffers, Result<(), Damage>)>,
    spare: Buffers,
}

impl Ahead {
    fn new(blocks: Arc<Blocks>, steps: Vec<Step>, threads: usize) -> Self {
        let pipeline =
            Pipeline::new(threads, move |engine, (index, mut buffers): (usize, Buffers)| {
                let result =
                    blocks.decode(engine, index, None, &mut buffers).map(drop).map_err(|error| {
                        match error {
                            Error::Damaged(damage) => *damage,
                            other => blocks.layout.blocks[index]
                                .0
                                .damage(format!("it cannot be read: {other}")),
                        }
                    });
                (buffers, result)
            });
        Self {
            steps,
            member: 0..0,
            given: 0,
            done: 0,
            current: None,
            kept: HashMap::new(),
            pipeline,
            spare: Buffers::default(),
        }
    }

    /// A block of the current member; `None` if the member has gone back to an earlier one.
    pub fn block(&mut self, index: usize) -> Option<Result<Bytes>> {
        let step =
            self.member.start + index.checked_sub(self.steps.get(self.member.start)?.block)?;
        if step + 1 < self.done || step >= self.member.end {
            return None;
        }
        while self.done <= step {
            self.advance();
        }
        self.current.clone().map(|decoded| decoded.map(Bytes::Decoded).map_err(Error::from))
    }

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
        self.kept.extend(self.current.clone().filter(|_| keep).map(|decoded| (block, decoded)));
        // The workers must not run dry while the caller is busy with this block.
        if self.pipeline.has_workers() {
            self.fill_pipeline();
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

impl fmt::Debug for Sequence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sequence")
            .field("members_left", &self.members.len())
            .finish_non_exhaustive()
    }
}
