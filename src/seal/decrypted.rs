//! Reads the archive inside an age file, at any offset and past damage.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::envelope::{CHUNK, Envelope, TAG};
use crate::format::frame::MAGIC;
use crate::source::{self, Source, read_past_errors};

const STORED_CHUNK: u64 = (CHUNK + TAG) as u64;
/// Small reads tend to come back to the chunks at the edges of earlier ones.
const RECENT: usize = 8;
/// A longer read is decrypted in steps, so that it is not in memory twice.
const STEP: u64 = 256 * CHUNK as u64;

/// A chunk that fails its check reads as zeros, which the archive's own checksums then report.
#[derive(Clone)]
pub struct Decrypted {
    stored: Arc<dyn Source>,
    pub envelope: Envelope,
    /// The bytes that the chunks take.
    len: u64,
    state: Arc<Mutex<State>>,
    is_guessing: bool,
}

#[derive(Default)]
struct State {
    recent: VecDeque<(u64, Arc<[u8]>)>,
    bad: BTreeSet<u64>,
    /// What bad chunks are proved to have held.
    restored: BTreeMap<u64, Arc<[u8]>>,
}

impl Decrypted {
    pub fn new(stored: Arc<dyn Source>, envelope: Envelope) -> io::Result<Self> {
        let len = stored.size()?.saturating_sub(envelope.head.len() as u64);
        Ok(Self { stored, envelope, len, state: Arc::default(), is_guessing: false })
    }

    /// The plain bytes of the bad chunks that have been met so far.
    pub fn bad_ranges(&self) -> Vec<Range<u64>> {
        self.state().bad.iter().map(|&index| self.plain_range(index)).collect()
    }

    /// The same source, but a bad chunk reads as what its bytes decrypt to. Anyone may have changed
    /// those, so they serve only to make guesses for a [`Restorer`].
    pub fn guessing(&self) -> Self {
        Self { is_guessing: true, ..self.clone() }
    }

    pub fn restorer(&self) -> Restorer<'_> {
        Restorer { file: self, index: 0, chunk: Vec::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn plain_len(&self) -> u64 {
        self.len / STORED_CHUNK * CHUNK as u64
            + (self.len % STORED_CHUNK).saturating_sub(TAG as u64)
    }

    fn plain_range(&self, index: u64) -> Range<u64> {
        index * CHUNK as u64..self.plain_len().min((index + 1) * CHUNK as u64)
    }

    fn is_last(&self, index: u64) -> bool {
        (index + 1) * STORED_CHUNK >= self.len
    }

    fn read_stored(&self, chunks: Range<u64>) -> io::Result<Vec<u8>> {
        let (start, end) = (chunks.start * STORED_CHUNK, self.len.min(chunks.end * STORED_CHUNK));
        let mut stored = vec![0; (end - start) as usize];
        read_past_errors(&*self.stored, self.envelope.head.len() as u64 + start, &mut stored)?;
        Ok(stored)
    }

    fn known(&self, index: u64) -> Option<Arc<[u8]>> {
        let state = self.state();
        let recent = state.recent.iter().find(|(known, _)| *known == index);
        recent.map(|(_, chunk)| chunk).or(state.restored.get(&index)).cloned()
    }

    fn decrypt(&self, index: u64, stored: &[u8], is_edge: bool) -> io::Result<Arc<[u8]>> {
        if let Some(chunk) = self.envelope.open(index, self.is_last(index), stored) {
            if is_edge {
                let recent = &mut self.state().recent;
                recent.truncate(RECENT - 1);
                recent.push_front((index, Arc::clone(&chunk)));
            }
            return Ok(chunk);
        }
        self.state().bad.insert(index);
        if let Some(restored) = self.known(index) {
            return Ok(restored);
        }
        let mut chunk = vec![0; CHUNK];
        if self.is_guessing {
            // A stream cipher undoes itself.
            chunk = stored.to_vec();
            self.envelope.close(index, self.is_last(index), &mut chunk)?;
        } else if index == 0 {
            // So that it is taken for a damaged archive, and not for some other file.
            chunk[..MAGIC.len()].copy_from_slice(&MAGIC);
        }
        Ok(chunk.into())
    }
}

impl Source for Decrypted {
    fn size(&self) -> io::Result<u64> {
        Ok(self.plain_len())
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = offset.checked_add(buffer.len() as u64).filter(|&end| end <= self.plain_len());
        let wanted = offset..end.ok_or(io::ErrorKind::UnexpectedEof)?;
        let mut fill = |index: u64, chunk: &[u8]| {
            let range = self.plain_range(index);
            let (from, to) = (range.start.max(wanted.start), range.end.min(wanted.end));
            buffer[(from - offset) as usize..(to - offset) as usize].copy_from_slice(
                &chunk[(from - range.start) as usize..(to - range.start) as usize],
            );
        };
        for step in source::pieces(wanted.clone(), STEP).filter(|step| !step.is_empty()) {
            let mut chunks = step.start / CHUNK as u64..step.end.div_ceil(CHUNK as u64);
            while let Some(known) = chunks.clone().next().and_then(|first| self.known(first)) {
                fill(chunks.start, &known);
                chunks.start += 1;
            }
            if chunks.is_empty() {
                continue;
            }
            let stored = self.read_stored(chunks.clone())?;
            for (index, stored) in chunks.clone().zip(stored.chunks(CHUNK + TAG)) {
                let is_edge = index == chunks.start || index + 1 == chunks.end;
                fill(index, &self.decrypt(index, stored, is_edge)?);
            }
        }
        Ok(())
    }

    fn is_remote(&self) -> bool {
        self.stored.is_remote()
    }
}

/// Takes a guess at the whole archive. Where its guess at a bad chunk has that chunk's own tag, it is
/// as authentic as any other chunk, and is read from then on.
pub struct Restorer<'a> {
    file: &'a Decrypted,
    index: u64,
    chunk: Vec<u8>,
}

impl Restorer<'_> {
    fn try_chunk(&self) -> io::Result<()> {
        let (file, index) = (self.file, self.index);
        if !file.state().bad.contains(&index) {
            return Ok(());
        }
        let (mut guess, stored) = (self.chunk.clone(), file.read_stored(index..index + 1)?);
        file.envelope.close(index, file.is_last(index), &mut guess)?;
        guess[self.chunk.len()..].copy_from_slice(&stored[self.chunk.len()..]);
        if let Some(chunk) = file.envelope.open(index, file.is_last(index), &guess) {
            file.state().restored.insert(index, chunk);
        }
        Ok(())
    }
}

impl Write for Restorer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let range = self.file.plain_range(self.index);
        if range.is_empty() {
            return Ok(bytes.len());
        }
        let missing = (range.end - range.start) as usize - self.chunk.len();
        let len = missing.min(bytes.len());
        self.chunk.extend(&bytes[..len]);
        if len == missing {
            self.try_chunk()?;
            self.chunk.clear();
            self.index += 1;
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
