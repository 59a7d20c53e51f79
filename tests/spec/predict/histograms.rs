//! spec/codecs/predict-spelling.md, "Histograms", and the opinions that they give.

use std::array::from_fn;

use super::arithmetic::{hash, one, top};
use super::blend::Scores;
use super::guesses::Guesses;
use super::spelling::Spot;
use super::token::{NEGATIVE, Role, Token};
use crate::input::bits;

#[derive(Default)]
pub struct Histograms {
    index_bits: usize,
    table: Vec<[i64; 512]>,
}

impl Histograms {
    pub fn new(scale: usize, two: bool) -> Self {
        let index_bits = scale.min(21) - 9 + one(two);
        Self { index_bits, table: vec![[0; 512]; 1 << index_bits] }
    }

    /// Each anchor, and the number of its histogram.
    fn anchors(&self, now: &Guesses) -> Vec<(i64, usize)> {
        let mut anchors = vec![
            (now.base, hash(hash(now.field, now.place.above), 0)),
            (now.base.wrapping_add(now.step), hash(now.field, 1)),
            (now.g[9].value(), hash(now.field, 2)),
        ];
        if now.two {
            anchors[2].0 = now.estimate;
            anchors.push((now.g[1].value(), hash(now.place.near(), 3)));
        }
        anchors.into_iter().map(|(anchor, hash)| (anchor, top(hash, self.index_bits))).collect()
    }

    pub fn opinions(&self, spot: &Spot) -> Vec<Scores> {
        let Some(edges) = edges(spot) else { return Vec::new() };
        let opinion = |(anchor, histogram): (i64, usize)| {
            let a = if spot.t.kind() == NEGATIVE { anchor.wrapping_neg() } else { anchor };
            let m = edges.map(|edge| mass(&self.table[histogram], edge.wrapping_sub(a)));
            let whole = (m[10] - m[0]).max(0);
            let mut opinion = [0; 16];
            let bin = |y: usize| locate(edges[y].wrapping_sub(a)) / 1024;
            if whole >= 32768 && !(spot.now.two && bin(0) == bin(10)) {
                for y in 0..10 {
                    opinion[y + one(spot.role == Role::Fraction)] =
                        log((m[y + 1] - m[y]).max(0) + 4096) - log(whole / 10 + 4096);
                }
            }
            opinion
        };
        self.anchors(spot.now).into_iter().map(opinion).collect()
    }

    pub fn record(&mut self, now: &Guesses, t: Token) {
        for (anchor, histogram) in self.anchors(now) {
            let d = t.value().wrapping_sub(anchor);
            let d = if t.kind() == NEGATIVE { d.wrapping_neg() } else { d };
            let h = &mut self.table[histogram];
            if h[511] >= 8000 {
                *h = h.map(|c| c - (c >> 2));
            }
            for count in &mut h[locate(d) / 1024 + 1..] {
                *count += 16;
            }
        }
    }
}

fn edges(&Spot { now, t, n, role, .. }: &Spot) -> Option<[i64; 11]> {
    let grain = now.last.grain();
    match role {
        Role::Digit | Role::Fraction if t.place(n) != 0 => {
            let unit = t.place(n);
            let first = t.magnitude().wrapping_sub(grain.min(unit) >> 1);
            Some(from_fn(|y| first.wrapping_add(unit.wrapping_mul(y as i64))))
        }
        Role::Length if t.is_decimal() => {
            Some(from_fn(|y| 10i64.pow(6 + y as u32) * i64::from(y > 0) - (grain >> 1)))
        }
        _ => None,
    }
}

fn locate(d: i64) -> usize {
    let x = d.unsigned_abs() << 1 | 1;
    let e = bits(x) - 1;
    let offset = (4096 * e + ((4096 * u128::from(x)) >> e) as usize - 4096).min(254 * 1024);
    if d < 0 { 262144 - offset } else { 262144 + offset }
}

fn mass(h: &[i64; 512], d: i64) -> i64 {
    let (b, f) = (locate(d) / 1024, (locate(d) % 1024) as i64);
    h[b] * (1024 - f) + h[b + 1] * f
}

fn log(x: i64) -> i64 {
    let e = bits(x as u64) as i64 - 1;
    (256 * e + ((256 * x) >> e) - 256) * 11 / 2
}
