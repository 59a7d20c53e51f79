//! Finds the sources that something which stays on disk cannot do without.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::walk::real_place;
use crate::dictionary::Dictionary;
use crate::error::Error;
use crate::format::dictionary::{self, DictionaryId};
use crate::fs::find::is_archive;
use crate::fs::open_file::OpenFile;
use crate::read::{Archive, ReadOptions};
use crate::url::directory_of;

/// As many links as Linux follows in a row.
const HOPS: usize = 40;

/// What symbolic links lead to, directly or through others.
#[derive(Default)]
pub struct Targets {
    /// By file name: the real place, and the link.
    named: HashMap<OsString, Vec<(PathBuf, PathBuf)>>,
}

impl Targets {
    pub fn add(&mut self, link: &Path) {
        let next = |link: &PathBuf| real_place(&directory_of(link).join(fs::read_link(link).ok()?));
        for place in std::iter::successors(Some(link.to_owned()), next).skip(1).take(HOPS) {
            let name = place.file_name().unwrap_or_default().into();
            self.named.entry(name).or_default().push((place, link.into()));
        }
    }

    /// A link that leads to or through `path`.
    pub fn link_to(&self, path: &Path) -> Option<&Path> {
        let (namesakes, place) = (self.named.get(path.file_name()?)?, real_place(path)?);
        namesakes.iter().find(|(target, _)| *target == place).map(|(_, link)| link.as_path())
    }
}

/// The ID of the file at `path`, if it is a dictionary.
pub fn dictionary_id(file: &OpenFile, path: &Path) -> Option<DictionaryId> {
    file.starts_with(&dictionary::MAGIC)
        .then(|| Dictionary::open(path))?
        .ok()
        .map(|found| found.id())
}

pub fn refers_to(archive: &Archive, id: DictionaryId) -> bool {
    archive.tables().is_ok_and(|all| {
        all.iter().any(|table| table.info.id == id && table.info.reference.is_some())
    })
}

/// An archive that refers to this dictionary: one of `known`, or one in any of `directories`. One
/// that is damaged is asked what is left of it, and one that is encrypted is taken to need it.
pub fn archive_that_needs(
    id: DictionaryId,
    known: &[PathBuf],
    directories: [&Path; 2],
    stays: impl Fn(&Path) -> bool,
) -> Option<PathBuf> {
    let beside =
        directories.into_iter().flat_map(fs::read_dir).flatten().flatten().map(|file| file.path());
    let mut archives = known.iter().cloned().chain(beside).filter(|path| is_archive(path));
    archives.find(|path| {
        let open = |salvage| ReadOptions::new().mmap(false).salvage(salvage).open(path);
        path.is_file()
            && stays(path)
            && match open(false).or_else(|_| open(true)) {
                Ok(archive) => refers_to(&archive, id),
                Err(error) => matches!(error, Error::Encrypted(_)),
            }
    })
}
