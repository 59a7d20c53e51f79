//! Files with no name, for bytes that are needed twice.

use std::env;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::error::Error;

/// Its errors name its directory, so that a full `TMPDIR` is not blamed on the archive.
pub struct Scratch {
    pub file: File,
    directory: PathBuf,
    action: &'static str,
}

impl Scratch {
    /// In the directory `near` if that can be written to, and otherwise in `TMPDIR`.
    pub fn new(near: Option<&Path>) -> io::Result<Self> {
        if let Some(near) = near
            && let Ok(file) = tempfile::tempfile_in(near)
        {
            return Ok(Self { file, directory: near.into(), action: "write a temporary file" });
        }
        let (directory, action) =
            (env::temp_dir(), "write a temporary file (TMPDIR sets the place)");
        match tempfile::tempfile_in(&directory) {
            Ok(file) => Ok(Self { file, directory, action }),
            Err(cause) => Err(Error::File { path: directory, action, cause }.into()),
        }
    }

    pub fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.file.write_all_at(bytes, offset).map_err(|cause| self.named(cause))
    }

    fn named(&self, cause: io::Error) -> io::Error {
        Error::File { path: self.directory.clone(), action: self.action, cause }.into()
    }
}

impl Write for Scratch {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|cause| self.named(cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
