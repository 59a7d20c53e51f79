//! spec/dictionary.md: the dictionary file and its lexicons.

use std::cmp::Reverse;

use crate::classic::huffman::{Code, column};
use crate::codecs;
use crate::input::Input;

/// The default has no parts, which is the same as having no dictionary.
#[derive(Default)]
pub struct Dictionary {
    words: Option<Part<Lexicon>>,
    gaps: Option<Part<Lexicon>>,
    byte_code: Option<Part<Code>>,
    pub primer: Vec<u8>,
}

impl Dictionary {
    pub fn read(file: &[u8]) -> Self {
        assert!(file.len() <= 64 << 20);
        let (body, check) = file.split_at(file.len() - 4);
        let mut input = Input(body);
        assert_eq!(input.take(5), b"\xC3STZD");
        assert_eq!(Input(check).u32(), crc32fast::hash(body));
        assert_eq!(input.u8(), 1, "the version");

        let mut dictionary = Self::default();
        let mut previous = 0;
        while !input.is_empty() {
            let (kind, content) = (input.u8(), input.string());
            assert!(kind > previous, "parts are in rising order");
            previous = kind;
            match kind {
                1..=4 if content.is_empty() => {}
                1 => dictionary.words = Part::new(content, Lexicon::read(content, Kind::Word)),
                2 => dictionary.gaps = Part::new(content, Lexicon::read(content, Kind::Gap)),
                3 => dictionary.byte_code = Part::new(content, Code::from_table(content)),
                4 => dictionary.primer = codecs::zstd(content, &[], 16 << 20),
                128.. => {}
                _ => panic!("part {kind} is too new"),
            }
        }
        dictionary
    }

    pub fn of_primer(primer: &[u8]) -> Self {
        Self { primer: primer.to_vec(), ..Self::default() }
    }

    pub fn lexicon(&self, kind: Kind, fingerprint: u32) -> &Lexicon {
        Part::matching(if kind == Kind::Word { &self.words } else { &self.gaps }, fingerprint)
    }

    pub fn byte_code(&self, fingerprint: u32) -> &Code {
        Part::matching(&self.byte_code, fingerprint)
    }
}

/// The primer of a dictionary file, which is empty if it has none.
pub fn primer(file: &[u8]) -> Vec<u8> {
    Dictionary::read(file).primer
}

struct Part<T> {
    fingerprint: u32,
    table: T,
}

impl<T> Part<T> {
    fn new(content: &[u8], table: T) -> Option<Self> {
        Some(Self { fingerprint: crc32fast::hash(content), table })
    }

    fn matching(part: &Option<Self>, fingerprint: u32) -> &T {
        let part = part.as_ref().expect("a dictionary that has the part");
        assert_eq!(part.fingerprint, fingerprint);
        &part.table
    }
}

pub fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'\''
}

/// The kind of a token.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Word,
    Gap,
}

impl Kind {
    pub fn can_list(self, token: &[u8]) -> bool {
        let of_this_kind = |&byte: &u8| is_letter(byte) == (self == Self::Word);
        (1..=64).contains(&token.len()) && token.iter().all(of_this_kind)
    }
}

#[derive(Clone)]
pub struct Lexicon {
    pub escapes: usize,
    /// Each token and its count, in rank order.
    pub ranked: Vec<(Vec<u8>, usize)>,
}

impl Lexicon {
    pub fn read(stored: &[u8], kind: Kind) -> Self {
        let mut input = Input(stored);
        let escapes = input.up_to(1 << 40);
        let shared = column(&mut input, 1 << 18);
        let [added, text, counts] = [1, 64, 6].map(|each| column(&mut input, each * shared.len()));
        assert!(added.len() == shared.len() && input.is_empty());

        let (mut text, mut counts) = (Input(&text), Input(&counts));
        let mut ranked: Vec<(Vec<u8>, usize)> = Vec::new();
        for (shared, added) in shared.into_iter().zip(added) {
            let before = ranked.last().map_or(&[][..], |(token, _)| token);
            let token = [&before[..shared.into()], text.take(added.into())].concat();
            let count = counts.up_to(1 << 40);
            assert!(kind.can_list(&token) && token.as_slice() > before && count >= 1);
            ranked.push((token, count));
        }
        assert!(text.is_empty() && counts.is_empty());
        // The sort is stable, so equal counts stay in byte order.
        ranked.sort_by_key(|&(_, count)| Reverse(count));
        Self { escapes, ranked }
    }
}
