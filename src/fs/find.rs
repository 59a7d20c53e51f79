//! The archives in a directory, or under a prefix.

use std::io;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::error::{Error, Result};
use crate::escape::Escaped;

/// The `.stz` and `.stz.age` files at any depth in a directory or under an `s3://` prefix that ends in `/`, in order.
/// Any other name stands for itself.
///
/// What cannot be looked into is an error in its place, and so is a directory with no archive.
///
/// ```
/// let found = stz::find_archives("fixtures/v1/good").into_iter().collect::<Result<Vec<_>, _>>()?;
/// assert!(found[0].ends_with("appended.stz"));
/// # Ok::<(), stz::Error>(())
/// ```
pub fn find_archives(name: impl AsRef<Path>) -> Vec<Result<PathBuf>> {
    let name = name.as_ref();
    let or_none = |found: Vec<_>, problem: &str| match found.is_empty() {
        true => vec![Err(Error::Invalid(format!("{}: {problem}", Escaped::path(name))))],
        false => found,
    };
    #[cfg(feature = "remote")]
    if crate::remote::is_prefix(name) {
        let urls = crate::remote::list(name).map(|all| all.into_iter().map(|found| found.url));
        let found = match urls {
            Ok(urls) => {
                urls.filter(|url| is_archive(Path::new(url))).map(|url| Ok(url.into())).collect()
            }
            Err(error) => vec![Err(error)],
        };
        return or_none(found, "is a prefix with no .stz object under it");
    }
    if crate::url::is_url(name) || !name.is_dir() {
        return vec![Ok(name.into())];
    }
    or_none(walk(name).collect(), "is a directory with no .stz file in it")
}

fn walk(root: &Path) -> impl Iterator<Item = Result<PathBuf>> {
    let all = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    all.filter_map(move |found| match found {
        Ok(found) => {
            (found.file_type().is_file() && is_archive(found.path())).then(|| Ok(found.into_path()))
        }
        // A link that leads nowhere or back hides nothing, unless it stands for an archive.
        Err(error) if error.path().is_some_and(|link| is_dangling(link) && !is_archive(link)) => {
            None
        }
        Err(error) if error.loop_ancestor().is_some() => None,
        Err(error) => Some(Err(walk_error(error, root))),
    })
}

/// The crate's own message would have the name unescaped.
pub fn walk_error(error: walkdir::Error, root: &Path) -> Error {
    let path = error.path().unwrap_or(root).into();
    let cause =
        error.into_io_error().unwrap_or_else(|| io::Error::other("a link leads back to it"));
    Error::File { path, action: "read", cause }
}

/// By its name.
pub fn is_archive(path: &Path) -> bool {
    let inner = path.file_stem().filter(|_| path.extension().is_some_and(|suffix| suffix == "age"));
    inner.map_or(path, Path::new).extension().is_some_and(|suffix| suffix == "stz")
}

fn is_dangling(link: &Path) -> bool {
    link.is_symlink()
        && link.metadata().is_err_and(|error| error.kind() != io::ErrorKind::PermissionDenied)
}
