//! Reads ustar, GNU and pax tar streams.
//!
//! The `tar` crate parses the headers. The walk over them is here, because the crate's own misreads
//! pax names with a newline and pax sparse files, and takes a cut-off stream for a whole one.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, bail, ensure};
use stz::Metadata;
use tar::{EntryType, GnuExtSparseHeader, GnuSparseHeader, Header};

const BLOCK: u64 = 512;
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

/// What extension headers say of a member.
#[derive(Clone, Default)]
struct Extensions {
    values: HashMap<Vec<u8>, Vec<u8>>,
    /// The offset and length of each stored part of a sparse file, in turn.
    sparse_map: Vec<u64>,
}

impl Extensions {
    fn get(&self, key: &str) -> Option<&[u8]> {
        self.values.get(key.as_bytes()).map(Vec::as_slice).filter(|value| !value.is_empty())
    }

    fn number(&self, key: &str) -> Result<Option<u64>> {
        self.get(key).map(decimal).transpose()
    }

    /// Each record is `LENGTH KEY=VALUE\n`.
    fn add_records(&mut self, mut text: &[u8]) -> Result<()> {
        const MALFORMED: &str = "a pax header is malformed";
        while let Some(space) = text.iter().position(|&byte| byte == b' ') {
            let (record, rest) =
                text.split_at_checked(decimal(&text[..space])? as usize).context(MALFORMED)?;
            let record = record
                .get(space + 1..)
                .and_then(|record| record.strip_suffix(b"\n"))
                .context(MALFORMED)?;
            let equals = record.iter().position(|&byte| byte == b'=').context(MALFORMED)?;
            match (&record[..equals], &record[equals + 1..]) {
                (b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map", numbers) => {
                    self.sparse_map.extend(
                        numbers
                            .split(|&byte| byte == b',')
                            .map(decimal)
                            .collect::<Result<Vec<_>>>()?,
                    );
                }
                (key, value) => drop(self.values.insert(key.into(), value.into())),
            }
            text = rest;
        }
        Ok(())
    }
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
            self.start_body(header.entry_size()?);
            match header.entry_type().as_byte() {
                b'x' | b'X' => extensions.add_records(&self.extension()?)?,
                b'g' => {
                    let records = self.extension()?;
                    [&mut self.global, &mut extensions]
                        .into_iter()
                        .try_for_each(|into| into.add_records(&records))?;
                }
                kind @ (b'L' | b'K') => {
                    let name =
                        self.extension()?.into_iter().take_while(|&byte| byte != 0).collect();
                    extensions
                        .values
                        .insert(if kind == b'L' { "path" } else { "linkpath" }.into(), name);
                }
                // The label of a tape.
                b'V' => {}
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
        (self.left, self.padding) = (len, len.wrapping_neg() % BLOCK);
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

fn cut_short() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the tar is cut short")
}

fn has_valid_checksum(header: &Header) -> bool {
    let mut fresh = header.clone();
    fresh.set_cksum();
    header.cksum().is_ok_and(|stored| fresh.cksum().is_ok_and(|computed| computed == stored))
}

fn decimal(text: &[u8]) -> Result<u64> {
    str::from_utf8(text)
        .ok()
        .and_then(|text| text.parse().ok())
        .context("a number in an extended tar header is malformed")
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

fn metadata(header: &Header, extensions: &Extensions) -> Result<Metadata> {
    // Some writers leave the owner's fields blank.
    let id = |key, field: io::Result<u64>| {
        u32::try_from(extensions.number(key)?.or(field.ok()).unwrap_or(0))
            .context("a user or group number is over 32 bits")
    };
    let mtime = match extensions.get("mtime") {
        Some(text) => pax_time(text),
        // The binary form of a time before 1970 comes back in two's complement.
        None => offset_from_epoch(
            (header.mtime()? as i64) < 0,
            Duration::from_secs((header.mtime()? as i64).unsigned_abs()),
        ),
    };
    Ok(Metadata::new(header.mode()?, mtime.context("a time is malformed or out of range")?)
        .with_user(
            id("uid", header.uid())?,
            extensions.get("uname").or(header.username_bytes()).unwrap_or_default(),
        )
        .with_group(
            id("gid", header.gid())?,
            extensions.get("gname").or(header.groupname_bytes()).unwrap_or_default(),
        ))
}

/// Such as `1700000000.25` or `-1.5`.
fn pax_time(text: &[u8]) -> Option<SystemTime> {
    let text = str::from_utf8(text).ok()?;
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let (seconds, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    offset_from_epoch(
        text.starts_with('-'),
        Duration::new(seconds.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?),
    )
}

fn offset_from_epoch(is_before: bool, distance: Duration) -> Option<SystemTime> {
    if is_before { UNIX_EPOCH.checked_sub(distance) } else { UNIX_EPOCH.checked_add(distance) }
}
