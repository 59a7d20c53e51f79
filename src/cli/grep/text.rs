//! A member as the searcher reads it: past damage, and past long holes.

use std::io::{self, BufRead, Read};

use stz::Error;

/// Of a longer hole in a sparse file, only the last bytes are searched. A line of gigabytes of
/// zeros would not fit in memory.
const LONGEST_HOLE: u64 = 1 << 20;

/// A line end stands for each damaged part.
pub struct Text<'a> {
    pub text: stz::Text<'a>,
    pub damage: Vec<Error>,
}

impl Text<'_> {
    pub fn starts_with_utf16_mark(&mut self) -> bool {
        match self.text.fill_buf().map_err(Error::from) {
            Ok(start) => matches!(start, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]),
            // A decompressor tells its fault only once.
            Err(error @ Error::Undecodable(_)) => {
                self.damage.push(error);
                self.text.skip_damage();
                false
            }
            Err(_) => false,
        }
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> stz::Result<usize> {
        while let zeros @ LONGEST_HOLE.. = self.text.rest_of_hole()?.saturating_sub(1) {
            self.text.consume((zeros - 1).try_into().unwrap_or(usize::MAX));
        }
        Ok(self.text.read(buffer)?)
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.read_on(buffer) {
            Err(error @ (Error::Damaged(_) | Error::Undecodable(_))) => {
                self.damage.push(error);
                self.text.skip_damage();
                (&b"\n"[..]).read(buffer)
            }
            other => Ok(other?),
        }
    }
}
