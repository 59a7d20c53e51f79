//! `stz unpack`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Escaped, Existing, Pattern, Unpacker};

use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::history::History;
use super::common::input::Input;
use super::common::reading::Members;
use super::common::ui::{Ui, count};
use super::common::{slips, values};

pub const EXAMPLES: &str = "\
Examples:
  stz unpack logs.stz -C restored
  stz unpack logs.stz var/log/app/error.log '*.json'
  stz unpack --strip-components 2 --exclude '*.gz' logs.stz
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
    /// Leave out what matches, such as '*.gz'
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Pattern>,
    /// Leave off this many directories from the start of each path
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    strip_components: usize,
    #[command(flatten)]
    dry_run: DryRun,
    #[command(flatten)]
    members: Members,
    #[command(flatten)]
    history: History,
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
    let unpacker = Unpacker::new(directory)
        .existing(existing)
        .max_size(args.max_size.unwrap_or(u64::MAX))
        .strip_components(args.strip_components)
        .dry_run(args.dry_run.is_on);
    let mut members = args.members.select(&archive)?;
    members.retain(|entry| !args.exclude.iter().any(|pattern| pattern.matches(entry.path())));
    if members.is_empty() && !args.exclude.is_empty() {
        ui.notice("--exclude leaves nothing to restore");
    }
    args.history.point_out(&archive, &members, path, ui);
    let members = args.history.widen(&archive, members, path)?;
    let summary = unpacker.unpack(&archive, members, ui.observer(path)).about(path)?;
    if args.dry_run.is_on {
        return Ok(());
    }
    if args.salvage && !archive.damage().is_empty() {
        ui.notice(format_args!("restored {} whole", count(summary.members, "member")));
    }
    ui.summarize("unpacked", &summary, None);
    Ok(())
}
