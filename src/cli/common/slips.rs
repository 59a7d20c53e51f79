//! Catches arguments in the wrong order before they cost a file.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use stz::{Archive, Dictionary, Error, Escaped};

use super::input::is_stdio;

/// What a command writes.
#[derive(Clone, Copy)]
pub enum Product {
    Archive,
    Dictionary,
    Tar,
}

/// Where the output's name was forgotten, an input stands in its place. The usual advice for a
/// file that exists, `--force`, would destroy it.
pub fn refuse_misplaced(output: &Path, product: Product, force: bool) -> Result<()> {
    let Some(found) = fs::metadata(output).ok().filter(|_| !is_stdio(output)) else {
        return Ok(());
    };
    let name = Escaped::path(output);
    let (order, other_kind) = match product {
        Product::Archive => ("the archive's name comes first", "is not an archive"),
        Product::Dictionary => ("name the dictionary to make", "is not a dictionary"),
        Product::Tar => ("the tar file's name comes last", "is an archive"),
    };
    ensure!(!found.is_dir(), "{name}: the output must be a regular file; {order}");
    if force || !found.is_file() {
        return Ok(());
    }
    let is_other_kind = match product {
        Product::Archive => matches!(Archive::open(output), Err(Error::NotAnArchive(_))),
        Product::Dictionary => matches!(Dictionary::open(output), Err(Error::Undecodable(_))),
        Product::Tar => matches!(Archive::open(output), Ok(_) | Err(Error::Encrypted(_))),
    };
    ensure!(
        !is_other_kind,
        "{name}: already exists, and {other_kind}; {order}, and --force would destroy this file"
    );
    Ok(())
}

/// Refuses to replace a file that the same command reads.
pub fn refuse_same_file(output: &Path, input: &Path) -> Result<()> {
    let identity = |path: &Path, stream| {
        fs::metadata(if is_stdio(path) { Path::new(stream) } else { path })
            .ok()
            .filter(fs::Metadata::is_file)
            .map(|status| (status.dev(), status.ino()))
    };
    let is_same = match (identity(output, "/dev/stdout"), identity(input, "/dev/stdin")) {
        (Some(a), Some(b)) => a == b,
        _ => stz::is_url(output) && output.as_os_str() == input.as_os_str(),
    };
    ensure!(!is_same, "{}: is also an input; give the output another name", Escaped::path(output));
    Ok(())
}

/// Whether its name promises what a compressor other than stz writes.
pub fn looks_compressed(path: &Path) -> bool {
    let suffixes = ["gz", "tgz", "xz", "txz", "zst", "bz2", "zip"];
    path.extension().is_some_and(|suffix| suffixes.iter().any(|known| suffix == *known))
}

/// The value of `-C`. To tar, each one holds for the paths after it, so a second is not ignored.
pub fn one_directory(given: &[PathBuf]) -> Result<Option<&Path>> {
    ensure!(given.len() <= 1, "-C may be given only once, and holds for all paths");
    Ok(given.first().map(PathBuf::as_path))
}
