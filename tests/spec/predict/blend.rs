//! spec/codecs/predict-spelling.md, "Blend".
//!
//! The opinions stand where `predict2` has them. Those that `predict` lacks stay zeros.

use std::array::from_fn;
use std::sync::LazyLock;

use super::Bits;
use super::arithmetic::{Rate, Row, Table, decay, hash, nudge, one, top, wrap16, wrap32};
use super::fractions;
use super::histograms::Histograms;
use super::spelling::Spot;
use super::token::{NONE, Role};
use crate::input::bits;

/// A number for each symbol.
pub type Scores = [i64; 16];

fn only(y: usize, v: i64) -> Scores {
    let mut scores = [0; 16];
    scores[y] = v;
    scores
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    counts: [u8; 16],
    check: u16,
    latest: usize,
    run: u8,
    total: u8,
}

impl Bucket {
    fn opinion(&self) -> Scores {
        let score = |c: i64| 2880 * c.min(1) + 640 * c.min(4) + 160 * c.min(16) + 40 * c;
        self.counts.map(|c| score(c.into()))
    }

    fn alike(&self) -> usize {
        if self.run == self.total { 3 } else { one(self.run > 1) + one(self.run > 3) }
    }

    fn learn(&mut self, symbol: usize) {
        if self.counts[symbol] >= 40 {
            self.counts = self.counts.map(|c| c - (c >> 2));
        }
        self.counts[symbol] += 1;
        self.run = if self.latest == symbol { self.run.saturating_add(1) } else { 1 };
        self.latest = symbol;
        self.total = self.total.saturating_add(1);
    }
}

#[derive(Default)]
pub struct Blender {
    m: usize,
    buckets: Vec<Bucket>,
    bonuses: Table<4, [i64; 2]>,
    trust: Table<7, Rate>,
    pub histograms: Histograms,
    by_role: Table<2, Row<40>>,
    by_standing: Table<6, Row<40>>,
    by_site: Table<1, Row<40>>,
    by_index: Table<3, Row<40>>,
    by_near: Table<1, Row<40>>,
    simple: Table<3, Rate>,
}

impl Blender {
    pub fn new(scale: usize, two: bool) -> Self {
        let m = (scale - 1).min(21);
        let buckets = vec![Bucket::default(); 1 << m];
        Self { m, buckets, histograms: Histograms::new(scale, two), ..Self::default() }
    }

    /// `refused` is the obvious symbol, if it was asked for.
    pub fn blend(&mut self, source: &mut Bits, spot: &Spot, refused: Option<usize>) -> usize {
        let &Spot { now, n, role, .. } = spot;
        let text = one(spot.text);
        let mut x = [[0; 16]; 40];
        let mut start = [196608; 40];

        let (mut buckets, mut bonuses, mut known) = (Vec::new(), Vec::new(), 0);
        for (i, context) in contexts(spot).into_iter().enumerate() {
            buckets.push(self.bucket(context));
            let bucket = &self.buckets[buckets[i]];
            x[i] = bucket.opinion();
            x[9 + i] = only(bucket.latest, 2048 * i64::from(bucket.total != 0));
            known += one(bucket.total != 0);
            let sort = if now.two { role as usize } else { text };
            bonuses.push([i, sort, bits(bucket.total.into()).min(7), bucket.alike()]);
            let [first, second] = *self.bonuses.at(bonuses[i]);
            let (counts, latest) = if now.two { (196608, 65536) } else { (262144, 98304) };
            (start[i], start[9 + i]) = (counts + first, latest + second);
        }

        let u = |i: usize| {
            let [a, b, c] = now.r[i];
            let doubted = refused.is_some() || spot.doubted[i];
            [i, text, one(spot.contested || spot.split), one(doubted), a, b, c]
        };
        let mut strongest = 0;
        for &i in &spot.living {
            let strength = self.trust.at(u(i)).strength();
            x[18 + i] = only(now.g[i].at(n), 8 * strength);
            strongest = strongest.max(strength as usize);
        }
        for (j, opinion) in self.histograms.opinions(spot).into_iter().enumerate() {
            x[33 + j] = opinion;
        }
        let expectations = if now.two { fractions::expectations(spot) } else { [None; 2] };
        for (expected, r) in expectations.into_iter().flatten() {
            x[37 + r[0]] = only(expected, 8 * self.simple.at(r).strength());
        }
        let ruled_out;
        (x[39], ruled_out) = bias(spot, refused);

        let stance = |i: usize| one(spot.living.contains(&i)) * (1 + one(spot.doubted[i]));
        let (split, doubts) = (one(spot.split), one(spot.doubts));
        let site = if spot.text { role as usize } else { spot.site };
        let mut rows = vec![
            self.by_role.at([role as usize, known]),
            self.by_standing.at([
                (strongest / 200).min(7),
                stance(8),
                stance(0),
                text,
                split,
                doubts,
            ]),
            self.by_site.at([top(hash(now.field, site as u32), 12)]),
        ];
        if now.two {
            rows.push(self.by_index.at([role as usize, n, known / 3]));
            rows.push(self.by_near.at([top(hash(now.place.near(), site as u32), 12)]));
        }
        let mut scores = [0; 16];
        for i in 0..40 {
            let learned: i64 = rows.iter().map(|row| row.weights[i]).sum();
            let w = wrap16(wrap32(start[i] + learned) >> 9);
            for y in 0..16 {
                scores[y] += (x[i][y] * w) >> 16;
            }
        }
        for y in ruled_out {
            scores[y] = -32768;
        }
        let (symbol, m) = decode_symbol(source, spot, scores.map(wrap16));

        let scale = (1 << 25) / (m.iter().sum::<i64>() >> 10);
        let e: Scores = from_fn(|y| 16384 * i64::from(y == symbol) - (((m[y] >> 4) * scale) >> 17));
        if e[symbol] > 256 {
            let slopes = x.map(|x| wrap32((0..16).map(|y| x[y] * e[y]).sum()) >> 11);
            for (i, row) in rows.into_iter().enumerate() {
                if now.two && i >= 2 { row.train_gently(&slopes) } else { row.train(&slopes) }
            }
            for (i, bonus) in bonuses.into_iter().enumerate() {
                let bonus = self.bonuses.at(bonus);
                *bonus = [nudge(bonus[0], slopes[i], 32), nudge(bonus[1], slopes[9 + i], 96)];
            }
        }
        for (expected, r) in expectations.into_iter().flatten() {
            self.simple.at(r).learn(symbol == expected);
        }
        for bucket in buckets {
            self.buckets[bucket].learn(symbol);
        }
        for &i in &spot.living {
            self.trust.at(u(i)).learn(now.g[i].at(n) == symbol);
        }
        symbol
    }

