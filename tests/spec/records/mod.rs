//! spec/codecs/records.md: the stream, the notation, the state and spans.

mod byte;
mod spell;

use crate::input::{Input, bits};
use crate::predict::arithmetic::{Rate, Table, hash, push8, squash, top, wrap32};
use crate::range_coder::RangeDecoder;

const RING: usize = 1 << 22;

fn lately(r: &mut Rate, x: bool, m: i64) {
    r.learn(x);
    r.count = r.count.min(m);
}

/// A row of a mixer.
struct Row<const K: usize>([i64; K]);

impl<const K: usize> Default for Row<K> {
    fn default() -> Self {
        Self([98304 / K as i64; K])
    }
}

impl<const K: usize> Row<K> {
    fn mix(&self, x: &[i64; K]) -> i64 {
        squash(wrap32((0..K).map(|i| (self.0[i] >> 4) * x[i]).sum()) >> 12)
    }

    fn teach(&mut self, x: &[i64; K], p: i64, y: bool) {
        for (weight, x) in self.0.iter_mut().zip(x) {
            *weight = wrap32(*weight + ((x * (65536 * i64::from(y) - p) + 16384) >> 15));
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Place {
    distance: usize,
    run: usize,
}

#[derive(Clone, Copy, Default)]
struct Field {
    scores: [usize; 8],
    waste: i64,
    last: u8,
    step: u8,
    settling: bool,
    link: usize,
    position: usize,
}

#[derive(Default)]
struct Output(Vec<u8>);

impl Output {
    fn back(&self, d: usize) -> u8 {
        self.0.len().checked_sub(d).map_or(0, |at| self.0[at])
    }

    fn last(&self, k: usize) -> u64 {
        (1..=k).fold(0, |number, d| 256 * number + u64::from(self.back(d)))
    }

    fn newest(&self, k: usize) -> u32 {
        hash(hash((self.last(k) >> 32) as u32, k as u32), self.last(k) as u32)
    }
}

#[derive(Default)]
struct State {
    scale: usize,
    sure: i64,
    output: Output,
    places: [Place; 4],
    calm: usize,
    lost: usize,
    carry: u8,
    shift: usize,
    previous: u32,
    breaks: u8,
    opened: usize,
    refused: Option<u8>,
    marks: Vec<usize>,
    fields: Table<1, Field>,
    holders: Table<1, usize>,
    seen: Table<3, usize>,
    general: Table<3, Rate>,
    own: Table<1, Rate>,
    spans: Table<1, Row<2>>,
    lengths: Table<2, Rate>,
    leaders: Table<4, Rate>,
    tallies: Table<1, Rate>,
    voters: Table<2, Row<4>>,
    speller: spell::Tables,
}

pub fn decode(stream: &[u8], limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let length = input.up_to(limit);
    let (scale, sure) = (usize::from(input.u8()), 256 * i64::from(input.u8()));
    assert!((8..=18).contains(&scale));
    let mut noise = Input(input.string());
    let coder = &mut RangeDecoder::new(input.rest());
    let (places, marks) = ([Place { distance: 1, run: 0 }; 4], vec![0; RING]);
    let mut state = State { scale, sure, places, marks, ..State::default() };
    state.output.0.extend(noise.take(length.min(1)));
    while state.output.0.len() < length {
        match state.span_len(length) {
            0 => state.byte(coder, &mut noise),
            m => state.span(coder, m),
        }
    }
    assert!(noise.is_empty());
    coder.finish();
    state.output.0
}

impl State {
    fn span_len(&self, length: usize) -> usize {
        if self.refused.is_some() || self.calm < 8 {
            return 0;
        }
        let (n, d) = (self.output.0.len(), self.places[0].distance);
        let mut m = d.min(255).min(length - n).min(RING - (n - d) % RING);
        m = (0..m).find(|i| self.marks[(n - d + i) % RING] != 0).unwrap_or(m);
        for &Place { distance: e, run } in &self.places[1..] {
            if run >= 4 && e != d {
                let differs = |i: &usize| self.output.back(d - i) != self.output.back(e - i);
                m = (0..m.min(e)).find(differs).unwrap_or(m);
            }
        }
        m
    }

    fn span(&mut self, coder: &mut RangeDecoder, m: usize) {
        let (d, size) = (self.places[0].distance, bits(m as u64));
        let calm = bits(self.calm as u64 >> 3).min(7);
        let a = self.general.at([size, calm, usize::from(self.breaks % 8)]);
        let b = self.own.at([top(hash(hash(self.previous, 0), m as u32), 14)]);
        let (x, row) = ([a.odds(), b.odds()], self.spans.at([size]));
        let p = row.mix(&x);
        let whole = coder.decode(p);
        row.teach(&x, p, whole);
        a.learn(whole);
        b.learn(whole);
        self.breaks = push8(self.breaks, !whole);
        let mut k = m;
        if !whole {
            let w = bits(m as u64 - 1);
            k = 0;
            for i in (0..w).rev() {
                if k + (1 << i) < m {
                    let r = self.lengths.at([w, ((1 << w) + k) >> (i + 1)]);
                    let y = coder.decode(r.chance().clamp(1024, 64512));
                    r.learn(y);
                    k += usize::from(y) << i;
                }
            }
            self.refused = Some(self.output.back(d - k));
        }
        for _ in 0..k {
            self.marks[self.output.0.len() % RING] = 0;
            self.output.0.push(self.output.back(d));
        }
        if k > 0 {
            for (i, place) in self.places.iter_mut().enumerate() {
                place.run = if i == 0 || place.run >= 4 { place.run + k } else { 0 };
            }
            (self.calm, self.lost, self.carry, self.shift) = (self.calm + k, 0, 0, 0);
        }
        if k == d && d < 128 {
            self.places[0].distance = 2 * d;
        }
    }
}
