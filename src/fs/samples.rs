//! Takes an even sample of the files in some trees.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::readers::Readers;
use crate::error::{Error, OnFile, Result};

/// A file is cut no shorter than this. Where that gives too much, files are passed over.
const LEAST: u64 = 64 << 10;

/// The contents of some files, to train a dictionary on or to try codecs with.
///
/// ```
/// let samples = stz::Samples::read(&["fixtures/sample"], 128 << 20)?;
/// let dictionary = stz::Dictionary::train(&samples.contents)?;
/// assert!(dictionary.words().count() > 0);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Samples {
    /// The start of each file that was taken, in order of path.
    pub contents: Vec<Vec<u8>>,
    /// The size of all the files, taken or not.
    pub total: u64,
    /// Who may read them all, and so may read a dictionary that is made of them.
    pub readers: Readers,
}

impl Samples {
    /// Reads the regular files at and below `paths`. If they hold more than `limit` bytes, about that many
    /// are taken, spread evenly over them.
    pub fn read(paths: &[impl AsRef<Path>], limit: u64) -> Result<Self> {
        let (mut samples, mut files) = (Self::default(), Vec::new());
        for root in paths {
            samples.walk(root.as_ref(), &mut files)?;
        }
        let total = samples.total;
        if total == 0 {
            return Err(Error::Invalid("there is no content in the files given".into()));
        }
        let share =
            |len: u64| (u128::from(len) * u128::from(limit.min(total)) / u128::from(total)) as u64;
        let (mut seen, mut taken) = (0, 0);
        for (path, len) in files {
            seen += len;
            if taken < share(seen) {
                let (file, mut content) = (File::open(&path).on("open", &path)?, Vec::new());
                let mut start = file.take(share(len).max(LEAST));
                taken += start.read_to_end(&mut content).on("read", &path)? as u64;
                samples.contents.push(content);
            }
        }
        Ok(samples)
    }

    fn walk(&mut self, root: &Path, files: &mut Vec<(PathBuf, u64)>) -> Result<()> {
        for found in WalkDir::new(root).sort_by_file_name() {
            let path = found.map_err(|error| super::find::walk_error(error, root))?.into_path();
            let status = if path == root { path.metadata() } else { path.symlink_metadata() };
            let status = status.on("read", &path)?;
            if !status.is_symlink() {
                self.readers = self.readers.and(Readers::of_path(&path)?);
            }
            if status.is_file() {
                self.total += status.len();
                files.push((path, status.len()));
            }
        }
        Ok(())
    }
}
