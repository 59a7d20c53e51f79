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
        arranged
            .extend(path::ancestors(&file.path).map_while(|directory| waiting.remove(directory)));
        arranged[before..].reverse();
        arranged.push(file);
    }
    arranged.extend(directories.filter(|input| waiting.contains_key(&input.path[..])));
    arranged
}

/// Equal for files that are likely to hold the same sort of text.
fn kind_of(member: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let mut name: Vec<u8> =
        path::split(member).1.iter().copied().filter(|byte| !byte.is_ascii_digit()).collect();
    // What rotation adds, such as `.1` or `-20260101`, leaves only its punctuation behind.
    name.truncate(name.iter().rposition(u8::is_ascii_alphabetic).map_or(0, |last| last + 1));
    let extension =
        name.iter().rposition(|&byte| byte == b'.').map_or(Vec::new(), |dot| name[dot..].to_vec());
    match std::env::var("ORD").as_deref() {
        Ok("path") => Default::default(),
        Ok("ext") => (extension, Vec::new()),
        _ => (extension, name),
    }
}
