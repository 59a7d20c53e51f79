//! `stz grep`.

mod args;
mod links;
mod pattern;
mod printer;
mod text;

use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};
use args::Glob;
pub use args::{Args, EXAMPLES, USAGE};
use grep_searcher::Searcher;
use printer::Printer;
use stz::{Archive, Error, Escaped};
use text::Text;

use super::common::archives;
use super::common::explain::{About, is_closed_pipe};
use super::common::input::Input;
use super::common::output::Stdout;
use super::common::reading::Reading;
use super::common::ui::{Status, Ui, count};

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
        idle_globs: args.glob.iter().filter(|glob| glob.is_wanted).collect(),
    };
    for found in archives::expand(&args.operands) {
        match found.map_err(|(_, error)| error).and_then(|path| search.archive(&path, ui)) {
            Err(error) if is_closed_pipe(&error) || search.printer.has_failed => return Err(error),
            Err(error) => ui.fail(format_args!("{error:#}")),
            Ok(()) => {}
        }
    }
    search.printer.out.flush()?;
    if !search.has_searched && !args.glob.is_empty() {
        ui.notice("no member matches -g, so nothing was searched");
    } else if let Some(glob) = search.idle_globs.first() {
        ui.notice(format_args!("no member matches -g {}", Escaped(glob.text.as_bytes())));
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
    /// Those that ask for members, and have not matched one yet.
    idle_globs: Vec<&'a Glob>,
}

impl Search<'_> {
    fn archive(&mut self, path: &Path, ui: &mut Ui) -> Result<()> {
        let archive = open(path, &self.args.reading, ui)?;
        let history = self.args.history;
        let wanted: Vec<_> =
            archive.entries().about(path)?.iter().filter(|entry| self.args.wants(entry)).collect();
        self.idle_globs
            .retain(|glob| !wanted.iter().any(|entry| glob.pattern.matches(entry.path())));
        let versions = history.widen(&archive, wanted.clone(), path)?;
        let files = versions.into_iter().filter(|entry| entry.kind().has_content());
        for member in archive.sequence_any_order(files).about(path)? {
            if self.args.quiet && self.printer.has_found {
                return Ok(());
            }
            self.has_searched = true;
            let name = history.name(member.entry());
            let name = Escaped(&name);
            let name = if self.args.with_archive {
                format!("{}:{name}", Escaped::path(path))
            } else {
                name.to_string()
            };
            let text = if self.args.raw {
                member.into_raw_text()
            } else {
                member.into_text().about(path)?
            };
            let mut text = Text { text, damage: Vec::new() };
            let is_utf16 = text.starts_with_utf16_mark();
            self.printer
                .search(name, &mut self.searchers[usize::from(is_utf16)], &mut text)
                .about(path)?;
            text.damage.iter().for_each(|error| ui.report(error, path));
        }
        self.printer.out.flush()?;
        history.point_out(&archive, &wanted, path, ui);
        let outward: Vec<_> =
            wanted.iter().filter(|link| links::leads_outside(&archive, link)).collect();
        if let Some(first) = outward.first() {
            let (links, first) =
                (count(outward.len() as u64, "symbolic link"), Escaped(first.path()));
            ui.notice(format_args!(
                "{}: not searched: {links} to files outside the archive, such as {first}",
                Escaped::path(path)
            ));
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
