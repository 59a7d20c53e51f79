//! The two directions of coding and the two editions, behind one trait, so that each model is
//! written once.

use super::counters::{Context, Counters};
use super::wide_range::{SymbolCoder, WideDecoder, WideEncoder};
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::columns::Edition;
use crate::codec::range::{BitCoder, RangeDecoder, RangeEncoder};
use crate::format::wire::{Malformed, Parsed};

/// The writer codes what it is given and returns it. The reader ignores what it is given and
/// returns what it reads.
pub trait Side {
    const WRITES: bool;
    const EDITION: Edition;

    /// A decision that is true with probability `one / 65536`.
    fn decide(&mut self, bit: bool, one: u16) -> bool;

    /// The low `count` bits of `symbol`, at most four.
    fn symbol(&mut self, counters: &mut Counters, context: Context, count: u32, symbol: u64)
    -> u64;

    /// The low `count` bits of `bits`, at most 32, which no model could predict.
    fn noise(&mut self, bits: u64, count: u32) -> u64;

    /// Fails once the reader has run out of input.
    fn check(&self) -> Parsed<()>;
}

/// The range coder of an edition, in one direction.
pub trait Decisions: BitCoder + Sized {
    const EDITION: Edition = Edition::First;

    #[inline(always)]
    fn symbol(
        &mut self,
        counters: &mut Counters,
        context: Context,
        count: u32,
        symbol: u64,
    ) -> u64 {
        counters.bit_by_bit(self, context.main, count, symbol)
    }

    fn check(&self) -> Parsed<()> {
        Ok(())
    }

    fn close(self) -> Parsed<()>;
}

impl Decisions for RangeEncoder<'_> {
    fn close(self) -> Parsed<()> {
        self.finish();
        Ok(())
    }
}

impl Decisions for RangeDecoder<'_> {
    #[inline]
    fn check(&self) -> Parsed<()> {
        self.check()
    }

    fn close(self) -> Parsed<()> {
        self.finish()
    }
}

impl Decisions for WideEncoder<'_> {
    const EDITION: Edition = Edition::Second;

    #[inline(always)]
    fn symbol(
        &mut self,
        counters: &mut Counters,
        context: Context,
        count: u32,
        symbol: u64,
    ) -> u64 {
        counters.at_once(self, context, count, symbol)
    }

    fn close(self) -> Parsed<()> {
        self.finish();
        Ok(())
    }
}

impl Decisions for WideDecoder<'_> {
    const EDITION: Edition = Edition::Second;

    #[inline(always)]
    fn symbol(
        &mut self,
        counters: &mut Counters,
        context: Context,
        count: u32,
        symbol: u64,
    ) -> u64 {
        counters.at_once(self, context, count, symbol)
    }

    #[inline]
    fn check(&self) -> Parsed<()> {
        SymbolCoder::check(self)
    }

    fn close(self) -> Parsed<()> {
        self.finish()
    }
}

pub struct Writer<'a, D> {
    decisions: D,
    noise: BitWriter<'a>,
}

impl<'a, D: Decisions> Writer<'a, D> {
    pub fn new(decisions: D, noise: &'a mut Vec<u8>) -> Self {
        Self { decisions, noise: BitWriter::new(noise) }
    }

    pub fn finish(self) -> Parsed<()> {
        self.noise.finish();
        self.decisions.close()
    }
}

impl<D: Decisions> Side for Writer<'_, D> {
    const WRITES: bool = true;
    const EDITION: Edition = D::EDITION;

    #[inline(always)]
    fn decide(&mut self, bit: bool, one: u16) -> bool {
        self.decisions.code(bit, one)
    }

    #[inline(always)]
    fn symbol(
        &mut self,
        counters: &mut Counters,
        context: Context,
        count: u32,
        symbol: u64,
    ) -> u64 {
        self.decisions.symbol(counters, context, count, symbol)
    }

    #[inline]
    fn noise(&mut self, bits: u64, count: u32) -> u64 {
        let bits = bits & ((1 << count) - 1);
        self.noise.put(bits, count);
        bits
    }

    fn check(&self) -> Parsed<()> {
        Ok(())
    }
}

/// Only [`Side::check`] reports the end of the input, which keeps errors out of the inner loops.
pub struct Reader<'a, D> {
    decisions: D,
    noise: BitReader<'a>,
    /// The noise ran out.
    starved: bool,
}

impl<'a, D: Decisions> Reader<'a, D> {
    pub fn new(decisions: D, noise: &'a [u8]) -> Self {
        Self { decisions, noise: BitReader::new(noise), starved: false }
    }

    /// Checks that both streams are exactly used up.
    pub fn finish(self) -> Parsed<()> {
        self.check()?;
        self.decisions.close()?;
        self.noise.finish()
    }
}

impl<D: Decisions> Side for Reader<'_, D> {
    const WRITES: bool = false;
    const EDITION: Edition = D::EDITION;

    #[inline(always)]
    fn decide(&mut self, _: bool, one: u16) -> bool {
        self.decisions.code(false, one)
    }

    #[inline(always)]
    fn symbol(&mut self, counters: &mut Counters, context: Context, count: u32, _: u64) -> u64 {
        self.decisions.symbol(counters, context, count, 0)
    }

    #[inline]
    fn noise(&mut self, _: u64, count: u32) -> u64 {
        let bits = self.noise.take(count);
        self.starved |= bits.is_err();
        bits.unwrap_or(0)
    }

    #[inline]
    fn check(&self) -> Parsed<()> {
        if self.starved { Err(Malformed::CUT_SHORT) } else { self.decisions.check() }
    }
}
