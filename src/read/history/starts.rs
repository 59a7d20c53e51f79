//! Finds out which texts are the start of others, by their bytes, in one archive or across two.
//!
//! The texts in question are hashed at their ends and at each power of two. Another text is then read
//! only as far as it goes along with one of them.

use std::collections::{BTreeSet, HashMap};
use std::io::BufRead;

use blake3::{Hash, Hasher};

use crate::error::Result;
use crate::format::entry::Entry;
use crate::read::archive::Archive;
use crate::read::content::member::Member;
use crate::read::content::text::Text;
use crate::read::entries::sorted::in_stream_order;

/// What is compared of a compressed member.
#[derive(Clone, Copy)]
pub enum View {
    Text,
    Bytes,
}

/// Texts of which it is not yet known that something else holds them.
pub struct Starts<'a> {
    view: View,
    /// Versions with equal texts are listed together.
    open: HashMap<Hash, Vec<&'a Entry>>,
    /// Those that cannot be read, and so are never found.
    unread: Vec<&'a Entry>,
    /// By the hash of their first 1, 2, 4, … bytes.
    milestones: HashMap<Hash, Milestone>,
    /// How many more bytes may be read.
    budget: u64,
}

#[derive(Default)]
struct Milestone {
    /// The number of texts that come this way.
    passing: usize,
    /// The sizes of those that end before the next milestone.
    ends: BTreeSet<u64>,
}

impl<'a> Starts<'a> {
    /// Once `budget` bytes are read, nothing more is found.
    pub fn read(
        archive: &'a Archive,
        versions: Vec<&'a Entry>,
        view: View,
        budget: u64,
    ) -> Result<Self> {
        let mut starts = Self {
            view,
            open: HashMap::new(),
            unread: Vec::new(),
            milestones: HashMap::new(),
            budget,
        };
        for member in archive.sequence(in_stream_order(versions))? {
            let entry = member.entry();
            match starts.survey(member) {
                Some(whole) => starts.open.entry(whole).or_default().push(entry),
                None => starts.unread.push(entry),
            }
        }
        Ok(starts)
    }

    /// Notes the milestones of a text, and returns the hash of all of it.
    fn survey(&mut self, member: Member) -> Option<Hash> {
        let (mut walk, mut last) = (Walk::new(member, self.view)?, None);
        for mark in (0..u64::BITS).map(|power| 1 << power) {
            if !walk.reach(mark, &mut self.budget)? {
                break;
            }
            self.milestones.entry(*last.insert(walk.hash())).or_default().passing += 1;
        }
        if let Some(last) = last {
            self.milestones.entry(last).or_default().ends.insert(walk.position);
        }
        Some(walk.hash())
    }

    /// Strikes out the texts that are all or the start of one of `holders`.
    pub fn strike(&mut self, archive: &Archive, holders: Vec<&Entry>) {
        for holder in in_stream_order(holders) {
            self.follow(archive.open_entry(holder), false);
        }
    }

    /// Strikes out the texts that are the start of a longer one of them, and of equal ones all but
    /// the newest.
    pub fn strike_each_other(&mut self, archive: &Archive) {
        for equal in self.open.values_mut() {
            equal.sort_by_key(|entry| (entry.previous, entry.path()));
            equal.truncate(1);
        }
        for holder in in_stream_order(self.open.values().flatten().copied()) {
            self.follow(archive.open_entry(holder), true);
        }
    }

    /// Ends early wherever the holder ends, fails, or goes its own way.
    fn follow(&mut self, holder: Member, is_one_of_them: bool) -> Option<()> {
        (!self.open.is_empty()).then_some(())?;
        let mut walk = Walk::new(holder, self.view)?;
        self.open.remove(&walk.hash());
        for mark in (0..u64::BITS).map(|power| 1 << power) {
            walk.reach(mark, &mut self.budget)?.then_some(())?;
            let milestone = self.milestones.get(&walk.hash())?;
            (milestone.passing > usize::from(is_one_of_them)).then_some(())?;
            for &end in &milestone.ends {
                walk.reach(end, &mut self.budget)?.then_some(())?;
                if !is_one_of_them || !walk.text.fill_buf().ok()?.is_empty() {
                    self.open.remove(&walk.hash());
                }
            }
        }
        None
    }

    /// Those that were not struck out, and those that could not be read.
    pub fn left(self) -> (Vec<&'a Entry>, Vec<&'a Entry>) {
        (self.open.into_values().flatten().collect(), self.unread)
    }
}

/// Reads a text and hashes it. Pages of zeros are only counted, so a hole takes no time and hashes
/// like stored zeros.
struct Walk<'a> {
    text: Text<'a>,
    position: u64,
    page: Vec<u8>,
    pages: Hasher,
    /// The positions at which the pages in `pages` end.
    places: Hasher,
}

impl<'a> Walk<'a> {
    const PAGE: usize = 32 << 10;

    fn new(member: Member<'a>, view: View) -> Option<Self> {
        let text = match view {
            View::Text => member.into_text().ok()?,
            View::Bytes => member.into_raw_text(),
        };
        Some(Self {
            text,
            position: 0,
            page: Vec::new(),
            pages: Hasher::new(),
            places: Hasher::new(),
        })
    }

    /// Returns whether the text goes as far as `end`; `None` if that cannot be told.
    fn reach(&mut self, end: u64, budget: &mut u64) -> Option<bool> {
        while self.position < end {
            let zeros = self.text.rest_of_hole().ok()?.min(end - self.position);
            let mut len = usize::try_from(zeros).unwrap_or(usize::MAX) / Self::PAGE * Self::PAGE;
            if len == 0 || !self.page.is_empty() {
                let bytes = self.text.fill_buf().ok()?;
                if bytes.is_empty() {
                    return Some(false);
                }
                let room = (end - self.position).min((Self::PAGE - self.page.len()) as u64);
                len = bytes.len().min(room as usize);
                self.page.extend(&bytes[..len]);
                *budget = budget.checked_sub(len as u64)?;
            }
            self.text.consume(len);
            self.position += len as u64;
            if self.page.len() == Self::PAGE {
                if self.page.iter().any(|&byte| byte != 0) {
                    self.pages.update(&self.page);
                    self.places.update(&self.position.to_le_bytes());
                }
                self.page.clear();
            }
        }
        Some(true)
    }

    /// Of all that has been read.
    fn hash(&self) -> Hash {
        let mut hasher = Hasher::new();
        hasher.update(self.pages.finalize().as_bytes()).update(self.places.finalize().as_bytes());
        hasher.update(&self.position.to_le_bytes()).update(&self.page).finalize()
    }
}
