//! The options that name keys.

use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Escaped, KeyFile, ReadOptions, Recipients, WriteOptions};

use super::slips::refuse_same_file;
use super::ui::Ui;

// The keys that read.
#[derive(clap::Args, Clone, Default)]
pub struct Identities {
    /// Decrypt with this private key of age or SSH; may be repeated [default: STZ_IDENTITY]
    #[arg(long, value_name = "FILE", help_heading = "Keys", allow_hyphen_values = true)]
    identity: Vec<PathBuf>,
}

impl Identities {
    pub fn add_to(&self, options: ReadOptions) -> ReadOptions {
        let default =
            env::var_os("STZ_IDENTITY").filter(|it| self.identity.is_empty() && !it.is_empty());
        let paths = self.identity.iter().cloned().chain(default.map(PathBuf::from));
        paths.map(key_file).fold(options, ReadOptions::identity)
    }
}

// The key that signs.
#[derive(clap::Args)]
pub struct Signing {
    /// Sign with this private Ed25519 key of OpenSSH
    #[arg(long, value_name = "KEY", help_heading = "Keys", allow_hyphen_values = true)]
    sign: Option<PathBuf>,
}

impl Signing {
    /// `output` is the archive that the options are for.
    pub fn add_to(&self, options: WriteOptions, output: &Path) -> Result<WriteOptions> {
        let Some(key) = &self.sign else { return Ok(options) };
        refuse_same_file(output, key)?;
        Ok(options.sign(key_file(key.clone())))
    }
}

// The keys that encrypt.
#[derive(clap::Args)]
pub struct Encrypting {
    /// Encrypt to this public key of age or SSH, or to those in this file; may be repeated
    #[arg(long, value_name = "RECIPIENT", help_heading = "Keys", allow_hyphen_values = true)]
    encrypt_to: Vec<OsString>,
}

impl Encrypting {
    pub fn is_on(&self) -> bool {
        !self.encrypt_to.is_empty()
    }

    pub fn add_to(&self, mut options: WriteOptions, output: &Path) -> Result<WriteOptions> {
        for recipient in &self.encrypt_to {
            let (text, path) = (recipient.to_string_lossy(), Path::new(recipient));
            let is_key =
                ["age1", "ssh-", "ecdsa-", "sk-"].iter().any(|it| text.trim().starts_with(it));
            let is_file = !is_key || path.exists();
            refuse_same_file(output, path)?;
            options =
                options.encrypt_to(if is_file { Recipients::open(path)? } else { text.parse()? });
        }
        Ok(options)
    }
}

// Both.
#[derive(clap::Args)]
pub struct Sealing {
    #[command(flatten)]
    signing: Signing,
    #[command(flatten)]
    pub encrypting: Encrypting,
}

impl Sealing {
    pub fn add_to(&self, options: WriteOptions, output: &Path) -> Result<WriteOptions> {
        self.encrypting.add_to(self.signing.add_to(options, output)?, output)
    }

    /// Points out a new archive whose name promises what it is not.
    pub fn check_name(&self, output: &Path, ui: &mut Ui) {
        if !self.encrypting.is_on() && output.extension().is_some_and(|suffix| suffix == "age") {
            let name = Escaped::path(output);
            ui.notice(format_args!(
                "{name}: whatever its name, it is not encrypted without --encrypt-to"
            ));
        }
    }
}

/// Its passphrase, if it has one, is asked for on the terminal.
pub fn key_file(path: PathBuf) -> KeyFile {
    let prompt = format!("Passphrase for {}: ", Escaped::path(&path));
    KeyFile::new(path).passphrase(move || match File::open("/dev/tty") {
        Ok(_) => super::bar::hidden_during(|| rpassword::prompt_password(&prompt)),
        Err(_) => Err(io::Error::other("there is no terminal on which to ask for it")),
    })
}
