//! Turns a gzip file into its text and its recipe.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use super::Refusal;
use super::code::{Code, Kind};
use super::code_fields::Style;
use super::fields::{
    Extent, FRAME_BYTES, FRAME_PIECES, Fields, Outset, ROUND_COUNT, WAITING_TOKENS,
};
use super::inflate::{Inflater, Piece};
use super::matcher::Matcher;
use super::model::Model;
use super::survey::{Survey, Surveyor};
use super::token::{MAX_DISTANCE, Tally};
use super::window::{LOOKAHEAD, Window};
use crate::codec::range::Encoder;
use crate::format::wire::{Parsed, Put, ensure};

/// The most pieces that are read ahead in search of the text after a piece.
const QUEUE: usize = 8;

/// A frame is ended once it has this many bytes.
const FRAME_TARGET: usize = 64 << 10;

/// Streams a gzip file of one or more members into its recipe, and hands its text to `text` on
/// the way.
///
/// Text is handed over before its checksum is met, so what was given counts only on success. An
/// error from `text` or `recipe` ends the work at once.
pub fn split(
    gzip: impl Read,
    text: &mut dyn FnMut(&[u8]) -> io::Result<()>,
    recipe: &mut dyn Write,
) -> Result<(), Refusal> {
    let mut inflater = Inflater::new(gzip);
    let mut window = Window::default();
    let mut writer = Writer::new(recipe);
    let mut queue = VecDeque::new();
    loop {
        let piece = inflater.piece(&mut window)?;
        if piece.end > piece.start {
            text(window.between(piece.start, piece.end))?;
        }
        queue.push_back(piece);
        let text_len = inflater.at_end()?.then_some(window.end());
        while let Some(piece) = queue.pop_front() {
            let sees_ahead = text_len.is_some() || window.end() - piece.end >= LOOKAHEAD as u64;
            if !sees_ahead && queue.len() < QUEUE {
                queue.push_front(piece);
                break;
            }
            let end = piece.end;
            writer.piece(piece, &Sight { window: &window, text_len, sees_ahead })?;
            window.release(end);
        }
        if text_len.is_some() {
            return Ok(());
        }
    }
}

/// What is known of the text when a piece is written.
struct Sight<'a> {
    window: &'a Window,
    text_len: Option<u64>,
    /// Whether the window holds all that the piece's predictions could look at.
    sees_ahead: bool,
}

struct Writer<'a> {
    recipe: &'a mut dyn Write,
    frame: Encoder<Vec<u8>>,
    pieces_in_frame: usize,
    fields: Box<Fields>,
    matcher: Matcher,
    surveyor: Surveyor,
    style: Style,
    /// What the first header says of the model, until the first span.
    hint: Option<Model>,
    /// Whether the last piece was empty, as after a flush.
    flushed: bool,
    /// How many tokens the current block has had.
    block_tokens: u64,
    /// The block's code and its tally so far, until the code is written.
    waiting: Option<(Box<Code>, Tally)>,
}

impl<'a> Writer<'a> {
    fn new(recipe: &'a mut dyn Write) -> Self {
        Self {
            recipe,
            frame: Encoder::new(Vec::new()),
            pieces_in_frame: 0,
            fields: Box::default(),
            matcher: Matcher::new(),
            surveyor: Surveyor::default(),
            style: Style::default(),
            hint: None,
            flushed: false,
            block_tokens: 0,
            waiting: None,
        }
    }

    fn piece(&mut self, mut piece: Piece, sight: &Sight) -> Result<(), Refusal> {
        if let Some(header) = &piece.header {
            self.recipe.write_all(&header.0)?;
            self.matcher.begin_member();
            self.hint = header.level().filter(|_| piece.start == 0).map(Model::zlib);
        }
        if let Some(opening) = piece.opening {
            self.fields.opening(&mut self.frame, opening)?;
            self.block_tokens = 0;
            self.waiting = piece.code.take().map(|code| (code, Tally::new()));
        }
        let outset =
            Outset { position: piece.start, tokens: self.block_tokens, text_len: sight.text_len };
        if piece.opening.is_some_and(|opening| opening.kind == Kind::Stored) {
            self.fields.extent(&mut self.frame, outset, Extent::To(piece.end))?;
            self.fields.padding(&mut self.frame, piece.padding);
            self.matcher.pass(piece.end);
        } else {
            self.span(&mut piece, outset, sight)?;
        }
        self.flushed = piece.start == piece.end;

        self.pieces_in_frame += 1;
        if let Some(padding) = piece.last_padding {
            self.fields.padding(&mut self.frame, padding);
            return self.end_frame();
        }
        let full = self.pieces_in_frame == FRAME_PIECES || self.frame.written() >= FRAME_TARGET;
        if self.fields.frame_ends.code(&mut self.frame, full) { self.end_frame() } else { Ok(()) }
    }

