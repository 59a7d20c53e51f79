//! `columns`: lines become templates, and their values go to columns. See `spec/codecs/columns.md`,
//! and `columns2.md` for what the second edition adds.
//!
//! The encoder runs [`scan`], [`arrange`] and [`planner`] to make a [`sheet`], and [`part`] codes
//! that through the [`model`]. The decoder runs the same model, and then [`render`].

mod arrange;
mod binary;
mod buffers;
mod marks;
mod math;
mod model;
mod part;
mod phrases;
mod plan;
mod planner;
mod ratios;
mod render;
#[cfg(test)]
pub(super) mod samples;
mod scan;
mod sheet;
mod sums;
#[cfg(test)]
mod tests;
mod text;

use std::io;

pub(super) use binary::binary_len;
use part::SheetPart;
use render::Sink;

use super::zstd::Zstd;
use super::{Coder, Shared};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// The kinds of part.
const SHEET: u8 = 0;
const PLAIN: u8 = 1;
/// Binary data among logs is mostly compressed already, and effort is wasted on it.
const PLAIN_EFFORT: u8 = 5;
/// Longer plain parts would find copies that are further apart, and need a larger buffer.
const PLAIN_LEN: usize = 4 << 20;

/// After a sheet whose phrases took more, the buffers are given back. Otherwise each would stay as
/// large as any odd input has made it, and together they would be several times what a sheet needs.
const KEPT_PHRASE_MEMORY: usize = 8 << 20;

/// The two bitstreams: `columns`, and `columns2`, which adds to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Edition {
    #[default]
    First,
    Second,
}

/// `EDITION` is 1 or 2.
#[derive(Default)]
pub(super) struct Columns<const EDITION: u8> {
    scanner: scan::Scanner,
    arranger: arrange::Arranger,
    planner: planner::Planner,
    part: SheetPart,
    renderer: render::Renderer,
    zstd: Zstd,
    plain: Vec<u8>,
}

impl<const EDITION: u8> Columns<EDITION> {
    const EDITION: Edition = if EDITION == 1 { Edition::First } else { Edition::Second };

    /// Writes as many sheets as `text` needs, and returns the size of their templates and forms.
    fn write_sheets(
        &mut self,
        mut text: &[u8],
        tables: Shared,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        let mut table_bytes = 0;
        while !text.is_empty() {
            let SheetPart { sheet, phrases, .. } = &mut self.part;
            sheet.edition = Self::EDITION;
            let draft = self.scanner.scan(text, &mut sheet.cells);
            let len = draft.input.len();
            self.arranger.arrange(&draft, sheet);
            phrases
                .parse(&sheet.text, sheet.template_count, Self::EDITION)
                .map_err(io::Error::other)?;
            sheet.table_log = part::table_log(sheet, phrases, len);
            self.planner.plan(phrases, sheet);
            out.push(SHEET);
            out.put_varint(len as u64);
            table_bytes += self.part.write(len, &mut self.zstd, tables, out)?;
            if self.scanner.phrase_memory() > KEPT_PHRASE_MEMORY {
                *self = Self::default();
            }
            text = &text[len..];
        }
        Ok(table_bytes)
    }

    fn write_plain(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        for bytes in bytes.chunks(PLAIN_LEN) {
            self.plain.clear();
            self.zstd.encode(bytes, None, PLAIN_EFFORT, &mut self.plain)?;
            out.push(PLAIN);
            out.put_varint(bytes.len() as u64);
            out.put_string(&self.plain);
        }
        Ok(())
    }

    /// Reads the parts that make up `total` bytes.
    fn read_parts(
        &mut self,
        mut input: Cursor,
        tables: Shared,
        mut total: usize,
        sink: Sink,
    ) -> Parsed<()> {
        while total > 0 {
            let (kind, len) = (input.u8()?, input.length(total)?);
            ensure(len > 0, "a part is empty")?;
            match kind {
                SHEET => {
                    self.part.sheet.edition = Self::EDITION;
                    self.part.read(&mut input, len, &mut self.zstd, tables)?;
                    self.renderer.render(&self.part.phrases, &self.part.sheet, len, sink)?;
                }
                PLAIN => {
                    self.plain.clear();
                    self.zstd.decode(input.string(usize::MAX)?, None, len, &mut self.plain)?;
                    ensure(self.plain.len() == len, "a plain part has the wrong length")?;
                    sink(&self.plain);
                }
                _ => return Err(Malformed("a part is of an unknown kind")),
            }
            total -= len;
        }
        input.finish()
    }
}

impl<const EDITION: u8> Coder for Columns<EDITION> {
    fn encode(
        &mut self,
        mut input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        out.put_varint(input.len() as u64);
        let mut table_bytes = 0;
        while !input.is_empty() {
            let (text, rest) = input.split_at(binary::text_len(input));
            let (plain, rest) = rest.split_at(binary_len(rest));
            table_bytes += self.write_sheets(text, tables, out)?;
            self.write_plain(plain, out)?;
            input = rest;
        }
        Ok(table_bytes)
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let total = usize::try_from(input.varint()?)
            .ok()
            .filter(|&total| total <= limit)
            .ok_or(Malformed::TOO_LONG)?;
        out.reserve_exact(total);
        self.read_parts(input, tables, total, &mut |bytes| out.extend_from_slice(bytes))
    }

    fn decodes_to(
        &mut self,
        input: &[u8],
        tables: Shared,
        original: &[u8],
        _: &mut Vec<u8>,
    ) -> bool {
        let (mut input, mut rest) = (Cursor::new(input), Some(original));
        let mut compare = |bytes: &[u8]| rest = rest.and_then(|rest| rest.strip_prefix(bytes));
        input.varint() == Ok(original.len() as u64)
            && self.read_parts(input, tables, original.len(), &mut compare).is_ok()
            && rest == Some(&[])
    }
}
