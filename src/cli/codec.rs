//! `stz codec`.

use std::io::{self, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use stz::{Chain, Codec};

use super::common::output::Stdout;
use super::common::ui::Ui;
use super::common::writing::open_dictionary;

/// No bare stream is longer, and reading stops here.
const INPUT_LIMIT: u64 = 1 << 30;

pub const EXAMPLES: &str = "\
A bare stream has no header and no checksum, and holds at most 256 MiB.

Examples:
  stz codec list
  stz codec encode bwt+mtf+rle+arithmetic < play.txt > play.bin
  stz codec decode bwt+mtf+rle+arithmetic < play.bin";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the codecs with their IDs
    List,
    /// Encode standard input to standard output
    Encode(Filter),
    /// Decode standard input to standard output
    Decode(Filter),
}

#[derive(clap::Args)]
struct Filter {
    /// Codecs joined by +, in the order of encoding
    chain: Chain,
    /// Use this dictionary; decoding needs the same one
    #[arg(long, value_name = "FILE")]
    dict: Option<PathBuf>,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let (filter, is_encoding) = match args.action {
        Action::List => return list(),
        Action::Encode(filter) => (filter, true),
        Action::Decode(filter) => (filter, false),
    };
    let dictionary = filter.dict.as_deref().map(open_dictionary).transpose()?;
    let mut input = Vec::new();
    io::stdin()
        .take(INPUT_LIMIT + 1)
        .read_to_end(&mut input)
        .context("cannot read standard input")?;
    ensure!(
        input.len() as u64 <= INPUT_LIMIT,
        "the input is too long for a bare stream; use `stz filter`"
    );
    let code = if is_encoding { Chain::encode } else { Chain::decode };
    let output = code(&filter.chain, &input, dictionary.as_ref())?;
    // The star codecs give text, which is worth a look.
    let is_text = str::from_utf8(&output)
        .is_ok_and(|text| text.chars().all(|c| !c.is_control() || c.is_ascii_whitespace()));
    let mut out = if is_encoding && !is_text { Stdout::for_binary(ui)? } else { Stdout::new()? };
    Ok(out.write_all(&output)?)
}

fn list() -> Result<()> {
    let mut out = Stdout::buffered()?;
    Codec::all().try_for_each(|codec| {
        writeln!(out, "{:<13}{:>3}  {}", codec.name(), codec.id(), codec.summary())
    })?;
    Ok(out.flush()?)
}
