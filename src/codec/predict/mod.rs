//! `predict`: guesses whole tokens, and spells out the surprises. See `spec/codecs/predict.md`.

// Parallel arrays share one index.
#![allow(clippy::needless_range_loop)]

mod guess;
mod mixer;
mod model;
mod odds;
mod place;
mod scan;
mod spell;
mod spread;
mod table;
#[cfg(test)]
mod tests;
mod token;
mod vote;

use std::io;

use super::range::{BitCoder, RangeDecoder, RangeEncoder};
use super::registry::{Codec, Uses};
use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};
use model::Model;
use scan::Scanner;
use token::Token;

pub(super) const PREDICT: Codec =
    Codec::new::<Predict>(4, "predict", "the smallest for logs and reports, and slow both ways")
        .using(Uses::Primer);

pub(super) const CODECS: &[Codec] = &[PREDICT];

#[derive(Default)]
struct Predict;

/// Takes the model through bytes that both sides already have.
struct Rehearsal;

impl BitCoder for Rehearsal {
    fn code(&mut self, bit: bool, _: u16) -> bool {
        bit
    }
}

fn primer<'a>(tables: Shared<'a>) -> &'a [u8] {
    tables.map_or(&[], |tables| tables.primer())
}

fn scale(len: usize) -> u8 {
    (len.max(1).ilog2() + 2).clamp(16, 24) as u8
}

fn feed(model: &mut Model, coder: &mut impl BitCoder, bytes: &[u8]) {
    for token in Scanner::new(bytes) {
        model.code(coder, token);
    }
}

impl Coder for Predict {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let scale = scale(input.len() + primer(tables).len());
        out.put_varint(input.len() as u64);
        out.push(scale);
        let mut model = Model::new(scale.into())?;
        feed(&mut model, &mut Rehearsal, primer(tables));
        let mut coder = RangeEncoder::new(out);
        feed(&mut model, &mut coder, input);
        coder.finish();
        Ok(0)
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut cursor = Cursor::new(input);
        let len = cursor.length(limit)?;
        let stated = cursor.u8()?;
        ensure(
            (16..=scale(len + primer(tables).len())).contains(&stated),
            "the model's size is out of range",
        )?;
        let mut model =
            Model::new(stated.into()).map_err(|_| Malformed("there is no memory for the model"))?;
        feed(&mut model, &mut Rehearsal, primer(tables));
        let mut coder = RangeDecoder::new(cursor.rest());
        while out.len() < len {
            let token = model.code(&mut coder, Token::NONE);
            coder.check()?;
            ensure((1..=len - out.len()).contains(&token.len()), "a token does not fit")?;
            token.write(out);
        }
        coder.finish()
    }
}
