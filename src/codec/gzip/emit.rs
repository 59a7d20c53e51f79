//! Writes the parts of a deflate stream as its bits.

use super::code::{Code, Lengths, Opening, RUN_ORDER, words};
use super::token::{DISTANCE_SYMBOLS, END_OF_BLOCK, MAIN_SYMBOLS, Spelling, Token};
use crate::format::wire::{Parsed, ensure};

/// The code words of one alphabet.
struct Words<const N: usize> {
    lengths: [u8; N],
    words: [u16; N],
}

impl<const N: usize> Words<N> {
    fn new(lengths: &[u8; N]) -> Parsed<Self> {
        Ok(Self { lengths: *lengths, words: words(lengths)? })
    }

    /// The bits of a symbol with its extra bits, and how many they are.
    #[inline]
    fn spell(&self, Spelling { symbol, extra, width }: Spelling) -> Parsed<(u64, u32)> {
        let length = u32::from(self.lengths[symbol]);
        ensure(length > 0, "a symbol has no code word")?;
        Ok((u64::from(self.words[symbol]) | u64::from(extra) << length, length + width))
    }
}

/// The code words of a block.
pub struct Codebook {
    main: Words<MAIN_SYMBOLS>,
    distance: Words<DISTANCE_SYMBOLS>,
}

impl Codebook {
    pub fn new(lengths: &Lengths) -> Parsed<Self> {
        Ok(Self { main: Words::new(&lengths.main)?, distance: Words::new(&lengths.distance)? })
    }
}

/// Gathers bits, the lowest of each byte first.
#[derive(Default)]
pub struct Emitter {
    /// The whole bytes. More may be added directly after [`Self::pad`].
    pub out: Vec<u8>,
    /// The lowest `pending` bits, fewer than eight, are not in `out` yet.
    bits: u64,
    pending: u32,
}

impl Emitter {
    /// Writes at most 56 bits.
    #[inline]
    fn put(&mut self, value: u64, width: u32) {
        self.bits |= value << self.pending;
        self.pending += width;
        // Storing eight bytes and taking some back is quicker than a branch on how many are ready.
        let end = self.out.len() + self.pending as usize / 8;
        self.out.extend_from_slice(&self.bits.to_le_bytes());
        self.out.truncate(end);
        self.bits >>= self.pending & !7;
        self.pending %= 8;
    }

    /// Fills the current byte with the bits of `padding`.
    pub fn pad(&mut self, padding: u32) -> Parsed<()> {
        let width = (8 - self.pending) % 8;
        ensure(padding >> width == 0, "some padding does not fit its byte")?;
        self.put(padding.into(), width);
        Ok(())
    }

    pub fn opening(&mut self, opening: Opening) {
        self.put(u64::from(opening.last) | (opening.kind as u64) << 1, 3);
    }

    pub fn code(&mut self, code: &Code) -> Parsed<()> {
        self.put(code.main_count as u64 - 257, 5);
        self.put(code.distance_count as u64 - 1, 5);
        self.put(code.run_count as u64 - 4, 4);
        for &symbol in &RUN_ORDER[..code.run_count] {
            self.put(code.run_lengths[symbol].into(), 3);
        }
        let words = Words::new(&code.run_lengths)?;
        for run in &code.runs {
            let (symbol, extra) = (run.symbol.into(), run.extra.into());
            let (bits, width) = words.spell(Spelling { symbol, extra, width: run.width() })?;
            self.put(bits, width);
        }
        Ok(())
    }

    pub fn tokens(&mut self, book: &Codebook, tokens: &[Token]) -> Parsed<()> {
        for token in tokens {
            let (mut bits, mut width) = book.main.spell(token.main())?;
            if !token.is_literal() {
                let (more, more_width) = book.distance.spell(token.back())?;
                bits |= more << width;
                width += more_width;
            }
            self.put(bits, width);
        }
        Ok(())
    }

    pub fn end_of_block(&mut self, book: &Codebook) -> Parsed<()> {
        let (bits, width) =
            book.main.spell(Spelling { symbol: END_OF_BLOCK, extra: 0, width: 0 })?;
        self.put(bits, width);
        Ok(())
    }
}
