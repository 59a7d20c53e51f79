//! spec/codecs/predict-guesses.md: the state, Glance, Guess, Review and Advance.

use super::arithmetic::{Table, class, hash, one, push8, streak, top};
use super::cutting::is_letter;
use super::token::{CLOCK, NONE, TEXT, Token};
use crate::input::bits;

#[derive(Clone, Copy, Default)]
pub struct Line {
    pub template: u32,
    shapes: [u32; 3],
    key: u32,
    pub thread: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Place {
    pub line: Line,
    pub above: u32,
    pub token0: u32,
    token1: u32,
    phrase: u32,
    outline: u32,
    pub word: u32,
    pub ending: u32,
}

impl Place {
    pub fn near(&self) -> u32 {
        hash(hash(self.line.shapes[0], self.line.shapes[1]), self.line.shapes[2])
    }

    pub fn pair(&self) -> u32 {
        hash(self.token0, self.token1)
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    check: u16,
    position: usize,
    run: u8,
    changes: u8,
}

impl Slot {
    fn record(self) -> usize {
        if self.run == 0 && self.changes % 4 == 3 {
            return 14 + usize::from(self.changes >> 2) % 2;
        }
        let r = if self.run < 4 { self.run.into() } else { class(self.run) / 4 + 3 };
        2 * r + one(self.changes != 0)
    }
}

#[derive(Clone, Copy, Default)]
struct Trusted<T> {
    choice: T,
    trust: u8,
}

impl<T> Trusted<T> {
    fn keep(&mut self, worked: bool, better: T) {
        if worked {
            self.trust = (self.trust + 1).min(3);
        } else if self.trust > 0 {
            self.trust -= 1;
        } else {
            self.choice = better;
        }
    }
}

/// Its form, *a* and *b*.
type Formula = (usize, usize, usize);

fn formulas() -> impl Iterator<Item = Formula> {
    (0..12).flat_map(|a| {
        let pairs = (0..a).flat_map(move |b| (3..=8).map(move |form| (form, a, b)));
        (0..=2).map(move |form| (form, a, 0)).chain(pairs)
    })
}

#[derive(Clone, Copy, Default)]
struct Field {
    hits: [u8; 15],
    errors: [usize; 32],
    distance: Trusted<usize>,
    source: Trusted<u32>,
    formula: Trusted<Formula>,
    failures: u64,
}

/// What Glance and Guess work out for one token.
#[derive(Default)]
pub struct Guesses {
    pub place: Place,
    pub two: bool,
    /// `predict` has no last three.
    pub g: [Token; 15],
    pub r: [[usize; 3]; 15],
    pub estimate: i64,
    pub misses: u8,
    pub field: u32,
    pub last: Token,
    pub base: i64,
    pub step: i64,
    c: [u32; 14],
    s: [Slot; 14],
    home: usize,
}

pub struct Guesser {
    two: bool,
    place: Place,
    threads: Table<1, u32>,
    next: usize,
    /// Tokens with their earlier numbers.
    ring: Vec<(Token, usize)>,
    k: usize,
    slots: Vec<Slot>,
    follow: Slot,
    twin: Slot,
    misses: u8,
    /// `V` with `C`, and `N` with `D`.
    values: [(Token, u32); 64],
    numbers: [(i64, i64); 12],
    fields: Table<1, Field>,
}

impl Guesser {
    pub fn new(scale: usize, two: bool) -> Self {
        let k = (scale - 1).min(22);
        Self {
            place: Place::default(),
            threads: Table::default(),
            next: 1,
            ring: vec![(NONE, 0); 1 << (scale - 1)],
            k,
            slots: vec![Slot::default(); 1 << k],
            follow: Slot::default(),
            twin: Slot::default(),
            misses: 0,
            two,
            values: [(NONE, 0); 64],
            numbers: [(0, 0); 12],
            fields: Table::default(),
        }
    }

    fn at(&self, n: usize) -> Token {
        self.ring[n % self.ring.len()].0
    }

    fn step_at(&self, n: usize) -> i64 {
        let (token, earlier) = self.ring[n % self.ring.len()];
        token.value().wrapping_sub(self.at(earlier).value())
    }

    fn find(&self, c: u32) -> Slot {
        let slot = self.slots[top(c, self.k)];
        if slot.check == c as u16 { slot } else { Slot::default() }
    }

    fn look_up(&self, now: &mut Guesses, i: usize, seed: u32) {
        now.c[i] = hash(seed, i as u32);
        now.s[i] = self.find(now.c[i]);
        now.g[i] = self.at(now.s[i].position);
    }

    fn note(&mut self, now: &Guesses, i: usize, token: Token) {
        self.note_at(now.c[i], now.s[i], now.g[i] == token);
    }

    fn note_at(&mut self, c: u32, old: Slot, hit: bool) {
        self.slots[top(c, self.k)] = Slot {
            check: c as u16,
            position: self.next,
            run: streak(old.run, hit),
            changes: push8(old.changes, !hit && old.position != 0),
        };
    }

