//! `mtf`: each byte as its place in a list of the bytes most recently seen.

use std::{array, io};

use super::check_room;
use crate::codec::{Coder, Shared};
use crate::format::wire::Parsed;

/// Every byte value, the most recently seen first.
struct Recency([u8; 256]);

impl Recency {
    fn new() -> Self {
        Self(array::from_fn(|byte| byte as u8))
    }

    #[inline]
    fn place_of(&self, byte: u8) -> u8 {
        // After `bwt` most bytes are at the front, and not worth a search.
        if self.0[0] == byte { 0 } else { memchr::memchr(byte, &self.0).unwrap_or(0) as u8 }
    }

    /// Moves the byte at `place` to the front, and returns it.
    #[inline]
    fn promote(&mut self, place: u8) -> u8 {
        let byte = self.0[usize::from(place)];
        if place > 0 {
            self.0.copy_within(..usize::from(place), 1);
            self.0[0] = byte;
        }
        byte
    }
}

#[derive(Default)]
pub struct Mtf;

impl Coder for Mtf {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        let mut recency = Recency::new();
        out.extend(input.iter().map(|&byte| {
            let place = recency.place_of(byte);
            recency.promote(place);
            place
        }));
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        check_room(out, input.len(), limit)?;
        let mut recency = Recency::new();
        out.extend(input.iter().map(|&place| recency.promote(place)));
        Ok(())
    }
}
