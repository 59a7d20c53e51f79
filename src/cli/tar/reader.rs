//! Reads ustar, GNU and pax tar streams.
//!
//! The `tar` crate parses the headers. The walk over them is here, because the crate's own misreads
//! pax names with a newline and pax sparse files, and takes a cut-off stream for a whole one.

use std::io::{self, Read};
use std::ops::Range;

use anyhow::{Result, bail, ensure};
use stz::Metadata;
use tar::{EntryType, GnuExtSparseHeader, GnuSparseHeader, Header};

use super::extensions::{Extensions, decimal, metadata};
use super::{BLOCK, cut_short, padding};

/// Long names, pax headers and sparse maps are held in memory.
const EXTENSION_LIMIT: u64 = 16 << 20;

/// A member. The reader then gives its stored bytes.
pub struct Item {
    pub path: Vec<u8>,
    /// Files of every sort are `Regular`.
    pub kind: EntryType,
    pub metadata: Metadata,
    pub target: Vec<u8>,
    pub holes: Vec<Range<u64>>,
}

pub struct TarReader<R> {
    input: R,
    global: Extensions,
    /// What is left of the current member's bytes, and the padding after them.
    left: u64,
    padding: u64,
    has_begun: bool,
}

impl<R: Read> TarReader<R> {
    pub fn new(input: R) -> Self {
        Self { input, global: Extensions::default(), left: 0, padding: 0, has_begun: false }
    }

    pub fn next_item(&mut self) -> Result<Option<Item>> {
        let mut extensions = self.global.clone();
        while let Some(header) = self.next_header()? {
            // The label of a tape. GNU tar leaves its size blank.
            if header.entry_type().as_byte() == b'V' {
                self.start_body(header.entry_size().unwrap_or(0));
                continue;
            }
            self.start_body(header.entry_size()?);
            match header.entry_type().as_byte() {
                b'x' | b'X' => extensions.add_records(&self.extension()?)?,
                b'g' => {
                    let records = self.extension()?;
                    self.global.add_records(&records)?;
                    extensions.add_records(&records)?;
                }
                kind @ (b'L' | b'K') => {
                    let name =
                        self.extension()?.into_iter().take_while(|&byte| byte != 0).collect();
                    extensions
                        .values
                        .insert(if kind == b'L' { "path" } else { "linkpath" }.into(), name);
                }
                b'M' => bail!("it is one volume of several"),
                _ => return self.item(&header, extensions).map(Some),
            }
        }
        Ok(None)
    }

    /// Reads on past the zero blocks that end a tar: another may follow, and a decompressor checks
    /// its stream only at the very end.
    fn next_header(&mut self) -> Result<Option<Header>> {
        self.left = self.left.saturating_add(std::mem::take(&mut self.padding));
        io::copy(self, &mut io::sink())?;
        let (mut block, mut has_ended) = (Vec::new(), false);
        loop {
            block.clear();
            self.input.by_ref().take(BLOCK).read_to_end(&mut block)?;
            let is_zeros = block.iter().all(|&byte| byte == 0);
            match block.len() as u64 {
                BLOCK if is_zeros => has_ended = true,
                BLOCK if has_valid_checksum(Header::from_byte_slice(&block)) => break,
                _ if is_zeros && has_ended => return Ok(None),
                _ if !self.has_begun => bail!("it is not a tar file"),
                _ if has_ended => bail!("there are other bytes after the end of the tar"),
                BLOCK => bail!("a tar header is damaged"),
                _ => return Err(cut_short().into()),
            }
        }
        self.has_begun = true;
        Ok(Some(Header::from_byte_slice(&block).clone()))
    }

    fn start_body(&mut self, len: u64) {
        (self.left, self.padding) = (len, padding(len));
    }

