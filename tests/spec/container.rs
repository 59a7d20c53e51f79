//! spec/container.md: from the trailers through the directories to every section.

use std::collections::BTreeMap;

use crate::entries::{self, Entry};
use crate::input::Input;
use crate::{codecs, dictionary};

const MAGIC: &[u8] = b"\xC3\xBD\xBB\xC4\xBB\xBD\xC3";
const HEADER_LEN: usize = 14;
const SECTION_HEADER_LEN: usize = 15;
const TRAILER_LEN: usize = 19;

pub const GAP: u8 = 0;
pub const BLOCK: u8 = 1;
pub const ENTRIES: u8 = 2;
pub const TABLE: u8 = 3;
pub const REFERENCE: u8 = 4;
pub const DIRECTORY: u8 = 5;
pub const PARITY: u8 = 128;

#[derive(Default)]
pub struct Archive {
    /// In the order of the file, older versions included.
    pub entries: Vec<Entry>,
    /// The kind of every section and gap, in the order of the file.
    pub kinds: Vec<u8>,
    /// Every codec of every block, and whether it was given a primer.
    pub codecs: Vec<(u8, bool)>,
    stream: Vec<u8>,
    primers: BTreeMap<usize, Vec<u8>>,
}

impl Archive {
    /// Reads and checks all of `file`. References are looked up among `dictionaries`.
    pub fn read(file: &[u8], dictionaries: &[&[u8]]) -> Self {
        let mut header = Input(file);
        assert_eq!(header.take(7), MAGIC);
        assert_eq!(header.take(3), [1, 0, 0], "version 1, with no features");
        assert_eq!(header.u32(), crc32fast::hash(&file[..10]));

        let mut segments = Vec::new();
        let mut end = file.len();
        while segments.is_empty() || end != HEADER_LEN {
            let (start, sections) = segment(file, end);
            segments.push(sections);
            end = start;
        }

        let mut archive = Self::default();
        for Section { kind, payload } in segments.into_iter().rev().flatten() {
            archive.kinds.push(kind);
            match kind {
                BLOCK => archive.block(Input(payload)),
                ENTRIES => archive.entries.extend(entries::read(payload, &archive.stream)),
                TABLE | REFERENCE => archive.table(kind, Input(payload), dictionaries),
                GAP | DIRECTORY | PARITY.. => {}
                _ => panic!("section kind {kind} is too new"),
            }
        }
        archive
    }

    /// The last entry of each path.
    pub fn members(&self) -> BTreeMap<&[u8], &Entry> {
        let mut members = BTreeMap::new();
        for entry in &self.entries {
            members.insert(&entry.path[..], entry);
        }
        members
    }

    fn block(&mut self, mut input: Input) {
        let head = Head::read(&mut input);
        let check = input.u32();
        let mut data = input.rest().to_vec();
        assert_eq!(head.start, self.stream.len(), "a block starts where the last one ends");
        assert!(head.table_bytes <= data.len());
        let primer = if head.table == 0 { &[][..] } else { &self.primers[&head.table] };
        for &(codec, len) in head.chain.iter().rev() {
            data = codecs::decode(codec, &data, primer, len);
            self.codecs.push((codec, !primer.is_empty()));
        }
        assert_eq!(crc32fast::hash(&data), check, "the check of the block {head:?}");
        self.stream.extend(data);
    }

    fn table(&mut self, kind: u8, mut input: Input, dictionaries: &[&[u8]]) {
        let number = input.up_to(65535);
        assert!(number > self.primers.keys().copied().max().unwrap_or(0));
        let file = if kind == TABLE {
            input.rest()
        } else {
            let (id, name) = (input.take(32), input.rest());
            assert!(name.len() <= 255 && !name.contains(&b'/') && !name.contains(&0));
            let found = dictionaries.iter().find(|file| blake3::hash(file).as_bytes() == id);
            found.expect("a dictionary with the ID")
        };
        self.primers.insert(number, dictionary::primer(file));
    }
}

