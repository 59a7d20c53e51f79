//! The maps of sparse files: in GNU's and star's headers, and in pax's formats 0.0, 0.1 and 1.0.
//!
//! A map is a list of numbers: the offset and the length of each stored part, in turn.

use std::io::{self, Read};
use std::ops::Range;

use super::BLOCK;
use super::blocks::Blocks;
use super::header::{self, Dialect, Header};
use super::pax::{InForce, decimal};
use crate::convert::fault;

/// The most parts in a map, which is held in memory.
const PARTS: usize = 1 << 23;
/// In headers, a part is two fields of this length.
const FIELD: usize = 12;
/// A block that continues a header's map has parts up to here, and then says whether more follow.
const CONTINUES: usize = 504;
/// The most digits in a number of format 1.0.
const DIGITS: usize = 64;

pub fn is_in_header(header: &Header) -> bool {
    header.flag() == b'S' && matches!(header.dialect(), Dialect::Gnu | Dialect::Star)
}

/// The holes of the file whose body has just been started. Only stored bytes are then left of it.
pub fn holes(
    header: &Header,
    records: InForce,
    blocks: &mut Blocks<impl Read>,
) -> io::Result<Vec<Range<u64>>> {
    if is_in_header(header) {
        let (map, size) = header_map(header, blocks)?;
        return between(&map, size, blocks.left());
    }
    let size = records.number("GNU.sparse.realsize")?.or(records.number("GNU.sparse.size")?);
    match (records.number("GNU.sparse.major")?, size) {
        (None, None) if records.own.sparse_map.is_empty() => Ok(Vec::new()),
        (None | Some(0), Some(size)) => between(&records.own.sparse_map, size, blocks.left()),
        (Some(1), Some(size)) => between(&body_map(blocks)?, size, blocks.left()),
        (_, None) => Err(malformed()),
        _ => Err(fault("its sparse format is unknown")),
    }
}

/// With the size of the file.
fn header_map(header: &Header, blocks: &mut Blocks<impl Read>) -> io::Result<(Vec<u64>, u64)> {
    let (parts, mut continues, size) = match header.dialect() {
        Dialect::Gnu => (386..482, header.0[482] != 0, 483..495),
        // Later versions of star begin the map in the next block.
        _ if header.0[345] != 0 || header.0[366] == 0 => (0..0, true, 452..464),
        _ => (356..452, header.0[355] != 0, 452..464),
    };
    let number = |field: &[u8]| {
        header::number(field).and_then(|number| u64::try_from(number).ok()).ok_or_else(malformed)
    };
    let add = |map: &mut Vec<u64>, parts: &[u8]| {
        for part in parts.chunks_exact(2 * FIELD).take_while(|part| part[FIELD] != 0) {
            map.extend([number(&part[..FIELD])?, number(&part[FIELD..])?]);
        }
        if map.len() > 2 * PARTS { Err(over_limit()) } else { Ok(()) }
    };
    let mut map = Vec::new();
    add(&mut map, &header.0[parts])?;
    while continues {
        let block = blocks.extra_block()?;
        add(&mut map, &block[..CONTINUES])?;
        continues = block[CONTINUES] != 0;
    }
    Ok((map, number(&header.0[size])?))
}

/// The body starts with a count and that many parts, a number on each line, in whole blocks.
fn body_map(blocks: &mut Blocks<impl Read>) -> io::Result<Vec<u64>> {
    let (mut map, mut digits, mut count) = (Vec::new(), Vec::new(), None);
    while blocks.left() >= BLOCK as u64 {
        let mut block = [0; BLOCK];
        blocks.read_exact(&mut block)?;
        for byte in block {
            if byte != b'\n' {
                if digits.len() == DIGITS {
                    return Err(malformed());
                }
                digits.push(byte);
                continue;
            }
            match (count, decimal(&digits)?) {
                (None, parts) if parts > PARTS as u64 => return Err(over_limit()),
                (None, parts) => count = Some(2 * parts as usize),
                (Some(_), number) => map.push(number),
            }
            if count == Some(map.len()) {
                return Ok(map);
            }
            digits.clear();
        }
    }
    Err(malformed())
}

/// What lies between the parts of a file of this size, which must come to `stored` bytes.
fn between(map: &[u64], size: u64, stored: u64) -> io::Result<Vec<Range<u64>>> {
    let (parts, []) = map.as_chunks() else { return Err(malformed()) };
    let (mut holes, mut position, mut total) = (Vec::new(), 0, 0_u64);
    for &[offset, len] in parts.iter().filter(|[_, len]| *len > 0).chain(&[[size, 0]]) {
        if offset < position {
            return Err(fault("its sparse map is out of order"));
        }
        holes.extend((position < offset).then_some(position..offset));
        position = offset.checked_add(len).ok_or_else(malformed)?;
        total = total.saturating_add(len);
    }
    if total == stored { Ok(holes) } else { Err(fault("its sparse map does not match its size")) }
}

fn malformed() -> io::Error {
    fault("its sparse map is malformed")
}

fn over_limit() -> io::Error {
    fault(format!("its sparse map is over the limit of {PARTS} parts"))
}

/// The map of format 1.0, without its padding.
pub fn spell(holes: &[Range<u64>], size: u64) -> Vec<u8> {
    let starts = [0].into_iter().chain(holes.iter().map(|hole| hole.end));
    let ends = holes.iter().map(|hole| hole.start).chain([size]);
    let parts = starts.zip(ends).map(|(start, end)| format!("{start}\n{}\n", end - start));
    [format!("{}\n", holes.len() + 1)].into_iter().chain(parts).collect::<String>().into_bytes()
}