    fn end_frame(&mut self) -> Result<(), Refusal> {
        let frame = std::mem::replace(&mut self.frame, Encoder::new(Vec::new())).finish();
        ensure(frame.len() <= FRAME_BYTES, "a block is too unlike any prediction")?;
        self.pieces_in_frame = 0;
        let mut string = Vec::new();
        string.put_string(&frame);
        Ok(self.recipe.write_all(&string)?)
    }

    fn span(&mut self, piece: &mut Piece, outset: Outset, sight: &Sight) -> Parsed<()> {
        self.block_tokens += piece.tokens.len() as u64;
        let extent = self.extent(piece, sight);
        self.fields.extent(&mut self.frame, outset, extent)?;
        if !piece.tokens.is_empty() {
            self.matcher.begin_span(match extent {
                Extent::To(end) => end,
                // The lookahead is there, so this predicts as the end of the text would.
                Extent::Tokens(_) => sight.window.end(),
            });
            let fresh =
                self.flushed && piece.start > self.matcher.place().floor && stands_alone(piece);
            if self.fields.fresh.code(&mut self.frame, fresh) {
                self.matcher.raise_floor();
            }
            let old = self.matcher.model();
            let (new, survey) = self.surveyor.survey(
                &mut self.matcher,
                sight.window,
                &piece.tokens,
                self.hint.take(),
            );
            self.fields.model(&mut self.frame, old, new)?;
            self.misses(&survey)?;
            self.fields.spellings(&mut self.frame, &mut piece.tokens);
        }
        self.fields.closes.code(&mut self.frame, piece.closes);
        if let Some((code, tally)) = &mut self.waiting {
            tally.add(&piece.tokens);
            if piece.closes || self.block_tokens >= WAITING_TOKENS {
                self.style = self.style.fit(tally, code);
                self.fields.codes.code(&mut self.frame, tally, self.style, code)?;
                self.waiting = None;
            }
        }
        Ok(())
    }

    /// A compressor that ends a block because it is full has looked past the end. One that ends
    /// it at a flush has not. The count of tokens tells which is likely.
    fn extent(&self, piece: &Piece, sight: &Sight) -> Extent {
        let total = self.block_tokens;
        let full = total.is_multiple_of(ROUND_COUNT as u64)
            || (total >= 127 && ((total + 1).is_power_of_two() || self.fields.keeps_count(total)));
        let placed = piece.tokens.is_empty() || Some(piece.end) == sight.text_len;
        if full && sight.sees_ahead && !placed {
            Extent::Tokens(piece.tokens.len())
        } else {
            Extent::To(piece.end)
        }
    }

    fn misses(&mut self, survey: &Survey) -> Parsed<()> {
        let first = survey.misses.first().map(|&(index, _)| index);
        let Some(first) = self.fields.first_miss(&mut self.frame, first) else { return Ok(()) };
        let mut misses = survey.misses.iter().peekable();
        for (index, &predicted) in (first..).zip(&survey.predicted) {
            let miss = misses.next_if(|miss| miss.0 == index);
            if index > first {
                self.fields.miss(&mut self.frame, predicted, miss.is_some());
            }
            if let Some(&(_, fix)) = miss {
                self.fields.fix(&mut self.frame, predicted, fix)?;
            }
        }
        Ok(())
    }
}

/// Whether none of a span's matches copies from before it.
fn stands_alone(piece: &Piece) -> bool {
    let mut offset = 0;
    for token in &piece.tokens {
        if offset >= MAX_DISTANCE {
            break;
        } else if !token.is_literal() && token.distance() > offset {
            return false;
        }
        offset += token.len();
    }
    true
}