#[derive(Debug, PartialEq)]
struct Head {
    start: usize,
    /// Each codec, and the number of bytes that went into it.
    chain: Vec<(u8, usize)>,
    table: usize,
    table_bytes: usize,
}

impl Head {
    fn read(input: &mut Input) -> Self {
        let start = input.up_to(1 << 62);
        let codecs = input.string();
        assert!((1..=8).contains(&codecs.len()));
        let chain: Vec<_> = codecs.iter().map(|&codec| (codec, input.up_to(1 << 30))).collect();
        assert!((1..=256 << 20).contains(&chain[0].1));
        Self { start, chain, table: input.up_to(65535), table_bytes: input.up_to(1 << 30) }
    }
}

struct Section<'a> {
    kind: u8,
    payload: &'a [u8],
}

impl<'a> Section<'a> {
    fn at(file: &'a [u8], offset: usize) -> Self {
        let mut input = Input(&file[offset..]);
        assert_eq!(input.take(2), b"*Z");
        let (kind, len, payload_check) = (input.u8(), input.u32(), input.u32());
        assert_eq!(input.u32(), placed_check(file, offset, 11));
        assert!(kind != GAP && len <= 1 << 30);
        let payload = input.take(len as usize);
        assert_eq!(crc32fast::hash(payload), payload_check);
        Self { kind, payload }
    }

    fn len(&self) -> usize {
        SECTION_HEADER_LEN + self.payload.len()
    }
}

/// The CRC-32 of `offset` and of the `len` bytes there.
fn placed_check(file: &[u8], offset: usize, len: usize) -> u32 {
    crc32fast::hash(&[&(offset as u64).to_le_bytes(), &file[offset..][..len]].concat())
}

/// The start and the sections of the segment that ends at `end`.
fn segment(file: &[u8], end: usize) -> (usize, Vec<Section<'_>>) {
    let trailer = end - TRAILER_LEN;
    let mut input = Input(&file[trailer..end]);
    let directory = input.u64() as usize;
    assert_eq!(input.u32(), placed_check(file, trailer, 8));
    assert_eq!(input.rest(), MAGIC);

    let mut unlisted = Vec::new();
    let mut offset = directory;
    while offset != trailer {
        let section = Section::at(file, offset);
        assert!(if offset == directory { section.kind == DIRECTORY } else { section.kind >= 128 });
        offset += section.len();
        unlisted.push(section);
    }

    let records = records(Input(unlisted[0].payload));
    let start = directory - records.iter().map(|record| record.len).sum::<usize>();
    let mut sections = Vec::new();
    let mut offset = start;
    for Record { kind, len, head, gap_check } in records {
        let section = if let Some(check) = gap_check {
            let payload = &file[offset..][..len];
            assert_eq!(crc32fast::hash(payload), check);
            Section { kind, payload }
        } else {
            let section = Section::at(file, offset);
            assert_eq!((section.kind, section.len()), (kind, len));
            section
        };
        if let Some(head) = head {
            assert_eq!(Head::read(&mut Input(section.payload)), head);
        }
        sections.push(section);
        offset += len;
    }
    sections.extend(unlisted);
    (start, sections)
}

struct Record {
    kind: u8,
    /// All that it takes in the file.
    len: usize,
    head: Option<Head>,
    gap_check: Option<u32>,
}

fn records(mut input: Input) -> Vec<Record> {
    let mut records = Vec::new();
    while !input.is_empty() {
        let kind = input.u8();
        let len = input.varint() as usize + if kind == GAP { 0 } else { SECTION_HEADER_LEN };
        let head = (kind == BLOCK).then(|| Head::read(&mut input));
        let gap_check = (kind == GAP).then(|| input.u32());
        records.push(Record { kind, len, head, gap_check });
    }
    assert!(records.len() <= 1 << 24);
    records
}
