//! `stz dict`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indicatif::HumanBytes;
use stz::{Dictionary, Escaped, Readers};

use super::common::dry_run::DryRun;
use super::common::explain::About;
use super::common::input::readers_of;
use super::common::output::{Output, Stdout};
use super::common::reading::ArchiveArg;
use super::common::samples;
use super::common::slips::{Product, refuse_same_file};
use super::common::ui::Ui;
use super::common::writing::open_dictionary;

/// More samples take longer and no longer change the dictionary much.
const SAMPLE_LIMIT: u64 = 128 << 20;

pub const EXAMPLES: &str = "\
Examples:
  stz dict train reports.stzd reports/2026-01
  stz pack --best --dict reports.stzd --dict-ref today.stz today.txt
  stz dict show reports.stzd | head
  stz dict extract logs.stz logs.stzd";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a dictionary from sample files
    Train {
        /// The dictionary to make, by custom NAME.stzd
        dict: PathBuf,
        /// Files and directories of typical content
        #[arg(value_name = "PATH", required = true)]
        paths: Vec<PathBuf>,
        /// Replace DICT; archives that refer to the old one still need the old one
        #[arg(long)]
        force: bool,
        #[command(flatten)]
        dry_run: DryRun,
    },
    /// Print a dictionary's words, with their counts and star codes
    Show {
        /// The dictionary
        dict: PathBuf,
    },
    /// Copy an archive's dictionary to a file
    Extract {
        #[command(flatten)]
        from: ArchiveArg,
        /// The dictionary to make
        #[arg(value_name = "DICT", help_heading = None::<&str>)]
        out: PathBuf,
        /// Where there are several, the start of the ID that `stz info` shows
        #[arg(long, help_heading = None::<&str>)]
        id: Option<String>,
        /// Replace DICT if it exists
        #[arg(long, help_heading = None::<&str>)]
        force: bool,
        #[command(flatten)]
        dry_run: DryRun,
    },
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    match args.action {
        Action::Train { dict, paths, force, dry_run } => {
            paths.iter().try_for_each(|path| refuse_same_file(&dict, path))?;
            if dry_run.is_on {
                samples::load(&paths, SAMPLE_LIMIT, ui)?;
                return Output::rehearse(&dict, Product::Dictionary, force, ui);
            }
            let out = Output::create(&dict, Product::Dictionary, force, ui)?;
            ui.show_work();
            let samples = samples::load(&paths, SAMPLE_LIMIT, ui)?;
            save(&Dictionary::train(&samples.contents)?, samples.readers, out, ui)
        }
        Action::Show { dict } => show(&dict),
        Action::Extract { from, out, id, force, dry_run } => {
            refuse_same_file(&out, &from.archive)?;
            let dictionary = extract(&from, &id.unwrap_or_default().to_ascii_lowercase(), ui)?;
            if dry_run.is_on {
                return Output::rehearse(&out, Product::Dictionary, force, ui);
            }
            save(
                &dictionary,
                readers_of(&from.archive)?,
                Output::create(&out, Product::Dictionary, force, ui)?,
                ui,
            )
        }
    }
}

fn save(dictionary: &Dictionary, readers: Readers, mut out: Output, ui: &mut Ui) -> Result<()> {
    out.restrict(readers)?;
    out.write_all(dictionary.as_bytes())?;
    out.commit()?;
    ui.remark(format_args!(
        "wrote {}, with the ID {}",
        HumanBytes(dictionary.as_bytes().len() as u64),
        dictionary.id()
    ));
    Ok(())
}

fn show(path: &Path) -> Result<()> {
    let (dictionary, mut out) = (open_dictionary(path)?, Stdout::buffered()?);
    writeln!(out, "# id {}", dictionary.id())?;
    writeln!(out, "# primer of {} bytes", dictionary.primer().len())?;
    writeln!(out, "# word\tcount\tstar-a\tstar-b")?;
    for word in dictionary.words() {
        // A word with no code stays as it is.
        let [star_a, star_b] =
            [word.star_a(), word.star_b()].map(|code| code.unwrap_or(word.text()));
        writeln!(out, "{}\t{}\t{star_a}\t{star_b}", word.text(), word.count())?;
    }
    Ok(out.flush()?)
}

fn extract(from: &ArchiveArg, id_prefix: &str, ui: &mut Ui) -> Result<Dictionary> {
    let (archive, name) = (from.open(ui)?, Escaped::path(&from.archive));
    let mut ids: Vec<_> =
        archive.info().about(&from.archive)?.tables.iter().map(|table| table.id).collect();
    ids.retain(|id| id.to_string().starts_with(id_prefix));
    ids.dedup();
    match ids[..] {
        [] if id_prefix.is_empty() => bail!("{name}: it has no dictionary"),
        [] => bail!("{name}: it has no dictionary whose ID starts with {id_prefix}"),
        [id] => archive
            .dictionary(id)
            .about(&from.archive)?
            .context("the dictionary is not in the archive"),
        _ => bail!(
            "{name}: it has {} dictionaries; choose one with --id, as `stz info` lists them",
            ids.len()
        ),
    }
}
