//! What is known of a timestamp from its line alone.

/// How a date is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// `2026-03-09`
    Dashes,
    /// `2026/03/09`, `2026.03.09`
    Slashes,
    /// `20260309`
    Compact,
    /// `09/Mar/2026`, `2026-Mar-09`
    MonthBetween,
    /// `Mar 09, 2026`
    MonthFirst,
    /// `Mar  9`, with or without a year after the time of day.
    MonthAndDay,
    /// `I0309`
    Severity,
    /// `03-09`
    TwoNumbers,
    /// `09.03.2026`, `3/9/2026`
    YearLast,
    /// `26/03/09`
    ShortYear,
    /// `260309`
    ShortCompact,
    /// `1773065107.123`
    Epoch,
}

/// What comes before a stamp in its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// Nothing, or an opening bracket or quote.
    Start,
    /// A key such as `time`.
    Keyed,
    /// Other fields, and then a bracket.
    Bracketed,
    /// Other fields, and then a comma, a tab or the like.
    Column,
    OneWord,
    TwoWords,
    Words,
    /// The line begins with white space.
    Indented,
}

/// What a stamp's seconds are counted from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// 1970 in UTC.
    Zoned,
    /// 1970 on a clock whose zone is not known.
    Zoneless,
    /// The start of a leap year, on such a clock.
    Yearless,
}

/// The most ways in which one date can be read.
pub const READINGS: usize = 3;

/// A stamp's shape, place and kind, and one way to read its date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    pub shape: Shape,
    pub place: Place,
    pub kind: Kind,
    /// Less than [`READINGS`]. The likeliest is 0.
    pub reading: u8,
}

impl Signature {
    pub fn to_bytes(self) -> [u8; 2] {
        [(self.shape as u8) << 4 | self.place as u8, (self.kind as u8) << 4 | self.reading]
    }

    pub fn from_bytes([first, second]: [u8; 2]) -> Option<Self> {
        use {Kind::*, Place::*, Shape::*};
        const SHAPES: [Shape; 12] = [
            Dashes,
            Slashes,
            Compact,
            MonthBetween,
            MonthFirst,
            MonthAndDay,
            Severity,
            TwoNumbers,
            YearLast,
            ShortYear,
            ShortCompact,
            Epoch,
        ];
        const PLACES: [Place; 8] =
            [Start, Keyed, Bracketed, Column, OneWord, TwoWords, Words, Indented];
        Some(Self {
            shape: *SHAPES.get(usize::from(first >> 4))?,
            place: *PLACES.get(usize::from(first & 15))?,
            kind: *[Zoned, Zoneless, Yearless].get(usize::from(second >> 4))?,
            reading: Some(second & 15).filter(|&reading| usize::from(reading) < READINGS)?,
        })
    }
}

/// A line's timestamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub shape: Shape,
    pub place: Place,
    pub kind: Kind,
    /// For each reading that gives a date which exists.
    pub seconds: [Option<i64>; READINGS],
    pub nanos: u32,
}

impl Stamp {
    pub fn signature(&self, reading: u8) -> Signature {
        Signature { shape: self.shape, place: self.place, kind: self.kind, reading }
    }
}
