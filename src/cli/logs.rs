//! `stz logs`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgAction;
use jiff::Timestamp;
use serde_json::json;
use stz::search::{Choice, Events, Failure, Location, LogEvent, Needle, NeedleOptions, Timeline};
use stz::{Archive, Error, Escaped, ReadOptions};

use super::common::colour::{Colour, NAME, Painter, SEPARATOR};
use super::common::input::Input;
use super::common::output::Stdout;
use super::common::reading::Reading;
use super::common::ui::{Status, Ui, Verbosity, count};
use super::common::window::WindowArgs;
use super::common::{archives, searching};

pub const EXAMPLES: &str = "\
An event is a line with a timestamp and the lines after it that have none, such as a stack trace.
Those of all members, older versions and archives are merged by time; each member keeps its own order.
A directory stands for the .stz files in it.
TIME is 2026-03-09, '2026-03-09 14:05', 2026-03-09T14:05:07Z, yesterday, -2h, '2h ago' or @1773065107.
The exit status is 0 if an event was found, 1 if none was, and 2 on an error or damage.

Examples:
  stz logs --since '2026-03-09 14:00' --until '2026-03-09 14:10' archives/
  stz logs --since yesterday -i -e 'timeout|refused' -g '*.log' --tail 20 logs.stz";

#[derive(clap::Args)]
pub struct Args {
    /// An archive, a directory of them, or - for standard input
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,
    /// Take only the events with a line that matches, as for `stz grep`; may be repeated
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
    /// Take the events with no line that matches
    #[arg(short = 'v', long, requires = "regexp")]
    invert_match: bool,
    /// Take only the members that match, or with a leading ! those that do not; may be repeated
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<String>,
    /// Print only the last N events
    #[arg(long, value_name = "N")]
    tail: Option<u64>,
    /// Print no member names
    #[arg(short = 'h', long)]
    no_filename: bool,
    /// Print the archive's name before the member's, as on a terminal when there are several
    #[arg(long)]
    with_archive: bool,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    colour: Colour,
    /// End standard error with a line of JSON that says how many blocks were decoded
    #[arg(long)]
    stats: bool,
    /// Do not use the archives' search index
    #[arg(long)]
    no_index: bool,
    /// Print no notices
    #[arg(short, long)]
    quiet: bool,
    /// What grep needs a flag for, and is always so here
    #[arg(long = "all-versions", short = 'E', short_alias = 'H', action = ArgAction::Count, hide = true)]
    always: u8,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: (),
    #[command(flatten)]
    window: WindowArgs,
    #[command(flatten)]
    reading: Reading,
}

impl Args {
    fn needle(&self) -> Result<Option<Needle>> {
        let options = NeedleOptions::new().fixed(self.fixed_strings).ignore_case(self.ignore_case);
        let patterns: Vec<_> = self.regexp.iter().map(|pattern| pattern.as_bytes()).collect();
        let compile = || searching::compile(options.whole_words(self.word_regexp), &patterns);
        (!patterns.is_empty()).then(compile).transpose()
    }

    fn timeline(&self, needle: Option<Needle>) -> Result<Timeline> {
        let choice = self.glob.iter().try_fold(Choice::new(), |choice, glob| choice.glob(glob))?;
        let mut timeline = Timeline::new()
            .window(self.window.get()?)
            .choice(choice)
            .invert(self.invert_match)
            .read_options(self.reading.options().index(!self.no_index));
        if let Some(needle) = needle {
            timeline = timeline.needle(needle);
        }
        Ok(if let Some(events) = self.tail { timeline.tail(events) } else { timeline })
    }
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    ui.adjust(Verbosity { quiet: args.quiet, verbose: false });
    let needle = args.needle()?;
    let timeline = args.timeline(needle.clone())?;
    let (mut paths, mut operands) = (Vec::new(), Vec::new());
    for found in archives::expand(&args.archives) {
        match found.map_err(|(_, error)| error).and_then(|path| Ok((Operand::new(&path)?, path))) {
            Ok((operand, path)) => {
                operands.push(operand);
                paths.push(path);
            }
            Err(error) => ui.fail(format_args!("{error:#}")),
        }
    }
    let mut printer = Printer {
        with_archive: args.with_archive || (paths.len() > 1 && io::stdout().is_terminal()),
        painter: args.colour.painter(),
        needle: needle.filter(|_| !args.invert_match),
        args: &args,
        paths: &paths,
        prefix: Vec::new(),
        named: None,
        is_within_line: false,
    };
    let mut events = timeline.events(operands);
    let printed = printer.all(&mut events, ui);
    if args.stats {
        searching::report_stats(events.stats(), ui);
    }
    let has_found = printed?;
    if events.has_chosen_none() && !args.glob.is_empty() {
        ui.notice("no member matches -g, so nothing was read");
    }
    if let Some((members, first)) = events.untimed() {
        let (first, more) = (first.numbered_path(), if members > 1 { ", ..." } else { "" });
        ui.notice(format_args!(
            "no time was found in {} ({}{more}), so {} left out",
            count(members, "member"),
            Escaped(&first),
            if members > 1 { "they are" } else { "it is" },
        ));
    }
    ui.raise(if has_found || args.tail == Some(0) { Status::Done } else { Status::Look });
    Ok(())
}

