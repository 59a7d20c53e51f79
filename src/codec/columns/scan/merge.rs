//! Merges rare templates that differ only in a few words, by making those words values.
//!
//! The scanner takes all unquoted words for template text, which is quick and mostly right. Names
//! of users, files and packages are the exception: each would be spelled once for every message
//! that mentions it.

use std::collections::HashMap;
use std::ops::Range;

use super::catalog::Catalog;
use super::interner::Interner;
use crate::codec::columns::marks::{ESCAPE, SLOT};
use crate::codec::columns::math::{bit_length, hash, hash_bytes};
use crate::codec::columns::sheet::{Cell, UNPLACED};

/// A template that is used this often has paid for its text, and says more than its words would.
const FREQUENT: u32 = 128;
/// Fewer templates with the same punctuation may be alike by chance.
const MIN_GROUP: u32 = 4;
/// Templates that differ in more words are different messages.
const MAX_WORDS: u32 = 6;

/// The rare templates that have the same text between their words.
struct Group {
    first: usize,
    members: u32,
    /// A bit for each word, set if some member has it otherwise than the first.
    differences: u64,
}

impl Group {
    fn is_one_message(&self) -> bool {
        self.differences.count_ones() <= MAX_WORDS
    }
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
    /// The merged template that is being made.
    text: Vec<u8>,
    pub merged: Catalog,
}

/// The words of a template, as many as [`Group::differences`] has bits for.
fn words(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    static IN_WORD: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0);
        while byte < table.len() {
            table[byte] = (byte as u8).is_ascii_alphabetic()
                || matches!(byte as u8, b'_' | b'-' | b'.' | b'/' | b'$' | b'@' | b'+' | 0x80..);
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

/// A hash of the text between the words.
fn skeleton(text: &[u8]) -> u64 {
    let (sum, end) = words(text)
        .fold((0, 0), |(sum, end), word| (hash(sum, hash_bytes(&text[end..word.start])), word.end));
    hash(sum, hash_bytes(&text[end..]))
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
            let differences = self.memberships[id]
                .map(|group| &self.groups[group])
                .filter(|group| group.members >= MIN_GROUP && group.is_one_message())
                .map_or(0, |group| group.differences);
            let first = self.inserts.len();
            self.lift_words(found.texts.get(id), differences, forms);

            let inserts = &self.inserts[first..];
            let merged = self.merged.intern(&self.text, template.delimiter, |examples| {
                let start = examples.len();
                examples.extend_from_slice(&found.examples[template.slots.clone()]);
                for insert in inserts.iter().rev() {
                    examples.insert(start + insert.after as usize, 0..0);
                }
            });
            added += template.uses as usize * inserts.len();
            self.recipes.push((merged, first..self.inserts.len()));
        }
        added
    }

    /// Copies `text` with a slot for each word that has a bit in `chosen`, and adds their inserts.
    fn lift_words(&mut self, text: &[u8], chosen: u64, forms: &mut Interner) {
        let (mut copied, mut after) = (0, 0);
        self.text.clear();
        let candidates = words(text).take(bit_length(chosen) as usize).enumerate();
        for (_, word) in candidates.filter(|(rank, _)| chosen >> rank & 1 == 1) {
            let before = &text[copied..word.start];
            after += before.iter().filter(|&&byte| byte == SLOT).count() as u32;
            self.text.extend_from_slice(before);
            self.text.push(SLOT);
            copied = word.end;
            self.inserts.push(Insert { after, form: forms.intern(&text[word]) });
        }
        self.text.extend_from_slice(&text[copied..]);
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
            let group = *self.group_ids.entry(skeleton(text)).or_insert(self.groups.len());
            self.memberships.push(Some(group));
            let Some(group) = self.groups.get_mut(group) else {
                self.groups.push(Group { first: id, members: 1, differences: 0 });
                continue;
            };
            group.members += 1;
            if group.is_one_message() {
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
