//! Tells which format an input has, and hands it to that format's reader.

use std::io::{self, BufReader, Read};
use std::path::Path;

use crate::compression::Compression;
use crate::convert::item::Visit;
use crate::convert::notes::Notes;
use crate::convert::tar::{self, Header};
use crate::convert::zip;
use crate::error::Result;
use crate::fs::OpenFile;

const BUFFER: usize = 256 << 10;

/// A reader whose first bytes can be looked at before they are read.
pub type Peeked<R> = io::Chain<io::Cursor<Vec<u8>>, R>;

pub fn peek<R: Read>(mut reader: R, len: usize) -> io::Result<Peeked<R>> {
    let mut start = Vec::with_capacity(len);
    reader.by_ref().take(len as u64).read_to_end(&mut start)?;
    Ok(io::Cursor::new(start).chain(reader))
}

pub fn start<R>(peeked: &Peeked<R>) -> &[u8] {
    peeked.get_ref().0.get_ref()
}

enum Format {
    Zip,
    /// Or anything else, which the reader of tar will refuse.
    Tar(Option<Compression>),
}

impl Format {
    fn of(start: &[u8]) -> Self {
        // A tar starts with a name, which may look like any of the others.
        match Header::parse(start) {
            Some(_) => Self::Tar(None),
            None if zip::is_zip(start) => Self::Zip,
            None => Self::Tar(Compression::of(start)),
        }
    }
}

pub enum Input<'a> {
    /// It can be read again and again.
    File(Box<OpenFile>),
    Tar(Peeked<&'a mut dyn Read>, Option<Compression>),
}

impl<'a> Input<'a> {
    pub fn of_stream(stream: &'a mut dyn Read, twice: bool, near: Option<&Path>) -> Result<Self> {
        let stream = peek(stream, tar::BLOCK)?;
        Ok(match Format::of(start(&stream)) {
            Format::Tar(compression) if !twice => Self::Tar(stream, compression),
            _ => Self::File(OpenFile::copy_of(stream, near)?.into()),
        })
    }

    /// Hands `visit` each item.
    pub fn read(&mut self, notes: &Notes, visit: Visit) -> Result<()> {
        let file = match self {
            Self::Tar(stream, compression) => return read_tar(stream, *compression, notes, visit),
            Self::File(file) => file,
        };
        let mut stream = peek(file.bytes(), tar::BLOCK)?;
        match Format::of(start(&stream)) {
            Format::Zip => zip::read(file, notes, visit),
            Format::Tar(compression) => {
                notes.begin(file.status.len());
                read_tar(&mut stream, compression, notes, visit)
            }
        }
    }
}

fn read_tar(
    input: &mut dyn Read,
    compression: Option<Compression>,
    notes: &Notes,
    visit: Visit,
) -> Result<()> {
    let input = BufReader::with_capacity(BUFFER, notes.watch(input));
    let (plain, no_tar): (Box<dyn Read>, _) = match compression {
        None => (Box::new(input), "it is not a tar file or a zip file".into()),
        Some(format) => (
            Box::new(BufReader::with_capacity(BUFFER / 4, format.decoder(input)?)),
            format!(
                "what this {format} file holds is not a tar file; \
                 `stz pack --decompress` stores the text of a compressed log"
            ),
        ),
    };
    tar::read(plain, no_tar, notes, visit)
}
