//! The stream: a length, the scale and thresholds of the model, the noise, and the coded tokens.

use std::io;
use std::ops::RangeInclusive;

use super::edition::Edition;
use super::model::{Model, Thresholds};
use super::noise::Noise;
use super::token::Token;
use crate::codec::math::kernel::Kernel;
use crate::codec::range::{BitCoder, RangeDecoder, RangeEncoder};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// At the largest scale the model remembers about 25 MB of text, in 264 MiB.
const SCALES: RangeInclusive<u32> = 16..=24;

/// Haste costs about 1% in size and saves about 10% of the time. Short inputs have little to save.
const CAREFUL: Thresholds = Thresholds { glance: 248, vote: 200, symbol: 250 };
const HASTY: Thresholds = Thresholds { glance: 238, vote: 150, symbol: 245 };
const SHORT_INPUT: usize = 8 << 20;

/// The scale that suits this many bytes, which is also the most that a stream may ask for.
pub fn scale(len: usize) -> u32 {
    (len.max(1).ilog2() + 1).clamp(*SCALES.start(), *SCALES.end())
}

/// Takes the model through bytes that both sides already have.
struct Rehearsal;

impl BitCoder for Rehearsal {
    fn code(&mut self, bit: bool, _: u16) -> bool {
        bit
    }
}

fn primed<K: Kernel>(
    kernel: K,
    edition: Edition,
    scale: u32,
    sure: Thresholds,
    primer: &[u8],
) -> Model<K> {
    let mut model = Model::new(kernel, edition, scale, sure);
    model.feed(&mut Rehearsal, primer);
    model
}

pub fn encode(
    kernel: impl Kernel,
    edition: Edition,
    input: &[u8],
    primer: &[u8],
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let noise = Noise::find(input);
    let scale = scale(primer.len() + input.len() - noise.bytes.len());
    out.put_varint(input.len() as u64);
    let sure = if input.len() <= SHORT_INPUT { CAREFUL } else { HASTY };
    out.extend([scale as u8, sure.glance, sure.vote, sure.symbol]);
    noise.write(out)?;

    let mut model = primed(kernel, edition, scale, sure, primer);
    let mut coder = RangeEncoder::new(out);
    let mut start = 0;
    for stretch in noise.stretches {
        model.feed(&mut coder, &input[start..stretch.start]);
        start = stretch.end;
    }
    model.feed(&mut coder, &input[start..]);
    coder.finish();
    Ok(())
}

pub fn decode(
    kernel: impl Kernel,
    edition: Edition,
    input: &[u8],
    primer: &[u8],
    limit: usize,
    out: &mut Vec<u8>,
) -> Parsed<()> {
    let mut cursor = Cursor::new(input);
    let len = usize::try_from(cursor.varint()?).ok().filter(|&len| len <= limit);
    let len = len.ok_or(Malformed::TOO_LONG)?;
    let stated = u32::from(cursor.u8()?);
    let allowed = *SCALES.start()..=scale(primer.len().saturating_add(len));
    ensure(allowed.contains(&stated), "the model's scale does not suit the data's length")?;
    let [glance, vote, symbol] = cursor.array()?;
    let noise = Noise::read(&mut cursor, len)?;

    let mut model = primed(kernel, edition, stated, Thresholds { glance, vote, symbol }, primer);
    let mut coder = RangeDecoder::new(cursor.rest());
    let mut noise_bytes = Cursor::new(&noise.bytes);
    for stretch in &noise.stretches {
        fill(&mut model, &mut coder, stretch.start, out)?;
        out.extend_from_slice(noise_bytes.take(stretch.len())?);
    }
    fill(&mut model, &mut coder, len, out)?;
    coder.finish()
}

/// Decodes tokens until `out` has exactly `len` bytes.
fn fill(
    model: &mut Model<impl Kernel>,
    coder: &mut RangeDecoder,
    len: usize,
    out: &mut Vec<u8>,
) -> Parsed<()> {
    while out.len() < len {
        let token = model.code(coder, Token::NONE);
        coder.check()?;
        let fits = (1..=len - out.len()).contains(&token.len());
        ensure(fits, "a token is empty or runs past the end of its text")?;
        token.write(out);
    }
    Ok(())
}
