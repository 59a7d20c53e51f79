//! `huffman-word`: one prefix code over words, and another over the gaps between them.

use std::io;

use super::check_room;
use crate::codec::bits::{BitReader, BitWriter};
use crate::codec::tables::huffman::{put_column, take_column};
use crate::codec::tables::tokens::{Kind, Token};
use crate::codec::tables::{Lexicon, MAX_TOKENS, Part, Source, Tally, TokenCode};
use crate::codec::{Coder, Shared};
use crate::format::limits;
use crate::format::wire::{Cursor, Parsed, Put, ensure};

/// A dictionary that leaves at most one byte in this many to be spelled is taken without trying
/// the input's own lexicon, which would take three times as long and seldom win.
const GOOD_FIT: usize = 8;

#[derive(Default)]
pub struct HuffmanWord;

impl Coder for HuffmanWord {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        out.put_varint(input.len() as u64);
        let Some(&first) = input.first() else { return Ok(0) };
        out.push(u8::from(Kind::of(first) == Kind::Gap));
        let tracks = [Kind::Word, Kind::Gap].map(|kind| Track::smallest(kind, input, tables));
        tracks.iter().for_each(|track| out.extend_from_slice(&track.bytes));
        Ok(tracks.iter().map(|track| track.table_len).sum())
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let mut input = Cursor::new(input);
        let len = input.length(limit)?;
        if len == 0 {
            return input.finish();
        }
        let mut turn = usize::from(input.u8()?);
        ensure(turn < 2, "the text starts with neither a word nor a gap")?;
        let [mut own_words, mut own_gaps] = [None, None];
        let mut tracks = [
            TrackReader::new(Kind::Word, &mut input, len, tables, &mut own_words)?,
            TrackReader::new(Kind::Gap, &mut input, len, tables, &mut own_gaps)?,
        ];
        input.finish()?;
        while out.len() < len {
            let token = tracks[turn].next()?;
            check_room(out, token.bytes().len(), len)?;
            token.append_to(out);
            turn ^= 1;
        }
        tracks.into_iter().try_for_each(TrackReader::finish)
    }
}

/// All the words of a text, or all its gaps, encoded.
struct Track {
    bytes: Vec<u8>,
    table_len: usize,
    spelled_len: usize,
}

impl Track {
    fn smallest(kind: Kind, text: &[u8], tables: Shared) -> Self {
        let own = || {
            let lexicon = Tally::of(kind, &[text]).lexicon(1, MAX_TOKENS);
            Self::new(kind, text, &lexicon, Source::Stream(&lexicon.to_bytes()))
        };
        let Some(part) = tables.and_then(|tables| tables.lexicon(kind)) else { return own() };
        let shared = Self::new(kind, text, &part.table, Source::Dictionary(part.fingerprint));
        if shared.spelled_len <= text.len() / GOOD_FIT {
            return shared;
        }
        std::cmp::min_by_key(shared, own(), |track| track.bytes.len())
    }

    fn new(kind: Kind, text: &[u8], lexicon: &Lexicon, source: Source) -> Self {
        let code = lexicon.token_code();
        let (mut bits, mut spelled) = (Vec::new(), Vec::new());
        let mut writer = BitWriter::new(&mut bits);
        for token in kind.tokens(text) {
            if !code.put(token, &mut writer) {
                spelled.put_string(token.bytes());
            }
        }
        writer.finish();

        let mut bytes = Vec::new();
        let table_len = source.write(&mut bytes);
        put_column(&spelled, &mut bytes);
        bytes.put_string(&bits);
        Self { bytes, table_len, spelled_len: spelled.len() }
    }
}

/// Gives back the tokens of a [`Track`].
struct TrackReader<'a> {
    code: &'a TokenCode,
    bits: BitReader<'a>,
    spelled: Vec<u8>,
    spelled_read: usize,
}

impl<'a> TrackReader<'a> {
    /// A lexicon that the stream carries is kept in `own`.
    fn new(
        kind: Kind,
        input: &mut Cursor<'a>,
        text_len: usize,
        tables: Shared<'a>,
        own: &'a mut Option<Lexicon>,
    ) -> Parsed<Self> {
        let lexicon = match Source::read(input)? {
            Source::Stream(table) => own.insert(Lexicon::read(kind, table)?),
            Source::Dictionary(fingerprint) => {
                Part::matching(tables.and_then(|tables| tables.lexicon(kind)), fingerprint)?
            }
        };
        let spelled = take_column(input, text_len.saturating_mul(2))?;
        let bits = BitReader::new(input.string(limits::STAGE)?);
        Ok(Self { code: lexicon.token_code(), bits, spelled, spelled_read: 0 })
    }

    #[inline]
    fn next(&mut self) -> Parsed<Token<'_>> {
        if let Some(token) = self.code.take(&mut self.bits)? {
            return Ok(token);
        }
        let mut spelled = Cursor::new(&self.spelled[self.spelled_read..]);
        let token = spelled.string(limits::STAGE)?;
        self.spelled_read = self.spelled.len() - spelled.rest().len();
        Ok(Token::new(token))
    }

    fn finish(self) -> Parsed<()> {
        Cursor::new(&self.spelled[self.spelled_read..]).finish()?;
        self.bits.finish()
    }
}
