//! `stz repair`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use stz::{Error, Escaped, ReadOptions, Remedy, Repairer, WriteOptions};

use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::keys::{Encrypting, Identities};
use super::common::ui::{Ui, count};

pub const EXAMPLES: &str = "\
It works on a copy, and changes nothing unless the result is whole.

Examples:
  stz pack --recovery 5% logs.stz /var/log/app
  stz verify --quick logs.stz || stz repair logs.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The archive to mend
    archive: PathBuf,
    #[command(flatten)]
    dry_run: DryRun,
    #[command(flatten)]
    identities: Identities,
    #[command(flatten)]
    encrypting: Encrypting,
}

pub fn run(Args { archive, dry_run, identities, encrypting }: Args, ui: &mut Ui) -> Result<()> {
    let name = Escaped::path(&archive);
    ensure!(!is_stdio(&archive), "repair needs an archive file; save the pipe to one first");
    let repairer = Repairer::new()
        .dry_run(dry_run.is_on)
        .reading(identities.add_to(ReadOptions::new()))
        .writing(encrypting.add_to(WriteOptions::new(), &archive)?);
    let before = match repairer.repair(&archive, ui.observer(&archive)) {
        Err(Error::Damaged(damage)) => bail!(
            "{name}: {damage}; it cannot be mended, because it has no parity or too little, \
             and nothing was changed; `stz unpack --salvage` restores what survives"
        ),
        other => other.about(&archive)?,
    };
    match before.remedy {
        None => ui.notice(format_args!("{name}: every checksum holds; nothing to repair")),
        Some(Remedy::Repair) => ui.notice(format_args!(
            "{name}: {} {}",
            if dry_run.is_on { "its parity would mend" } else { "mended" },
            count(before.damage.len() as u64, "bad place")
        )),
        Some(_) => {}
    }
    Ok(())
}
