//! Writes pax tar streams.

use std::io::{self, Write};
use std::ops::Range;
use std::time::UNIX_EPOCH;

use stz::{Entry, EntryKind, Member};
use tar::{EntryType, Header};

use super::{BLOCK, padding};

/// The largest numbers that the octal fields of a ustar header hold.
const MAX_ID: u64 = 0o777_7777;
const MAX_NUMBER: u64 = 0o777_7777_7777;
/// Where a ustar header has its texts. Those of the owner leave room for a NUL.
const NAME: Range<usize> = 0..100;
const LINK_NAME: Range<usize> = 157..257;
const USER: Range<usize> = 265..296;
const GROUP: Range<usize> = 297..328;

/// `twin` is an earlier name of the same file. `advance` is told of the bytes written.
pub fn write_member(
    member: Member,
    twin: Option<&[u8]>,
    out: &mut impl Write,
    advance: impl Fn(u64),
) -> stz::Result<()> {
    let entry = member.entry();
    let (path, mut head) = (entry.path(), Head::of(entry));
    match (entry.kind(), twin) {
        (EntryKind::Dir, _) => {
            head.write(&[path, b"/"].concat(), EntryType::Directory, &[], 0, out)?
        }
        (EntryKind::Symlink, _) => {
            let target = entry.target().unwrap_or_default();
            head.write(path, EntryType::Symlink, target, 0, out)?;
        }
        (_, Some(twin)) => head.write(path, EntryType::Link, twin, 0, out)?,
        (_, None) => write_file(member, head, out, advance)?,
    }
    Ok(())
}

pub fn finish(out: &mut impl Write) -> io::Result<()> {
    out.write_all(&[0; 2 * BLOCK as usize])
}

fn write_file(
    mut member: Member,
    mut head: Head,
    out: &mut impl Write,
    advance: impl Fn(u64),
) -> stz::Result<()> {
    let entry = member.entry();
    // GNU tar reads each stored part in whole blocks, so only holes that keep to blocks stay holes.
    let is_aligned = entry
        .holes()
        .iter()
        .all(|hole| hole.start % BLOCK == 0 && (hole.end % BLOCK == 0 || hole.end == entry.size()));
    if !is_aligned {
        head.write(entry.path(), EntryType::Regular, &[], entry.size(), out)?;
        return Ok(pad(io::copy(&mut member, out)?, out)?);
    }
    let (mut name, mut map) = (entry.path(), Vec::new());
    if !entry.holes().is_empty() {
        head.record("GNU.sparse.major", b"1");
        head.record("GNU.sparse.minor", b"0");
        head.record("GNU.sparse.name", name);
        head.record("GNU.sparse.realsize", entry.size().to_string().as_bytes());
        (name, map) = (b"GNUSparseFile.0/data", sparse_map(entry)?);
    }
    head.write(name, EntryType::Regular, &[], map.len() as u64 + entry.data_size(), out)?;
    out.write_all(&map)?;
    member.for_each_piece(|_, bytes| {
        advance(bytes.len() as u64);
        Ok(out.write_all(bytes)?)
    })?;
    Ok(pad(entry.data_size(), out)?)
}

/// The offset and length of each stored part, as GNU's sparse format 1.0 lists them.
fn sparse_map(entry: &Entry) -> io::Result<Vec<u8>> {
    let starts = [0].into_iter().chain(entry.holes().iter().map(|hole| hole.end));
    let ends = entry.holes().iter().map(|hole| hole.start).chain([entry.size()]);
    let mut map = format!("{}\n", entry.holes().len() + 1).into_bytes();
    starts.zip(ends).try_for_each(|(start, end)| writeln!(map, "{start}\n{}", end - start))?;
    pad(map.len() as u64, &mut map).map(|()| map)
}

fn pad(len: u64, out: &mut impl Write) -> io::Result<()> {
    out.write_all(&[0; BLOCK as usize][..padding(len) as usize])
}

/// A ustar header, and pax records for whatever does not fit in it.
struct Head {
    header: Header,
    records: Vec<u8>,
}

impl Head {
    fn of(entry: &Entry) -> Self {
        let (metadata, mut head) =
            (entry.metadata(), Self { header: Header::new_ustar(), records: Vec::new() });
        head.header.set_mode(metadata.mode());
        head.number("uid", metadata.uid().into(), MAX_ID, Header::set_uid);
        head.number("gid", metadata.gid().into(), MAX_ID, Header::set_gid);
        head.text("uname", metadata.user(), USER);
        head.text("gname", metadata.group(), GROUP);
        let (sign, time) = metadata
            .mtime()
            .duration_since(UNIX_EPOCH)
            .map_or_else(|before| ("-", before.duration()), |after| ("", after));
        head.header.set_mtime(if sign.is_empty() { time.as_secs().min(MAX_NUMBER) } else { 0 });
        if !sign.is_empty() || time.subsec_nanos() > 0 || time.as_secs() > MAX_NUMBER {
            head.record(
                "mtime",
                format!("{sign}{}.{:09}", time.as_secs(), time.subsec_nanos()).as_bytes(),
            );
        }
        head
    }

    /// A record's length counts its own digits.
    fn record(&mut self, key: &str, value: &[u8]) {
        let rest = key.len() + value.len() + " =\n".len();
        let len = rest + (rest + rest.to_string().len()).to_string().len();
        self.records.extend([format!("{len} {key}=").as_bytes(), value, b"\n"].concat());
    }

    fn number(&mut self, key: &str, value: u64, max: u64, set: fn(&mut Header, u64)) {
        set(&mut self.header, if value <= max { value } else { 0 });
        if value > max {
            self.record(key, value.to_string().as_bytes());
        }
    }

    /// The crate's setters tidy paths and need UTF-8, so the bytes go straight to their `field`.
    fn text(&mut self, key: &str, value: &[u8], field: Range<usize>) {
        let len = value.len().min(field.len());
        self.header.as_mut_bytes()[field][..len].copy_from_slice(&value[..len]);
        if len < value.len() {
            self.record(key, value);
        }
    }

    fn write(
        &mut self,
        name: &[u8],
        kind: EntryType,
        target: &[u8],
        size: u64,
        out: &mut impl Write,
    ) -> io::Result<()> {
        self.text("path", name, NAME);
        self.text("linkpath", target, LINK_NAME);
        self.number("size", size, MAX_NUMBER, Header::set_size);
        if !self.records.is_empty() {
            let mut pax = Self { header: Header::new_ustar(), records: Vec::new() };
            pax.write(b"PaxHeader", EntryType::XHeader, &[], self.records.len() as u64, out)?;
            out.write_all(&self.records)?;
            pad(self.records.len() as u64, out)?;
        }
        self.header.set_entry_type(kind);
        self.header.set_cksum();
        out.write_all(self.header.as_bytes())
    }
}
