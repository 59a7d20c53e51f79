//! Prints what a search finds, byte for byte as grep does.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use stz::search::{Line, Needle};
use stz::{Entry, Escaped};

use super::args::{Args, Mode};
use crate::cli::common::colour::{MATCH, NAME, NUMBER, Painter, SEPARATOR};
use crate::cli::common::output::Stdout;

pub struct Printer<'a> {
    args: &'a Args,
    needle: Needle,
    pub out: BufWriter<Stdout>,
    painter: Painter,
    is_terminal: bool,
    names_archive: bool,
    has_printed: bool,
    name: String,
}

impl<'a> Printer<'a> {
    pub fn new(args: &'a Args, needle: Needle, archives: usize) -> io::Result<Self> {
        let is_terminal = io::stdout().is_terminal();
        Ok(Self {
            args,
            needle,
            out: Stdout::buffered()?,
            painter: args.colour.painter(),
            is_terminal,
            // A script gets the same fields however many archives its glob finds.
            names_archive: args.with_archive || (is_terminal && archives > 1),
            has_printed: false,
            name: String::new(),
        })
    }

    pub fn begin(&mut self, archive: &Path, member: &Entry) {
        let name = self.args.history.name(member);
        self.name = match self.names_archive {
            true => format!("{}:{}", Escaped::path(archive), Escaped(&name)),
            false => Escaped(&name).to_string(),
        };
    }

    pub fn line(&mut self, line: &Line<'_>) -> io::Result<()> {
        if self.has_printed && !line.is_adjacent && self.args.context().is_some() {
            self.painter.paint(&mut self.out, SEPARATOR, b"--")?;
            self.out.write_all(b"\n")?;
        }
        self.has_printed = true;
        let separator = if line.is_selected { b":" } else { b"-" };
        // With -v, it is the context that has matches to show.
        let shows_matches = line.is_selected != self.args.invert_match;
        if !self.args.only_matching {
            self.prefix(line.number, separator)?;
            if shows_matches && self.painter.is_on {
                return self.painter.line(&mut self.out, line.text, line.matches(&self.needle));
            }
            self.out.write_all(line.text)?;
            return self.out.write_all(b"\n");
        }
        if shows_matches {
            for found in line.matches(&self.needle).collect::<Vec<_>>() {
                self.prefix(line.number, separator)?;
                self.painter.paint(&mut self.out, MATCH, &line.text[found])?;
                self.out.write_all(b"\n")?;
            }
        }
        Ok(())
    }

    pub fn end(&mut self, count: u64) -> io::Result<()> {
        match (self.args.mode(), count) {
            (Mode::WithMatches, 1..) | (Mode::WithoutMatch, 0) => {
                self.painter.paint(&mut self.out, NAME, self.name.as_bytes())?;
                self.out.write_all(b"\n")?;
            }
            (Mode::Counts, _) => {
                self.prefix(None, b":")?;
                writeln!(self.out, "{count}")?;
            }
            _ => {}
        }
        if self.is_terminal { self.out.flush() } else { Ok(()) }
    }

    fn prefix(&mut self, number: Option<u64>, separator: &[u8]) -> io::Result<()> {
        if !self.args.no_filename {
            self.painter.paint(&mut self.out, NAME, self.name.as_bytes())?;
            self.painter.paint(&mut self.out, SEPARATOR, separator)?;
        }
        if let Some(number) = number {
            self.painter.paint(&mut self.out, NUMBER, decimal(number, &mut [0; 20]))?;
            self.painter.paint(&mut self.out, SEPARATOR, separator)?;
        }
        Ok(())
    }
}

/// `write!` is slow enough to show where every line is printed.
fn decimal(mut number: u64, digits: &mut [u8; 20]) -> &[u8] {
    let len = number.checked_ilog10().unwrap_or(0) as usize + 1;
    for digit in digits[..len].iter_mut().rev() {
        *digit = b'0' + (number % 10) as u8;
        number /= 10;
    }
    &digits[..len]
}
