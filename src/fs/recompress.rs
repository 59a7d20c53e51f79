//! Takes a gzip file apart into its text and a recipe, and tells whether that pays.

use std::io::{self, Read, Write};

use crc32fast::Hasher;

use super::file_text::{FileText, is_same_stream};
use super::open_file::{OpenFile, Stamp};
use crate::codec::gzip::{self, Rebuild};
use crate::codec::{Engine, Level};
use crate::compression::Compression;
use crate::error::Result;
use crate::format::content::Content;
use crate::format::entry::Metadata;
use crate::scratch::Spooled;
use crate::write::{Draft, WriteOptions, Writer};

/// What a recipe's block and the longer entries cost where there is only one gzip file.
const LONE_COST: u64 = 48;
/// From this many gzip files on, they share that cost, and their texts help each other.
const CROWD: u64 = 4;
/// The text may be this many times the file's size, and this much more. What expands further is
/// small as it is, and would take long for little.
const EXPANSION: (u64, u64) = (256, 16 << 20);
/// A longer recipe waits in a temporary file.
const RECIPE_IN_MEMORY: usize = 4 << 20;
/// Where the gain is in doubt, this much of the text is compressed to see.
const SAMPLE: usize = 1 << 20;
const SHORT_TEXT: usize = 64 << 10;

/// A gzip file that is proved to come back, bit for bit, from its text and `recipe`.
pub struct Split {
    stamp: Stamp,
    /// The size and CRC-32 of the file.
    file: (u64, u32),
    /// Those of its text.
    pub text: (u64, u32),
    recipe: Spooled,
    recipe_len: u64,
    /// The start of the text, if the gain is in doubt.
    sample: Option<Vec<u8>>,
}

impl Split {
    /// `None` for any file that is better stored as it is, or that cannot be read.
    pub fn of(file: &OpenFile, options: &WriteOptions) -> Option<Self> {
        let size = file.status.len();
        (file.compression() == Some(Compression::Gzip)).then_some(())?;
        let mut recipe =
            Limited(Spooled::new(RECIPE_IN_MEMORY, options.scratch.as_deref()).ok()?, size);

        let most = size.saturating_mul(EXPANSION.0).saturating_add(EXPANSION.1);
        let (mut text_len, mut text_crc, mut sample) = (0, Hasher::new(), Vec::<u8>::new());
        let mut take_text = |bytes: &[u8]| {
            text_len += bytes.len() as u64;
            text_crc.update(bytes);
            sample.extend(&bytes[..bytes.len().min(SAMPLE - sample.len())]);
            if text_len > most { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(()) }
        };
        gzip::split(file.bytes(), &mut take_text, &mut recipe).ok()?;

        let (mut recipe, recipe_len) = (recipe.0, size - recipe.1);
        recipe.rewind().ok()?;
        let mut rebuilt = Rebuild::new(Self::text_of(file).whole().ok()?, text_len, &mut recipe);
        is_same_stream(&mut rebuilt, &mut file.bytes()).ok()?.then_some(())?;
        drop(rebuilt);

        // Where gzip finds much to save, the levels find far more.
        let is_sure = 4 * size <= text_len && is_short(recipe_len, size);
        let sample = (!is_sure).then_some(sample);
        let (stamp, text) = (Stamp::of(&file.status), (text_len, text_crc.finalize()));
        Some(Self {
            stamp,
            file: FileText::plain(file).marks().ok()?,
            text,
            recipe,
            recipe_len,
            sample,
        })
    }

    pub fn text_of(file: &OpenFile) -> FileText<'_> {
        FileText { file, format: Some(Compression::Gzip) }
    }

    /// Whether it still describes this file.
    pub fn fits(&self, file: &OpenFile) -> bool {
        file.is_still(self.stamp)
    }

    /// Makes the member from a draft that has the text. `None` if that is not the text which was
    /// proved, because the file has changed since.
    pub fn finish(mut self, file: &OpenFile, draft: Draft<impl Write>) -> Result<Option<Content>> {
        if draft.marks() != self.text || !self.fits(file) {
            return Ok(None);
        }
        self.recipe.rewind()?;
        draft.finish_gzip(self.file, self.recipe.take(self.recipe_len)).map(Some)
    }
}

/// Whether a recipe is little more than the header of its file.
fn is_short(recipe_len: u64, size: u64) -> bool {
    recipe_len <= 64 + size / 16
}

/// Decides, for the gzip files of one run in turn, whether they get smaller.
#[derive(Default)]
pub struct Judge {
    engine: Engine,
    seen: u64,
}

impl Judge {
    /// The archive has `shared` bytes of the text already.
    pub fn approves(&mut self, split: &Split, shared: u64) -> bool {
        self.seen += 1;
        let (is_crowded, size) = (self.seen >= CROWD, split.file.0);
        let is_plain_text = |sample: &[u8]| !sample.contains(&0) && str::from_utf8(sample).is_ok();
        let text = match &split.sample {
            None => 0,
            // Alone, a short text compresses no better here than under gzip. Among others it does.
            Some(sample)
                if is_crowded
                    && sample.len() <= SHORT_TEXT
                    && is_plain_text(sample)
                    && is_short(split.recipe_len, size) =>
            {
                0
            }
            Some(sample) => {
                let packed = Level::Default.encode(&mut self.engine, sample, None);
                let share = packed
                    .map_or(1.0, |packed| packed.bytes.len() as f64 / sample.len().max(1) as f64);
                ((split.text.0 - shared) as f64 * share.min(1.0)) as u64
            }
        };
        text + split.recipe_len + if is_crowded { 0 } else { LONE_COST } < size
    }
}

/// Adds a file that nothing else writes to, recompressed if that pays. Returns its size.
pub fn add(
    writer: &mut Writer<impl Write>,
    path: &[u8],
    metadata: Metadata,
    file: &OpenFile,
    judge: &mut Judge,
) -> Result<u64> {
    if let Some(split) = Split::of(file, writer.options()).filter(|split| judge.approves(split, 0))
    {
        let mut draft = writer.begin_file(path, metadata.clone())?;
        draft.append(Split::text_of(file).whole()?)?;
        if split.finish(file, draft)?.is_some() {
            return Ok(file.status.len());
        }
    }
    writer.add_file(path, metadata, file.bytes())
}

/// A writer, and how many more bytes it takes.
struct Limited<W>(W, u64);

impl<W: Write> Write for Limited<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.0.write(&bytes[..self.1.min(bytes.len() as u64) as usize])?;
        self.1 -= len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
