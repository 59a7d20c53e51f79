//! Picks the best of the guesses, and says how likely it is to be right.

use std::io;

use super::guess::{GUESSES, Guesses};
use super::mixer::Mixer;
use super::odds::{Counter, Rate, counted, counter_odds, counter_state};
use super::place::Place;
use super::table::{Table, hash};
use super::token::Token;

const CONTEXTS: usize = 6;
const INPUTS: usize = 32;

pub struct Vote {
    right: Vec<[Rate; 256]>,
    backing: Vec<[Rate; 1024]>,
    states: [usize; GUESSES],
    counters: Table<Counter>,
    indices: [usize; CONTEXTS],
    calibration: Vec<[Rate; 1024]>,
    mixer: Mixer<INPUTS, 3>,
    pub scores: [i32; GUESSES],
}

impl Vote {
    pub fn new(bits: u32) -> io::Result<Self> {
        Ok(Self {
            right: vec![[Rate::default(); 256]; GUESSES],
            backing: vec![[Rate::default(); 1024]; GUESSES],
            states: [0; GUESSES],
            counters: Table::new(bits.min(22))?,
            indices: [0; CONTEXTS],
            calibration: vec![[Rate::default(); 1024]; CONTEXTS],
            mixer: Mixer::new(128 + 4096, 80 << 10, 16, 64),
            scores: [0; GUESSES],
        })
    }

    #[inline(always)]
    pub fn hold(&mut self, guesses: &Guesses, place: &Place, refused: Token) -> (Token, u16) {
        let (mut leader, mut best) = (Token::NONE, -1);
        let mut first = 0;
        for i in 0..GUESSES {
            let token = guesses.tokens[i];
            let score = i32::from(self.right[i][usize::from(guesses.records[i])].probability());
            self.scores[i] = score;
            if token != Token::NONE && token != refused && score > best {
                (leader, best, first) = (token, score, i);
            }
        }
        let name = leader.hash();
        let (mut mask, mut votes) = (0, 0);
        for i in 0..GUESSES {
            let token = guesses.tokens[i];
            let stance = if token == Token::NONE || token == refused {
                0
            } else {
                1 + usize::from(token == leader)
            };
            mask = mask << 1 | u32::from(stance == 2);
            votes += usize::from(stance == 1);
            self.states[i] = stance << 8 | usize::from(guesses.records[i]);
            self.mixer.inputs[i] = self.backing[i][self.states[i]].odds();
        }
        let contexts = [
            hash(guesses.field, mask),
            hash(guesses.field, name),
            hash(hash(place.tokens[0], place.tokens[1]), name),
            hash(hash(place.thread, place.template), name),
            hash(hash(place.news[0], guesses.field), name),
            hash(mask, u32::from(refused != Token::NONE)),
        ];
        for i in 0..CONTEXTS {
            self.indices[i] = self.counters.index(hash(contexts[i], i as u32));
            let counter = self.counters[self.indices[i]];
            self.mixer.inputs[GUESSES + 2 * i] = counter_odds(counter);
            self.mixer.inputs[GUESSES + 2 * i + 1] =
                self.calibration[i][counter_state(counter)].odds();
        }
        self.mixer.inputs[INPUTS - 1] = 256;
        let rows = [
            usize::from(leader.is_value()) + 2 * usize::from(refused != Token::NONE),
            4 + first + GUESSES * votes.min(4),
            128 + (guesses.field >> 20) as usize,
        ];
        (leader, self.mixer.mix(rows))
    }

    #[inline(always)]
    pub fn learn(&mut self, guesses: &Guesses, leader: Token, token: Token) {
        let hit = leader == token;
        self.mixer.learn(hit);
        for i in 0..GUESSES {
            if guesses.tokens[i] != Token::NONE {
                self.right[i][usize::from(guesses.records[i])].learn(guesses.tokens[i] == token);
            }
            self.backing[i][self.states[i]].learn(hit);
        }
        for i in 0..CONTEXTS {
            let counter = &mut self.counters[self.indices[i]];
            self.calibration[i][counter_state(*counter)].learn(hit);
            *counter = counted(*counter, hit);
        }
    }
}