/// What comes through a pipe is copied once, however often it is opened.
enum Operand {
    Named(PathBuf),
    Copied(File),
}

impl Operand {
    fn new(path: &Path) -> Result<Self> {
        Ok(match Input::new(path)? {
            Input::Named(path) => Self::Named(path.into()),
            Input::Spooled(file) => Self::Copied(file),
        })
    }
}

impl Location for Operand {
    fn open(&self, options: &ReadOptions) -> stz::Result<Archive> {
        match self {
            Self::Named(path) => options.open(path),
            Self::Copied(file) => options.open_source(file.try_clone()?),
        }
    }
}

struct Printer<'a> {
    args: &'a Args,
    paths: &'a [PathBuf],
    with_archive: bool,
    painter: Painter,
    /// For colour.
    needle: Option<Needle>,
    /// What goes before each line of the member that `named` is an event of.
    prefix: Vec<u8>,
    named: Option<LogEvent>,
    is_within_line: bool,
}

impl Printer<'_> {
    /// Returns whether there was any event.
    fn all(&mut self, events: &mut Events, ui: &mut Ui) -> Result<bool> {
        let (mut out, mut has_found) = (Stdout::buffered()?, false);
        let is_terminal = io::stdout().is_terminal();
        for event in events {
            match event {
                Ok(event) => {
                    has_found = true;
                    if self.args.json {
                        self.json(&mut out, &event)
                    } else {
                        self.lines(&mut out, event)
                    }?;
                    if is_terminal {
                        out.flush()?;
                    }
                }
                Err(Failure { archive, error, .. }) => match (error, &self.paths[archive]) {
                    // Status 1 would say that nothing was found.
                    (Error::Damaged(damage), path) if damage.is_unfinished() => {
                        ui.notice(format_args!("warning: {}: {damage}", Escaped::path(path)));
                    }
                    (error, path) => ui.report(&error, path),
                },
            }
        }
        out.flush()?;
        Ok(has_found)
    }

    fn lines(&mut self, out: &mut impl Write, event: LogEvent) -> io::Result<()> {
        if self.named.as_ref().is_none_or(|last| !std::ptr::eq(last.entry(), event.entry())) {
            self.name(&event)?;
        }
        let mut rest = event.text();
        while !rest.is_empty() {
            if !self.is_within_line {
                out.write_all(&self.prefix)?;
            }
            let end = memchr::memchr(b'\n', rest);
            self.is_within_line = end.is_none();
            let line;
            (line, rest) = rest.split_at(end.map_or(rest.len(), |end| end + 1));
            match (&self.needle, line.strip_suffix(b"\n")) {
                (Some(needle), Some(line)) => self.painter.line(out, line, needle.matches(line))?,
                _ => out.write_all(line)?,
            }
        }
        self.named = Some(event);
        Ok(())
    }

    fn name(&mut self, event: &LogEvent) -> io::Result<()> {
        self.prefix.clear();
        if self.args.no_filename {
            return Ok(());
        }
        let (archive, member) = (&self.paths[event.archive()], event.entry().numbered_path());
        let archive = self.with_archive.then(|| Escaped::path(archive));
        for name in archive.into_iter().chain([Escaped(&member)]) {
            self.painter.paint(&mut self.prefix, NAME, name.to_string().as_bytes())?;
            self.painter.paint(&mut self.prefix, SEPARATOR, b":")?;
        }
        Ok(())
    }

    fn json(&self, out: &mut impl Write, event: &LogEvent) -> io::Result<()> {
        let text = event.text().strip_suffix(b"\n").unwrap_or(event.text());
        let mut object = json!({
            "time": Timestamp::try_from(event.time()).ok().map(|time| time.to_string()),
            "archive": archives::plain_name(&self.paths[event.archive()]),
            "member": String::from_utf8_lossy(event.entry().path()),
            "previous": event.entry().previous(),
            "text": String::from_utf8_lossy(text),
        });
        for (field, bytes) in [("member_hex", event.entry().path()), ("text_hex", text)] {
            if str::from_utf8(bytes).is_err() {
                let digits = bytes.iter().map(|byte| format!("{byte:02x}"));
                object[field] = digits.collect::<String>().into();
            }
        }
        if event.is_continuation() {
            object["continued"] = true.into();
        }
        serde_json::to_writer(&mut *out, &object)?;
        out.write_all(b"\n")
    }
}
