//! Guesses at the next token, from what followed similar places.

use std::io;

use super::odds::class;
use super::place::Place;
use super::table::{Table, hash};
use super::token::Token;

pub const RECALLED: usize = 12;
pub const TEMPLATE: usize = 0;
pub const NEAR: usize = 1;
pub const FOLLOW: usize = RECALLED;
pub const COPY: usize = RECALLED + 1;
pub const LINK: usize = RECALLED + 2;
pub const STEP: usize = RECALLED + 3;
pub const ECHO: usize = RECALLED + 4;
pub const SUM: usize = RECALLED + 5;
pub const GUESSES: usize = RECALLED + 6;
const RECENT: usize = 64;

#[derive(Clone, Copy, Default)]
struct Slot {
    position: u32,
    check: u16,
    run: u8,
    history: u8,
}

impl Slot {
    #[inline(always)]
    fn unpack(bits: u64) -> Self {
        Self {
            position: bits as u32,
            check: (bits >> 32) as u16,
            run: (bits >> 48) as u8,
            history: (bits >> 56) as u8,
        }
    }
    #[inline(always)]
    fn pack(self) -> u64 {
        u64::from(self.position)
            | u64::from(self.check) << 32
            | u64::from(self.run) << 48
            | u64::from(self.history) << 56
    }
}

#[derive(Clone, Copy, Default)]
struct Field {
    hits: [u8; GUESSES],
    distance: u8,
    trust: u8,
    link: u32,
    link_trust: u8,
    formula: (u8, u8, u8),
    formula_trust: u8,
    tries: u8,
}

#[derive(Clone, Copy, Default)]
struct Recent {
    token: Token,
    near: u32,
}

#[derive(Default)]
pub struct Guesses {
    pub tokens: [Token; GUESSES],
    /// How each guess has fared, below 256.
    pub records: [u8; GUESSES],
    pub field: u32,
    pub last: Token,
    pub second: Token,
    pub base: i64,
    pub step: i64,
    pub last_step: i64,
    pub previous: Token,
}

pub struct Guesser {
    history: Table<u128>,
    earlier: Table<u32>,
    position: u32,
    slots: Table<u64>,
    fields: Vec<Field>,
    follow: u32,
    follow_run: u8,
    follow_hits: u8,
    recent: [Recent; RECENT],
    values: usize,
    numbers: [i64; 16],
    steps: [i64; 16],
    keys: [u32; RECALLED + 1],
    found: [Slot; RECALLED + 1],
    origin: u32,
    near: u32,
    pub guesses: Guesses,
}

impl Guesser {
    pub fn new(bits: u32) -> io::Result<Self> {
        let ring = bits.min(23_u32);
        Ok(Self {
            history: Table::new(ring)?,
            earlier: Table::new(ring)?,
            position: 1,
            slots: Table::new(bits.min(22_u32))?,
            fields: vec![Field::default(); 1 << 16],
            follow: 0,
            follow_run: 0,
            follow_hits: 0,
            recent: [Recent::default(); RECENT],
            values: 0,
            numbers: [0; 16],
            steps: [0; 16],
            keys: [0; RECALLED + 1],
            found: Default::default(),
            origin: 0,
            near: 0,
            guesses: Guesses::default(),
        })
    }

    #[inline(always)]
    fn at(&self, position: u32) -> Token {
        Token(self.history[self.history.wrap(position)])
    }

    #[inline(always)]
    fn before(&self, position: u32) -> Token {
        self.at(self.earlier[self.earlier.wrap(position)])
    }

    #[inline(always)]
    fn step_at(&self, position: u32) -> i64 {
        self.at(position).value().wrapping_sub(self.before(position).value())
    }

    #[inline(always)]
    fn slot(&self, key: u32) -> Slot {
        let slot = Slot::unpack(self.slots[self.slots.index(key)]);
        if slot.check == key as u16 { slot } else { Slot::default() }
    }

    #[inline(always)]
    fn store(&mut self, i: usize, hit: bool) {
        let (key, old) = (self.keys[i], self.found[i]);
        let run = if hit { old.run.saturating_add(1) } else { 0 };
        let history = old.history << 1 | u8::from(!hit && old.position != 0);
        let index = self.slots.index(key);
        self.slots[index] =
            Slot { position: self.position, check: key as u16, run, history }.pack();
    }

    pub const SITUATIONS: usize = 16 * 16 * 16 * 4;