    /// The number of a context's bucket, which it takes over if it has none.
    fn bucket(&mut self, context: u32) -> usize {
        let (j, check) = (top(context, self.m), context as u16 | 1);
        if let Some(found) = [j, j ^ 1].into_iter().find(|&j| self.buckets[j].check == check) {
            return found;
        }
        let taken = if self.buckets[j ^ 1].total < self.buckets[j].total { j ^ 1 } else { j };
        self.buckets[taken] = Bucket { check, ..Bucket::default() };
        taken
    }
}

/// The bias, and the symbols that are ruled out.
fn bias(
    &Spot { now, t, n, role, refused, .. }: &Spot,
    asked: Option<usize>,
) -> (Scores, Vec<usize>) {
    let mut bias = only(0, 2048 * i64::from(role != Role::Digit));
    if !now.two {
        return (asked.map_or(bias, |o| only(o, -30720)), Vec::new());
    }
    let mut ruled_out = Vec::from_iter(asked);
    for r in refused.into_iter().filter(|&r| r != NONE && r.common(t) >= n) {
        if r.role(n + 1).is_none() {
            ruled_out.push(r.at(n));
        } else {
            let size = (0..32).rfind(|&i| r.at(i) != 0).unwrap() + 1;
            let size = if r.is_value() { size.max(r.point()) } else { size };
            bias = only(r.at(n), -2048 * [8, 3, 2, 1][size.saturating_sub(n + 1).min(3)]);
        }
    }
    (bias, ruled_out)
}

/// `K`
fn contexts(spot: &Spot) -> Vec<u32> {
    let &Spot { now, t, n, role, .. } = spot;
    let (field, last, place) = (now.field, now.last, now.place);
    let thread = hash(place.line.thread, place.line.template);
    let twin = now.g[14].id();
    let seeds = match now.two {
        false => [0, field, place.token0, place.pair(), hash(field, last.id()), thread],
        true if t.is_value() => [0, field, place.near(), place.pair(), hash(field, twin), thread],
        true => [0, field, place.token0, twin, hash(field, last.id()), place.word],
    };
    let others = if spot.text {
        let (half, role) = (one(role == Role::Cell), role as u32);
        let earlier = u128::from(place.ending) << (4 * (n - 1));
        let two_bytes = t.before(n, 4 + half) | (earlier % (1 << (4 * (4 + half)))) as u32;
        [
            hash(t.before(n, 2 + half), role),
            hash(t.before(n, 6 + half), role + 8),
            hash(two_bytes, role + 16),
        ]
    } else {
        let mut beside = last.at(n) as u32;
        if last.common(t) + 2 >= n {
            let ahead = t.before(n, 2).wrapping_sub(last.before(n, 2)) % 256;
            beside += 16 * last.at((n + 1).min(31)) as u32 + 65536 + 256 * ahead;
        }
        let site = hash(field, spot.site as u32);
        [hash(site, beside), hash(site, 1 << 17), hash(t.before(n, 3), role as u32 + 32)]
    };
    let seeded = (0..6).map(|i| hash(hash(seeds[i], i as u32), spot.prefix));
    seeded.chain(others).take(8 + one(now.two)).collect()
}

static Z: LazyLock<Vec<i64>> = LazyLock::new(|| decay(4228380000).take(1024).collect());

/// The symbol, and `m`.
fn decode_symbol(source: &mut Bits, spot: &Spot, scores: Scores) -> (usize, Scores) {
    let (n, alphabet) = (spot.n, spot.role.alphabet(spot.now.two));
    let likeliest = (0..alphabet).max_by_key(|&y| (scores[y], y)).unwrap();
    let mut m = [0; 16];
    for y in 0..alphabet {
        m[y] = (Z[(scores[likeliest] - scores[y]).min(1023) as usize] >> 12) + 1;
    }
    let share = |a: i64, b: i64| (65536 * a / b).clamp(1, 65535);
    if source.decode(share(m[likeliest], m.iter().sum()), |token| token.at(n) == likeliest) {
        return (likeliest, m);
    }

    let mut others = m;
    others[likeliest] = 0;
    let mut symbol = 0;
    for half in [8, 4, 2, 1] {
        let lower: i64 = others[symbol..][..half].iter().sum();
        let upper: i64 = others[symbol + half..][..half].iter().sum();
        if lower == 0
            || upper != 0
                && source.decode(share(upper, lower + upper), |token| token.at(n) >= symbol + half)
        {
            symbol += half;
        }
    }
    (symbol, m)
}
