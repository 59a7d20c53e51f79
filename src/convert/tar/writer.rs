//! Writes members as a pax tar that GNU tar, bsdtar, Python and BusyBox all read alike.

use std::io::{self, Write};

use super::header::{self, Field, Header};
use super::{BLOCK, padding, pax, sparse, xattrs};
use crate::error::Result;
use crate::format::entry::{Entry, EntryKind, to_unix};
use crate::format::path;
use crate::progress::Tally;
use crate::read::Member;

/// BusyBox passes over a pax header that is longer.
const BUSYBOX_RECORDS: usize = 4095;
static ZEROS: [u8; 64 << 10] = [0; _];

/// `twin` is an earlier name of the same file.
pub fn write_member(
    mut member: Member,
    twin: Option<&[u8]>,
    keep_holes: bool,
    out: &mut dyn Write,
    tally: &mut Tally,
) -> Result<()> {
    let entry = member.entry();
    let name = entry.path();
    let (flag, name, target) = match (entry.kind(), twin) {
        (EntryKind::Dir, _) => (b'5', &[name, b"/"].concat()[..], &[][..]),
        (EntryKind::Symlink, _) => (b'2', name, entry.target().unwrap_or_default()),
        (_, Some(twin)) => (b'1', name, twin),
        (_, None) => (b'0', name, &[][..]),
    };
    let mut head = Head::of(entry, flag);
    if flag != b'0' {
        return Ok(head.write(name, target, 0, out)?);
    }

    let is_sparse = keep_holes && has_fitting_holes(entry);
    if is_sparse {
        head.record("GNU.sparse.major", b"1");
        head.record("GNU.sparse.minor", b"0");
        head.text_record("GNU.sparse.name", name);
        head.record("GNU.sparse.realsize", entry.size().to_string().as_bytes());
        let mut map = sparse::spell(entry.holes(), entry.size());
        pad(map.len() as u64, &mut map)?;
        let size = entry.data_size().saturating_add(map.len() as u64);
        head.write(&stand_in(name, tally.summary.members), &[], size, out)?;
        out.write_all(&map)?;
    } else {
        head.write(name, &[], entry.size(), out)?;
    }
    let mut position = 0;
    member.for_each_piece(|offset, bytes| {
        if !is_sparse {
            write_zeros(offset.saturating_sub(position), out)?;
        }
        position = offset.saturating_add(bytes.len() as u64);
        tally.advance(bytes.len() as u64);
        Ok(out.write_all(bytes)?)
    })?;
    if is_sparse {
        return Ok(pad(entry.data_size(), out)?);
    }
    write_zeros(entry.size().saturating_sub(position), out)?;
    Ok(pad(entry.size(), out)?)
}

pub fn finish(out: &mut dyn Write) -> io::Result<()> {
    write_zeros(2 * BLOCK as u64, out)
}

/// GNU tar reads each stored part in whole blocks, so only holes that keep to blocks stay holes.
fn has_fitting_holes(entry: &Entry) -> bool {
    let fits = |edge: u64| padding(edge) == 0;
    let holes = entry.holes();
    !holes.is_empty()
        && holes.iter().all(|hole| fits(hole.start) && (fits(hole.end) || hole.end == entry.size()))
}

/// The name under which a program that knows no sparse files unpacks the map and the data. The
/// member's number keeps it apart from all others, however much of the path has to go.
fn stand_in(name: &[u8], number: u64) -> Vec<u8> {
    let (directory, last) = path::split(name);
    let mut short = [format!("GNUSparseFile.{number}/").as_bytes(), last].concat();
    short.truncate(header::NAME.len());
    if (1..=header::PREFIX.len()).contains(&directory.len()) {
        return [directory, b"/", &short].concat();
    }
    short
}

fn pad(len: u64, out: &mut dyn Write) -> io::Result<()> {
    write_zeros(padding(len), out)
}

fn write_zeros(mut len: u64, out: &mut dyn Write) -> io::Result<()> {
    while len > 0 {
        let piece = len.min(ZEROS.len() as u64);
        out.write_all(&ZEROS[..piece as usize])?;
        len -= piece;
    }
    Ok(())
}