    fn field(&mut self, now: &Guesses) -> &mut Field {
        self.fields.at([top(now.field, 15)])
    }

    fn apply(&self, (form, a, b): Formula, base: i64) -> i64 {
        let n = |i: usize| i128::from(self.numbers[i].0);
        let d = |i: usize| i128::from(self.numbers[i].1);
        let base = i128::from(base);
        let exact = match form {
            0 => base + n(a),
            1 => base + d(a),
            2 => d(a),
            3 => n(a) + n(b),
            4 => n(a) - n(b),
            5 => n(b) - n(a),
            6 => base + d(a) + d(b),
            7 => base + d(a) - d(b),
            _ => base + d(b) - d(a),
        };
        exact as i64
    }

    fn way(&self, k: usize, base: i64) -> i64 {
        let n = |i: usize| i128::from(self.numbers[i].0);
        let (a, d, base) = (k % 8, self.numbers[k % 8].1, i128::from(base));
        let e = self.numbers[a].0.wrapping_sub(d);
        let exact = match k / 8 {
            0 => n(a),
            1 => base + i128::from(d),
            2 if e <= 0 => base,
            2 => {
                let z = bits(e as u64).saturating_sub(30);
                base + ((base * i128::from((d >> z).wrapping_mul(1 << 24) / (e >> z))) >> 24)
            }
            _ if a == 2 => n(0) + n(1),
            _ => n([0, 1, 0, 0, 2, 1, 2, 1][a]) - n([1, 0, 1, 2, 0, 2, 1, 3][a]),
        };
        exact as i64
    }

    /// The first guesses, with `guess` and `case`.
    pub fn glance(&self) -> (Guesses, Token, [usize; 8]) {
        let mut now =
            Guesses { place: self.place, two: self.two, misses: self.misses, ..Guesses::default() };
        self.look_up(&mut now, 0, self.place.line.template);
        self.look_up(&mut now, 1, self.place.near());
        now.g[8] = self.at(self.follow.position);
        now.home = one(now.s[0].position == 0);
        now.field = now.c[now.home];
        now.last = now.g[now.home];
        now.base = now.last.value();
        let guess = if self.follow.run >= 64 { now.g[8] } else { now.last };
        let case = [
            one(now.g[0] == guess) * (class(now.s[0].run) / 2 + 1),
            one(now.g[1] == guess) * (class(now.s[1].run) / 4 + 1),
            one(now.g[8] == guess) * (class(self.follow.run) / 2 + 1),
            one(guess.is_value()),
            now.home,
            one(self.two) * (now.s[now.home].changes.count_ones() as usize).min(3),
            one(self.two && self.misses > 1),
            one(self.two && self.misses % 2 == 1),
        ];
        (now, guess, case)
    }

    pub fn guess(&mut self, now: &mut Guesses) {
        let place = self.place;
        self.look_up(now, 2, hash(place.line.template, place.above));
        self.look_up(now, 3, place.pair());
        self.look_up(now, 4, hash(place.line.key, place.line.shapes[0]));
        self.look_up(now, 5, place.phrase);
        self.look_up(now, 6, place.outline);

        let field = *self.field(now);
        if now.last.is_decimal() {
            let fold = |x: i64| (x ^ (x >> 32)) as u32;
            now.step = self.step_at(now.s[now.home].position);
            now.c[7] = hash(hash(now.field, fold(now.step)), fold(self.numbers[0].1));
            now.s[7] = self.find(now.c[7]);
            if now.s[7].position != 0 {
                now.g[7] = now.last.respell(now.base.wrapping_add(self.step_at(now.s[7].position)));
            }
            if field.formula.trust > 0 {
                now.g[11] = now.last.respell(self.apply(field.formula.choice, now.base));
            }
        }
        if now.last.is_value() {
            now.g[9] = self.values[field.distance.choice].0;
            now.g[10] = self.at(self.find(field.source.choice).position);
        }

        if self.two {
            self.look_up(now, 12, hash(place.line.thread, place.line.template));
            self.look_up(now, 13, hash(now.field, now.last.id()));
            now.g[14] = self.at(self.twin.position);
            let k = (0..32).min_by_key(|&k| field.errors[k]).unwrap();
            now.estimate = if now.last.is_decimal() { self.way(k, now.base) } else { 0 };
        }

        for (i, h) in field.hits.map(usize::from).into_iter().enumerate() {
            let own = match i {
                0..=7 | 12 | 13 => now.s[i].record(),
                14 => self.twin.record(),
                8 => self.follow.record(),
                _ => (h >> 2) % 16,
            };
            now.r[i] = [own, h % 4, ((h >> 2).count_ones() as usize).div_ceil(2)];
        }
    }

