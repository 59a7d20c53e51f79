//! The fields of a recipe's pieces, each with its odds. Like those of `odds`, each function
//! serves both directions.

use super::code::{Kind, Opening};
use super::code_fields::CodeFields;
use super::model::Model;
use super::odds::{Flag, Guess, Number, Tree};
use super::token::{MAX_DISTANCE, MAX_MATCH, MIN_MATCH, Token};
use crate::codec::range::BitCoder;
use crate::format::wire::{Malformed, Parsed, ensure};

/// The most bytes and pieces in a frame. The second bounds the output for each byte of a recipe.
pub const FRAME_BYTES: usize = 4 << 20;
pub const FRAME_PIECES: usize = 64;

/// The most tokens in a span.
pub const SPAN_TOKENS: usize = 1 << 16;

/// A block's code comes once this many tokens wait for it, even if the block goes on.
pub const WAITING_TOKENS: u64 = 1 << 18;

/// Multiples of this are cheap as counts of tokens, since GNU gzip ends blocks at them.
pub const ROUND_COUNT: usize = 4096;

/// Where a piece ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// At this position of the text.
    To(u64),
    /// After this many tokens.
    Tokens(usize),
}

/// Where a piece starts, which its extent is given against.
#[derive(Clone, Copy)]
pub struct Outset {
    pub position: u64,
    /// How many tokens of its block came before it.
    pub tokens: u64,
    /// The length of the whole text, which an encoder may not know yet.
    pub text_len: Option<u64>,
}

/// What stands where the predicted token does not.
#[derive(Clone, Copy, Debug)]
pub enum Fix {
    Literal,
    /// A match on the ladder, counted from its top, and shortened by `cut` bytes.
    Rung {
        rung: usize,
        cut: usize,
    },
    Match {
        len: usize,
        distance: usize,
    },
}

/// The forms of an extent.
const REST: usize = 0;
const EMPTY: usize = 1;
const SAME_STRIDE: usize = 2;
const BYTES: usize = 3;
const SAME_COUNT: usize = 4;
const ROUND: usize = 5;
const COUNT: usize = 6;

#[derive(Default)]
pub struct Fields {
    pub frame_ends: Flag,
    pub closes: Flag,
    pub fresh: Flag,
    pub codes: CodeFields,

    last: Flag,
    kind: [Tree<4>; 3],
    last_kind: usize,
    padding: Guess,

    form: [Tree<8>; 3],
    bytes: Number,
    round: Number,
    count: Number,
    /// Where the last piece ended that gave a stride, and how far that was from the one before.
    mark: u64,
    stride: u64,
    /// How many tokens a block had after the last piece that spelt out its count.
    block_tokens: u64,

    new_model: Flag,
    setting: Guess,

    flawed: Flag,
    first_miss: Number,
    miss: [[Flag; 8]; 4],
    /// Whether each of the last two tokens with a flag was a miss.
    misses: usize,
    literal: [Flag; 8],
    on_ladder: [Flag; 2],
    rung: [Number; 2],
    cut: Guess,
    length: Number,
    distance: Number,

    any_spelt_long: Flag,
    spelt_long: Flag,
}

/// Sorts predictions by how they tend to fail.
#[inline]
fn class(predicted: Token) -> usize {
    match predicted.len() {
        1 => 0,
        len @ ..=5 => len - 2,
        6..=8 => 4,
        9..=31 => 5,
        32..MAX_MATCH => 6,
        _ => 7,
    }
}

impl Fields {
    pub fn opening(&mut self, coder: &mut impl BitCoder, opening: Opening) -> Parsed<Opening> {
        let last = self.last.code(coder, opening.last);
        let kind = self.kind[self.last_kind].code(coder, opening.kind as usize);
        let kind = Kind::from_number(kind as u32)?;
        self.last_kind = kind as usize;
        Ok(Opening { last, kind })
    }

    pub fn padding(&mut self, coder: &mut impl BitCoder, padding: u32) -> u32 {
        self.padding.code(coder, 0, padding as usize) as u32
    }

    /// Whether a piece that ends at `end` keeps the step of those before it.
    pub fn keeps_stride(&self, end: u64) -> bool {
        self.mark.checked_add(self.stride) == Some(end)
    }

    /// Whether a block of this many tokens is like the one before it.
    pub fn keeps_count(&self, tokens: u64) -> bool {
        tokens == self.block_tokens
    }

