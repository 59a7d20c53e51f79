//! The arguments that name an archive to read, its members, and how to open it.

use std::env;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Archive, Entry, Escaped, ReadOptions};

use super::explain::About;
use super::input::Input;
use super::keys::Identities;
use super::suggest::or_suggest;
use super::ui::Ui;

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Look here for a referenced dictionary, before STZ_DICT_PATH and the archive's directory
    #[arg(long, value_name = "FILE_OR_DIR")]
    pub dict: Vec<PathBuf>,
    /// Read the archive without mapping it, where it might shrink meanwhile
    #[arg(long)]
    pub no_mmap: bool,
    /// How many threads to use [default: one for each core, as memory allows]
    #[arg(long, value_name = "N")]
    pub threads: Option<u16>,
    /// Read, of each path, the version N before the newest, which add or merge replaced
    #[arg(long, value_name = "N")]
    pub previous: Option<usize>,
    #[command(flatten)]
    pub identities: Identities,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let options = ReadOptions::new()
            .mmap(!self.no_mmap)
            .threads(self.threads.unwrap_or(0).into())
            .previous(self.previous.unwrap_or(0));
        let options = self.identities.add_to(options);
        let listed = env::var_os("STZ_DICT_PATH").unwrap_or_default();
        let listed = env::split_paths(&listed).filter(|place| !place.as_os_str().is_empty());
        self.dict.iter().cloned().chain(listed).fold(options, ReadOptions::dictionary_path)
    }
}

// An archive to read.
#[derive(clap::Args)]
pub struct ArchiveArg {
    /// The archive, or - for standard input
    #[arg(help_heading = None::<&str>)]
    pub archive: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
}

impl ArchiveArg {
    pub fn open(&self, ui: &mut Ui) -> Result<Archive> {
        let options = self.reading.options();
        let archive = Input::new(&self.archive)?.open(&options).about(&self.archive)?;
        warn_of_tail(&archive, &self.archive, ui);
        if let Some(previous @ 1..) = self.reading.previous
            && archive.entries().is_ok_and(<[_]>::is_empty)
        {
            let path = Escaped::path(&self.archive);
            ui.notice(format_args!("{path}: no member has a version {previous} before its newest"));
        }
        Ok(archive)
    }
}

pub fn warn_of_tail(archive: &Archive, path: &Path, ui: &mut Ui) {
    for damage in archive.damage() {
        let path = Escaped::path(path);
        if damage.is_unfinished() {
            ui.warn(format_args!(
                "{path}: {damage}; only the members before them are read, and `stz repair` closes it"
            ));
        } else {
            ui.fail(format_args!(
                "{path}: {damage}; only the members before the last whole trailer are read; \
                 see `stz verify`"
            ));
        }
    }
}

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
        let names: Vec<_> = self.names.iter().map(|name| name.as_bytes()).collect();
        or_suggest(archive.select(&names), archive, self.path())
    }
}
