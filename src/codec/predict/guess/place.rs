//! Where in the text the next token stands, as hashes of what came before it.

use crate::codec::math::{boxed, hash, top};
use crate::codec::predict::edition::Edition;
use crate::codec::predict::token::{Kind, Token};

/// Keys are told apart by this many bits. More would follow more threads at once.
const THREAD_BITS: u32 = 16;

/// What is known of the line so far. It is all zeros at the start of each line.
#[derive(Default)]
pub struct Line {
    /// Every shape in it.
    pub template: u32,
    /// The last three shapes, newest first.
    pub shapes: [u32; 3],
    /// The first token that stands in a changing field: often a process, a client or a request.
    pub key: u32,
    /// The template of the last line that had this key.
    pub thread: u32,
}

impl Line {
    /// The last three shapes as one hash.
    #[inline(always)]
    pub fn near(&self) -> u32 {
        hash(hash(self.shapes[0], self.shapes[1]), self.shapes[2])
    }

    #[inline(always)]
    pub fn push(&mut self, shape: u32) {
        self.shapes = [shape, self.shapes[0], self.shapes[1]];
        self.template = hash(self.template, shape);
    }
}

pub struct Place {
    pub edition: Edition,
    pub line: Line,
    /// The template of the line above.
    pub above: u32,
    /// The last two tokens, newest first.
    pub tokens: [u32; 2],
    /// The last word.
    pub word: u32,
    /// How the last token ends.
    pub ending: u32,
    /// The last seven tokens. Older ones are shifted out.
    pub phrase: u32,
    /// The last 32 shapes, likewise.
    pub outline: u32,
    /// By key, the template of the last line that had it.
    threads: Box<[u32; 1 << THREAD_BITS]>,
}

impl Place {
    pub fn new(edition: Edition) -> Self {
        let line = Line::default();
        Self {
            edition,
            line,
            above: 0,
            tokens: [0; 2],
            word: 0,
            ending: 0,
            phrase: 0,
            outline: 0,
            threads: boxed(),
        }
    }

    /// The last two tokens as one hash.
    #[inline(always)]
    pub fn pair(&self) -> u32 {
        hash(self.tokens[0], self.tokens[1])
    }

    /// Moves past a token. `changing` says that its field has not been constant of late.
    #[inline(always)]
    pub fn advance(&mut self, token: Token, changing: bool) {
        let (id, shape) = (token.id(), token.shape().id());
        self.tokens = [id, self.tokens[0]];
        self.word = if token.is_word() { id } else { self.word };
        self.ending = token.ending();
        self.phrase = (self.phrase << 5).wrapping_add(id);
        self.outline = (self.outline << 1).wrapping_add(shape);

        let line = &mut self.line;
        line.push(shape);
        if line.key == 0 && changing && token.kind() != Kind::Clock {
            (line.key, line.thread) = (id, self.threads[top(id, THREAD_BITS)]);
        }
        if token.ends_line(self.edition) {
            self.threads[top(line.key, THREAD_BITS)] = line.template;
            self.above = line.template;
            self.line = Line::default();
        }
    }
}
