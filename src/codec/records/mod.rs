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
pub(super) mod tests;
mod twins;

use std::io;
use std::ops::RangeInclusive;

use super::math::kernel::{Kernel, with_best_kernel};
use super::range::{RangeDecoder, RangeEncoder};
use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};
use model::{Model, Quick, Settings, Thorough};

/// The two models. They are also the efforts.
pub const QUICK: u8 = 1;
pub const THOROUGH: u8 = 2;
const SCALES: RangeInclusive<u8> = 8..=18;
/// The quick model's tables stay near the processor.
const QUICK_SETTINGS: Settings = Settings { scale: 14, sure: 32 };
const THOROUGH_SETTINGS: Settings = Settings { scale: 18, sure: 200 };
/// So much work takes no time to speak of.
const FREE_WORK: usize = 500_000;

#[derive(Default)]
pub(super) struct Records;

/// The stream for `input`, unless it takes over `pace` units of work to the byte, as data with no
/// records in it does. A unit is about the time that gzip spends on a byte.
pub fn encode_at_pace(input: &[u8], effort: u8, pace: f64) -> Option<Vec<u8>> {
    let usual = if effort == QUICK { QUICK_SETTINGS } else { THOROUGH_SETTINGS };
    let scale = (input.len().max(1).ilog2() as u8 + 2).clamp(*SCALES.start(), usual.scale);
    let settings = Settings { scale, ..usual };
    let mut out = Vec::new();
    out.put_varint(input.len() as u64);
    out.extend([effort, settings.scale, settings.sure]);
    let (noise, coded) = with_best_kernel!(|kernel| match effort {
        QUICK => write(kernel, Quick::new(settings, input.len()), input, pace),
        _ => write(kernel, Thorough::new(settings, input.len()), input, pace),
    })?;
    out.put_string(&noise);
    out.extend(coded);
    Some(out)
}

/// Gives the noise, and the range coder's bytes.
fn write<const C: usize, const A: usize, const H: usize, const N: usize>(
    kernel: impl Kernel,
    mut model: Model<C, A, H, N>,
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
fn read<const C: usize, const A: usize, const H: usize, const N: usize>(
    kernel: impl Kernel,
    mut model: Model<C, A, H, N>,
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
    fn encode(
        &mut self,
        input: &[u8],
        _: Shared,
        effort: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let stream = encode_at_pace(input, effort, f64::INFINITY);
        *out =
            stream.ok_or_else(|| io::Error::other("records gave up with no limit on its work"))?;
        Ok(0)
    }

    fn decode(&mut self, input: &[u8], _: Shared, limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit).map_err(|_| Malformed::TOO_LONG)?;
        let [effort, scale, sure] = input.array()?;
        ensure(SCALES.contains(&scale), "the model's scale is out of range")?;
        let settings = Settings { scale, sure };
        with_best_kernel!(|kernel| match effort {
            QUICK => read(kernel, Quick::new(settings, len), input, len, out),
            THOROUGH => read(kernel, Thorough::new(settings, len), input, len, out),
            _ => Err(Malformed("the model is of an unknown kind")),
        })
    }
}
