//! Tells binary data from text, by a glance at each chunk.

use super::marks::LAST_MARK;

const CHUNK: usize = 16 << 10;
/// The bytes of a chunk that are looked at.
const GLANCE: usize = 1 << 10;
/// Random bytes have 36 marks in a glance on average, executables far more, and text none.
const MAX_MARKS: usize = 12;
/// Binary data interrupts text only if it has this many chunks, as the text after it starts afresh.
const MIN_RUN: usize = 8;

fn is_binary(chunk: &[u8]) -> bool {
    let glance = &chunk[..chunk.len().min(GLANCE)];
    let marks = glance.iter().map(|&byte| u16::from(byte <= LAST_MARK)).sum::<u16>();
    usize::from(marks) * GLANCE > MAX_MARKS * glance.len()
}

/// How many bytes at the start of `input` are binary data.
pub fn binary_len(input: &[u8]) -> usize {
    input.chunks(CHUNK).take_while(|chunk| is_binary(chunk)).map(<[u8]>::len).sum()
}

/// How many bytes come before the first long run of binary data.
pub fn text_len(input: &[u8]) -> usize {
    let mut run = 0;
    let run_end = input.chunks(CHUNK).position(|chunk| {
        run = if is_binary(chunk) { run + 1 } else { 0 };
        run == MIN_RUN
    });
    run_end.map_or(input.len(), |last| (last + 1 - MIN_RUN) * CHUNK)
}
