//! spec/recipe.md: the model, and the prediction and fixing of tokens.

use std::collections::HashMap;

use super::states::States;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Literal(u8),
    Match { length: usize, distance: usize, spelt_long: bool },
}

impl Token {
    fn length(self) -> usize {
        if let Self::Match { length, .. } = self { length } else { 1 }
    }

    pub fn class(self) -> usize {
        [1, 3, 4, 5, 8, 31, 257, 258].iter().position(|&most| self.length() <= most).unwrap()
    }
}

#[derive(Clone, Copy)]
pub struct Match {
    length: usize,
    distance: usize,
}

impl Match {
    fn token(self) -> Token {
        Token::Match { length: self.length, distance: self.distance, spelt_long: false }
    }

    fn worth(self) -> i64 {
        4 * self.length as i64 - i64::from(self.distance.ilog2())
    }
}

const HASH: usize = 0;
const BITS: usize = 1;
const RULE: usize = 2;
const DEPTH: usize = 3;
const NICE: usize = 4;
const LAZY: usize = 5;
const GOOD: usize = 6;
const SHORTEST: usize = 7;
const FLOATING: usize = 8;
const FAR_LENGTH: usize = 9;
const FAR: usize = 10;
const REACH: usize = 11;
const SHY: usize = 12;

const LOWEST: [usize; 13] = [0, 8, 0, 0, 3, 3, 3, 3, 0, 0, 1, 1, 0];
const HIGHEST: [usize; 13] = [3, 17, 3, 4096, 258, 258, 258, 258, 1, 258, 32_768, 32_768, 1];
const AT_FIRST: [usize; 13] = [0, 15, 1, 128, 128, 16, 8, 3, 0, 3, 4096, 32_506, 1];

fn hash(function: usize, bits: usize, bytes: &[u8]) -> u64 {
    let byte = |index: usize| u64::from(bytes[index]);
    let word =
        |order: [usize; 4]| (0..4).map(|place| byte(order[place]) << (8 * place)).sum::<u64>();
    let (s, whole) = (bits.div_ceil(3), 1 << 32);
    match function {
        0 => (byte(0) << (2 * s) ^ byte(1) << s ^ byte(2)) % (1 << bits),
        1 => ((word([0, 1, 2, 3]) + 1) * 66_521 % whole / 65_536) % (1 << bits),
        2 => (word([0, 1, 2, 3]) * 0x1E35_A7BD % whole) >> (32 - bits),
        _ => (word([3, 2, 1, 0]) * 0x1E35_A7BD % whole) >> (32 - bits),
    }
}

pub struct Predictor<'a> {
    text: &'a [u8],
    model: [usize; 13],
    pub p: usize,
    origin: usize,
    pub floor: usize,
    horizon: usize,
    least: usize,
    pub held: Option<(usize, Match)>,
    skipped: Vec<bool>,
    /// For a hash function and its bits, all positions of the text by their hash.
    positions: HashMap<(usize, usize), HashMap<u64, Vec<usize>>>,
}

