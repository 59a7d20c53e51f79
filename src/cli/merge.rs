//! `stz merge`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use stz::{Change, Error, Escaped, Merger, ReadOptions, Readers, WriteOptions};

use super::common::archives;
use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::keys::{Identities, Sealing};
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
    /// The archive to make, as a path or s3://BUCKET/KEY, or - for standard output
    out: PathBuf,
    /// The archives to join, or directories of them
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,
    /// Add this much parity [default: the most that any of the archives has]
    #[arg(long, value_name = "PERCENT", value_parser = values::percent)]
    recovery: Option<u8>,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    dry_run: DryRun,
    /// Write a plain archive even if some of the inputs are encrypted
    #[arg(long, help_heading = "Keys", conflicts_with = "encrypt_to")]
    decrypt: bool,
    #[command(flatten)]
    identities: Identities,
    #[command(flatten)]
    sealing: Sealing,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let reading = args.identities.add_to(ReadOptions::new().mmap(false));
    let options = args.sealing.add_to(WriteOptions::new(), &args.out)?;
    // Each is opened twice, so that only one is ever open.
    let open = |path| reading.open(path);
    let archives = archives::expand(&args.archives)
        .into_iter()
        .map(|found| found.map_err(|(_, error)| error))
        .collect::<Result<Vec<_>>>()?;
    let (mut inherited, mut readers) = (None, Readers::default());
    for path in &archives {
        ensure!(!is_stdio(path), "merge needs archive files; save the pipe to one first");
        refuse_same_file(&args.out, path)?;
        let archive = open(path).about(path)?;
        ensure!(
            !archive.is_encrypted() || args.decrypt || args.sealing.encrypting.is_on(),
            "{}: it is encrypted; give --encrypt-to, or --decrypt for a plain result",
            Escaped::path(path)
        );
        inherited = inherited.max(archive.recovery().about(path)?);
        readers = readers.and(Readers::of_path(path)?);
    }
    args.sealing.check_name(&args.out, ui);
    if args.dry_run.is_on {
        archives.iter().for_each(|path| ui.would(Change::Store, path));
        return Output::rehearse(&args.out, Product::Archive, args.force, ui);
    }
    let mut out = match Output::create(&args.out, Product::Archive, args.force, ui) {
        // As after `stz merge *.stz`.
        Err(error) if matches!(error.downcast_ref(), Some(Error::Exists(_))) => bail!(
            "{error}; the new archive's name comes first, and with --force all that is in this one is lost"
        ),
        other => other?,
    };
    out.restrict(readers)?;
    let options = args.recovery.or(inherited).into_iter().fold(options, WriteOptions::recovery);
    let options =
        Output::directory(&args.out).into_iter().fold(options, WriteOptions::scratch_directory);
    let mut merger = Merger::with_options(out, &options).about(&args.out)?;
    if args.decrypt {
        merger = merger.allow_decryption();
    }
    let size = |path: &PathBuf| path.metadata().map_or(0, |status| status.len());
    ui.begin(archives.iter().map(size).sum());
    for path in &archives {
        let archive = open(path).about(path)?;
        warn_of_tail(&archive, path, ui);
        merger.add(&archive).about(path)?;
        ui.advance(size(path));
    }
    merger.finish(ui.observer(&args.out)).about(&args.out)?.commit()?;
    ui.remark(format_args!("merged {}", count(archives.len() as u64, "archive")));
    Ok(())
}
