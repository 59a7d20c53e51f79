//! Messages and the exit status.

use std::fmt::Display;

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use indicatif::HumanBytes;
use stz::{Change, Error, Escaped, Event, Summary};

use super::bar::Bar;
use super::explain::{DAMAGE_ADVICE, explain, is_closed_pipe, with_way_out};

#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Messages")]
pub struct Verbosity {
    /// Print only warnings and errors
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Name each member as it is handled
    #[arg(short, long)]
    pub verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    Look = 1,
    Failed = 2,
}

/// All that a command says on standard error.
pub struct Ui {
    verbosity: Verbosity,
    is_terminal: bool,
    status: Status,
    /// The status if the reader of standard output goes away.
    on_closed_pipe: Status,
    /// Damage has cost some member, and the user has not been told what to do.
    owes_advice: bool,
    last_line: Option<String>,
    started: Instant,
    bar: Option<Bar>,
}

impl Ui {
    pub fn new(verbosity: Verbosity) -> Self {
        Self {
            verbosity,
            is_terminal: io::stderr().is_terminal(),
            status: Status::Done,
            on_closed_pipe: Status::Done,
            owes_advice: false,
            last_line: None,
            started: Instant::now(),
            bar: None,
        }
    }

    pub fn adjust(&mut self, verbosity: Verbosity) {
        if verbosity.quiet || verbosity.verbose {
            self.verbosity = verbosity;
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.verbosity.quiet
    }

    pub fn is_verbose(&self) -> bool {
        self.verbosity.verbose
    }

    pub fn raise(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    /// The question has been answered, so what went wrong on the way does not count.
    pub fn forgive(&mut self) {
        self.status = Status::Done;
    }

    /// The output is an archive, so a script must not take half of it for success.
    pub fn needs_whole_output(&mut self) {
        self.on_closed_pipe = Status::Failed;
    }

    pub fn say(&self, line: impl Display) {
        // One write, so that lines from parallel runs do not mix. If it fails, nobody can be told.
        let line = printable(&line.to_string()) + "\n";
        self.without_bar(|| drop(io::stderr().write_all(line.as_bytes())));
    }

    /// Keeps a line to be said after all others, where a script can find it.
    pub fn end_with(&mut self, line: String) {
        self.last_line = Some(line);
    }

    pub fn notice(&self, text: impl Display) {
        if !self.verbosity.quiet {
            self.say(format_args!("stz: {text}"));
        }
    }

    /// For a person who is watching, and not for a script.
    pub fn remark(&mut self, text: impl Display) {
        self.bar = None;
        if (self.is_terminal || self.verbosity.verbose) && !self.verbosity.quiet {
            self.say(text);
        }
    }

    pub fn warn(&mut self, text: impl Display) {
        self.say(format_args!("stz: warning: {text}"));
        self.raise(Status::Look);
    }

    pub fn fail(&mut self, text: impl Display) {
        self.say(format_args!("stz: {text}"));
        self.raise(Status::Failed);
    }

    /// A line of a dry run's answer, which goes to standard output.
    pub fn would(&mut self, change: Change, path: &Path) {
        self.print(format_args!("would {change} {}", Escaped::path(path)));
    }

    /// Prints a line on standard output, while work goes on.
    pub fn print(&mut self, line: impl Display) {
        let mut printed = Ok(());
        self.without_bar(|| printed = writeln!(io::stdout(), "{line}"));
        match printed {
            Err(error)
                if error.kind() != io::ErrorKind::BrokenPipe && self.status != Status::Failed =>
            {
                self.fail(format_args!("cannot write to standard output: {error}"));
            }
            _ => {}
        }
    }

    fn without_bar(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Reports an error in work on this archive, which goes on.
    pub fn report(&mut self, error: &Error, archive: &Path) {
        self.owes_advice |= matches!(error, Error::Damaged(_));
        self.fail(explain(error, archive));
    }

    /// An observer for a call on this archive, which is about to start.
    pub fn observer<'a>(&'a mut self, archive: &'a Path) -> impl FnMut(Event<'_>) + 'a {
        self.show_work();
        move |event| self.hear(event, archive)
    }

    pub fn hear(&mut self, event: Event<'_>, archive: &Path) {
        match event {
            Event::Total(bytes) => self.begin(bytes),
            Event::Advanced(bytes) => self.advance(bytes),
            Event::Member(path) => self.member(path),
            Event::Notice(note) => self.notice(note),
            Event::Warning(note) => self.warn(note),
            Event::Failure(error) => self.report(error, archive),
            Event::Would(change, path) => self.would(change, path),
            _ => {}
        }
    }

    /// Shows a person who is watching that work is going on, until the next remark.
    pub fn show_work(&mut self) {
        if self.is_terminal && !self.verbosity.quiet && self.bar.is_none() {
            self.bar = Some(Bar::new(self.started));
        }
    }

    /// A pass over this many bytes begins.
    pub fn begin(&mut self, total: u64) {
        self.show_work();
        if let Some(bar) = &self.bar {
            bar.begin(total);
        }
    }

    pub fn advance(&self, bytes: u64) {
        if let Some(bar) = &self.bar {
            bar.advance(bytes);
        }
    }

    pub fn member(&self, path: &[u8]) {
        if self.verbosity.verbose {
            self.say(Escaped(path));
        }
    }

    /// The closing line of work that moved members in or out of an archive. `packed` is how much of
    /// the archive they take, if that is known.
    pub fn summarize(&mut self, verb: &str, summary: &Summary, packed: Option<u64>) {
        let mut line = format!(
            "{verb} {}, {}, in {:.1} s; the archive is {}",
            count(summary.members, "member"),
            HumanBytes(summary.bytes),
            self.started.elapsed().as_secs_f64(),
            HumanBytes(summary.archive_size),
        );
        if let Some(packed @ 1..) = packed.filter(|_| summary.bytes > 0) {
            line += &format!("; ratio {:.1}", summary.bytes as f64 / packed as f64);
        }
        if summary.removed > 0 {
            line += &format!("; removed {}", count(summary.removed, "source"));
        }
        self.remark(line);
    }

    pub fn conclude(mut self, outcome: anyhow::Result<()>) -> ExitCode {
        self.bar = None;
        match outcome {
            Ok(()) if self.owes_advice => self.notice(DAMAGE_ADVICE),
            Ok(()) => {}
            Err(error) if is_closed_pipe(&error) => self.raise(self.on_closed_pipe),
            Err(error) => match error.downcast_ref::<Error>() {
                Some(cause) if error.chain().len() == 1 => self.fail(with_way_out(cause)),
                _ => self.fail(format_args!("{error:#}")),
            },
        }
        if let Some(line) = &self.last_line {
            self.say(line);
        }
        ExitCode::from(self.status as u8)
    }
}

/// Escapes the control characters in a message. Our own names are escaped already, but other crates
/// put names in their errors as they are.
pub fn printable(text: &str) -> String {
    let escape = |character: char| match character.is_control() {
        true => Escaped(character.encode_utf8(&mut [0; 4]).as_bytes()).to_string(),
        false => character.into(),
    };
    if text.contains(char::is_control) { text.chars().map(escape).collect() } else { text.into() }
}

/// Such as `1 member` or `2 members`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
