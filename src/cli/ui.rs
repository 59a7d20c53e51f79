//! Messages, the progress bar and the exit status.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use stz::{Error, Escaped, Event, Summary};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Messages")]
pub struct Verbosity {
    /// Print only warnings and errors
    #[arg(short, long, global = false, overrides_with = "verbose")]
    quiet: bool,
    /// Name each member as it is handled
    #[arg(short, long)]
    verbose: bool,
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
    started: Instant,
    /// Bytes done, and bytes to do if that is known.
    progress: (u64, Option<u64>),
    bar: Option<ProgressBar>,
}

impl Ui {
    pub fn new(verbosity: Verbosity) -> Self {
        let (is_terminal, started) = (io::stderr().is_terminal(), Instant::now());
        Self {
            verbosity,
            is_terminal,
            status: Status::Done,
            on_closed_pipe: Status::Done,
            started,
            progress: (0, None),
            bar: None,
        }
    }

    pub fn adjust(&mut self, verbosity: Verbosity) {
        if verbosity.quiet || verbosity.verbose {
            self.verbosity = verbosity;
        }
    }

    pub fn raise(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    /// The output is an archive, so a script must not take half of it for success.
    pub fn needs_whole_output(&mut self) {
        self.on_closed_pipe = Status::Failed;
    }

    pub fn say(&self, line: impl Display) {
        // One write, so that lines from parallel runs do not mix. If it fails, nobody can be told.
        let print = || drop(io::stderr().write_all(format!("{line}\n").as_bytes()));
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn notice(&self, text: impl Display) {
        if !self.verbosity.quiet {
            self.say(format_args!("stz: {text}"));
        }
    }

    /// For a person who is watching, and not for a script.
    pub fn remark(&mut self, text: impl Display) {
        self.clear_bar();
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

    /// An observer for work on this archive.
    pub fn observer<'a>(&'a mut self, archive: &'a Path) -> impl FnMut(Event<'_>) + 'a {
        move |event| match event {
            Event::Failure(error) => self.fail(explain(error, archive)),
            _ => self.observe(event),
        }
    }

    pub fn observe(&mut self, event: Event) {
        match event {
            Event::Total(bytes) => {
                self.clear_bar();
                self.progress = (0, Some(bytes));
            }
            Event::Advanced(bytes) => self.advance(bytes),
            Event::Member(path) if self.verbosity.verbose => self.say(Escaped(path)),
            Event::Notice(text) => self.notice(text),
            Event::Warning(text) => self.warn(text),
            _ => {}
        }
    }

    fn advance(&mut self, bytes: u64) {
        let (done, total) = (self.progress.0.saturating_add(bytes), self.progress.1);
        self.progress.0 = done;
        if self.is_terminal && !self.verbosity.quiet && self.started.elapsed() > PATIENCE {
            self.bar.get_or_insert_with(|| new_bar(done, total)).set_position(done);
        }
    }

    /// Shows that work is going on whose length is not known, until a bar takes over.
    pub fn spin(&mut self, doing: &'static str) {
        self.clear_bar();
        if self.is_terminal && !self.verbosity.quiet {
            let spinner = self.bar.insert(ProgressBar::new_spinner().with_message(doing));
            spinner.enable_steady_tick(PATIENCE);
        }
    }

    fn clear_bar(&mut self) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
    }

    /// The closing line of work that moved members in or out of an archive.
    pub fn summarize(&mut self, verb: &str, summary: &Summary) {
        let (members, bytes, seconds) = (
            count(summary.members, "member"),
            HumanBytes(summary.bytes),
            self.started.elapsed().as_secs_f64(),
        );
        let archive = HumanBytes(summary.archive_size);
        self.remark(format_args!(
            "{verb} {members}, {bytes}, in {seconds:.1} s; the archive is {archive}"
        ));
    }

    pub fn conclude(mut self, outcome: anyhow::Result<()>) -> ExitCode {
        self.clear_bar();
        match outcome {
            Ok(()) => {}
            Err(error) if is_closed_pipe(&error) => self.raise(self.on_closed_pipe),
            Err(error) => match error.downcast_ref::<Error>() {
                Some(cause) if error.chain().len() == 1 => {
                    self.fail(format_args!("{cause}{}", way_out(cause)))
                }
                _ => self.fail(format_args!("{error:#}")),
            },
        }
        ExitCode::from(self.status as u8)
    }
}

/// Wipes the bar from any thread, when the program is about to be ended.
pub fn erase_bar() {
    if io::stderr().is_terminal() {
        drop(io::stderr().write_all(b"\r\x1B[K"));
    }
}

fn new_bar(done: u64, total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total), "{wide_bar} {percent:>3}% {bytes_per_sec} {eta}"),
        None => (ProgressBar::no_length(), "{spinner} {bytes} {bytes_per_sec}"),
    };
    let bar = bar
        .with_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        )
        .with_position(done);
    bar.reset_eta();
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io_error = match error.downcast_ref() {
        Some(Error::Io(cause) | Error::File { cause, .. }) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Such as `1 member` or `2 members`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn way_out(error: &Error) -> &'static str {
    match error {
        Error::Exists(_) => "; use --force to replace it",
        Error::DictionaryMissing { .. } => "; give its place with --dict or STZ_DICT_PATH",
        Error::Damaged(damage) if damage.members().len() == 0 => {
            "; `stz verify` tells what can be saved"
        }
        _ => "",
    }
}

/// The message for an error that arose in work on this archive.
pub fn explain(error: &Error, archive: &Path) -> String {
    match error {
        Error::File { .. } | Error::Exists(_) | Error::Invalid(_) => {
            format!("{error}{}", way_out(error))
        }
        _ => format!("{}: {error}{}", Escaped::path(archive), way_out(error)),
    }
}

/// Names the archive in an error that names no file.
pub trait About<T> {
    fn about(self, archive: &Path) -> anyhow::Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, archive: &Path) -> anyhow::Result<T> {
        self.map_err(|error| match error.into() {
            Error::Io(cause) if cause.kind() == io::ErrorKind::BrokenPipe => cause.into(),
            error => anyhow::anyhow!(explain(&error, archive)),
        })
    }
}
