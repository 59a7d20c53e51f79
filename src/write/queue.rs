//! Takes filled blocks through the worker threads to the sink, each with the table that it uses.

use std::collections::HashMap;
use std::io::{self, Write};
use std::mem;

use super::encode::{self, Done, Job, Numbered};
use super::options::WriteOptions;
use super::placement;
use super::sink::Sink;
use crate::codec::Chain;
use crate::dictionary::Dictionary;
use crate::error::Result;
use crate::format::frame::Kind;
use crate::format::table::TableBody;
use crate::index::{self, Pending};
use crate::parallel::Pipeline;
use crate::progress::Backlog;

/// What a writer must know of the archive that it appends to.
#[derive(Default)]
pub struct Resume {
    pub stream_len: u64,
    pub last_table: usize,
    /// A table that later blocks may use, with its number.
    pub reusable_table: Option<(usize, Dictionary)>,
    /// What the search index is to say of the blocks that are there already.
    pub index: Pending,
}

pub struct Queue<W: Write> {
    options: WriteOptions,
    sink: Sink<W>,
    pipeline: Pipeline<Job, io::Result<Done>>,
    spare_buffers: Vec<Vec<u8>>,
    last_table: usize,
    /// The table for every rule.
    given: Option<Numbered>,
    /// Otherwise, what was decided for each.
    placed: HashMap<usize, Option<Numbered>>,
    /// Blocks of one rule that wait for that decision.
    held: Vec<Job>,
    index: Pending,
    stream_len: u64,
    /// How many blocks failed the default level's self-check.
    pub fallbacks: u64,
    pub backlog: Backlog,
}

impl<W: Write> Queue<W> {
    pub fn new(sink: Sink<W>, options: &WriteOptions, resume: Resume) -> Result<Self> {
        let for_workers = options.clone();
        let mut queue = Self {
            options: options.clone(),
            sink,
            pipeline: Pipeline::new(options.thread_count(), move |engine, job| {
                encode::run(&for_workers, engine, job)
            }),
            spare_buffers: Vec::new(),
            last_table: resume.last_table,
            given: None,
            placed: HashMap::new(),
            held: Vec::new(),
            index: resume.index,
            stream_len: resume.stream_len,
            fallbacks: 0,
            backlog: Backlog::default(),
        };
        queue.given = match (resume.reusable_table, &options.dictionary) {
            (Some((number, dictionary)), asked) => {
                // One without a primer was built for some chain, and may not suit what comes now.
                let optional = asked.is_none() && dictionary.primer().is_empty();
                let is_useful = !optional || options.builds_table();
                is_useful.then_some(Numbered { number, dictionary, optional })
            }
            (None, Some(dictionary)) => Some(queue.write_table(dictionary.clone(), false)?),
            (None, None) => None,
        };
        Ok(queue)
    }

    fn write_table(&mut self, dictionary: Dictionary, optional: bool) -> Result<Numbered> {
        let body = match &self.options.reference {
            Some(name) => TableBody::Referenced { id: dictionary.id(), name },
            None => TableBody::Embedded(dictionary.as_bytes()),
        };
        self.last_table += 1;
        self.sink.table(self.last_table, body)?;
        Ok(Numbered { number: self.last_table, dictionary, optional })
    }

    /// A buffer of the block size.
    pub fn buffer(&mut self) -> Vec<u8> {
        self.spare_buffers.pop().unwrap_or_else(|| vec![0; self.options.block_len()])
    }

    /// Lengthens a buffer by the block size. It takes the memory of all the others.
    pub fn extend(&mut self, buffer: &mut Vec<u8>) -> Result<()> {
        self.drain()?;
        self.spare_buffers.clear();
        buffer.reserve_exact(self.options.block_len());
        buffer.resize(buffer.len() + self.options.block_len(), 0);
        Ok(())
    }

    pub fn push(&mut self, mut job: Job) -> Result<()> {
        if self.held.first().is_some_and(|held| held.rule != job.rule) {
            self.place_table()?;
        }
        let undecided = self.given.is_none() && !self.placed.contains_key(&job.rule);
        if !(undecided && self.options.chain(job.rule).is_some_and(Chain::builds_table)) {
            return self.submit(job);
        }
        job.buffer = job.data().to_vec();
        self.held.push(job);
        if placement::is_enough(&self.held) { self.place_table() } else { Ok(()) }
    }

    fn place_table(&mut self) -> Result<()> {
        let held = mem::take(&mut self.held);
        let Some(rule) = held.first().map(|job| job.rule) else { return Ok(()) };
        let shared = match self.options.chain(rule) {
            Some(chain) => placement::shared_table(chain, &held)?,
            None => None,
        };
        // The table's place in the file must not depend on how far the workers have come.
        self.drain()?;
        let table = shared.map(|dictionary| self.write_table(dictionary, true)).transpose()?;
        self.placed.insert(rule, table);
        held.into_iter().try_for_each(|job| self.submit(job))
    }

    fn submit(&mut self, mut job: Job) -> Result<()> {
        job.table = self.given.clone().or_else(|| self.placed.get(&job.rule)?.clone());
        if self.pipeline.is_full() {
            self.write_oldest()?;
        }
        let is_extended = job.buffer.len() > self.options.block_len();
        self.pipeline.give(job);
        if is_extended { self.drain() } else { Ok(()) }
    }

    /// Returns whether there was a job to write.
    fn write_oldest(&mut self) -> Result<bool> {
        let Some(mut done) = self.pipeline.take().transpose()? else { return Ok(false) };
        for block in done.blocks() {
            self.stream_len = block.head.range().end;
            self.sink.block(block)?;
        }
        for (kind, payload) in &done.sections {
            self.sink.section(*kind, payload)?;
        }
        if self.options.indexes() {
            done.records.iter().for_each(|record| self.index.push(record));
            self.index.seams.add(mem::take(&mut done.job.seams));
            self.index.vouched += usize::from(!done.job.entries.is_empty());
            if self.index.is_full() {
                self.write_index()?;
            }
        }
        self.backlog.remove(done.job.len);
        self.fallbacks += u64::from(done.encoded.is_some_and(|(encoded, _)| encoded.fell_back));
        if done.job.buffer.len() >= self.options.block_len() {
            done.job.buffer.truncate(self.options.block_len());
            self.spare_buffers.push(done.job.buffer);
        }
        Ok(true)
    }

    fn write_index(&mut self) -> Result<()> {
        self.index.take().map_or(Ok(()), |payload| self.sink.section(Kind::INDEX, &payload))
    }

    fn drain(&mut self) -> Result<()> {
        while self.write_oldest()? {}
        Ok(())
    }

    /// Writes all that it was given, and calls `progress` after each block.
    pub fn flush(&mut self, mut progress: impl FnMut()) -> Result<()> {
        self.place_table()?;
        while self.write_oldest()? {
            progress();
        }
        Ok(())
    }

    pub fn sink(&mut self) -> &mut Sink<W> {
        &mut self.sink
    }

    pub fn into_unindexed_sink(self) -> Sink<W> {
        self.sink
    }

    /// Ends with the rest of the search index. It must have been flushed.
    pub fn into_sink(mut self) -> Result<Sink<W>> {
        if self.stream_len >= index::TINY || self.options.index == Some(true) {
            self.write_index()?;
        }
        Ok(self.sink)
    }
}
