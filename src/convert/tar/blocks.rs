//! The headers and bodies in a tar stream, and what follows its end.

use std::io::{self, Read};

use super::header::Header;
use super::{BLOCK, padding};
use crate::convert::fault;
use crate::convert::notes::Notes;

/// Old programs fill their last record with whatever their buffer held. More than the largest usual
/// record is no such filling, but damage or another file.
const FILLING: u64 = 64 << 10;

/// As a reader, it gives the body that was last [started](Self::start_body).
pub struct Blocks<R> {
    /// What was looked at, and is still to be read.
    ahead: io::Cursor<Vec<u8>>,
    rest: R,
    /// What is left of the body, and the padding after it.
    left: u64,
    padding: u64,
    has_begun: bool,
    /// The error for an input with no header at its start.
    no_tar: String,
    /// How many ends of a tar were passed.
    pub part: u64,
}

impl<R: Read> Blocks<R> {
    pub fn new(input: R, no_tar: String) -> Self {
        Self {
            ahead: io::Cursor::default(),
            rest: input,
            left: 0,
            padding: 0,
            has_begun: false,
            no_tar,
            part: 0,
        }
    }

    pub fn start_body(&mut self, len: u64) {
        (self.left, self.padding) = (len, padding(len));
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    fn input(&mut self, limit: u64) -> impl Read {
        self.ahead.by_ref().chain(&mut self.rest).take(limit)
    }

    /// Fewer bytes than a block only at the end of the input.
    fn block(&mut self) -> io::Result<Vec<u8>> {
        let mut block = Vec::with_capacity(BLOCK);
        self.input(BLOCK as u64).read_to_end(&mut block)?;
        Ok(block)
    }

    /// A block that lies between a header and its body.
    pub fn extra_block(&mut self) -> io::Result<[u8; BLOCK]> {
        self.block()?.try_into().map_err(|_| cut_short())
    }

    /// Whether the next block is neither a header nor the end. It stays unread.
    pub fn is_at_data(&mut self) -> io::Result<bool> {
        let block = self.block()?;
        let is_data = !is_zeros(&block) && Header::parse(&block).is_none();
        self.ahead = io::Cursor::new(block);
        Ok(is_data)
    }

    /// Reads on past the zero blocks that end a tar: another may follow, and a decompressor checks
    /// its stream only at the very end.
    pub fn next_header(&mut self, notes: &Notes) -> io::Result<Option<Header>> {
        self.left = self.left.saturating_add(std::mem::take(&mut self.padding));
        if self.left > 0 {
            io::copy(self, &mut io::sink())?;
        }
        let mut zero_blocks = 0_u64;
        loop {
            let block = self.block()?;
            if let Some(header) = Header::parse(&block) {
                self.has_begun = true;
                self.part = self.part.saturating_add((zero_blocks > 0).into());
                return Ok(Some(header));
            }
            match (block.len(), zero_blocks) {
                (BLOCK, _) if is_zeros(&block) => zero_blocks = zero_blocks.saturating_add(1),
                (_, 1..) if is_zeros(&block) => return Ok(None),
                _ if !self.has_begun => return Err(fault(&self.no_tar)),
                (BLOCK, 0) => return Err(fault("a tar header is damaged")),
                (_, 0) => return Err(cut_short()),
                (BLOCK, 2..) => return self.pass_filling(notes).map(|()| None),
                _ => return Err(other_bytes()),
            }
        }
    }

    /// Its first block has been read.
    fn pass_filling(&mut self, notes: &Notes) -> io::Result<()> {
        let rest = io::copy(&mut self.input(FILLING), &mut io::sink())?;
        if rest == FILLING || padding(rest) > 0 {
            return Err(other_bytes());
        }
        notes.warn(format_args!(
            "the last {} bytes lie after the end of the tar, and were not imported",
            rest + BLOCK as u64
        ));
        Ok(())
    }
}

impl<R: Read> Read for Blocks<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input(self.left).read(buffer)?;
        if len == 0 && self.left > 0 && !buffer.is_empty() {
            return Err(cut_short());
        }
        self.left -= len as u64;
        Ok(len)
    }
}

fn is_zeros(block: &[u8]) -> bool {
    block.iter().all(|&byte| byte == 0)
}

fn cut_short() -> io::Error {
    fault("the tar is cut short")
}

fn other_bytes() -> io::Error {
    fault("there are other bytes after the end of the tar")
}
