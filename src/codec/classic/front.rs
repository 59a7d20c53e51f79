//! `front`: each line as what it shares with the line before, and what it adds.

use std::io;

use super::baudot::{pack_three, unpack_three};
use super::check_room;
use crate::codec::tables::tokens::common_prefix;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

/// The first byte of a stream is this, or else the first letter of the one case that it packs.
const PLAIN: u8 = 0;
const CASES: [u8; 2] = [b'a', b'A'];
/// The longest word whose lengths fit in five bits.
const MAX_WORD: usize = 31;

#[derive(Default)]
pub struct Front;

impl Coder for Front {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        let is_word = |line: &[u8], case: u8| {
            line.len() <= MAX_WORD && line.iter().all(|byte| (case..case + 26).contains(byte))
        };
        let case = CASES.into_iter().find(|&case| lines(input).all(|line| is_word(line, case)));
        out.push(case.unwrap_or(PLAIN));
        out.put_varint(lines(input).count() as u64);
        let Some(case) = case else {
            put_lines(input, 0, out);
            return Ok(0);
        };
        let mut numbers = Vec::new();
        put_lines(input, case, &mut numbers);
        numbers.resize(numbers.len().next_multiple_of(3), 0);
        out.extend(numbers.as_chunks().0.iter().flat_map(|&three| pack_three(three)));
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        const INVALID: &str = "the packed words are invalid";
        let mut input = Cursor::new(input);
        let (case, count) = (input.u8()?, input.length(limit.saturating_add(1))?);
        if case == PLAIN {
            take_lines(&mut input, count, 0, limit, out)?;
            return input.finish();
        }
        let (words, odd) = input.rest().as_chunks::<2>();
        let packed = odd.is_empty() && words.iter().all(|word| !word[0].is_ascii());
        ensure(packed && CASES.contains(&case), INVALID)?;
        let numbers: Vec<u8> = words.iter().flat_map(|&word| unpack_three(word)).collect();
        let mut numbers = Cursor::new(&numbers);
        take_lines(&mut numbers, count, case, limit, out)?;
        ensure(matches!(numbers.rest(), [] | [0] | [0, 0]), INVALID)
    }
}

/// Line feeds separate lines, so text that ends in one has an empty last line.
fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', text).chain([text.len()]).map(move |end| {
        let line = &text[start..end];
        start = end + 1;
        line
    })
}

/// `base` is taken from each byte of text.
fn put_lines(text: &[u8], base: u8, out: &mut Vec<u8>) {
    let mut previous: &[u8] = &[];
    for line in lines(text) {
        let shared = common_prefix(previous, line);
        out.put_varint(shared as u64);
        out.put_varint((line.len() - shared) as u64);
        out.extend(line[shared..].iter().map(|byte| byte - base));
        previous = line;
    }
}

/// The inverse of [`put_lines`].
fn take_lines(
    input: &mut Cursor,
    count: usize,
    base: u8,
    limit: usize,
    out: &mut Vec<u8>,
) -> Parsed<()> {
    let mut previous = 0..0;
    for line in 0..count {
        let (shared, added) = (input.length(previous.len())?, input.string(limit)?);
        check_room(out, usize::from(line > 0) + shared + added.len(), limit)?;
        if line > 0 {
            out.push(b'\n');
        }
        let start = out.len();
        out.extend_from_within(previous.start..previous.start + shared);
        out.extend(added.iter().map(|byte| byte + base));
        previous = start..out.len();
    }
    Ok(())
}
