//! One thing on disk that is to become a member.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::compression::Compression;
use crate::error::{OnFile, Result};
use crate::format::entry::{EntryKind, Metadata};
use crate::format::path::MemberPath;
use crate::fs::file_text::FileText;
use crate::fs::open_file::{Identity, OpenFile};

/// What the walk saw.
pub struct Input {
    pub path: MemberPath,
    pub place: Place,
    pub kind: EntryKind,
    pub metadata: Metadata,
    pub identity: Identity,
    /// The bytes to read: its size, or less if it is sparse.
    pub weight: u64,
    /// It has other names, which may be inputs too.
    pub is_linked: bool,
    /// It is compressed in this format, and the member holds its text.
    pub format: Option<Compression>,
    pub route: Route,
}

/// How the walk came to an input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Route {
    Direct,
    /// Its name is a symbolic link, which was followed.
    Link,
    /// It lies in a directory that a link led to.
    BeyondLink,
}

/// Where an input is on disk. There may be millions, so they share what they can.
pub enum Place {
    /// At this text followed by its member path.
    Under(Arc<[u8]>),
    At(Box<Path>),
}

impl Place {
    /// `shared` is the text that was last used, and is updated.
    pub fn new(disk: &Path, member: &[u8], shared: &mut Arc<[u8]>) -> Self {
        let Some(prefix) = disk.as_os_str().as_bytes().strip_suffix(member) else {
            return Self::At(disk.into());
        };
        if prefix != &shared[..] {
            *shared = prefix.into();
        }
        Self::Under(Arc::clone(shared))
    }
}

impl Input {
    pub fn disk(&self) -> PathBuf {
        match &self.place {
            Place::Under(prefix) => OsString::from_vec([&prefix[..], &self.path].concat()).into(),
            Place::At(path) => path.to_path_buf(),
        }
    }

    pub fn link_target(&self) -> Result<Vec<u8>> {
        Ok(fs::read_link(self.disk()).on("read the link", self.disk())?.into_os_string().into_vec())
    }

    pub fn open(&self) -> Result<OpenFile> {
        OpenFile::open(&self.disk(), self.route == Route::Link)
    }

    /// What the member holds of its open file.
    pub fn text<'a>(&self, file: &'a OpenFile) -> FileText<'a> {
        FileText { file, format: self.format }
    }
}

/// Whether any of these paths is below `directory`.
pub fn has_any_under(sorted: &[MemberPath], directory: &[u8]) -> bool {
    let prefix = [directory, b"/"].concat();
    let first = sorted.partition_point(|path| path[..] < prefix[..]);
    sorted.get(first).is_some_and(|path| path.starts_with(&prefix))
}
