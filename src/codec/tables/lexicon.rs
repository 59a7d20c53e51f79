//! Words or gaps ranked by frequency: counting them, and their compact table.

use std::cmp::Reverse;
use std::sync::OnceLock;

use super::huffman::{put_column, take_column};
use super::star_codes::{Star, StarCodes};
use super::token_code::TokenCode;
use super::token_set::TokenSet;
use super::tokens::{Kind, MAX_TOKEN_LEN, common_prefix};
use crate::format::wire::{Cursor, Malformed, Parsed, Put, ensure};

/// The most tokens in a lexicon.
pub const MAX_TOKENS: usize = 1 << 18;
/// Counts stop here, so that no sum of them overflows.
const MAX_COUNT: u64 = 1 << 40;
/// The longest varint that holds a count.
const MAX_COUNT_LEN: usize = 6;
/// A tally takes no new tokens past this many. That bounds its memory on noise, at the risk of
/// missing a common token that first appears late.
const MAX_TALLIED: usize = 1 << 20;

/// How often each token of one kind occurs in some texts.
#[derive(Default)]
pub struct Tally {
    tokens: TokenSet,
    counts: Vec<u64>,
    total: u64,
}

impl Tally {
    pub fn of(kind: Kind, texts: &[&[u8]]) -> Self {
        let mut tally = Self::default();
        for text in texts {
            for token in kind.tokens(text) {
                tally.total += 1;
                if token.bytes().len() > MAX_TOKEN_LEN {
                    continue;
                }
                if let Some(number) = tally.tokens.find(token) {
                    tally.counts[number] += 1;
                } else if tally.counts.len() < MAX_TALLIED {
                    tally.tokens.insert(token);
                    tally.counts.push(1);
                }
            }
        }
        tally
    }

    /// The `most` commonest tokens among those seen at least `min_count` times.
    pub fn lexicon(&self, min_count: u64, most: usize) -> Lexicon {
        let kept = self.counts.iter().enumerate().filter(|&(_, &count)| count >= min_count);
        let entries = kept.map(|(number, &count)| Entry {
            token: self.tokens.get(number).bytes().into(),
            count: count.min(MAX_COUNT),
        });
        let mut lexicon = Lexicon::ranking(entries.collect(), 0);
        lexicon.entries.truncate(most);
        let listed: u64 = lexicon.entries.iter().map(|entry| entry.count).sum();
        lexicon.escapes = (self.total - listed).min(MAX_COUNT);
        lexicon
    }
}

#[derive(Debug)]
struct Entry {
    token: Box<[u8]>,
    count: u64,
}

/// Distinct tokens with their counts, the most frequent first, and the codes that follow from them.
#[derive(Debug, Default)]
pub struct Lexicon {
    entries: Vec<Entry>,
    /// How often to expect a token that is not listed, on the scale of the counts.
    escapes: u64,
    star_codes: [OnceLock<StarCodes>; 2],
    token_code: OnceLock<TokenCode>,
}

impl Lexicon {
    fn ranking(mut entries: Vec<Entry>, escapes: u64) -> Self {
        entries.sort_unstable_by(|a, b| {
            (Reverse(a.count), &a.token).cmp(&(Reverse(b.count), &b.token))
        });
        Self { entries, escapes, ..Self::default() }
    }

    /// Allows for text that was not counted, where new tokens turn up about as often as tokens
    /// seen just once did (the Good-Turing estimate).
    pub fn expecting_new_text(self) -> Self {
        let singles = self.entries.iter().filter(|entry| entry.count == 1).count() as u64;
        let escapes = (self.escapes + singles).min(MAX_COUNT);
        Self { entries: self.entries, escapes, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Each token and its count, in rank order.
    pub fn entries(&self) -> impl Iterator<Item = (&[u8], u64)> {
        self.entries.iter().map(|entry| (&*entry.token, entry.count))
    }

    pub fn star_codes(&self, star: Star) -> &StarCodes {
        self.star_codes[star as usize]
            .get_or_init(|| StarCodes::new(star, self.entries().map(|(word, _)| word)))
    }

    pub fn token_code(&self) -> &TokenCode {
        self.token_code.get_or_init(|| TokenCode::new(self.entries(), self.escapes))
    }

    /// Stores the tokens in byte order, where neighbours share the most. Counts restore the ranks.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut sorted: Vec<_> = self.entries().collect();
        sorted.sort_unstable();
        let [mut shared, mut added, mut text, mut counts] = [const { Vec::new() }; 4];
        let mut previous: &[u8] = &[];
        for (token, count) in sorted {
            let common = common_prefix(previous, token);
            shared.push(common as u8);
            added.push((token.len() - common) as u8);
            text.extend_from_slice(&token[common..]);
            counts.put_varint(count);
            previous = token;
        }
        let mut table = Vec::new();
        table.put_varint(self.escapes);
        for column in [shared, added, text, counts] {
            put_column(&column, &mut table);
        }
        table
    }

    pub fn read(kind: Kind, table: &[u8]) -> Parsed<Self> {
        const INVALID: Malformed = Malformed("the word list is invalid");
        let mut table = Cursor::new(table);
        let escapes = table.varint()?;
        let shared = take_column(&mut table, MAX_TOKENS)?;
        let added = take_column(&mut table, shared.len())?;
        let text = take_column(&mut table, shared.len() * MAX_TOKEN_LEN)?;
        let counts = take_column(&mut table, shared.len() * MAX_COUNT_LEN)?;
        table.finish()?;
        ensure(escapes <= MAX_COUNT && added.len() == shared.len(), INVALID.0)?;
        ensure(text.iter().all(|&byte| Kind::of(byte) == kind), INVALID.0)?;

        let (mut text, mut counts) = (Cursor::new(&text), Cursor::new(&counts));
        let mut entries: Vec<Entry> = Vec::new();
        for (shared, added) in shared.into_iter().zip(added) {
            let previous = entries.last().map_or(&[][..], |entry| &entry.token);
            let common = previous.get(..shared.into()).ok_or(INVALID)?;
            let token = [common, text.take(added.into())?].concat();
            let count = counts.varint()?;
            ensure(*token > *previous && token.len() <= MAX_TOKEN_LEN, INVALID.0)?;
            ensure((1..=MAX_COUNT).contains(&count), INVALID.0)?;
            entries.push(Entry { token: token.into(), count });
        }
        text.finish()?;
        counts.finish()?;
        Ok(Self::ranking(entries, escapes))
    }
}
