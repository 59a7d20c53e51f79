//! A member's text: what it decompresses to, if it is a compressed file.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use super::stored::{Stored, read_buffered};
use crate::compression::Compression;
use crate::error::{Error, Result};
use crate::escape::Escaped;

const BUFFER: usize = 256 << 10;

/// What [`Member::into_text`](crate::Member::into_text) gives: [`Read`] and [`BufRead`].
///
/// A compressed file that is itself cut or damaged gives what can be decoded, and then
/// [`Error::Undecodable`].
pub struct Text<'a>(Inner<'a>);

enum Inner<'a> {
    Stored(Stored<'a>),
    /// With the member's path.
    Decoded(&'a [u8], BufReader<Box<dyn Read + 'a>>),
}

impl<'a> Text<'a> {
    pub(in crate::read) fn stored(stored: Stored<'a>) -> Self {
        Self(Inner::Stored(stored))
    }

    pub(in crate::read) fn decoded(path: &'a [u8], decoder: impl Read + 'a) -> Self {
        Self(Inner::Decoded(path, BufReader::with_capacity(BUFFER, Box::new(decoder))))
    }

    /// A start that cannot be read is reported when it is read again.
    pub(in crate::read) fn sniff(path: &'a [u8], mut stored: Stored<'a>) -> Result<Self> {
        let mut start = Vec::with_capacity(Compression::START);
        drop((&mut stored).take(Compression::START as u64).read_to_end(&mut start));
        Ok(match Compression::of(&start) {
            Some(format) => Self::decoded(path, format.decoder(stored.rewound())?),
            None => Self::stored(stored.rewound()),
        })
    }

    /// If the text is at a hole of a sparse file, returns the number of zeros that are left of it, and
    /// otherwise 0. [`consume`](BufRead::consume) passes over them in no time.
    pub fn rest_of_hole(&mut self) -> Result<u64> {
        match &mut self.0 {
            Inner::Stored(stored) => stored.rest_of_hole(),
            Inner::Decoded(..) => Ok(0),
        }
    }

    /// Goes to a position in the stored text. Returns false, and stays, if the text is decompressed.
    pub(crate) fn seek_to(&mut self, position: u64) -> bool {
        let Inner::Stored(stored) = &mut self.0 else { return false };
        stored.position = position;
        true
    }

    /// Where it is in the stored text; 0 if the text is decompressed.
    #[cfg(feature = "search")]
    pub(crate) fn position(&self) -> u64 {
        if let Inner::Stored(stored) = &self.0 { stored.position } else { 0 }
    }

    /// After a read has failed, moves past what cannot be had. In a file that has to be decompressed,
    /// that is all the rest.
    pub fn skip_damage(&mut self) {
        match &mut self.0 {
            Inner::Stored(stored) => stored.skip_damage(),
            Inner::Decoded(_, reader) => *reader.get_mut() = Box::new(io::empty()),
        }
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        match &mut self.0 {
            Inner::Stored(stored) => stored.fill_buf(),
            Inner::Decoded(path, reader) => {
                reader.fill_buf().map_err(|error| match Error::from(error) {
                    Error::Io(cause)
                        if matches!(
                            cause.kind(),
                            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof
                        ) =>
                    {
                        Error::Undecodable(format!("{}: {cause}", Escaped(path))).into()
                    }
                    other => other.into(),
                })
            }
        }
    }

    fn consume(&mut self, amount: usize) {
        match &mut self.0 {
            Inner::Stored(stored) => stored.consume(amount),
            Inner::Decoded(_, reader) => reader.consume(amount),
        }
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, buffer)
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Text").finish_non_exhaustive()
    }
}
