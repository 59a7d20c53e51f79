//! The arguments of `stz grep`, and the search that they ask for.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use clap::ArgAction;
use stz::Escaped;
use stz::search::{Choice, Encoding, Grep, Needle, NeedleOptions, Report};

use super::names::Names;
use crate::cli::common::colour::Colour;
use crate::cli::common::history::History;
use crate::cli::common::input::is_stdio;
use crate::cli::common::reading::Reading;
use crate::cli::common::searching;
use crate::cli::common::window::WindowArgs;

pub const USAGE: &str = "stz grep [OPTIONS] <PATTERN> <ARCHIVE>...
       stz grep [OPTIONS] -e <PATTERN>... <ARCHIVE>...
       stz grep [OPTIONS] -f <FILE>... <ARCHIVE>...";

pub const EXAMPLES: &str = "\
Patterns are those of `grep -E`, without back-references. -E, -a and -r are always in force.
Members are searched in order of path. Of gzip, xz, zstd and bzip2 files, the text is searched.
A directory stands for the .stz files in it. Blocks that the index rules out are not decoded.
The exit status is 0 if a line was found, 1 if none was, and 2 on an error or damage.

Examples:
  stz grep -i 'timeout|refused' logs.stz
  stz grep -n -C 2 -g '*.log' -F '[error]' --with-archive 2026-*.stz
  stz grep -oh 'user=[a-z]+' --since yesterday /var/archive";

#[derive(clap::Args)]
pub struct Args {
    /// The pattern, unless -e or -f is given, and then the archives
    #[arg(value_name = "ARGUMENT", required = true, hide = true)]
    pub(super) operands: Vec<OsString>,
    /// Search for this pattern; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<OsString>,
    /// Search for the patterns in this file, one a line; - is standard input
    #[arg(short, long, value_name = "FILE")]
    file: Vec<PathBuf>,
    /// Take the patterns as plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Ignore case
    #[arg(short, long, short_alias = 'y', overrides_with = "no_ignore_case")]
    ignore_case: bool,
    /// Undo an earlier -i
    #[arg(long, hide = true)]
    no_ignore_case: bool,
    /// Match whole words only
    #[arg(short, long)]
    word_regexp: bool,
    /// Match whole lines only
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    pub(super) invert_match: bool,
    /// Stop in each member after this many lines found
    #[arg(short, long, value_name = "N", allow_negative_numbers = true)]
    max_count: Option<i128>,
    /// Search only the members that match, or with a leading ! those that do not; may be repeated
    #[arg(short, long, value_name = "GLOB")]
    pub(super) glob: Vec<String>,
    #[command(flatten)]
    names: Names,
    /// Search the bytes of compressed members, and not their text
    #[arg(long)]
    raw: bool,
    /// Read members in this encoding, such as latin1 or utf-16le, and print UTF-8
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Print only what matches, each match on a line
    #[arg(short, long)]
    pub(super) only_matching: bool,
    /// Print the number of lines found in each member
    #[arg(short, long)]
    count: bool,
    /// Print the names of the members with a line found
    #[arg(short = 'l', long, overrides_with = "files_without_match")]
    files_with_matches: bool,
    /// Print the names of the members with no line found
    #[arg(short = 'L', long)]
    files_without_match: bool,
    /// Print nothing, and stop at the first line found
    #[arg(short, long, alias = "silent")]
    quiet: bool,
    /// Say nothing of archives that are missing or cannot be opened
    #[arg(short = 's', long)]
    pub(super) no_messages: bool,
    /// Print line numbers
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Print no member names
    #[arg(short = 'h', long, overrides_with = "with_filename")]
    pub(super) no_filename: bool,
    /// Print member names, as is the default
    #[arg(short = 'H', long)]
    with_filename: bool,
    /// Print the archive's name before the member's [default: on a terminal, if there are several]
    #[arg(long)]
    pub(super) with_archive: bool,
    /// Also print this many lines after each one found
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<usize>,
    /// Also print this many lines before
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<usize>,
    /// Also print this many lines before and after; -N does the same
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<usize>,
    #[command(flatten)]
    pub(super) colour: Colour,
    /// Decode every block, whatever the index says
    #[arg(long)]
    pub(super) no_index: bool,
    /// End standard error with a line of JSON that tells how many blocks were decoded
    #[arg(long)]
    pub(super) stats: bool,
    /// What grep needs a flag for, and is always so here
    #[arg(short = 'E', short_aliases = ['a', 'r', 'R'], action = ArgAction::Count, hide = true)]
    #[arg(long = "extended-regexp", aliases = ["text", "recursive", "dereference-recursive"])]
    always: u8,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: (),
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    pub(super) reading: Reading,
    #[command(flatten)]
    pub(super) history: History,
}

