//! `stz import`.

mod reader;

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use stz::{Escaped, Event, Writer};
use tar::EntryType;

use super::filter::Watched;
use super::options::{Writing, is_stdio, refuse_same_file};
use super::output::Output;
use super::ui::{About, Ui, count, is_closed_pipe};
use reader::{Item, TarReader};

pub const EXAMPLES: &str = "\
Names, links, modes, owners, times and holes are kept. Extended attributes and ACLs are not.

Examples:
  stz import logs.stz logs.tar.gz
  bzip2 -dc logs.tar.bz2 | stz import logs.stz -";

#[derive(clap::Args)]
pub struct Args {
    /// The archive to make, or - for standard output
    archive: PathBuf,
    /// A tar file, plain or compressed with gzip, xz or zstd; - is standard input
    tar: PathBuf,
    /// Replace the archive if it exists
    #[arg(long)]
    force: bool,
    /// Decode and compare every block before it is written, whatever its codec
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    writing: Writing,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    refuse_same_file(&args.archive, &args.tar)?;
    let file = if is_stdio(&args.tar) { Path::new("/dev/stdin") } else { &args.tar };
    ensure!(
        !(is_stdio(&args.tar) && io::stdin().is_terminal()),
        "standard input is a terminal; name a tar file"
    );
    let input: Box<dyn Read> = if is_stdio(&args.tar) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(file).about(file)?)
    };
    let options = args.writing.options(ui)?.self_check(args.verify);
    let mut writer = Writer::new(Output::create(&args.archive, args.force, ui)?, &options)
        .about(&args.archive)?;

    let copied = decompressed(input)
        .map_err(Into::into)
        .and_then(|tar| copy(TarReader::new(tar), &mut writer, ui));
    let members = match copied {
        Err(error) if is_closed_pipe(&error) => return Err(error),
        other => other.with_context(|| format!("cannot import {}", Escaped::path(&args.tar)))?,
    };
    writer.finish().about(&args.archive)?.commit()?;
    ui.remark(format_args!("imported {}", count(members, "member")));
    Ok(())
}

fn decompressed(mut input: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let mut magic = Vec::new();
    input.by_ref().take(10).read_to_end(&mut magic)?;
    let whole = BufReader::with_capacity(256 << 10, io::Cursor::new(magic.clone()).chain(input));
    let plain: Box<dyn Read> = match &magic[..] {
        [0x1F, 0x8B, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(whole)),
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Box::new(lzma_rust2::XzReader::new(whole, true)),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(whole)?;
            decoder.window_log_max(31)?;
            Box::new(decoder)
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', b'S', b'Y'] => {
            return Err(io::Error::other("it is a bzip2 file; pipe it through `bzip2 -dc`"));
        }
        _ => return Ok(Box::new(whole)),
    };
    Ok(Box::new(BufReader::with_capacity(64 << 10, plain)))
}

fn copy(
    mut tar: TarReader<impl Read>,
    writer: &mut Writer<impl Write>,

    ui: &mut Ui,
) -> Result<u64> {
    let (mut members, mut seen) = (0, Seen::default());
    while let Some(Item { path, kind, metadata, target, holes }) = tar.next_item()? {
        let is_top =
            path.split(|&byte| byte == b'/').all(|name| matches!(name, b"" | b"." | b".."));
        // A hard link to a symbolic link is one more symbolic link.
        let (kind, target) = match seen.symlinks.get(&target).filter(|_| kind == EntryType::Link) {
            Some(pointed_to) => (EntryType::Symlink, pointed_to.clone()),
            None => (kind, target),
        };
        match kind {
            EntryType::Directory if is_top => continue,
            EntryType::Directory => writer.add_dir(&path, metadata)?,
            EntryType::Symlink => writer.add_symlink(&path, metadata, &target)?,
            EntryType::Link => match writer.add_hardlink(&path, metadata, &target) {
                Err(stz::Error::NoSuchMember(_)) => {
                    ui.warn(format_args!(
                        "{}: skipped, because it links to {}, which is not a file in the tar",
                        Escaped(&path),
                        Escaped(&target)
                    ));
                    continue;
                }
                other => other?,
            },
            EntryType::Regular => {
                writer.add_sparse_file(&path, metadata, &holes, Watched(&mut tar, ui))?;
            }
            _ => {
                ui.notice(format_args!(
                    "{}: skipped, because it is a FIFO or a device",
                    Escaped(&path)
                ));
                continue;
            }
        }
        members += 1;
        if seen.clashes(&path, kind, target) {
            ui.warn(format_args!("{}: the tar has a file and a directory of one name here; `stz cat` reads both, but unpack cannot", Escaped(&path)));
        }
        ui.observe(Event::Member(&path));
    }
    Ok(members)
}

/// The paths that a tar has had so far.
#[derive(Default)]
struct Seen {
    /// With their targets.
    symlinks: HashMap<Vec<u8>, Vec<u8>>,
    non_directories: HashSet<PathBuf>,
    with_members: HashSet<PathBuf>,
}

impl Seen {
    /// Notes a member. Returns whether no file system could hold it beside the earlier ones.
    fn clashes(&mut self, name: &[u8], kind: EntryType, target: Vec<u8>) -> bool {
        self.symlinks.remove(name);
        self.symlinks.extend((kind == EntryType::Symlink).then(|| (name.into(), target)));
        let path: PathBuf = Path::new(OsStr::from_bytes(name))
            .components()
            .filter(|part| matches!(part, Component::Normal(_)))
            .collect();
        let is_below_file =
            path.ancestors().skip(1).any(|above| self.non_directories.contains(above));
        self.with_members.extend(path.ancestors().skip(1).map(PathBuf::from));
        if kind == EntryType::Directory {
            self.non_directories.remove(&path);
            return is_below_file;
        }
        let is_above_member = self.with_members.contains(&path);
        self.non_directories.insert(path);
        is_below_file || is_above_member
    }
}
