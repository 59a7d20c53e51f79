//! The payload of a directory section: what lies between the start of its segment and itself.

use super::block::BlockHead;
use super::frame::{Kind, SectionHeader};
use super::limits;
use super::wire::{Cursor, Parsed, Put, ensure};

/// Stands where a record's kind would. No section has this kind.
const GAP: u8 = 0;

/// One stretch of a segment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    /// A section with a payload of `len` bytes. Blocks, and only they, have a `head`.
    Section { kind: Kind, len: u32, head: Option<BlockHead> },
    /// What an interrupted append left of the structure that it was writing.
    Gap { len: u32, crc: u32 },
}

impl Record {
    /// The bytes that it takes in the archive.
    pub fn span(&self) -> u64 {
        match *self {
            Self::Section { len, .. } => SectionHeader::LEN as u64 + u64::from(len),
            Self::Gap { len, .. } => len.into(),
        }
    }

    pub fn block_head(&self) -> Option<&BlockHead> {
        match self {
            Self::Section { head, .. } => head.as_ref(),
            Self::Gap { .. } => None,
        }
    }

    fn parse(cursor: &mut Cursor) -> Parsed<Self> {
        let kind = Kind(cursor.u8()?);
        let len = cursor.length(limits::STAGE + SectionHeader::LEN)? as u32;
        if kind.0 == GAP {
            return Ok(Self::Gap { len, crc: cursor.u32()? });
        }
        let head = (kind == Kind::BLOCK).then(|| BlockHead::parse(cursor)).transpose()?;
        Ok(Self::Section { kind, len, head })
    }
}

pub fn to_bytes(records: &[Record]) -> Vec<u8> {
    let mut out = Vec::new();
    for record in records {
        match record {
            Record::Section { kind, len, head } => {
                out.push(kind.0);
                out.put_varint((*len).into());
                if let Some(head) = head {
                    head.write(&mut out);
                }
            }
            Record::Gap { len, crc } => {
                out.push(GAP);
                out.put_varint((*len).into());
                out.put_u32(*crc);
            }
        }
    }
    out
}

/// The records of the directory at `offset`, each with the offset at which it starts.
pub fn parse(payload: &[u8], offset: u64) -> Parsed<Vec<(u64, Record)>> {
    let mut cursor = Cursor::new(payload);
    let (mut records, mut span) = (Vec::new(), 0);
    while !cursor.is_empty() {
        let record = Record::parse(&mut cursor)?;
        let end = span + record.span();
        ensure(
            records.len() < limits::SECTIONS && end <= offset,
            "it lists more than the archive can hold",
        )?;
        records.push((span, record));
        span = end;
    }
    records.iter_mut().for_each(|(start, _)| *start += offset - span);
    Ok(records)
}
