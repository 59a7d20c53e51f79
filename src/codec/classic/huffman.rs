//! `huffman`: an optimal prefix code over bytes.

use std::io;

use crate::codec::tables::{ByteCode, Part, huffman};
use crate::codec::{Coder, Shared};
use crate::format::wire::Parsed;

#[derive(Default)]
pub struct Huffman;

impl Coder for Huffman {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        Ok(huffman::encode(input, shared_code(tables), out))
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        huffman::decode(input, shared_code(tables), limit, out)
    }
}

fn shared_code(tables: Shared<'_>) -> Option<&Part<ByteCode>> {
    tables?.byte_code.as_ref()
}