    /// The one cheap guess, and a number for how such guesses have fared.
    #[inline(always)]
    pub fn glance(&mut self, place: &Place) -> (Token, usize) {
        self.near = hash(place.near(), 1);
        self.keys[TEMPLATE] = hash(place.template, 0);
        self.keys[NEAR] = self.near;
        let (line, near) = (self.slot(self.keys[TEMPLATE]), self.slot(self.near));
        (self.found[TEMPLATE], self.found[NEAR]) = (line, near);
        self.origin = if line.position != 0 { line.position } else { near.position };
        self.guesses.field = self.keys[if line.position != 0 { TEMPLATE } else { NEAR }];
        let tokens = &mut [self.at(line.position), self.at(near.position), self.at(self.follow)];
        let guess = if self.follow_run == 255 {
            tokens[2]
        } else if line.position != 0 {
            tokens[0]
        } else {
            tokens[1]
        };
        self.guesses.tokens[TEMPLATE] = tokens[0];
        self.guesses.tokens[NEAR] = tokens[1];
        self.guesses.tokens[FOLLOW] = tokens[2];
        let support = |token: Token, run: u8| if token == guess { class(run).max(1) } else { 0 };
        let situation = support(tokens[0], line.run) << 8
            | support(tokens[1], near.run) << 4
            | support(tokens[2], self.follow_run);
        (
            guess,
            situation << 2 | usize::from(guess.is_value()) << 1 | usize::from(line.position != 0),
        )
    }

    #[inline(always)]
    fn recent(&self, distance: usize) -> Recent {
        self.recent[self.values.wrapping_sub(distance + 1) % RECENT]
    }

    #[inline(always)]
    fn formula(&self, (op, a, b): (u8, u8, u8)) -> i64 {
        let (a, b) = (usize::from(a), usize::from(b));
        let base = self.guesses.base;
        match op {
            0 => self.numbers[a].wrapping_add(self.numbers[b]),
            1 => self.numbers[a].wrapping_sub(self.numbers[b]),
            2 => base.wrapping_add(self.numbers[a]),
            3 => base.wrapping_add(self.steps[a]),
            4 => self.steps[a],
            5 => base.wrapping_add(self.steps[a]).wrapping_add(self.steps[b]),
            _ => base.wrapping_add(self.steps[a]).wrapping_sub(self.steps[b]),
        }
    }

    /// Makes every guess.
    #[inline(always)]
    pub fn guess(&mut self, place: &Place) {
        let (field, near) = (self.guesses.field, self.near);
        let last = self.at(self.origin);
        let second = self.before(self.origin);
        let base = last.value();
        let step = base.wrapping_sub(second.value());
        let fold = |v: i64| (v ^ v >> 32) as u32;
        let contexts = [
            hash(place.values, place.last_byte.into()),
            hash(place.template, place.above[0]),
            hash(place.tokens[0], place.tokens[1]),
            hash(place.key, place.shapes[0]),
            hash(place.news[0], near),
            hash(place.line_news, place.template),
            place.outline,
            place.long_outline,
            place.phrase,
            place.passage,
            hash(hash(field, fold(step)), fold(self.steps[0])),
        ];
        for (i, context) in contexts.into_iter().enumerate() {
            self.keys[2 + i] = hash(context, 2 + i as u32);
            self.slots.prefetch(self.slots.index(self.keys[2 + i]));
        }
        let record = self.fields[(field >> 16) as usize];
        for i in 2..=RECALLED {
            self.found[i] = self.slot(self.keys[i]);
        }
        for i in 2..RECALLED {
            self.guesses.tokens[i] = self.at(self.found[i].position);
        }
        self.guesses.base = base;
        self.guesses.tokens[COPY] = self.recent(record.distance.into()).token;
        self.guesses.tokens[LINK] = self.at(self.slot(record.link).position);
        self.guesses.tokens[STEP..].fill(Token::NONE);
        if last.is_decimal() {
            self.guesses.tokens[STEP] = last.respell(base.wrapping_add(step));
            let echo = self.found[RECALLED].position;
            if echo != 0 {
                self.guesses.tokens[ECHO] = last.respell(base.wrapping_add(self.step_at(echo)));
            }
            if record.formula_trust > 0 {
                self.guesses.tokens[SUM] = last.respell(self.formula(record.formula));
            }
        }
        for i in 0..GUESSES {
            let own = match i {
                ..RECALLED | ECHO => {
                    let slot = self.found[i.min(RECALLED)];
                    if slot.run < 3 {
                        slot.run * 2
                            + u8::from(slot.history != 0)
                            + 10 * u8::from(slot.run == 0 && slot.history & 3 == 3)
                    } else {
                        (class(slot.run) as u8 / 3 + 5).min(10)
                            + 5 * u8::from(slot.history != 0 && slot.run < 8)
                            + u8::from(slot.history != 0 && slot.run < 8)
                    }
                }
                FOLLOW => {
                    if self.follow_run < 4 {
                        self.follow_hits & 15
                    } else {
                        class(self.follow_run) as u8 | 1
                    }
                }
                _ => (record.hits[i] >> 4).count_ones() as u8,
            };
            let h = record.hits[i];
            let fared = (h & 3) << 2 | [0, 1, 1, 2, 2, 2, 3][(h >> 2).count_ones() as usize];
            self.guesses.records[i] = own << 4 | fared;
        }
        (self.guesses.last, self.guesses.second, self.guesses.step) = (last, second, step);
        self.guesses.last_step = self.steps[0];
        self.guesses.previous = self.recent(0).token;
    }

