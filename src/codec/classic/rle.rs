//! `rle`: four equal bytes are followed by a count of how many more there were.

use std::io;

use super::check_room;
use crate::codec::{Coder, Shared};
use crate::format::wire::{Cursor, Parsed, Put};

/// Counting shorter runs would grow ordinary text. Part of the format.
const MIN_RUN: usize = 4;

/// Takes bytes up to the end of the first [`MIN_RUN`] equal ones, and tells which byte those were.
/// With no such run, takes everything.
fn take_through_run<'a>(rest: &mut &'a [u8]) -> (&'a [u8], Option<u8>) {
    let run = rest.windows(MIN_RUN).position(|window| *window == [window[0]; MIN_RUN]);
    let byte = run.map(|start| rest[start]);
    let (taken, after) = rest.split_at(run.map_or(rest.len(), |start| start + MIN_RUN));
    *rest = after;
    (taken, byte)
}

#[derive(Default)]
pub struct Rle;

impl Coder for Rle {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        let mut rest = input;
        loop {
            let (literal, run) = take_through_run(&mut rest);
            out.extend_from_slice(literal);
            let Some(byte) = run else { return Ok(0) };
            let more = rest.iter().take_while(|&&it| it == byte).count();
            out.put_varint(more as u64);
            rest = &rest[more..];
        }
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut rest = input;
        loop {
            let (literal, run) = take_through_run(&mut rest);
            check_room(out, literal.len(), limit)?;
            out.extend_from_slice(literal);
            let Some(byte) = run else { return Ok(()) };
            let mut input = Cursor::new(rest);
            let more = input.length(limit - out.len())?;
            out.resize(out.len() + more, byte);
            rest = input.rest();
        }
    }
}