    pub fn extent(
        &mut self,
        coder: &mut impl BitCoder,
        outset: Outset,
        extent: Extent,
    ) -> Parsed<Extent> {
        const OUTSIDE: Malformed = Malformed("a piece ends outside the text");
        let Outset { position, tokens, text_len } = outset;
        let (form, value) = match extent {
            Extent::To(end) if Some(end) == text_len => (REST, 0),
            Extent::To(end) if end == position => (EMPTY, 0),
            Extent::To(end) if self.keeps_stride(end) => (SAME_STRIDE, 0),
            Extent::To(end) => (BYTES, (end - position) as usize),
            Extent::Tokens(count) if self.keeps_count(tokens + count as u64) => (SAME_COUNT, 0),
            Extent::Tokens(count) if count % ROUND_COUNT == 0 => (ROUND, count / ROUND_COUNT),
            Extent::Tokens(count) => (COUNT, count),
        };
        let count = match self.form[self.last_kind].code(coder, form) {
            REST => return text_len.map(Extent::To).ok_or(OUTSIDE),
            EMPTY => return Ok(Extent::To(position)),
            form @ (SAME_STRIDE | BYTES) => {
                let end = match form {
                    BYTES => position.checked_add(self.bytes.code(coder, value) as u64),
                    _ => self.mark.checked_add(self.stride),
                };
                let inside = |end: &u64| (position..=text_len.unwrap_or(u64::MAX)).contains(end);
                let end = end.filter(inside).ok_or(OUTSIDE)?;
                (self.mark, self.stride) = (end, end - self.mark);
                return Ok(Extent::To(end));
            }
            SAME_COUNT => self.block_tokens.saturating_sub(tokens),
            ROUND => self.round.code(coder, value) as u64 * ROUND_COUNT as u64,
            COUNT => {
                let count = self.count.code(coder, value) as u64;
                self.block_tokens = tokens + count;
                count
            }
            _ => return Err(Malformed("an extent has no known form")),
        };
        ensure((1..=SPAN_TOKENS as u64).contains(&count), "a count of tokens is out of range")?;
        Ok(Extent::Tokens(count as usize))
    }

    /// The model that takes the place of `old`, if any.
    pub fn model(
        &mut self,
        coder: &mut impl BitCoder,
        old: Model,
        new: Option<Model>,
    ) -> Parsed<Option<Model>> {
        if !self.new_model.code(coder, new.is_some()) {
            return Ok(None);
        }
        let mut numbers = new.unwrap_or(old).numbers();
        for (number, old) in numbers.iter_mut().zip(old.numbers()) {
            *number = self.setting.code(coder, old, *number);
        }
        Model::from_numbers(numbers).map(Some)
    }

    /// The index of a span's first token that is not as predicted, if any.
    pub fn first_miss(&mut self, coder: &mut impl BitCoder, index: Option<usize>) -> Option<usize> {
        let flawed = self.flawed.code(coder, index.is_some());
        flawed.then(|| self.first_miss.code(coder, index.unwrap_or(0)))
    }

    /// Whether a token after the first miss is a miss too.
    #[inline]
    pub fn miss(&mut self, coder: &mut impl BitCoder, predicted: Token, miss: bool) -> bool {
        let miss = self.miss[self.misses][class(predicted)].code(coder, miss);
        self.misses = (2 * self.misses + usize::from(miss)) % 4;
        miss
    }

    pub fn fix(&mut self, coder: &mut impl BitCoder, predicted: Token, fix: Fix) -> Parsed<Fix> {
        let was_match = usize::from(!predicted.is_literal());
        let (first, second) = match fix {
            Fix::Literal => (0, 0),
            Fix::Rung { rung, cut } => (rung, cut),
            Fix::Match { len, distance } => (len - MIN_MATCH, distance - 1),
        };
        if was_match == 1 && self.literal[class(predicted)].code(coder, matches!(fix, Fix::Literal))
        {
            return Ok(Fix::Literal);
        }
        if self.on_ladder[was_match].code(coder, matches!(fix, Fix::Rung { .. })) {
            let rung = self.rung[was_match].code(coder, first);
            return Ok(Fix::Rung { rung, cut: self.cut.code(coder, 0, second) });
        }
        let len = MIN_MATCH + self.length.code(coder, first);
        let distance = 1 + self.distance.code(coder, second);
        ensure(len <= MAX_MATCH && distance <= MAX_DISTANCE, "a match is too long or too far")?;
        Ok(Fix::Match { len, distance })
    }

    /// Which of a span's longest matches have the unusual spelling.
    pub fn spellings(&mut self, coder: &mut impl BitCoder, tokens: &mut [Token]) {
        if self.any_spelt_long.code(coder, tokens.iter().any(|token| token.is_spelt_long())) {
            for token in tokens.iter_mut().filter(|token| token.len() == MAX_MATCH) {
                if self.spelt_long.code(coder, token.is_spelt_long()) {
                    *token = token.spelt_long();
                }
            }
        }
    }
}
