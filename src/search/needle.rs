//! What is looked for in a line: patterns, compiled.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use grep_matcher::{LineMatchKind, Matcher};
use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use memchr::{memchr, memrchr};
use regex_automata::meta::Regex;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, Hir, HirKind};

use super::syntax;
use crate::error::{Error, Result};
use crate::index::Query;

/// The regex engine joins the common starts of plain texts, but not if case is ignored. With more
/// patterns than this, it is worth doing that for it.
const MANY_PATTERNS: usize = 100;

/// How patterns are read. By default they are those of `grep -E` in a UTF-8 locale.
///
/// ```
/// use stz::search::NeedleOptions;
///
/// let needle = NeedleOptions::new().fixed(true).ignore_case(true).build(&["[error]", "panic"])?;
/// assert!(needle.is_match(b"10:02 [ERROR] disk full"));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct NeedleOptions {
    ignore_case: bool,
    fixed: bool,
    whole_words: bool,
    whole_lines: bool,
    bytes: bool,
}

impl NeedleOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets a letter match in either case, as `-i` does.
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self { ignore_case, ..self }
    }

    /// Takes the patterns as plain text, as `-F` does.
    pub fn fixed(self, fixed: bool) -> Self {
        Self { fixed, ..self }
    }

    /// Wants no letter, digit or `_` on either side of a match, as `-w` does.
    pub fn whole_words(self, whole_words: bool) -> Self {
        Self { whole_words, ..self }
    }

    /// Wants a match to be the whole line, as `-x` does.
    pub fn whole_lines(self, whole_lines: bool) -> Self {
        Self { whole_lines, ..self }
    }

    /// Whether characters are those of UTF-8, which is the default, or bytes, as in the C locale.
    pub fn unicode(self, unicode: bool) -> Self {
        Self { bytes: !unicode, ..self }
    }

    /// Compiles patterns, of which any may match. A line end in one parts it into two. With no
    /// pattern, nothing matches. A bad one is [`Error::Invalid`].
    pub fn build(self, patterns: &[impl AsRef<[u8]>]) -> Result<Needle> {
        let translate = |pattern| match self.fixed {
            true => Ok(syntax::literal(pattern, !self.bytes)),
            false => syntax::translate(pattern, !self.bytes),
        };
        let each = patterns.iter().flat_map(|all| all.as_ref().split(|&byte| byte == b'\n'));
        let each = each.map(translate).collect::<Result<Vec<_>, _>>().map_err(bad_pattern)?;
        let source = if each.is_empty() { r"\b\B".into() } else { self.bounded(each.join("|")) };
        let mut parser = ParserBuilder::new();
        parser.utf8(false).unicode(!self.bytes).case_insensitive(self.ignore_case).multi_line(true);
        let hir = parser.build().parse(&source).map_err(bad_pattern)?;
        let mut builder = RegexMatcherBuilder::new();
        builder.unicode(!self.bytes).case_insensitive(self.ignore_case).multi_line(true);
        let tree = (self.ignore_case && each.len() > MANY_PATTERNS)
            .then(|| self.bounded(syntax::tree(each.iter().map(String::as_str).collect(), 0)));
        builder.line_terminator(Some(b'\n'));
        let matcher = builder.build(tree.as_ref().unwrap_or(&source)).map_err(bad_pattern)?;
        let shared = Shared { source, query: Query::of(&hir), hir, longest: OnceLock::new() };
        Ok(Needle { matcher, shared: Arc::new(shared) })
    }

    /// A translated pattern, with what must be around it.
    fn bounded(self, any: String) -> String {
        if self.whole_lines {
            format!("^(?:{any}){}", syntax::LINE_END)
        } else if self.whole_words {
            // The half boundaries alone fail beside a byte that is not UTF-8.
            format!(r"(?:\b{{start-half}}|\b{{start}})(?:{any})(?:\b{{end-half}}|\b{{end}})")
        } else {
            any
        }
    }
}

/// The crates' errors quote the translated pattern, which nobody typed, above their last line.
fn bad_pattern(error: impl fmt::Display) -> Error {
    let error = error.to_string();
    let reason = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
    Error::Invalid(format!("bad pattern: {reason}"))
}

/// Compiled patterns. A clone is cheap, and a thread is quickest with its own.
///
/// ```
/// let needle = stz::search::Needle::new("id=[0-9]+")?;
/// let line = b"id=7 follows id=12";
/// assert!(needle.is_match(line));
/// assert_eq!(needle.matches(line).collect::<Vec<_>>(), [0..4, 13..18]);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone)]
pub struct Needle {
    matcher: RegexMatcher,
    shared: Arc<Shared>,
}

