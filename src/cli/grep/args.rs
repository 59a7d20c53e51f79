//! The arguments of `stz grep`, and what follows from them.

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use clap::{ArgAction, ColorChoice};
use grep_searcher::{Searcher, SearcherBuilder};
use stz::{Entry, Pattern};

use crate::cli::common::history::History;
use crate::cli::common::reading::Reading;

pub const USAGE: &str = "stz grep [OPTIONS] <PATTERN> <ARCHIVE>...
       stz grep [OPTIONS] -e <PATTERN>... <ARCHIVE>...";

pub const EXAMPLES: &str = "\
Patterns are those of `grep -E`, without back-references. -E, -a, -H and -r are always in force.
Members are searched in order of path. Of gzip, xz, zstd and bzip2 files, the text is searched.
A directory stands for the .stz files in it.
The exit status is 0 if a line was found, 1 if none was, and 2 on an error or damage.

Examples:
  stz grep -i 'timeout|refused' logs.stz
  stz grep -n -C 2 -g '*.log' -F '[error]' --with-archive 2026-*.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The pattern, unless -e is given, and then the archives
    #[arg(value_name = "ARGUMENT", required = true, hide = true)]
    pub(super) operands: Vec<OsString>,
    /// Search for this pattern; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    pub(super) regexp: Vec<OsString>,
    /// Take the patterns as plain text
    #[arg(short = 'F', long)]
    pub(super) fixed_strings: bool,
    /// Ignore case
    #[arg(short, long)]
    pub(super) ignore_case: bool,
    /// Match whole words only
    #[arg(short, long)]
    pub(super) word_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Search only the members that match, or with a leading ! those that do not; may be repeated
    #[arg(short, long, value_name = "GLOB", value_parser = glob)]
    pub(super) glob: Vec<Glob>,
    /// Search the bytes of compressed members, and not their text
    #[arg(long)]
    pub(super) raw: bool,
    /// Print the number of lines found in each member
    #[arg(short, long)]
    pub(super) count: bool,
    /// Print the names of the members with a line found
    #[arg(short = 'l', long)]
    pub(super) files_with_matches: bool,
    /// Print nothing, and stop at the first line found
    #[arg(short, long)]
    pub(super) quiet: bool,
    /// Print line numbers
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Print no member names
    #[arg(short = 'h', long)]
    pub(super) no_filename: bool,
    /// Print the archive's name before the member's
    #[arg(long)]
    pub(super) with_archive: bool,
    /// Also print this many lines after each one found
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<usize>,
    /// Also print this many lines before
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<usize>,
    /// Also print this many lines before and after
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<usize>,
    /// When to use colour
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    color: ColorChoice,
    /// What grep needs a flag for, and is always so here
    #[arg(short = 'E', short_aliases = ['a', 'H', 'r'], action = ArgAction::Count, hide = true)]
    always: u8,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: (),
    #[command(flatten)]
    pub(super) reading: Reading,
    #[command(flatten)]
    pub(super) history: History,
}

#[derive(Clone)]
pub struct Glob {
    pub text: String,
    pub pattern: Pattern,
    /// As against left out.
    pub is_wanted: bool,
}

fn glob(text: &str) -> stz::Result<Glob> {
    let pattern = text.strip_prefix('!').unwrap_or(text).parse()?;
    Ok(Glob { text: text.into(), pattern, is_wanted: !text.starts_with('!') })
}

impl Args {
    /// Lines before and after; `None` if no context was asked for, not even 0.
    pub(super) fn context(&self) -> Option<(usize, usize)> {
        let (before, after) =
            (self.before_context.or(self.context), self.after_context.or(self.context));
        before
            .or(after)
            .map(|_| (before.unwrap_or(0), after.unwrap_or(0)))
            .filter(|_| self.prints_lines())
    }

    pub(super) fn prints_lines(&self) -> bool {
        !(self.count || self.files_with_matches || self.quiet)
    }

    pub(super) fn is_coloured(&self) -> bool {
        let is_wanted = || {
            std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
        };
        self.color == ColorChoice::Always
            || (self.color == ColorChoice::Auto && io::stdout().is_terminal() && is_wanted())
    }

    pub(super) fn wants(&self, entry: &Entry) -> bool {
        let with = |wanted| {
            self.glob
                .iter()
                .filter(move |glob| glob.is_wanted == wanted)
                .map(|glob| glob.pattern.matches(entry.path()))
        };
        (with(true).next().is_none() || with(true).any(|hit| hit)) && !with(false).any(|hit| hit)
    }

    /// A UTF-8 byte-order mark is part of the first line, as it is for grep.
    pub(super) fn searcher(&self, is_utf16: bool) -> Searcher {
        let (before, after) = self.context().unwrap_or_default();
        let mut builder = SearcherBuilder::new();
        builder
            .line_number(self.line_number)
            .invert_match(self.invert_match)
            .bom_sniffing(is_utf16);
        builder.before_context(before).after_context(after).build()
    }
}
