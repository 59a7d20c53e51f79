//! A stretch of text in the shape that is coded: templates, forms, columns and cells.

use super::Edition;
use super::math::hash;
use super::plan::Plan;

/// Cells in one sheet, with cell 0. These limits bound memory: longer text is several sheets.
pub const MAX_CELLS: usize = 1 << 21;
/// Bytes of templates and forms in one sheet.
pub const MAX_TEXT: usize = 1 << 23;
/// Templates in one sheet, and also forms.
pub const MAX_ENTRIES: usize = 1 << 17;
/// Slots in all the templates of one sheet.
pub const MAX_SLOTS: usize = 1 << 18;
/// Columns in one sheet.
pub const MAX_COLUMNS: usize = 1 << 14;
/// Cells, and bytes of text, for each byte that a sheet stands for. Thanks to these, many short
/// sheets cannot take long to read.
pub const CELLS_PER_BYTE: usize = 3;
pub const TEXT_PER_BYTE: usize = 8;

/// The column of the cells that start a record.
pub const RECORDS: u16 = 0;
/// The column of every value from when it is scanned until it is arranged.
pub const UNPLACED: u16 = u16::MAX;

/// How the model came by a value. The numbers are part of the format.
#[derive(Clone, Copy, Debug, Default)]
pub enum Outcome {
    #[default]
    FirstGuess = 0,
    LaterGuess,
    Recalled,
    Spelled,
}

/// The start of a record, whose form is a template, or the value in one of its slots.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    /// Zero if the form has no digits.
    pub number: u64,
    pub form: u32,
    pub column: u16,
    /// The bit length of the magnitude that was spelled for it, which predicts the next.
    pub size: u8,
    pub outcome: Outcome,
}

impl Cell {
    /// Whether the two hold the same value.
    #[inline]
    pub fn is_alike(&self, other: &Self) -> bool {
        (self.number == other.number) & (self.form == other.form)
    }

    #[inline]
    pub fn value_hash(&self) -> u64 {
        hash(self.number, self.form.into())
    }

    /// A hash of its value together with a column.
    #[inline]
    pub fn key_in(&self, column: u16) -> u64 {
        hash(self.value_hash(), column.into())
    }
}

/// Entry 0 of the templates and of the forms is empty, and cell 0 refers to them. It stands for
/// "nothing yet", so that every reference to an earlier cell is a valid one.
#[derive(Default)]
pub struct Sheet {
    pub edition: Edition,
    /// The templates and then the forms, as [`super::phrases`] reads them.
    pub text: Vec<u8>,
    pub template_count: usize,
    /// The binary logarithm of the size of the hash tables: *L* in the spec.
    pub table_log: u32,
    /// The column of every slot, template after template.
    pub slot_columns: Vec<u16>,
    /// One for each column.
    pub plans: Vec<Plan>,
    pub cells: Vec<Cell>,
}
