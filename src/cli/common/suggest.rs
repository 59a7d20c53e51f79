//! Says which member may have been meant by a name that matches none.

use std::path::Path;

use anyhow::{Result, anyhow};
use stz::{Archive, Error, Escaped, Pattern};

use super::explain::{About, explain};

/// More slips than this make another name.
const MOST_SLIPS: usize = 2;

/// Like [`About::about`], with a suggestion for a member that is not in the archive.
pub fn or_suggest<T>(result: stz::Result<T>, archive: &Archive, path: &Path) -> Result<T> {
    if let Err(error @ Error::NoSuchMember(name)) = &result
        && let Some(near) = nearest(archive, name)
    {
        return Err(anyhow!("{}; did you mean {}?", explain(error, path), Escaped(near)));
    }
    result.about(path)
}

/// The name may lack directories or have too many, lack a suffix, and have a few slips in it.
fn nearest<'a>(archive: &'a Archive, name: &[u8]) -> Option<&'a [u8]> {
    let typed = String::from_utf8_lossy(name).trim_matches('/').to_lowercase();
    let as_tail = String::from_utf8_lossy(name).trim_start_matches('/').parse::<Pattern>().ok();
    let distance = |path: &[u8]| {
        let full = String::from_utf8_lossy(path).to_lowercase();
        let names = typed.split('/').count().min(full.split('/').count());
        let (ours, theirs) = (last_names(&typed, names), last_names(&full, names));
        let slips = match theirs.strip_prefix(ours) {
            _ if as_tail.as_ref().is_some_and(|tail| tail.matches(path)) => 0,
            Some(suffix) if suffix.starts_with('.') => 1,
            _ if ours.len().abs_diff(theirs.len()) > 4 * MOST_SLIPS => return None,
            _ => strsim::osa_distance(ours, theirs),
        };
        (slips <= MOST_SLIPS.min(ours.len() / 3)).then_some((slips, path.len()))
    };
    let paths = archive.entries().ok()?.iter().map(stz::Entry::path).filter(|_| !typed.is_empty());
    paths.filter_map(|path| Some((distance(path)?, path))).min().map(|(_, path)| path)
}

fn last_names(path: &str, count: usize) -> &str {
    path.rmatch_indices('/').nth(count - 1).map_or(path, |(slash, _)| &path[slash + 1..])
}
