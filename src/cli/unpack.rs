//! `stz unpack`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Archive, Entry, Escaped, Existing, Unpacker};

use super::options::{ArchiveArg, Input};
use super::ui::{About, Ui};
use super::values;

pub const EXAMPLES: &str = "\
Examples:
  stz unpack logs.stz -C restored
  stz unpack logs.stz var/log/app/error.log '*.json'
  stz unpack --salvage damaged.stz -C rescued";

// Some members of an archive.
#[derive(clap::Args)]
pub struct Members {
    #[command(flatten)]
    pub from: ArchiveArg,
    /// An exact path, a directory, or a glob [default: all members]
    #[arg(value_name = "MEMBER", help_heading = None::<&str>)]
    pub names: Vec<OsString>,
}

impl Members {
    pub fn path(&self) -> &Path {
        &self.from.archive
    }

    pub fn select<'a>(&self, archive: &'a Archive) -> Result<Vec<&'a Entry>> {
        archive
            .select(&self.names.iter().map(|name| name.as_bytes()).collect::<Vec<_>>())
            .about(self.path())
    }
}

#[derive(clap::Args)]
pub struct Args {
    /// Restore into this directory, and make it if it is missing
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
    directory: PathBuf,
    /// Replace files that exist
    #[arg(long, conflicts_with = "skip_existing")]
    force: bool,
    /// Keep files that exist, and say nothing of them
    #[arg(long)]
    skip_existing: bool,
    /// Restore all that survives in a damaged archive; what is incomplete ends in .partial
    #[arg(long)]
    salvage: bool,
    /// Refuse to start if the members add up to more than this, such as 10G
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_size: Option<u64>,
    #[command(flatten)]
    members: Members,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let (from, path) = (&args.members.from, args.members.path());
    let archive = if args.salvage {
        let archive = Input::new(path)?.open(&from.reading.options().salvage(true)).about(path)?;
        archive
            .damage()
            .iter()
            .for_each(|damage| ui.fail(format_args!("{}: {damage}", Escaped::path(path))));
        archive
    } else {
        from.open(ui)?
    };
    let existing = match (args.force, args.skip_existing) {
        (true, _) => Existing::Replace,
        (_, true) => Existing::Skip,
        _ => Existing::Refuse,
    };
    let unpacker = Unpacker::new(args.directory)
        .existing(existing)
        .max_size(args.max_size.unwrap_or(u64::MAX));
    let summary =
        unpacker.unpack(&archive, args.members.select(&archive)?, ui.observer(path)).about(path)?;
    if args.salvage && !archive.damage().is_empty() {
        ui.notice(format_args!("restored {} whole", super::ui::count(summary.members, "member")));
    }
    ui.summarize("unpacked", &summary);
    Ok(())
}
