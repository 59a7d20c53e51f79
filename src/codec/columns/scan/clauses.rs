//! Cuts a long template that is new into clauses, which other such templates may share.
//!
//! Lists, and objects whose keys come in any order, would otherwise never have a template twice.

use memchr::memchr_iter;

use crate::codec::columns::buffers::Table;
use crate::codec::columns::math::hash_bytes;

/// A shorter template costs little to spell.
const MIN_TEMPLATE: usize = 50;
/// Shorter clauses would cost more to name than they say.
const MIN_CLAUSE: usize = 6;
const MIN_CLAUSES: usize = 3;
/// A template that has been cut this often is worth keeping whole.
const MAX_CUTTINGS: u8 = 3;
/// A clause that has been seen this often is likely to come again.
const FAMILIAR: u8 = 3;
const SEEN_LOG: u32 = 14;

#[derive(Default)]
pub struct Clauses {
    /// The tags of templates and clauses, and how often each has been seen.
    seen: Table<(u16, u8)>,
    /// Where each clause of the latest template ends.
    ends: Vec<usize>,
}

impl Clauses {
    pub fn reset(&mut self) {
        self.seen.reset(SEEN_LOG);
    }

    /// Where the clauses of a new template end. One that is best left whole is a single clause.
    pub fn ends(&mut self, template: &[u8]) -> &[usize] {
        self.ends.clear();
        if template.len() >= MIN_TEMPLATE && !self.cut(template) {
            self.ends.clear();
        }
        self.ends.push(template.len());
        &self.ends
    }

    /// Notes the ends of all clauses but the last, and returns whether most have been seen before.
    fn cut(&mut self, template: &[u8]) -> bool {
        let cuttings = self.sight(template);
        let (mut start, mut familiar) = (0, 0);
        for end in memchr_iter(b',', template) {
            if end >= start + MIN_CLAUSE && starts_clause(&template[end + 1..]) {
                if cuttings == 0 && self.sight(&template[start..end]) >= FAMILIAR {
                    familiar += end - start;
                }
                self.ends.push(end);
                start = end;
            }
        }
        let is_familiar = cuttings > 0 || 2 * familiar >= start;
        cuttings < MAX_CUTTINGS && self.ends.len() + 1 >= MIN_CLAUSES && is_familiar
    }

    /// How often `text` has been seen before.
    fn sight(&mut self, text: &[u8]) -> u8 {
        let digest = hash_bytes(text);
        let (entry, tag) = (&mut self.seen[digest], (digest >> 24) as u16);
        let count = if entry.0 == tag { entry.1 } else { 0 };
        *entry = (tag, count.saturating_add(1));
        count
    }
}

/// Whether a name comes after a comma, and so gives the slots after it a label.
fn starts_clause(text: &[u8]) -> bool {
    let text = text.strip_prefix(b" ").unwrap_or(text);
    matches!(text, [b'"' | b'\'', first, ..] | [first, ..] if first.is_ascii_alphabetic() || *first == b'_')
}
