//! The stream of the `huffman` codec, in which lexicons store their columns too.

use super::byte_code::{ByteCode, histogram};
use super::part::{Part, Source};
use crate::format::limits;
use crate::format::wire::{Cursor, Parsed, Put};

/// Uses the `shared` code, unless one made for `input` is smaller even with its table. Returns how
/// many of the bytes written are a table.
pub fn encode(input: &[u8], shared: Option<&Part<ByteCode>>, out: &mut Vec<u8>) -> usize {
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
    let (code, source) = match shared.filter(pays) {
        Some(shared) => (&shared.table, Source::Dictionary(shared.fingerprint)),
        None => (&own, Source::Stream(&table)),
    };
    let table_len = source.write(out);
    code.encode(input, out);
    table_len
}

/// Fills the empty `out` with at most `limit` bytes.
pub fn decode(
    input: &[u8],
    shared: Option<&Part<ByteCode>>,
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
            Part::matching(shared, fingerprint)?.decode(input.rest(), len, out)
        }
    }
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
    decode(input.string(limits::STAGE)?, None, limit, &mut bytes)?;
    Ok(bytes)
}
