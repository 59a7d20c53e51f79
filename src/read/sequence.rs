//! Reads many members in turn.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::{fmt, vec};

use super::archive::Archive;
use super::blocks::Blocks;
use super::blocks::ahead::{self, Ahead, Share};
use super::content::member::Member;
use crate::error::{Error, Result};
use crate::format::content::Span;
use crate::format::entry::{Entry, EntryKind};
use crate::parallel;

/// Members one after another, while other threads decode the blocks that come next.
///
/// A member need not be read to its end. One that is read after a later one gives the same bytes,
/// but has its blocks decoded again.
///
/// ```
/// use std::io::BufRead;
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
///
/// let mut lines = 0;
/// for member in archive.sequence(archive.select(&["*.log"])?)? {
///     lines += member.lines().collect::<Result<Vec<_>, _>>()?.len();
/// }
/// assert_eq!(lines, 3);
/// # Ok::<(), stz::Error>(())
/// ```
#[must_use]
pub struct Sequence<'a> {
    blocks: &'a Blocks,
    /// Each member, with the steps that give its blocks.
    members: vec::IntoIter<(&'a Entry, Range<usize>)>,
    ahead: Arc<Mutex<Ahead>>,
    /// How many blocks it plans to decode, and the most memory that one of them takes.
    #[cfg_attr(not(feature = "search"), expect(dead_code))]
    pub(crate) load: (usize, usize),
}

impl Archive {
    /// Reads these members of this archive in the order given. It fails at once if a dictionary or
    /// codec that they need is missing.
    pub fn sequence<'a>(
        &'a self,
        entries: impl IntoIterator<Item = &'a Entry>,
    ) -> Result<Sequence<'a>> {
        self.sequence_over(entries.into_iter().map(|entry| (entry, entry.content.runs())))
    }

    /// The same, but only the blocks under these ranges of each text are decoded ahead. The ranges
    /// must be in order. Other blocks are decoded if they are read.
    pub(crate) fn sequence_of<'a>(
        &'a self,
        wanted: Vec<(&'a Entry, Vec<Range<u64>>)>,
    ) -> Result<Sequence<'a>> {
        self.sequence_over(
            wanted.iter().map(|(entry, ranges)| (*entry, runs_under(entry, ranges).into_iter())),
        )
    }

    /// Each member comes with the parts of the content stream that will be read.
    fn sequence_over<'a>(
        &'a self,
        wanted: impl Iterator<Item = (&'a Entry, impl Iterator<Item = Range<u64>>)>,
    ) -> Result<Sequence<'a>> {
        let blocks = &self.blocks;
        let (mut needs, mut members) = (Vec::new(), Vec::new());
        for (entry, runs) in wanted {
            members.push((entry, add_needs(blocks, runs, &mut needs)));
        }
        let memory = memory_per_thread(blocks, &needs)?;
        let steps = ahead::plan(blocks, &needs);
        let load = (steps.iter().filter(|step| step.decode).count(), memory);
        let threads =
            if steps.len() > 1 { parallel::thread_count(self.threads, memory) } else { 1 };
        let ahead = Arc::new(Mutex::new(Ahead::new(Arc::clone(blocks), steps, threads)));
        Ok(Sequence { blocks, members: members.into_iter(), ahead, load })
    }

    /// The same for a caller who can take any order. The given one is kept unless it would have
    /// blocks decoded over and over. Members then come as they are stored, and directories last.
    pub fn sequence_any_order<'a>(
        &'a self,
        entries: impl IntoIterator<Item = &'a Entry>,
    ) -> Result<Sequence<'a>> {
        self.sequence(self.in_easy_order(entries.into_iter().collect()))
    }

    /// The order in which [`sequence_any_order`](Self::sequence_any_order) takes these.
    pub(crate) fn in_easy_order<'a>(&self, mut entries: Vec<&'a Entry>) -> Vec<&'a Entry> {
        let mut needs = Vec::new();
        for entry in &entries {
            add_needs(&self.blocks, entry.content.runs(), &mut needs);
        }
        let decodings = ahead::plan(&self.blocks, &needs).iter().filter(|step| step.decode).count();
        if decodings > 2 * self.layout().blocks.len() {
            entries.sort_by_key(|entry| (entry.kind() == EntryKind::Dir, entry.content.start));
        }
        entries
    }
}

/// Where these ranges of a member's text lie in the content stream.
fn runs_under(entry: &Entry, ranges: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut runs = Vec::new();
    for Span { range: span, stream } in entry.content.spans() {
        let Some(stream) = stream else { continue };
        let later = &ranges[ranges.partition_point(|range| range.end <= span.start)..];
        let place = |position: u64| stream + (position.clamp(span.start, span.end) - span.start);
        let inside = later.iter().take_while(|range| range.start < span.end);
        runs.extend(inside.map(|range| place(range.start)..place(range.end)));
    }
    runs
}

/// Appends a member's blocks, less one that it shares with the member before. Returns where they are.
fn add_needs(
    blocks: &Blocks,
    runs: impl Iterator<Item = Range<u64>>,
    needs: &mut Vec<usize>,
) -> Range<usize> {
    let mut own = blocks.layout.blocks_of(runs).peekable();
    let shared = own.next_if(|block| needs.last() == Some(block));
    let first = needs.len() - usize::from(shared.is_some());
    needs.extend(own);
    first..needs.len()
}

/// The most that decoding one of these blocks takes. It also finds their dictionaries.
pub fn memory_per_thread(blocks: &Blocks, needs: &[usize]) -> Result<usize> {
    let mut memory = 0;
    for &block in needs {
        match blocks.prepare(block) {
            Ok((chain, _)) => {
                let len = blocks.layout.blocks[block].1.decoded_len();
                memory = memory.max(2 * len + chain.working_memory(len));
            }
            // Damage is reported with the members that it costs, when their turn comes.
            Err(Error::Damaged(_)) => {}
            Err(other) => return Err(other),
        }
    }
    Ok(memory)
}

impl<'a> Iterator for Sequence<'a> {
    type Item = Member<'a>;

    fn next(&mut self) -> Option<Member<'a>> {
        let (entry, steps) = self.members.next()?;
        Some(Member::new(self.blocks, entry, Some(Share { ahead: Arc::clone(&self.ahead), steps })))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.members.size_hint()
    }
}

impl ExactSizeIterator for Sequence<'_> {}

impl fmt::Debug for Sequence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sequence")
            .field("members_left", &self.members.len())
            .finish_non_exhaustive()
    }
}
