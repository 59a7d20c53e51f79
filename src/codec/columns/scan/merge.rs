//! Merges rare templates that differ only in a few words, by making those words values.
//!
//! The scanner takes all unquoted words for template text, which is quick and mostly right. Names
//! of users, files and packages are the exception: each would be spelled once for every message
//! that mentions it.

use std::collections::HashMap;
use std::ops::Range;

use super::interner::Interner;
use super::{Catalog, UNPLACED};
use crate::codec::columns::marks::{ESCAPE, SLOT};
use crate::codec::columns::math::{hash, hash_bytes};
use crate::codec::columns::sheet::Cell;

/// A template that is used this often has paid for its text, and says more than its words would.
const FREQUENT: u32 = 32;
/// Fewer templates with the same punctuation may be alike by chance.
const MIN_GROUP: u32 = 8;
/// Templates that differ in more words are different messages.
const MAX_WORDS: u32 = 6;

/// The rare templates that have the same text between their words.
struct Group {
    first: usize,
    members: u32,
    /// A bit for each word, set if some member has it otherwise than the first.
    differences: u64,
}

/// A word that becomes a value, after so many of its template's own.
#[derive(Clone, Copy)]
struct Insert {
    after: u32,
    form: u32,
}

#[derive(Default)]
pub struct Merger {
    groups: Vec<Group>,
    group_ids: HashMap<u64, usize>,
    /// The group of each template.
    memberships: Vec<Option<usize>>,
    /// For each template, its number once merged, and its inserts.
    recipes: Vec<(u32, Range<usize>)>,
    inserts: Vec<Insert>,
    text: Vec<u8>,
    pub merged: Catalog,
}

fn words(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    static IN_WORD: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < table.len() {
            table[byte] = matches!(byte as u8, b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'-' | b'.' | b'/' | b'$' | b'@' | b'+' | 0x80..);
            byte += 1;
        }
        table
    };
    let mut end = 0;
    let next = move || {
        let start = end + text[end..].iter().position(|&byte| IN_WORD[usize::from(byte)])?;
        end = start + text[start..].iter().take_while(|&&byte| IN_WORD[usize::from(byte)]).count();
        Some(start..end)
    };
    std::iter::from_fn(next).take(u64::BITS as usize)
}

impl Merger {
    /// Works out the merged templates, adds their words to `forms`, and returns how many cells
    /// the words will take.
    pub fn prepare(&mut self, found: &Catalog, forms: &mut Interner) -> usize {
        self.find_groups(found);
        self.merged.reset();
        self.recipes.clear();
        self.inserts.clear();
        let mut added = 0;
        for (id, template) in found.templates.iter().enumerate() {
            let group = self.memberships[id].map(|group| &self.groups[group]);
            let differences = group
                .filter(|group| {
                    group.members >= MIN_GROUP && group.differences.count_ones() <= MAX_WORDS
                })
                .map_or(0, |group| group.differences);
            let (text, first) = (found.texts.get(id), self.inserts.len());
            let (mut copied, mut after) = (0, 0);
            self.text.clear();
            let candidates = words(text).take((u64::BITS - differences.leading_zeros()) as usize);
            for (_, word) in candidates.enumerate().filter(|(rank, _)| differences >> rank & 1 == 1)
            {
                after +=
                    text[copied..word.start].iter().filter(|&&byte| byte == SLOT).count() as u32;
                self.text.extend_from_slice(&text[copied..word.start]);
                self.text.push(SLOT);
                copied = word.end;
                self.inserts.push(Insert { after, form: forms.intern(&text[word]) });
            }
            self.text.extend_from_slice(&text[copied..]);

            let inserts = &self.inserts[first..];
            let merged = self.merged.intern(&self.text, template.delimiter, |examples| {
                let start = examples.len();
                examples.extend_from_slice(&found.examples[template.slots.clone()]);
                inserts
                    .iter()
                    .rev()
                    .for_each(|insert| examples.insert(start + insert.after as usize, 0..0));
            });
            added += template.uses as usize * inserts.len();
            self.recipes.push((merged, first..self.inserts.len()));
        }
        added
    }

    fn find_groups(&mut self, found: &Catalog) {
        self.groups.clear();
        self.group_ids.clear();
        self.memberships.clear();
        for (id, template) in found.templates.iter().enumerate() {
            let text = found.texts.get(id);
            // The byte after an escape can look like a letter.
            if template.uses >= FREQUENT
                || template.delimiter.is_some()
                || memchr::memchr(ESCAPE, text).is_some()
            {
                self.memberships.push(None);
                continue;
            }
            let (skeleton, end) = words(text).fold((0, 0), |(skeleton, end), word| {
                (hash(skeleton, hash_bytes(&text[end..word.start])), word.end)
            });
            let group = *self
                .group_ids
                .entry(hash(skeleton, hash_bytes(&text[end..])))
                .or_insert(self.groups.len());
            self.memberships.push(Some(group));
            let Some(group) = self.groups.get_mut(group) else {
                self.groups.push(Group { first: id, members: 1, differences: 0 });
                continue;
            };
            group.members += 1;
            if group.differences.count_ones() <= MAX_WORDS {
                let first = found.texts.get(group.first);
                for (rank, (own, theirs)) in words(text).zip(words(first)).enumerate() {
                    group.differences |= u64::from(text[own] != first[theirs]) << rank;
                }
            }
        }
    }

    /// Rewrites `cells` for the merged templates. They grow in place, so this starts at the end.
    pub fn apply(&self, cells: &mut Vec<Cell>, added: usize) {
        let mut end = cells.len();
        cells.resize(end + added, Cell::default());
        let mut to = cells.len();
        while let Some(record) = cells[..end].iter().rposition(|cell| cell.column != UNPLACED) {
            let (merged, inserts) = self.recipes[cells[record].form as usize].clone();
            cells[record].form = merged;
            for insert in self.inserts[inserts].iter().rev() {
                let start = record + 1 + insert.after as usize;
                cells.copy_within(start..end, to - (end - start));
                (to, end) = (to - (end - start) - 1, start);
                cells[to] = Cell { form: insert.form, ..Cell::default() };
            }
            cells.copy_within(record..end, to - (end - record));
            (to, end) = (to - (end - record), record);
        }
    }
}
