//! Turns a text and its recipe into the gzip file.

use std::io::{self, Read};

use super::Refusal;
use super::code::{Code, Kind, Lengths, Opening};
use super::code_fields::Style;
use super::emit::{Codebook, Emitter};
use super::fields::{
    Extent, FRAME_BYTES, FRAME_PIECES, Fields, Fix, Outset, SPAN_TOKENS, WAITING_TOKENS,
};
use super::header::{Header, MAGIC};
use super::input::Input;
use super::matcher::Matcher;
use super::token::{MIN_MATCH, Tally, Token};
use super::window::{LOOKAHEAD, Window};
use crate::codec::range::Decoder;
use crate::format::wire::{Malformed, Parsed, Put, ensure};

/// How much text is asked for at a time.
const CHUNK: u64 = 64 << 10;

/// Gives a gzip file, bit for bit, from its text and its recipe.
///
/// Errors of the two readers pass through as they are. A recipe that is damaged, or that leaves
/// some of itself or of the text over, gives [`io::ErrorKind::InvalidData`] around a [`Malformed`].
/// Every read after an error fails too. The output is at most 2 bytes for each byte of text plus
/// 10,000 for each byte of the recipe.
pub struct Rebuild<T, R> {
    text: Text<T>,
    recipe: Input<R>,
    /// The frame that is being read, and how many pieces it has given.
    frame: Option<(Frame, usize)>,
    fields: Box<Fields>,
    matcher: Matcher,
    block: Option<Block>,
    /// Tokens that are not yet bits.
    tokens: Vec<Token>,
    emitter: Emitter,
    /// How much of the emitter's output has been read.
    given: usize,
    state: State,
}

type Frame = Decoder<Vec<u8>>;

#[derive(Clone, Copy)]
enum State {
    BeforeMember,
    InMember,
    Done,
    Failed(Malformed),
}

/// A block of tokens that has begun.
struct Block {
    last: bool,
    tokens: u64,
    /// Absent until a dynamic block's code has come.
    book: Option<Box<Codebook>>,
}

/// The text, read as far as it is needed.
struct Text<T> {
    reader: T,
    len: u64,
    window: Window,
    /// The checksum of the member's text before `summed`.
    crc: crc32fast::Hasher,
    summed: u64,
}

