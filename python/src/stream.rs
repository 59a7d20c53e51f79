//! A search that runs on a thread of its own, a few batches ahead of the Python code that iterates it.

use std::mem;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use pyo3::prelude::*;
use stz::search::{Events, Found, Grep, Notice, Portion, Scan};
use stz::{Archive, Entry, Error, Escaped, Result};

use crate::batch::{Batch, Rows, micros};
use crate::work::{PULSE, watched};

const BATCHES_AHEAD: usize = 4;

enum Item {
    Batch(Batch),
    Warning(String),
}

/// Dropping it ends the search at its next batch.
#[pyclass(frozen, module = "stz._native")]
pub struct Stream {
    archive: PathBuf,
    running: Mutex<Option<Running>>,
}

struct Running {
    items: Receiver<Item>,
    thread: JoinHandle<Result<()>>,
}

impl Stream {
    pub fn start(
        archive: &Path,
        search: impl FnOnce(&mut Outlet) -> Result<()> + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, items) = mpsc::sync_channel(BATCHES_AHEAD);
        let thread = thread::Builder::new().spawn(move || {
            let mut outlet = Outlet { sender, rows: Rows::default() };
            // What was found before an error is given before it.
            let searched = search(&mut outlet);
            outlet.flush().and(searched)
        })?;
        Ok(Self { archive: archive.into(), running: Mutex::new(Some(Running { items, thread })) })
    }
}

#[pymethods]
impl Stream {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Batch>> {
        watched(py, &self.archive, |watch| {
            let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
            while let Some(Running { items, .. }) = &*running {
                match items.recv_timeout(PULSE) {
                    Ok(Item::Batch(batch)) => return Ok(Some(batch)),
                    Ok(Item::Warning(text)) => {
                        watch.warnings.push(format!("{}: {text}", Escaped::path(&self.archive)));
                    }
                    Err(RecvTimeoutError::Timeout) => watch.pulse(),
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
            let Some(ended) = running.take() else { return Ok(None) };
            ended.thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))?;
            Ok(None)
        })
    }
}

/// Where a search puts what it finds. It fails once nobody listens.
pub struct Outlet {
    sender: SyncSender<Item>,
    rows: Rows,
}

impl Outlet {
    pub fn grep(&mut self, grep: &Grep, archive: &Archive) -> Result<()> {
        let (mut member, mut state) = (None::<Entry>, Ok(()));
        let outcome = grep.search(archive, |found| {
            state = match (found, &member) {
                (Found::Member(entry), _) => {
                    member = Some(entry.clone());
                    Ok(())
                }
                (Found::Line(line), Some(entry)) => {
                    self.push(entry, line.number.map(|number| number as i64), line.text)
                }
                (Found::Notice(Notice::Unfinished(_)), _) => Ok(()),
                (Found::Notice(notice), _) => self.warn(notice.to_string()),
                (Found::Failure(error), _) => Err(error),
                _ => Ok(()),
            };
            flow(&state)
        });
        let outcome = state.and(outcome)?;
        for glob in outcome.idle_globs {
            self.warn(format!("no member matches {}", Escaped(glob.as_bytes())))?;
        }
        self.warn_of_untimed(outcome.untimed)
    }

    pub fn events(&mut self, mut events: Events) -> Result<()> {
        // A part of an event may go on, so its last line feed is held back.
        let mut held: &[u8] = b"";
        for event in &mut events {
            let event = match event.map_err(Error::from) {
                // Opening has warned of it.
                Err(Error::Damaged(damage)) if damage.is_unfinished() => continue,
                other => other?,
            };
            let lines = event.text().strip_suffix(b"\n");
            let text = lines.unwrap_or(event.text());
            if event.is_continuation() {
                [held, text].into_iter().for_each(|more| self.rows.extend(more));
            } else {
                self.push(event.entry(), Some(micros(event.time())), text)?;
            }
            held = if lines.is_some() { b"\n" } else { b"" };
        }
        if events.has_chosen_none() {
            self.warn("no member matches the globs".into())?;
        }
        self.warn_of_untimed(events.untimed().map_or(0, |(count, _)| count))
    }

    pub fn lines(&mut self, scan: &Scan, archive: &Archive, portion: &Portion) -> Result<()> {
        let mut state = Ok(());
        let read = scan.read(archive, portion, |row| {
            state = self.push(row.entry, row.time.map(micros), row.text);
            flow(&state)
        });
        state.and(read)
    }

    #[inline]
    fn push(&mut self, entry: &Entry, number: Option<i64>, text: &[u8]) -> Result<()> {
        if self.rows.is_full() {
            self.flush()?;
        }
        self.rows.push(entry, number, text);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        match mem::take(&mut self.rows) {
            rows if rows.is_empty() => Ok(()),
            rows => self.send(Item::Batch(rows.finish()?)),
        }
    }

    fn warn_of_untimed(&self, members: u64) -> Result<()> {
        match members {
            0 => Ok(()),
            _ => self.warn(format!("members left out because they have no timestamp: {members}")),
        }
    }

    fn warn(&self, text: String) -> Result<()> {
        self.send(Item::Warning(text))
    }

    fn send(&self, item: Item) -> Result<()> {
        self.sender.send(item).map_err(|_| Error::Io(std::io::ErrorKind::BrokenPipe.into()))
    }
}

fn flow(state: &Result<()>) -> ControlFlow<()> {
    if state.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
