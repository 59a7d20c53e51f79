//! A directory in the place of archives.

use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow};
use stz::Escaped;
use walkdir::WalkDir;

use super::input::is_stdio;

/// Each path that is no directory, and of each directory its `.stz` files at any depth, in order.
/// What cannot be looked into is an error in its place, and so is a directory with none.
pub fn expand(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Vec<Result<PathBuf, (PathBuf, Error)>> {
    let is_archive = |path: &Path| path.extension().is_some_and(|suffix| suffix == "stz");
    let mut all = Vec::new();
    for path in paths {
        let (path, before) = (path.as_ref(), all.len());
        if is_stdio(path) || !path.is_dir() {
            all.push(Ok(path.into()));
            continue;
        }
        for found in WalkDir::new(path).follow_links(true).sort_by_file_name() {
            match found {
                Ok(found) if found.file_type().is_file() && is_archive(found.path()) => {
                    all.push(Ok(found.into_path()))
                }
                Ok(_) => {}
                // A link that leads nowhere or back hides nothing, unless it stands for an archive.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error)
                    if error.path().is_some_and(|link| is_dangling(link) && !is_archive(link)) => {}
                Err(error) => {
                    all.push(Err((error.path().unwrap_or(path).into(), walk_error(&error, path))))
                }
            }
        }
        if all.len() == before {
            all.push(Err((
                path.into(),
                anyhow!("{}: is a directory with no .stz file in it", Escaped::path(path)),
            )));
        }
    }
    all
}

fn is_dangling(link: &Path) -> bool {
    link.is_symlink()
        && link.metadata().is_err_and(|error| error.kind() != std::io::ErrorKind::PermissionDenied)
}

/// The crate's own text has the name as it is.
pub fn walk_error(error: &walkdir::Error, root: &Path) -> Error {
    let cause = error.io_error().map_or("a link leads back to it".into(), ToString::to_string);
    anyhow!("{}: cannot read: {cause}", Escaped::path(error.path().unwrap_or(root)))
}
