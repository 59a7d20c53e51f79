//! The stream: a length, the scale of the model, the noise, and the coded tokens.

use std::io;
use std::ops::RangeInclusive;

use super::kernel::Kernel;
use super::model::Model;
use super::noise::Noise;
use super::token::Token;
use crate::codec::range::{BitCoder, RangeDecoder, RangeEncoder};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// No table grows any further above this range.
const SCALES: RangeInclusive<u32> = 16..=24;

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

fn primed<K: Kernel>(kernel: K, scale: u32, primer: &[u8]) -> Model<K> {
    let mut model = Model::new(kernel, scale);
    model.feed(&mut Rehearsal, primer);
    model
}

pub fn encode(
    kernel: impl Kernel,
    input: &[u8],
    primer: &[u8],
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let noise = Noise::find(input);
    let scale = scale(primer.len() + input.len() - noise.bytes.len());
    out.put_varint(input.len() as u64);
    out.push(scale as u8);
    noise.write(out)?;

    let mut model = primed(kernel, scale, primer);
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
    let noise = Noise::read(&mut cursor, len)?;

    let mut model = primed(kernel, stated, primer);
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
