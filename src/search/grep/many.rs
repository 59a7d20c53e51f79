//! Searches many archives on several threads, and hands on what is found in their order.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::{mem, thread};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use super::Grep;
use super::archive::{self, Tally};
use super::budget::Budget;
use super::found::{Flow, Found, Halt, Line, Notice, Outcome, Sink};
use crate::error::{Error, Result};
use crate::format::entry::Entry;
use crate::parallel::thread_count;
use crate::read::{Archive, ReadOptions};

/// What a thread is taken to need before its archive is known: a block, and room to decode it.
const MEMORY_EACH: usize = 96 << 20;
/// How many archives each thread may be ahead of the one whose lines are being handed on.
const LEAD: usize = 8;
/// How many remote archives are open at once, at least. Their decoding keeps to the budget.
const REMOTE_OPENERS: usize = 16;
/// Findings cross between threads in batches of about this many bytes, of which a few may wait.
const BATCH: usize = 64 << 10;
const WAITING: usize = 4;

/// Where an archive is. Every path is one.
pub trait Location: Sync {
    /// Opens it. This may be called more than once, as for [salvage](ReadOptions::salvage) if the
    /// first call meets damage.
    fn open(&self, options: &ReadOptions) -> Result<Archive>;

    /// Whether opening it is mostly waiting, so that more are opened at once than there are cores.
    fn is_remote(&self) -> bool {
        false
    }
}

impl<P: AsRef<Path> + Sync> Location for P {
    fn open(&self, options: &ReadOptions) -> Result<Archive> {
        options.open(self)
    }

    fn is_remote(&self) -> bool {
        crate::url::is_url(self)
    }
}

impl Grep {
    /// Searches archives side by side, and tells `visit` what is found in each, with its place in
    /// `archives`, until it breaks. The order is the same as if they were searched in turn.
    ///
    /// An archive that cannot be read is a [`Found::Failure`]. So is one that is damaged, which is
    /// then salvaged.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use stz::search::{Found, Grep, Needle, Report};
    ///
    /// let archives = ["fixtures/v1/good/empty.stz", "fixtures/v1/good/logs.stz"];
    /// let grep = Grep::new(Needle::new("down")?).report(Report::Matching);
    /// let mut members = Vec::new();
    /// grep.search_all(&archives, &stz::ReadOptions::new(), |archive, found| {
    ///     if let Found::Member(entry) = found {
    ///         members.push((archive, entry.path().to_vec()));
    ///     }
    ///     ControlFlow::Continue(())
    /// });
    /// assert_eq!(members, [(1, b"logs/app.log".to_vec())]);
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn search_all(
        &self,
        archives: &[impl Location],
        options: &ReadOptions,
        mut visit: impl FnMut(usize, Found<'_>) -> ControlFlow<()>,
    ) -> Outcome {
        let tally = Tally::new(self, archives.len());
        let search = |grep: &Self, turn: usize, sink: &mut dyn Sink| {
            match open_and_search(grep, &archives[turn], options, &tally, sink) {
                Err(Halt::Failed(error)) => sink.take(Found::Failure(error))?,
                other => other?,
            }
            sink.take(Found::End)
        };
        let threads = thread_count(options.threads, MEMORY_EACH);
        let budget = Budget::new(options.threads, threads);
        thread::scope(|scope| {
            let (orders, to_do) = unbounded::<(usize, Sender<Batch>)>();
            let start = |_: &usize| {
                let (grep, to_do, budget, search) = (self.clone(), to_do.clone(), &budget, &search);
                let work = move || {
                    for (turn, out) in to_do.iter().filter(|_| !budget.is_closed()) {
                        let batch = Batch::default();
                        let mut outlet = Outlet { budget, turn, shares: 0, batch, out };
                        drop(search(&grep, turn, &mut outlet).and_then(|()| outlet.flush()));
                    }
                };
                thread::Builder::new().spawn_scoped(scope, work).is_ok()
            };
            let openers = if archives.iter().any(Location::is_remote) { REMOTE_OPENERS } else { 0 };
            let wanted =
                Some(threads.max(openers).min(archives.len())).filter(|&wanted| wanted > 1);
            let workers = (0..wanted.unwrap_or(0)).take_while(start).count();
            drop(to_do);
            let _closer = Closer(&budget);
            let mut pending = VecDeque::<Receiver<Batch>>::new();
            drop((0..archives.len()).try_for_each(|turn| {
                let mut sink = |found: Found<'_>| visit(turn, found);
                // With no thread to spare, or no use for one, the caller's does the work.
                if workers == 0 {
                    return search(self, turn, &mut sink);
                }
                for later in turn + pending.len()..archives.len().min(turn + LEAD * workers) {
                    let (out, batches) = bounded(WAITING);
                    drop(orders.send((later, out)));
                    pending.push_back(batches);
                }
                pending.pop_front().into_iter().flatten().try_for_each(|it| it.replay(&mut sink))
            }));
        });
        tally.into_outcome()
    }
}

/// Falls back to salvage, so that damage costs no more matches than it must.
fn open_and_search(
    grep: &Grep,
    location: &impl Location,
    options: &ReadOptions,
    tally: &Tally,
    sink: &mut dyn Sink,
) -> Flow {
    let intact = |archive: Archive| {
        if let Some(damage) = archive.damage().iter().find(|damage| !damage.is_unfinished()) {
            return Err(Error::from(damage.clone()));
        }
        if archive::needs_entries(grep, &archive) {
            archive.entries()?;
        }
        Ok(archive)
    };
    let archive = match location.open(options).and_then(intact) {
        Err(error @ Error::Damaged(_)) => {
            sink.take(Found::Failure(error))?;
            location.open(&options.clone().salvage(true))?
        }
        other => {
            let archive = other?;
            for damage in archive.damage() {
                sink.take(Found::Notice(Notice::Unfinished(damage.clone())))?;
            }
            archive
        }
    };
    archive::search(grep, &archive, tally, sink)
}

/// Lets the workers go when the caller is done, even by a panic.
struct Closer<'a>(&'a Budget);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Findings that own what they tell of.
#[derive(Default)]
struct Batch {
    items: Vec<Item>,
    text: Vec<u8>,
}

