//! Writes an age file around a stream.

use std::io::{self, Write};

use super::envelope::{CHUNK, Envelope};

/// Encrypts what is written to it, or with no envelope passes it on.
pub struct Wrapping<W> {
    out: W,
    envelope: Option<Envelope>,
    /// A full chunk waits for the next byte, because the last chunk is marked as such.
    chunk: Vec<u8>,
    index: u64,
}

impl<W: Write> Wrapping<W> {
    pub fn new(mut out: W, envelope: Option<Envelope>) -> io::Result<Self> {
        envelope.iter().try_for_each(|envelope| out.write_all(&envelope.head))?;
        Ok(Self { out, envelope, chunk: Vec::new(), index: 0 })
    }

    fn write_chunk(&mut self, is_last: bool) -> io::Result<()> {
        let Some(envelope) = &self.envelope else { return Ok(()) };
        envelope.close(self.index, is_last, &mut self.chunk)?;
        self.index += 1;
        let written = self.out.write_all(&self.chunk);
        self.chunk.clear();
        written
    }

    /// The size of the output, if it is given this many bytes in all.
    pub fn size_with(&self, plain: u64) -> u64 {
        self.envelope.as_ref().map_or(plain, |envelope| envelope.size_with(plain))
    }

    /// Writes the last chunk.
    pub fn finish(mut self) -> io::Result<W> {
        if self.envelope.is_some() {
            self.write_chunk(true)?;
            self.flush()?;
        }
        Ok(self.out)
    }
}

impl<W: Write> Write for Wrapping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.envelope.is_none() {
            return self.out.write(bytes);
        }
        if self.chunk.len() == CHUNK && !bytes.is_empty() {
            self.write_chunk(false)?;
        }
        let len = bytes.len().min(CHUNK - self.chunk.len());
        self.chunk.extend(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
