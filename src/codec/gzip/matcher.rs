//! Predicts each token from the text, as a compressor with the model's settings would choose it.

use super::chains::{BATCH, Chains, Search};
use super::model::{Hash, Model, Rule};
use super::token::{MAX_DISTANCE, MAX_MATCH, MIN_MATCH, Token};
use super::window::Window;

/// How many candidates the ladder is drawn from.
const LADDER_DEPTH: usize = 256;

/// The highest that a floating shortest length rises.
pub const HIGHEST_SHORTEST: usize = 9;

/// The bits of the hash that finds matches of three bytes, where the model's hash takes four.
const TRIPLE_BITS: usize = 15;
/// How many candidates that search looks at.
const TRIPLE_DEPTH: usize = 16;

/// Where prediction stands in the text.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub position: u64,
    /// Where the member starts.
    pub origin: u64,
    /// No predicted match copies from before here.
    pub floor: u64,
    /// No token goes past here, and the text after it plays no part.
    pub horizon: u64,
}

/// A match that an earlier one was put off for.
#[derive(Clone, Copy)]
struct Held {
    position: u64,
    token: Token,
}

pub struct Matcher {
    model: Model,
    place: Place,
    shortest: usize,
    held: Option<Held>,
    chains: Chains,
    triples: Option<Chains>,
}

impl Matcher {
    pub fn new() -> Self {
        let model = Model::default();
        let chains = Chains::new(model.hash, model.bits);
        let place = Place::default();
        Self { model, place, shortest: model.shortest, held: None, chains, triples: None }
    }

    pub fn model(&self) -> Model {
        self.model
    }

    pub fn place(&self) -> Place {
        self.place
    }

    /// Goes on from `place` under another model, as if no position had been skipped.
    pub fn restart(&mut self, model: Model, place: Place) {
        (self.model, self.place, self.shortest, self.held) = (model, place, model.shortest, None);
        self.chains.restart(model.hash, model.bits);
        if let Some(triples) = &mut self.triples {
            triples.restart(Hash::Shifted, TRIPLE_BITS);
        }
    }

    pub fn begin_member(&mut self) {
        self.place.origin = self.place.position;
        self.raise_floor();
    }

    /// Predicts no more matches with the text so far.
    pub fn raise_floor(&mut self) {
        (self.place.floor, self.held) = (self.place.position, None);
    }

    pub fn begin_span(&mut self, horizon: u64) {
        self.place.horizon = horizon;
        self.held.take_if(|held| held.position + held.token.len() as u64 > horizon);
    }

    /// Moves past a stored block.
    pub fn pass(&mut self, end: u64) {
        (self.place.position, self.held) = (end, None);
    }

    /// The token that the model expects. There must be text before the horizon, and the window
    /// must hold the lookahead or reach the horizon.
    #[inline]
    pub fn predict(&mut self, window: &Window) -> Token {
        let Model { rule, depth, lazy, good, far_length, far, .. } = self.model;
        let position = self.place.position;
        let literal = Token::literal(window.bytes[window.index(position)]);
        let token = match self.held {
            Some(held) if held.position > position => return literal,
            Some(held) => held.token,
            None => match self.find(window, position, self.shortest - 1, depth) {
                Some(token) if token.len() > far_length || token.distance() <= far => token,
                _ => return literal,
            },
        };
        self.held = match rule {
            _ if token.len() >= lazy => None,
            Rule::Greedy => None,
            Rule::Lazy => {
                let depth = if token.len() >= good { depth / 4 } else { depth };
                let later = self.find(window, position + 1, token.len(), depth);
                later.map(|token| Held { position: position + 1, token })
            }
            Rule::Weighed => self.outweigh(window, token, 1),
            Rule::WeighedTwice => {
                self.outweigh(window, token, 1).or_else(|| self.outweigh(window, token, 2))
            }
        };
        if self.held.is_some() { literal } else { token }
    }

