//! A part of the stream: its header, and its sheet run through the models.

use super::model::cells::CellModel;
use super::model::layout::LayoutModel;
use super::model::mixer::Mixer;
use super::model::side::{Reader, Side, Writer};
use super::model::text::TextModel;
use super::phrases::Phrases;
use super::sheet::{MAX_CELLS, MAX_ENTRIES, MAX_TEXT, Sheet, bit_length, refill};
use crate::codec::Shared;
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::range::{RangeDecoder, RangeEncoder};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

/// The binary logarithm of the size of the models' hash tables.
pub fn table_log(sheet: &Sheet) -> u32 {
    bit_length((sheet.cells.len() + sheet.text.len()) as u64).clamp(12, 18)
}

#[derive(Default)]
pub struct PartCoder {
    pub sheet: Sheet,
    pub phrases: Phrases,
    mixer: Mixer,
    text: TextModel,
    layout: LayoutModel,
    cells: CellModel,
    decisions: Vec<u8>,
    noise: Vec<u8>,
}

impl PartCoder {
    /// Appends the part for the sheet and its phrases, and returns how much of it is their text.
    pub fn write(&mut self, _tables: Shared, out: &mut Vec<u8>) -> Parsed<usize> {
        let (mut decisions, mut noise) =
            (std::mem::take(&mut self.decisions), std::mem::take(&mut self.noise));
        decisions.clear();
        noise.clear();
        let log = table_log(&self.sheet);
        let mut writer = Writer {
            decisions: RangeEncoder::new(&mut decisions),
            noise: BitWriter::new(&mut noise),
        };
        self.code(&mut writer, log)?;
        writer.decisions.finish();
        writer.noise.finish();

        for count in [self.sheet.text.len(), self.sheet.template_count, self.sheet.cells.len() - 1]
        {
            out.put_varint(count as u64);
        }
        out.push(log as u8);
        out.put_string(&decisions);
        out.put_string(&noise);
        (self.decisions, self.noise) = (decisions, noise);
        Ok(0)
    }

    /// Reads the sheet and phrases of a part that decodes to `len` bytes.
    pub fn read(&mut self, input: &mut Cursor, _tables: Shared, len: usize) -> Parsed<()> {
        let sheet = &mut self.sheet;
        refill(&mut sheet.text, input.length(MAX_TEXT.min(8 * len + 64))?);
        sheet.template_count = input.length(MAX_ENTRIES)?;
        refill(&mut sheet.cells, 1 + input.length(MAX_CELLS.min(2 * len + 2))?);
        sheet.slot_columns.clear();
        sheet.plans.clear();
        let log = u32::from(input.u8()?);
        ensure((12..=20).contains(&log), "the size of the tables is out of range")?;
        let decisions = RangeDecoder::new(input.string(usize::MAX)?);
        let mut reader =
            Reader { decisions, noise: BitReader::new(input.string(usize::MAX)?), starved: false };
        self.code(&mut reader, log)?;
        reader.check()?;
        reader.decisions.finish()?;
        reader.noise.finish()
    }

    fn code<S: Side>(&mut self, side: &mut S, log: u32) -> Parsed<()> {
        let Self { sheet, phrases, mixer, .. } = self;
        mixer.reset(log - 2);
        self.text.code(side, mixer, &mut sheet.text, 0)?;
        if !S::WRITES {
            phrases.parse(&sheet.text, sheet.template_count)?;
        }
        self.layout.code(side, mixer, phrases, sheet)?;
        self.cells.code(side, mixer, phrases, sheet, log)
    }
}
