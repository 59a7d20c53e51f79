//! `stz filter`.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use stz::{Escaped, Filter};

use super::common::explain::About;
use super::common::input::{self, spool_stdin};
use super::common::keys::Identities;
use super::common::output::Stdout;
use super::common::reading::Reading;
use super::common::signals::{Deferred, clean_up_on_signals};
use super::common::ui::Ui;
use super::common::writing::Writing;

pub const EXAMPLES: &str = "\
The output is an archive with one member. Under the name unstz, the program acts as `stz filter -d`.

Examples:
  stz filter < app.log > app.log.stz
  stz filter -d < app.log.stz
  tar -I 'stz filter' -cf logs.tar.stz logs";

#[derive(clap::Args)]
pub struct Args {
    /// Decompress; the options for compressing are then ignored
    #[arg(short, long)]
    decompress: bool,
    /// The member's name [default: that of the input file if it is known, or else "data"]
    #[arg(long)]
    name: Option<OsString>,
    /// Accepted as for other commands; standard input is never mapped
    #[arg(long, hide = true)]
    no_mmap: bool,
    /// What someone who is used to gzip types; it is refused with advice
    #[arg(hide = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    identities: Identities,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    if let Some(file) = args.files.first() {
        bail!(
            "filter reads only standard input and writes standard output, as in `< {} > OUTPUT`",
            Escaped::path(file)
        );
    }
    if args.decompress { decompress(args) } else { compress(args, ui) }
}

fn compress(args: Args, ui: &mut Ui) -> Result<()> {
    let (out, options) = (Stdout::for_archive(ui)?, args.writing.options(Path::new("-"), ui)?);
    args.writing.readers()?.restrict(out.file())?;
    let (signals, bell) = Deferred::new()?;
    let mut filter = Filter::new(options).stop_on(bell);
    if let Some(name) = args.name {
        filter = filter.name(name.as_encoded_bytes());
    }
    // A pipe gets no bar: whatever fills it may have its own.
    let (input, name) = (input::stdin()?, Path::new("standard output"));
    if input.metadata()?.is_file() {
        ui.show_work();
    }
    let outcome = filter.compress(&input, out.file(), |event| ui.hear(event, name)).about(name);
    if let Err(error) = &outcome
        && signals.has_come()
    {
        ui.fail(error);
        signals.deliver();
    }
    outcome.map(drop)
}

fn decompress(Args { writing, identities, .. }: Args) -> Result<()> {
    clean_up_on_signals()?;
    let reading = Reading {
        dict: writing.dict.into_iter().collect(),
        threads: writing.threads,
        identities,
        ..Reading::default()
    };
    let mut out = Stdout::buffered()?;
    let written = reading.options().unfilter(spool_stdin()?, &mut out);
    out.flush()?;
    written.about(Path::new("standard input"))
}
