//! A sheet in the stream: its counts, its text, and the rest of it run through the models.

use std::io;

use super::Edition;
use super::math::bit_length;
use super::model::Model;
use super::model::side::{Decisions, Reader, Writer};
use super::model::wide_range::{WideDecoder, WideEncoder};
use super::phrases::Phrases;
use super::sheet::{CELLS_PER_BYTE, Cell, MAX_CELLS, MAX_ENTRIES, MAX_TEXT, Sheet, TEXT_PER_BYTE};
use super::text::{Scale, TextCoder};
use crate::codec::Shared;
use crate::codec::range::{RangeDecoder, RangeEncoder};
use crate::codec::zstd::Zstd;
use crate::format::wire::{Cursor, Parsed, Put, ensure};

pub const MIN_TABLE_LOG: u32 = 8;
const MAX_TABLE_LOG: u32 = 20;
/// Larger tables would save under 1%, and take more time in a processor's caches.
const USUAL_TABLE_LOG: u32 = 15;
/// A sheet with so many forms gets larger ones, as each word may be the key to several columns.
const MANY_FORMS: usize = 1 << 13;
const KEYS_PER_FORM_LOG: u32 = 4;
const MAX_NEEDED_LOG: u32 = 19;

pub fn max_table_log(len: usize) -> u32 {
    (bit_length(len as u64) + 1).clamp(MIN_TABLE_LOG, MAX_TABLE_LOG)
}

/// The [`Sheet::table_log`] that suits a sheet of `len` bytes.
pub fn table_log(sheet: &Sheet, phrases: &Phrases, len: usize) -> u32 {
    let ample = bit_length(sheet.cells.len() as u64) + 2;
    let needed = match phrases.forms.len() {
        ..MANY_FORMS => USUAL_TABLE_LOG,
        forms => MAX_NEEDED_LOG.min(bit_length(forms as u64) + KEYS_PER_FORM_LOG),
    };
    ample.clamp(MIN_TABLE_LOG, needed).min(max_table_log(len))
}

#[derive(Default)]
pub struct SheetPart {
    pub sheet: Sheet,
    pub phrases: Phrases,
    model: Model,
    text: TextCoder,
    /// The writer's streams.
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
        let Self { sheet, phrases, model, text, decisions, noise } = self;
        decisions.clear();
        noise.clear();
        match sheet.edition {
            Edition::First => {
                write_model(model, RangeEncoder::new(decisions), noise, phrases, sheet)
            }
            Edition::Second => {
                write_model(model, WideEncoder::new(decisions), noise, phrases, sheet)
            }
        }
        .map_err(io::Error::other)?;

        for count in [sheet.template_count, sheet.cells.len() - 1] {
            out.put_varint(count as u64);
        }
        out.push(sheet.table_log as u8);
        let scale = Scale { len, cells: decisions.len() + noise.len() };
        let text_size = text.write(sheet.edition, &mut sheet.text, scale, zstd, tables, out)?;
        out.put_string(decisions);
        out.put_string(noise);
        Ok(text_size)
    }

    /// Reads a sheet and its phrases, which stand for `len` bytes.
    pub fn read(
        &mut self,
        input: &mut Cursor,
        len: usize,
        zstd: &mut Zstd,
        tables: Shared,
    ) -> Parsed<()> {
        let Self { sheet, phrases, model, text, .. } = self;
        sheet.template_count = input.length(MAX_ENTRIES.min(len))?;
        let cells = input.length((MAX_CELLS - 1).min(len.saturating_mul(CELLS_PER_BYTE)))?;
        sheet.table_log = input.u8()?.into();
        let fits = (MIN_TABLE_LOG..=max_table_log(len)).contains(&sheet.table_log);
        ensure(fits, "the size of the tables is out of range")?;

        let max_text = MAX_TEXT.min(len.saturating_mul(TEXT_PER_BYTE));
        text.read(sheet.edition, input, max_text, zstd, tables, &mut sheet.text)?;
        phrases.parse(&sheet.text, sheet.template_count, sheet.edition)?;

        sheet.cells.resize(1 + cells, Cell::default());
        let (decisions, noise) = (input.string(usize::MAX)?, input.string(usize::MAX)?);
        match sheet.edition {
            Edition::First => {
                read_model(model, RangeDecoder::new(decisions), noise, phrases, sheet)
            }
            Edition::Second => {
                read_model(model, WideDecoder::new(decisions), noise, phrases, sheet)
            }
        }
    }
}

fn write_model(
    model: &mut Model,
    decisions: impl Decisions,
    noise: &mut Vec<u8>,
    phrases: &Phrases,
    sheet: &mut Sheet,
) -> Parsed<()> {
    let mut writer = Writer::new(decisions, noise);
    model.code(&mut writer, phrases, sheet)?;
    writer.finish()
}

fn read_model(
    model: &mut Model,
    decisions: impl Decisions,
    noise: &[u8],
    phrases: &Phrases,
    sheet: &mut Sheet,
) -> Parsed<()> {
    let mut reader = Reader::new(decisions, noise);
    model.code(&mut reader, phrases, sheet)?;
    reader.finish()
}
