//! `stz grep`.

mod args;
mod pattern;
mod printer;
mod text;

use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
pub use args::{Args, EXAMPLES, USAGE};
use grep_searcher::Searcher;
use printer::Printer;
use stz::{Archive, Error, Escaped};
use text::Text;

use super::common::explain::{About, is_closed_pipe};
use super::common::input::Input;
use super::common::output::Stdout;
use super::common::reading::Reading;
use super::common::ui::{Status, Ui};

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
        has_searched: false,
    };
    for path in args.operands.iter().map(PathBuf::from) {
        match search.archive(&path, ui) {
            Err(error) if is_closed_pipe(&error) || search.printer.has_failed => return Err(error),
            Err(error) => ui.fail(format_args!("{error:#}")),
            Ok(()) => {}
        }
    }
    search.printer.out.flush()?;
    if !search.has_searched && !args.glob.is_empty() {
        ui.remark("no member matches -g, so nothing was searched");
    }
    ui.raise(if search.printer.has_found { Status::Done } else { Status::Look });
    Ok(())
}

struct Search<'a> {
    args: &'a Args,
    /// For members without and with a UTF-16 byte-order mark.
    searchers: [Searcher; 2],
    printer: Printer<'a>,
    has_searched: bool,
}

impl Search<'_> {
    fn archive(&mut self, path: &Path, ui: &mut Ui) -> Result<()> {
        let archive = open(path, &self.args.reading, ui)?;
        let wanted = archive.entries().about(path)?.iter().filter(|entry| self.args.wants(entry));
        for mut member in archive.sequence_any_order(wanted).about(path)? {
            if self.args.quiet && self.printer.has_found {
                break;
            }
            self.has_searched = true;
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
            text.damage.iter().for_each(|error| ui.report(error, path));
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
            ui.report(&error, path);
            input.open(&options.salvage(true)).about(path)
        }
        other => {
            let archive = other.about(path)?;
            // Status 1 would say that nothing was found.
            for damage in archive.damage() {
                ui.notice(format_args!("warning: {}: {damage}", Escaped::path(path)));
            }
            Ok(archive)
        }
    }
}
