//! `stz unpack`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Escaped, Existing, Unpacker};

use super::common::explain::About;
use super::common::input::Input;
use super::common::reading::Members;
use super::common::ui::{Ui, count};
use super::common::{slips, values};

pub const EXAMPLES: &str = "\
Examples:
  stz unpack logs.stz -C restored
  stz unpack logs.stz var/log/app/error.log '*.json'
  stz unpack --salvage damaged.stz -C rescued";

#[derive(clap::Args)]
pub struct Args {
    /// Restore into this directory, and make it if it is missing [default: .]
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Vec<PathBuf>,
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
    let directory = slips::one_directory(&args.directory)?.unwrap_or(Path::new("."));
    let (from, path) = (&args.members.from, args.members.path());
    let archive = if args.salvage {
        let archive = Input::new(path)?.open(&from.reading.options().salvage(true)).about(path)?;
        for damage in archive.damage() {
            ui.fail(format_args!("{}: {damage}", Escaped::path(path)));
        }
        archive
    } else {
        from.open(ui)?
    };
    let existing = match (args.force, args.skip_existing) {
        (true, _) => Existing::Replace,
        (_, true) => Existing::Skip,
        _ => Existing::Refuse,
    };
    let unpacker =
        Unpacker::new(directory).existing(existing).max_size(args.max_size.unwrap_or(u64::MAX));
    let summary =
        unpacker.unpack(&archive, args.members.select(&archive)?, ui.observer(path)).about(path)?;
    if args.salvage && !archive.damage().is_empty() {
        ui.notice(format_args!("restored {} whole", count(summary.members, "member")));
    }
    ui.summarize("unpacked", &summary);
    Ok(())
}
