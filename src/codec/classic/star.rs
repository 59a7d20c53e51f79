//! `star-a` and `star-b`: words become codes made mostly of stars, and the text stays text.

use std::io;
use std::ops::Range;

use memchr::{memchr, memchr2_iter};

use super::check_room;
use crate::codec::tables::tokens::{Kind, MAX_TOKEN_LEN, Token, is_letter, runs};
use crate::codec::tables::{Lexicon, MAX_TOKENS, Part, Star, StarCodes, Tally};
use crate::codec::{Coder, Shared};
use crate::format::wire::{Malformed, Parsed, ensure};

/// Makes the byte after it stand for itself.
const ESCAPE: u8 = b'\\';
/// A word seen once would only move from the text to the list.
const MIN_COUNT: u64 = 2;

/// `star-b` if `RANKS`, or else `star-a`.
#[derive(Default)]
pub struct StarCoder<const RANKS: bool>;

pub type StarA = StarCoder<false>;
pub type StarB = StarCoder<true>;

impl<const RANKS: bool> Coder for StarCoder<RANKS> {
    fn encode(
        &mut self,
        input: &[u8],
        tables: Shared,
        _: u8,
        out: &mut Vec<u8>,
    ) -> io::Result<usize> {
        if let Some(words) = shared_words(tables) {
            out.extend_from_slice(format!("*{:08x}\n", words.fingerprint).as_bytes());
            Self::encode_text(words.table.star_codes(Self::STAR), input, out);
            return Ok(0);
        }
        let lexicon = Tally::of(Kind::Word, &[input]).lexicon(MIN_COUNT, MAX_TOKENS);
        let codes = lexicon.star_codes(Self::STAR);
        let words = (0..codes.words.len()).map(|number| codes.words.get(number).bytes());
        let list = words.collect::<Vec<_>>().join(&b' ');
        out.extend_from_slice(&list);
        out.push(b'\n');
        Self::encode_text(codes, input, out);
        Ok(list.len())
    }

    fn decode(
        &mut self,
        input: &[u8],
        tables: Shared,
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let end = memchr(b'\n', input).ok_or(Malformed::CUT_SHORT)?;
        let (heading, text) = (&input[..end], &input[end + 1..]);
        if let Some(hex) = heading.strip_prefix(b"*") {
            let words = Part::matching(shared_words(tables), fingerprint(hex)?)?;
            return Self::decode_text(words.star_codes(Self::STAR), text, limit, out);
        }
        let words = || heading.split(|&byte| byte == b' ').filter(|_| !heading.is_empty());
        let is_word = |word: &[u8]| {
            (1..=MAX_TOKEN_LEN).contains(&word.len()) && word.iter().copied().all(is_letter)
        };
        ensure(words().all(is_word) && words().count() <= MAX_TOKENS, "the word list is invalid")?;
        Self::decode_text(&StarCodes::new(Self::STAR, words()), text, limit, out)
    }
}

fn shared_words(tables: Shared<'_>) -> Option<&Part<Lexicon>> {
    tables?.words.as_ref()
}

fn fingerprint(hex: &[u8]) -> Parsed<u32> {
    let mut digits = hex.iter().map(|&digit| char::from(digit).to_digit(16));
    let value = digits.try_fold(0, |value, digit| Some(value << 4 | digit?));
    value.filter(|_| hex.len() == 8).ok_or(Malformed("the dictionary's fingerprint is invalid"))
}

impl<const RANKS: bool> StarCoder<RANKS> {
    const STAR: Star = if RANKS { Star::B } else { Star::A };

    fn encode_text(codes: &StarCodes, text: &[u8], out: &mut Vec<u8>) {
        out.reserve(text.len() + text.len() / 8);
        let mut done = 0;
        for special in memchr2_iter(b'*', ESCAPE, text) {
            Self::replace_words(codes, &text[done..special], out);
            out.extend_from_slice(&[ESCAPE, text[special]]);
            done = special + 1;
        }
        Self::replace_words(codes, &text[done..], out);
    }

    /// `text` has no stars and no escapes.
    fn replace_words(codes: &StarCodes, text: &[u8], out: &mut Vec<u8>) {
        let mut done = 0;
        for Range { start, end } in runs(text, is_letter) {
            let Some(number) = codes.words.find(Token::at(text, start..end)) else { continue };
            Token::at(text, done..start).append_to(out);
            codes.codes.get(number).append_to(out);
            if RANKS && text.get(end).is_some_and(u8::is_ascii_digit) {
                out.push(ESCAPE);
            }
            done = end;
        }
        out.extend_from_slice(&text[done..]);
    }

    fn decode_text(
        codes: &StarCodes,
        mut text: &[u8],
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        while let Some(escape) = memchr(ESCAPE, text) {
            Self::restore_words(codes, &text[..escape], limit, out)?;
            let &byte = text.get(escape + 1).ok_or(Malformed::CUT_SHORT)?;
            check_room(out, 1, limit)?;
            out.push(byte);
            text = &text[escape + 2..];
        }
        Self::restore_words(codes, text, limit, out)
    }

    /// `text` has no escapes.
    fn restore_words(
        codes: &StarCodes,
        text: &[u8],
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Parsed<()> {
        let in_code =
            |byte: u8| (byte == b'*') | if RANKS { byte.is_ascii_digit() } else { is_letter(byte) };
        let mut done = 0;
        for Range { start, end } in runs(text, in_code) {
            let Some(star) = text[start..end].iter().position(|&byte| byte == b'*') else {
                continue;
            };
            // Digits ahead of a rank are text, but letters ahead of a star are part of a pattern.
            let start = if RANKS { start + star } else { start };
            let number = codes.codes.find(Token::at(text, start..end));
            let word = codes.words.get(number.ok_or(Malformed("a star code stands for no word"))?);
            check_room(out, start - done + word.bytes().len(), limit)?;
            Token::at(text, done..start).append_to(out);
            word.append_to(out);
            done = end;
        }
        check_room(out, text.len() - done, limit)?;
        out.extend_from_slice(&text[done..]);
        Ok(())
    }
}