/// A ustar header, and pax records for whatever does not fit in it.
struct Head {
    header: Header,
    records: Vec<u8>,
    /// Some record has a name that is not ASCII, which readers must not convert to their locale.
    is_binary: bool,
}

impl Head {
    fn of(entry: &Entry, flag: u8) -> Self {
        let metadata = entry.metadata();
        let mut head = Self { header: Header::new(flag), records: Vec::new(), is_binary: false };
        head.header.set_number(header::MODE, metadata.mode().into());
        head.number("uid", header::UID, metadata.uid().into());
        head.number("gid", header::GID, metadata.gid().into());
        head.owner("uname", header::USER, metadata.user());
        head.owner("gname", header::GROUP, metadata.group());
        let (seconds, nanos) = to_unix(metadata.mtime());
        if !head.header.set_number(header::MTIME, seconds.into()) || nanos > 0 {
            head.record("mtime", pax::spell_time(metadata.mtime()).as_bytes());
        }
        xattrs::write(metadata, &mut head.records);
        head
    }

    fn record(&mut self, key: &str, value: &[u8]) {
        pax::put(&mut self.records, key, value);
    }

    fn text_record(&mut self, key: &str, text: &[u8]) {
        self.is_binary |= !text.is_ascii();
        self.record(key, text);
    }

    /// A large one is written twice: pax has only the record, and BusyBox reads only the field.
    fn number(&mut self, key: &str, field: Field, value: u64) {
        if !self.header.set_number(field, value.into()) {
            self.record(key, value.to_string().as_bytes());
        }
    }

    /// A name that is cut might be somebody else's, so the field then stays empty.
    fn owner(&mut self, key: &str, field: Field, name: &[u8]) {
        if name.len() < field.len() {
            self.header.set_text(field, name);
        } else {
            self.text_record(key, name);
        }
    }

    /// Returns whether all of it fits.
    fn set_name(&mut self, name: &[u8]) -> bool {
        let fits = |&slash: &usize| {
            slash <= header::PREFIX.len()
                && (1..=header::NAME.len()).contains(&(name.len() - slash - 1))
        };
        let is_short = name.len() <= header::NAME.len();
        match memchr::memchr_iter(b'/', name).find(fits).filter(|_| !is_short) {
            Some(slash) => {
                self.header.set_text(header::PREFIX, &name[..slash]);
                self.header.set_text(header::NAME, &name[slash + 1..]);
                true
            }
            None => {
                // Cut after a slash, the name of a file would be that of a directory.
                let start = name.get(..header::NAME.len()).filter(|_| !is_short);
                let start = start.map_or(name, |start| start.strip_suffix(b"/").unwrap_or(start));
                self.header.set_text(header::NAME, start);
                is_short
            }
        }
    }

    fn write(
        mut self,
        name: &[u8],
        target: &[u8],
        size: u64,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        self.number("size", header::SIZE, size);
        self.header.set_text(header::LINK_NAME, target);
        let long_name = (!self.set_name(name)).then_some(("path", b'L', name));
        let long_target =
            (target.len() > header::LINK_NAME.len()).then_some(("linkpath", b'K', target));
        let long = || long_name.into_iter().chain(long_target);
        // Readers convert a record to their locale, and fail where they cannot. They take GNU's
        // long names as they are.
        for (key, _, text) in long().filter(|(_, _, text)| text.is_ascii()) {
            self.record(key, text);
        }
        let mut records = Vec::new();
        if self.is_binary {
            pax::put(&mut records, "hdrcharset", "BINARY");
        }
        records.extend(self.records);
        if !records.is_empty() {
            write_extension(b'x', b"PaxHeader", &records, out)?;
        }
        for (_, flag, text) in long() {
            if !text.is_ascii() || records.len() > BUSYBOX_RECORDS {
                write_extension(flag, b"././@LongLink", &[text, b"\0"].concat(), out)?;
            }
        }
        out.write_all(&self.header.seal())
    }
}

fn write_extension(flag: u8, name: &[u8], body: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let mut header = Header::new(flag);
    header.set_text(header::NAME, name);
    header.set_number(header::SIZE, body.len() as i128);
    out.write_all(&header.seal())?;
    out.write_all(body)?;
    pad(body.len() as u64, out)
}
