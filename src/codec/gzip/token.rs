//! Deflate's literals and matches, and the symbols that stand for them (RFC 1951, 3.2.5).

pub const MIN_MATCH: usize = 3;
pub const MAX_MATCH: usize = 258;
pub const MAX_DISTANCE: usize = 32_768;

pub const END_OF_BLOCK: usize = 256;
/// The sizes of the two alphabets, with the symbols that can have a code but never occur.
pub const MAIN_SYMBOLS: usize = 288;
pub const DISTANCE_SYMBOLS: usize = 32;

/// A literal or a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(4))]
pub struct Token {
    /// 1 for a literal, else the length, or [`Self::SPELT_LONG`].
    size: u16,
    /// The byte, or the distance.
    value: u16,
}

/// A symbol and the extra bits that follow its code.
#[derive(Clone, Copy)]
pub struct Spelling {
    pub symbol: usize,
    pub extra: u32,
    pub width: u32,
}

impl Token {
    /// The length 258 as symbol 284 with 31 added, where symbol 285 is usual.
    const SPELT_LONG: u16 = 259;

    #[inline]
    pub fn literal(byte: u8) -> Self {
        Self { size: 1, value: byte.into() }
    }

    #[inline]
    pub fn copy(len: usize, distance: usize) -> Self {
        Self { size: len as u16, value: distance as u16 }
    }

    #[inline]
    pub fn is_literal(self) -> bool {
        self.size == 1
    }

    /// How many bytes of text it stands for.
    #[inline]
    pub fn len(self) -> usize {
        usize::from(self.size).min(MAX_MATCH)
    }

    /// The distance of a match.
    #[inline]
    pub fn distance(self) -> usize {
        self.value.into()
    }

    pub fn is_spelt_long(self) -> bool {
        self.size == Self::SPELT_LONG
    }

    /// The same match of 258 bytes in its unusual spelling.
    pub fn spelt_long(self) -> Self {
        Self { size: Self::SPELT_LONG, ..self }
    }

    /// The same token in its usual spelling.
    #[inline]
    pub fn plain(self) -> Self {
        Self { size: self.len() as u16, ..self }
    }

    /// The literal or the length.
    #[inline]
    pub fn main(self) -> Spelling {
        match self.size {
            1 => Spelling { symbol: self.value.into(), extra: 0, width: 0 },
            258 => Spelling { symbol: 285, extra: 0, width: 0 },
            _ => graded(self.len() as u32 - 3, 2, 257),
        }
    }

    /// The distance of a match.
    #[inline]
    pub fn back(self) -> Spelling {
        graded(u32::from(self.value) - 1, 1, 0)
    }
}

/// Lengths and distances both have `2^grain` symbols for each doubling of their value.
#[inline]
fn graded(value: u32, grain: u32, first: usize) -> Spelling {
    let width = (value | 1 << grain).ilog2() - grain;
    let symbol = first + ((width << grain) + (value >> width)) as usize;
    Spelling { symbol, extra: value & ((1 << width) - 1), width }
}

/// The inverse of [`graded`]: the least value of a symbol, and how many extra bits it has.
#[inline]
fn ungraded(index: u32, grain: u32) -> (usize, u32) {
    let width = (index >> grain).saturating_sub(1);
    (((index - (width << grain)) << width) as usize, width)
}

/// The least length of a symbol from 257 to 285, and how many extra bits it has.
#[inline]
pub fn length_of(symbol: usize) -> (usize, u32) {
    let (least, width) = ungraded(symbol as u32 - 257, 2);
    if symbol == 285 { (MAX_MATCH, 0) } else { (least + MIN_MATCH, width) }
}

/// The least distance of a symbol from 0 to 29, and how many extra bits it has.
#[inline]
pub fn distance_of(symbol: usize) -> (usize, u32) {
    let (least, width) = ungraded(symbol as u32, 1);
    (least + 1, width)
}

/// How often each symbol occurs in a block.
pub struct Tally {
    pub main: [u32; MAIN_SYMBOLS],
    pub distance: [u32; DISTANCE_SYMBOLS],
}

impl Tally {
    /// The tally of a block with no tokens, which still has an end.
    pub fn new() -> Self {
        let mut tally = Self { main: [0; MAIN_SYMBOLS], distance: [0; DISTANCE_SYMBOLS] };
        tally.main[END_OF_BLOCK] = 1;
        tally
    }

    pub fn add(&mut self, tokens: &[Token]) {
        for token in tokens {
            self.main[token.main().symbol] += 1;
            if !token.is_literal() {
                self.distance[token.back().symbol] += 1;
            }
        }
    }
}
