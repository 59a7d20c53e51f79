//! `stz import`.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{IsTerminal, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use stz::{Escaped, Writer};
use tar::EntryType;

use super::common::explain::{About, is_closed_pipe};
use super::common::input::{self, is_stdio};
use super::common::output::Output;
use super::common::slips::{Product, refuse_same_file};
use super::common::ui::{Ui, count};
use super::common::writing::Writing;
use super::tar::decompress::decompressed;
use super::tar::reader::{Item, TarReader};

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
    let out = Output::create(&args.archive, Product::Archive, args.force, ui)?;
    let file = if is_stdio(&args.tar) { input::stdin() } else { File::open(&args.tar) };
    let file = file.about(&args.tar)?;
    ensure!(!file.is_terminal(), "standard input is a terminal; name a tar file");
    let options = args.writing.options(&args.archive, ui)?.self_check(args.verify);
    let mut writer = Writer::new(out, &options).about(&args.archive)?;

    let copied = decompressed(ui.watch(file)?)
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
                writer.add_sparse_file(&path, metadata, &holes, &mut tar)?;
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
            ui.warn(format_args!(
                "{}: the tar has a file and a directory of one name here; \
                 `stz cat` reads both, but unpack cannot",
                Escaped(&path)
            ));
        }
        ui.member(&path);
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
