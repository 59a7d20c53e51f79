//! Codes a span or a byte at a time, each in the cheapest way that suits it.

use super::fields::Fields;
use super::guesses::{Guesses, RECORDS};
use super::mixer::Mixer;
use super::span::{self, Spans};
use super::spell::Speller;
use super::twins::{TWIN, Twins};
use crate::codec::math::{Rate, boxed, common, hash, top};
use crate::codec::range::BitCoder;

/// In a field, a leader with less merit is not worth a vote.
const LEAST_MERIT: u16 = 40;
/// From this waste on, a field's bytes go round the range coder.
const NOISY: u8 = 160;
/// A twin that has been lost for this long opens no more fields.
const LOST: usize = 3;
/// A twin that is nearer than this, and repeats whole, doubles its distance to allow longer spans.
const NEAR: usize = 128;
const TALLY_MEMORY: i32 = 255;

/// Roughly the time that each step takes.
const SPAN_WORK: usize = 1;
const BYTE_WORK: usize = 2;
const SPELLING_WORK: usize = 6;

/// What the stream says about its model.
#[derive(Clone, Copy)]
pub struct Settings {
    /// The tables of hashes have `2^scale` lines, and four times as many positions.
    pub scale: u8,
    /// The chance, in 256ths, above which the leading guess is asked about.
    pub sure: u8,
}

/// The first byte is not its business: `past` is never empty.
pub struct Model {
    sure: u16,
    twins: Twins,
    fields: Fields,
    spans: Spans,
    /// The twin's byte, at which a span has just broken off.
    refused: Option<u8>,
    /// How often the leader is right: by its record, and by hashed context.
    leaders: Box<[Rate; RECORDS << 3]>,
    tallies: Box<[Rate; 1 << 15]>,
    mixer: Mixer<4>,
    speller: Speller,
    /// What [`Twins::advance`] is to be told of the last byte.
    outcome: (u8, bool),
    pub work: usize,
}

impl Model {
    pub fn new(settings: Settings, len: usize) -> Self {
        Self {
            sure: u16::from(settings.sure) << 8,
            twins: Twins::new(u32::from(settings.scale) + 2),
            fields: Fields::new(len),
            spans: Spans::new(),
            refused: None,
            leaders: boxed(),
            tallies: boxed(),
            mixer: Mixer::new(),
            speller: Speller::new(settings.scale.into()),
            outcome: (0, false),
            work: 0,
        }
    }

    /// Codes a span of at most `room` bytes, if one is due. Returns where in `past` they start, and
    /// how many there are. The decoder passes no `future`.
    #[inline(always)]
    pub fn span(
        &mut self,
        coder: &mut impl BitCoder,
        past: &[u8],
        future: &[u8],
        room: usize,
    ) -> Option<(usize, usize)> {
        let Self { twins, fields, refused: None, .. } = self else { return None };
        let span = span::expected(past, room, twins, fields);
        if span.is_empty() {
            return None;
        }
        self.work += SPAN_WORK;
        let actual = common(span, future);
        let len = self.spans.code(coder, actual, span.len(), twins.calm, fields.previous);
        self.refused = span.get(len).copied();
        if len > 0 {
            twins.skip(len);
            fields.skip(past.len(), len);
        }
        let distance = twins.places[TWIN].distance;
        if len == distance && distance < NEAR {
            twins.places[TWIN].distance *= 2;
        }
        Some((past.len() - distance, len))
    }

    /// Codes one byte. `noise` writes or reads it as it is. [`Self::advance`] must follow.
    #[inline(always)]
    pub fn byte(
        &mut self,
        coder: &mut impl BitCoder,
        past: &[u8],
        actual: u8,
        noise: impl FnOnce() -> u8,
    ) -> u8 {
        self.work += BYTE_WORK;
        let (position, mut refused) = (past.len(), self.refused.take());
        let twin = position - self.twins.places[TWIN].distance;
        let mut mark = self.fields.mark(twin);
        let field = *self.fields.get(mark);
        let mut guesses = Guesses::new(past, &self.twins, &self.fields, (mark, &field), refused);
        let (first, in_field) = (guesses.best(), guesses.in_field);
        let leader = guesses.bytes[first];

        let mut vote = None;
        let mut is_leader = false;
        if !in_field || guesses.merit(first) >= LEAST_MERIT {
            let backers = guesses.backers(leader);
            let case = guesses.record(first) << 3 | backers.count_ones() as usize & 7;
            let tallies = [
                top(hash(guesses.site, backers.into()), 15),
                top(hash(hash((guesses.before >> 48) as u32, 0), leader.into()), 15),
            ];
            let [own, near] = tallies.map(|tally| self.tallies[tally].odds());
            let odds = [self.leaders[case].odds(), own, near, 256];
            let mixed = self.mixer.mix(2 * first + usize::from(in_field), odds);
            if mixed.chance > self.sure {
                is_leader = coder.code(actual == leader, mixed.chance);
                refused = Some(leader);
            }
            vote = Some((mixed, case, tallies));
        }

        let byte = if is_leader {
            leader
        } else if field.waste >= NOISY {
            // Now and then the field is spelled again, in case it has changed its ways.
            self.fields.get(mark).waste -= u8::from(top(hash(0, position as u32), 3) == 0);
            noise()
        } else {
            self.work += SPELLING_WORK;
            refused.inspect(|&byte| guesses.rule_out(byte));
            let (byte, gain) = self.speller.spell(coder, actual, &guesses, refused);
            if in_field {
                let waste = i32::from(field.waste) + 8 - (gain >> 11);
                self.fields.get(mark).waste = waste.clamp(0, 255) as u8;
            }
            byte
        };

        if let Some((mixed, case, tallies)) = vote {
            self.mixer.learn(&mixed, byte == leader);
            self.leaders[case].learn(byte == leader);
            for tally in tallies {
                self.tallies[tally].learn_lately(byte == leader, TALLY_MEMORY);
            }
        }
        if !in_field && byte != guesses.bytes[TWIN] && self.twins.lost < LOST {
            mark = self.fields.open(twin, guesses.bytes[TWIN]);
        }
        self.fields.learn(mark, position, byte, guesses.bytes);
        self.outcome = (guesses.backers(byte), in_field);
        byte
    }

    /// Moves past the byte that was just coded, which is now the last of `past`.
    #[inline(always)]
    pub fn advance(&mut self, past: &[u8]) {
        self.twins.advance(past, self.outcome.0, self.outcome.1);
    }
}
