//! spec/codecs/huffman.md: `huffman` and `huffman-word`.

use std::collections::BTreeMap;

use super::bits::Bits;
use crate::dictionary::{Dictionary, Kind, Lexicon};
use crate::input::Input;

/// A canonical code: the symbol of each length and code.
pub struct Code(BTreeMap<(usize, usize), usize>);

impl Code {
    fn from_lengths(lengths: &[usize]) -> Self {
        let mut symbols: Vec<_> = (0..lengths.len()).filter(|&s| lengths[s] > 0).collect();
        symbols.sort_by_key(|&symbol| (lengths[symbol], symbol));
        let mut codes = BTreeMap::new();
        let (mut code, mut length) = (0, 0);
        for symbol in symbols {
            code <<= lengths[symbol] - length;
            length = lengths[symbol];
            assert!(code < 1 << length, "the sum of 2^-length is at most 1");
            codes.insert((length, code), symbol);
            code += 1;
        }
        Self(codes)
    }

    /// Reads a table of code lengths.
    pub fn from_table(table: &[u8]) -> Self {
        let mut bits = Bits::new(table);
        let mut lengths = Vec::new();
        while lengths.len() < 256 {
            let previous = lengths.last().copied().unwrap_or(0);
            match bits.take(4) {
                length @ 0..=12 => lengths.push(length),
                13 => lengths.extend(vec![previous; 3 + bits.take(4)]),
                14 => lengths.extend(vec![previous; 19 + bits.take(8)]),
                _ => panic!("15 starts no entry"),
            }
        }
        assert!(lengths.len() == 256 && bits.only_padding_is_left());
        Self::from_lengths(&lengths)
    }

    fn next_symbol(&self, bits: &mut Bits) -> usize {
        let mut code = 0;
        for length in 1..=24 {
            code = 2 * code + bits.take(1);
            if let Some(&symbol) = self.0.get(&(length, code)) {
                return symbol;
            }
        }
        panic!("these bits begin no code");
    }
}

pub fn decode_bytes(stream: &[u8], dictionary: &Dictionary, limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let len = input.up_to(limit);
    if len == 0 {
        assert!(input.is_empty());
        return Vec::new();
    }
    let code = match input.string() {
        [] => dictionary.byte_code(input.u32()),
        table => &Code::from_table(table),
    };
    let mut bits = Bits::new(input.rest());
    let output = (0..len).map(|_| code.next_symbol(&mut bits) as u8).collect();
    assert!(bits.only_padding_is_left());
    output
}

pub fn column(input: &mut Input, limit: usize) -> Vec<u8> {
    decode_bytes(input.string(), &Dictionary::default(), limit)
}

pub fn decode_words(stream: &[u8], dictionary: &Dictionary, limit: usize) -> Vec<u8> {
    let mut input = Input(stream);
    let len = input.up_to(limit);
    let mut output = Vec::new();
    if len > 0 {
        let mut turn = usize::from(input.u8());
        let mut tracks =
            [Kind::Word, Kind::Gap].map(|kind| Track::read(&mut input, kind, dictionary, len));
        while output.len() < len {
            output.extend(tracks[turn].next_token());
            turn = 1 - turn;
        }
        assert!(tracks.iter().all(Track::is_used_up));
    }
    assert!(output.len() == len && input.is_empty());
    output
}

struct Track<'a> {
    lexicon: Lexicon,
    code: Code,
    /// The next is at the end.
    spelled: Vec<Vec<u8>>,
    bits: Bits<'a>,
}

impl<'a> Track<'a> {
    fn read(input: &mut Input<'a>, kind: Kind, dictionary: &Dictionary, len: usize) -> Self {
        let lexicon = match input.string() {
            [] => dictionary.lexicon(kind, input.u32()).clone(),
            table => Lexicon::read(table, kind),
        };
        let counts = lexicon.ranked.iter().map(|&(_, count)| count);
        let weights: Vec<_> = counts.chain([lexicon.escapes + 1]).collect();
        let code = Code::from_lengths(&package_merge(&weights));

        let column = column(input, 2 * len);
        let (mut column, mut spelled) = (Input(&column), Vec::new());
        while !column.is_empty() {
            spelled.push(column.string().to_vec());
        }
        spelled.reverse();
        Self { lexicon, code, spelled, bits: Bits::new(input.string()) }
    }

    fn next_token(&mut self) -> Vec<u8> {
        match self.lexicon.ranked.get(self.code.next_symbol(&mut self.bits)) {
            Some((token, _)) => token.clone(),
            None => self.spelled.pop().expect("a string for each escape"),
        }
    }

    fn is_used_up(&self) -> bool {
        self.spelled.is_empty() && self.bits.only_padding_is_left()
    }
}

/// Items of equal weight sort in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    Symbol(usize),
    Pair,
}

/// The code length of each symbol.
fn package_merge(weights: &[usize]) -> Vec<usize> {
    if weights.len() == 1 {
        return vec![1];
    }
    let mut rows: Vec<Vec<(usize, Item)>> = Vec::new();
    for _ in 0..24 {
        let symbols = weights.iter().enumerate().map(|(s, &weight)| (weight, Item::Symbol(s)));
        let before = rows.last().map_or(&[][..], Vec::as_slice);
        let pairs = before.chunks_exact(2).map(|two| (two[0].0 + two[1].0, Item::Pair));
        let mut row: Vec<_> = symbols.chain(pairs).collect();
        row.sort();
        rows.push(row);
    }

    let mut lengths = vec![0; weights.len()];
    let mut wanted = 2 * weights.len() - 2;
    for row in rows.iter().rev() {
        let taken = &row[..wanted];
        wanted = 0;
        for &(_, item) in taken {
            match item {
                Item::Symbol(symbol) => lengths[symbol] += 1,
                Item::Pair => wanted += 2,
            }
        }
    }
    lengths
}
