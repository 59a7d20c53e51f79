//! Fields: the bytes that change from a record to its twin, and what each has done of late.
//!
//! A position's *mark* is the number of its field, or zero. It is handed down from twin to twin.

use super::twins::TWIN;
use crate::codec::math::{HashTable, boxed};

/// The guesses of the four places come first, and then those of the field.
pub const GUESSES: usize = 8;
pub const LAST: usize = 4;
/// The last byte plus the last step: a counter.
pub const STEP: usize = 5;
/// The last byte of another field: a copy.
pub const LINK: usize = 6;
/// The last byte plus the distance to it: a pointer into the file.
pub const OFFSET: usize = 7;

const FIELDS: usize = 1 << 14;
/// Marks are kept for 4 MiB. Those of an older twin are some other position's, and only poor hints.
const RING_BITS: u32 = 22;
const FIRST_SCORE: u8 = 64;
/// A link with a lower score is replaced when it fails.
const TRUSTED_LINK: u8 = 96;

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Field {
    /// How often each guess has been right of late.
    pub scores: [u8; GUESSES],
    /// Rises while spelling its bytes gains nothing.
    pub waste: u8,
    last: u8,
    step: u8,
    /// The twin was right last time.
    is_settling: bool,
    link: u16,
    position: u16,
}

pub struct Fields {
    marks: HashTable<u16>,
    fields: Box<[Field; FIELDS]>,
    newest: usize,
    /// By byte, the field that last had it.
    holders: [u16; 256],
    /// What the byte before hands on, if both are of one number: a carry, and the place in an offset.
    carry: u8,
    shift: u32,
    /// The last field, or a byte that surprised since.
    pub previous: u32,
}

impl Fields {
    pub fn new(len: usize) -> Self {
        let marks = HashTable::new((len.max(1).ilog2() + 1).min(RING_BITS));
        Self {
            marks,
            fields: boxed(),
            newest: 0,
            holders: [0; 256],
            carry: 0,
            shift: 0,
            previous: 0,
        }
    }

    #[inline(always)]
    pub fn mark(&self, position: usize) -> usize {
        self.marks[self.marks.wrap(position as u32)].into()
    }

    #[inline(always)]
    pub fn get(&mut self, mark: usize) -> &mut Field {
        &mut self.fields[mark % FIELDS]
    }

    /// How many bytes from `position` have no mark, up to `limit` and to the end of the ring.
    #[inline(always)]
    pub fn unmarked(&self, position: usize, limit: usize) -> usize {
        let marks = &self.marks[self.marks.wrap(position as u32)..];
        let marks = &marks[..limit.min(marks.len())];
        let eights = marks.as_chunks::<8>().0.iter().take_while(|&&eight| eight == [0; 8]).count();
        8 * eights + marks[8 * eights..].iter().take_while(|&&mark| mark == 0).count()
    }

    /// Moves past bytes that are in no field.
    #[inline(always)]
    pub fn skip(&mut self, position: usize, len: usize) {
        // The ring starts as zeros.
        if position + len > 1 << RING_BITS {
            let start = self.marks.wrap(position as u32);
            let end = (start + len).min(self.marks.len());
            self.marks[start..end].fill(0);
            self.marks[..start + len - end].fill(0);
        }
        (self.carry, self.shift) = (0, 0);
    }

    /// The guesses from [`LAST`] on.
    #[inline(always)]
    pub fn guesses(&self, field: &Field, position: usize) -> [u8; 4] {
        let last = field.last.wrapping_add(self.carry);
        let moved = u32::from((position as u16).wrapping_sub(field.position)) >> self.shift;
        let linked = self.fields[usize::from(field.link) % FIELDS].last;
        [last, last.wrapping_add(field.step), linked, last.wrapping_add(moved as u8)]
    }

    /// Makes a field of the twin's byte, in place of the oldest, and returns its mark.
    #[inline(always)]
    pub fn open(&mut self, position: usize, last: u8) -> usize {
        self.newest = self.newest % (FIELDS - 1) + 1;
        let (scores, position) = ([FIRST_SCORE; GUESSES], position as u16);
        *self.get(self.newest) = Field { scores, last, position, ..Field::default() };
        self.newest
    }

    /// Moves past a byte that was coded on its own.
    #[inline(always)]
    pub fn learn(&mut self, mark: usize, position: usize, byte: u8, guesses: [u8; GUESSES]) {
        let hit = guesses[TWIN] == byte;
        if mark == 0 {
            self.previous = if hit { self.previous } else { u32::from(byte) << 16 };
            return self.skip(position, 1);
        }
        let field = &mut self.fields[mark % FIELDS];
        for (score, guess) in field.scores.iter_mut().zip(guesses) {
            *score = *score - (*score >> 3) + 31 * u8::from(guess == byte);
        }
        let holder = std::mem::replace(&mut self.holders[usize::from(byte)], mark as u16);
        if guesses[LINK] != byte && field.scores[LINK] < TRUSTED_LINK && holder != mark as u16 {
            field.link = holder;
        }
        field.step = byte.wrapping_sub(field.last).wrapping_sub(self.carry);
        self.carry = u8::from(byte < field.last);
        self.shift = if guesses[OFFSET] == byte { (self.shift + 8).min(16) } else { 0 };
        self.previous = mark as u32;
        let index = self.marks.wrap(position as u32);
        self.marks[index] = if hit && field.is_settling { 0 } else { mark as u16 };
        (field.last, field.position, field.is_settling) = (byte, position as u16, hit);
    }
}
