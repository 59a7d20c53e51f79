//! The dictionaries that an archive holds or refers to.

use std::sync::OnceLock;

use crate::dictionary::Dictionary;
use crate::dictionary::Lookup;
use crate::error::{Error, Result};
use crate::format::dictionary::DictionaryId;
use crate::format::table::{self, TableBody};
use crate::read::sections::layout::Layout;
use crate::read::sections::section::Section;
use crate::source::Source;

/// A dictionary that an archive holds or refers to, as [`Info`](crate::Info) lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableInfo {
    /// Its ID.
    pub id: DictionaryId,
    /// The name of its file if it is only referenced; `None` if it is embedded.
    pub reference: Option<Vec<u8>>,
    /// The bytes that it takes in the archive.
    pub archive_size: u64,
    /// The number of blocks that cannot be decoded without it.
    pub blocks: u64,
}

pub struct Table {
    pub number: usize,
    pub section: Section,
    pub info: TableInfo,
    loaded: OnceLock<Dictionary>,
}

/// Every table, sorted by number.
pub fn read(source: &dyn Source, layout: &Layout) -> Result<Vec<Table>> {
    let mut tables: Vec<Table> = Vec::new();
    for &section in layout.others.iter().filter(|section| section.kind.is_table()) {
        let table = Table::read(source, section)?;
        if tables.last().is_some_and(|last| last.number >= table.number) {
            return Err(section.damage("its number is out of order").into());
        }
        tables.push(table);
    }
    for (_, head) in &layout.blocks {
        if let Some(found) = find(&tables, head.table) {
            tables[found].info.blocks += 1;
        }
    }
    Ok(tables)
}

pub fn find(sorted: &[Table], number: usize) -> Option<usize> {
    sorted.binary_search_by_key(&number, |table| table.number).ok()
}

impl Table {
    fn read(source: &dyn Source, section: Section) -> Result<Self> {
        let mut buffer = Vec::new();
        let table = parse(source, section, &mut buffer)?;
        let (id, reference) = match table.body {
            TableBody::Embedded(file) => (DictionaryId::of(file), None),
            TableBody::Referenced { id, name } => (id, Some(name.to_vec())),
        };
        let info = TableInfo { id, reference, archive_size: section.span(), blocks: 0 };
        Ok(Self { number: table.number, section, info, loaded: OnceLock::new() })
    }

    pub fn dictionary(&self, source: &dyn Source, lookup: &Lookup) -> Result<&Dictionary> {
        if let Some(dictionary) = self.loaded.get() {
            return Ok(dictionary);
        }
        let dictionary = match parse(source, self.section, &mut Vec::new())?.body {
            TableBody::Embedded(file) => {
                Dictionary::from_bytes(file).map_err(|error| match error {
                    Error::TooNew(_) => error,
                    _ => self.section.damage(error).into(),
                })?
            }
            TableBody::Referenced { name, .. } => lookup.find(self.info.id, name)?,
        };
        Ok(self.loaded.get_or_init(|| dictionary))
    }
}

fn parse<'a>(
    source: &dyn Source,
    section: Section,
    buffer: &'a mut Vec<u8>,
) -> Result<table::Table<'a>> {
    let payload = section.payload(source, None, buffer)?;
    section.parsed(table::Table::parse(section.kind, payload))
}
