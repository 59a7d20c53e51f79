//! A sheet's text in the stream: under zstd, or in the second edition through a model of its own.

use std::io;

use super::Edition;
use super::math::bit_length;
use super::model::text::TextModel;
use super::model::wide_range::{WideDecoder, WideEncoder};
use crate::codec::zstd::Zstd;
use crate::codec::{Coder, Shared, primer};
use crate::format::wire::{Cursor, Parsed, Put, ensure};

/// zstd can afford less effort on a bulky text: one that is more than one part in so many of the
/// bytes that its sheet stands for.
const EFFORT: u8 = 7;
const BULKY_EFFORT: u8 = 5;
const BULKY_SHARE: usize = 3;
/// The model takes time in proportion to what it writes, and saves about a fifth. It gets a bulky
/// text only if zstd brings that under one part in so many of the sheet's bytes.
const AFFORDABLE_SHARE: usize = 6;

/// Nor does it get a text longer than this, unless that would take more room than the cells do.
const LONG_TEXT: usize = 640 << 10;

/// Stands in place of the size of the model's table.
const BY_ZSTD: u8 = 0;
const MIN_LOG: u32 = 10;
const MAX_LOG: u32 = 18;
/// Twice as many leanings save 1%, but no longer fit in a processor's second cache. A text of
/// 2^5 times as many bytes gets them all the same, as it crowds them more.
const USUAL_LOG: u32 = 14;
const CROWDING_LOG: u32 = 5;

fn leanings_log(len: usize) -> u32 {
    let log = bit_length(len as u64);
    log.clamp(MIN_LOG, USUAL_LOG) + u32::from(log > USUAL_LOG + CROWDING_LOG)
}

/// What the rest of a sheet comes to, which says how much its text is worth.
#[derive(Clone, Copy)]
pub struct Scale {
    /// The bytes that the sheet stands for.
    pub len: usize,
    /// The size of its coded cells.
    pub cells: usize,
}

#[derive(Default)]
pub struct TextCoder {
    model: TextModel,
    by_zstd: Vec<u8>,
    by_model: Vec<u8>,
}

impl TextCoder {
    /// Appends `text`, and returns its size.
    pub fn write(
        &mut self,
        edition: Edition,
        text: &mut [u8],
        scale: Scale,
        zstd: &mut Zstd,
        tables: Shared,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let Self { model, by_zstd, by_model } = self;
        by_zstd.clear();
        by_model.clear();
        let log = leanings_log(text.len());
        let (is_bulky, is_long) = (text.len() > scale.len / BULKY_SHARE, text.len() > LONG_TEXT);
        // Only zstd can use a primer.
        if edition == Edition::First || is_bulky || is_long || !primer(tables).is_empty() {
            zstd.encode(text, tables, if is_bulky { BULKY_EFFORT } else { EFFORT }, by_zstd)?;
        }
        let is_minor = is_long && by_zstd.len() < scale.cells;
        if edition == Edition::Second && !is_minor && by_zstd.len() <= scale.len / AFFORDABLE_SHARE
        {
            let mut encoder = WideEncoder::new(by_model);
            model.code(&mut encoder, text, log).map_err(io::Error::other)?;
            encoder.finish();
        }
        let is_modelled = by_zstd.is_empty() || (1..by_zstd.len()).contains(&by_model.len());
        if edition == Edition::Second {
            out.push(if is_modelled { log as u8 } else { BY_ZSTD });
        }
        if is_modelled {
            out.put_varint(text.len() as u64);
        }
        let stream = if is_modelled { by_model } else { by_zstd };
        out.put_string(stream);
        Ok(stream.len())
    }

    /// Replaces `text` with one of at most `limit` bytes.
    pub fn read(
        &mut self,
        edition: Edition,
        input: &mut Cursor,
        limit: usize,
        zstd: &mut Zstd,
        tables: Shared,
        text: &mut Vec<u8>,
    ) -> Parsed<()> {
        text.clear();
        let log = if edition == Edition::Second { input.u8()? } else { BY_ZSTD };
        if log == BY_ZSTD {
            return zstd.decode(input.string(usize::MAX)?, tables, limit, text);
        }
        let (log, len) = (log.into(), input.length(limit)?);
        let fits = (MIN_LOG..=bit_length(len as u64).clamp(MIN_LOG, MAX_LOG)).contains(&log);
        ensure(fits, "the size of the text's table is out of range")?;
        text.resize(len, 0);
        let mut decoder = WideDecoder::new(input.string(usize::MAX)?);
        self.model.code(&mut decoder, text, log)?;
        decoder.finish()
    }
}
