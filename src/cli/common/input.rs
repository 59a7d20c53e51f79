//! Standard input, and files that stand in for it.

use std::env;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stz::{Archive, Escaped, ReadOptions, Readers};

use super::explain::About;

pub fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Standard input with no buffering.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Who may read the file at `path`, or standard input for `-`.
pub fn readers_of(path: &Path) -> Result<Readers> {
    Ok(if is_stdio(path) { Readers::of_file(&stdin()?)? } else { Readers::of_path(path)? })
}

/// An archive that can be read at any offset. One that comes through a pipe is first copied to a
/// temporary file, because its directory is at its end.
pub enum Input<'a> {
    Named(&'a Path),
    Spooled(File),
}

impl<'a> Input<'a> {
    pub fn new(path: &'a Path) -> Result<Self> {
        if is_stdio(path) {
            return spool_stdin().map(Self::Spooled);
        }
        if fs::metadata(path).is_ok_and(|status| status.file_type().is_fifo()) {
            return spool(File::open(path).about(path)?).map(Self::Spooled);
        }
        Ok(Self::Named(path))
    }

    pub fn open(&self, options: &ReadOptions) -> stz::Result<Archive> {
        match self {
            Self::Named(path) => options.open(path),
            Self::Spooled(file) => options.open_source(file.try_clone()?),
        }
    }
}

/// Standard input as a file that can be read at any offset.
pub fn spool_stdin() -> Result<File> {
    ensure!(
        !io::stdin().is_terminal(),
        "standard input is a terminal; name an archive, or redirect one to it"
    );
    let mut file = stdin()?;
    if file.metadata()?.is_file() && file.stream_position()? == 0 {
        return Ok(file);
    }
    spool(file)
}

fn spool(mut pipe: impl Read) -> Result<File> {
    let mut copy =
        || tempfile::tempfile().and_then(|mut file| io::copy(&mut pipe, &mut file).map(|_| file));
    copy().with_context(|| {
        format!("cannot copy the input to {} (set by TMPDIR)", Escaped::path(&env::temp_dir()))
    })
}