impl<'a> Predictor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let mut predictor = Self {
            text,
            model: AT_FIRST,
            p: 0,
            origin: 0,
            floor: 0,
            horizon: 0,
            least: 3,
            held: None,
            skipped: vec![false; text.len()],
            positions: HashMap::new(),
        };
        predictor.sort_positions();
        predictor
    }

    fn sort_positions(&mut self) {
        let (function, bits, width) = (self.model[HASH], self.model[BITS], self.width());
        self.positions.entry((function, bits)).or_insert_with(|| {
            let mut positions = HashMap::<_, Vec<_>>::new();
            for (position, bytes) in self.text.windows(width).enumerate() {
                positions.entry(hash(function, bits, bytes)).or_default().push(position);
            }
            positions
        });
    }

    pub fn start_member(&mut self) {
        (self.origin, self.floor, self.held) = (self.p, self.p, None);
    }

    pub fn set_horizon(&mut self, horizon: usize) {
        self.horizon = horizon;
        self.held = self.held.filter(|(start, held)| start + held.length <= horizon);
    }

    pub fn decode_model(&mut self, states: &mut States) {
        for (index, setting) in self.model.iter_mut().enumerate() {
            *setting = states.guess("setting", &[], *setting);
            assert!((LOWEST[index]..=HIGHEST[index]).contains(setting), "a setting is in range");
        }
        (self.least, self.held) = (self.model[SHORTEST], None);
        self.skipped.fill(false);
        self.sort_positions();
    }

    fn width(&self) -> usize {
        if self.model[HASH] == 0 { 3 } else { 4 }
    }

    fn room(&self, q: usize) -> usize {
        (self.horizon - q).min(258)
    }

    /// The distances to the earlier positions that hash like `q`, nearest first.
    fn alike(&self, q: usize, function: usize, bits: usize) -> impl Iterator<Item = usize> {
        let all = &self.positions[&(function, bits)][&hash(function, bits, &self.text[q..])];
        all[..all.partition_point(|&other| other < q)].iter().rev().map(move |other| q - other)
    }

    fn candidates(&self, q: usize) -> impl Iterator<Item = usize> {
        let alike = self.alike(q, self.model[HASH], self.model[BITS]);
        alike.filter(move |distance| !self.skipped[q - distance])
    }

    fn match_at(&self, q: usize, distance: usize) -> Match {
        let agrees = |&offset: &usize| self.text[q + offset] == self.text[q - distance + offset];
        Match { length: (0..self.room(q)).take_while(agrees).count(), distance }
    }

    fn search(&self, q: usize, beat: usize, n: usize) -> Option<Match> {
        if n == 0 || self.room(q) <= beat || self.room(q) < self.width() {
            return None;
        }
        let (reach, shy) = (self.model[REACH], self.model[SHY]);
        let mut limit = reach.min((q - self.floor).saturating_sub(shy));
        if shy == 1 && limit == reach && self.candidates(q).next() != Some(reach) {
            limit -= 1;
        }
        let mut best: Option<Match> = None;
        for distance in self.candidates(q).take_while(|&distance| distance <= limit).take(n) {
            let found = self.match_at(q, distance);
            if found.length >= self.width() && found.length > best.map_or(beat, |best| best.length)
            {
                best = Some(found);
                if found.length >= self.model[NICE] {
                    break;
                }
            }
        }
        if best.is_none() && self.width() == 4 && beat == 2 {
            let mut near = self.alike(q, 0, 15).take_while(|&distance| distance <= limit).take(16);
            let distance = near.find(|&distance| self.match_at(q, distance).length >= 3)?;
            return Some(Match { length: 3, distance });
        }
        best
    }

    pub fn predict(&mut self) -> Token {
        let (p, model) = (self.p, self.model);
        assert!(p < self.horizon, "no token starts at the horizon");
        let literal = Token::Literal(self.text[p]);
        if self.held.is_some_and(|(start, _)| start > p) {
            return literal;
        }
        let too_far = |m: &Match| m.length <= model[FAR_LENGTH] && m.distance > model[FAR];
        let found = match self.held.take() {
            Some((_, held)) => Some(held),
            None => self.search(p, self.least - 1, model[DEPTH]).filter(|m| !too_far(m)),
        };
        let Some(m) = found else { return literal };
        if m.length < model[LAZY] {
            let weighed = |q: usize, n: usize, margin: i64| {
                let later = self.search(q, m.length - 1, n)?;
                (later.worth() > m.worth() + margin).then_some((q, later))
            };
            self.held = match model[RULE] {
                0 => None,
                1 => {
                    let n = if m.length >= model[GOOD] { model[DEPTH] / 4 } else { model[DEPTH] };
                    self.search(p + 1, m.length, n).map(|later| (p + 1, later))
                }
                2 => weighed(p + 1, model[DEPTH] / 2, 2),
                _ => weighed(p + 1, model[DEPTH] / 2, 2).or(weighed(p + 2, model[DEPTH] / 4, 6)),
            };
        }
        if self.held.is_some() { literal } else { m.token() }
    }

    /// Rung 0 comes first.
    fn ladder(&self) -> Vec<Match> {
        let mut ladder: Vec<Match> = Vec::new();
        if self.room(self.p) >= self.width() {
            let limit = (self.p - self.origin).min(32_768);
            for distance in self.candidates(self.p).take_while(|&far| far <= limit).take(256) {
                let found = self.match_at(self.p, distance);
                if found.length >= self.width() && ladder.iter().all(|m| found.length > m.length) {
                    ladder.insert(0, found);
                }
            }
        }
        ladder
    }

    pub fn decode_fix(&mut self, states: &mut States, predicted: Token) -> Token {
        let m = usize::from(predicted.length() > 1);
        let token = if m == 1 && states.flag("literal", &[predicted.class()]) {
            Token::Literal(self.text[self.p])
        } else if states.flag("on-ladder", &[m]) {
            let rung = self.ladder()[states.number("rung", &[m])];
            let cut = states.guess("cut", &[], 0);
            assert!(rung.length >= cut + 3, "a match has at least three bytes");
            Match { length: rung.length - cut, ..rung }.token()
        } else {
            let length = 3 + states.number("length", &[]);
            let distance = 1 + states.number("distance", &[]);
            assert!(distance <= 32_768 && distance <= self.p - self.origin);
            assert!(self.match_at(self.p, distance).length >= length, "the text repeats");
            Match { length, distance }.token()
        };
        assert_ne!(token, predicted);

        self.held = None;
        let floating = self.model[FLOATING] == 1;
        if let Token::Match { length, distance, .. } = token {
            if distance > self.p - self.floor {
                self.floor = self.origin;
            }
            if floating && length < self.least {
                self.least = length;
            }
        } else if floating && (self.least..=8).contains(&predicted.length()) {
            self.least = predicted.length() + 1;
        }
        token
    }

    pub fn move_past(&mut self, token: Token) {
        if self.model[RULE] == 0 && token.length() > self.model[LAZY] {
            self.skipped[self.p + 1..self.p + token.length()].fill(true);
        }
        self.p += token.length();
    }
}
