//! What a search tells its caller.

use std::fmt;
use std::ops::{ControlFlow, Range};

use crate::damage::Damage;
use crate::error::Error;
use crate::escape::Escaped;
use crate::format::entry::Entry;
use crate::search::lines::OVERLAP;
use crate::search::{Needle, Stats};

/// How much a search tells of each member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// Its lines, and then their count, if it has any.
    Lines,
    /// Its count, unless that is 0.
    Matching,
    /// Its count, even if that is 0.
    Counts,
}

/// One step of a search.
#[derive(Debug)]
#[non_exhaustive]
pub enum Found<'a> {
    /// The lines and the count that follow are this member's.
    Member(&'a Entry),
    /// A line that is selected, or is context.
    Line(Line<'a>),
    /// The member is done, and had this many lines selected.
    Count(u64),
    /// Something that the search may have missed.
    Notice(Notice),
    /// Something could not be read. The search goes on with what can.
    Failure(Error),
    /// [`search_all`](super::Grep::search_all) has no more to tell of this archive.
    End,
}

/// A line of a member.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Without its LF.
    pub text: &'a [u8],
    /// Counted from 1, if [line numbers](super::Grep::line_numbers) were asked for.
    pub number: Option<u64>,
    /// As against context.
    pub is_selected: bool,
    /// The line before it in the member was given just before it.
    pub is_adjacent: bool,
    /// Where a match must end to count. In a part of a long line, the rest belongs to other parts.
    pub(super) own: Range<usize>,
}

impl Line<'_> {
    /// Where the needle matches in [`text`](Self::text).
    pub fn matches<'a>(&'a self, needle: &'a Needle) -> impl Iterator<Item = Range<usize>> + 'a {
        let Range { start, end } = self.own;
        needle.matches(self.text).filter(move |found| found.end > start && found.end <= end)
    }
}

/// Why a search may have missed a line. It prints as a sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Notice {
    /// The archive ends in an interrupted append, whose members are not searched.
    Unfinished(Damage),
    /// Older versions were not searched, though they may have lines that no member has.
    #[non_exhaustive]
    OlderVersions {
        /// How many.
        count: u64,
        /// The path of one.
        first: Vec<u8>,
    },
    /// Symbolic links stand for files that the archive lacks.
    #[non_exhaustive]
    OutwardLinks {
        /// How many.
        count: u64,
        /// The path of one.
        first: Vec<u8>,
    },
    /// A member has a line that is too long to hold, which was searched and given in parts.
    #[non_exhaustive]
    LongLine {
        /// The member's path.
        path: Vec<u8>,
        /// The length of a part, in bytes.
        limit: u64,
    },
    /// A member has a long run of NULs, which was searched as two, and a pattern may need more.
    #[non_exhaustive]
    ShortenedNuls {
        /// The member's path.
        path: Vec<u8>,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = |count: &u64| if *count == 1 { "" } else { "s" };
        match self {
            Self::Unfinished(damage) => damage.fmt(f),
            Self::OlderVersions { count, first } => write!(
                f,
                "{count} older version{} ({}{}) may hold content that no member has",
                plural(count),
                Escaped(first),
                if *count > 1 { ", ..." } else { "" },
            ),
            Self::OutwardLinks { count, first } => write!(
                f,
                "not searched: {count} symbolic link{} to files outside the archive, such as {}",
                plural(count),
                Escaped(first),
            ),
            Self::ShortenedNuls { path } => write!(
                f,
                "{}: a run of over 1 MiB of NULs was searched as two, so a match in it may be missed",
                Escaped(path),
            ),
            Self::LongLine { path, limit } => write!(
                f,
                "{}: a line of over {} MiB was searched in parts, and is not printed whole; \
                 a match of over {} KiB in it may be missed",
                Escaped(path),
                limit >> 20,
                OVERLAP >> 10,
            ),
        }
    }
}

/// The totals of a search.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// The lines that were selected.
    pub selected: u64,
    /// Whether any member was chosen, even if the index then ruled it out.
    pub has_searched: bool,
    /// The [globs](crate::search::Choice::glob) that ask for members, and matched none.
    pub idle_globs: Vec<String>,
    /// The members that a [window](super::Grep::window) left out because no time was found in them.
    /// One that the index rules out anyway may not be counted.
    pub untimed: u64,
    /// The work that it took.
    pub stats: Stats,
}

/// Why a search ends early.
pub(super) enum Halt {
    Asked,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Flow<T = ()> = Result<T, Halt>;

/// Where findings go: to the caller, or to the thread that the caller is on.
pub(super) trait Sink {
    fn take(&mut self, found: Found<'_>) -> Flow;

    /// Fails if nothing more is wanted.
    fn check(&self) -> Flow {
        Ok(())
    }

    /// Waits until there is room to decode this many blocks, each of which takes this much memory.
    fn reserve(&mut self, _blocks: usize, _memory_each: usize) {}
}

impl<F: FnMut(Found<'_>) -> ControlFlow<()>> Sink for F {
    fn take(&mut self, found: Found<'_>) -> Flow {
        if self(found).is_break() { Err(Halt::Asked) } else { Ok(()) }
    }
}
