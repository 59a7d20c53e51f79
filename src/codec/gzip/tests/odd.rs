//! Valid gzip files that no compressor would write.

use fastrand::Rng;

use super::super::code::{Code, Kind, Lengths, Opening, RUN_ORDER, Run};
use super::super::emit::{Codebook, Emitter};
use super::super::header::MAGIC;
use super::super::lengths::Builder;
use super::super::token::{MAX_DISTANCE, Tally, Token};
use crate::format::wire::Put;

/// A member and its text. Each block has up to `most` tokens. Unless `strict`, the codes may be
/// incomplete or list symbols that never occur, which most decoders refuse.
pub fn member(rng: &mut Rng, most: usize, strict: bool) -> (Vec<u8>, Vec<u8>) {
    let block = |rng: &mut Rng| {
        let kind = Kind::from_number(rng.u32(..4).min(2)).unwrap();
        (kind, [0, 1, rng.usize(..=most), most][rng.usize(..4)])
    };
    let blocks: Vec<_> = (0..rng.usize(1..5)).map(|_| block(rng)).collect();
    member_of(rng, &blocks, strict)
}

/// The same, with the kind of each block and its count of tokens given.
pub fn member_of(rng: &mut Rng, blocks: &[(Kind, usize)], strict: bool) -> (Vec<u8>, Vec<u8>) {
    let (mut emitter, mut text) = (Emitter::default(), Vec::new());
    emitter.out = header(rng);
    for (index, &(kind, count)) in blocks.iter().enumerate() {
        emitter.opening(Opening { last: index + 1 == blocks.len(), kind });
        if kind == Kind::Stored {
            pad(rng, &mut emitter);
            let bytes: Vec<u8> = (0..count.min(65_535)).map(|_| rng.u8(..4)).collect();
            emitter.out.put_u16(bytes.len() as u16);
            emitter.out.put_u16(!(bytes.len() as u16));
            emitter.out.extend(&bytes);
            text.extend(bytes);
            continue;
        }
        let tokens: Vec<_> = (0..count).map(|_| token(rng, &mut text)).collect();
        let mut lengths = Lengths::fixed();
        if kind == Kind::Dynamic {
            let code = code(rng, &tokens, strict);
            emitter.code(&code).unwrap();
            lengths = code.lengths;
        }
        let book = Codebook::new(&lengths).unwrap();
        emitter.tokens(&book, &tokens).unwrap();
        emitter.end_of_block(&book).unwrap();
    }
    pad(rng, &mut emitter);
    emitter.out.put_u32(crc32fast::hash(&text));
    emitter.out.put_u32(text.len() as u32);
    (emitter.out, text)
}

fn header(rng: &mut Rng) -> Vec<u8> {
    let flags = rng.u8(..32);
    let mut header = [&MAGIC[..], &[flags]].concat();
    header.extend((0..6).map(|_| rng.u8(..6)));
    if flags & 4 != 0 {
        let len = rng.u16(..300);
        header.put_u16(len);
        header.extend((0..len).map(|_| rng.u8(..)));
    }
    for _ in 0..(flags & 24).count_ones() {
        header.extend((0..rng.usize(..20)).map(|_| rng.u8(1..)));
        header.push(0);
    }
    if flags & 2 != 0 {
        header.put_u16(crc32fast::hash(&header) as u16);
    }
    header
}

fn pad(rng: &mut Rng, emitter: &mut Emitter) {
    let mut padding = rng.u32(..128);
    while emitter.pad(padding).is_err() {
        padding /= 2;
    }
}

fn token(rng: &mut Rng, text: &mut Vec<u8>) -> Token {
    if text.is_empty() || rng.usize(..4) > 0 {
        text.push(rng.u8(..) >> rng.u32(..8));
        return Token::literal(text[text.len() - 1]);
    }
    let len = match rng.usize(..40) {
        0 => 258,
        1 => rng.usize(3..=258),
        _ => rng.usize(3..10),
    };
    let farthest = text.len().min(MAX_DISTANCE);
    let distance =
        [farthest, rng.usize(1..=farthest), rng.usize(1..=farthest.min(9))][rng.usize(..3)];
    (0..len).for_each(|_| text.push(text[text.len() - distance]));
    let token = Token::copy(len, distance);
    if len == 258 && rng.bool() { token.spelt_long() } else { token }
}

/// Lengths that fit the counts, or counts that are made up. Only `usable` symbols get one.
fn lengths<const N: usize>(
    rng: &mut Rng,
    mut counts: [u32; N],
    usable: usize,
    longest: u8,
    strict: bool,
) -> [u8; N] {
    if rng.bool() {
        for count in &mut counts[..if strict { usable } else { N }] {
            if *count > 0 || rng.usize(..8) == 0 {
                *count = 1 << rng.u32(..20);
            }
        }
    }
    let mut lengths = Builder::ALL[rng.usize(..3)].lengths(&counts, longest);
    let length = &mut lengths[rng.usize(..N)];
    if !strict && (1..longest).contains(length) {
        *length += 1;
    }
    lengths
}

fn code(rng: &mut Rng, tokens: &[Token], strict: bool) -> Code {
    let count = |rng: &mut Rng, lengths: &[u8], least: usize| {
        let needed = least.max(lengths.iter().rposition(|&length| length > 0).unwrap() + 1);
        if strict { needed } else { rng.usize(needed..=lengths.len()) }
    };
    let (mut tally, mut code) = (Tally::new(), Code::default());
    tally.add(tokens);
    code.lengths.main = lengths(rng, tally.main, 286, 15, strict);
    code.lengths.distance = lengths(rng, tally.distance, 30, 15, strict);
    code.main_count = count(rng, &code.lengths.main, 257);
    code.distance_count = count(rng, &code.lengths.distance, 1);

    let (listed, mut at, mut counts) = (code.listed(), 0, [0; 19]);
    while at < listed.len() {
        let mut run = Run { symbol: rng.u8(16..19), extra: 0 };
        run.extra = rng.u8(..1 << run.width());
        let spells =
            |spelt: &[u8]| spelt.iter().all(|&each| Some(each) == run.length(&listed[..at]));
        if !listed.get(at..at + run.count()).is_some_and(spells) {
            run = Run { symbol: listed[at], extra: 0 };
        }
        at += run.count();
        counts[usize::from(run.symbol)] += 1;
        code.runs.push(run);
    }
    code.run_lengths = lengths(rng, counts, 19, 7, strict);
    code.run_count = count(rng, &RUN_ORDER.map(|symbol| code.run_lengths[symbol]), 4);
    code
}