    pub fn review(&mut self, now: &Guesses, token: Token) {
        for (hits, guess) in self.field(now).hits.iter_mut().zip(now.g) {
            *hits = push8(*hits, guess == token);
        }
        for i in 2..=6 {
            self.note(now, i, token);
        }
        if now.last.is_decimal() {
            self.note(now, 7, token);
        }
        if token.is_value() && token != now.last {
            *self.field(now) = self.relate(now, token);
        }
        let both_values = now.g[8].is_value() && token.is_value();
        let stays = now.g[8] == token || (both_values && self.follow.changes.count_ones() < 4);
        if !stays && let Some(i) = [5, 6, 2, 3, 4, 0, 1].into_iter().find(|&i| now.g[i] == token) {
            self.follow.position = now.s[i].position;
        }
        if self.two {
            self.review_more(now, token);
        }
    }

    fn review_more(&mut self, now: &Guesses, token: Token) {
        self.note(now, 12, token);
        self.note(now, 13, token);
        if token.is_decimal() && now.last.is_decimal() && !now.g.contains(&token) {
            for k in 0..32 {
                let off = token.value().wrapping_sub(self.way(k, now.base)).unsigned_abs();
                let off = (off >> (bits(now.last.grain() as u64) - 1)).min(1 << 30);
                let error = &mut self.field(now).errors[k];
                *error = *error - (*error >> 3) + bits(off);
            }
        }
        if now.g[14] != token {
            let c = hash(hash(token.id(), self.place.line.shapes[0]), 14);
            let found = self.find(c);
            self.note_at(c, found, true);
            let both_decimal = token.is_decimal() && now.g[14].is_decimal();
            if !(found.position == 0 || both_decimal && self.twin.changes.count_ones() < 4) {
                (self.twin.position, self.twin.changes) = (found.position, 0);
            }
        }
    }

    /// The field as Relate leaves it.
    fn relate(&mut self, now: &Guesses, token: Token) -> Field {
        let mut field = *self.field(now);
        let d = (0..64).min_by_key(|&d| ((self.values[d].0.0 ^ token.0) >> 72, d)).unwrap();
        let (nearest, context) = self.values[d];
        let best = nearest.common(token);
        field.distance.keep(self.values[field.distance.choice].0.common(token) >= best, d);
        field.source.keep(now.g[10].common(token) >= best, context);
        if !token.is_decimal() {
            return field;
        }

        let value = token.value();
        let gives = |&formula: &Formula| self.apply(formula, now.base) == value;
        let formula = &mut field.formula;
        if gives(&formula.choice) {
            formula.trust = (formula.trust + 2).min(8);
        } else if formula.trust > 1 {
            formula.trust -= 1;
        } else if nearest != token {
            formula.trust = 0;
            if field.failures.is_multiple_of(8)
                && let Some(choice) = formulas().find(gives)
            {
                *formula = Trusted { choice, trust: 1 };
            }
            field.failures += 1;
        }
        field
    }

    pub fn advance(&mut self, now: &Guesses, token: Token, guess: Token) {
        let hit = self.at(self.twin.position) == token;
        self.twin.position += 1;
        self.twin.run = streak(self.twin.run, hit);
        self.twin.changes = push8(self.twin.changes, !hit);
        self.misses = push8(self.misses, token != guess);
        let text = if token.kind() == TEXT { token.bytes() } else { Vec::new() };
        if text.first().is_some_and(|&first| is_letter(first)) {
            self.place.word = token.id();
        }
        self.place.ending = token.before(2 * text.len() + 1, 6) * u32::from(!text.is_empty());

        self.note(now, 0, token);
        self.note(now, 1, token);
        let index = self.next % self.ring.len();
        self.ring[index] = (token, now.s[now.home].position);
        self.next += 1;
        self.follow.position += 1;
        self.follow.run = streak(self.follow.run, now.g[8] == token);
        self.follow.changes = push8(self.follow.changes, now.g[8] != token);
        if token.is_value() {
            self.values.rotate_right(1);
            self.values[0] = (token, now.c[1]);
        }
        if token.is_decimal() {
            self.numbers.rotate_right(1);
            self.numbers[0] = (token.value(), token.value().wrapping_sub(now.base));
        }

        let (place, id, shape) = (&mut self.place, token.id(), token.shape().id());
        let line = &mut place.line;
        (place.token1, place.token0) = (place.token0, id);
        line.shapes = [shape, line.shapes[0], line.shapes[1]];
        place.phrase = (place.phrase << 5).wrapping_add(id);
        place.outline = (place.outline << 1).wrapping_add(shape);
        line.template = hash(line.template, shape);
        let varies = token != now.last || now.s[now.home].changes != 0;
        if line.key == 0 && token.kind() != CLOCK && varies {
            line.key = id;
            line.thread = *self.threads.at([top(id, 16)]);
        }
        if text.ends_with(b"\n") || self.two && text.ends_with(b"\r") {
            *self.threads.at([top(line.key, 16)]) = line.template;
            place.above = line.template;
            *line = Line::default();
        }
    }
}
