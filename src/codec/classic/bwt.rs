//! `bwt`: the Burrows-Wheeler transform, which groups bytes by what follows them.

use std::io;

use libsais::BwtConstruction;

use super::check_room;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

/// The format's limit on a chunk: a row number and a byte then fit in 32 bits.
const MAX_CHUNK: usize = (1 << 24) - 1;
/// Larger chunks compress a little better, but the inverse misses the cache at every byte.
const CHUNK: usize = 4 << 20;

#[derive(Default)]
pub struct Bwt {
    /// For each sorted row: `row of the rotation one to the right << 8 | last byte`.
    rows: Vec<u32>,
}

impl Coder for Bwt {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        for chunk in input.chunks(CHUNK) {
            let sorted = BwtConstruction::for_text(chunk)
                .with_owned_temporary_array_buffer32()
                .single_threaded()
                .run()
                .map_err(io::Error::other)?;
            out.put_varint(sorted.primary_index() as u64);
            out.put_string(sorted.bwt());
        }
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        while !input.is_empty() {
            let (primary, last) = (input.length(MAX_CHUNK)?, input.string(MAX_CHUNK)?);
            ensure((1..=last.len()).contains(&primary), "the primary index is out of range")?;
            check_room(out, last.len(), limit)?;
            self.link_rows(last, primary);
            self.walk_rows(primary, out)?;
        }
        Ok(())
    }
}

impl Bwt {
    /// `last` is the last column without the end mark, which belongs in row `primary`.
    fn link_rows(&mut self, last: &[u8], primary: usize) {
        let mut next_row = [0u32; 256];
        last.iter().for_each(|&byte| next_row[usize::from(byte)] += 1);
        // Row 0 starts with the end mark.
        let mut row = 1;
        for count in &mut next_row {
            (*count, row) = (row, row + *count);
        }
        self.rows.clear();
        self.rows.extend(last.iter().map(|&byte| {
            let row = &mut next_row[usize::from(byte)];
            *row += 1;
            (*row - 1) << 8 | u32::from(byte)
        }));
        self.rows.insert(primary, 0);
    }

    /// Appends the text, which the links give from its end backwards.
    fn walk_rows(&self, primary: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let start = out.len();
        out.resize(start + self.rows.len() - 1, 0);
        let mut row = 0;
        for byte in out[start..].iter_mut().rev() {
            ensure(row != primary, "the bytes are not a Burrows-Wheeler transform")?;
            (*byte, row) = (self.rows[row] as u8, self.rows[row] as usize >> 8);
        }
        Ok(())
    }
}
