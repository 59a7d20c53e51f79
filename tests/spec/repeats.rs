//! spec/codecs/repeats.md

use std::collections::BTreeSet;

use crate::input::Input;
use crate::predict::arithmetic::{Rate, Table, hash, one, top};
use crate::range_coder::RangeDecoder;

fn adapt(r: &mut Rate, x: bool) {
    r.count = r.count.max(1);
    r.learn(x);
    r.count = r.count.min(24);
}

fn bit(coder: &mut RangeDecoder, r: &mut Rate) -> bool {
    let x = coder.decode(r.chance().clamp(128, 65408));
    adapt(r, x);
    x
}

fn habit(coder: &mut RangeDecoder, r: &mut Rate, usual: &mut Rate) -> bool {
    if r.count != 0 {
        return bit(coder, r);
    }
    r.level = usual.level;
    let x = bit(coder, r);
    adapt(usual, x);
    x
}

fn tree(coder: &mut RangeDecoder, table: &mut Table<2, Rate>, row: usize, w: usize) -> usize {
    (0..w).fold(1, |node, _| 2 * node + one(bit(coder, table.at([row, node])))) - (1 << w)
}

#[derive(Default)]
struct NumberCoder {
    widths: Table<2, Rate>,
    upper: Table<2, Rate>,
    lower: Table<2, Rate>,
}

impl NumberCoder {
    fn number(&mut self, coder: &mut RangeDecoder) -> usize {
        let w = tree(coder, &mut self.widths, 0, 5);
        let u = w.min(3);
        let l = (w - u).min(3);
        let v = (1 << u) + tree(coder, &mut self.upper, w, u);
        let v = (0..w - u - l).fold(v, |v, _| 2 * v + one(coder.decode(32768)));
        (v << l) + tree(coder, &mut self.lower, l, l)
    }
}

#[derive(Default)]
struct Entry {
    is_copy: Rate,
    source: [Rate; 5],
    is_same: [Rate; 2],
    ends_alike: Rate,
    is_stepped: Rate,
    length: [usize; 2],
    distance: usize,
    step: u8,
    nearness: i64,
    waste: i64,
}

#[derive(Default)]
struct State {
    output: Vec<u8>,
    site: u32,
    run: usize,
    recent: Vec<usize>,
    ends: BTreeSet<usize>,
    lines: Table<2, Rate>,
    distances: NumberCoder,
    lengths: [NumberCoder; 6],
}

pub fn decode(stream: &[u8], limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let length = input.up_to(limit);
    let mut noise = Input(input.string());
    let coder = &mut RangeDecoder::new(input.rest());
    let (mut sites, mut usual) = (Table::<1, Entry>::default(), Table::<1, Entry>::default());
    let mut state = State { recent: vec![1, 2, 4, 8], ..State::default() };
    while state.output.len() < length {
        let (s, u) = (sites.at([top(state.site, 13)]), usual.at([state.run]));
        if habit(coder, &mut s.is_copy, &mut u.is_copy) {
            state.copy(coder, s, u);
        } else {
            state.single_byte(coder, s, &mut noise);
        }
    }
    assert!(state.output.len() == length && noise.is_empty());
    coder.finish();
    state.output
}

impl State {
    fn copy(&mut self, coder: &mut RangeDecoder, s: &mut Entry, u: &mut Entry) {
        let Self { output, recent, .. } = self;
        let k = (0..5).find(|&k| habit(coder, &mut s.source[k], &mut u.source[k])).unwrap_or(5);
        let known = [recent[0], recent[1], s.distance, recent[2], recent[3]];
        let d = if k < 5 { known[k] } else { self.distances.number(coder) };
        assert!((1..=output.len()).contains(&d));
        let (o, start) = (one(k != 0), output.len() - d);
        let e = self.ends.range(start + 1..=start + 448).next().map(|end| end - start);
        let m = if s.length[o] != 0 && habit(coder, &mut s.is_same[o], &mut u.is_same[o]) {
            s.length[o]
        } else if let Some(e) = e
            && e != s.length[o]
            && habit(coder, &mut s.ends_alike, &mut u.ends_alike)
        {
            e
        } else {
            self.lengths[k].number(coder)
        };
        s.length[o] = m;
        if k != 0 {
            s.distance = d;
        }
        recent.remove(recent.iter().position(|&other| other == d).unwrap_or(3));
        recent.insert(0, d);
        for i in 0..m {
            output.push(output[start + i]);
        }
        self.ends.insert(output.len());
        (self.site, self.run) = (hash(hash(0, m as u32), output[output.len() - 1].into()), 0);
    }

    fn single_byte(&mut self, coder: &mut RangeDecoder, s: &mut Entry, noise: &mut Input) {
        let n = self.output.len();
        let earlier = if n < self.recent[0] { 0 } else { self.output[n - self.recent[0]] };
        let (stepped, p) = (earlier.wrapping_add(s.step), s.is_stepped.chance());
        let byte = if p > 6000 && coder.decode(p.min(65408)) {
            stepped
        } else if s.waste >= 160 {
            s.waste -= i64::from(top(hash(0, n as u32), 3) == 0);
            noise.u8()
        } else {
            let (near, mut known, mut gain) = (s.nearness > 128, 1, 0);
            for _ in 0..2 {
                let (line, mut node) = (top(hash(hash(self.site, near.into()), known), 13), 1);
                for _ in 0..4 {
                    let r = self.lines.at([line, node]);
                    let lean = r.chance() - 32768;
                    let x = bit(coder, r);
                    gain += lean * (2 * i64::from(x) - 1) - ((lean * lean) >> 16);
                    (known, node) = (2 * known + u32::from(x), 2 * node + one(x));
                }
            }
            s.waste = (s.waste + 6 - (gain >> 11)).clamp(0, 255);
            (known as u8).wrapping_add(u8::from(near) * earlier)
        };
        adapt(&mut s.is_stepped, byte == stepped);
        s.step = byte.wrapping_sub(earlier);
        s.nearness += 15 * i64::from(s.step.wrapping_add(8) < 32) - (s.nearness >> 4);
        self.run = (self.run + 1).min(16);
        self.site = if self.run < 16 { hash(self.site, 2) } else { hash(1, byte.into()) };
        self.output.push(byte);
    }
}
