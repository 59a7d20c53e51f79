//! Where in the text the next token stands, as hashes of what came before it.

use super::table::hash;
use super::token::{Kind, Token};

#[derive(Default)]
pub struct Place {
    /// The last tokens, newest first.
    pub tokens: [u32; 3],
    /// About the last 8 and the last 32 tokens.
    pub phrase: u32,
    pub passage: u32,
    /// The shapes of the last tokens in this line, newest first.
    pub shapes: [u32; 3],
    /// About the last 8 and 32 shapes.
    pub outline: u32,
    pub long_outline: u32,
    /// The shapes of this line so far.
    pub template: u32,
    /// Those of the last two whole lines.
    pub above: [u32; 2],
    /// The values in this line so far.
    pub values: u32,
    pub column: u32,
    pub last_byte: u8,
    pub tail: u32,
    /// The last two values, and words.
    pub value: [u32; 2],
    pub word: [u32; 2],
    /// The first token in this line that stands in a changing field.
    pub key: u32,
    /// The template of the last line with that key.
    pub thread: u32,
    /// The latest such tokens.
    pub news: [u32; 2],
    pub line_news: u32,
    threads: Vec<u32>,
}

impl Place {
    pub fn new() -> Self {
        Self { threads: vec![0; 1 << 16], ..Self::default() }
    }

    #[inline(always)]
    pub fn near(&self) -> u32 {
        hash(hash(self.shapes[0], self.shapes[1]), self.shapes[2])
    }

    #[inline(always)]
    pub fn advance(&mut self, token: Token, changing: bool) {
        let (whole, shape) = (token.hash(), token.shape().hash());
        self.tokens = [whole, self.tokens[0], self.tokens[1]];
        self.phrase = (self.phrase << 5).wrapping_add(whole);
        self.passage = (self.passage << 2).wrapping_add(whole);
        self.shapes = [shape, self.shapes[0], self.shapes[1]];
        self.outline = (self.outline << 4).wrapping_add(shape);
        self.long_outline = (self.long_outline << 1).wrapping_add(shape);
        self.template = hash(self.template, shape);
        self.column += token.len() as u32;
        self.last_byte = token.last_byte();
        if token.is_value() {
            self.values += 1;
            self.value = [whole, self.value[0]];
        } else if token.symbol(1) > 4 {
            self.word = [shape, self.word[0]];
        }
        if changing && token.kind() != Kind::Clock {
            self.news = [whole, self.news[0]];
            self.line_news = hash(self.line_news, whole);
            if self.key == 0 {
                self.key = whole;
                self.thread = self.threads[(whole >> 16) as usize];
            }
        }
        if self.last_byte == b'\n' {
            self.threads[(self.key >> 16) as usize] = self.template;
            self.above = [self.template, self.above[0]];
            (self.template, self.values, self.column, self.key, self.thread) = (0, 0, 0, 0, 0);
            self.shapes = [0; 3];
            self.line_news = 0;
        }
    }
}
