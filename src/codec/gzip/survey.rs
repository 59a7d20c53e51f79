//! Holds a span's tokens against their prediction, and looks for a model that predicts them better.
//!
//! Nothing here is part of the format.

use super::fields::Fix;
use super::matcher::{HIGHEST_SHORTEST, Matcher, Place};
use super::model::{Model, Rule};
use super::token::{MIN_MATCH, Token};
use super::window::Window;

/// A span with no more misses than this is not worth the bytes of another model.
const TOLERATED_MISSES: usize = 2;

/// Models are compared on at least this many tokens, and on as many more as hold this many
/// misses: time against a wrong choice.
const SAMPLE_TOKENS: usize = 4096;
const SAMPLE_MISSES: usize = 48;

/// A floating shortest length starts as the least among this many matches.
const OPENING_MATCHES: usize = 64;

/// The shortest match under zlib's filtered strategy.
const FILTERED_SHORTEST: usize = 6;

/// How a span differs from its prediction.
#[derive(Default)]
pub struct Survey {
    /// The prediction for each token from the first miss on.
    pub predicted: Vec<Token>,
    /// Each miss, with the index of its token.
    pub misses: Vec<(usize, Fix)>,
    /// How many tokens it covers.
    done: usize,
}

impl Survey {
    /// Takes `matcher` on through `tokens`: to their end, or only as far as a sample needs.
    fn extend(&mut self, matcher: &mut Matcher, window: &Window, tokens: &[Token], sample: bool) {
        let mut ladder = Vec::new();
        for token in &tokens[self.done..] {
            let (token, predicted) = (token.plain(), matcher.predict(window));
            if token != predicted {
                self.misses.push((self.done, fix(matcher, window, token, &mut ladder)));
            }
            matcher.advance(window, predicted, token);
            self.done += 1;
            if !self.misses.is_empty() {
                self.predicted.push(predicted);
                if sample && self.done >= SAMPLE_TOKENS && self.misses.len() >= SAMPLE_MISSES {
                    break;
                }
            }
        }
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
    /// No models are tried before this position.
    next_trial: u64,
    /// The text between trials. It grows while no model fits, so that such a stream pays for few.
    pause: u64,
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
        survey.extend(matcher, window, tokens, true);
        let sample = &tokens[..survey.done];
        if survey.misses.len() > TOLERATED_MISSES && place.position >= self.next_trial {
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
            let text = matcher.place().position - place.position;
            self.pause = if trial.misses == 0 { 0 } else { 4 * self.pause + text };
            self.next_trial = place.position + self.pause;
            if let Some(model) = trial.best {
                matcher.restart(model, place);
                (new, survey) = (Some(model), Survey::default());
            }
        }
        survey.extend(matcher, window, tokens, false);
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
        let opening =
            matches().take(OPENING_MATCHES).map(|token| token.len()).min().unwrap_or(shortest);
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
            let zlib = Model::zlib(level);
            if farthest <= zlib.reach {
                if shortest > MIN_MATCH {
                    self.attempt(Model::chromium(level));
                }
                let tuned = Model {
                    reach: small.unwrap_or(zlib.reach),
                    bits: bits.unwrap_or(zlib.bits),
                    ..zlib
                };
                for model in std::iter::once(zlib).chain((tuned != zlib).then_some(tuned)) {
                    self.attempt(model);
                    if shortest >= FILTERED_SHORTEST && model.rule == Rule::Lazy {
                        self.attempt(Model { shortest: FILTERED_SHORTEST, ..model });
                    }
                }
            }
            if shortest > MIN_MATCH && level >= 4 {
                self.attempt(Model::go(level));
            }
            if level >= 2 {
                self.attempt(Model {
                    shortest: opening.min(HIGHEST_SHORTEST),
                    ..Model::libdeflate(level)
                });
            }
        }
    }
}
