//! Takes a gzip file apart, into its text and into pieces that keep every choice of its compressor.

use std::io::Read;

use super::Refusal;
use super::code::{Code, Kind, Lengths, Opening, RUN_ORDER, Run, words};
use super::fields::{ROUND_COUNT, SPAN_TOKENS};
use super::header::{Header, MAGIC};
use super::input::Input;
use super::token::{END_OF_BLOCK, MAX_MATCH, Token, distance_of, length_of};
use super::window::Window;
use crate::format::wire::{Malformed, Parsed, ensure};

/// A span is cut once it has this much text: memory against a few bits for each cut.
const SPAN_TEXT: usize = 1 << 20;

/// Code words up to this long take one look-up: table size against the slow path.
const QUICK_BITS: u32 = 11;

/// A stored block, or a span of another block's tokens.
#[derive(Default)]
pub struct Piece {
    /// Present if the piece is the first of its member.
    pub header: Option<Header>,
    /// Present if it is the first of its block.
    pub opening: Option<Opening>,
    /// Present if it is the first of a dynamic block.
    pub code: Option<Box<Code>>,
    /// The bits before the length of a stored block.
    pub padding: u32,
    pub tokens: Vec<Token>,
    /// Where its text lies.
    pub start: u64,
    pub end: u64,
    /// Whether it is the last of its block.
    pub closes: bool,
    /// The bits before the trailer, if it is the last of its member.
    pub last_padding: Option<u32>,
}

/// Finds the symbol whose code word begins some bits.
struct Lookup {
    /// The symbol times 16 plus the word's length, or 0 where no short word fits.
    quick: [u16; 1 << QUICK_BITS],
    /// The longer words with their entries, shortest first.
    slow: Vec<(u16, u16)>,
}

impl Lookup {
    fn new<const N: usize>(lengths: &[u8; N]) -> Parsed<Self> {
        let mut lookup = Self { quick: [0; 1 << QUICK_BITS], slow: Vec::new() };
        for (symbol, (&length, word)) in lengths.iter().zip(words(lengths)?).enumerate() {
            let entry = (symbol as u16) << 4 | u16::from(length);
            if u32::from(length) > QUICK_BITS {
                lookup.slow.push((word, entry));
            } else if length > 0 {
                let slots = lookup.quick[word.into()..].iter_mut().step_by(1 << length);
                slots.for_each(|slot| *slot = entry);
            }
        }
        lookup.slow.sort_by_key(|&(_, entry)| entry & 15);
        Ok(lookup)
    }

    /// The symbol, and the length of its word.
    #[inline]
    fn find(&self, bits: u64) -> Parsed<(usize, u32)> {
        let entry = match self.quick[low(bits, QUICK_BITS)] {
            0 => self.find_long(bits)?,
            entry => entry,
        };
        Ok((usize::from(entry >> 4), u32::from(entry & 15)))
    }

    #[cold]
    fn find_long(&self, bits: u64) -> Parsed<u16> {
        let fits =
            |&&(word, entry): &&(u16, u16)| low(bits, (entry & 15).into()) == usize::from(word);
        let found = self.slow.iter().find(fits).map(|&(_, entry)| entry);
        found.ok_or(Malformed("some bits are no word of their Huffman code"))
    }
}

#[inline]
fn low(bits: u64, width: u32) -> usize {
    (bits & ((1 << width) - 1)) as usize
}

/// A block of tokens that has begun.
struct Block {
    last: bool,
    main: Lookup,
    distance: Lookup,
}

/// A member that has begun.
struct Member {
    start: u64,
    crc: crc32fast::Hasher,
}

pub struct Inflater<R> {
    input: Input<R>,
    member: Option<Member>,
    block: Option<Box<Block>>,
}

impl<R: Read> Inflater<R> {
    pub fn new(gzip: R) -> Self {
        Self { input: Input::new(gzip), member: None, block: None }
    }

    /// Whether the file ends here, after a whole member.
    pub fn at_end(&mut self) -> Result<bool, Refusal> {
        Ok(self.member.is_none() && self.input.at_end()?)
    }

    /// Reads a piece, and appends its text to `window`.
    pub fn piece(&mut self, window: &mut Window) -> Result<Piece, Refusal> {
        let mut piece = Piece { start: window.end(), ..Piece::default() };
        let mut member = match self.member.take() {
            Some(member) => member,
            None => {
                let magic = self.input.take(24)?.to_le_bytes();
                ensure(magic[..3] == MAGIC, "some bytes are not a gzip member")?;
                piece.header = Some(Header::read(&mut self.input)?);
                Member { start: piece.start, crc: crc32fast::Hasher::new() }
            }
        };
        let last = self.content(&mut piece, member.start, window)?;
        piece.end = window.end();
        member.crc.update(window.between(piece.start, piece.end));
        if piece.closes && last {
            piece.last_padding = Some(self.input.padding()?);
            let (crc, len) = (member.crc.finalize(), (piece.end - member.start) as u32);
            ensure(self.input.take(32)? == crc, "a gzip member has the wrong checksum")?;
            ensure(self.input.take(32)? == len, "a gzip member has the wrong length")?;
        } else {
            self.member = Some(member);
        }
        Ok(piece)
    }

