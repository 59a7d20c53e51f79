//! Finds a dictionary that an archive only refers to.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::Dictionary;
use crate::error::{Error, Result};
use crate::format::dictionary::DictionaryId;
use crate::url::is_url;

#[derive(Clone, Debug, Default)]
pub struct Lookup {
    pub offered: Vec<Dictionary>,
    /// Files and directories, in the order in which they are tried.
    pub places: Vec<PathBuf>,
}

impl Lookup {
    /// Only the ID counts, so a file that is renamed is found and one that is changed is not.
    pub fn find(&self, id: DictionaryId, name: &[u8]) -> Result<Dictionary> {
        let files = self.places.iter().flat_map(|place| candidates(place, name));
        let may_be_one = |file: &PathBuf| is_url(file) || file.is_file();
        let on_disk = files.filter(may_be_one).filter_map(|file| Dictionary::open(file).ok());
        let found = self.offered.iter().cloned().chain(on_disk).find(|found| found.id() == id);
        found.ok_or_else(|| Error::DictionaryMissing {
            id,
            name: name.into(),
            searched: self.places.clone(),
        })
    }
}

/// The place itself, the hinted name in it, and then every `.stzd` file in it, unless it is a URL.
fn candidates(place: &Path, name: &[u8]) -> impl Iterator<Item = PathBuf> {
    let listed = fs::read_dir(place).into_iter().flatten().flatten().map(|file| file.path());
    let is_prefix = is_url(place) && place.as_os_str().as_bytes().ends_with(b"/");
    [place.into(), place.join(OsStr::from_bytes(name))]
        .into_iter()
        .skip(usize::from(is_prefix))
        .chain(listed.filter(|file| file.extension() == Some(OsStr::new("stzd"))))
}
