//! Puts entries in order, and finds paths among them.

use std::ops::Range;

use crate::format::entry::Entry;

/// Sorts by path, and keeps of each the version that is `previous` before the last.
pub fn choose(mut entries: Vec<Entry>, previous: usize) -> Vec<Entry> {
    // Entries come in long sorted runs, which a stable sort of their numbers is quick to merge.
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|&i| entries[i].path());
    // Follow each cycle of the permutation, so as to need no second copy of the entries.
    for first in 0..order.len() {
        let mut place = first;
        while order[place] != first {
            let from = std::mem::replace(&mut order[place], place);
            entries.swap(place, from);
            place = from;
        }
        order[place] = place;
    }
    let versions = entries.chunk_by(|a, b| a.path == b.path).map(<[_]>::len);
    let is_chosen: Vec<bool> =
        versions.flat_map(|count| (0..count).rev().map(|age| age == previous)).collect();
    let mut is_chosen = is_chosen.into_iter();
    entries.retain(|_| is_chosen.next() == Some(true));
    entries
}

pub fn find(sorted: &[Entry], path: &[u8]) -> Option<usize> {
    sorted.binary_search_by(|entry| entry.path().cmp(path)).ok()
}

/// The members below a directory; all of them if its path is empty.
pub fn under(sorted: &[Entry], directory: &[u8]) -> Range<usize> {
    let prefix = if directory.is_empty() { Vec::new() } else { [directory, b"/"].concat() };
    let first = sorted.partition_point(|entry| entry.path() < &prefix[..]);
    first..first + sorted[first..].partition_point(|entry| entry.path().starts_with(&prefix))
}

/// The order in which members are quickest to read.
pub fn in_stream_order<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Vec<&'a Entry> {
    let mut entries: Vec<_> = entries.into_iter().collect();
    entries.sort_by_key(|entry| (entry.content.start, entry.size()));
    entries
}