enum Item {
    Member(Box<Entry>),
    /// With where its text is in the batch's.
    Line(Line<'static>, Range<usize>),
    Other(Box<Found<'static>>),
}

impl Batch {
    fn push(&mut self, found: Found<'_>) {
        self.items.push(match found {
            Found::Member(entry) => Item::Member(entry.clone().into()),
            Found::Line(Line { text, number, is_selected, is_adjacent, own }) => {
                let start = self.text.len();
                self.text.extend_from_slice(text);
                let line = Line { text: &[], number, is_selected, is_adjacent, own };
                Item::Line(line, start..self.text.len())
            }
            Found::Count(count) => Item::Other(Found::Count(count).into()),
            Found::Notice(notice) => Item::Other(Found::Notice(notice).into()),
            Found::Failure(error) => Item::Other(Found::Failure(error).into()),
            Found::End => Item::Other(Found::End.into()),
        });
    }

    fn len(&self) -> usize {
        self.text.len() + self.items.len() * size_of::<Item>()
    }

    fn replay(self, sink: &mut dyn Sink) -> Flow {
        self.items.into_iter().try_for_each(|item| match item {
            Item::Member(entry) => sink.take(Found::Member(&entry)),
            Item::Line(line, at) => sink.take(Found::Line(Line { text: &self.text[at], ..line })),
            Item::Other(found) => sink.take(*found),
        })
    }
}

/// A worker's end of the way to the caller, for one archive.
struct Outlet<'a> {
    budget: &'a Budget,
    turn: usize,
    shares: usize,
    batch: Batch,
    out: Sender<Batch>,
}

impl Outlet<'_> {
    fn flush(&mut self) -> Flow {
        // Empty batches after a huge line hold this thread back until that line has been taken.
        let batches = if self.batch.len() > 4 * BATCH { 2 + WAITING } else { 1 };
        (0..batches)
            .try_for_each(|_| self.out.send(mem::take(&mut self.batch)).map_err(|_| Halt::Asked))
    }
}

impl Sink for Outlet<'_> {
    fn take(&mut self, found: Found<'_>) -> Flow {
        // Someone may be waiting for a member's few lines while the next member takes long.
        let is_awaited = matches!(found, Found::Count(1..)) && self.out.is_empty();
        self.batch.push(found);
        if is_awaited || self.batch.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    fn check(&self) -> Flow {
        if self.budget.is_closed() { Err(Halt::Asked) } else { Ok(()) }
    }

    fn reserve(&mut self, blocks: usize, memory_each: usize) {
        // To wait for more while holding some could be to wait for a later archive.
        if self.shares == 0 && blocks > 0 {
            self.shares = self.budget.take(self.turn, blocks, memory_each);
        }
    }
}

impl Drop for Outlet<'_> {
    fn drop(&mut self) {
        self.budget.give_back(self.turn, self.shares);
    }
}
