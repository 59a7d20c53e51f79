//! A member's text as lines: in UTF-8, past damage, and in bounded memory.
//!
//! A run of more than [`LONGEST_ZEROS`] NULs reads as two, whether it is a hole or not. A line that is
//! still too long to hold comes in parts that overlap; see [`Chunk`].

use std::mem;
use std::ops::Range;

use memchr::{memchr, memrchr};

use super::encoding::{Decoded, Encoding, STRETCH};
use crate::error::{Error, Result};
use crate::memory;
use crate::read::Text;

/// A log that was truncated under its writer starts with as many NULs as it had bytes.
const LONGEST_ZEROS: u64 = 1 << 20;
/// The longest line that is held whole, where memory allows.
const LONGEST_LINE: u64 = 256 << 20;
/// How much of a part of a line the next part repeats, so that a match across the cut is found.
pub(crate) const OVERLAP: usize = 64 << 10;

/// Whole lines, each with its line end unless the text or damage ends it first. Or else, if
/// `repeated` or `is_cut` says so, one part of a line that is too long to hold.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<'a> {
    pub bytes: &'a [u8],
    /// How many of the first bytes the part before had too. It is 0 just where a line starts.
    pub repeated: usize,
    /// The line goes on in the next chunk.
    pub is_cut: bool,
}

#[derive(Default)]
struct Zeros {
    run: u64,
    has_shortened: bool,
}

pub(crate) struct Lines<'a> {
    source: Decoded<'a>,
    /// How much of the source the last chunk borrowed.
    lent: usize,
    /// A line that the source does not have in one stretch.
    held: Vec<u8>,
    /// The NULs that follow `held`, and are not in it yet.
    zeros: Zeros,
    was_cut: bool,
    longest: usize,
    damage: Vec<Error>,
}

impl<'a> Lines<'a> {
    /// Decodes nothing yet. A UTF-16 byte-order mark counts for more than `encoding`.
    pub fn new(text: Text<'a>, encoding: Option<Encoding>) -> Self {
        Self {
            source: Decoded::new(text, encoding),
            lent: 0,
            held: Vec::new(),
            zeros: Zeros::default(),
            was_cut: false,
            longest: longest_line(),
            damage: Vec::new(),
        }
    }

    /// Goes on with the lines in this range of the stored text, which is that of some
    /// [pieces](crate::read::Archive::pieces) or ends at `u64::MAX`.
    pub fn seek(&mut self, range: Range<u64>) {
        self.source.consume(mem::take(&mut self.lent));
        (self.zeros.run, self.was_cut) = (0, false);
        self.source.seek(range);
    }

    /// Whether any run of NULs has been given as two.
    pub fn has_shortened(&self) -> bool {
        self.zeros.has_shortened
    }

    /// The damage that was passed over since the last call. Each ended the line that it was in.
    pub fn take_damage(&mut self) -> Vec<Error> {
        mem::take(&mut self.damage)
    }

    /// As many lines as can be had with no copy, or else one.
    pub fn next_chunk(&mut self) -> Result<Option<Chunk<'_>>> {
        self.source.consume(mem::take(&mut self.lent));
        let repeated = if mem::take(&mut self.was_cut) { OVERLAP } else { 0 };
        self.held.drain(..self.held.len() - repeated);
        loop {
            let is_fresh = self.held.is_empty() && self.zeros.run == 0;
            let bytes = match self.source.fill() {
                Ok([]) => break,
                Ok(bytes) => bytes,
                Err(error @ (Error::Damaged(_) | Error::Undecodable(_))) => {
                    self.damage.push(error);
                    self.source.skip_damage();
                    if is_fresh { continue } else { break }
                }
                Err(other) => return Err(other),
            };
            if is_fresh && let Some(end) = memrchr(b'\n', bytes) {
                self.lent = end + 1;
                let bytes = &self.source.fill()?[..=end];
                return Ok(Some(Chunk { bytes, repeated: 0, is_cut: false }));
            }
            let end = memchr(b'\n', bytes);
            let len = end.map_or(bytes.len(), |end| end + 1);
            hold(&mut self.held, &mut self.zeros, &bytes[..len]);
            self.source.consume(len);
            if end.is_some() {
                break;
            }
            if self.held.len() >= self.longest {
                self.was_cut = true;
                return Ok(Some(Chunk { bytes: &self.held, repeated, is_cut: true }));
            }
            if self.zeros.run > LONGEST_ZEROS {
                // What fails here fails again in the next read, which knows what to do about it.
                drop(self.source.skip_hole());
            }
        }
        hold_zeros(&mut self.held, &mut self.zeros);
        let chunk = Chunk { bytes: &self.held, repeated, is_cut: false };
        Ok((!self.held.is_empty()).then_some(chunk))
    }
}

/// A growing buffer takes up to three times its length, and several archives are searched at once.
pub(crate) fn longest_line() -> usize {
    (memory::limit() / 16).clamp(4 * LONGEST_ZEROS, LONGEST_LINE) as usize
}

/// Appends a stretch, which is too short to have a long run of NULs inside it.
fn hold(held: &mut Vec<u8>, zeros: &mut Zeros, bytes: &[u8]) {
    const { assert!(STRETCH as u64 <= LONGEST_ZEROS) };
    // A fold has no early exit, and so takes many bytes at a time.
    if bytes.first() == Some(&0) && bytes.iter().fold(0, |any, byte| any | byte) == 0 {
        zeros.run += bytes.len() as u64;
        return;
    }
    let start = bytes.iter().position(|&byte| byte != 0).unwrap_or(0);
    let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    zeros.run += start as u64;
    hold_zeros(held, zeros);
    held.extend_from_slice(&bytes[start..end]);
    zeros.run = (bytes.len() - end) as u64;
}

fn hold_zeros(held: &mut Vec<u8>, zeros: &mut Zeros) {
    let run = mem::take(&mut zeros.run);
    zeros.has_shortened |= run > LONGEST_ZEROS;
    held.resize(held.len() + if run > LONGEST_ZEROS { 2 } else { run as usize }, 0);
}
