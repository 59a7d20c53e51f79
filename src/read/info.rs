//! What an archive holds, and where its bytes go.

use std::cmp::Reverse;

use super::archive::Archive;
use super::blocks::dictionaries::TableInfo;
use super::sections::layout::Layout;
use crate::codec::Chain;
use crate::error::Result;
use crate::format::entry::{Entry, EntryKind};
use crate::format::frame::{Header, Kind};
use crate::format::signature::Seal;
use crate::progress::total;

/// An account of an archive. The fields that end in `_bytes` add up to `archive_size`.
///
/// ```
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
/// let info = archive.info()?;
/// assert_eq!((info.version, info.members, info.parity_bytes), (1, 4, 0));
/// assert_eq!(info.codecs[0].chain, "store");
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The format version.
    pub version: u32,
    /// The number of members.
    pub members: u64,
    /// The number of other versions of their paths, for
    /// [`ReadOptions::previous`](crate::ReadOptions::previous).
    pub replaced: u64,
    /// The number of torn ends that were set aside when an append was found cut off. Whatever that
    /// append had not finished is not in the archive.
    pub torn: u64,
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
    /// Entries, extended attributes and directories.
    pub index_bytes: u64,
    /// Parity.
    pub parity_bytes: u64,
    /// The header, trailers, the search index and everything else.
    pub other_bytes: u64,
    /// How much of `other_bytes` the search index takes.
    pub search_index_size: u64,
    /// The number of blocks that the search index knows.
    pub indexed_blocks: u64,
    /// The seal that its newest signature gives. Nothing has checked that signature.
    pub seal: Option<Seal>,
}

/// The blocks that share one codec chain, as [`Info`] lists them.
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

impl Archive {
    /// What the archive holds and needs, and where its bytes go. This reads no block.
    pub fn info(&self) -> Result<Info> {
        let (layout, members) = (self.layout(), self.members()?);
        let files = members.entries.iter().filter(|entry| entry.kind() == EntryKind::File);
        let codecs = codec_uses(layout);
        let tables: Vec<_> = self.tables()?.iter().map(|table| table.info.clone()).collect();

        let own_tables =
            layout.blocks.iter().map(|(section, head)| head.table_bytes.min(section.len as usize));
        let own_tables = own_tables.sum::<usize>() as u64;
        let payload_bytes = codecs.iter().map(|codec| codec.archive_size).sum::<u64>() - own_tables;
        let table_bytes = own_tables + tables.iter().map(|table| table.archive_size).sum::<u64>();
        let directories = layout.segments.iter().map(|segment| segment.directory);
        let index_bytes = layout
            .entries()
            .chain(layout.sections(Kind::XATTRS))
            .chain(directories)
            .map(|section| section.span())
            .sum();
        let parity_bytes =
            layout.segments.iter().map(|segment| segment.parity.end - segment.parity.start).sum();
        Ok(Info {
            version: Header::CURRENT.version.into(),
            members: members.entries.len() as u64,
            replaced: members.others.len() as u64,
            torn: layout.gaps,
            size: total(files.map(Entry::size)),
            archive_size: self.size(),
            other_bytes: self.size() - payload_bytes - table_bytes - index_bytes - parity_bytes,
            codecs,
            tables,
            payload_bytes,
            table_bytes,
            index_bytes,
            parity_bytes,
            search_index_size: layout.sections(Kind::INDEX).map(|section| section.span()).sum(),
            indexed_blocks: self.catalog().count() as u64,
            // A signature that cannot be read costs no member, and `verify` reports it.
            seal: self.links().next().and_then(Result::ok).map(|link| link.seal()),
        })
    }
}

fn codec_uses(layout: &Layout) -> Vec<CodecUse> {
    let mut blocks: Vec<_> = layout.blocks.iter().collect();
    blocks.sort_by_key(|(_, head)| &head.codecs);
    let mut uses = Vec::new();
    for alike in blocks.chunk_by(|a, b| a.1.codecs == b.1.codecs) {
        uses.push(CodecUse {
            chain: Chain::name_of(&alike[0].1.codecs),
            blocks: alike.len() as u64,
            size: alike.iter().map(|(_, head)| head.decoded_len() as u64).sum(),
            archive_size: alike.iter().map(|(section, _)| section.span()).sum(),
        });
    }
    uses.sort_by_key(|codec| Reverse(codec.size));
    uses
}
