//! Codes one token after another, in the cheapest of three ways that suits it.

use std::io;

use super::guess::Guesser;
use super::odds::Rate;
use super::place::Place;
use super::spell::Speller;
use super::token::Token;
use super::vote::Vote;
use crate::codec::range::BitCoder;

pub struct Model {
    place: Place,
    guesser: Guesser,
    glances: Vec<Rate>,
    vote: Vote,
    speller: Speller,
}

impl Model {
    pub fn new(bits: u32) -> io::Result<Self> {
        Ok(Self {
            place: Place::new(),
            guesser: Guesser::new(bits)?,
            glances: vec![Rate::default(); Guesser::SITUATIONS],
            vote: Vote::new(bits)?,
            speller: Speller::new(bits)?,
        })
    }

    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, actual: Token) -> Token {
        let (guess, situation) = self.guesser.glance(&self.place);
        let probability = self.glances[situation].probability();
        let asked = i32::from(probability) > 65536 - 64;
        let token = if asked && coder.code(actual == guess, probability) {
            guess
        } else {
            self.consider(coder, actual, if asked { guess } else { Token::NONE })
        };
        self.glances[situation].learn(token == guess);
        let changing = self.guesser.advance(token);
        self.place.advance(token, changing);
        token
    }

    #[inline(always)]
    fn consider(&mut self, coder: &mut impl BitCoder, actual: Token, refused: Token) -> Token {
        self.guesser.guess(&self.place);
        let guesses = &self.guesser.guesses;
        let (leader, probability) = self.vote.hold(guesses, &self.place, refused);
        let asked = i32::from(probability) > 65536 - 2000;
        let token = if asked && coder.code(actual == leader, probability) {
            leader
        } else {
            let refused = [refused, if asked { leader } else { Token::NONE }];
            self.speller.spell(coder, actual, guesses, &self.vote.scores, &self.place, refused)
        };
        self.vote.learn(guesses, leader, token);
        self.guesser.review(token);
        token
    }
}
