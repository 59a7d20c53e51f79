//! `stz export`.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use anyhow::{Result, ensure};
use stz::{Entry, EntryKind, Event, Member};
use tar::{EntryType, Header};

use super::options::{ArchiveArg, refuse_same_file};
use super::output::Output;
use super::ui::{About, Ui, count};

const BLOCK: u64 = 512;
/// The largest numbers that the octal fields of a ustar header hold.
const MAX_ID: u64 = 0o777_7777;
const MAX_NUMBER: u64 = 0o777_7777_7777;

pub const EXAMPLES: &str = "\
The output is a plain pax tar, with names, links, modes, owners, times and holes.

Examples:
  stz export logs.stz logs.tar
  stz export logs.stz - | xz > logs.tar.xz";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    from: ArchiveArg,
    /// The tar file to make, or - for standard output
    #[arg(help_heading = None::<&str>)]
    tar: PathBuf,
    /// Replace the tar file if it exists
    #[arg(long, help_heading = None::<&str>)]
    force: bool,
}

pub fn run(Args { from, tar, force }: Args, ui: &mut Ui) -> Result<()> {
    refuse_same_file(&tar, &from.archive)?;
    let looks_compressed = tar.extension().is_some_and(|suffix| {
        ["gz", "tgz", "xz", "zst", "bz2"].iter().any(|known| suffix == *known)
    });
    ensure!(
        !looks_compressed,
        "export writes a plain tar; to compress it, use a pipe such as `stz export ARCHIVE - | gzip`"
    );
    let (archive, path) = (from.open(ui)?, &from.archive);
    // tar sets a directory's time when it leaves it, so its members must follow it unbroken.
    let mut entries: Vec<&Entry> = archive.entries().about(path)?.iter().collect();
    entries.sort_by(|a, b| {
        a.path().split(|&byte| byte == b'/').cmp(b.path().split(|&byte| byte == b'/'))
    });
    ui.observe(Event::Total(
        entries.iter().map(|entry| entry.stored_size()).fold(0, u64::saturating_add),
    ));

    let members = archive.sequence_any_order(entries.iter().copied()).about(path)?;
    let mut out = BufWriter::with_capacity(256 << 10, Output::create(&tar, force, ui)?);
    let mut first_names = HashMap::new();
    for member in members {
        let entry = member.entry();
        // A file may have been replaced since a link to it was packed.
        let file = (
            entry.target().unwrap_or(entry.path()),
            entry.size(),
            entry.crc32(),
            entry.metadata().mtime(),
        );
        let first =
            entry.kind().has_content().then(|| *first_names.entry(file).or_insert(entry.path()));
        write_member(member, first.filter(|&first| first != entry.path()), &mut out, ui)
            .about(path)?;
        ui.observe(Event::Member(entry.path()));
    }
    out.write_all(&[0; 2 * BLOCK as usize])?;
    out.into_inner().map_err(io::IntoInnerError::into_error)?.commit()?;
    ui.remark(format_args!("exported {}", count(entries.len() as u64, "member")));
    Ok(())
}

/// `twin` is an earlier name of the same file.
fn write_member(
    mut member: Member,
    twin: Option<&[u8]>,
    out: &mut impl Write,
    ui: &mut Ui,
) -> stz::Result<()> {
    let entry = member.entry();
    let mut head = Head::of(entry);
    match (entry.kind(), twin) {
        (EntryKind::Dir, _) => {
            return Ok(head.write(
                &[entry.path(), b"/"].concat(),
                EntryType::Directory,
                &[],
                0,
                out,
            )?);
        }
        (EntryKind::Symlink, _) => {
            return Ok(head.write(
                entry.path(),
                EntryType::Symlink,
                entry.target().unwrap_or_default(),
                0,
                out,
            )?);
        }
        (_, Some(twin)) => return Ok(head.write(entry.path(), EntryType::Link, twin, 0, out)?),
        _ => {}
    }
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
    head.write(name, EntryType::Regular, &[], map.len() as u64 + entry.stored_size(), out)?;
    out.write_all(&map)?;
    member.for_each_piece(|_, bytes| {
        ui.observe(Event::Advanced(bytes.len() as u64));
        Ok(out.write_all(bytes)?)
    })?;
    Ok(pad(entry.stored_size(), out)?)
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
    out.write_all(&[0; BLOCK as usize][..(len.wrapping_neg() % BLOCK) as usize])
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
        head.text("uname", metadata.user(), 265..296);
        head.text("gname", metadata.group(), 297..328);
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
    fn text(&mut self, key: &str, value: &[u8], field: std::ops::Range<usize>) {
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
        self.text("path", name, 0..100);
        self.text("linkpath", target, 157..257);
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
