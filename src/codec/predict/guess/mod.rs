//! Guesses at the next token.
//!
//! `place` says where the token stands, `history` recalls what stood in such places before, and
//! `relate` and `estimate` work out values from the ones just before them.

mod estimate;
mod history;
mod place;
mod relate;

use std::array::from_fn;

use super::edition::Edition;
use super::token::Token;
use crate::codec::math::{boxed, class, hash, prefetch, push8, top};
use estimate::Estimator;
use history::{History, Slot};
pub use place::{Line, Place};
use relate::{Recent, Relations};

/// The last token in this place of this template.
pub const TEMPLATE: usize = 0;
/// The last token after the same few shapes.
pub const NEAR: usize = 1;
/// The last token in this place of this template, under a line like the one above.
const BELOW: usize = 2;
/// The last token after the same two tokens.
const PAIR: usize = 3;
/// The last token after the same shape, in a line with the same key.
const KEYED: usize = 4;
/// The last token after the same phrase, and after the same outline.
const PHRASE: usize = 5;
const OUTLINE: usize = 6;
/// How many guesses are simply recalled from a context: those above.
const RECALLED: usize = 7;

/// The field's last number, plus the step that came last time after the same steps.
const ECHO: usize = 7;
/// The next token of the passage that is being repeated.
pub const FOLLOW: usize = 8;
/// The value a fixed distance back.
pub const COPY: usize = 9;
/// The latest value of another field.
const LINK: usize = 10;
/// A sum or difference of recent numbers.
const SUM: usize = 11;
/// How many guesses the first edition makes: those above.
const FIRST_GUESSES: usize = 12;

/// The last token in this place, in a line whose key was last seen in a like line.
const THREAD: usize = 12;
/// The token that last came after the field's last one.
const SUCCESSOR: usize = 13;
/// The next token of the passage that had the last surprise too: often the same row a day before.
pub const TWIN: usize = 14;
pub const GUESSES: usize = 15;

/// The order in which [`FOLLOW`] adopts a guess that was right: the longest context first.
const ADOPTION: [usize; RECALLED] = [PHRASE, OUTLINE, BELOW, PAIR, KEYED, TEMPLATE, NEAR];
/// After this many tokens in a row, a glance trusts [`FOLLOW`] over the field.
const LONG_REPEAT: u8 = 64;
/// [`FOLLOW`] keeps its place when only a value differs, until this many of the last eight have.
const PATIENCE: u32 = 4;

/// How many cases [`Guesser::glance`] tells apart.
pub const GLANCES: usize = 1 << 17;

/// Fields are told apart by this many bits of their hash. More would collide less, and miss the
/// cache more.
const FIELD_BITS: u32 = 15;

/// What has been learned about one place in a template.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Field {
    /// For each guess, a bit for each of the last eight times, newest lowest: set if it was right.
    hits: [u8; GUESSES],
    relations: Relations,
    estimator: Estimator,
}

/// Everything that is expected of the next token.
#[derive(Default)]
pub struct Guesses {
    /// [`Token::NONE`] where there is no guess.
    pub tokens: [Token; GUESSES],
    /// How each guess has fared.
    pub records: [u8; GUESSES],
    /// Names the field: the template if it has been seen before, and else the nearby shapes.
    pub field: u32,
    /// The field's last token, and its step from the one before.
    pub last: Token,
    pub step: i64,
    /// Roughly what the number will be.
    pub estimate: i64,
    /// A bit for each of the last eight glances, newest lowest: set if it was wrong.
    pub misses: u8,
}

/// How many of the guesses are made.
#[inline(always)]
pub fn count(edition: Edition) -> usize {
    edition.pick(FIRST_GUESSES, GUESSES)
}

/// The contexts of [`TEMPLATE`] and [`NEAR`].
#[inline(always)]
fn glanced_in(line: &Line) -> [u32; 2] {
    [hash(line.template, TEMPLATE as u32), hash(line.near(), NEAR as u32)]
}

/// The context of each recalled guess from [`BELOW`] on.
#[inline(always)]
fn contexts_at(place: &Place) -> [u32; RECALLED - BELOW] {
    let line = &place.line;
    let contexts = [
        hash(line.template, place.above),
        place.pair(),
        hash(line.key, line.shapes[0]),
        place.phrase,
        place.outline,
    ];
    from_fn(|i| hash(contexts[i], (BELOW + i) as u32))
}

