//! spec/codecs/predict-spelling.md, "Blend".

use std::array::from_fn;
use std::sync::LazyLock;

use super::Bits;
use super::arithmetic::{Rate, Row, Table, decay, hash, nudge, one, top, wrap16, wrap32};
use super::histograms::Histograms;
use super::spelling::Spot;
use super::token::Role;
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
    by_role: Table<2, Row<32>>,
    by_standing: Table<6, Row<32>>,
    by_site: Table<1, Row<32>>,
}

impl Blender {
    pub fn new(scale: usize) -> Self {
        let m = (scale - 1).min(21);
        let buckets = vec![Bucket::default(); 1 << m];
        Self { m, buckets, histograms: Histograms::new(scale), ..Self::default() }
    }

    /// `refused` is the obvious symbol, if it was asked for.
    pub fn blend(&mut self, source: &mut Bits, spot: &Spot, refused: Option<usize>) -> usize {
        let &Spot { now, n, role, .. } = spot;
        let text = one(spot.text);
        let mut x = [[0; 16]; 32];
        let mut start = [196608; 32];

        let (mut buckets, mut bonuses, mut known) = ([0; 8], [[0; 4]; 8], 0);
        for (i, context) in contexts(spot).into_iter().enumerate() {
            buckets[i] = self.bucket(context);
            let bucket = &self.buckets[buckets[i]];
            x[i] = bucket.opinion();
            x[8 + i] = only(bucket.latest, 2048 * i64::from(bucket.total != 0));
            known += one(bucket.total != 0);
            bonuses[i] = [i, text, bits(bucket.total.into()).min(7), bucket.alike()];
            let [first, second] = *self.bonuses.at(bonuses[i]);
            (start[i], start[8 + i]) = (262144 + first, 98304 + second);
        }

        let u = |i: usize| {
            let [a, b, c] = now.r[i];
            let doubted = refused.is_some() || spot.doubted[i];
            [i, text, one(spot.contested || spot.split), one(doubted), a, b, c]
        };
        let mut strongest = 0;
        for &i in &spot.living {
            let strength = self.trust.at(u(i)).strength();
            x[16 + i] = only(now.g[i].at(n), 8 * strength);
            strongest = strongest.max(strength as usize);
        }
        x[28..31].copy_from_slice(&self.histograms.opinions(spot));
        x[31] = match refused {
            Some(o) => only(o, -30720),
            None => only(0, 2048 * i64::from(role != Role::Digit)),
        };

        let stance = |i: usize| one(spot.living.contains(&i)) * (1 + one(spot.doubted[i]));
        let (split, doubts) = (one(spot.split), one(spot.doubts));
        let site = if spot.text { role as usize } else { spot.site };
        let rows = [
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
        let mut scores = [0; 16];
        for i in 0..32 {
            let learned = rows[0].weights[i] + rows[1].weights[i] + rows[2].weights[i];
            let w = wrap16(wrap32(start[i] + learned) >> 9);
            for y in 0..16 {
                scores[y] += (x[i][y] * w) >> 16;
            }
        }
        let (symbol, m) = decode_symbol(source, spot, scores.map(wrap16));

        let scale = (1 << 25) / (m.iter().sum::<i64>() >> 10);
        let e: Scores = from_fn(|y| 16384 * i64::from(y == symbol) - (((m[y] >> 4) * scale) >> 17));
        if e[symbol] > 256 {
            let slopes = x.map(|x| wrap32((0..16).map(|y| x[y] * e[y]).sum()) >> 11);
            for row in rows {
                row.train(&slopes);
            }
            for (i, bonus) in bonuses.into_iter().enumerate() {
                let bonus = self.bonuses.at(bonus);
                *bonus = [nudge(bonus[0], slopes[i], 32), nudge(bonus[1], slopes[8 + i], 96)];
            }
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

/// `K`
fn contexts(spot: &Spot) -> [u32; 8] {
    let &Spot { now, t, n, role, .. } = spot;
    let (field, last, place) = (now.field, now.last, now.place);
    let thread = hash(place.line.thread, place.line.template);
    let seeds = [0, field, place.token0, place.pair(), hash(field, last.id()), thread];
    let others = if spot.text {
        let (half, role) = (one(role == Role::Cell), role as u32);
        [hash(t.before(n, 2 + half), role), hash(t.before(n, 6 + half), role + 8)]
    } else {
        let mut beside = last.at(n) as u32;
        if last.common(t) + 2 >= n {
            let ahead = t.before(n, 2).wrapping_sub(last.before(n, 2)) % 256;
            beside += 16 * last.at((n + 1).min(31)) as u32 + 65536 + 256 * ahead;
        }
        let site = hash(field, spot.site as u32);
        [hash(site, beside), hash(site, 1 << 17)]
    };
    from_fn(|i| if i < 6 { hash(hash(seeds[i], i as u32), spot.prefix) } else { others[i - 6] })
}

static Z: LazyLock<Vec<i64>> = LazyLock::new(|| decay(4228380000).take(1024).collect());

/// The symbol, and `m`.
fn decode_symbol(source: &mut Bits, spot: &Spot, scores: Scores) -> (usize, Scores) {
    let (n, alphabet) = (spot.n, spot.role.alphabet());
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
