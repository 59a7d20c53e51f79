//! `stz grep`.

mod pattern;
mod printer;

use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{ArgAction, ColorChoice};
use grep_searcher::{Searcher, SearcherBuilder};
use stz::{Archive, Entry, Error, Escaped, Member, Pattern};

use super::options::{Input, Reading};
use super::output::Stdout;
use super::ui::{About, Status, Ui, explain, is_closed_pipe};
use printer::Printer;

/// Of a longer hole in a sparse file, only the last bytes are searched. A line of gigabytes of
/// zeros would not fit in memory.
const LONGEST_HOLE: u64 = 1 << 20;

pub const USAGE: &str = "stz grep [OPTIONS] <PATTERN> <ARCHIVE>...
       stz grep [OPTIONS] -e <PATTERN>... <ARCHIVE>...";

pub const EXAMPLES: &str = "\
Patterns are those of `grep -E`, without back-references. Members are searched in order of path.
The exit status is 0 if a line was found, 1 if none was, and 2 on an error or damage.

Examples:
  stz grep -i 'timeout|refused' logs.stz
  stz grep -n -C 2 -g '*.log' -F '[error]' 2026-*.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The pattern, unless -e is given, and then the archives
    #[arg(value_name = "ARGUMENT", required = true, hide = true)]
    operands: Vec<OsString>,
    /// Search for this pattern; may be repeated
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<OsString>,
    /// Take the patterns as plain text
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Ignore case
    #[arg(short, long)]
    ignore_case: bool,
    /// Match whole words only
    #[arg(short, long)]
    word_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Search only the members that match, or with a leading ! those that do not; may be repeated
    #[arg(short, long, value_name = "GLOB", value_parser = glob)]
    glob: Vec<(bool, Pattern)>,
    /// Print the number of lines found in each member
    #[arg(short, long)]
    count: bool,
    /// Print the names of the members with a line found
    #[arg(short = 'l', long)]
    files_with_matches: bool,
    /// Print nothing, and stop at the first line found
    #[arg(short, long)]
    quiet: bool,
    /// Print line numbers
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Print no member names
    #[arg(short = 'h', long)]
    no_filename: bool,
    /// Print the archive's name before the member's
    #[arg(long)]
    with_archive: bool,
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
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto", num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    color: ColorChoice,
    /// What grep needs a flag for, and is always so here
    #[arg(short = 'E', short_aliases = ['a', 'H', 'r'], action = ArgAction::Count, hide = true)]
    always: u8,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: (),
    #[command(flatten)]
    reading: Reading,
}

/// The pattern, and whether its members are wanted.
fn glob(text: &str) -> stz::Result<(bool, Pattern)> {
    Ok((!text.starts_with('!'), text.strip_prefix('!').unwrap_or(text).parse()?))
}

impl Args {
    /// Lines before and after; `None` if no context was asked for, not even 0.
    fn context(&self) -> Option<(usize, usize)> {
        let (before, after) =
            (self.before_context.or(self.context), self.after_context.or(self.context));
        before
            .or(after)
            .map(|_| (before.unwrap_or(0), after.unwrap_or(0)))
            .filter(|_| self.prints_lines())
    }

    fn prints_lines(&self) -> bool {
        !(self.count || self.files_with_matches || self.quiet)
    }

    fn is_coloured(&self) -> bool {
        let is_wanted = || {
            std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                && std::env::var_os("TERM").is_some_and(|term| term != "dumb")
        };
        self.color == ColorChoice::Always
            || (self.color == ColorChoice::Auto && io::stdout().is_terminal() && is_wanted())
    }

    fn wants(&self, entry: &Entry) -> bool {
        let with = |wanted| {
            self.glob
                .iter()
                .filter(move |glob| glob.0 == wanted)
                .map(|(_, glob)| glob.matches(entry.path()))
        };
        entry.kind().has_content()
            && (with(true).next().is_none() || with(true).any(|hit| hit))
            && !with(false).any(|hit| hit)
    }

