//! Standard output, and files that stand in for it.

use std::fs::{self, File};
use std::io::{self, BufRead, BufWriter, IsTerminal, Seek, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rustix::fs::{OFlags, fcntl_getfl};
use stz::{NewFile, Readers};

use super::input::is_stdio;
use super::slips::{Product, refuse_misplaced};
use super::ui::Ui;

/// Standard output with no line buffering, whose errors say where they come from.
pub struct Stdout(File);

impl Stdout {
    pub fn new() -> io::Result<Self> {
        Ok(Self(io::stdout().as_fd().try_clone_to_owned()?.into()))
    }

    /// The caller must flush it, to learn of errors.
    pub fn buffered() -> io::Result<BufWriter<Self>> {
        Ok(BufWriter::with_capacity(64 << 10, Self::new()?))
    }

    /// For bytes that are no use on a terminal, and none if they are incomplete.
    pub fn for_binary(ui: &mut Ui) -> Result<Self> {
        ensure!(
            !io::stdout().is_terminal(),
            "standard output is a terminal; redirect it to a file or a pipe"
        );
        ui.needs_whole_output();
        Ok(Self::new()?)
    }

    /// An archive is valid only at the start of a file.
    pub fn for_archive(ui: &mut Ui) -> Result<Self> {
        let mut stdout = Self::for_binary(ui)?;
        let status = stdout.0.metadata()?;
        if status.is_file() {
            let is_appending = fcntl_getfl(&stdout.0)?.contains(OFlags::APPEND);
            let start = if is_appending { status.len() } else { stdout.0.stream_position()? };
            ensure!(
                start == 0,
                "archives cannot be joined with >> or in one redirection; use `stz add` or `stz merge`"
            );
        }
        Ok(stdout)
    }

    pub fn file(&self) -> &File {
        &self.0
    }

    /// The directory that it lies in, if it is a file and the system tells.
    pub fn directory(&self) -> Option<PathBuf> {
        let path = fs::read_link("/proc/self/fd/1").ok().filter(|path| path.is_file())?;
        path.parent().map(Into::into)
    }

    /// Syncs it if it is a file, since the caller's next step may be to delete the original.
    pub fn finish(&self) -> io::Result<()> {
        if self.0.metadata()?.is_file() { self.0.sync_all().map_err(named) } else { Ok(()) }
    }
}

fn named(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write to standard output: {error}"))
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(named)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A new file, or standard output for `-`.
pub enum Output {
    File(NewFile),
    Stdout(Stdout),
}

impl Output {
    pub fn create(path: &Path, product: Product, force: bool, ui: &mut Ui) -> Result<Self> {
        if is_stdio(path) {
            return Ok(Self::Stdout(match product {
                Product::Archive => Stdout::for_archive(ui)?,
                Product::Dictionary | Product::Tar => Stdout::for_binary(ui)?,
            }));
        }
        refuse_misplaced(path, product, force)?;
        Ok(Self::File(if force { NewFile::replace(path)? } else { NewFile::create(path)? }))
    }

    /// For `--dry-run`: makes the checks of [`create`](Self::create), and says what it would do.
    pub fn rehearse(path: &Path, product: Product, force: bool, ui: &mut Ui) -> Result<()> {
        if !is_stdio(path) {
            refuse_misplaced(path, product, force)?;
            ui.would(NewFile::rehearse(path, force)?, path);
        }
        Ok(())
    }

    /// Where the output at `path` has room for temporary files: beside itself.
    pub fn directory(path: &Path) -> Option<PathBuf> {
        if is_stdio(path) {
            return Stdout::new().ok()?.directory();
        }
        Some(std::path::absolute(path).ok().filter(|_| !stz::is_url(path))?.parent()?.into())
    }

    /// Lets nobody else read it, if it is a file.
    pub fn restrict(&mut self, readers: Readers) -> Result<()> {
        match self {
            Self::File(file) => file.restrict(readers),
            Self::Stdout(stdout) => readers.restrict(&stdout.0)?,
        }
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        match self {
            Self::File(file) => Ok(file.commit()?),
            Self::Stdout(stdout) => Ok(stdout.finish()?),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stdout(stdout) => stdout.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Like `io::copy`, but straight from the reader's own buffer.
pub fn pour(mut from: impl BufRead, to: &mut impl Write) -> io::Result<()> {
    loop {
        let bytes = from.fill_buf()?;
        let len = bytes.len();
        if len == 0 {
            return Ok(());
        }
        to.write_all(bytes)?;
        from.consume(len);
    }
}