    fn extension(&mut self) -> Result<Vec<u8>> {
        ensure!(self.left <= EXTENSION_LIMIT, "an extended tar header is over the limit of 16 MiB");
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn item(&mut self, header: &Header, mut extensions: Extensions) -> Result<Item> {
        let path = extensions
            .get("GNU.sparse.name")
            .or(extensions.get("path"))
            .map_or_else(|| header.path_bytes().into(), Vec::from);
        let target = extensions
            .get("linkpath")
            .map_or_else(|| header.link_name_bytes().unwrap_or_default().into(), Vec::from);
        let kind = match header.entry_type() {
            kind @ (EntryType::Link
            | EntryType::Symlink
            | EntryType::Char
            | EntryType::Block
            | EntryType::Fifo) => kind,
            kind if kind.is_dir() || kind.as_byte() == b'D' || path.ends_with(b"/") => {
                EntryType::Directory
            }
            _ => EntryType::Regular,
        };
        // A plain directory has no body, whatever size it states.
        let size = extensions.number("size")?.unwrap_or(self.left);
        self.start_body(if header.entry_type().is_dir() { 0 } else { size });

        let mut real_size =
            extensions.number("GNU.sparse.realsize")?.or(extensions.number("GNU.sparse.size")?);
        if let Some(gnu) = header.as_gnu().filter(|_| header.entry_type().is_gnu_sparse()) {
            real_size = Some(gnu.real_size()?);
            extensions.sparse_map = self.gnu_sparse_map(&gnu.sparse, gnu.is_extended())?;
        } else if extensions.get("GNU.sparse.major") == Some(b"1") {
            extensions.sparse_map = self.pax_sparse_map()?;
        }
        let holes = real_size
            .map(|size| holes(&extensions.sparse_map, size, self.left))
            .transpose()?
            .unwrap_or_default();
        Ok(Item { path, kind, metadata: metadata(header, &extensions)?, target, holes })
    }

    fn gnu_sparse_map(
        &mut self,
        first: &[GnuSparseHeader],
        mut is_extended: bool,
    ) -> Result<Vec<u64>> {
        let numbers = |parts: &[GnuSparseHeader]| {
            parts
                .iter()
                .filter(|part| !part.is_empty())
                .flat_map(|part| [part.offset(), part.length()])
                .collect::<io::Result<Vec<_>>>()
        };
        let mut map = numbers(first)?;
        while is_extended {
            ensure!(
                8 * map.len() as u64 <= EXTENSION_LIMIT,
                "a sparse map is over the limit of 16 MiB"
            );
            let mut block = GnuExtSparseHeader::new();
            self.input.read_exact(block.as_mut_bytes())?;
            map.extend(numbers(block.sparse())?);
            is_extended = block.is_extended();
        }
        Ok(map)
    }

    /// The body starts with a count and that many pairs, a number on each line, in whole blocks.
    fn pax_sparse_map(&mut self) -> Result<Vec<u64>> {
        let (mut numbers, mut digits) = (Vec::<u64>::new(), Vec::new());
        for _ in 0..EXTENSION_LIMIT / BLOCK {
            let mut block = [0; BLOCK as usize];
            self.read_exact(&mut block)?;
            for byte in block {
                if byte != b'\n' {
                    digits.push(byte);
                    continue;
                }
                numbers.push(decimal(&std::mem::take(&mut digits))?);
                if (numbers.len() as u64 - 1) == numbers[0].saturating_mul(2) {
                    return Ok(numbers.split_off(1));
                }
            }
        }
        bail!("a sparse map is over the limit of 16 MiB")
    }
}

impl<R: Read> Read for TarReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.by_ref().take(self.left).read(buffer)?;
        if len == 0 && self.left > 0 && !buffer.is_empty() {
            return Err(cut_short());
        }
        self.left -= len as u64;
        Ok(len)
    }
}

fn has_valid_checksum(header: &Header) -> bool {
    let mut fresh = header.clone();
    fresh.set_cksum();
    header.cksum().is_ok_and(|stored| fresh.cksum().is_ok_and(|computed| computed == stored))
}

/// What lies between the stored parts of a file of this size.
fn holes(map: &[u64], size: u64, stored: u64) -> Result<Vec<Range<u64>>> {
    let (mut holes, mut position) = (Vec::new(), 0);
    for &[offset, len] in map.as_chunks().0.iter().chain(&[[size, 0]]) {
        ensure!(position <= offset, "a sparse map is out of order");
        holes.extend((position < offset).then_some(position..offset));
        position = offset.saturating_add(len);
    }
    ensure!(
        size - holes.iter().map(|hole| hole.end - hole.start).sum::<u64>() == stored,
        "a sparse map does not match its file"
    );
    Ok(holes)
}