/// What is printed. Of the flags that choose it, the first here wins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Quiet,
    WithMatches,
    WithoutMatch,
    Counts,
    Lines,
}

impl Args {
    pub(super) fn mode(&self) -> Mode {
        let flags = [
            (self.quiet, Mode::Quiet),
            (self.files_with_matches, Mode::WithMatches),
            (self.files_without_match, Mode::WithoutMatch),
            (self.count, Mode::Counts),
        ];
        flags.into_iter().find(|(is_set, _)| *is_set).map_or(Mode::Lines, |(_, mode)| mode)
    }

    /// Lines before and after; `None` if no context was asked for, not even 0.
    pub(super) fn context(&self) -> Option<(usize, usize)> {
        let (before, after) =
            (self.before_context.or(self.context), self.after_context.or(self.context));
        before.or(after).map(|_| (before.unwrap_or(0), after.unwrap_or(0)))
    }

    /// Leaves only archives among the operands.
    pub(super) fn take_patterns(&mut self) -> Result<Vec<Vec<u8>>> {
        if self.regexp.is_empty() && self.file.is_empty() {
            self.regexp.push(self.operands.remove(0));
        }
        let mut patterns: Vec<_> =
            self.regexp.drain(..).map(|it| it.into_encoded_bytes()).collect();
        for path in &self.file {
            let text =
                read(path).with_context(|| format!("{}: cannot read", Escaped::path(path)))?;
            if !text.is_empty() {
                patterns.push(text.strip_suffix(b"\n").unwrap_or(&text).into());
            }
        }
        Ok(patterns)
    }

    /// Whether it is plain that no line can be selected. grep then opens no file, and prints no count.
    pub(super) fn is_futile(&self, patterns: &[Vec<u8>]) -> bool {
        let matches_all = !patterns.is_empty()
            && patterns.iter().flatten().all(|&byte| byte == b'\n')
            && !(self.word_regexp || self.line_regexp);
        let selects_none = if self.invert_match { matches_all } else { patterns.is_empty() };
        (self.max_count == Some(0) || selects_none) && self.mode() != Mode::WithoutMatch
    }

    pub(super) fn needle(&self, patterns: &[Vec<u8>]) -> Result<Needle> {
        let options = NeedleOptions::new().fixed(self.fixed_strings).ignore_case(self.ignore_case);
        let options = options.whole_words(self.word_regexp).whole_lines(self.line_regexp);
        searching::compile(options, patterns)
    }

    pub(super) fn grep(&self, needle: Needle) -> Result<Grep> {
        let choice = self.glob.iter().try_fold(Choice::new(), |choice, glob| choice.glob(glob))?;
        // To grep, a negative count is no limit.
        let most = self.max_count.and_then(|most| most.try_into().ok()).unwrap_or(u64::MAX);
        let (report, most) = match self.mode() {
            Mode::Quiet | Mode::WithMatches => (Report::Matching, most.min(1)),
            Mode::WithoutMatch => (Report::Counts, most.min(1)),
            Mode::Counts => (Report::Counts, most),
            Mode::Lines => (Report::Lines, most),
        };
        let (before, after) = self.context().unwrap_or_default();
        let grep = Grep::new(needle)
            .invert(self.invert_match)
            .report(report)
            .max_count(most)
            .line_numbers(self.line_number)
            .context(before, after)
            .choice(self.names.narrow(choice)?)
            .encoding(self.encoding)
            .raw(self.raw)
            .all_versions(self.history.all_versions);
        Ok(if self.window.is_given() { grep.window(self.window.get()?) } else { grep })
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    if !is_stdio(path) {
        return fs::read(path);
    }
    let mut text = Vec::new();
    io::stdin().read_to_end(&mut text).map(|_| text)
}
