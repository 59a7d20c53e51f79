//! Loads sample files for `stz dict train` and `stz bench`.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use indicatif::HumanBytes;
use stz::Readers;
use walkdir::WalkDir;

use super::archives::walk_error;
use super::explain::About;
use super::ui::Ui;

/// The contents of the regular files below `paths`, in order, and who may read them all.
///
/// If they hold more than `limit` bytes, the sample is spread evenly over them.
pub fn load(paths: &[PathBuf], limit: u64, ui: &mut Ui) -> Result<(Vec<Vec<u8>>, Readers)> {
    /// A file is cut no shorter than this. Where that gives too much, files are passed over.
    const LEAST: u64 = 64 << 10;
    let (mut files, mut readers) = (Vec::new(), Readers::default());
    for root in paths {
        root.metadata().about(root)?;
        for found in WalkDir::new(root).sort_by_file_name() {
            let path = found.map_err(|error| walk_error(&error, root))?.into_path();
            let status = if path == *root { path.metadata() } else { path.symlink_metadata() };
            let status = status.about(&path)?;
            if !status.is_symlink() {
                readers = readers.and(Readers::of_path(&path)?);
            }
            files.extend(status.is_file().then_some((path, status.len())));
        }
    }
    let total: u64 = files.iter().map(|(_, len)| len).sum();
    ensure!(total > 0, "there is no content in the files given");
    if total > limit {
        ui.notice(format_args!(
            "using a sample of about {} from the {} given",
            HumanBytes(limit),
            HumanBytes(total)
        ));
    }
    let share =
        |len: u64| (u128::from(len) * u128::from(limit.min(total)) / u128::from(total)) as u64;
    let (mut samples, mut seen, mut taken) = (Vec::new(), 0, 0);
    for (path, len) in files {
        seen += len;
        if taken < share(seen) {
            let mut content = Vec::new();
            taken += File::open(&path)
                .and_then(|file| file.take(share(len).max(LEAST)).read_to_end(&mut content))
                .about(&path)? as u64;
            samples.push(content);
        }
    }
    Ok((samples, readers))
}