    /// Reads the deflate bits of a piece, and says whether its block is the member's last.
    fn content(
        &mut self,
        piece: &mut Piece,
        origin: u64,
        window: &mut Window,
    ) -> Result<bool, Refusal> {
        let block = match self.block.take() {
            Some(block) => block,
            None => {
                let last = self.input.take(1)? == 1;
                let kind = Kind::from_number(self.input.take(2)?)?;
                piece.opening = Some(Opening { last, kind });
                let lengths = match kind {
                    Kind::Stored => return self.stored(piece, window).map(|()| last),
                    Kind::Fixed => &Lengths::fixed(),
                    Kind::Dynamic => &piece.code.insert(Box::new(self.code()?)).lengths,
                };
                let (main, distance) =
                    (Lookup::new(&lengths.main)?, Lookup::new(&lengths.distance)?);
                Box::new(Block { last, main, distance })
            }
        };
        // The window always holds as much of the member as a match can reach.
        let floor =
            window.bytes.len() - (piece.start - origin).min(window.bytes.len() as u64) as usize;
        let full = window.bytes.len() + SPAN_TEXT;
        while !piece.closes && piece.tokens.len() < SPAN_TOKENS && window.bytes.len() < full {
            piece.closes = self.tokens(&block, floor, &mut piece.tokens, &mut window.bytes)?;
        }
        let last = block.last;
        self.block = (!piece.closes).then_some(block);
        Ok(last)
    }

    fn stored(&mut self, piece: &mut Piece, window: &mut Window) -> Result<(), Refusal> {
        piece.padding = self.input.padding()?;
        piece.closes = true;
        let len = self.input.take(16)?;
        ensure(self.input.take(16)? == len ^ 0xFFFF, "a stored block has two lengths")?;
        self.input.bytes(len as usize, &mut window.bytes)
    }

    fn code(&mut self) -> Result<Code, Refusal> {
        let mut code = Code {
            main_count: 257 + self.input.take(5)? as usize,
            distance_count: 1 + self.input.take(5)? as usize,
            run_count: 4 + self.input.take(4)? as usize,
            ..Code::default()
        };
        for &symbol in &RUN_ORDER[..code.run_count] {
            code.run_lengths[symbol] = self.input.take(3)? as u8;
        }
        let lookup = Lookup::new(&code.run_lengths)?;
        let total = code.main_count + code.distance_count;
        let mut listed = Vec::with_capacity(total);
        while listed.len() < total {
            let (symbol, width) = lookup.find(self.input.peek()?)?;
            self.input.skip(width)?;
            let mut run = Run { symbol: symbol as u8, extra: 0 };
            run.extra = self.input.take(run.width())? as u8;
            let length = run.length(&listed).ok_or(Malformed("a code begins with a repeat"))?;
            listed.resize(listed.len() + run.count(), length);
            code.runs.push(run);
        }
        ensure(listed.len() == total, "a code has too many lengths")?;
        let (main, distance) = listed.split_at(code.main_count);
        code.lengths.main[..main.len()].copy_from_slice(main);
        code.lengths.distance[..distance.len()].copy_from_slice(distance);
        Ok(code)
    }

    /// Reads [`ROUND_COUNT`] tokens, or says that the block ended first. The member's text
    /// begins at `text[floor]`, or before `text`.
    fn tokens(
        &mut self,
        block: &Block,
        floor: usize,
        tokens: &mut Vec<Token>,
        text: &mut Vec<u8>,
    ) -> Result<bool, Refusal> {
        for _ in 0..ROUND_COUNT {
            let bits = self.input.peek()?;
            let (symbol, mut used) = block.main.find(bits)?;
            if symbol <= END_OF_BLOCK {
                self.input.skip(used)?;
                let Ok(byte) = u8::try_from(symbol) else { return Ok(true) };
                tokens.push(Token::literal(byte));
                text.push(byte);
                continue;
            }
            ensure(symbol <= 285, "a match has no valid length")?;
            let (least, width) = length_of(symbol);
            let len = least + low(bits >> used, width);
            used += width;
            let (back, width) = block.distance.find(bits >> used)?;
            used += width;
            ensure(back < 30, "a match has no valid distance")?;
            let (least, width) = distance_of(back);
            let distance = least + low(bits >> used, width);
            self.input.skip(used + width)?;
            ensure(distance <= text.len() - floor, "a match starts before its member")?;

            let token = Token::copy(len, distance);
            tokens.push(if len == MAX_MATCH && symbol != 285 { token.spelt_long() } else { token });
            let (from, end) = (text.len() - distance, text.len() + len);
            while text.len() < end {
                text.extend_from_within(from..text.len().min(from + end - text.len()));
            }
        }
        Ok(false)
    }
}