    /// A UTF-8 byte-order mark is part of the first line, as it is for grep.
    fn searcher(&self, is_utf16: bool) -> Searcher {
        let (before, after) = self.context().unwrap_or_default();
        let mut builder = SearcherBuilder::new();
        builder
            .line_number(self.line_number)
            .invert_match(self.invert_match)
            .bom_sniffing(is_utf16);
        builder.before_context(before).after_context(after).build()
    }
}

pub fn run(mut args: Args, ui: &mut Ui) -> Result<()> {
    if args.regexp.is_empty() {
        args.regexp.push(args.operands.remove(0));
    }
    if args.operands.is_empty() {
        bail!("name an archive after the pattern, as in `stz grep PATTERN ARCHIVE`");
    }
    let matcher = pattern::compile(&args)?;
    let mut search = Search {
        args: &args,
        searchers: [args.searcher(false), args.searcher(true)],
        printer: Printer::new(&args, &matcher, Stdout::buffered()?),
    };
    for path in args.operands.iter().map(PathBuf::from) {
        match search.archive(&path, ui) {
            Err(error) if is_closed_pipe(&error) || search.printer.has_failed => return Err(error),
            Err(error) => ui.fail(format_args!("{error:#}")),
            Ok(()) => {}
        }
    }
    search.printer.out.flush()?;
    ui.raise(if search.printer.has_found { Status::Done } else { Status::Look });
    Ok(())
}

struct Search<'a> {
    args: &'a Args,
    /// For members without and with a UTF-16 byte-order mark.
    searchers: [Searcher; 2],
    printer: Printer<'a>,
}

impl Search<'_> {
    fn archive(&mut self, path: &Path, ui: &mut Ui) -> Result<()> {
        let archive = open(path, &self.args.reading, ui)?;
        let wanted = archive.entries().about(path)?.iter().filter(|entry| self.args.wants(entry));
        let mut members = archive.sequence_any_order(wanted).about(path)?;
        while let Some(mut member) = members.next()
            && !(self.args.quiet && self.printer.has_found)
        {
            let name = Escaped(member.entry().path());
            let name = if self.args.with_archive {
                format!("{}:{name}", Escaped::path(path))
            } else {
                name.to_string()
            };
            let is_utf16 = member
                .fill_buf()
                .is_ok_and(|start| matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]));
            let mut text = Text { member, damage: Vec::new() };
            self.printer
                .search(name, &mut self.searchers[usize::from(is_utf16)], &mut text)
                .about(path)?;
            text.damage.iter().for_each(|error| ui.fail(explain(error, path)));
        }
        Ok(())
    }
}

/// Falls back to salvage, so that damage costs no more matches than it must.
fn open(path: &Path, reading: &Reading, ui: &mut Ui) -> Result<Archive> {
    let (input, options) = (Input::new(path)?, reading.options());
    let intact =
        |archive: Archive| match archive.damage().iter().find(|damage| !damage.is_unfinished()) {
            Some(damage) => Err(Error::from(damage.clone())),
            None => archive.entries().map(drop).map(|()| archive),
        };
    match input.open(&options).and_then(intact) {
        Err(error @ Error::Damaged(_)) => {
            ui.fail(explain(&error, path));
            input.open(&options.salvage(true)).about(path)
        }
        other => {
            let archive = other.about(path)?;
            // Status 1 would say that nothing was found.
            archive.damage().iter().for_each(|damage| {
                ui.notice(format_args!("warning: {}: {damage}", Escaped::path(path)))
            });
            Ok(archive)
        }
    }
}

/// A member to search. A line end stands for each damaged part.
struct Text<'a> {
    member: Member<'a>,
    damage: Vec<Error>,
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (holes, position) = (self.member.entry().holes(), self.member.stream_position()?);
        if let Some(hole) = holes.get(holes.partition_point(|hole| hole.start < position))
            && hole.start == position
            && hole.end - position > LONGEST_HOLE
        {
            self.member.seek(SeekFrom::Start(hole.end - 2))?;
        }
        match self.member.read(buffer).map_err(Error::from) {
            Err(error @ Error::Damaged(_)) => {
                self.damage.push(error);
                self.member.skip_damage();
                (&b"\n"[..]).read(buffer)
            }
            other => Ok(other?),
        }
    }
}
