//! Holds a span's tokens against their prediction, and looks for a model that predicts them better.
//!
//! Nothing here is part of the format.

use super::fields::Fix;
use super::matcher::{Matcher, Place};
use super::model::{Model, Rule};
use super::token::{MAX_DISTANCE, MIN_MATCH, Token};
use super::window::Window;

/// A span with no more misses than this is not worth the bytes of another model.
const TOLERATED_MISSES: usize = 2;

/// Models are compared on the tokens that hold this many misses: time against a wrong choice.
const SAMPLE_MISSES: usize = 48;

/// How a span differs from its prediction.
#[derive(Default)]
pub struct Survey {
    /// The prediction for each token from the first miss on.
    pub predicted: Vec<Token>,
    /// Each miss, with the index of its token.
    pub misses: Vec<(usize, Fix)>,
}

impl Survey {
    /// Takes `matcher` on through `tokens`, from where the survey stopped, until there are
    /// `enough` misses. Returns how many tokens it has passed.
    fn extend(
        &mut self,
        matcher: &mut Matcher,
        window: &Window,
        tokens: &[Token],
        enough: usize,
    ) -> usize {
        let done = self.misses.first().map_or(0, |first| first.0 + self.predicted.len());
        let mut ladder = Vec::new();
        for (index, token) in tokens.iter().enumerate().skip(done) {
            let (token, predicted) = (token.plain(), matcher.predict(window));
            if token != predicted {
                self.misses.push((index, fix(matcher, window, token, &mut ladder)));
            }
            matcher.advance(window, predicted, token);
            if !self.misses.is_empty() {
                self.predicted.push(predicted);
                if self.misses.len() >= enough {
                    return index + 1;
                }
            }
        }
        tokens.len()
    }
}

fn fix(matcher: &mut Matcher, window: &Window, token: Token, ladder: &mut Vec<Token>) -> Fix {
    if token.is_literal() {
        return Fix::Literal;
    }
    matcher.ladder(window, ladder);
    let (len, distance) = (token.len(), token.distance());
    match ladder.iter().rev().enumerate().find(|(_, step)| step.distance() == distance) {
        Some((rung, step)) => Fix::Rung { rung, cut: step.len() - len },
        None => Fix::Match { len, distance },
    }
}

/// Chooses the model for each span.
#[derive(Default)]
pub struct Surveyor {
    /// Tries models out, so that the matcher in use keeps its chains.
    spare: Option<Matcher>,
    /// No models are tried before this position. It grows with the text, so that a stream that
    /// fits none pays for few trials.
    next_trial: u64,
}

impl Surveyor {
    /// Takes `matcher` through a span, and gives the model that it was restarted with, if any.
    pub fn survey(
        &mut self,
        matcher: &mut Matcher,
        window: &Window,
        tokens: &[Token],
        hint: Option<Model>,
    ) -> (Option<Model>, Survey) {
        let place = matcher.place();
        let mut new = hint.filter(|&hint| hint != matcher.model());
        if let Some(model) = new {
            matcher.restart(model, place);
        }
        let mut survey = Survey::default();
        let sample = &tokens[..survey.extend(matcher, window, tokens, SAMPLE_MISSES)];
        if survey.misses.len() > TOLERATED_MISSES && place.position >= self.next_trial {
            self.next_trial = place.position + place.position / 2 + MAX_DISTANCE as u64;
            let spare = self.spare.get_or_insert_with(Matcher::new);
            let mut trial = Trial {
                matcher: spare,
                window,
                place,
                sample,
                best: None,
                misses: survey.misses.len() - TOLERATED_MISSES,
            };
            trial.search(tokens);
            if let Some(model) = trial.best {
                matcher.restart(model, place);
                (new, survey) = (Some(model), Survey::default());
            }
        }
        if !survey.misses.is_empty() || matcher.place().position == place.position {
            survey.extend(matcher, window, tokens, usize::MAX);
        }
        (new, survey)
    }
}

/// A contest between models over the first tokens of a span.
struct Trial<'a> {
    matcher: &'a mut Matcher,
    window: &'a Window,
    place: Place,
    sample: &'a [Token],
    best: Option<Model>,
    /// A model wins with fewer misses than this.
    misses: usize,
}

impl Trial<'_> {
    fn attempt(&mut self, model: Model) {
        if self.misses == 0 {
            return;
        }
        self.matcher.restart(model, self.place);
        let mut misses = 0;
        for token in self.sample {
            let (token, predicted) = (token.plain(), self.matcher.predict(self.window));
            misses += usize::from(token != predicted);
            if misses == self.misses {
                return;
            }
            self.matcher.advance(self.window, predicted, token);
        }
        (self.best, self.misses) = (Some(model), misses);
    }

    /// Tries the models that could have written `tokens`, the common ones first.
    fn search(&mut self, tokens: &[Token]) {
        let matches = || tokens.iter().filter(|token| !token.is_literal());
        let Some(shortest) = matches().map(|token| token.len()).min() else {
            return self.attempt(Model::literals());
        };
        let farthest = matches().map(|token| token.distance()).max().unwrap_or(0);
        if farthest == 1 {
            self.attempt(Model::runs());
        }
        let text: usize = tokens.iter().map(|token| token.len()).sum();
        let history = (self.place.position - self.place.floor) + text as u64;
        // A small window shows only in a text that is well larger.
        let small = (9..15)
            .map(Model::zlib_reach)
            .find(|&reach| reach >= farthest && 2 * reach as u64 <= history);
        // zlib's memory level sets both the tokens in a full block and the bits of the hash.
        let full = tokens.len() + 1;
        let bits = (full.is_power_of_two() && (128..=1 << 15).contains(&full))
            .then(|| full.ilog2() as usize + 1);

        for level in [6, 9, 5, 7, 8, 4, 1, 2, 3] {
            let mut zlib = Model::zlib(level);
            if farthest <= zlib.reach {
                if shortest > MIN_MATCH {
                    self.attempt(Model::chromium(level));
                }
                if shortest > 5 && zlib.rule == Rule::Lazy {
                    self.attempt(Model { shortest: 6, ..zlib });
                }
                self.attempt(zlib);
                if small.is_some() || bits.is_some_and(|bits| bits != zlib.bits) {
                    (zlib.reach, zlib.bits) =
                        (small.unwrap_or(zlib.reach), bits.unwrap_or(zlib.bits));
                    self.attempt(zlib);
                }
            }
            if shortest > MIN_MATCH && level >= 4 {
                self.attempt(Model::go(level));
            }
            if level >= 2 {
                self.attempt(Model::libdeflate(level));
            }
        }
    }
}
