//! `huffman`: an optimal prefix code over bytes.

use std::io;

use super::byte_code::{ByteCode, histogram};
use super::source::Source;
use crate::codec::tables::Part;
use crate::codec::{Coder, Shared};
use crate::format::limits;
use crate::format::wire::{Cursor, Parsed, Put};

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
        Ok(encode(input, tables, out))
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit)?;
        if len == 0 {
            return input.finish();
        }
        match Source::read(&mut input)? {
            Source::Stream(table) => ByteCode::read(table)?.decode(input.rest(), len, out),
            Source::Dictionary(fingerprint) => {
                Part::matching(shared_code(tables), fingerprint)?.decode(input.rest(), len, out)
            }
        }
    }
}

fn shared_code(tables: Shared<'_>) -> Option<&Part<ByteCode>> {
    tables?.byte_code.as_ref()
}

/// Uses the dictionary's code, unless one made for `input` is smaller even with its table.
fn encode(input: &[u8], tables: Shared, out: &mut Vec<u8>) -> usize {
    out.put_varint(input.len() as u64);
    if input.is_empty() {
        return 0;
    }
    let counts = histogram(input);
    let own = ByteCode::optimal(&counts);
    let table = own.to_bytes();
    let pays = |shared: &&Part<ByteCode>| {
        let costs = shared.table.cost(&counts).zip(own.cost(&counts));
        costs.is_some_and(|(shared, own)| shared + Source::REFERENCE_LEN <= own + 1 + table.len())
    };
    let (code, source) = match shared_code(tables).filter(pays) {
        Some(shared) => (&shared.table, Source::Dictionary(shared.fingerprint)),
        None => (&own, Source::Stream(&table)),
    };
    let table_len = source.write(out);
    code.encode(input, out);
    table_len
}

/// Appends a column: a string that holds `bytes` as a stream with its own table.
pub fn put_column(bytes: &[u8], out: &mut Vec<u8>) {
    let mut stream = Vec::new();
    encode(bytes, None, &mut stream);
    out.put_string(&stream);
}

/// Reads a column of at most `limit` bytes.
pub fn take_column(input: &mut Cursor, limit: usize) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    Huffman.decode(input.string(limits::STAGE)?, None, limit, &mut bytes)?;
    Ok(bytes)
}
