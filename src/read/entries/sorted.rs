//! Puts entries in order, and finds paths among them.

use std::ops::Range;

use crate::format::entry::Entry;

/// Sorts versions that are oldest first by path, and numbers them. Returns of each path the one that
/// is `previous` before the last, and then all others.
pub fn choose(mut entries: Vec<Entry>, previous: usize) -> (Vec<Entry>, Vec<Entry>) {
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
    for versions in entries.chunk_by_mut(|a, b| a.path == b.path) {
        versions.iter_mut().rev().zip(0..).for_each(|(version, age)| version.previous = age);
    }
    let others = entries.extract_if(.., |entry| entry.previous() != previous).collect();
    (entries, others)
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
    entries.sort_by_key(|entry| (entry.content.start, entry.content.size));
    entries
}

/// Sorts versions by where their texts lie, which is also the order of the content stream, and
/// groups them so that in each group every text is the start of the next. Equal ones keep their order.
pub fn chains<T>(items: &mut [T], entry: impl Fn(&T) -> &Entry) -> impl Iterator<Item = &[T]> {
    let compare = move |a: &T, b: &T| entry(a).content.compare_places(&entry(b).content);
    items.sort_by(|a, b| compare(a, b).unwrap_or_else(|order| order));
    items.chunk_by(move |a, b| compare(a, b).is_ok())
}
