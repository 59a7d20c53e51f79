//! `repeats`: binary data as copies and single bytes. See `spec/codecs/repeats.md`.
//!
//! It is LZ77 with a memory for habits. In a binary log the same few steps come round with each
//! record, so a step is coded by what happened last time at the same *site*.
//!
//! | File | Job |
//! |---|---|
//! | `parse` | chooses the steps; only the encoder needs it, so it is free to change |
//! | `model` | codes a step by the habits of its site |
//! | `numbers` | codes a bit, and a length or a distance |

mod model;
mod numbers;
mod parse;
#[cfg(test)]
mod tests;

use std::io;

use super::math::kernel::{Kernel, with_best_kernel};
use super::range::{RangeDecoder, RangeEncoder};
use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put};
use model::{Copy, Model};
use parse::Parser;

/// The pace is checked after this many bytes.
const STRETCH: usize = 64 << 10;
/// So many steps take no time to speak of.
const FREE_STEPS: usize = 50_000;

#[derive(Default)]
pub(super) struct Repeats;

/// The stream for `input`, unless it takes over `pace` steps to the byte, as data with no records
/// in it does.
pub fn encode_at_pace(input: &[u8], pace: f64) -> Option<Vec<u8>> {
    let (mut noise, mut coded) = (Vec::new(), Vec::new());
    let mut coder = RangeEncoder::new(&mut coded);
    let (mut model, mut parser) = (Model::new(input.len()), Parser::new(input));
    let mut position = 0;
    while position < input.len() {
        let end = input.len().min(position + STRETCH);
        with_best_kernel!(|kernel| kernel.run(
            #[inline(always)]
            || while position < end {
                let copy = parser.choose(position, &model);
                model.is_copy(&mut coder, copy.is_some());
                if let Some(copy) = copy {
                    model.copy(&mut coder, position, copy);
                    position += copy.len;
                    model.settle(&input[..position], copy.len);
                } else {
                    let byte = input[position];
                    model.byte(&mut coder, &input[..position], byte, || {
                        noise.push(byte);
                        byte
                    });
                    position += 1;
                }
            }
        ));
        // It may fall behind by an eighth of the input, since the start is the hardest.
        let allowed = pace * (position + input.len() / 8) as f64;
        if model.steps.saturating_sub(FREE_STEPS) as f64 > allowed {
            return None;
        }
    }
    coder.finish();
    let mut out = Vec::new();
    out.put_varint(input.len() as u64);
    out.put_string(&noise);
    out.extend(coded);
    Some(out)
}

impl Coder for Repeats {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        *out = encode_at_pace(input, f64::INFINITY)
            .ok_or_else(|| io::Error::other("repeats gave up with no limit on its work"))?;
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit).map_err(|_| Malformed::TOO_LONG)?;
        let mut noise = Cursor::new(input.string(len)?);
        let mut coder = RangeDecoder::new(input.rest());
        let mut model = Model::new(len);
        while out.len() < len {
            coder.check()?;
            if model.is_copy(&mut coder, false) {
                let copy = model.copy(&mut coder, out.len(), Copy::default());
                let copy = copy.ok_or(Malformed("a copy starts before the data"))?;
                if copy.len > len - out.len() {
                    return Err(Malformed::TOO_LONG);
                }
                let (start, end) = (out.len() - copy.distance, out.len() + copy.len);
                while out.len() < end {
                    out.extend_from_within(start..out.len().min(start + end - out.len()));
                }
                model.settle(out, copy.len);
            } else {
                let mut taken = Ok(0);
                let byte = model.byte(&mut coder, out, 0, || {
                    taken = noise.u8();
                    taken.unwrap_or(0)
                });
                taken?;
                out.push(byte);
            }
        }
        noise.finish()?;
        coder.finish()
    }
}
