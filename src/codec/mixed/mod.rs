//! `mixed`: text, binary data and noise, each under a codec of its own. See `spec/codecs/mixed.md`.
//!
//! The [`survey`] finds the runs of each sort, and [`Lanes`] gathers them, with UTF-16 as UTF-8.
//! It is the one codec that runs others, and so the one that looks up to the registry.

mod survey;
#[cfg(test)]
mod tests;
mod wide;

use std::borrow::Cow;
use std::io;

use super::registry::{COLUMNS, Codec, MIXED, PREDICT, RECORDS, REPEATS, ZSTD};
use super::{Chain, Coder, Encoded, Engine, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};
use survey::{Sort, survey};
use wide::Order;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Text,
    Binary,
    Noise,
}

const LANES: [Lane; 3] = [Lane::Text, Lane::Binary, Lane::Noise];
/// The kinds of stretch, by number: the lane of each, and its byte order if it is UTF-16.
const KINDS: [(Lane, Option<Order>); 5] = [
    (Lane::Text, None),
    (Lane::Binary, None),
    (Lane::Noise, None),
    (Lane::Text, Some(Order::Little)),
    (Lane::Text, Some(Order::Big)),
];
const KIND_BITS: u32 = 3;
/// What a lane may be under.
const QUICK_CODECS: [&Codec; 3] = [&ZSTD, &COLUMNS, &REPEATS];
const SLOW_CODECS: [&Codec; 2] = [&PREDICT, &RECORDS];

/// A block, sorted.
#[derive(Default)]
pub struct Lanes<'a> {
    len: usize,
    /// For each stretch, its length in its lane above its kind.
    stretches: Vec<u8>,
    bytes: [Cow<'a, [u8]>; 3],
    has_wide: bool,
}

impl<'a> Lanes<'a> {
    pub fn of(block: &'a [u8]) -> Self {
        let mut lanes = Self { len: block.len(), ..Self::default() };
        for (sort, range) in survey(block) {
            let run = &block[range.clone()];
            match sort {
                Sort::Text => lanes.add(Lane::Text, run),
                Sort::Binary => lanes.add(Lane::Binary, run),
                Sort::Noise => lanes.add(Lane::Noise, run),
                Sort::Wide(order, parity) => {
                    let (odd, run) = run.split_at((range.start + parity) % 2);
                    lanes.add(Lane::Noise, odd);
                    lanes.add_wide(order, run);
                }
            }
        }
        lanes
    }

    fn add(&mut self, lane: Lane, run: &'a [u8]) {
        match &mut self.bytes[lane as usize] {
            bytes if bytes.is_empty() => *bytes = run.into(),
            bytes => bytes.to_mut().extend_from_slice(run),
        }
        self.note(lane as usize, run.len());
    }

    fn add_wide(&mut self, order: Order, mut run: &'a [u8]) {
        self.has_wide = true;
        while !run.is_empty() {
            let text = self.bytes[Lane::Text as usize].to_mut();
            let start = text.len();
            let rest = order.narrow(run, text);
            let len = text.len() - start;
            self.note(LANES.len() + order as usize, len);
            // Half a pair of surrogates, or half a unit.
            let invalid;
            (invalid, run) = rest.split_at(rest.len().min(2));
            self.add(Lane::Noise, invalid);
        }
    }

    fn note(&mut self, kind: usize, len: usize) {
        if len > 0 {
            self.stretches.put_varint((len as u64) << KIND_BITS | kind as u64);
        }
    }

    /// The lane that is the block as it stands, if one is.
    pub fn only(&self) -> Option<Lane> {
        let is_whole = |&lane: &Lane| self.bytes[lane as usize].len() == self.len;
        LANES.into_iter().find(is_whole).filter(|_| !self.has_wide)
    }

