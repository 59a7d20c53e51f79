//! The encoder's choices for a column, which the decoder follows.

/// An earlier cell that may hold the same value as the current one, or a value near it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Source {
    /// Cell 0.
    #[default]
    Nothing,
    /// The same slot in the twin: the earlier record that this one seems to repeat.
    Twin,
    /// The same slot in the elder: the last record of this template.
    Slot,
    /// The cell after the one that the previous cell was copied from.
    Sequel,
    /// The last cell of this column.
    Own,
    /// The last cell of another column.
    Column(u16),
    /// The last cell of this column to come while the given column had its present value.
    Keyed(u16),
}

/// What a term takes from its column. The numbers are part of the format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Value = 0,
    /// How much the value has changed since the base.
    Change,
    /// How much the base's number would have changed, had it kept in proportion to the value.
    Growth,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Value, Self::Change, Self::Growth];
}

/// What the latest value of another column adds to a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Term {
    /// Column 0 stands for no term.
    pub column: u16,
    pub minus: bool,
    pub role: Role,
    /// It is multiplied by this power of a thousand.
    pub thousands: i8,
}

impl Term {
    pub const MAX_THOUSANDS: i8 = 3;
}

/// How a number follows from other columns. Only the second edition has any terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    /// Up to the first with column 0.
    pub terms: [Term; Self::TERMS],
    /// The terms are added to 0, and not to the base's number.
    pub from_zero: bool,
}

impl Sum {
    pub const TERMS: usize = 3;

    #[inline]
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().take_while(|term| term.column != 0)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.terms[0].column == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// Tried in order, up to the first [`Source::Nothing`].
    pub guesses: [Source; Self::GUESSES],
    /// The column whose pool of earlier values this one recalls from and adds to, if any.
    pub pool: Option<u16>,
    /// What a new number is the difference from.
    pub base: Source,
    pub sum: Sum,
    /// Its numbers may be ratios, which only the second edition has.
    pub has_ratios: bool,
    /// Most differences are multiples of this.
    pub unit: u32,
    /// The shortest bit length of a difference that is quick to code.
    pub floor: u8,
    /// How many leading bits of a difference are modelled. The rest are taken to be noise.
    pub depth: u8,
}

impl Plan {
    pub const GUESSES: usize = 3;
    /// How many bit lengths, from the floor up, are quick to code.
    pub const QUICK_LENGTHS: usize = 15;
    pub const MAX_FLOOR: u8 = 63;
    pub const MAX_DEPTH: u8 = 31;
}

/// The plan of a column with too few values to pay for one of its own. It is part of the format.
impl Default for Plan {
    fn default() -> Self {
        Self {
            guesses: [Source::Twin, Source::Own, Source::Sequel],
            pool: Some(0),
            base: Source::Nothing,
            sum: Sum::default(),
            has_ratios: false,
            unit: 1,
            floor: 0,
            depth: 2,
        }
    }
}
