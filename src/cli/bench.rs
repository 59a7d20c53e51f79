//! `stz bench`.

use std::io::{BufRead, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant, UNIX_EPOCH};

use anyhow::{Result, ensure};
use stz::{Archive, Chain, Codec, Dictionary, Level, Metadata, ReadOptions, WriteOptions, Writer};

use super::common::output::Stdout;
use super::common::samples;
use super::common::ui::Ui;
use super::common::writing::open_dictionary;

const SAMPLE_LIMIT: u64 = 32 << 20;
/// Quick work is repeated for this long, and its best time counts. That also leaves out the
/// building of a dictionary's look-up tables, which happens once.
const PATIENCE: Duration = Duration::from_millis(200);
/// Transforms that make sense only before another codec.
const CHAINS: [&str; 4] =
    ["star-a+deflate", "star-b+deflate", "front+arithmetic", "bwt+mtf+rle+arithmetic"];

pub const EXAMPLES: &str = "\
Each row is an archive in memory, made and read on one thread and compared with the files. Sizes are
in bytes; the ratio counts payload and tables. A codec that would grow the data shows as stored.

Examples:
  stz bench /var/log/app
  stz bench --dict plays.stzd --codec star-b+deflate --codec deflate plays";

#[derive(clap::Args)]
pub struct Args {
    /// Files and directories of typical content
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Try only these codecs [default: the three levels, every codec and some chains]
    #[arg(long, value_name = "CHAIN")]
    codec: Vec<Chain>,
    /// Give the codecs this dictionary, and count it as their table
    #[arg(long, value_name = "FILE")]
    dict: Option<PathBuf>,
}

pub fn run(args: Args, ui: &mut Ui) -> Result<()> {
    let dictionary = args.dict.as_deref().map(open_dictionary).transpose()?;
    let files = samples::load(&args.paths, SAMPLE_LIMIT, ui)?.contents;
    let size = files.iter().map(Vec::len).sum::<usize>() as f64;
    let mut out = Stdout::new()?;
    writeln!(
        out,
        "{:24}{:>10}{:>9}{:>8}{:>13}{:>13}",
        "codec", "payload", "tables", "ratio", "encode MB/s", "decode MB/s"
    )?;
    for (name, options) in candidates(args.codec)? {
        let (mut options, mut reading) = (options.threads(1), ReadOptions::new().threads(1));
        if let Some(dictionary) = &dictionary {
            options = options.dictionary_reference(dictionary.clone(), "");
            reading = reading.dictionary(dictionary.clone());
        }
        let (encode_time, bytes) = quickest(|| pack(&files, &options))?;
        let archive = reading.open_source(bytes)?;
        let (decode_time, is_exact) = quickest(|| holds(&archive, &files))?;
        ensure!(is_exact, "{name} did not give the same bytes back");
        let (payload, tables) = costs(&archive, dictionary.as_ref())?;
        let [encode, decode] =
            [encode_time, decode_time].map(|time| size / 1e6 / time.as_secs_f64());
        let row = format!(
            "{name:24}{payload:10}{tables:9}{:8.2}{encode:13.1}{decode:13.1}\n",
            size / (payload + tables) as f64
        );
        out.write_all(row.as_bytes())?;
    }
    Ok(())
}

fn candidates(mut chains: Vec<Chain>) -> Result<Vec<(String, WriteOptions)>> {
    let mut candidates = Vec::new();
    if chains.is_empty() {
        let levels =
            [("--fast", Level::Fast), ("default", Level::Default), ("--best", Level::Best)];
        candidates
            .extend(levels.map(|(name, level)| (name.into(), WriteOptions::new().level(level))));
        chains = Codec::all()
            .map(Codec::name)
            .chain(CHAINS)
            .map(str::parse)
            .collect::<Result<_, _>>()?;
    }
    candidates.extend(
        chains.into_iter().map(|chain| (chain.to_string(), WriteOptions::new().codec(chain))),
    );
    Ok(candidates)
}

fn quickest<T>(mut work: impl FnMut() -> stz::Result<T>) -> Result<(Duration, T)> {
    let (begun, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let started = Instant::now();
        let result = work()?;
        best = best.min(started.elapsed());
        if begun.elapsed() > PATIENCE {
            return Ok((best, result));
        }
    }
}

/// Members are numbered, so that their order by path is that of `files`.
fn pack(files: &[Vec<u8>], options: &WriteOptions) -> stz::Result<Vec<u8>> {
    let mut writer = Writer::new(Vec::new(), options)?;
    for (number, content) in files.iter().enumerate() {
        writer.add_file(format!("{number:010}"), Metadata::new(0o644, UNIX_EPOCH), &content[..])?;
    }
    writer.finish()
}

fn holds(archive: &Archive, files: &[Vec<u8>]) -> stz::Result<bool> {
    let mut members = archive.sequence(archive.entries()?)?;
    for mut expected in files.iter().map(Vec::as_slice) {
        let Some(mut member) = members.next() else { return Ok(false) };
        while let piece @ [_, ..] = member.fill_buf()? {
            let (len, Some(rest)) = (piece.len(), expected.strip_prefix(piece)) else {
                return Ok(false);
            };
            member.consume(len);
            expected = rest;
        }
        if !expected.is_empty() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The payload and the tables, with a given dictionary counted in full where it is used.
fn costs(archive: &Archive, dictionary: Option<&Dictionary>) -> Result<(u64, u64)> {
    let info = archive.info()?;
    let tables = match (dictionary, info.tables.first()) {
        (Some(dictionary), Some(reference)) => {
            info.table_bytes - reference.archive_size
                + if reference.blocks > 0 { dictionary.as_bytes().len() as u64 } else { 0 }
        }
        _ => info.table_bytes,
    };
    Ok((info.payload_bytes, tables))
}
