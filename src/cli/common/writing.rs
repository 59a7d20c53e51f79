//! The options that say how to write an archive.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use stz::{Chain, Dictionary, Escaped, Level, Pattern, Readers, WriteOptions};

use super::explain::About;
use super::keys::Sealing;
use super::output::Output;
use super::ui::Ui;
use super::values;

#[derive(clap::Args)]
#[command(next_help_heading = "Compression")]
pub struct Writing {
    /// Compress with zstd: several times quicker, and larger
    #[arg(long, conflicts_with_all = ["best", "codec"])]
    fast: bool,
    /// Compress the most, and slowly in both directions
    #[arg(long, conflicts_with = "codec")]
    best: bool,
    /// Store gzip files as they are, and not as their text with a recipe that rebuilds them
    #[arg(long)]
    no_recompress: bool,
    /// Write a search index even with --fast or --codec, or for a tiny archive
    #[arg(long, overrides_with = "no_index")]
    index: bool,
    /// Write no search index
    #[arg(long, overrides_with = "index")]
    no_index: bool,
    /// Use these codecs, such as star-b+deflate; see `stz codec list`
    #[arg(long, value_name = "CHAIN")]
    codec: Option<Chain>,
    /// Use these codecs for the members that match; the first rule counts
    #[arg(long, value_name = "GLOB=CHAIN", value_parser = values::rule)]
    codec_for: Vec<(Pattern, Chain)>,
    /// Compress with this dictionary, and embed it
    #[arg(long, value_name = "FILE")]
    pub dict: Option<PathBuf>,
    /// Only refer to the dictionary, which is then needed to unpack
    #[arg(long, requires = "dict")]
    dict_ref: bool,
    /// The most bytes in a block, such as 4M
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    block_size: Option<u64>,
    /// Add this much parity for `stz repair`, such as 5%
    #[arg(long, value_name = "PERCENT", value_parser = values::percent)]
    recovery: Option<u8>,
    /// How many threads to use [default: one for each core, as memory allows]
    #[arg(long, value_name = "N")]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub sealing: Sealing,
}

impl Writing {
    /// Who may read the dictionary that is to be embedded, which holds pieces of its samples.
    pub fn readers(&self) -> Result<Readers> {
        Ok(self
            .dict
            .iter()
            .find(|_| !self.dict_ref)
            .map(Readers::of_path)
            .transpose()?
            .unwrap_or_default())
    }

    /// The options for the archive at `output`.
    pub fn options(&self, output: &Path, ui: &mut Ui) -> Result<WriteOptions> {
        let level = match (self.fast, self.best) {
            (true, _) => Level::Fast,
            (_, true) => Level::Best,
            _ => Level::Default,
        };
        let mut options = WriteOptions::new()
            .level(level)
            .recompress(!self.no_recompress)
            .threads(self.threads.unwrap_or(0).into());
        options = self.sealing.add_to(options, output)?;

        if let Some(directory) = Output::directory(output) {
            options = options.scratch_directory(directory);
        }
        if self.index || self.no_index {
            options = options.index(self.index);
        }
        if let Some(chain) = &self.codec {
            options = options.codec(chain.clone());
        }
        for (glob, chain) in &self.codec_for {
            options = options.codec_for(glob.clone(), chain.clone());
        }
        if let Some(size) = self.block_size {
            options = options.block_size(size.try_into().unwrap_or(usize::MAX));
        }
        if let Some(percent) = self.recovery {
            options = options.recovery(percent);
        }
        let Some(path) = &self.dict else { return Ok(options) };
        let dictionary = open_dictionary(path)?;
        if !self.dict_ref {
            return Ok(options.dictionary(dictionary));
        }
        ui.remark(format_args!(
            "keep {}: without it, this archive cannot be unpacked",
            Escaped::path(path)
        ));
        let name = path.file_name().unwrap_or_default();
        Ok(options.dictionary_reference(dictionary, name.as_bytes()))
    }
}

pub fn open_dictionary(path: &Path) -> Result<Dictionary> {
    Dictionary::open(path).about(path)
}
