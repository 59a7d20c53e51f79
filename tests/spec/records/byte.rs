//! spec/codecs/records.md: "A byte", with Track and Move.

use std::array::from_fn;
use std::cmp::Reverse;

use super::{Field, Place, RING, State, lately};
use crate::input::{Input, bits};
use crate::predict::arithmetic::{hash, one, top};
use crate::range_coder::RangeDecoder;

pub struct Guesses {
    pub g: [u8; 8],
    pub record: [[usize; 3]; 8],
    /// `None` once the guess is ruled out.
    pub merits: [Option<usize>; 8],
    pub in_field: bool,
    pub site: u32,
}

impl Guesses {
    fn rule_out(&mut self, refused: Option<u8>) {
        self.merits = from_fn(|i| self.merits[i].filter(|_| Some(self.g[i]) != refused));
    }

    pub fn best(&self) -> usize {
        let open = (0..8).filter(|&i| self.merits[i].is_some());
        open.min_by_key(|&i| Reverse(self.merits[i])).unwrap_or(7)
    }

    fn backers(&self, v: u8) -> u32 {
        (0..if self.in_field { 8 } else { 4 }).filter(|&i| self.g[i] == v).map(|i| 1 << i).sum()
    }
}

impl State {
    fn guesses(&mut self, mark: usize) -> Guesses {
        let (f, broke) = (*self.fields.at([mark]), self.refused.is_some());
        let mut g = [0; 8];
        let mut runs = [0; 8];
        for (i, place) in self.places.iter().enumerate() {
            (g[i], runs[i]) = (self.output.back(place.distance), bits(place.run as u64).min(7));
        }
        g[4] = f.last.wrapping_add(self.carry);
        g[5] = g[4].wrapping_add(f.step);
        g[6] = self.fields.at([f.link]).last;
        g[7] =
            g[4].wrapping_add((((self.output.0.len() - f.position) % 65536) >> self.shift) as u8);
        let mood = 2 * bits(self.calm as u64).min(7) + one(broke);
        let mut guesses = Guesses {
            g,
            record: from_fn(|i| [i, runs[i], if mark != 0 { 16 + f.scores[i] / 16 } else { mood }]),
            merits: from_fn(|i| Some(f.scores[i] + 28 * runs[i] + one(i < 4))),
            in_field: mark != 0,
            site: hash(hash(mark as u32, 0), broke.into()),
        };
        guesses.rule_out(self.refused);
        guesses
    }

    pub fn byte(&mut self, coder: &mut RangeDecoder, noise: &mut Input) {
        let n = self.output.0.len();
        let mark = self.marks[(n - self.places[0].distance) % RING];
        let mut now = self.guesses(mark);
        let first = now.best();
        let leader = now.g[first];
        let votes = !now.in_field || now.merits[first] >= Some(40);

        let ([i, run, case], backers) = (now.record[first], now.backers(leader));
        let a = [i, run, case, backers.count_ones() as usize % 8];
        let b = [top(hash(now.site, backers), 15)];
        let c = [top(hash(hash(self.output.last(2) as u32, 0), leader.into()), 15)];
        let x =
            [self.leaders.at(a).odds(), self.tallies.at(b).odds(), self.tallies.at(c).odds(), 256];
        let row = [first, one(now.in_field)];
        let p = self.voters.at(row).mix(&x);
        let asked = votes && p > self.sure;
        if asked {
            self.refused = Some(leader);
            now.rule_out(self.refused);
        }

        let byte = if asked && coder.decode(p) {
            leader
        } else if self.fields.at([mark]).waste >= 160 {
            self.fields.at([mark]).waste -= i64::from(top(hash(0, n as u32), 3) == 0);
            noise.u8()
        } else {
            let (byte, gain) = self.spell(coder, &now);
            if now.in_field {
                let f = self.fields.at([mark]);
                f.waste = (f.waste + 8 - (gain >> 11)).clamp(0, 255);
            }
            byte
        };
        if votes {
            self.voters.at(row).teach(&x, p, byte == leader);
            self.leaders.at(a).learn(byte == leader);
            lately(self.tallies.at(b), byte == leader, 255);
            lately(self.tallies.at(c), byte == leader, 255);
        }
        self.refused = None;
        self.track(&now.g, mark, byte);
        self.output.0.push(byte);
        self.move_on(&now, byte);
    }

    fn track(&mut self, g: &[u8; 8], mut mark: usize, byte: u8) {
        let (n, hit) = (self.output.0.len(), byte == g[0]);
        if mark == 0 && !hit && self.lost < 3 {
            self.opened = self.opened % 16383 + 1;
            mark = self.opened;
            let position = n - self.places[0].distance;
            *self.fields.at([mark]) =
                Field { scores: [64; 8], last: g[0], position, ..Field::default() };
        }
        if mark == 0 {
            if !hit {
                self.previous = 65536 * u32::from(byte);
            }
            (self.marks[n % RING], self.carry, self.shift) = (0, 0, 0);
            return;
        }
        let (f, holder) = (self.fields.at([mark]), self.holders.at([byte.into()]));
        f.scores = from_fn(|i| f.scores[i] - (f.scores[i] >> 3) + 31 * one(g[i] == byte));
        if g[6] != byte && f.scores[6] < 96 && *holder != mark {
            f.link = *holder;
        }
        (*holder, self.previous) = (mark, mark as u32);
        f.step = byte.wrapping_sub(f.last).wrapping_sub(self.carry);
        self.carry = u8::from(byte < f.last);
        self.shift = if g[7] == byte { (self.shift + 8).min(16) } else { 0 };
        self.marks[n % RING] = if hit && f.settling { 0 } else { mark };
        (f.last, f.position, f.settling) = (byte, n, hit);
    }

    fn move_on(&mut self, now: &Guesses, byte: u8) {
        let (n, hit) = (self.output.0.len(), byte == now.g[0]);
        for (place, guess) in self.places.iter_mut().zip(now.g) {
            place.run = if guess == byte { place.run + 1 } else { 0 };
        }
        if hit {
            self.calm += 1;
        } else if !now.in_field {
            self.calm = 0;
        }
        self.lost = if self.calm >= 8 { 0 } else { self.lost + 1 };
        for (i, k) in [(2, 3), (3, 7)] {
            let index = top(self.output.newest(k), self.scale + 2);
            let e = std::mem::replace(self.seen.at([index >> 16, index % 65536, i]), n);
            let pairs = self.output.0[..e].iter().rev().zip(self.output.0.iter().rev());
            let r = pairs.take(32).take_while(|(a, b)| a == b).count();
            if self.places[i].run < k && r > self.places[i].run {
                self.places[i] = Place { distance: n - e, run: r };
            }
        }
        if hit && self.calm >= 8 {
            return;
        }
        let b = (0..4).min_by_key(|&b| Reverse(self.places[b].run)).unwrap();
        let new = self.places[b];
        if new.run >= 14 && new.distance != self.places[0].distance {
            if b == 1 || self.lost < 16 {
                self.places[1] = self.places[0];
            }
            (self.places[0], self.calm) = (new, new.run);
        }
    }
}
