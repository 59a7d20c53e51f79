//! Takes a gzip file apart into its text and a recipe, and tells whether that pays.

use std::env;
use std::io::{self, Read, Seek, Write};

use crc32fast::Hasher;
use tempfile::SpooledTempFile;

use super::file_text::{FileText, is_same_stream};
use super::open_file::{OpenFile, Stamp};
use crate::codec::gzip::{self, Rebuild};
use crate::codec::{Engine, Level};
use crate::compression::Compression;
use crate::error::Result;
use crate::format::content::Content;
use crate::format::entry::Metadata;
use crate::write::{Draft, WriteOptions, Writer};

/// A smaller file has less to gain than its recipe and its longer entry cost.
const LEAST_SIZE: u64 = 100;
/// The text may be this many times the file's size, and this much more. What expands further is
/// small as it is, and would take long for little.
const EXPANSION: (u64, u64) = (256, 16 << 20);
/// A longer recipe waits in a temporary file.
const RECIPE_IN_MEMORY: usize = 4 << 20;
/// Where the gain is in doubt, this much of the text is compressed to see.
const SAMPLE: usize = 1 << 20;

/// A gzip file that is proved to come back, bit for bit, from its text and `recipe`.
pub struct Split {
    stamp: Stamp,
    /// The size and CRC-32 of the file.
    file: (u64, u32),
    /// Those of its text.
    pub text: (u64, u32),
    recipe: SpooledTempFile,
    recipe_len: u64,
    /// What the text will take in the archive, for each of its bytes.
    cost: f64,
}

impl Split {
    /// `None` for any file that is better stored as it is, or that cannot be read.
    pub fn of(file: &OpenFile, options: &WriteOptions, engine: &mut Engine) -> Option<Self> {
        let size = file.status.len();
        (size >= LEAST_SIZE && file.compression() == Some(Compression::Gzip)).then_some(())?;
        let directory = options.scratch.clone().unwrap_or_else(env::temp_dir);
        let mut recipe = Limited(tempfile::spooled_tempfile_in(RECIPE_IN_MEMORY, directory), size);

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
        let is_sure = 4 * size <= text_len && 16 * recipe_len <= size + 1024;
        let cost = match is_sure {
            true => 0.0,
            false => {
                Level::Default.encode(engine, &sample, None).ok()?.bytes.len() as f64
                    / sample.len().max(1) as f64
            }
        };
        let (stamp, text) = (Stamp::of(&file.status), (text_len, text_crc.finalize()));
        Some(Self {
            stamp,
            file: FileText::plain(file).marks().ok()?,
            text,
            recipe,
            recipe_len,
            cost,
        })
    }

    pub fn text_of(file: &OpenFile) -> FileText<'_> {
        FileText { file, format: Some(Compression::Gzip) }
    }

    /// Whether it still describes this file.
    pub fn fits(&self, file: &OpenFile) -> bool {
        file.is_still(self.stamp)
    }

    /// Whether text and recipe are smaller than the file, if the archive has `shared` bytes of the
    /// text already.
    pub fn pays(&self, shared: u64) -> bool {
        ((self.text.0 - shared) as f64 * self.cost.min(1.0)) as u64
            + self.recipe_len
            + LEAST_SIZE / 4
            < self.file.0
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

/// Adds a file that nothing else writes to, recompressed if that pays. Returns its size.
pub fn add(
    writer: &mut Writer<impl Write>,
    path: &[u8],
    metadata: Metadata,
    file: &OpenFile,
    engine: &mut Engine,
) -> Result<u64> {
    if let Some(split) = Split::of(file, writer.options(), engine).filter(|split| split.pays(0)) {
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