    /// Makes a stream of `codec`, from what `encode` makes of each lane with a single codec.
    pub fn encode(
        &self,
        codec: &'static Codec,
        mut encode: impl FnMut(Lane, &[u8]) -> io::Result<Encoded>,
    ) -> io::Result<Encoded> {
        let mut whole = Encoded::new(Chain::of(codec), self.len, Vec::new());
        whole.bytes.put_string(&self.stretches);
        for (lane, bytes) in LANES.into_iter().zip(&self.bytes).filter(|lane| !lane.1.is_empty()) {
            let part = encode(lane, bytes)?;
            whole.bytes.extend(part.chain.ids());
            whole.bytes.put_string(&part.bytes);
            whole.table_bytes += part.table_bytes;
            whole.fell_back |= part.fell_back;
        }
        Ok(whole)
    }

    /// Whether they give `block` again.
    pub fn restore(&self, block: &[u8]) -> bool {
        let mut out = Vec::with_capacity(block.len());
        weave(&self.stretches, self.bytes.each_ref().map(|bytes| &bytes[..]), block.len(), &mut out)
            .is_ok_and(|()| out == block)
    }
}

/// Calls `visit` with the lane, the byte order and the length of each stretch.
fn each_stretch(
    stretches: &[u8],
    mut visit: impl FnMut(usize, Option<Order>, usize) -> Parsed<()>,
) -> Parsed<()> {
    let mut stretches = Cursor::new(stretches);
    while !stretches.is_empty() {
        let number = stretches.length(usize::MAX)?;
        let kind = KINDS.get(number % (1 << KIND_BITS)).filter(|_| number >> KIND_BITS > 0);
        let &(lane, order) = kind.ok_or(Malformed("a stretch is empty or of an unknown kind"))?;
        visit(lane as usize, order, number >> KIND_BITS)?;
    }
    Ok(())
}

fn weave(stretches: &[u8], lanes: [&[u8]; 3], limit: usize, out: &mut Vec<u8>) -> Parsed<()> {
    let mut lanes = lanes.map(Cursor::new);
    each_stretch(stretches, |lane, order, len| match (lanes[lane].take(len)?, order) {
        (text, Some(order)) => order.widen(text, limit, out),
        _ if out.len() + len > limit => Err(Malformed::TOO_LONG),
        (bytes, None) => {
            out.extend_from_slice(bytes);
            Ok(())
        }
    })
}

/// With `BEST`, a lane may be under `predict2` or `records`. That has an ID of its own, so that the head of a block
/// tells how much time and memory it takes.
#[derive(Default)]
pub(super) struct Mixed<const BEST: bool>;

impl<const BEST: bool> Coder for Mixed<BEST> {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let encoded = Lanes::of(input).encode(&MIXED, |lane, bytes| {
            let chain = match lane {
                Lane::Text => Chain::of(if BEST { &PREDICT } else { &COLUMNS }),
                Lane::Binary => Chain::of(if BEST { &RECORDS } else { &REPEATS }),
                Lane::Noise => Chain::of(&ZSTD),
            };
            Engine::default().encode(&chain, bytes, tables)
        })?;
        *out = encoded.bytes;
        Ok(encoded.table_bytes)
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let stretches = input.string(usize::MAX)?;
        // Two bytes of UTF-16 are at most three of UTF-8.
        let (mut lengths, mut room) = ([0; 3], limit.saturating_add(limit / 2));
        each_stretch(stretches, |lane, _, len| {
            room = room.checked_sub(len).ok_or(Malformed::TOO_LONG)?;
            lengths[lane] += len;
            Ok(())
        })?;
        let mut lanes = [const { Vec::new() }; 3];
        for (lane, len) in lanes.iter_mut().zip(lengths).filter(|&(_, len)| len > 0) {
            let id = input.u8()?;
            let slow = if BEST { &SLOW_CODECS[..] } else { &[] };
            let codec = QUICK_CODECS.iter().chain(slow).find(|codec| codec.id == id);
            let codec = codec.ok_or(Malformed("a lane has a codec that it may not have"))?;
            (codec.coder)().decode(input.string(usize::MAX)?, tables, len, lane)?;
            ensure(lane.len() == len, "a lane has the wrong length")?;
        }
        input.finish()?;
        weave(stretches, lanes.each_ref().map(Vec::as_slice), limit, out)
    }
}
