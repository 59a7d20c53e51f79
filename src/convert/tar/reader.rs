//! Turns the headers of a tar into items.

use std::io::{self, Read};

use super::blocks::Blocks;
use super::header::{self, Header, until_nul};
use super::pax::{self, InForce, Records};
use super::{describe, sparse};
use crate::convert::fault;
use crate::convert::item::{Item, Kind, Visit};
use crate::convert::notes::Notes;
use crate::error::Result;
use crate::escape::Escaped;

/// What the headers before a member's own say of it.
#[derive(Default)]
struct Preamble {
    records: Records,
    /// GNU's long names. A pax record counts for more, whichever comes first.
    name: Option<Vec<u8>>,
    target: Option<Vec<u8>>,
}

impl Preamble {
    fn is_empty(&self) -> bool {
        self.records.is_empty() && self.name.is_none() && self.target.is_none()
    }
}

/// Hands `visit` each member. `no_tar` is the error for an input that is something else.
pub fn read(input: impl Read, no_tar: String, notes: &Notes, visit: Visit) -> Result<()> {
    let mut blocks = Blocks::new(input, no_tar);
    let (mut global, mut preamble, mut part) = (Records::default(), Preamble::default(), 0);
    let see = |key: &[u8]| {
        if !describe::is_understood(key) {
            notes.leave_out(key);
        }
    };
    loop {
        let header = blocks.next_header(notes)?;
        if header.is_none() || blocks.part != part {
            if !preamble.is_empty() {
                notes.warn("the tar ends with an extended header whose member is missing");
            }
            (global, preamble, part) = (Records::default(), Preamble::default(), blocks.part);
        }
        let Some(header) = header else { return Ok(()) };
        match header.flag() {
            b'x' | b'X' => preamble.records.add(&extension(&header, &mut blocks)?, see)?,
            b'g' => global.add(&extension(&header, &mut blocks)?, see)?,
            b'L' => preamble.name = Some(until_nul(&extension(&header, &mut blocks)?).into()),
            b'K' => preamble.target = Some(until_nul(&extension(&header, &mut blocks)?).into()),
            // The label of a tape.
            b'V' => drop_body(&header.name(), size(&header)?, &mut blocks, notes),
            _ => {
                let item =
                    item(&header, std::mem::take(&mut preamble), &global, &mut blocks, notes)?;
                visit(item, &mut blocks)?;
            }
        }
    }
}

fn size(header: &Header) -> io::Result<u64> {
    header.number(header::SIZE).and_then(|size| size.try_into().ok()).ok_or_else(|| {
        fault(format!("{}: the size in its tar header is malformed", Escaped(&header.name())))
    })
}

fn extension(header: &Header, blocks: &mut Blocks<impl Read>) -> io::Result<Vec<u8>> {
    blocks.start_body(size(header)?);
    if blocks.left() > pax::LIMIT {
        return Err(pax::over_limit());
    }
    let mut bytes = Vec::new();
    blocks.read_to_end(&mut bytes).map(|_| bytes)
}

fn drop_body(name: &[u8], size: u64, blocks: &mut Blocks<impl Read>, notes: &Notes) {
    blocks.start_body(size);
    if size > 0 {
        notes.warn_of(name, format_args!("it is no file, so its {size} bytes were not imported"));
    }
}

fn item(
    header: &Header,
    preamble: Preamble,
    global: &Records,
    blocks: &mut Blocks<impl Read>,
    notes: &Notes,
) -> io::Result<Item> {
    let (records, flag) = (InForce { own: &preamble.records, global }, header.flag());
    // GNU tar goes on with a member in the next volume, under either of these marks.
    if flag == b'M' || records.get("GNU.volume.filename").is_some() {
        return Err(fault("it is one volume of several"));
    }
    let name = records.get("GNU.sparse.name").or(records.get("path")).map(Vec::from);
    let name = name.or(preamble.name).unwrap_or_else(|| header.name());
    let target = records.get("linkpath").map(Vec::from).or(preamble.target);
    let target = target.unwrap_or_else(|| header.text(header::LINK_NAME).into());
    let about = |error: io::Error| match error.kind() {
        io::ErrorKind::InvalidData => fault(format!("{}: {error}", Escaped(&name))),
        _ => error,
    };
    let mut size = records.number("size").map_err(about)?.map_or_else(|| size(header), Ok)?;

    // Only files have a body, whatever size the others state. But some programs do write one, and
    // it is told by being no header.
    let is_no_file = matches!(flag, b'1'..=b'6') || (name.ends_with(b"/") && flag != b'D');
    if is_no_file && size > 0 && !blocks.is_at_data()? {
        size = 0;
    }
    blocks.start_body(size);
    let kind = match flag {
        b'1' => Kind::Hardlink { target, has_content: size > 0 },
        b'2'..=b'6' => {
            drop_body(&name, size, blocks, notes);
            match flag {
                b'2' => Kind::Symlink { target },
                b'5' => Kind::Dir,
                _ => Kind::Special,
            }
        }
        b'D' => {
            notes.leave_out(b"the directory listings of an incremental backup");
            Kind::Dir
        }
        _ if is_no_file && size == 0 => Kind::Dir,
        _ => {
            if !matches!(flag, 0 | b'0' | b'7') && !sparse::is_in_header(header) {
                notes.notice(format_args!(
                    "{}: imported as a file, since its type '{}' is unknown",
                    Escaped(&name),
                    Escaped(&[flag])
                ));
            }
            Kind::File { holes: sparse::holes(header, records, blocks).map_err(about)? }
        }
    };
    let metadata = describe::metadata(&name, header, records, notes).map_err(about)?;
    Ok(Item { name, kind, metadata, part: blocks.part })
}