struct Shared {
    source: String,
    hir: Hir,
    query: Query,
    /// Finds the longest match, as POSIX asks, where `matcher` takes the first alternative that fits.
    longest: OnceLock<Option<Regex>>,
}

impl Needle {
    /// One pattern, with the default [`NeedleOptions`].
    pub fn new(pattern: impl AsRef<[u8]>) -> Result<Self> {
        NeedleOptions::new().build(&[pattern])
    }

    /// Whether a line, with or without its line end, has a match.
    pub fn is_match(&self, line: &[u8]) -> bool {
        matches!(self.matcher.is_match(without_end(line)), Ok(true))
    }

    /// Where the matches in a line are, from left to right, each as long as it can be. Empty ones
    /// are left out.
    pub fn matches<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let (line, mut from) = (without_end(line), 0);
        std::iter::from_fn(move || {
            loop {
                let found = self.find_at(line, from)?;
                from = found.end + usize::from(found.is_empty());
                if !found.is_empty() {
                    return Some(found);
                }
            }
        })
    }

    /// The first match that starts at `from` or later in a line with no line end.
    pub(crate) fn find_at(&self, line: &[u8], from: usize) -> Option<Range<usize>> {
        line.get(from..)?;
        let first = self.matcher.find_at(line, from).ok()??;
        let rest = Input::new(line).range(first.start()..).anchored(Anchored::Yes);
        let end = self.longest().and_then(|regex| regex.search_half(&rest));
        Some(first.start()..end.map_or(first.end(), |end| end.offset().max(first.end())))
    }

    /// Whether a match lies in this range of a part of a line. What is around the range tells
    /// whether it is at the line's start or end, or a word's.
    pub(crate) fn is_match_within(&self, part: &[u8], range: Range<usize>) -> bool {
        match self.longest() {
            Some(regex) => regex.is_match(Input::new(part).range(range)),
            None => self.is_match(part),
        }
    }

    fn longest(&self) -> Option<&Regex> {
        let build = || {
            let config = Regex::config().match_kind(MatchKind::All).utf8_empty(false);
            let config = config.nfa_size_limit(None).auto_prefilter(false);
            Regex::builder().configure(config).build_from_hir(self.hir()).ok()
        };
        self.shared.longest.get_or_init(build).as_ref()
    }

    /// The first of these whole lines that has a match, with its line end.
    pub(crate) fn find_line(&self, lines: &[u8]) -> Option<Range<usize>> {
        let mut from = 0;
        while from < lines.len() {
            // With its last line end, the text would seem to have one more line, an empty one.
            let rest = without_end(&lines[from..]);
            let (at, is_sure) = match self.matcher.find_candidate_line(rest).ok()?? {
                LineMatchKind::Confirmed(at) => (at, true),
                LineMatchKind::Candidate(at) => (at, false),
            };
            let start = from + memrchr(b'\n', &rest[..at]).map_or(0, |end| end + 1);
            let end = memchr(b'\n', &rest[at..]).map_or(lines.len(), |end| from + at + end + 1);
            if is_sure || self.is_match(&lines[start..end]) {
                return Some(start..end);
            }
            from = end;
        }
        None
    }

    /// Whether it may match a long run of NULs, and not the two that stand for it.
    pub(crate) fn counts_nuls(&self) -> bool {
        nuls_needed(self.hir()) > 2
    }

    /// What the index is asked.
    pub(crate) fn query(&self) -> &Query {
        &self.shared.query
    }

    pub(crate) fn hir(&self) -> &Hir {
        &self.shared.hir
    }
}

impl fmt::Debug for Needle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Needle").field(&self.shared.source).finish()
    }
}

/// No fewer than the NULs that a match may have to take.
fn nuls_needed(hir: &Hir) -> u32 {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => 0,
        HirKind::Literal(literal) => literal.0.iter().filter(|&&byte| byte == 0).count() as u32,
        HirKind::Class(Class::Bytes(set)) => set.iter().take(1).any(|it| it.start() == 0).into(),
        HirKind::Class(Class::Unicode(set)) => {
            set.iter().take(1).any(|it| it.start() == '\0').into()
        }
        HirKind::Capture(capture) => nuls_needed(&capture.sub),
        HirKind::Repetition(repeat) => {
            let each = nuls_needed(&repeat.sub);
            each.saturating_mul(repeat.min.max((each > 1).into()))
        }
        HirKind::Concat(items) => items.iter().map(nuls_needed).fold(0, u32::saturating_add),
        HirKind::Alternation(choices) => choices.iter().map(nuls_needed).max().unwrap_or(0),
    }
}

pub(crate) fn without_end(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\n").unwrap_or(line)
}
