//! An archive's dictionaries: the embedded ones, and the search for the referenced ones.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::ReadOptions;
use super::layout::Section;
use crate::error::{Error, Result};
use crate::format::path::Escaped;
use crate::format::table::{self, TableBody};
use crate::source::Source;
use crate::table::{Dictionary, DictionaryId};

/// A dictionary that an archive holds or refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableInfo {
    /// Its ID.
    pub id: DictionaryId,
    /// The name of its file if it is only referenced; `None` if it is embedded.
    pub reference: Option<Vec<u8>>,
    /// The bytes that it takes in the archive.
    pub size: u64,
    /// The number of blocks that cannot be decoded without it.
    pub blocks: u64,
}

pub struct Table {
    pub number: usize,
    pub section: Section,
    pub info: TableInfo,
    loaded: OnceLock<Dictionary>,
}

impl Table {
    pub fn read(source: &dyn Source, section: Section) -> Result<Self> {
        let mut buffer = Vec::new();
        let table = parse(source, section, &mut buffer)?;
        let (id, reference) = match table.body {
            TableBody::Embedded(file) => (DictionaryId::of(file), None),
            TableBody::Referenced { id, name } => (DictionaryId(id), Some(name.to_vec())),
        };
        let info = TableInfo { id, reference, size: section.span(), blocks: 0 };
        Ok(Self { number: table.number, section, info, loaded: OnceLock::new() })
    }

    pub fn dictionary(&self, source: &dyn Source, options: &ReadOptions) -> Result<&Dictionary> {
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
            TableBody::Referenced { name, .. } => find(self.info.id, name, options)?,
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
    Ok(table::Table::parse(section.kind, payload).map_err(|problem| section.damage(problem))?)
}

/// Only the ID counts, so a file that is renamed is found and one that is changed is not.
fn find(id: DictionaryId, name: &[u8], options: &ReadOptions) -> Result<Dictionary> {
    if let Some(offered) = options.dictionaries.iter().find(|offered| offered.id() == id) {
        return Ok(offered.clone());
    }
    let name_hint = Path::new(OsStr::from_bytes(name));
    for file in options.dictionary_paths.iter().flat_map(|place| candidates(place, name_hint)) {
        if file.is_file()
            && let Ok(dictionary) = Dictionary::open(&file)
            && dictionary.id() == id
        {
            return Ok(dictionary);
        }
    }
    let (id, name) = (id.to_string(), Escaped(name).to_string());
    Err(Error::DictionaryMissing { id, name, searched: options.dictionary_paths.clone() })
}

/// The place itself, the hinted name in it, and then every `.stzd` file in it.
fn candidates(place: &Path, name_hint: &Path) -> impl Iterator<Item = PathBuf> {
    let listed = fs::read_dir(place).into_iter().flatten().flatten().map(|file| file.path());
    [place.into(), place.join(name_hint)]
        .into_iter()
        .chain(listed.filter(|file| file.extension() == Some(OsStr::new("stzd"))))
}
