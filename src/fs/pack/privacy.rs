//! Who may read the inputs, with the directories that lead to them.

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::input::{Input, Route};
use super::walk::{Found, real_place};
use crate::format::entry::EntryKind;
use crate::format::path;
use crate::fs::readers::Readers;
use crate::progress::Tally;

/// Those who may read all inputs, and so the archive at `output`.
pub fn readers(found: &Found, output: Option<&Path>) -> Readers {
    found.inputs.iter().map(own_readers).fold(surroundings(found, output), Readers::and)
}

/// An archive's mode is its owner's choice, so `add` does not change it.
pub fn warn_of_exposure(
    found: &Found,
    fresh: &[&Input],
    path: &Path,
    archive: &fs::Metadata,
    tally: &mut Tally,
) {
    let around = surroundings(found, Some(path));
    let named = |path: &[u8]| found.inputs.binary_search_by(|input| input.path[..].cmp(path)).ok();
    let is_exposed = |input: &Input| {
        let above = path::ancestors(&input.path).filter_map(named).map(|at| &found.inputs[at]);
        above.chain([input]).map(own_readers).fold(around, Readers::and).are_exceeded_by(archive)
    };
    let files = fresh.iter().filter(|input| input.kind == EntryKind::File && is_exposed(input));
    let mode = archive.mode() & 0o777;
    let text = format!("is private, but others can read the archive, which has the mode {mode:o}");
    tally.warn_of_several(&files.map(|input| input.disk()).collect::<Vec<_>>(), &text);
}

fn own_readers(input: &Input) -> Readers {
    Readers::of_member(input.kind, &input.metadata)
}

/// Those who get as far as the named paths, and as what the followed links lead to.
fn surroundings(found: &Found, output: Option<&Path>) -> Readers {
    let output = output.and_then(real_place);
    let followed = found.inputs.iter().filter(|input| input.route == Route::Link);
    let followed: Vec<PathBuf> =
        followed.filter_map(|link| link.disk().canonicalize().ok()).collect();
    let mut directories = HashSet::new();
    let places =
        found.roots.iter().chain(&followed).filter(|place| directories.insert(place.parent()));
    places.map(|place| Readers::of_way(place, output.as_deref())).fold(found.readers, Readers::and)
}
