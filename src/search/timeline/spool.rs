//! Holds the events that wait for their turn: in memory up to a limit, and then in a temporary file.

use std::collections::VecDeque;
use std::io;
use std::mem;

use crate::memory;
use crate::scratch::Scratch;
use crate::search::window::Nanos;

/// Each member that is being merged holds about this much in memory besides.
const PAGE: usize = 16 << 10;

/// More would spare the temporary file in more cases.
const IN_MEMORY: u64 = 48 << 20;

/// A time, whether it continues the record before, and a length.
const HEADER: usize = 8 + 1 + 8;

/// What all queues share.
pub struct Spool {
    room: usize,
    used: usize,
    file: Option<Scratch>,
    /// The file has this many pages, of which these can be used again.
    pages: u64,
    free: Vec<u64>,
    /// How many segments have gone to the file.
    rounds: u64,
}

/// Whole records.
enum Segment {
    Memory(Vec<u8>),
    File { pages: Vec<u64>, len: usize, round: u64 },
}

/// An event, or one part of a long one.
pub struct Record<'a> {
    pub time: Nanos,
    pub is_continuation: bool,
    pub text: &'a [u8],
}

/// Records, first in and first out.
#[derive(Default)]
pub struct Queue {
    /// Of which `taken` bytes are gone.
    front: Vec<u8>,
    taken: usize,
    middle: VecDeque<Segment>,
    back: Vec<u8>,
}

impl Spool {
    pub fn new() -> Self {
        let room = (memory::limit() / 8).min(IN_MEMORY) as usize;
        Self { room, used: 0, file: None, pages: 0, free: Vec::new(), rounds: 0 }
    }

    /// Whether what is added now is likely to stay in memory.
    pub fn is_roomy(&self) -> bool {
        self.used < self.room / 2
    }

    fn store(&mut self, mut bytes: Vec<u8>) -> io::Result<Segment> {
        if self.used + bytes.len() <= self.room {
            self.used += bytes.len();
            bytes.shrink_to_fit();
            return Ok(Segment::Memory(bytes));
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Scratch::new(None)?),
        };
        self.rounds += 1;
        let mut pages = Vec::new();
        for part in bytes.chunks(PAGE) {
            let page = self.free.pop().unwrap_or(self.pages);
            self.pages = self.pages.max(page + 1);
            file.write_at(part, page * PAGE as u64, self.rounds)?;
            pages.push(page);
        }
        Ok(Segment::File { pages, len: bytes.len(), round: self.rounds })
    }

    fn load(&mut self, mut segment: Segment) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if let (Segment::File { pages, len, round }, Some(scratch)) = (&mut segment, &self.file) {
            bytes.resize(*len, 0);
            for (part, page) in bytes.chunks_mut(PAGE).zip(pages) {
                scratch.read_at(part, *page * PAGE as u64, *round)?;
            }
        }
        Ok(self.release(segment).unwrap_or(bytes))
    }

    fn release(&mut self, segment: Segment) -> Option<Vec<u8>> {
        match segment {
            Segment::Memory(bytes) => {
                self.used -= bytes.len();
                Some(bytes)
            }
            Segment::File { pages, .. } => {
                self.free.extend(pages);
                None
            }
        }
    }
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.taken == self.front.len() && self.middle.is_empty() && self.back.is_empty()
    }

    pub fn push(&mut self, record: Record<'_>, spool: &mut Spool) -> io::Result<()> {
        if self.back.len() + HEADER + record.text.len() > PAGE {
            self.flush(spool)?;
            self.back.reserve(PAGE);
        }
        self.back.extend(record.time.to_le_bytes());
        self.back.push(record.is_continuation.into());
        self.back.extend((record.text.len() as u64).to_le_bytes());
        self.back.extend_from_slice(record.text);
        Ok(())
    }

    /// Brings what was pushed under the spool's limit.
    pub fn flush(&mut self, spool: &mut Spool) -> io::Result<()> {
        if !self.back.is_empty() {
            self.middle.push_back(spool.store(mem::take(&mut self.back))?);
        }
        Ok(())
    }

    /// Moves all of `later`, from which nothing has been taken, to the end of this.
    pub fn append(&mut self, later: &mut Self, spool: &mut Spool) -> io::Result<()> {
        if !later.is_empty() {
            self.flush(spool)?;
            self.middle.append(&mut later.middle);
            self.back = mem::take(&mut later.back);
        }
        Ok(())
    }

    pub fn clear(&mut self, spool: &mut Spool) {
        if !self.is_empty() {
            mem::take(self).middle.into_iter().for_each(|segment| drop(spool.release(segment)));
        }
    }

    /// The first record, which stays.
    pub fn peek(&mut self, spool: &mut Spool) -> io::Result<Option<Record<'_>>> {
        if self.taken == self.front.len() {
            self.front = match self.middle.pop_front() {
                Some(segment) => spool.load(segment)?,
                None => mem::take(&mut self.back),
            };
            self.taken = 0;
        }
        Ok(self.first())
    }

    /// Drops the record that [`peek`](Self::peek) gave.
    pub fn pop(&mut self) {
        self.taken += self.first().map_or(0, |record| HEADER + record.text.len());
    }

    fn first(&self) -> Option<Record<'_>> {
        let (time, rest) = self.front.get(self.taken..)?.split_first_chunk()?;
        let (flag, rest) = rest.split_first()?;
        let (len, rest) = rest.split_first_chunk()?;
        let text = rest.get(..u64::from_le_bytes(*len) as usize)?;
        Some(Record { time: Nanos::from_le_bytes(*time), is_continuation: *flag == 1, text })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_in_order_from_memory_and_from_the_file_whose_pages_are_used_again() {
        let mut spool = Spool { room: 3 * PAGE, ..Spool::new() };
        let text = |time: Nanos| vec![time as u8; (time * time * 7) as usize];
        let mut pages = Vec::new();
        for _ in 0..2 {
            let mut queue = Queue::default();
            for time in 0..100 {
                let record = Record { time, is_continuation: time % 3 == 0, text: &text(time) };
                queue.push(record, &mut spool).unwrap();
            }
            for time in 0..100 {
                let record = queue.peek(&mut spool).unwrap().unwrap();
                assert_eq!((record.time, record.is_continuation), (time, time % 3 == 0));
                assert_eq!(record.text, text(time));
                queue.pop();
            }
            assert!(queue.is_empty() && spool.used == 0);
            pages.push(spool.pages);
        }
        assert!(pages[0] > 0 && pages[0] == pages[1]);
    }
}
