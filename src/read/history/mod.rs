//! Older versions: which of them hold something that the members lack.

pub mod starts;

use std::cmp::Reverse;
use std::collections::HashSet;

use super::archive::Archive;
use super::entries::sorted::chains;
use crate::codec::Chain;
use crate::error::Result;
use crate::format::entry::Entry;
use starts::{Starts, View};

/// How much may be decoded for a mere notice, at the default level: about a tenth of a second.
const GLANCE: u64 = 24 << 20;

impl Archive {
    /// These members and their older versions, sorted by path and then oldest first. An older version
    /// is left out if its text is all or the start of another version that is taken, so each line of
    /// a rotated log comes once. To find that out, the older versions are decoded.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v1/good/appended.stz")?;
    /// let versions = archive.all_versions(archive.select(&["app.log"])?)?;
    /// assert_eq!(versions.last().map(|newest| newest.previous()), Some(0));
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn all_versions<'a>(
        &'a self,
        members: impl IntoIterator<Item = &'a Entry>,
    ) -> Result<Vec<&'a Entry>> {
        self.versions_among(members.into_iter().collect(), |_| true)
    }

    /// The same, less the older versions that `counts` refuses. Nothing that it refuses is decoded, so
    /// it must accept each text that starts with one which the caller wants.
    pub(crate) fn versions_among<'a>(
        &'a self,
        mut taken: Vec<&'a Entry>,
        counts: impl Fn(&Entry) -> bool,
    ) -> Result<Vec<&'a Entry>> {
        let paths: HashSet<&[u8]> = taken.iter().map(|entry| entry.path()).collect();
        let mut older = unshared(self.older(|entry| paths.contains(entry.path()))?, &taken);
        older.retain(|entry| counts(entry));
        let holders = taken.iter().copied().filter(|entry| !older.is_empty() && counts(entry));
        let holders = holders.collect();
        let mut starts = Starts::read(self, older, View::Text, u64::MAX)?;
        starts.strike(self, holders);
        starts.strike_each_other(self);
        taken.extend(<[_; 2]>::from(starts.left()).concat());
        taken.sort_by_key(|entry| (entry.path(), Reverse(entry.previous)));
        Ok(taken)
    }

    /// The older versions that may hold text which no member has, of those that `wanted` accepts.
    ///
    /// This is quick: it decodes a few megabytes at most. Where it would take more to be sure that a
    /// member has a version's text, that version is listed.
    ///
    /// ```
    /// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
    /// assert!(archive.hidden_versions(|_| true)?.is_empty());
    /// # Ok::<(), stz::Error>(())
    /// ```
    pub fn hidden_versions(&self, wanted: impl Fn(&Entry) -> bool) -> Result<Vec<&Entry>> {
        if self.has_history.get() == Some(&false) {
            return Ok(Vec::new());
        }
        let older = self.older(wanted)?;
        if older.is_empty() {
            return Ok(older);
        }
        let members: Vec<&Entry> =
            self.entries()?.iter().filter(|entry| entry.size() > 0).collect();
        let mut hidden = unshared(older, &members);
        let marks = |entry: &Entry| (entry.content.size, entry.content.crc);
        let of_members: HashSet<_> = members.iter().map(|entry| marks(entry)).collect();
        let is_quick = self.effort(hidden.iter().chain(&members)) <= GLANCE;
        let starts =
            is_quick.then(|| Starts::read(self, hidden.clone(), View::Text, 4 * GLANCE).ok());
        // Where the bytes cannot be compared, equal checksums will do.
        let mut compared = Vec::new();
        if let Some(mut starts) = starts.flatten() {
            starts.strike(self, members);
            (compared, hidden) = starts.left();
        }
        hidden.retain(|entry| !of_members.contains(&marks(entry)));
        hidden.extend(compared);
        hidden.sort_by_key(|entry| (entry.path(), entry.previous));
        Ok(hidden)
    }

    /// The versions of `other` whose content is neither all nor the start of a member of this archive.
    pub(crate) fn lacks<'a>(&self, other: &'a Archive) -> Result<Vec<&'a Entry>> {
        let mut lacking =
            unshared(other.versions()?.filter(|entry| entry.size() > 0).collect(), &[]);
        // A compressed file that is damaged has no text to go by.
        for view in [View::Text, View::Bytes] {
            let mut starts = Starts::read(other, lacking, view, u64::MAX)?;
            starts.strike(self, self.entries()?.iter().collect());
            lacking = <[_; 2]>::from(starts.left()).concat();
        }
        lacking.sort_by_key(|entry| entry.path());
        Ok(lacking)
    }

    /// The versions that are older than their member, and have content.
    fn older(&self, wanted: impl Fn(&Entry) -> bool) -> Result<Vec<&Entry>> {
        let is_older = |entry: &&Entry| entry.previous() > self.previous && entry.size() > 0;
        Ok(self.members()?.others.iter().filter(is_older).filter(|entry| wanted(entry)).collect())
    }

    /// What it takes to decode the blocks of these versions, in bytes at the default level.
    fn effort<'a>(&self, versions: impl Iterator<Item = &'a &'a Entry>) -> u64 {
        let layout = self.layout();
        let blocks: HashSet<usize> =
            versions.flat_map(|entry| layout.blocks_of(entry.content.runs())).collect();
        let heads = blocks.into_iter().map(|block| &layout.blocks[block].1);
        heads
            .map(|head| {
                Chain::from_ids(&head.codecs).map_or(0, |chain| chain.effort(head.decoded_len()))
            })
            .sum()
    }
}

/// Those of `older` whose text does not lie, in the content stream, at the start of one of `members`
/// or of another of them.
fn unshared<'a>(older: Vec<&'a Entry>, members: &[&'a Entry]) -> Vec<&'a Entry> {
    let marked = older.into_iter().map(|entry| (entry, false));
    let mut all: Vec<_> = marked.chain(members.iter().map(|&entry| (entry, true))).collect();
    all.sort_by_key(|&(entry, is_member)| (is_member, Reverse(entry.previous)));
    let chains = chains(&mut all, |(entry, _)| entry);
    chains
        .filter_map(|chain| chain.last())
        .filter(|(_, is_member)| !is_member)
        .map(|&(entry, _)| entry)
        .collect()
}
