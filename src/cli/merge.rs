//! `stz merge`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use stz::{Error, Merger, ReadOptions};

use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::output::Output;
use super::common::reading::warn_of_tail;
use super::common::slips::{Product, refuse_same_file};
use super::common::ui::{Ui, count};
use super::common::values;

pub const EXAMPLES: &str = "\
Of members with equal paths, the last counts; --previous reads the others.

Examples:
  stz merge all.stz host-1.stz host-2.stz
  stz merge --recovery 5% protected.stz logs.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The archive to make, or - for standard output
    out: PathBuf,
    /// The archives to join
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,
    /// Add this much parity [default: the most that any of the archives has]
    #[arg(long, value_name = "PERCENT", value_parser = values::percent)]
    recovery: Option<u8>,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    // Each is opened twice, so that only one is ever open.
    let open = |path| ReadOptions::new().mmap(false).open(path);
    let mut inherited = None;
    for path in &args.archives {
        ensure!(!is_stdio(path), "merge needs archive files; save the pipe to one first");
        refuse_same_file(&args.out, path)?;
        inherited = inherited.max(open(path).and_then(|archive| archive.recovery()).about(path)?);
    }
    let out = match Output::create(&args.out, Product::Archive, args.force, ui) {
        // As after `stz merge *.stz`.
        Err(error) if matches!(error.downcast_ref(), Some(Error::Exists(_))) => bail!(
            "{error}; the new archive's name comes first, and with --force all that is in this one is lost"
        ),
        other => other?,
    };
    let merger = match args.recovery.or(inherited) {
        Some(percent) => Merger::with_recovery(out, percent),
        None => Merger::new(out),
    };
    let mut merger = merger.about(&args.out)?;
    let size = |path: &PathBuf| path.metadata().map_or(0, |status| status.len());
    ui.begin(args.archives.iter().map(size).sum());
    for path in &args.archives {
        let archive = open(path).about(path)?;
        warn_of_tail(&archive, path, ui);
        merger.add(&archive).about(path)?;
        ui.advance(size(path));
    }
    merger.finish(ui.observer(&args.out)).about(&args.out)?.commit()?;
    ui.remark(format_args!("merged {}", count(args.archives.len() as u64, "archive")));
    Ok(())
}
