//! spec/index.md: the records of the search index, each checked against its block.

use std::collections::{BTreeMap, BTreeSet};

use crate::input::Input;

pub struct Record {
    salt: u64,
    /// The share and the planes of each class. There are no sets if the block holds no text.
    sets: Vec<(u64, Vec<Vec<u8>>)>,
}

/// `blocks` has the start and length of each block before the section.
pub fn read(
    payload: &[u8],
    blocks: &BTreeMap<usize, usize>,
    stream: &[u8],
) -> Vec<(usize, Record)> {
    let mut input = Input(payload);
    if input.u8() != 1 {
        return Vec::new();
    }
    let (base, _vouched, _loose) = (input.up_to(1 << 62), input.varint(), input.up_to(1));
    let ragged = (0..input.varint()).fold(base, |position, _| position + input.up_to(1 << 62));
    assert!(ragged <= stream.len());
    let mut records = Vec::new();
    while !input.is_empty() {
        let start = base + input.up_to(1 << 62);
        records.push((start, Record::read(&mut input, &stream[start..][..blocks[&start]])));
    }
    records
}

impl Record {
    fn read(input: &mut Input, block: &[u8]) -> Self {
        let (parts, mut rest) = (input.varint(), Input(block));
        if parts == 0 {
            return Self { salt: 0, sets: Vec::new() };
        }
        for _ in 0..parts {
            let part = rest.take(input.varint() as usize);
            assert_eq!(input.varint() as usize, part.iter().filter(|&&byte| byte == 0x0A).count());
            let (flags, _times) = (input.u8(), input.string());
            assert!(flags <= 7);
            assert_eq!(flags & 1 == 1, *part.last().unwrap() == 0x0A);
        }
        assert!(rest.is_empty());
        let salt = u64::from(input.u8()) + 256 * u64::from(input.u8());
        let mut set = || {
            let (share, planes, len) = (input.up_to(16), input.up_to(16), input.up_to(1 << 26));
            (share as u64, (0..planes).map(|_| input.take(len).to_vec()).collect())
        };
        let record = Self { salt, sets: vec![set(), set(), set(), set(), set()] };
        for reading in readings(block) {
            assert!(record.may_have(&reading), "every key of a block passes");
        }
        record
    }

    pub fn may_have(&self, literal: &[u8]) -> bool {
        !self.sets.is_empty() && keys(literal).into_iter().all(|key| self.passes(key))
    }

    fn passes(&self, (class, value): (usize, u64)) -> bool {
        let hash = mix(value ^ self.salt.wrapping_mul(0x9E3779B97F4A7C15));
        let is_even = |plane: &Vec<u8>| {
            let slots = 8 * plane.len() as u64;
            let width = slots.min(64);
            let first = ((hash >> 32) * (slots - width + 1)) >> 32;
            let picks = (mix(hash) >> (64 - width)) | 1;
            let picked = (0..width).filter(|i| picks >> i & 1 == 1).map(|i| (first + i) as usize);
            picked.filter(|bit| plane[bit / 8] >> (bit % 8) & 1 == 1).count() % 2 == 0
        };
        let (share, planes) = &self.sets[class];
        hash % 16 >= *share || planes.iter().all(|plane| !plane.is_empty() && is_even(plane))
    }
}

fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xBF58476D1CE4E5B9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94D049BB133111EB);
    x ^ (x >> 31)
}

fn readings(block: &[u8]) -> BTreeSet<Vec<u8>> {
    let mut folded = Vec::new();
    for &byte in block {
        folded.push(byte);
        for (wide, letter) in [(&b"\xE2\x84\xAA"[..], b'k'), (b"\xC5\xBF", b's')] {
            if folded.ends_with(wide) {
                folded.splice(folded.len() - wide.len().., [letter]);
            }
        }
    }
    let replaced = |at: usize| {
        let has = |byte| [block.get(at.wrapping_sub(1)), block.get(at + 1)].contains(&Some(&byte));
        match block[at] {
            0x2A if has(0x21) => b'k',
            0x7F if has(0x01) => b's',
            byte if has(0) => byte,
            _ => 0,
        }
    };
    let every_other = |first| (first..block.len()).step_by(2).map(replaced).collect();
    [block.to_vec(), folded, every_other(0), every_other(1)].into()
}

/// Each with the number of its class.
fn keys(text: &[u8]) -> BTreeSet<(usize, u64)> {
    let (text, mut keys) = (text.to_ascii_lowercase(), BTreeSet::new());
    let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |sum, &b| 256 * sum + u64::from(b));
    for word in text.windows(5) {
        if word.iter().all(u8::is_ascii_lowercase) && !word.iter().all(|b| b"ks".contains(b)) {
            keys.insert((0, number(word)));
        }
    }
    for id in text.windows(8) {
        if id.iter().all(|&b| b.is_ascii_alphanumeric() || b == b'-')
            && id.iter().any(u8::is_ascii_digit)
        {
            keys.insert((if id.iter().any(u8::is_ascii_lowercase) { 1 } else { 2 }, number(id)));
        }
    }
    let dotted = text.split(|&b| !b.is_ascii_digit() && b != b'.');
    for stretch in dotted.flat_map(|run| (7..=13).flat_map(|len| run.windows(len))) {
        let lengths: Vec<_> = stretch.split(|&b| b == b'.').map(<[u8]>::len).collect();
        if let [1, 1..=3, 1..=3, last @ 1..=3] = lengths[..] {
            let digit = |b: u8| if b == b'.' { 15 } else { u64::from(b - b'0') + 1 };
            let value = stretch.iter().fold(0, |sum, &b| 16 * sum + digit(b));
            keys.insert((if last == 1 { 3 } else { 4 }, value));
        }
    }
    keys
}
