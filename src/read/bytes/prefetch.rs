//! Reads a remote source ahead of its reader, in few requests and several at a time.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{io, thread};

use crate::source::{self, Source};

/// Bytes between two ranges are fetched with them if that takes less time than a request.
const GAP: u64 = 64 << 10;
/// Ranges are joined up to this length.
const SPAN: u64 = 4 << 20;
/// No more requests are ahead of the reader than this, for no more bytes than that.
const REQUESTS: usize = 32;
const AHEAD: u64 = 32 << 20;
/// Threads do not read quite in order, so this much is kept behind the foremost.
const BEHIND: u64 = 8 << 20;

/// The same bytes as `source`, for a reader that will want these ranges in this order. Nothing is
/// fetched before its first read.
pub fn expecting(
    source: &Arc<dyn Source>,
    ranges: impl IntoIterator<Item = Range<u64>>,
) -> Arc<dyn Source> {
    if !source.is_remote() {
        return Arc::clone(source);
    }
    let mut planned: VecDeque<Range<u64>> = VecDeque::new();
    for range in ranges {
        match planned.back_mut() {
            Some(last)
                if range.start.checked_sub(last.end).is_some_and(|gap| gap <= GAP)
                    && range.end - last.start <= SPAN =>
            {
                last.end = range.end;
            }
            _ => planned.push_back(range),
        }
    }
    let state = Mutex::new(State { planned, started: VecDeque::new() });
    Arc::new(Prefetch { source: Arc::clone(source), state })
}

/// The same for a reader that goes through all of `range`.
pub fn scanning(source: &Arc<dyn Source>, range: Range<u64>) -> Arc<dyn Source> {
    expecting(source, source::pieces(range, SPAN))
}

struct Prefetch {
    source: Arc<dyn Source>,
    state: Mutex<State>,
}

struct State {
    started: VecDeque<Arc<Span>>,
    /// Those that follow.
    planned: VecDeque<Range<u64>>,
}

/// One request. Whichever thread comes first makes it, and the others wait.
struct Span {
    range: Range<u64>,
    bytes: OnceLock<io::Result<Vec<u8>>>,
}

impl Span {
    fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn fetch(&self, source: &dyn Source) -> io::Result<&[u8]> {
        let fetched = self.bytes.get_or_init(|| {
            let mut bytes = vec![0; self.len() as usize];
            source.read_into(self.range.start, &mut bytes).map(|()| bytes)
        });
        fetched.as_deref().map_err(|error| io::Error::new(error.kind(), error.to_string()))
    }
}

impl Prefetch {
    /// The span that holds this offset, with those after it under way.
    fn advance_to(&self, offset: u64) -> Option<Arc<Span>> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let State { started, planned } = &mut *state;
        let at = match started.iter().rposition(|span| span.range.contains(&offset)) {
            Some(at) => at,
            None => {
                let passed = planned.iter().position(|range| range.contains(&offset))?;
                planned.drain(..passed);
                started.len()
            }
        };
        let mut ahead: u64 = started.range(at..).map(|span| span.len()).sum();
        while started.len() < at + REQUESTS
            && ahead < AHEAD
            && let Some(range) = planned.pop_front()
        {
            let span = Arc::new(Span { range, bytes: OnceLock::new() });
            ahead += span.len();
            if started.len() > at {
                let (span, source) = (Arc::clone(&span), Arc::clone(&self.source));
                // With no thread to spare, the reader fetches it when it gets there.
                drop(thread::Builder::new().spawn(move || drop(span.fetch(&*source))));
            }
            started.push_back(span);
        }
        let (found, mut behind) = (started.get(at).cloned(), 0);
        let kept = started.range(..at).rev().take(REQUESTS).take_while(|span| {
            behind += span.len();
            behind <= BEHIND
        });
        started.drain(..at - kept.count());
        found
    }
}

impl Source for Prefetch {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_into(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            let Some(span) = self.advance_to(offset) else {
                return self.source.read_into(offset, buffer);
            };
            let len = (span.range.end - offset).min(buffer.len() as u64) as usize;
            let (bytes, now);
            (bytes, (now, buffer)) = (span.fetch(&*self.source)?, buffer.split_at_mut(len));
            now.copy_from_slice(source::part(bytes, offset - span.range.start, len)?);
            offset += len as u64;
        }
        Ok(())
    }
}