    /// Learns from the token that [`Self::guess`] tried to guess.
    #[inline(always)]
    pub fn review(&mut self, token: Token) {
        let index = (self.guesses.field >> 16) as usize;
        let mut record = self.fields[index];
        let tokens = self.guesses.tokens;
        for i in 0..GUESSES {
            record.hits[i] = record.hits[i] << 1 | u8::from(tokens[i] == token);
        }
        for i in 2..RECALLED {
            self.store(i, tokens[i] == token);
        }
        if token.is_decimal() {
            self.store(RECALLED, tokens[ECHO] == token);
        }
        if token.is_value() && token != self.guesses.last {
            let (mut best, mut distance) = (0, 0);
            let (copied, linked) = (tokens[COPY].common(token), tokens[LINK].common(token));
            if copied.min(linked) < 32 {
                for d in 0..64_usize {
                    let common = self.recent(d).token.common(token);
                    if common > best {
                        (best, distance) = (common, d);
                    }
                }
            }
            if copied >= best {
                record.trust = (record.trust + 1).min(3_u8);
            } else if record.trust > 0 {
                record.trust -= 1;
            } else {
                record.distance = distance as u8;
            }
            if linked >= best {
                record.link_trust = (record.link_trust + 1).min(3_u8);
            } else if record.link_trust > 0 {
                record.link_trust -= 1;
            } else {
                record.link = self.recent(distance).near;
            }
            if token.is_decimal() {
                let value = token.value();
                if self.formula(record.formula) == value {
                    record.formula_trust = (record.formula_trust + 2).min(8);
                } else if record.formula_trust > 1 {
                    record.formula_trust -= 1;
                } else if best < 32 {
                    record.formula_trust = 0;
                    record.tries = record.tries.wrapping_add(1);
                    if record.tries % 4_u8 == 1 {
                        'search: for a in 0..12_u8 {
                            for op in [2, 3, 4] {
                                if self.formula((op, a, 0)) == value {
                                    (record.formula, record.formula_trust) = ((op, a, 0), 1);
                                    break 'search;
                                }
                            }
                            for b in 0..a {
                                for f in [
                                    (0, a, b),
                                    (1, a, b),
                                    (1, b, a),
                                    (5, a, b),
                                    (6, a, b),
                                    (6, b, a),
                                ] {
                                    if self.formula(f) == value {
                                        (record.formula, record.formula_trust) = (f, 1);
                                        break 'search;
                                    }
                                }
                            }
                        }
                    }
                }
            }
        }
        self.fields[index] = record;
        if tokens[FOLLOW] != token
            && let Some(i) = [11, 10, 7, 9, 3, 8, 6, 4, 0, 1]
                .into_iter()
                .take(10_usize)
                .find(|&i| tokens[i] == token)
        {
            self.follow = self.found[i].position;
        }
    }

    /// Moves past a token. Returns whether its field has changed of late.
    #[inline(always)]
    pub fn advance(&mut self, token: Token) -> bool {
        let tokens = &self.guesses.tokens;
        let (line, near, followed) =
            (tokens[TEMPLATE] == token, tokens[NEAR] == token, tokens[FOLLOW] == token);
        self.store(TEMPLATE, line);
        self.store(NEAR, near);
        self.follow += 1;
        self.follow_run = if followed { self.follow_run.saturating_add(1) } else { 0 };
        self.follow_hits = self.follow_hits << 1 | u8::from(followed);
        let slot = self.found[if self.found[TEMPLATE].position != 0 { TEMPLATE } else { NEAR }];
        let last = self.at(self.origin);
        let changing = last != token || slot.history != 0 && slot.run < 8_u8;
        if token.is_value() {
            self.recent[self.values % RECENT] = Recent { token, near: self.near };
            self.values += 1;
            if token.is_decimal() {
                let value = token.value();
                self.numbers.copy_within(..15, 1);
                self.steps.copy_within(..15, 1);
                self.numbers[0] = value;
                self.steps[0] = if last == token { 0 } else { value.wrapping_sub(last.value()) };
            }
        }
        let index = self.history.wrap(self.position);
        self.history[index] = token.0;
        self.earlier[index] = self.origin;
        self.position += 1;
        changing
    }
}
