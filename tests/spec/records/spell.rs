//! spec/codecs/records.md, "Spell".

use std::array::from_fn;
use std::collections::HashMap;

use super::byte::Guesses;
use super::{Row, State, lately};
use crate::predict::arithmetic::{Rate, Table, class, hash, one, top};
use crate::range_coder::RangeDecoder;

#[derive(Default)]
struct Line {
    check: u32,
    rates: [Rate; 16],
}

#[derive(Default)]
pub struct Tables {
    lines: HashMap<usize, Line>,
    sides: HashMap<usize, Rate>,
    trust: Table<5, Rate>,
    spellers: Table<4, Row<24>>,
}

impl State {
    fn contexts(&self, now: &Guesses) -> [u32; 14] {
        let (&Guesses { g, in_field, site, .. }, output) = (now, &self.output);
        let (n, back) = (output.0.len() as u32, |d| u32::from(output.back(d)));
        [
            if in_field { site } else { output.newest(1) },
            output.newest(2),
            output.newest(3),
            output.newest(4),
            output.newest(6),
            hash(site, if in_field { g[4] } else { g[0] }.into()),
            256 * back(8) + n % 8,
            256 * back(4) + n % 4,
            if in_field { output.newest(1) } else { n % 8 },
            hash(site, self.previous),
            hash(site, back(1)),
            256 * back(2) + back(4),
            output.newest(8),
            0,
        ]
    }

    /// The byte, and `gain`.
    pub fn spell(&mut self, coder: &mut RangeDecoder, now: &Guesses) -> (u8, i64) {
        let (contexts, g, refused) = (self.contexts(now), now.g, self.refused);
        let outside = [g[0], self.output.back(8), self.output.back(4)];
        let anchors = if now.in_field { [g[4], g[5], g[7]] } else { outside };
        let heard = [now.best(), 0, 1, 2, 3, 6, 5];
        let Tables { lines, sides, trust, spellers } = &mut self.speller;

        let (mut known, mut gain, mut node, mut chosen) = (1u32, 0, 1, [0; 14]);
        for t in (0..8).rev() {
            if t == 7 || t == 3 {
                node = 1;
                chosen = from_fn(|i| {
                    let check = hash(hash(contexts[i], i as u32), known);
                    let line = lines.entry(top(check, self.scale)).or_default();
                    if line.check != check {
                        *line = Line { check, ..Line::default() };
                    }
                    top(check, self.scale)
                });
            }
            let s: [usize; 3] = from_fn(|j| {
                let e = i64::from(anchors[j]) - i64::from(((2 * known + 1) << t) % 256);
                let side = if e >= 0 { 2 * class(e as u8) } else { 2 * class((-e - 1) as u8) + 1 };
                (top(hash(now.site, j as u32), 16) + 32 * t) % 65536 + side
            });
            let fits = |v: u8| (256 + u32::from(v)) >> (t + 1) == known;
            let speaks = |i: usize| now.merits[i] > Some(0) && fits(g[i]);
            let says = |i: usize| g[i] >> t & 1 == 1;
            let u = |i: usize| [i, now.record[i][1], now.record[i][2], one(refused.is_some()), t];
            let x: [i64; 24] = from_fn(|k| match k {
                0..14 => lines[&chosen[k]].rates[node].odds(),
                14..17 => sides.entry(s[k - 14]).or_default().odds(),
                _ if !speaks(heard[k - 17]) => 0,
                _ if says(heard[k - 17]) => trust.at(u(heard[k - 17])).odds(),
                _ => -trust.at(u(heard[k - 17])).odds(),
            });

            let fitting = refused.filter(|&v| fits(v));
            let row =
                spellers.at([one(speaks(heard[0])), one(fitting.is_some()), one(now.in_field), t]);
            let q = row.mix(&x);
            let y = match fitting {
                Some(refused) if t == 0 => refused % 2 == 0,
                _ => {
                    let y = coder.decode(q);
                    row.teach(&x, q, y);
                    y
                }
            };
            gain += (q - 32768) * (2 * i64::from(y) - 1);
            for line in chosen {
                lately(&mut lines.entry(line).or_default().rates[node], y, 30);
            }
            for side in s {
                lately(sides.entry(side).or_default(), y, 255);
            }
            for i in heard.into_iter().filter(|&i| speaks(i)) {
                trust.at(u(i)).learn(says(i) == y);
            }
            (known, node) = (2 * known + u32::from(y), 2 * node + one(y));
        }
        (known as u8, gain)
    }
}