/// For each token, call [`Self::glance`]; then [`Self::guess`] and [`Self::review`] if that was not
/// enough; then [`Self::advance`].
pub struct Guesser {
    edition: Edition,
    history: History,
    recent: Recent,
    fields: Box<[Field; 1 << FIELD_BITS]>,
    /// The positions of the [`FOLLOW`] and [`TWIN`] guesses, and how they have fared.
    follow: Slot,
    twin: Slot,
    /// For each guess that has a context: that, and what was found there.
    contexts: [u32; GUESSES],
    slots: [Slot; GUESSES],
    /// The slot that names the field.
    home: Slot,
    pub guesses: Guesses,
}

impl Guesser {
    pub fn new(edition: Edition, scale: u32) -> Self {
        Self {
            edition,
            history: History::new(scale),
            recent: Recent::new(),
            fields: boxed(),
            follow: Slot::default(),
            twin: Slot::default(),
            contexts: Default::default(),
            slots: Default::default(),
            home: Slot::default(),
            guesses: Guesses::default(),
        }
    }

    /// The bytes in its tables that grow with `scale`.
    pub fn memory(scale: u32) -> usize {
        History::memory(scale)
    }

    /// Fetches the slots that a glance will need at the end of `line`.
    #[inline(always)]
    pub fn prefetch(&self, line: &Line) {
        for context in glanced_in(line) {
            self.history.prefetch(context);
        }
    }

    /// Makes the three cheapest guesses. Returns one, and a number for how well it is backed.
    #[inline(always)]
    pub fn glance(&mut self, place: &Place) -> (Token, usize) {
        let Self { history, guesses, contexts, slots, .. } = self;
        contexts[..BELOW].copy_from_slice(&glanced_in(&place.line));
        for i in [TEMPLATE, NEAR] {
            slots[i] = history.find(contexts[i]);
            guesses.tokens[i] = history.token(slots[i].position);
        }
        guesses.tokens[FOLLOW] = history.token(self.follow.position);
        let home = if slots[TEMPLATE].position != 0 { TEMPLATE } else { NEAR };
        (self.home, guesses.field, guesses.last) =
            (slots[home], contexts[home], guesses.tokens[home]);

        let guess =
            if self.follow.run >= LONG_REPEAT { guesses.tokens[FOLLOW] } else { guesses.last };
        let backing =
            |i: usize, class: usize| if guesses.tokens[i] == guess { class + 1 } else { 0 };
        let case = backing(TEMPLATE, class(slots[TEMPLATE].run) / 2) << 7
            | backing(NEAR, class(slots[NEAR].run) / 4) << 4
            | backing(FOLLOW, class(self.follow.run) / 2);
        let unrest = (self.home.changes.count_ones() as usize).min(3) << 2
            | usize::from(guesses.misses > 1) << 1
            | usize::from(guesses.misses & 1);
        (
            guess,
            self.edition.pick(0, unrest) << 13
                | case << 2
                | usize::from(guess.is_value()) << 1
                | home,
        )
    }

