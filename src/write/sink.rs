//! Frames sections, and closes the segment with its directory, parity and trailer.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::mem;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::copies::Gathered;
use crate::format::directory::{self, Record};
use crate::format::frame::{Header, Kind, SectionHeader, Trailer};
use crate::format::limits;
use crate::format::parity::Plan;
use crate::format::table::{Table, TableBody};
use crate::parity::{self, Shards};
use crate::scratch::Scratch;

/// The parity that a segment is to get.
#[derive(Clone, Copy)]
pub struct Protection<'a> {
    pub percent: Option<u8>,
    /// The file that the output goes to, if it can be read.
    pub readable: Option<&'a File>,
    /// Where temporary files go, in place of `TMPDIR`.
    pub scratch: Option<&'a Path>,
}

/// Parity spans the whole segment, so it is computed at the end, from a file.
enum Written {
    Readable(File),
    /// The output cannot be read back, so the sink keeps a copy of the segment.
    Copied(Scratch),
}

/// Writes one segment. It never seeks.
pub struct Sink<W: Write> {
    out: BufWriter<W>,
    begin: u64,
    offset: u64,
    records: Vec<Record>,
    copies: Gathered,
    parity: Option<(u8, Written)>,
    scratch: Option<PathBuf>,
}

impl<W: Write> Sink<W> {
    /// Starts an archive.
    pub fn create(out: W, protection: Protection) -> Result<Self> {
        let mut sink = Self::resume(out, 0, Vec::new(), protection)?;
        sink.put(&Header::CURRENT.to_bytes())?;
        Ok(sink)
    }

    /// Goes on with the segment that starts at `begin` and already holds `records`.
    pub fn resume(
        out: W,
        begin: u64,
        records: Vec<Record>,
        Protection { percent, readable, scratch }: Protection,
    ) -> Result<Self> {
        check_recovery(percent)?;
        let written = || match readable {
            Some(file) => file.try_clone().map(Written::Readable),
            None => Scratch::new(scratch).map(Written::Copied),
        };
        let offset = begin + records.iter().map(Record::span).sum::<u64>();
        Ok(Self {
            out: BufWriter::new(out),
            begin,
            offset,
            records,
            copies: Gathered::default(),
            parity: percent
                .map(|percent| written().map(|written| (percent, written)))
                .transpose()?,
            scratch: scratch.map(Into::into),
        })
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        if let Some((_, Written::Copied(copy))) = &mut self.parity {
            copy.write_all(bytes)?;
        }
        self.offset += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    fn frame(&mut self, kind: Kind, parts: &[&[u8]]) -> Result<u32> {
        let len = parts.iter().map(|part| part.len()).sum();
        Error::check_limit("the size of a section", len, limits::STAGE)?;
        Error::check_limit("the number of sections", self.records.len(), limits::SECTIONS)?;
        let header = SectionHeader::of(kind, parts);
        self.put(&header.to_bytes(self.offset))?;
        parts.iter().try_for_each(|part| self.put(part))?;
        Ok(header.len)
    }

    pub fn block(&mut self, block: Block) -> Result<()> {
        let len = self.frame(Kind::BLOCK, &[&block.prefix(), block.data])?;
        self.records.push(Record::Section { kind: Kind::BLOCK, len, head: Some(block.head) });
        Ok(())
    }

    pub fn section(&mut self, kind: Kind, payload: &[u8]) -> Result<()> {
        self.copies.note(self.offset, kind, payload);
        let len = self.frame(kind, &[payload])?;
        self.records.push(Record::Section { kind, len, head: None });
        Ok(())
    }

    pub fn table(&mut self, number: usize, body: TableBody) -> Result<()> {
        Error::check_limit("the number of tables", number, limits::TABLES)?;
        let (kind, payload) = Table { number, body }.to_section();
        self.section(kind, &payload)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Closes the segment. Returns the output, and the size of the archive.
    pub fn finish(mut self) -> Result<(W, u64)> {
        if let Some(copies) = mem::take(&mut self.copies).finish(self.offset - self.begin) {
            self.section(Kind::COPIES, &copies)?;
        }
        // An append syncs on a flush, so that no trailer reaches the disk before its sections.
        self.out.flush()?;
        let directory = self.offset;
        self.frame(Kind::DIRECTORY, &[&directory::to_bytes(&self.records)])?;
        let end = match &self.parity {
            None => {
                self.out.write_all(&Trailer { directory }.to_bytes(self.offset))?;
                self.offset + Trailer::LEN as u64
            }
            Some((percent, written)) => {
                self.out.flush()?;
                let plan = Plan::new(self.begin, self.offset, directory, *percent);
                let (source, base) = match written {
                    Written::Readable(file) => (file, 0),
                    Written::Copied(copy) => (&copy.file, self.begin),
                };
                write_parity(
                    Shards { source, base, plan },
                    self.scratch.as_deref(),
                    &mut self.out,
                )?;
                plan.segment_end()
            }
        };
        self.out.flush()?;
        Ok((self.out.into_parts().0, end))
    }
}

pub fn check_recovery(percent: Option<u8>) -> Result<()> {
    match percent {
        None | Some(1..=100) => Ok(()),
        Some(_) => Err(Error::Invalid("the parity must be from 1% to 100%".into())),
    }
}

/// Writes all that follows a protected segment's directory: the parity sections and the trailer.
pub fn write_parity(
    shards: Shards,
    scratch: Option<&Path>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut offset = shards.plan.end;
    parity::protect(shards, scratch, |payload| {
        out.write_all(&SectionHeader::of(Kind::PARITY, &[payload]).to_bytes(offset))?;
        offset += (SectionHeader::LEN + payload.len()) as u64;
        out.write_all(payload)
    })?;
    out.write_all(&Trailer { directory: shards.plan.directory }.to_bytes(offset))
}
