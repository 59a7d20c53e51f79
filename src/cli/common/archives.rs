//! A directory or a prefix in the place of archives.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use anyhow::Error;
use stz::Escaped;

use super::input::is_stdio;

/// What [`stz::find_archives`] gives for each name, and with each error the path that it is about.
pub fn expand(
    names: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Vec<Result<PathBuf, (PathBuf, Error)>> {
    let mut all = Vec::new();
    for name in names {
        let name = name.as_ref();
        let found = if is_stdio(name) { vec![Ok(name.into())] } else { stz::find_archives(name) };
        all.extend(found.into_iter().map(|found| {
            found.map_err(|error| match &error {
                stz::Error::File { path, .. } => (path.clone(), error.into()),
                _ => (name.into(), error.into()),
            })
        }));
    }
    all
}

/// The name for JSON, without the secrets of a URL.
pub fn plain_name(archive: &Path) -> Cow<'_, str> {
    String::from_utf8_lossy(Escaped::path(archive).0)
}
