//! The options that several commands share: how to write an archive, and how to open one.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
use stz::{Archive, Chain, Dictionary, Escaped, Level, Pattern, ReadOptions, WriteOptions};

use super::ui::{About, Ui};
use super::values;

pub fn is_stdio(path: &Path) -> bool {
    path.as_os_str() == "-"
}

#[derive(clap::Args)]
#[command(next_help_heading = "Compression")]
pub struct Writing {
    /// Compress with zstd: several times quicker, and larger
    #[arg(long, conflicts_with_all = ["best", "codec"])]
    fast: bool,
    /// Compress the most, and slowly in both directions
    #[arg(long, conflicts_with = "codec")]
    best: bool,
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
}

impl Writing {
    pub fn options(&self, ui: &mut Ui) -> Result<WriteOptions> {
        let level = match (self.fast, self.best) {
            (true, _) => Level::Fast,
            (_, true) => Level::Best,
            _ => Level::Default,
        };
        let mut options =
            WriteOptions::new().level(level).threads(self.threads.unwrap_or(0).into());
        options = self.codec.iter().cloned().fold(options, WriteOptions::codec);
        options = self
            .codec_for
            .iter()
            .cloned()
            .fold(options, |options, (glob, chain)| options.codec_for(glob, chain));
        options = self
            .block_size
            .map(|size| size.try_into().unwrap_or(usize::MAX))
            .into_iter()
            .fold(options, WriteOptions::block_size);
        options = self.recovery.into_iter().fold(options, WriteOptions::recovery);
        let Some(path) = &self.dict else { return Ok(options) };
        let dictionary = open_dictionary(path)?;
        if !self.dict_ref {
            return Ok(options.dictionary(dictionary));
        }
        ui.remark(format_args!(
            "keep {}: without it, this archive cannot be unpacked",
            Escaped::path(path)
        ));
        Ok(options
            .dictionary_reference(dictionary, path.file_name().unwrap_or_default().as_bytes()))
    }
}

pub fn open_dictionary(path: &Path) -> Result<Dictionary> {
    Dictionary::open(path).about(path)
}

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
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let listed = env::var_os("STZ_DICT_PATH").unwrap_or_default();
        let places = self
            .dict
            .iter()
            .cloned()
            .chain(env::split_paths(&listed).filter(|place| !place.as_os_str().is_empty()));
        let options =
            ReadOptions::new().mmap(!self.no_mmap).threads(self.threads.unwrap_or(0).into());
        places.fold(options.previous(self.previous.unwrap_or(0)), ReadOptions::dictionary_path)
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
            ui.fail(format_args!("{path}: {damage}; only the members before the last whole trailer are read; see `stz verify`"));
        }
    }
}

/// An archive that can be read at any offset. One that comes through a pipe is first copied to a
/// temporary file, because its directory is at its end.
pub enum Input<'a> {
    Named(&'a Path),
    Spooled(File),
}

impl<'a> Input<'a> {
    pub fn new(path: &'a Path) -> Result<Self> {
        if is_stdio(path) {
            return spool_stdin().map(Self::Spooled);
        }
        if fs::metadata(path)
            .is_ok_and(|status| std::os::unix::fs::FileTypeExt::is_fifo(&status.file_type()))
        {
            return spool(File::open(path).about(path)?).map(Self::Spooled);
        }
        Ok(Self::Named(path))
    }

    pub fn open(&self, options: &ReadOptions) -> stz::Result<Archive> {
        match self {
            Self::Named(path) => options.open(path),
            Self::Spooled(file) => options.open_source(file.try_clone()?),
        }
    }
}

pub fn spool_stdin() -> Result<File> {
    ensure!(
        !io::stdin().is_terminal(),
        "standard input is a terminal; name an archive, or redirect one to it"
    );
    spool(io::stdin().lock())
}

fn spool(mut pipe: impl io::Read) -> Result<File> {
    let mut copy =
        || tempfile::tempfile().and_then(|mut file| io::copy(&mut pipe, &mut file).map(|_| file));
    copy().with_context(|| {
        format!("cannot copy the input to {} (set by TMPDIR)", Escaped::path(&env::temp_dir()))
    })
}

/// Refuses to replace a file that the same command reads.
pub fn refuse_same_file(output: &Path, input: &Path) -> Result<()> {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path, stream| {
        fs::metadata(if is_stdio(path) { Path::new(stream) } else { path })
            .ok()
            .filter(fs::Metadata::is_file)
            .map(|status| (status.dev(), status.ino()))
    };
    match (identity(output, "/dev/stdout"), identity(input, "/dev/stdin")) {
        (Some(a), Some(b)) if a == b => {
            bail!("{}: is also an input; give the output another name", Escaped::path(output))
        }
        _ => Ok(()),
    }
}
