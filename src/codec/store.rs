//! `store`: the bytes as they are.

use std::io;

use super::{Coder, Shared};
use crate::format::wire::{Malformed, Parsed};

#[derive(Default)]
pub struct Store;

impl Coder for Store {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        out.extend_from_slice(input);
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        if input.len() > limit {
            return Err(Malformed::TOO_LONG);
        }
        out.extend_from_slice(input);
        Ok(())
    }
}
