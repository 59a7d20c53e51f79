//! A token that is partly spelled, and the guesses that still fit it.

use std::iter;

use crate::codec::math::hash;
use crate::codec::predict::guess::{GUESSES, Guesses};
use crate::codec::predict::token::{Role, SYMBOLS, Token};

/// Sites of digits lie around this one, clear of those that are named by kind and index.
const POINT_SITE: u32 = 288;

/// A hash of a token that has `len` symbols so far.
#[inline(always)]
pub fn prefix(token: Token, len: usize) -> u32 {
    hash(token.id(), len as u32)
}

pub struct Draft {
    /// The symbols so far.
    pub token: Token,
    /// The index of the next symbol, and its role.
    pub index: usize,
    pub role: Role,
    /// The magnitude of the digits so far, in millionths.
    pub floor: i64,
    /// A bit for each guess that starts with the symbols so far.
    pub alive: u32,
    /// A bit for each guess that is known not to be the whole token.
    pub doubted: u32,
    /// The tokens that it is known not to be.
    pub refused: [Token; 2],
    /// The next symbol of each guess.
    pub expected: [u8; GUESSES],
    /// A bit for each symbol that a living guess expects.
    pub offered: u32,
    /// Living guesses have disagreed on some earlier symbol.
    pub contested: bool,
    /// Two symbols to a byte, which is quicker to read than a shift of 128 bits.
    guesses: [[u8; SYMBOLS / 2]; GUESSES],
}

impl Draft {
    #[inline(always)]
    pub fn new(guesses: &Guesses, refused: [Token; 2]) -> Self {
        let mut draft = Self {
            token: Token::NONE,
            index: 0,
            role: Role::Kind,
            floor: 0,
            alive: 0,
            doubted: 0,
            refused,
            expected: [0; GUESSES],
            offered: 0,
            contested: false,
            guesses: guesses.tokens.map(|guess| guess.0.to_be_bytes()),
        };
        for (i, &guess) in guesses.tokens.iter().enumerate() {
            draft.alive |= u32::from(guess != Token::NONE) << i;
            draft.doubted |= u32::from((guess == refused[0]) | (guess == refused[1])) << i;
        }
        draft.read_guesses();
        draft
    }

    #[inline(always)]
    fn read_guesses(&mut self) {
        let shift = if self.index.is_multiple_of(2) { 4 } else { 0 };
        self.offered = 0;
        for (i, guess) in self.guesses.iter().enumerate() {
            self.expected[i] = guess[self.index % SYMBOLS / 2] >> shift & 15;
            self.offered |= (self.alive >> i & 1) << self.expected[i];
        }
    }

    /// Adds a symbol. Returns whether another must follow.
    #[inline(always)]
    pub fn push(&mut self, symbol: u8) -> bool {
        let digit = i64::from(symbol) - i64::from(self.role == Role::Fraction);
        self.floor = self.floor.wrapping_add(self.unit().wrapping_mul(digit));
        self.token = self.token.with(self.index, symbol);
        self.index += 1;
        let Some(role) = self.token.role(self.index) else { return false };
        self.role = role;
        self.contested |= self.is_split();
        for (i, &expected) in self.expected.iter().enumerate() {
            self.alive &= !(u32::from(expected != symbol) << i);
        }
        self.read_guesses();
        true
    }

    /// The indices of the living guesses.
    #[inline(always)]
    pub fn living(&self) -> impl Iterator<Item = usize> {
        let mut rest = self.alive;
        iter::from_fn(move || {
            let first = (rest != 0).then_some(rest.trailing_zeros() as usize);
            rest &= rest.wrapping_sub(1);
            first
        })
    }

    /// Whether living guesses disagree on the next symbol.
    #[inline(always)]
    pub fn is_split(&self) -> bool {
        self.offered.count_ones() > 1
    }

    /// Whether a living guess is doubted.
    #[inline(always)]
    pub fn has_doubts(&self) -> bool {
        self.alive & self.doubted != 0
    }

    /// The next symbol of each refused token that starts with the symbols so far, and how many
    /// more it has to tell it from another: `None` if that symbol is its last.
    #[inline(always)]
    pub fn dead_ends(&self) -> impl Iterator<Item = (u8, Option<usize>)> {
        let fits = |token: &Token| *token != Token::NONE && token.common(self.token) >= self.index;
        self.refused.into_iter().filter(fits).map(|token| {
            let len = token.used().max(if token.is_value() { token.point() } else { 0 });
            let more = token.role(self.index + 1).map(|_| len.saturating_sub(self.index + 1));
            (token.symbol(self.index), more)
        })
    }

    /// A hash of the symbols so far.
    #[inline(always)]
    pub fn prefix(&self) -> u32 {
        prefix(self.token, self.index)
    }

    /// Names the next symbol's position. Digits count from the point, so that units meet units.
    #[inline(always)]
    pub fn site(&self) -> u32 {
        if self.role.is_decimal() {
            POINT_SITE + self.token.point() as u32 - self.index as u32
        } else {
            32 * u32::from(self.token.symbol(0)) + self.index as u32
        }
    }

    /// What one step of the next symbol is worth, in millionths, or zero if it is not a digit.
    #[inline(always)]
    pub fn unit(&self) -> i64 {
        if self.role.is_decimal() { self.token.place(self.index) } else { 0 }
    }
}