    /// Makes the rest of the guesses.
    #[inline(always)]
    pub fn guess(&mut self, place: &Place) {
        let Self { history, recent, guesses, contexts, slots, .. } = self;
        let field = &self.fields[top(guesses.field, FIELD_BITS)];
        prefetch(field);
        contexts[BELOW..RECALLED].copy_from_slice(&contexts_at(place));
        contexts[THREAD] = hash(hash(place.line.thread, place.line.template), THREAD as u32);
        contexts[SUCCESSOR] = hash(hash(guesses.field, guesses.last.id()), SUCCESSOR as u32);
        for i in (BELOW..RECALLED).chain(THREAD..TWIN) {
            history.prefetch(contexts[i]);
        }

        let (last, base) = (guesses.last, guesses.last.value());
        (guesses.step, guesses.estimate) = (0, 0);
        (guesses.tokens[ECHO], guesses.tokens[SUM], slots[ECHO]) = Default::default();
        if last.is_decimal() {
            guesses.step = history.step(self.home.position);
            guesses.estimate = field.estimator.best(recent, base);
            let fold = |step: i64| (step ^ step >> 32) as u32;
            contexts[ECHO] =
                hash(hash(guesses.field, fold(guesses.step)), fold(recent.number(0).1));
            slots[ECHO] = history.find(contexts[ECHO]);
            if slots[ECHO].position != 0 {
                guesses.tokens[ECHO] =
                    last.respell(base.wrapping_add(history.step(slots[ECHO].position)));
            }
            if let Some(sum) = recent.sum(&field.relations, base) {
                guesses.tokens[SUM] = last.respell(sum);
            }
        }
        for i in BELOW..RECALLED {
            slots[i] = history.find(contexts[i]);
            guesses.tokens[i] = history.token(slots[i].position);
        }
        if self.edition.is_second() {
            for i in THREAD..TWIN {
                slots[i] = history.find(contexts[i]);
                guesses.tokens[i] = history.token(slots[i].position);
            }
            guesses.tokens[TWIN] = history.token(self.twin.position);
        }
        (guesses.tokens[COPY], guesses.tokens[LINK]) = Default::default();
        if last.is_value() {
            guesses.tokens[COPY] = recent.copy(&field.relations);
            guesses.tokens[LINK] = history.token(history.find(field.relations.source()).position);
        }

        for (i, &hits) in field.hits.iter().enumerate() {
            let own = match i {
                ..=ECHO | THREAD | SUCCESSOR => slots[i].record(),
                FOLLOW => self.follow.record(),
                TWIN => self.twin.record(),
                _ => hits >> 2 & 15,
            };
            guesses.records[i] =
                own << 4 | (hits & 3) << 2 | ((hits >> 2).count_ones() as u8).div_ceil(2);
        }
    }

    /// Learns from the token that [`Self::guess`] was after.
    #[inline(always)]
    pub fn review(&mut self, place: &Place, token: Token) {
        let Self { history, guesses, contexts, slots, .. } = self;
        let field = &mut self.fields[top(guesses.field, FIELD_BITS)];
        let right = guesses.tokens.map(|guess| guess == token);
        for (hits, right) in field.hits.iter_mut().zip(right) {
            *hits = push8(*hits, right);
        }
        for i in BELOW..RECALLED + usize::from(guesses.last.is_decimal()) {
            history.note(contexts[i], slots[i], right[i]);
        }
        if token.is_value() && token != guesses.last {
            self.recent.relate(
                &mut field.relations,
                token,
                guesses.tokens[LINK],
                guesses.last.value(),
            );
        }
        let in_step = token.is_value()
            && guesses.tokens[FOLLOW].is_value()
            && self.follow.changes.count_ones() < PATIENCE;
        if !right[FOLLOW]
            && !in_step
            && let Some(i) = ADOPTION.into_iter().find(|&i| right[i])
        {
            self.follow.position = slots[i].position;
        }
        if self.edition.is_second() {
            for i in THREAD..TWIN {
                history.note(contexts[i], slots[i], right[i]);
            }
            let last = guesses.last;
            if token.is_decimal() && last.is_decimal() && !right.contains(&true) {
                field.estimator.learn(&self.recent, last.value(), token.value(), last.grain());
            }
            if !right[TWIN] {
                self.seek_twin(place, token);
            }
        }
    }

    /// Moves [`TWIN`] to where it last failed on the same token, unless only a number has changed.
    #[inline(always)]
    fn seek_twin(&mut self, place: &Place, token: Token) {
        let context = hash(hash(token.id(), place.line.shapes[0]), TWIN as u32);
        let found = self.history.find(context);
        self.history.note(context, found, true);
        let in_step = token.is_decimal()
            && self.guesses.tokens[TWIN].is_decimal()
            && self.twin.changes.count_ones() < PATIENCE;
        if found.position != 0 && !in_step {
            (self.twin.position, self.twin.changes) = (found.position, 0);
        }
    }

    /// Moves past a token. Returns whether it stands in a field that has changed of late.
    #[inline(always)]
    pub fn advance(&mut self, token: Token, glanced: Token) -> bool {
        let Self { history, guesses, contexts, slots, follow, twin, home, .. } = self;
        for i in [TEMPLATE, NEAR] {
            history.note(contexts[i], slots[i], guesses.tokens[i] == token);
        }
        follow.walk(guesses.tokens[FOLLOW] == token);
        twin.walk(history.token(twin.position) == token);
        history.push(token, home.position);
        guesses.misses = push8(guesses.misses, token != glanced);
        if token.is_value() {
            self.recent.push(token, guesses.last, contexts[NEAR]);
        }
        token != guesses.last || home.changes != 0
    }
}