impl<T: Read> Text<T> {
    /// Brings in the `count` bytes from `position`, or all that are left.
    #[inline]
    fn need(&mut self, position: u64, count: usize) -> Result<(), Refusal> {
        let end = self.window.end();
        if end - position < count as u64 && end < self.len {
            self.load(position, count)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn load(&mut self, position: u64, count: usize) -> Result<(), Refusal> {
        self.sum(position);
        self.window.release(position);
        let wanted = (self.len - self.window.end()).min(CHUNK.max(count as u64));
        self.window.bytes.reserve(wanted as usize);
        let read = self.reader.by_ref().take(wanted).read_to_end(&mut self.window.bytes)?;
        Ok(ensure(read as u64 == wanted, "the text is shorter than its declared length")?)
    }

    fn sum(&mut self, position: u64) {
        self.crc.update(self.window.between(self.summed, position));
        self.summed = position;
    }

    fn finish(&mut self, position: u64) -> Result<(), Refusal> {
        ensure(position == self.len, "the recipe ends before the text")?;
        let more = self.reader.by_ref().take(1).read_to_end(&mut Vec::new())?;
        Ok(ensure(more == 0, "the text is longer than its declared length")?)
    }
}

impl<T: Read, R: Read> Rebuild<T, R> {
    pub fn new(text: T, text_len: u64, recipe: R) -> Self {
        let crc = crc32fast::Hasher::new();
        Self {
            text: Text { reader: text, len: text_len, window: Window::default(), crc, summed: 0 },
            recipe: Input::new(recipe),
            frame: None,
            fields: Box::default(),
            matcher: Matcher::new(),
            block: None,
            tokens: Vec::new(),
            emitter: Emitter::default(),
            given: 0,
            state: State::BeforeMember,
        }
    }

    /// Reads one piece, with the header before it and the trailer after it if it has them.
    fn step(&mut self) -> Result<State, Refusal> {
        if let State::BeforeMember = self.state {
            self.emitter.out.extend(MAGIC);
            self.emitter.out.extend(Header::read(&mut self.recipe)?.0);
            self.matcher.begin_member();
        }
        let (mut frame, pieces) = match self.frame.take() {
            Some(open) => open,
            None => {
                let (len, mut bytes) = (self.recipe.length(FRAME_BYTES)?, Vec::new());
                self.recipe.bytes(len, &mut bytes)?;
                (Frame::new(bytes), 0)
            }
        };
        ensure(pieces < FRAME_PIECES, "a frame has too many pieces")?;
        if self.piece(&mut frame)? {
            self.emitter.pad(self.fields.padding(&mut frame, 0))?;
            frame.finish()?;
            return self.trailer();
        }
        if self.fields.frame_ends.code(&mut frame, false) {
            frame.finish()?;
        } else {
            frame.check()?;
            self.frame = Some((frame, pieces + 1));
        }
        Ok(State::InMember)
    }

    fn trailer(&mut self) -> Result<State, Refusal> {
        let place = self.matcher.place();
        self.text.sum(place.position);
        self.emitter.out.put_u32(std::mem::take(&mut self.text.crc).finalize());
        self.emitter.out.put_u32((place.position - place.origin) as u32);
        if !self.recipe.at_end()? {
            return Ok(State::BeforeMember);
        }
        self.text.finish(place.position).map(|()| State::Done)
    }

    /// Reads a piece, and says whether it is the last of its member.
    fn piece(&mut self, frame: &mut Frame) -> Result<bool, Refusal> {
        let mut block = match self.block.take() {
            Some(block) => block,
            None => {
                let opening =
                    self.fields.opening(frame, Opening { last: false, kind: Kind::Stored })?;
                self.emitter.opening(opening);
                let book = match opening.kind {
                    Kind::Stored => return self.stored(frame).map(|()| opening.last),
                    Kind::Fixed => Some(Box::new(Codebook::new(&Lengths::fixed())?)),
                    Kind::Dynamic => None,
                };
                Block { last: opening.last, tokens: 0, book }
            }
        };
        let extent = self.extent(frame, block.tokens)?;
        if extent != Extent::To(self.matcher.place().position) {
            block.tokens += self.span(frame, extent)? as u64;
        }
        let closes = self.fields.closes.code(frame, false);
        if block.book.is_none() && (closes || block.tokens >= WAITING_TOKENS) {
            let mut tally = Tally::new();
            tally.add(&self.tokens);
            let code = self.fields.codes.code(frame, &tally, Style::default(), &Code::default())?;
            self.emitter.code(&code)?;
            block.book = Some(Box::new(Codebook::new(&code.lengths)?));
        }
        if let Some(book) = &block.book {
            self.emitter.tokens(book, &self.tokens)?;
            self.tokens.clear();
            if closes {
                self.emitter.end_of_block(book)?;
                return Ok(block.last);
            }
        }
        self.block = Some(block);
        Ok(false)
    }

    fn extent(&mut self, frame: &mut Frame, tokens: u64) -> Parsed<Extent> {
        let position = self.matcher.place().position;
        let outset = Outset { position, tokens, text_len: Some(self.text.len) };
        self.fields.extent(frame, outset, Extent::To(position))
    }

    fn stored(&mut self, frame: &mut Frame) -> Result<(), Refusal> {
        let start = self.matcher.place().position;
        let Extent::To(end) = self.extent(frame, 0)? else {
            return Err(Malformed("a stored block has a count of tokens").into());
        };
        let len =
            u16::try_from(end - start).map_err(|_| Malformed("a stored block is too long"))?;
        self.emitter.pad(self.fields.padding(frame, 0))?;
        self.emitter.out.put_u16(len);
        self.emitter.out.put_u16(!len);
        self.text.need(start, len.into())?;
        self.emitter.out.extend_from_slice(self.text.window.between(start, end));
        self.matcher.pass(end);
        Ok(())
    }

    /// Reads the tokens of a span that is not empty, and says how many they are.
    fn span(&mut self, frame: &mut Frame, extent: Extent) -> Result<usize, Refusal> {
        let (horizon, most) = match extent {
            Extent::To(end) => (end, SPAN_TOKENS),
            Extent::Tokens(count) => (self.text.len, count),
        };
        self.matcher.begin_span(horizon);
        if self.fields.fresh.code(frame, false) {
            self.matcher.raise_floor();
        }
        if let Some(model) = self.fields.model(frame, self.matcher.model(), None)? {
            self.matcher.restart(model, self.matcher.place());
        }
        let first_miss = self.fields.first_miss(frame, None);
        let (mut count, first, mut ladder) = (0, first_miss.unwrap_or(usize::MAX), Vec::new());
        while count < most && self.matcher.place().position < horizon {
            self.text.need(self.matcher.place().position, LOOKAHEAD)?;
            let predicted = self.matcher.predict(&self.text.window);
            let mut token = predicted;
            if count == first || (count > first && self.fields.miss(frame, predicted, false)) {
                token = self.correct(frame, predicted, &mut ladder)?;
            }
            self.matcher.advance(&self.text.window, predicted, token);
            self.tokens.push(token);
            count += 1;
        }
        let whole =
            extent == Extent::To(self.matcher.place().position) || extent == Extent::Tokens(count);
        ensure(whole, "a span does not end where it should")?;
        ensure(first_miss.is_none_or(|index| index < count), "a miss lies outside its span")?;
        let start = self.tokens.len() - count;
        self.fields.spellings(frame, &mut self.tokens[start..]);
        Ok(count)
    }

    /// Reads the token that stands where `predicted` does not.
    fn correct(
        &mut self,
        frame: &mut Frame,
        predicted: Token,
        ladder: &mut Vec<Token>,
    ) -> Parsed<Token> {
        let window = &self.text.window;
        let fix = self.fields.fix(frame, predicted, Fix::Literal)?;
        frame.check()?;
        let token = match fix {
            Fix::Literal => {
                Some(Token::literal(window.bytes[window.index(self.matcher.place().position)]))
            }
            Fix::Rung { rung, cut } => {
                self.matcher.ladder(window, ladder);
                let step =
                    ladder.iter().rev().nth(rung).filter(|step| step.len() >= cut + MIN_MATCH);
                step.map(|step| Token::copy(step.len() - cut, step.distance()))
            }
            Fix::Match { len, distance } => {
                Some(Token::copy(len, distance)).filter(|&token| self.matcher.allows(window, token))
            }
        };
        token.filter(|&token| token != predicted).ok_or(Malformed("a fix does not fit the text"))
    }
}

impl<T: Read, R: Read> Read for Rebuild<T, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.given == self.emitter.out.len() {
            match self.state {
                State::Done => return Ok(0),
                State::Failed(problem) => {
                    return Err(io::Error::new(io::ErrorKind::InvalidData, problem));
                }
                State::BeforeMember | State::InMember => {}
            }
            self.emitter.out.clear();
            self.given = 0;
            match self.step() {
                Ok(state) => self.state = state,
                Err(refusal) => {
                    self.emitter.out.clear();
                    match refusal {
                        Refusal::Unsuitable(problem) => {
                            self.state = State::Failed(Malformed(problem))
                        }
                        Refusal::Io(error) => {
                            self.state = State::Failed(Malformed("an earlier read failed"));
                            return Err(error);
                        }
                    }
                }
            }
        }
        let count = (&self.emitter.out[self.given..]).read(buffer)?;
        self.given += count;
        Ok(count)
    }
}
