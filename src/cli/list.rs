//! `stz list`.

use std::io::{self, Write};

use anyhow::Result;
use indicatif::HumanBytes;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;
use stz::{Archive, Entry, EntryKind, Escaped};

use super::common::explain::About;
use super::common::history::History;
use super::common::output::Stdout;
use super::common::reading::Members;
use super::common::ui::Ui;

pub const EXAMPLES: &str = "\
Examples:
  stz list logs.stz
  stz list -l logs.stz '*.log'
  stz list --json logs.stz | jq -r 'select(.size > 1e6) | .path'";

#[derive(clap::Args)]
pub struct Args {
    /// Also show mode, owner, size, time, codecs and CRC-32, as -v does
    #[arg(short, long)]
    long: bool,
    /// The same, with sizes such as 1.50 MiB
    #[arg(short = 'H', long, alias = "human")]
    human_readable: bool,
    /// Print a JSON object for each member, one a line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    members: Members,
    #[command(flatten)]
    history: History,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let archive = args.members.from.open(ui)?;
    let (members, history, mut out) = (&args.members, args.history, Stdout::buffered()?);
    let is_long = args.long || args.human_readable || ui.is_verbose();
    let is_plain = members.names.is_empty() && members.from.reading.previous.is_none();
    if is_plain && !(args.json || is_long || history.all_versions) {
        archive.for_each_path(|path| Ok(print_path(path, &mut out)?)).about(members.path())?;
        out.flush()?;
        history.point_out_where(&archive, |_| true, members.path(), ui);
        return Ok(());
    }
    let entries = history.widen(&archive, members.select(&archive)?, members.path())?;
    if args.json {
        entries.iter().try_for_each(|entry| writeln!(out, "{}", to_json(&archive, entry)))?;
    } else if is_long {
        print_long(&archive, &entries, &args, &mut out)?;
    } else {
        entries.iter().try_for_each(|entry| print_path(&history.name(entry), &mut out))?;
    }
    out.flush()?;
    history.point_out(&archive, &entries, members.path(), ui);
    Ok(())
}

/// Nearly every path needs no escapes. With no early exit, the test for that is vector code.
fn print_path(path: &[u8], out: &mut impl Write) -> io::Result<()> {
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) & (byte != b'\\');
    if path.iter().fold(true, |all, &byte| all & is_plain(byte)) {
        return out.write_all(path).and_then(|()| out.write_all(b"\n"));
    }
    writeln!(out, "{}", Escaped(path))
}

/// The name in JSON, and the letter in a long listing.
fn kind(entry: &Entry) -> (&'static str, char) {
    match entry.kind() {
        EntryKind::Dir => ("dir", 'd'),
        EntryKind::Symlink => ("symlink", 'l'),
        EntryKind::Hardlink => ("hardlink", 'h'),
        _ => ("file", '-'),
    }
}

/// `None` for a time that has no four-digit year.
fn mtime(entry: &Entry) -> Option<Timestamp> {
    let time = Timestamp::try_from(entry.metadata().mtime()).ok()?;
    (TimeZone::UTC.to_datetime(time).year() >= 0).then_some(time)
}

fn to_json(archive: &Archive, entry: &Entry) -> serde_json::Value {
    let (metadata, text) = (entry.metadata(), String::from_utf8_lossy);
    let mut object = json!({
        "path": text(entry.path()),
        "type": kind(entry).0,
        "size": entry.size(),
        "mode": metadata.mode(),
        "mtime": mtime(entry).map(|time| time.to_string()),
        "uid": metadata.uid(),
        "gid": metadata.gid(),
        "user": text(metadata.user()),
        "group": text(metadata.group()),
        "crc32": format!("{:08x}", entry.crc32()),
        "codecs": archive.codecs(entry),
        "target": entry.target().map(text),
    });
    if entry.previous() > 0 {
        object["previous"] = entry.previous().into();
    }
    if metadata.xattrs().next().is_some() {
        object["xattrs"] = metadata.xattrs().map(|(name, _)| text(name)).collect();
    }
    for (key, bytes) in
        [("path_hex", entry.path()), ("target_hex", entry.target().unwrap_or_default())]
    {
        if str::from_utf8(bytes).is_err() {
            object[key] = bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
        }
    }
    object
}

fn print_long(
    archive: &Archive,
    entries: &[&Entry],
    args: &Args,
    out: &mut impl Write,
) -> io::Result<()> {
    let cells = |entry: &Entry| {
        let name = |name: &[u8], number: u32| {
            if name.is_empty() { number.to_string() } else { Escaped(name).to_string() }
        };
        let (metadata, codecs) = (entry.metadata(), archive.codecs(entry));
        let owner = format!(
            "{}/{}",
            name(metadata.user(), metadata.uid()),
            name(metadata.group(), metadata.gid())
        );
        [
            owner,
            if args.human_readable {
                HumanBytes(entry.size()).to_string()
            } else {
                entry.size().to_string()
            },
            if codecs.is_empty() { "-".into() } else { codecs.join(",") },
        ]
    };
    let widen = |widths: [usize; 3], cells: [String; 3]| {
        [0, 1, 2].map(|i| widths[i].max(cells[i].chars().count()))
    };
    let [owner_width, size_width, codecs_width] =
        entries.iter().map(|entry| cells(entry)).fold([0; 3], widen);
    let zone = TimeZone::system();
    for entry in entries {
        let [owner, size, codecs] = cells(entry);
        let time = mtime(entry)
            .map_or("?".into(), |time| zone.to_datetime(time).strftime("%F %T").to_string());
        let crc =
            if entry.kind().has_content() { format!("{:08x}", entry.crc32()) } else { "-".into() };
        let name = args.history.name(entry);
        let (mode, path) = (permissions(entry), Escaped(&name));
        write!(
            out,
            "{mode} {owner:owner_width$} {size:>size_width$} {time:19} {codecs:codecs_width$} {crc:8} {path}"
        )?;
        match entry.target().map(Escaped) {
            Some(target) if entry.kind() == EntryKind::Symlink => writeln!(out, " -> {target}")?,
            Some(target) => writeln!(out, " link to {target}")?,
            None => writeln!(out)?,
        }
    }
    Ok(())
}

/// As `ls -l` shows them.
fn permissions(entry: &Entry) -> String {
    let is_set = |bit: usize| entry.metadata().mode() >> bit & 1 == 1;
    let mut text = String::from(kind(entry).1);
    for (low, special_bit, special) in [(6, 11, 's'), (3, 10, 's'), (0, 9, 't')] {
        text.push(if is_set(low + 2) { 'r' } else { '-' });
        text.push(if is_set(low + 1) { 'w' } else { '-' });
        text.push(match (is_set(special_bit), is_set(low)) {
            (true, true) => special,
            (true, false) => special.to_ascii_uppercase(),
            (false, true) => 'x',
            (false, false) => '-',
        });
    }
    text
}
