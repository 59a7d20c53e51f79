//! Colour in the lines that a search prints, as grep has it.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use clap::ColorChoice;

pub const NAME: &str = "35";
pub const NUMBER: &str = "32";
pub const SEPARATOR: &str = "36";
pub const MATCH: &str = "01;31";

#[derive(clap::Args, Clone, Copy)]
pub struct Colour {
    /// When to use colour
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    color: ColorChoice,
}

impl Colour {
    /// For standard output.
    pub fn painter(self) -> Painter {
        let is_wanted = || {
            env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                && env::var_os("TERM").is_some_and(|term| term != "dumb")
        };
        Painter {
            is_on: self.color == ColorChoice::Always
                || (self.color == ColorChoice::Auto && io::stdout().is_terminal() && is_wanted()),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Painter {
    pub is_on: bool,
}

impl Painter {
    #[inline]
    pub fn paint(self, out: &mut impl Write, colour: &str, text: &[u8]) -> io::Result<()> {
        if !self.is_on {
            return out.write_all(text);
        }
        write!(out, "\x1B[{colour}m\x1B[K")?;
        out.write_all(text)?;
        out.write_all(b"\x1B[m\x1B[K")
    }

    /// Writes a line and a line end. With no colour, `matches` is not looked at.
    pub fn line(
        self,
        out: &mut impl Write,
        line: &[u8],
        matches: impl Iterator<Item = Range<usize>>,
    ) -> io::Result<()> {
        let mut done = 0;
        if self.is_on {
            for found in matches {
                out.write_all(&line[done..found.start])?;
                done = found.end;
                self.paint(out, MATCH, &line[found])?;
            }
        }
        out.write_all(&line[done..])?;
        out.write_all(b"\n")
    }
}
