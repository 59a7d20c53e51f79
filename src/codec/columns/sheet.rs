//! A stretch of text in the shape that is coded: templates, forms, columns and cells.

use super::plan::Plan;

/// Cells in one sheet, with cell 0. These limits bound memory: text that needs more is several sheets.
pub const MAX_CELLS: usize = 1 << 21;
/// Bytes of templates and forms in one sheet.
pub const MAX_TEXT: usize = 1 << 23;
/// Templates in one sheet, and also forms.
pub const MAX_ENTRIES: usize = 1 << 17;
/// Slots in all the templates of one sheet.
pub const MAX_SLOTS: usize = 1 << 18;
/// Columns in one sheet.
pub const MAX_COLUMNS: usize = 1 << 14;

/// The column of the cells that start a record.
pub const RECORDS: u16 = 0;

/// The start of a record, whose form is a template, or the value in one of its slots.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    /// Zero if the form has no digits.
    pub number: u64,
    pub form: u32,
    pub column: u16,
    /// The bit length of the difference that was coded for the number. Later ones are like it.
    pub size: u8,
}

impl Cell {
    #[inline]
    pub fn same_value(&self, other: &Self) -> bool {
        (self.number == other.number) & (self.form == other.form)
    }

    #[inline]
    pub fn value_hash(&self) -> u64 {
        hash(self.number, self.form.into())
    }
}

/// Combines two numbers. The high bits of the result are the well-mixed ones.
#[inline]
pub fn hash(a: u64, b: u64) -> u64 {
    a.wrapping_mul(0xD6E8_FEB8_6659_FD93)
        .rotate_left(32)
        .wrapping_add(b)
        .wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// How many bits `number` takes without its leading zeros.
#[inline]
pub fn bit_length(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

/// Empties `buffer` and fills it with `len` default values, in the memory it already has.
pub fn refill<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    buffer.clear();
    buffer.resize(len, T::default());
}

/// Entry 0 of the templates and of the forms is empty, and cell 0 refers to them. It stands for
/// "nothing yet", so that every reference to an earlier cell is a valid one.
#[derive(Default)]
pub struct Sheet {
    /// The templates and then the forms, as [`super::phrases`] reads them.
    pub text: Vec<u8>,
    pub template_count: usize,
    /// The column of every slot, template after template.
    pub slot_columns: Vec<u16>,
    /// One for each column.
    pub plans: Vec<Plan>,
    pub cells: Vec<Cell>,
}
