//! A sheet in the stream: its counts, its text, and the rest of it run through the models.

use std::io;

use super::math::bit_length;
use super::model::Model;
use super::model::side::{Reader, Side, Writer};
use super::phrases::Phrases;
use super::sheet::{Cell, MAX_CELLS, MAX_ENTRIES, MAX_TEXT, Sheet};
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::range::{RangeDecoder, RangeEncoder};
use crate::codec::zstd::Zstd;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

const MIN_TABLE_LOG: u32 = 8;
const MAX_TABLE_LOG: u32 = 20;
/// Larger tables would save 1 or 2%, but no longer fit in a processor's second cache.
const USUAL_TABLE_LOG: u32 = 15;

fn max_table_log(len: usize) -> u32 {
    (bit_length(len as u64) + 1).clamp(MIN_TABLE_LOG, MAX_TABLE_LOG)
}

/// The binary logarithm of the size that hash tables should have, for a sheet of `len` bytes.
pub fn table_log(sheet: &Sheet, len: usize) -> u32 {
    let ample = bit_length(sheet.cells.len() as u64) + 2;
    ample.clamp(MIN_TABLE_LOG, USUAL_TABLE_LOG).min(max_table_log(len))
}

/// zstd can afford more effort on text that is a small share of the `len` bytes it stands for.
fn text_effort(text: usize, len: usize) -> u8 {
    if 3 * text > len { 5 } else { 7 }
}

#[derive(Default)]
pub struct Part {
    pub sheet: Sheet,
    pub phrases: Phrases,
    model: Model,
    /// The writer's three streams.
    text: Vec<u8>,
    decisions: Vec<u8>,
    noise: Vec<u8>,
}

impl Part {
    /// Appends the sheet, which stands for `len` bytes, and returns the size of its text.
    pub fn write(
        &mut self,
        len: usize,
        zstd: &mut Zstd,
        tables: Shared,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let Self { sheet, phrases, text, decisions, noise, .. } = self;
        for stream in [&mut *text, decisions, noise] {
            stream.clear();
        }
        zstd.encode(&sheet.text, tables, text_effort(sheet.text.len(), len), text)?;
        let log = table_log(sheet, len);
        let mut writer =
            Writer { decisions: RangeEncoder::new(decisions), noise: BitWriter::new(noise) };
        self.model.code(&mut writer, phrases, sheet, log).map_err(io::Error::other)?;
        writer.decisions.finish();
        writer.noise.finish();

        for count in [sheet.template_count, sheet.cells.len() - 1] {
            out.put_varint(count as u64);
        }
        out.push(log as u8);
        for stream in [&*text, decisions, noise] {
            out.put_string(stream);
        }
        Ok(text.len())
    }

    /// Reads a sheet and its phrases, which stand for `len` bytes.
    pub fn read(
        &mut self,
        input: &mut Cursor,
        len: usize,
        zstd: &mut Zstd,
        tables: Shared,
    ) -> Parsed<()> {
        let Self { sheet, phrases, .. } = self;
        // Everything is bounded by the length, so that many short parts cannot take long.
        sheet.template_count = input.length(MAX_ENTRIES.min(len))?;
        let cells = input.length((MAX_CELLS - 1).min(len.saturating_mul(3)))?;
        let log = u32::from(input.u8()?);
        let fits = (MIN_TABLE_LOG..=max_table_log(len)).contains(&log);
        ensure(fits, "the size of the tables is out of range")?;

        sheet.text.clear();
        let max_text = MAX_TEXT.min(len.saturating_mul(8));
        zstd.decode(input.string(usize::MAX)?, tables, max_text, &mut sheet.text)?;
        phrases.parse(&sheet.text, sheet.template_count)?;

        sheet.cells.resize(1 + cells, Cell::default());
        let decisions = RangeDecoder::new(input.string(usize::MAX)?);
        let noise = BitReader::new(input.string(usize::MAX)?);
        let mut reader = Reader { decisions, noise, starved: false };
        self.model.code(&mut reader, phrases, sheet, log)?;
        reader.check()?;
        reader.decisions.finish()?;
        reader.noise.finish()
    }
}
