//! The prefix code that `huffman-word` derives from a lexicon.

use super::prefix::{self, Code, Decoder, MAX_WIDTH};
use super::token_set::TokenSet;
use super::tokens::Token;
use crate::codec::bits::{BitReader, BitWriter};
use crate::format::wire::Parsed;

/// A prefix code over the tokens of a lexicon, by rank. The symbol after the last is the escape.
#[derive(Debug)]
pub struct TokenCode {
    tokens: TokenSet,
    codes: Vec<Code>,
    decoder: Decoder,
}

impl TokenCode {
    pub fn new<'a>(entries: impl Iterator<Item = (&'a [u8], u64)>, escapes: u64) -> Self {
        let (mut tokens, mut counts) = (TokenSet::with_capacity(entries.size_hint().0), Vec::new());
        for (token, count) in entries {
            tokens.insert(Token::new(token));
            counts.push(count);
        }
        counts.push(escapes + 1);
        let lengths = prefix::optimal_lengths(&counts, MAX_WIDTH);
        Self { tokens, codes: prefix::canonical_codes(&lengths), decoder: Decoder::new(&lengths) }
    }

    /// Writes the code of `token`, or else the escape. Tells whether the token had a code.
    #[inline]
    pub fn put(&self, token: Token, writer: &mut BitWriter) -> bool {
        let rank = self.tokens.find(token);
        let code = self.codes[rank.unwrap_or(self.tokens.len())];
        writer.put(code.bits.into(), code.width);
        rank.is_some()
    }

    /// Reads a code, and gives its token unless it is the escape.
    #[inline]
    pub fn take(&self, reader: &mut BitReader) -> Parsed<Option<Token<'_>>> {
        let (symbol, width) = self.decoder.decode(reader.peek())?;
        reader.skip(width)?;
        Ok((symbol < self.tokens.len()).then(|| self.tokens.get(symbol)))
    }
}
