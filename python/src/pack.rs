//! Files on disk to a new archive.

use std::mem;
use std::path::PathBuf;

use pyo3::prelude::*;
use stz::{Error, Level, Packer, Result, WriteOptions};

use crate::work::watched;

/// The keywords of `stz.pack`, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    base: Option<PathBuf>,
    exclude: Vec<String>,
    force: bool,
    level: String,
    index: Option<bool>,
    block_size: Option<usize>,
    recovery: Option<u8>,
    decompress: bool,
    verify: bool,
    threads: usize,
}

impl Options {
    fn packer(self) -> Result<Packer> {
        let level = match &*self.level {
            "fast" => Level::Fast,
            "default" => Level::Default,
            "best" => Level::Best,
            _ => return Err(Error::Invalid("the level must be fast, default or best".into())),
        };
        let mut writing = WriteOptions::new().level(level).threads(self.threads);
        writing = self.index.into_iter().fold(writing, WriteOptions::index);
        writing = self.block_size.into_iter().fold(writing, WriteOptions::block_size);
        writing = self.recovery.into_iter().fold(writing, WriteOptions::recovery);
        let packer = self.base.into_iter().fold(Packer::new(writing), Packer::base);
        let packer = packer.overwrite(self.force).decompress(self.decompress).verify(self.verify);
        self.exclude.iter().try_fold(packer, |packer, glob| Ok(packer.exclude(glob.parse()?)))
    }
}

/// Gives the fields of `stz.Packed`, and why files were left out.
#[pyfunction]
pub fn pack(
    py: Python<'_>,
    archive: PathBuf,
    paths: Vec<PathBuf>,
    options: Options,
) -> PyResult<(u64, u64, u64, Vec<String>)> {
    watched(py, &archive, |watch| {
        let done = options.packer()?.pack(&archive, &paths, |event| watch.observe(event))?;
        Ok((done.members, done.bytes, done.archive_size, mem::take(&mut watch.failures)))
    })
}
