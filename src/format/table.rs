//! The payloads of table and table reference sections.

use super::dictionary::DictionaryId;
use super::frame::Kind;
use super::limits;
use super::wire::{Cursor, Parsed, Put, ensure};

/// A dictionary, under the number that blocks know it by.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    pub number: usize,
    pub body: TableBody<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum TableBody<'a> {
    /// The bytes of the dictionary file.
    Embedded(&'a [u8]),
    /// The file's ID, and the name that it had.
    Referenced { id: DictionaryId, name: &'a [u8] },
}

impl<'a> Table<'a> {
    pub fn to_section(self) -> (Kind, Vec<u8>) {
        let mut out = Vec::new();
        out.put_varint(self.number as u64);
        match self.body {
            TableBody::Embedded(file) => (Kind::TABLE, [&out, file].concat()),
            TableBody::Referenced { id, name } => {
                (Kind::TABLE_REFERENCE, [&out, &id.0[..], name].concat())
            }
        }
    }

    pub fn parse(kind: Kind, payload: &'a [u8]) -> Parsed<Self> {
        let mut cursor = Cursor::new(payload);
        let number = cursor.length(limits::TABLES)?;
        ensure(number > 0, "its number is 0")?;
        if kind == Kind::TABLE {
            return Ok(Self { number, body: TableBody::Embedded(cursor.rest()) });
        }
        let (id, name) = (DictionaryId(cursor.array()?), cursor.rest());
        ensure(is_file_name(name), "its name is not that of a file")?;
        Ok(Self { number, body: TableBody::Referenced { id, name } })
    }
}

/// Whether a reference may carry this name.
pub fn is_file_name(name: &[u8]) -> bool {
    name.len() <= limits::NAME && !name.contains(&b'/') && !name.contains(&0)
}
