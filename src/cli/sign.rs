//! `stz sign`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use stz::Escaped;

use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::keys::key_file;
use super::common::ui::Ui;

pub const EXAMPLES: &str = "\
The signature vouches for all that the archive holds now. It is appended, and nothing is rewritten.

Examples:
  stz sign logs.stz ~/.ssh/id_ed25519
  stz verify --signers allowed_signers logs.stz";

#[derive(clap::Args)]
pub struct Args {
    /// The archive to sign
    archive: PathBuf,
    /// A private Ed25519 key of OpenSSH
    key: PathBuf,
    /// Sign it even if it has been changed since it was last signed
    #[arg(long)]
    force: bool,
}

pub fn run(Args { archive, key, force }: Args, ui: &mut Ui) -> Result<()> {
    ensure!(!is_stdio(&archive), "sign needs an archive file; save the pipe to one first");
    let is_new =
        stz::sign(&archive, &key_file(key), force, ui.observer(&archive)).about(&archive)?;
    let outcome = if is_new { "signed" } else { "this key has signed all of it; nothing to do" };
    ui.remark(format_args!("{}: {outcome}", Escaped::path(&archive)));
    Ok(())
}
