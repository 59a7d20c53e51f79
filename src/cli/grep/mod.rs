//! `stz grep`.

mod args;
mod digits;
mod names;
mod printer;

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use args::Mode;
pub use args::{Args, EXAMPLES, USAGE};
pub use digits::spell_out_context;
use printer::Printer;
use stz::search::{Found, Location, Notice, Outcome};
use stz::{Archive, Error, Escaped, ReadOptions};

use super::common::input::Input;
use super::common::ui::{Status, Ui, count};
use super::common::{archives, searching};

pub fn run(mut args: Args, ui: &mut Ui) -> Result<()> {
    let patterns = args.take_patterns()?;
    ensure!(
        !args.operands.is_empty(),
        "name an archive after the pattern, as in `stz grep PATTERN ARCHIVE`"
    );
    let needle = args.needle(&patterns)?;
    let grep = args.grep(needle.clone())?.notices(!ui.is_quiet());
    if args.is_futile(&patterns) {
        args.operands.clear();
    }
    let expanded = archives::expand(&args.operands);
    let operands: Vec<_> = expanded.iter().map(Operand::new).collect();
    let printer = Printer::new(&args, needle, operands.len())?;
    let mut listener = Listener { args: &args, printer, ui, has_found: false };
    let mut written = Ok(());
    let options = args.reading.options().index(!args.no_index);
    let outcome = grep.search_all(&operands, &options, |archive, found| {
        written = listener.hear(operands[archive].path, found);
        let is_settled = listener.has_found && args.mode() == Mode::Quiet;
        if written.is_err() || is_settled {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let (written, has_found) =
        (written.and_then(|()| listener.printer.out.flush()), listener.has_found);
    if args.stats {
        searching::report_stats(outcome.stats, ui);
    }
    written?;
    if has_found && args.mode() == Mode::Quiet {
        ui.forgive();
    } else {
        if !operands.is_empty() {
            point_out(&outcome, &args, ui);
        }
        ui.raise(if has_found { Status::Done } else { Status::Look });
    }
    Ok(())
}

/// Says what the search as a whole passed over.
fn point_out(outcome: &Outcome, args: &Args, ui: &Ui) {
    if !outcome.has_searched && !args.glob.is_empty() {
        ui.notice("no member matches -g, so nothing was searched");
    } else if let Some(glob) = outcome.idle_globs.first() {
        ui.notice(format_args!("no member matches -g {}", Escaped(glob.as_bytes())));
    }
    if let members @ 1.. = outcome.untimed {
        let verb = if members > 1 { "they are" } else { "it is" };
        ui.notice(format_args!(
            "no time was found in {}, so {verb} left out",
            count(members, "member")
        ));
    }
}

/// An archive, or why there is none, which is told in its turn.
struct Operand<'a> {
    path: &'a Path,
    input: Result<Input<'a>, String>,
}

impl<'a> Operand<'a> {
    fn new(found: &'a Result<PathBuf, (PathBuf, anyhow::Error)>) -> Self {
        match found {
            Ok(path) => {
                Self { path, input: Input::new(path).map_err(|error| format!("{error:#}")) }
            }
            Err((path, error)) => Self { path, input: Err(format!("{error:#}")) },
        }
    }
}

impl Location for Operand<'_> {
    fn open(&self, options: &ReadOptions) -> stz::Result<Archive> {
        self.input.as_ref().map_err(|problem| Error::Invalid(problem.clone()))?.open(options)
    }

    fn is_remote(&self) -> bool {
        stz::is_url(self.path)
    }
}

struct Listener<'a> {
    args: &'a Args,
    printer: Printer<'a>,
    ui: &'a mut Ui,
    has_found: bool,
}

impl Listener<'_> {
    fn hear(&mut self, archive: &Path, found: Found<'_>) -> io::Result<()> {
        let name = Escaped::path(archive);
        if matches!(found, Found::Notice(_) | Found::Failure(_) | Found::End) {
            // Lines are not to wait behind a message, or for an archive that may take long.
            self.printer.out.flush()?;
        }
        match found {
            Found::Member(member) => self.printer.begin(archive, member),
            Found::Line(line) => self.printer.line(&line)?,
            Found::Count(count) => {
                self.has_found |= count > 0;
                self.printer.end(count)?;
            }
            // A warning would make the status 1, which says that nothing was found.
            Found::Notice(notice @ Notice::Unfinished(_)) => {
                self.ui.notice(format_args!("warning: {name}: {notice}"));
            }
            Found::Notice(notice @ Notice::OlderVersions { .. }) => {
                self.ui.notice(format_args!("{name}: {notice}; use --all-versions"));
            }
            Found::Notice(notice) => self.ui.notice(format_args!("{name}: {notice}")),
            Found::Failure(Error::File { .. } | Error::Invalid(_)) if self.args.no_messages => {
                self.ui.raise(Status::Failed);
            }
            Found::Failure(error) => self.ui.report(&error, archive),
            _ => {}
        }
        Ok(())
    }
}
