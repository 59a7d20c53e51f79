//! spec/codecs/predict-spelling.md, "Spell".

use super::Bits;
use super::arithmetic::{Rate, Table, class, hash, one, streak, top};
use super::blend::Blender;
use super::guesses::Guesses;
use super::token::{NONE, Role, Token};

/// What is known when `t[n]` is to be decoded.
pub struct Spot<'a> {
    pub now: &'a Guesses,
    pub t: Token,
    pub n: usize,
    pub role: Role,
    pub living: Vec<usize>,
    pub refused: [Token; 2],
    pub doubted: [bool; 15],
    pub split: bool,
    pub contested: bool,
    pub doubts: bool,
    pub text: bool,
    pub prefix: u32,
    pub site: usize,
}

impl<'a> Spot<'a> {
    fn new(now: &'a Guesses, refused: [Token; 2], t: Token, n: usize, contested: bool) -> Self {
        let doubted = now.g.map(|guess| refused.contains(&guess));
        let role = t.role(n).unwrap();
        let living: Vec<_> =
            (0..15).filter(|&i| now.g[i] != NONE && now.g[i].common(t) >= n).collect();
        let split = living.iter().any(|&i| now.g[i].at(n) != now.g[living[0]].at(n));
        let doubts = living.iter().any(|&i| doubted[i]);
        let text = matches!(role, Role::Row | Role::Cell);
        let prefix = hash(t.id(), n as u32);
        let site = match role {
            Role::Digit | Role::Fraction => 288 + t.point() - n,
            _ => 32 * t.at(0) + n,
        };
        Self {
            now,
            t,
            n,
            role,
            living,
            refused,
            doubted,
            split,
            contested,
            doubts,
            text,
            prefix,
            site,
        }
    }
}

#[derive(Default)]
struct Streak {
    run: u8,
    symbol: usize,
}

pub struct Speller {
    sure: i64,
    streaks: Table<2, Streak>,
    obvious: Table<5, Rate>,
    blender: Blender,
}

impl Speller {
    pub fn new(scale: usize, sure: i64, two: bool) -> Self {
        Self {
            sure,
            streaks: Table::default(),
            obvious: Table::default(),
            blender: Blender::new(scale, two),
        }
    }

    pub fn spell(&mut self, bits: &mut Bits, now: &Guesses, refused: [Token; 2]) -> Token {
        let (mut t, mut n, mut contested) = (NONE, 0, false);
        while t.role(n).is_some() {
            let spot = Spot::new(now, refused, t, n, contested);
            t = t.with(n, self.symbol(bits, &spot));
            n += 1;
            contested |= spot.split;
        }
        if t.is_decimal() {
            self.blender.histograms.record(now, t);
        }
        t
    }

    fn symbol(&mut self, bits: &mut Bits, spot: &Spot) -> usize {
        let &Spot { now, n, role, prefix, site, ref living, .. } = spot;
        let k = self.streaks.at(if spot.text {
            [top(prefix, 12), (prefix >> 15) as usize % 32]
        } else {
            [top(now.field, 12), (site + 5 * (site / 32) + 16 * one(living.is_empty())) % 32]
        });
        let o = living.first().map_or(k.symbol, |&i| now.g[i].at(n));
        let eligible = !spot.split && o < role.alphabet(now.two);
        let r = self.obvious.at([
            class(k.run) / 2,
            living.len().min(7),
            role as usize,
            one(spot.contested),
            one(spot.doubts),
        ]);
        let asked = eligible && r.chance() > self.sure;
        let symbol = if asked && bits.decode(r.chance(), |token| token.at(n) == o) {
            o
        } else {
            self.blender.blend(bits, spot, asked.then_some(o))
        };
        if eligible {
            r.learn(symbol == o);
            k.run = streak(k.run, symbol == o);
        }
        k.symbol = symbol;
        symbol
    }
}
