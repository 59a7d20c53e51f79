//! Prints what a search finds, byte for byte as grep does.

use std::io::{self, BufWriter, IsTerminal, Read, Write};

use grep_matcher::Matcher;
use grep_regex::RegexMatcher;
use grep_searcher::{Searcher, Sink, SinkContext, SinkMatch};

use super::args::Args;
use crate::cli::common::output::Stdout;

const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";
const MATCH: &str = "01;31";

pub struct Printer<'a> {
    args: &'a Args,
    matcher: &'a RegexMatcher,
    pub out: BufWriter<Stdout>,
    is_coloured: bool,
    is_terminal: bool,
    pub has_found: bool,
    /// The search was cut short, as by a failed write.
    pub has_failed: bool,
    has_printed: bool,
    name: String,
    count: u64,
    /// Where the last line printed from this member ends.
    end_of_last: Option<u64>,
}

impl<'a> Printer<'a> {
    pub fn new(args: &'a Args, matcher: &'a RegexMatcher, out: BufWriter<Stdout>) -> Self {
        Self {
            args,
            matcher,
            out,
            is_coloured: args.is_coloured(),
            is_terminal: io::stdout().is_terminal(),
            has_found: false,
            has_failed: false,
            has_printed: false,
            name: String::new(),
            count: 0,
            end_of_last: None,
        }
    }

    /// Searches one member.
    pub fn search(
        &mut self,
        name: String,
        searcher: &mut Searcher,
        text: impl Read,
    ) -> io::Result<()> {
        (self.name, self.count, self.end_of_last) = (name, 0, None);
        let searched =
            searcher.search_reader(self.matcher, text, &mut *self).and_then(|()| self.sum_up());
        self.has_failed = searched.is_err();
        searched
    }

    fn sum_up(&mut self) -> io::Result<()> {
        if self.args.quiet {
            return Ok(());
        }
        if self.args.files_with_matches && self.count > 0 {
            paint(&mut self.out, self.is_coloured, NAME, self.name.as_bytes())?;
            writeln!(self.out)?;
        } else if self.args.count && !self.args.files_with_matches {
            self.prefix(None, b":")?;
            writeln!(self.out, "{}", self.count)?;
        }
        if self.is_terminal { self.out.flush() } else { Ok(()) }
    }

    fn prefix(&mut self, number: Option<u64>, separator: &[u8]) -> io::Result<()> {
        let (name, number) = (
            (!self.args.no_filename).then_some(&self.name),
            number.map(|number| number.to_string()),
        );
        for (colour, text) in [(NAME, name), (NUMBER, number.as_ref())] {
            if let Some(text) = text {
                paint(&mut self.out, self.is_coloured, colour, text.as_bytes())?;
                paint(&mut self.out, self.is_coloured, SEPARATOR, separator)?;
            }
        }
        Ok(())
    }

    fn line(
        &mut self,
        line: &[u8],
        offset: u64,
        number: Option<u64>,
        separator: &[u8],
    ) -> io::Result<bool> {
        if self.has_printed && self.end_of_last != Some(offset) && self.args.context().is_some() {
            paint(&mut self.out, self.is_coloured, SEPARATOR, b"--")?;
            writeln!(self.out)?;
        }
        (self.has_printed, self.end_of_last) = (true, Some(offset + line.len() as u64));
        self.prefix(number, separator)?;
        let (line, mut done) = (line.strip_suffix(b"\n").unwrap_or(line), 0);
        if self.is_coloured {
            let painted = self.matcher.try_find_iter(line, |found| {
                self.out.write_all(&line[done..found.start()])?;
                done = found.end();
                paint(&mut self.out, !found.is_empty(), MATCH, &line[found]).map(|()| true)
            });
            painted.map_err(io::Error::other)??;
        }
        self.out.write_all(&line[done..])?;
        self.out.write_all(b"\n").map(|()| true)
    }
}

fn paint(out: &mut impl Write, is_coloured: bool, colour: &str, text: &[u8]) -> io::Result<()> {
    if !is_coloured {
        return out.write_all(text);
    }
    write!(out, "\x1B[{colour}m\x1B[K")?;
    out.write_all(text)?;
    out.write_all(b"\x1B[m\x1B[K")
}

impl Sink for Printer<'_> {
    type Error = io::Error;

    fn matched(&mut self, _: &Searcher, found: &SinkMatch) -> io::Result<bool> {
        (self.has_found, self.count) = (true, self.count + 1);
        if !self.args.prints_lines() {
            return Ok(!self.args.quiet && !self.args.files_with_matches);
        }
        self.line(found.bytes(), found.absolute_byte_offset(), found.line_number(), b":")
    }

    fn context(&mut self, _: &Searcher, near: &SinkContext) -> io::Result<bool> {
        self.line(near.bytes(), near.absolute_byte_offset(), near.line_number(), b"-")
    }
}
