//! Files with no name, for bytes that are needed twice.
//!
//! They may hold pieces of an archive that is to be encrypted, or that was. So each is encrypted too,
//! with a key that never leaves memory.

use std::env;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use chacha20::ChaCha20Legacy;
use chacha20::cipher::{KeyIvInit, StreamCipher, StreamCipherSeek};

use crate::error::Error;
use crate::source::Source;

/// The key of one temporary file.
#[derive(Clone)]
pub struct Veil([u8; 32]);

impl Veil {
    fn new() -> io::Result<Self> {
        let mut key = [0; 32];
        getrandom::fill(&mut key).map_err(io::Error::other)?;
        Ok(Self(key))
    }

    /// Encrypts or decrypts. Each offset may be written once in each `round`.
    pub fn apply(&self, bytes: &mut [u8], offset: u64, round: u64) {
        let mut cipher = ChaCha20Legacy::new(&self.0.into(), &round.to_le_bytes().into());
        cipher.seek(offset);
        cipher.apply_keystream(bytes);
    }

    fn over(&self, bytes: &[u8], offset: u64, round: u64) -> Vec<u8> {
        let mut veiled = bytes.to_vec();
        self.apply(&mut veiled, offset, round);
        veiled
    }
}

/// Its errors name its directory, so that a full `TMPDIR` is not blamed on the archive.
pub struct Scratch {
    file: File,
    veil: Veil,
    /// Where [`Write`] goes on.
    len: u64,
    directory: PathBuf,
    action: &'static str,
}

impl Scratch {
    /// In the directory `near` if that can be written to, and otherwise in `TMPDIR`.
    pub fn new(near: Option<&Path>) -> io::Result<Self> {
        let veil = Veil::new()?;
        if let Some(near) = near
            && let Ok(file) = tempfile::tempfile_in(near)
        {
            let action = "write a temporary file";
            return Ok(Self { file, veil, len: 0, directory: near.into(), action });
        }
        let (directory, action) =
            (env::temp_dir(), "write a temporary file (TMPDIR sets the place)");
        match tempfile::tempfile_in(&directory) {
            Ok(file) => Ok(Self { file, veil, len: 0, directory, action }),
            Err(cause) => Err(Error::File { path: directory, action, cause }.into()),
        }
    }

    /// A place that is written again takes a new `round`. [`Write`] and [`Source`] use round 0.
    pub fn write_at(&self, bytes: &[u8], offset: u64, round: u64) -> io::Result<()> {
        let written = self.file.write_all_at(&self.veil.over(bytes, offset, round), offset);
        let (path, action) = (&self.directory, self.action);
        written.map_err(|cause| Error::File { path: path.clone(), action, cause }.into())
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64, round: u64) -> io::Result<()> {
        self.file.read_exact_at(buffer, offset).map(|()| self.veil.apply(buffer, offset, round))
    }

    #[cfg(feature = "formats")]
    pub fn into_parts(self) -> (File, Veil) {
        (self.file, self.veil)
    }
}

impl Write for Scratch {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(1 << 20)];
        self.write_at(bytes, self.len, 0)?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Source for Scratch {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_at(buffer, offset, 0)
    }
}

/// Bytes that stay in memory while they are few. They are written once, and then read after each `rewind`.
pub struct Spooled {
    bytes: tempfile::SpooledTempFile,
    veil: Veil,
    position: u64,
}

impl Spooled {
    pub fn new(in_memory: usize, near: Option<&Path>) -> io::Result<Self> {
        let bytes =
            tempfile::spooled_tempfile_in(in_memory, near.map_or_else(env::temp_dir, Into::into));
        Ok(Self { bytes, veil: Veil::new()?, position: 0 })
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.position = 0;
        self.bytes.rewind()
    }
}

impl Write for Spooled {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write_all(&self.veil.over(bytes, self.position, 0))?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Spooled {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.read(buffer)?;
        self.veil.apply(&mut buffer[..len], self.position, 0);
        self.position += len as u64;
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_shows_nothing_of_what_comes_back_from_it() {
        let (mut scratch, text) = (Scratch::new(None).unwrap(), b"a secret line\n".repeat(50));
        scratch.write_all(&text).unwrap();
        let on_disk = |scratch: &Scratch| {
            let mut bytes = vec![0; text.len()];
            scratch.file.read_exact_at(&mut bytes, 0).map(|()| bytes).unwrap()
        };
        let (first, mut back) = (on_disk(&scratch), [0; 6]);
        assert!(!first.windows(6).any(|word| word == b"secret"));
        scratch.read_into(14 * 9 + 2, &mut back).unwrap();
        assert_eq!(&back, b"secret");
        scratch.write_at(&text, 0, 1).unwrap();
        assert_ne!(on_disk(&scratch), first);
    }
}