    /// A match `step` bytes on that is worth the literals before it.
    fn outweigh(&mut self, window: &Window, token: Token, step: usize) -> Option<Held> {
        let position = self.place.position + step as u64;
        let later = self.find(window, position, token.len() - 1, self.model.depth >> step)?;
        let worth = |token: Token| 4 * token.len() as i64 - i64::from(token.distance().ilog2());
        (worth(later) - worth(token) > 4 * step as i64 - 2)
            .then_some(Held { position, token: later })
    }

    /// Moves past the token that is really there.
    #[inline]
    pub fn advance(&mut self, window: &Window, predicted: Token, token: Token) {
        if token != predicted {
            self.learn(predicted, token);
        }
        let position = self.place.position;
        self.place.position += token.len() as u64;
        if self.model.rule == Rule::Greedy && token.len() > self.model.lazy {
            self.chains.enter(window, position, self.model.hash.width(), 0);
            self.chains.skip_to(self.place.position);
        }
    }

    fn learn(&mut self, predicted: Token, token: Token) {
        self.held = None;
        if !token.is_literal() && token.distance() as u64 > self.place.position - self.place.floor {
            self.place.floor = self.place.origin;
        }
        if self.model.floating {
            if !token.is_literal() {
                self.shortest = self.shortest.min(token.len());
            } else if predicted.len() < HIGHEST_SHORTEST {
                self.shortest = self.shortest.max(predicted.len() + 1);
            }
        }
    }

    /// The matches here that are each longer than all nearer ones, nearest first.
    pub fn ladder(&mut self, window: &Window, ladder: &mut Vec<Token>) {
        ladder.clear();
        let Place { position, origin, .. } = self.place;
        let (room, width) = (self.room(position), self.model.hash.width());
        if room >= width {
            self.chains.enter(window, position, width, 0);
            let limit = (position - origin).min(MAX_DISTANCE as u64) as usize;
            let (beat, depth) = (width - 1, LADDER_DEPTH);
            let search = Search { position, room, beat, nice: MAX_MATCH, depth, limit };
            self.chains.walk(window, search, |token| ladder.push(token));
        }
    }

    /// Whether the text here repeats as `token` says.
    pub fn allows(&self, window: &Window, token: Token) -> bool {
        let Place { position, origin, .. } = self.place;
        let (index, len, distance) = (window.index(position), token.len(), token.distance());
        len <= self.room(position)
            && distance as u64 <= position - origin
            && window.bytes[index..][..len] == window.bytes[index - distance..][..len]
    }

    #[inline]
    fn room(&self, position: u64) -> usize {
        (self.place.horizon - position).min(MAX_MATCH as u64) as usize
    }

    /// The model's best match of more than `beat` bytes.
    #[inline(always)]
    fn find(&mut self, window: &Window, position: u64, beat: usize, depth: usize) -> Option<Token> {
        let Model { hash, nice, reach, shy, .. } = self.model;
        let (room, width) = (self.room(position), hash.width());
        if room <= beat || room < width || depth == 0 {
            return None;
        }
        let skips = self.model.skips();
        let (needed, ahead) = if skips { (width, 0) } else { (room, BATCH) };
        self.chains.enter(window, position, needed, ahead);

        let history = (position - self.place.floor).saturating_sub(shy.into());
        let mut limit = history.min(reach as u64) as usize;
        if shy && limit == reach && self.chains.first(position) != reach {
            limit -= 1;
        }
        let search = Search { position, room, beat: beat.max(width - 1), nice, depth, limit };
        let best = if skips {
            self.chains.plainly(window, search)
        } else {
            self.chains.longest(window, search)
        };
        if best.is_none() && beat < width - 1 { self.triple(window, position, limit) } else { best }
    }

    /// A match of three bytes, which a hash of four cannot find.
    fn triple(&mut self, window: &Window, position: u64, limit: usize) -> Option<Token> {
        let triples = self.triples.get_or_insert_with(|| Chains::new(Hash::Shifted, TRIPLE_BITS));
        triples.enter(window, position, MIN_MATCH, BATCH);
        let search = Search {
            position,
            room: MIN_MATCH,
            beat: MIN_MATCH - 1,
            nice: MIN_MATCH,
            depth: TRIPLE_DEPTH,
            limit,
        };
        triples.plainly(window, search)
    }
}
