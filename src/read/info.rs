//! What an archive holds, and where its bytes go.

use super::archive::chain_name;
use super::{Archive, TableInfo};
use crate::error::Result;
use crate::format::entry::{Entry, EntryKind};
use crate::format::frame::{Header, Kind};
use crate::table::{Dictionary, DictionaryId};

/// An account of an archive. The fields that end in `_bytes` add up to `archive_size`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The format version.
    pub version: u32,
    /// The number of members.
    pub members: u64,
    /// The number of other versions of their paths, for [`ReadOptions::previous`](crate::ReadOptions::previous).
    pub replaced: u64,
    /// The size of the members' content, with each hard-linked file counted once.
    pub size: u64,
    /// The size of the archive.
    pub archive_size: u64,
    /// The codec chains in use, the one with the most content first.
    pub codecs: Vec<CodecUse>,
    /// The dictionaries that it holds or refers to.
    pub tables: Vec<TableInfo>,
    /// Blocks, without their own code tables.
    pub payload_bytes: u64,
    /// Code tables inside blocks, embedded dictionaries and references.
    pub table_bytes: u64,
    /// Entries and directories.
    pub index_bytes: u64,
    /// Parity.
    pub parity_bytes: u64,
    /// The header, trailers and everything else.
    pub other_bytes: u64,
}

/// The blocks that share one codec chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CodecUse {
    /// The chain's name.
    pub chain: String,
    /// The number of blocks.
    pub blocks: u64,
    /// The bytes that they decode to.
    pub size: u64,
    /// The bytes that they take in the archive.
    pub archive_size: u64,
}

impl Info {
    pub(super) fn of(archive: &Archive) -> Result<Self> {
        let (layout, entries) = (archive.layout(), archive.entries()?);
        let mut codecs: Vec<CodecUse> = Vec::new();
        let mut sorted: Vec<_> = layout.blocks.iter().collect();
        sorted.sort_by_key(|(_, head)| &head.codecs);
        for blocks in sorted.chunk_by(|a, b| a.1.codecs == b.1.codecs) {
            codecs.push(CodecUse {
                chain: chain_name(&blocks[0].1.codecs),
                blocks: blocks.len() as u64,
                size: blocks.iter().map(|(_, head)| head.decoded_len() as u64).sum(),
                archive_size: blocks.iter().map(|(section, _)| section.span()).sum(),
            });
        }
        codecs.sort_by_key(|codec| std::cmp::Reverse(codec.size));

        let tables: Vec<_> = archive.tables()?.iter().map(|table| table.info.clone()).collect();
        let in_blocks: u64 = layout
            .blocks
            .iter()
            .map(|(section, head)| head.table_bytes.min(section.len as usize) as u64)
            .sum();
        let payload_bytes = codecs.iter().map(|codec| codec.archive_size).sum::<u64>() - in_blocks;
        let table_bytes = in_blocks + tables.iter().map(|table| table.size).sum::<u64>();
        let index = layout
            .sections(Kind::ENTRIES)
            .chain(layout.segments.iter().map(|segment| segment.directory));
        let index_bytes = index.map(|section| section.span()).sum();
        let parity_bytes =
            layout.segments.iter().map(|segment| segment.parity.end - segment.parity.start).sum();
        let files = entries.iter().filter(|entry| entry.kind() == EntryKind::File);
        Ok(Self {
            version: Header::CURRENT.version.into(),
            members: entries.len() as u64,
            replaced: (archive.versions()?.len() - entries.len()) as u64,
            size: files.map(Entry::size).fold(0, u64::saturating_add),
            archive_size: archive.size,
            other_bytes: archive.size - payload_bytes - table_bytes - index_bytes - parity_bytes,
            codecs,
            tables,
            payload_bytes,
            table_bytes,
            index_bytes,
            parity_bytes,
        })
    }
}

impl Archive {
    /// The dictionary with this ID, if [`Info::tables`] lists it: taken from the archive if it is
    /// embedded, and looked for if it is referenced.
    pub fn find_dictionary(&self, id: DictionaryId) -> Result<Option<Dictionary>> {
        let table = self.tables()?.iter().find(|table| table.info.id == id);
        table.map_or(Ok(None), |table| self.dictionary(table.number))
    }
}
