//! Frames sections, and closes the segment with its signature, directory, parity and trailer.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::mem;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::format::block::Block;
use crate::format::copies::Gathered;
use crate::format::directory::{self, Record};
use crate::format::frame::{Header, Kind, SectionHeader, Trailer};
use crate::format::limits;
use crate::format::parity::Plan;
use crate::format::table::{Table, TableBody};
use crate::parity::{Shards, write_parity};
use crate::scratch::Scratch;
use crate::seal::{Envelope, Signing, Wrapping};

/// The parity, signature and encryption that a segment is to get.
#[derive(Default)]
pub struct Protection<'a> {
    pub percent: Option<u8>,
    /// The file that the output goes to, if it can be read.
    pub readable: Option<&'a File>,
    /// Where temporary files go, in place of `TMPDIR`.
    pub scratch: Option<&'a Path>,
    pub signing: Option<Signing>,
    /// Only for a new archive.
    pub envelope: Option<Envelope>,
}

/// Parity spans the whole segment, so it is computed at the end, from a file.
enum Written {
    Readable(File),
    /// The output cannot be read back, so the sink keeps a copy of the segment.
    Copied(Scratch),
}

/// Writes one segment. It never seeks.
pub struct Sink<W: Write> {
    out: BufWriter<Wrapping<W>>,
    signing: Option<Signing>,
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
        Protection { percent, readable, scratch, signing, envelope }: Protection,
    ) -> Result<Self> {
        check_recovery(percent)?;
        let readable = readable.filter(|_| envelope.is_none());
        let written = || match readable {
            Some(file) => file.try_clone().map(Written::Readable),
            None => Scratch::new(scratch).map(Written::Copied),
        };
        let offset = begin + records.iter().map(Record::span).sum::<u64>();
        Ok(Self {
            out: BufWriter::new(Wrapping::new(out, envelope)?),
            signing,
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
        self.signing.iter_mut().for_each(|signing| signing.update(bytes));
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
        if let Some(signing) = self.signing.take() {
            self.sign(signing)?;
        }
        // An append syncs on a flush, so that no trailer reaches the disk before its sections.
        self.out.flush()?;
        let directory = self.offset;
        self.frame(Kind::DIRECTORY, &[&directory::to_bytes(&self.records)])?;
        match self.plan(directory..self.offset).zip(self.parity.as_ref()) {
            None => self.put(&Trailer { directory }.to_bytes(self.offset))?,
            Some((plan, (_, written))) => {
                self.out.flush()?;
                let shards = match written {
                    Written::Readable(file) => Shards { source: file, base: 0, plan },
                    Written::Copied(copy) => Shards { source: copy, base: self.begin, plan },
                };
                write_parity(shards, self.scratch.as_deref(), &mut self.out)?;
                self.offset = plan.segment_end();
            }
        }
        self.end()
    }

    /// Ends the output, whether the segment is closed or not.
    pub fn end(mut self) -> Result<(W, u64)> {
        self.out.flush()?;
        let size = self.out.get_ref().size_with(self.offset);
        Ok((self.out.into_parts().0.finish()?, size))
    }

    /// That of the parity, for a directory at this place.
    fn plan(&self, directory: Range<u64>) -> Option<Plan> {
        let (percent, _) = self.parity.as_ref()?;
        Some(Plan::new(self.begin, directory.end, directory.start, *percent))
    }

    /// Writes the last section, which tells how the segment is about to end.
    fn sign(&mut self, signing: Signing) -> Result<()> {
        let own = Record::Section {
            kind: Kind::SIGNATURE,
            len: signing.payload_len()? as u32,
            head: None,
        };
        let start = self.offset + own.span();
        let directory = [directory::to_bytes(&self.records), directory::to_bytes(&[own])].concat();
        let plan = self.plan(start..start + (SectionHeader::LEN + directory.len()) as u64);
        self.section(Kind::SIGNATURE, &signing.finish(&directory, plan)?)
    }
}

pub fn check_recovery(percent: Option<u8>) -> Result<()> {
    match percent {
        None | Some(1..=100) => Ok(()),
        Some(_) => Err(Error::Invalid("the parity must be from 1% to 100%".into())),
    }
}
