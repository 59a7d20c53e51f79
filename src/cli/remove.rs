//! `stz remove`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use stz::{Error, Escaped, Remover, WriteOptions};

use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::keys::{Identities, Sealing};
use super::common::reading::Reading;
use super::common::suggest::or_suggest;
use super::common::ui::Ui;
use super::common::values;

pub const EXAMPLES: &str = "\
Every version of a MEMBER goes, unless an option narrows the choice. The archive is written anew,
and no byte stays that only the removed versions had.

Examples:
  stz remove --dry-run --older-than 90d logs.stz
  stz remove --replaced logs.stz
  stz remove logs.stz var/log/app/secrets.log";

#[derive(clap::Args)]
pub struct Args {
    /// The archive to remove from
    archive: PathBuf,
    /// An exact path, a directory, or a glob
    #[arg(value_name = "MEMBER", required_unless_present_any = ["older_than", "replaced"])]
    names: Vec<OsString>,
    /// Remove only versions last modified longer ago than this, such as 90d
    #[arg(long, value_name = "AGE", value_parser = values::age)]
    older_than: Option<values::Age>,
    /// Remove only versions that a newer one has replaced
    #[arg(long)]
    replaced: bool,
    #[command(flatten)]
    dry_run: DryRun,
    /// Look here for a referenced dictionary, before STZ_DICT_PATH and the archive's directory
    #[arg(long, value_name = "FILE_OR_DIR")]
    dict: Vec<PathBuf>,
    /// How many threads to use [default: one for each core, as memory allows]
    #[arg(long, value_name = "N")]
    threads: Option<u16>,
    #[command(flatten)]
    identities: Identities,
    #[command(flatten)]
    sealing: Sealing,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let path = &args.archive;
    ensure!(!is_stdio(path), "remove needs an archive file; save the pipe to one first");
    let reading = Reading {
        dict: args.dict,
        threads: args.threads,
        identities: args.identities,
        ..Reading::default()
    }
    .options();
    let mut remover = Remover::new()
        .reading(reading.clone())
        .writing(args.sealing.add_to(WriteOptions::new(), path)?)
        .only_replaced(args.replaced)
        .dry_run(args.dry_run.is_on);
    if let Some(age) = args.older_than {
        remover = remover.older_than(age.get(ui));
    }
    let names: Vec<_> = args.names.iter().map(|name| name.as_encoded_bytes()).collect();
    let summary = match remover.remove(path, &names, ui.observer(path)) {
        missing @ Err(Error::NoSuchMember(_)) => or_suggest(missing, &reading.open(path)?, path)?,
        other => other.about(path)?,
    };
    match summary.members {
        _ if args.dry_run.is_on => {}
        0 if names.is_empty() => {
            ui.remark(format_args!("{}: nothing to remove", Escaped::path(path)))
        }
        0 => ui.notice(format_args!(
            "{}: no version of those members fits the options, so nothing was removed",
            Escaped::path(path)
        )),
        _ => ui.summarize("removed", &summary, None),
    }
    Ok(())
}
