//! `stz index`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use stz::{Escaped, ReadOptions, WriteOptions};

use super::common::archives;
use super::common::explain::About;
use super::common::input::is_stdio;
use super::common::keys::Signing;
use super::common::reading::Reading;
use super::common::ui::Ui;

pub const EXAMPLES: &str = "\
It appends to each archive, and recompresses nothing. Older releases still read the result.

Examples:
  stz index logs.stz
  stz index /srv/archives";

#[derive(clap::Args)]
pub struct Args {
    /// An archive, or a directory of them
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,
    /// Look here for a referenced dictionary, before STZ_DICT_PATH and the archive's directory
    #[arg(long, value_name = "FILE_OR_DIR")]
    dict: Vec<PathBuf>,
    /// How many threads to use [default: one for each core, as memory allows]
    #[arg(long, value_name = "N")]
    threads: Option<u16>,
    #[command(flatten)]
    signing: Signing,
}

pub fn run(Args { archives, dict, threads, signing }: Args, ui: &mut Ui) -> Result<()> {
    let options = Reading { dict, threads, ..Reading::default() }.options();
    let writing = signing.add_to(WriteOptions::new(), Path::new(""))?;
    for found in archives::expand(&archives) {
        let done =
            found.map_err(|(_, error)| error).and_then(|path| index(&path, &options, &writing, ui));
        if let Err(error) = done {
            ui.fail(format_args!("{error:#}"));
        }
    }
    Ok(())
}

fn index(path: &Path, options: &ReadOptions, writing: &WriteOptions, ui: &mut Ui) -> Result<()> {
    ensure!(!is_stdio(path), "index needs an archive file; save the pipe to one first");
    if !stz::add_index(path, options, writing, ui.observer(path)).about(path)? {
        ui.remark(format_args!("{}: already indexed; nothing to do", Escaped::path(path)));
    }
    Ok(())
}
