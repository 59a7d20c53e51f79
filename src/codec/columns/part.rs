//! A sheet in the stream: its counts, its text, and the rest of it run through the models.

use std::io;

use super::math::bit_length;
use super::model::Model;
use super::model::side::{Reader, Writer};
use super::phrases::Phrases;
use super::sheet::{CELLS_PER_BYTE, Cell, MAX_CELLS, MAX_ENTRIES, MAX_TEXT, Sheet, TEXT_PER_BYTE};
use crate::codec::zstd::Zstd;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

pub const MIN_TABLE_LOG: u32 = 8;
const MAX_TABLE_LOG: u32 = 20;
/// Larger tables would save 1 or 2%, but no longer fit in a processor's second cache.
const USUAL_TABLE_LOG: u32 = 15;

/// zstd can afford less effort on a bulky text: one that is more than one part in so many of the
/// bytes that its sheet stands for.
const TEXT_EFFORT: u8 = 7;
const BULKY_TEXT_EFFORT: u8 = 5;
const BULKY_TEXT_SHARE: usize = 3;

pub fn max_table_log(len: usize) -> u32 {
    (bit_length(len as u64) + 1).clamp(MIN_TABLE_LOG, MAX_TABLE_LOG)
}

/// The [`Sheet::table_log`] that suits a sheet of `len` bytes.
pub fn table_log(sheet: &Sheet, len: usize) -> u32 {
    let ample = bit_length(sheet.cells.len() as u64) + 2;
    ample.clamp(MIN_TABLE_LOG, USUAL_TABLE_LOG).min(max_table_log(len))
}

fn text_effort(text: usize, len: usize) -> u8 {
    if text > len / BULKY_TEXT_SHARE { BULKY_TEXT_EFFORT } else { TEXT_EFFORT }
}

#[derive(Default)]
pub struct SheetPart {
    pub sheet: Sheet,
    pub phrases: Phrases,
    model: Model,
    /// The writer's three streams.
    text: Vec<u8>,
    decisions: Vec<u8>,
    noise: Vec<u8>,
}

impl SheetPart {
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
        let mut writer = Writer::new(decisions, noise);
        self.model.code(&mut writer, phrases, sheet).map_err(io::Error::other)?;
        writer.finish();

        for count in [sheet.template_count, sheet.cells.len() - 1] {
            out.put_varint(count as u64);
        }
        out.push(sheet.table_log as u8);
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
        sheet.template_count = input.length(MAX_ENTRIES.min(len))?;
        let cells = input.length((MAX_CELLS - 1).min(len.saturating_mul(CELLS_PER_BYTE)))?;
        sheet.table_log = input.u8()?.into();
        let fits = (MIN_TABLE_LOG..=max_table_log(len)).contains(&sheet.table_log);
        ensure(fits, "the size of the tables is out of range")?;

        sheet.text.clear();
        let max_text = MAX_TEXT.min(len.saturating_mul(TEXT_PER_BYTE));
        zstd.decode(input.string(usize::MAX)?, tables, max_text, &mut sheet.text)?;
        phrases.parse(&sheet.text, sheet.template_count)?;

        sheet.cells.resize(1 + cells, Cell::default());
        let mut reader = Reader::new(input.string(usize::MAX)?, input.string(usize::MAX)?);
        self.model.code(&mut reader, phrases, sheet)?;
        reader.finish()
    }
}
