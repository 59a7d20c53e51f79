//! `deflate`: a raw RFC 1951 stream.

use std::io::{self, Write};

use flate2::write::DeflateEncoder;
use flate2::{Compression, Decompress, FlushDecompress, Status};

use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed};

#[derive(Default)]
pub struct Deflate;

impl Coder for Deflate {
    fn encode(
        &mut self,
        input: &[u8],
        _: Shared,
        effort: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let mut encoder = DeflateEncoder::new(out, Compression::new(effort.into()));
        encoder.write_all(input)?;
        encoder.finish()?;
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut inflater = Decompress::new(false);
        let mut input = Cursor::new(input);
        loop {
            // The stream does not state its length, so room is earned by decoding. One byte past
            // the limit is enough to tell that it is too long.
            let (read, written) = (inflater.total_in(), out.len());
            out.resize((2 * written + 4 * input.rest().len() + 64).min(limit + 1), 0);
            let status = inflater
                .decompress(input.rest(), &mut out[written..], FlushDecompress::None)
                .map_err(|_| Malformed("the deflate stream is invalid"))?;
            let filled = inflater.total_out() as usize == out.len();
            out.truncate((inflater.total_out() as usize).min(limit));
            input.take((inflater.total_in() - read) as usize)?;
            match status {
                _ if inflater.total_out() > limit as u64 => return Err(Malformed::TOO_LONG),
                Status::StreamEnd => return input.finish(),
                _ if !filled => return Err(Malformed::CUT_SHORT),
                _ => {}
            }
        }
    }
}
