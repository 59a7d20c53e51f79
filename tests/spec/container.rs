//! spec/container.md: from the trailers through the directories to every section.

use std::collections::BTreeMap;

use crate::dictionary::Dictionary;
use crate::entries::{self, Entry};
use crate::input::Input;
use crate::signature::{self, Signed};
use crate::{codecs, index, parity};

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
pub const COMPOSITE_ENTRIES: u8 = 6;
pub const PARITY: u8 = 128;
pub const XATTRS: u8 = 129;
pub const INDEX: u8 = 130;
pub const COPIES: u8 = 131;
pub const SIGNATURE: u8 = 132;

#[derive(Default)]
pub struct Archive {
    /// In the order of the file, older versions included.
    pub entries: Vec<Entry>,
    /// The kind of every section and gap, in the order of the file.
    pub kinds: Vec<u8>,
    /// Every codec of every block, and whether it was given a table.
    pub codecs: Vec<(u8, bool)>,
    /// Of each segment that has parity.
    pub parity: Vec<parity::Plan>,
    /// The bytes after the last trailer, which an interrupted append left and which were not read.
    pub unclosed: usize,
    /// What the search index says of each block, by its start.
    pub records: BTreeMap<usize, index::Record>,
    /// The seal of the last segment, if that is signed.
    pub seal: Option<[u8; 32]>,
    /// The length of each block, by its start.
    pub blocks: BTreeMap<usize, usize>,
    stream: Vec<u8>,
    tables: BTreeMap<usize, Dictionary>,
}

