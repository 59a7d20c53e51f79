//! The order in which inputs are packed: like with like, so that blocks compress well.

use std::collections::HashMap;

use super::input::Input;
use crate::format::entry::EntryKind;
use crate::format::path;
use crate::write::WriteOptions;

/// Inputs leave path order only within runs of this many bytes. That keeps a directory in few
/// blocks, and lets a reader go through an archive in path order with bounded memory.
const WINDOW: u64 = 128 << 20;

/// Arranges inputs that are sorted by path.
pub fn arrange<'a>(
    sorted: impl Iterator<Item = &'a Input> + Clone,
    options: &WriteOptions,
) -> Vec<&'a Input> {
    let mut files: Vec<&Input> =
        sorted.clone().filter(|input| input.kind != EntryKind::Dir).collect();
    let mut filled = 0;
    let windows = files.chunk_by_mut(|last, next| {
        filled += last.weight;
        let fits = filled + next.weight <= WINDOW;
        filled = if fits { filled } else { 0 };
        fits
    });
    for window in windows {
        window.sort_by_cached_key(|input| (options.rule_for(&input.path), kind_of(&input.path)));
    }

    // A directory goes just before its first file, where the two paths share the most.
    let directories = sorted.filter(|input| input.kind == EntryKind::Dir);
    let mut waiting: HashMap<&[u8], &Input> =
        directories.clone().map(|input| (&input.path[..], input)).collect();
    let mut arranged = Vec::with_capacity(files.len() + waiting.len());
    for file in files {
        let before = arranged.len();
        let above = path::ancestors(&file.path);
        arranged.extend(above.map_while(|directory| waiting.remove(directory)));
        arranged[before..].reverse();
        arranged.push(file);
    }
    arranged.extend(directories.filter(|input| waiting.contains_key(&input.path[..])));
    arranged
}

/// Equal for files that are likely to hold the same sort of text: the extension, then the words of
/// the name. Numbers, dates and hex IDs tell files apart and say nothing of their sort.
fn kind_of(member: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let is_id = |word: &[u8]| {
        word.iter().all(u8::is_ascii_hexdigit)
            && (word.len() > 7 || word.iter().any(u8::is_ascii_digit))
    };
    let words = |text: &[u8]| -> Vec<u8> {
        let words = text.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !is_id(word));
        words.flatten().copied().filter(|byte| !byte.is_ascii_digit()).collect()
    };
    let name = path::split(member).1;
    // What is stored of it is mostly its text.
    let name = name.strip_suffix(b".gz").unwrap_or(name);
    // Rotation adds suffixes such as `.1`, which have no words.
    let suffixes = name.split(|&byte| byte == b'.').skip(1).map(words);
    (suffixes.filter(|suffix| !suffix.is_empty()).last().unwrap_or_default(), words(name))
}
