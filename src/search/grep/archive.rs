//! Searches one archive: chooses its members, and says what was passed over.

use std::cell::LazyCell;
use std::collections::{HashSet, VecDeque};
use std::iter;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::found::{Flow, Found, Notice, Outcome, Report, Sink};
use super::{Grep, links, member};
use crate::error::Result;
use crate::format::entry::Entry;
use crate::read::{Archive, Times};
use crate::search::Stats;

/// A member that is left early is worth a new plan for decoding ahead if it has this many blocks.
const MANY_BLOCKS: usize = 4;

/// Entries of this many stored bytes are decoded in about a millisecond.
const FEW_ENTRIES: u64 = 16 << 10;

/// What all threads of a search share.
pub struct Tally {
    outcome: Mutex<Outcome>,
    has_one_archive: bool,
}

impl Tally {
    pub fn new(grep: &Grep, archives: usize) -> Self {
        let idle_globs = grep.choice.idle_globs([].into_iter()).into_iter().map(Into::into);
        let outcome = Outcome { idle_globs: idle_globs.collect(), ..Outcome::default() };
        Self { outcome: Mutex::new(outcome), has_one_archive: archives == 1 }
    }

    pub fn into_outcome(self) -> Outcome {
        self.outcome.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, Outcome> {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether the search depends on the archive's entries.
pub fn needs_entries(grep: &Grep, archive: &Archive) -> bool {
    grep.report == Report::Counts || !grep.rules_out(archive)
}

pub fn search(grep: &Grep, archive: &Archive, tally: &Tally, sink: &mut dyn Sink) -> Flow {
    let before = Stats::of(archive).decoded;
    let searched = match needs_entries(grep, archive) {
        true => search_members(grep, archive, tally, sink),
        false => pass_over(grep, archive, tally, sink),
    };
    let stats = Stats::of(archive);
    tally.lock().stats += Stats { decoded: stats.decoded - before, ..stats };
    searched
}

/// No version has a line to select, so none that is hidden is worth a notice. The entries are looked
/// at only while it is open whether the globs match anything, or for links where that takes no time: the
/// index does not tell of those.
fn pass_over(grep: &Grep, archive: &Archive, tally: &Tally, sink: &mut dyn Sink) -> Flow {
    let mut outcome = tally.lock();
    outcome.has_searched |= grep.choice.is_everything();
    let is_open = !outcome.has_searched || !outcome.idle_globs.is_empty();
    drop(outcome);
    if is_open {
        choose(grep, archive, tally)?;
    }
    let stored: u64 =
        archive.layout().entries().map(|section| section.end() - section.offset).sum();
    if grep.notices
        && tally.has_one_archive
        && stored <= FEW_ENTRIES
        && let Ok(chosen) = choose(grep, archive, tally)
        && let Some(notice) = outward_links(archive, &chosen)
    {
        sink.take(Found::Notice(notice))?;
    }
    Ok(())
}

fn choose<'a>(grep: &Grep, archive: &'a Archive, tally: &Tally) -> Result<Vec<&'a Entry>> {
    let chosen: Vec<_> =
        archive.entries()?.iter().filter(|it| grep.choice.wants(it.path())).collect();
    let idle = grep.choice.idle_globs(chosen.iter().map(|entry| entry.path()));
    let mut outcome = tally.lock();
    outcome.idle_globs.retain(|glob| idle.contains(&glob.as_str()));
    outcome.has_searched |= chosen.iter().any(|entry| entry.kind().has_content());
    Ok(chosen)
}

fn search_members(grep: &Grep, archive: &Archive, tally: &Tally, sink: &mut dyn Sink) -> Flow {
    let chosen = choose(grep, archive, tally)?;
    let mut files = chosen.clone();
    if grep.all_versions {
        // Versions are compared by decoding them, on all cores.
        let has_older = archive.versions()?.any(|version| version.previous() > 0);
        if has_older {
            sink.reserve(usize::MAX, 0);
        }
        files = archive.all_versions(files)?;
    }
    files.retain(|entry| entry.kind().has_content());
    if grep.window.is_some() && archive.times() == Times::Unknown {
        // So is a text whose times the index lacks.
        sink.reserve(archive.layout().blocks.len(), 0);
    }
    // The order is settled before the index has a say, so that it is the same without one.
    let mut plans = VecDeque::new();
    for entry in archive.in_easy_order(files) {
        sink.check()?;
        let plan = grep.plan(archive, entry)?;
        if plan.is_untimed {
            tally.lock().untimed += 1;
        }
        plans.push_back(plan);
    }
    while !plans.is_empty() {
        let sequence =
            archive.sequence_of(plans.iter().map(|it| (it.entry, it.ranges())).collect())?;
        let (blocks, memory_each) = sequence.load;
        sink.reserve(blocks, memory_each);
        for (member, plan) in sequence.zip(iter::from_fn(|| plans.pop_front())) {
            let mut blocks = archive.layout().blocks_of(plan.entry.content.runs());
            let count = member::search(grep, archive, member, plan, sink)?;
            if count > 0 {
                tally.lock().selected += count;
            }
            // A sequence decodes all that it has planned, even what is no longer wanted.
            if count > 0 && count == grep.max_count && blocks.nth(MANY_BLOCKS).is_some() {
                break;
            }
        }
    }
    if grep.notices {
        let notices = [older_versions(grep, archive, &chosen), outward_links(archive, &chosen)];
        notices.into_iter().flatten().try_for_each(|it| sink.take(Found::Notice(it)))?;
    }
    Ok(())
}

/// Versions that the index rules out hide nothing, and are not decoded to see what they hold.
fn older_versions(grep: &Grep, archive: &Archive, chosen: &[&Entry]) -> Option<Notice> {
    if grep.all_versions || chosen.iter().any(|member| member.previous() > 0) {
        return None;
    }
    let paths = LazyCell::new(|| chosen.iter().map(|it| it.path()).collect::<HashSet<_>>());
    let is_wanted =
        |older: &Entry| paths.contains(older.path()) && !grep.rules_out_version(archive, older);
    let hidden = archive.hidden_versions(is_wanted).ok()?;
    Some(Notice::OlderVersions { count: hidden.len() as u64, first: hidden.first()?.path().into() })
}

fn outward_links(archive: &Archive, chosen: &[&Entry]) -> Option<Notice> {
    let mut outward = chosen.iter().filter(|link| links::leads_outside(archive, link));
    let first = outward.next()?.path().into();
    Some(Notice::OutwardLinks { count: 1 + outward.count() as u64, first })
}
