//! `stz import`.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use stz::{Escaped, Imported, Importer, Readers, WriteOptions, Writer};

use super::common::dry_run::DryRun;
use super::common::explain::{About, is_closed_pipe};
use super::common::input::{self, is_stdio};
use super::common::output::Output;
use super::common::slips::{Product, refuse_misplaced, refuse_same_file};
use super::common::ui::{Ui, count};
use super::common::writing::Writing;

pub const EXAMPLES: &str = "\
Names, links, modes, owners, times, holes, extended attributes and ACLs are kept.

Examples:
  stz import logs.stz logs.tar.gz
  stz import --decompress logs.stz support-bundle.zip
  ssh host tar -cf - /var/log | stz import logs.stz -";

#[derive(clap::Args)]
pub struct Args {
    /// The archive to make, as a path or s3://BUCKET/KEY, or - for standard output
    archive: PathBuf,
    /// A zip file, or a tar file that is plain or under gzip, xz, zstd or bzip2; - is standard input
    #[arg(value_name = "TAR_OR_ZIP")]
    input: PathBuf,
    /// Replace the archive if it exists
    #[arg(long)]
    force: bool,
    /// Store gzip, xz, zstd and bzip2 members as their text, without their suffix
    #[arg(long)]
    decompress: bool,
    /// The same for gzip members only
    #[arg(long)]
    gunzip: bool,
    /// Decode and compare every block before it is written, whatever its codec
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    dry_run: DryRun,
    #[command(flatten)]
    writing: Writing,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    refuse_same_file(&args.archive, &args.input)?;
    refuse_misplaced(&args.archive, Product::Archive, args.force)?;
    let file = if is_stdio(&args.input) { input::stdin() } else { File::open(&args.input) };
    let file = file.about(&args.input)?;
    ensure!(!file.is_terminal(), "standard input is a terminal; name a tar or zip file");
    let options = args.writing.options(&args.archive, ui)?.self_check(args.verify);
    args.writing.sealing.check_name(&args.archive, ui);
    if args.dry_run.is_on {
        return rehearse(&args, &options, &file, ui);
    }

    let mut out = Output::create(&args.archive, Product::Archive, args.force, ui)?;
    // Standard output may be a file that others can open while it grows.
    out.restrict(Readers::of_file(&file).about(&args.input)?.and(args.writing.readers()?))?;
    let imported = import(&args, options, &file, &mut out, ui)?;
    out.restrict(imported.readers)?;
    out.commit()?;
    ui.summarize("imported", &imported.summary, Some(imported.summary.archive_size));
    Ok(())
}

fn rehearse(args: &Args, options: &WriteOptions, file: &File, ui: &mut Ui) -> Result<()> {
    // The options are checked, but nothing is gained by compressing with them.
    Writer::new(io::sink(), options).about(&args.archive)?;
    let mut plain = WriteOptions::new().codec("store".parse()?);
    if let Some(directory) = Output::directory(&args.archive) {
        plain = plain.scratch_directory(directory);
    }
    let imported = import(args, plain, file, io::sink(), ui)?;
    Output::rehearse(&args.archive, Product::Archive, args.force, ui)?;
    ui.remark(format_args!("would import {}", count(imported.summary.members, "member")));
    Ok(())
}

fn import(
    args: &Args,
    options: WriteOptions,
    file: &File,
    out: impl Write,
    ui: &mut Ui,
) -> Result<Imported> {
    let importer = Importer::new(options).decompress(args.decompress).gunzip(args.gunzip);
    // No bar shows until there is a total: whatever fills a pipe may have its own.
    let imported = importer.import_file(file, out, |event| ui.hear(event, &args.archive));
    match imported.map_err(anyhow::Error::from) {
        Err(error) if is_closed_pipe(&error) => Err(error),
        other => other.with_context(|| format!("cannot import {}", Escaped::path(&args.input))),
    }
}
