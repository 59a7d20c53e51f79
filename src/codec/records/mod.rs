//! `records`: binary data, predicted from an earlier record. See `spec/codecs/records.md`.
//!
//! It knows no format, and no record length. It follows a *twin*, an earlier place that looks like
//! the present one, and spends its time only where twins tend to differ.
//!
//! | File | Job |
//! |---|---|
//! | `model` | takes each span or byte through the rest |
//! | `span` | codes the bytes that should be the twin's, many at once |
//! | `guesses`, `spell` | make eight guesses at any other byte; code it if the best one fails |
//! | `twins`, `fields` | find the twin; know which of its bytes change, and how |
//! | `mixer` | makes one chance out of several |
//!
//! The code in all of them is the format, so no constant there can be tuned again.

mod fields;
mod guesses;
mod mixer;
mod model;
mod span;
mod spell;
#[cfg(test)]
mod tests;
mod twins;

use std::io;
use std::ops::RangeInclusive;

use super::math::bits;
use super::math::kernel::{Kernel, with_best_kernel};
use super::range::{RangeDecoder, RangeEncoder};
use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};
use model::{Model, Settings};

const SCALES: RangeInclusive<u8> = 8..=18;
/// Lower is quicker, and larger.
const SURE: u8 = 200;
/// So much work takes no time to speak of.
const FREE_WORK: usize = 500_000;

#[derive(Default)]
pub(super) struct Records;

/// The stream for `input`, unless it takes over `pace` units of work to the byte, as data with no
/// records in it does.
pub fn encode_at_pace(input: &[u8], pace: f64) -> Option<Vec<u8>> {
    let scale = (bits(input.len()) as u8 + 1).clamp(*SCALES.start(), *SCALES.end());
    let model = Model::new(Settings { scale, sure: SURE }, input.len());
    let (noise, coded) = with_best_kernel!(|kernel| write(kernel, model, input, pace))?;
    let mut out = Vec::new();
    out.put_varint(input.len() as u64);
    out.extend([scale, SURE]);
    out.put_string(&noise);
    out.extend(coded);
    Some(out)
}

/// Gives the noise, and the range coder's bytes.
fn write(
    kernel: impl Kernel,
    mut model: Model,
    input: &[u8],
    pace: f64,
) -> Option<(Vec<u8>, Vec<u8>)> {
    const STRETCH: usize = 64 << 10;
    let (mut noise, mut coded) = (Vec::from_iter(input.first().copied()), Vec::new());
    let (mut coder, mut position) = (RangeEncoder::new(&mut coded), 1);
    while position < input.len() {
        let end = input.len().min(position + STRETCH);
        kernel.run(
            #[inline(always)]
            || {
                while position < end {
                    let (past, future) = input.split_at(position);
                    if let Some((_, len)) = model.span(&mut coder, past, future, future.len()) {
                        position += len;
                        continue;
                    }
                    model.byte(&mut coder, past, future[0], || {
                        noise.push(future[0]);
                        future[0]
                    });
                    position += 1;
                    model.advance(&input[..position]);
                }
            },
        );
        // It may fall behind by an eighth of the input, since the start is the hardest.
        if model.work.saturating_sub(FREE_WORK) as f64 > pace * (position + input.len() / 8) as f64
        {
            return None;
        }
    }
    coder.finish();
    Some((noise, coded))
}

#[inline(always)]
fn read(
    kernel: impl Kernel,
    mut model: Model,
    mut input: Cursor,
    len: usize,
    out: &mut Vec<u8>,
) -> Parsed<()> {
    let mut noise = Cursor::new(input.string(len)?);
    let mut coder = RangeDecoder::new(input.rest());
    out.extend(noise.take(len.min(1))?);
    kernel.run(
        #[inline(always)]
        || {
            while out.len() < len {
                coder.check()?;
                if let Some((start, len)) = model.span(&mut coder, out, &[], len - out.len()) {
                    out.extend_from_within(start..start + len);
                    continue;
                }
                let mut taken = Ok(0);
                let byte = model.byte(&mut coder, out, 0, || {
                    taken = noise.u8();
                    taken.unwrap_or(0)
                });
                taken?;
                out.push(byte);
                model.advance(out);
            }
            Ok(())
        },
    )?;
    noise.finish()?;
    coder.finish()
}

impl Coder for Records {
    fn encode(&mut self, input: &[u8], _: Shared, _: u8, out: &mut Vec<u8>) -> io::Result<usize> {
        let stream = encode_at_pace(input, f64::INFINITY);
        *out =
            stream.ok_or_else(|| io::Error::other("records gave up with no limit on its work"))?;
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit).map_err(|_| Malformed::TOO_LONG)?;
        let [scale, sure] = input.array()?;
        ensure(SCALES.contains(&scale), "the model's scale is out of range")?;
        let model = Model::new(Settings { scale, sure }, len);
        with_best_kernel!(|kernel| read(kernel, model, input, len, out))
    }
}
