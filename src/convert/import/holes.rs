//! Files with more holes than a member may have.

use std::cmp::Reverse;
use std::io::{self, Read};
use std::ops::Range;

use crate::format::limits;

/// Keeps the largest holes. Returns them, and the data with the others in it as zeros.
pub fn fit<R: Read>(mut holes: Vec<Range<u64>>, data: R) -> (Vec<Range<u64>>, Filled<R>) {
    let mut filled = Vec::new();
    if holes.len() > limits::HOLES {
        holes.sort_unstable_by_key(|hole| (Reverse(hole.end - hole.start), hole.start));
        filled = holes.split_off(limits::HOLES);
        holes.sort_unstable_by_key(|hole| hole.start);
        filled.sort_unstable_by_key(|hole| hole.start);
        // From places in the file to places in what is stored of it.
        let (mut kept, mut skipped) = (holes.iter().peekable(), 0);
        for hole in &mut filled {
            while let Some(before) = kept.next_if(|kept| kept.start < hole.start) {
                skipped += before.end - before.start;
            }
            *hole = hole.start - skipped..hole.end - skipped;
        }
        filled.reverse();
    }
    (holes, Filled { data, zeros: filled, position: 0 })
}

pub struct Filled<R> {
    data: R,
    /// Where zeros are still to be given, with the next place last.
    zeros: Vec<Range<u64>>,
    position: u64,
}

impl<R: Read> Read for Filled<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = match self.zeros.last() {
            None => return self.data.read(buffer),
            Some(next) if self.position < next.start => {
                self.data.by_ref().take(next.start - self.position).read(buffer)?
            }
            Some(next) => io::repeat(0).take(next.end - self.position).read(buffer)?,
        };
        self.position += len as u64;
        self.zeros.pop_if(|next| next.end == self.position);
        Ok(len)
    }
}
