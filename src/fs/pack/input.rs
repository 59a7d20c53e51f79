//! One thing on disk that is to become a member.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{OnFile, Result};
use crate::format::entry::{Entry, EntryKind, Metadata};
use crate::format::path::MemberPath;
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
    /// It is a gzip file, and the member holds its text.
    pub gunzip: bool,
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

    /// Whether the archive already has it as it is. Equal times are not taken as proof.
    pub fn is_same_as(&self, entry: &Entry) -> Result<bool> {
        Ok(match self.kind {
            _ if self.metadata != entry.metadata => false,
            EntryKind::File if entry.kind.has_content() => {
                let file = OpenFile::new(&self.disk())?;
                (self.gunzip || file.status.len() == entry.size())
                    && file.fingerprint(self.gunzip).on("read", self.disk())?
                        == (entry.size(), entry.crc32())
            }
            EntryKind::Symlink => {
                entry.kind == self.kind && entry.target() == Some(&self.link_target()?)
            }
            kind => entry.kind == kind,
        })
    }
}

/// Whether any of these paths is below `directory`.
pub fn has_any_under(sorted: &[MemberPath], directory: &[u8]) -> bool {
    let prefix = [directory, b"/"].concat();
    let first = sorted.partition_point(|path| path[..] < prefix[..]);
    sorted.get(first).is_some_and(|path| path.starts_with(&prefix))
}
