//! The chunks of one age file.
//!
//! The `age` crate makes and opens the header. Its reader takes chunks one at a time and stops at the
//! first bad one, so the chunks are coded here, as the age specification says.

use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io};

use super::keys::ChunkKey;
use crate::source::{Source, read_past_errors};

/// The plain bytes in each chunk but the last.
pub const CHUNK: usize = 64 << 10;
/// What a chunk grows by.
pub const TAG: usize = 16;

/// Whether it starts like an age file, binary or armoured.
pub fn is_encrypted(source: &dyn Source) -> io::Result<bool> {
    const STARTS: [&[u8; 19]; 2] = [b"age-encryption.org/", b"-----BEGIN AGE ENCR"];
    let mut start = [0; 19];
    if source.size()? >= start.len() as u64 {
        read_past_errors(source, 0, &mut start)?;
    }
    Ok(STARTS.contains(&&start))
}

/// An age file's header, and the key to its chunks. Only one content may ever be encrypted with it.
#[derive(Clone)]
pub struct Envelope {
    /// All that stands before the first chunk.
    pub head: Arc<[u8]>,
    pub(super) key: ChunkKey,
}

impl Envelope {
    /// Encrypts a chunk in place, and appends its tag.
    pub fn close(&self, index: u64, is_last: bool, chunk: &mut Vec<u8>) -> io::Result<()> {
        self.key.close(nonce(index, is_last), chunk)
    }

    /// `None` if it fails its check.
    pub fn open(&self, index: u64, is_last: bool, stored: &[u8]) -> Option<Arc<[u8]>> {
        self.key.open(nonce(index, is_last), &mut stored.to_vec()).map(Arc::from)
    }

    /// The size of the file around this many plain bytes.
    pub fn size_with(&self, plain: u64) -> u64 {
        self.head.len() as u64 + plain + TAG as u64 * plain.div_ceil(CHUNK as u64).max(1)
    }
}

fn nonce(index: u64, is_last: bool) -> [u8; 12] {
    let mut nonce = [0; 12];
    nonce[3..11].copy_from_slice(&index.to_be_bytes());
    nonce[11] = is_last.into();
    nonce
}

/// Where a writer leaves its envelope, so that a host with only public keys can read back what it wrote.
#[derive(Clone, Default)]
pub struct LastEnvelope(Arc<Mutex<Option<Envelope>>>);

impl LastEnvelope {
    pub fn set(&self, envelope: &Envelope) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(envelope.clone());
    }

    /// The envelope, if it is that of `source`.
    pub fn of(&self, source: &dyn Source) -> io::Result<Option<Envelope>> {
        let last = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let Some(envelope) = last else { return Ok(None) };
        let mut head = vec![0; source.size()?.min(envelope.head.len() as u64) as usize];
        source.read_into(0, &mut head)?;
        Ok((head == *envelope.head).then_some(envelope))
    }
}

impl fmt::Debug for LastEnvelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LastEnvelope").finish_non_exhaustive()
    }
}