impl Archive {
    /// Reads and checks all of `file`. References are looked up among `dictionaries`.
    pub fn read(file: &[u8], dictionaries: &[&[u8]]) -> Self {
        let mut header = Input(file);
        assert_eq!(header.take(7), MAGIC);
        assert_eq!(header.take(3), [1, 0, 0], "version 1, with no features");
        assert_eq!(header.u32(), crc32fast::hash(&file[..10]));

        let mut ends = (HEADER_LEN + TRAILER_LEN..=file.len()).rev();
        let mut end = ends.find(|&end| trailer(file, end).is_some()).expect("a trailer");
        let mut archive = Self { unclosed: file.len() - end, ..Self::default() };
        let (mut segments, mut signatures) = (Vec::new(), Vec::new());
        while end != HEADER_LEN {
            let Segment { start, sections, parity, signed } = Segment::ending_at(file, end);
            segments.push(sections);
            signatures.push(signed);
            archive.parity.splice(..0, parity);
            end = start;
        }

        for signed in signatures.into_iter().rev() {
            archive.seal = signed.map(|signed| signature::check(file, &signed, archive.seal));
        }

        // Where the entries of the section before start, if that is an entries section.
        let mut described = None;
        for Section { kind, payload } in segments.into_iter().rev().flatten() {
            let before = described.take();
            archive.kinds.push(kind);
            match kind {
                BLOCK => archive.block(Input(payload)),
                ENTRIES | COMPOSITE_ENTRIES => {
                    described = Some(archive.entries.len());
                    archive.entries.extend(entries::read(
                        payload,
                        kind == COMPOSITE_ENTRIES,
                        &archive.stream,
                    ));
                }
                XATTRS => before
                    .into_iter()
                    .for_each(|first| entries::read_xattrs(payload, &mut archive.entries[first..])),
                INDEX => {
                    archive.records.extend(index::read(payload, &archive.blocks, &archive.stream))
                }
                COPIES => check_copies(file, Input(payload)),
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
        let table =
            if head.table == 0 { &Dictionary::default() } else { &self.tables[&head.table] };
        for &(codec, len) in head.chain.iter().rev() {
            data = codecs::decode_with(codec, &data, table, len);
            self.codecs.push((codec, head.table != 0));
        }
        assert_eq!(crc32fast::hash(&data), check, "the check of the block {head:?}");
        self.blocks.insert(head.start, data.len());
        self.stream.extend(data);
    }

    fn table(&mut self, kind: u8, mut input: Input, dictionaries: &[&[u8]]) {
        let number = input.up_to(65535);
        assert!(number > self.tables.keys().copied().max().unwrap_or(0));
        let file = if kind == TABLE {
            input.rest()
        } else {
            let (id, name) = (input.take(32), input.rest());
            assert!(name.len() <= 255 && !name.contains(&b'/') && !name.contains(&0));
            let found = dictionaries.iter().find(|file| blake3::hash(file).as_bytes() == id);
            found.expect("a dictionary with the ID")
        };
        self.tables.insert(number, Dictionary::read(file));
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

fn check_copies(file: &[u8], mut input: Input) {
    while !input.0.is_empty() {
        let original = Section::at(file, input.varint() as usize);
        assert!([ENTRIES, COMPOSITE_ENTRIES, XATTRS].contains(&original.kind));
        assert_eq!(input.string(), original.payload);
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

/// The offset of the directory, if a valid trailer ends at `end`.
fn trailer(file: &[u8], end: usize) -> Option<usize> {
    let offset = end - TRAILER_LEN;
    let mut input = Input(&file[offset..end]);
    let (directory, check, magic) = (input.u64(), input.u32(), input.rest());
    (magic == MAGIC && check == placed_check(file, offset, 8)).then_some(directory as usize)
}

struct Segment<'a> {
    start: usize,
    sections: Vec<Section<'a>>,
    parity: Option<parity::Plan>,
    signed: Option<Signed<'a>>,
}

impl<'a> Segment<'a> {
    fn ending_at(file: &'a [u8], end: usize) -> Self {
        let directory_offset = trailer(file, end).expect("a trailer");
        let directory = Section::at(file, directory_offset);
        assert_eq!(directory.kind, DIRECTORY);
        let records = records(Input(directory.payload));
        let start = directory_offset - records.iter().map(|record| record.len).sum::<usize>();

        let mut sections = Vec::new();
        let mut offset = start;
        for record in records {
            sections.push(record.section(file, offset));
            offset += record.len;
        }
        offset += directory.len();

        let protected = if start == HEADER_LEN { 0..offset } else { start..offset };
        let mut unlisted = Vec::new();
        while offset != end - TRAILER_LEN {
            let section = Section::at(file, offset);
            assert_eq!(section.kind, PARITY, "only parity is not listed");
            offset += section.len();
            unlisted.push(section);
        }
        let parity = (!unlisted.is_empty()).then(|| {
            let payloads: Vec<_> = unlisted.iter().map(|section| section.payload).collect();
            parity::check(file, protected, directory.len(), &payloads)
        });
        let signed = sections.last().filter(|last| last.kind == SIGNATURE).map(|last| Signed {
            covered: start..directory_offset - last.len(),
            payload: last.payload,
            directory: directory.payload,
            parity: parity.as_ref().map_or([0; 2], |it| [it.percent, it.shard_len.ilog2() as u8]),
        });
        sections.push(directory);
        sections.extend(unlisted);
        Self { start, sections, parity, signed }
    }
}

struct Record {
    kind: u8,
    /// All that it takes in the file.
    len: usize,
    head: Option<Head>,
    gap_check: Option<u32>,
}

impl Record {
    /// The section or gap at `offset`, which must be as this record says.
    fn section<'a>(&self, file: &'a [u8], offset: usize) -> Section<'a> {
        if let Some(check) = self.gap_check {
            let payload = &file[offset..][..self.len];
            assert_eq!(crc32fast::hash(payload), check);
            return Section { kind: GAP, payload };
        }
        let section = Section::at(file, offset);
        assert_eq!((section.kind, section.len()), (self.kind, self.len));
        if let Some(head) = &self.head {
            assert_eq!(&Head::read(&mut Input(section.payload)), head);
        }
        section
    }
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
