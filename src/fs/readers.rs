//! Who may read the inputs, and so may read what is made of them.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use super::xattrs;
use crate::error::{OnFile, Result};
use crate::format::acl;
use crate::format::entry::{EntryKind, Metadata};
use crate::format::xattrs::Xattrs;

const READ: u32 = 0o4;
const SEARCH: u32 = 0o1;

/// Who besides its owner may read a file: everybody, which is the default, one group, or nobody.
///
/// An archive must not show anybody what its inputs hid from them. [`Packer`](crate::Packer) sees
/// to that by itself. Other writers hand [`NewFile::restrict`](crate::NewFile::restrict) the
/// readers of each input.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("auth.stz");
/// use std::os::unix::fs::MetadataExt;
///
/// let private = stz::Metadata::new(0o600, std::time::UNIX_EPOCH);
/// let mut file = stz::NewFile::create(&path)?;
/// file.restrict(stz::Readers::of_member(stz::EntryKind::File, &private));
/// file.commit()?;
/// assert_eq!(path.metadata()?.mode() & 0o077, 0);
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Readers(Circle);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Circle {
    #[default]
    Everybody,
    Group(u32),
    Nobody,
}

impl Readers {
    /// Those of an open file. A pipe or a device says nothing of its content, and gives everybody.
    pub fn of_file(file: &File) -> Result<Self> {
        Ok(Self::of_status(&file.metadata()?, xattrs::of(file), READ))
    }

    /// Those of the file or directory at `path`. A URL tells nothing, and gives everybody.
    pub fn of_path(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if crate::url::is_url(path) {
            return Ok(Self::default());
        }
        let status = fs::metadata(path).on("read", path)?;
        let needed = if status.is_dir() { READ | SEARCH } else { READ };
        Ok(Self::of_status(&status, xattrs::at(path, true), needed))
    }

    /// Those of a member.
    pub fn of_member(kind: EntryKind, metadata: &Metadata) -> Self {
        match kind {
            EntryKind::Symlink => Self::default(),
            EntryKind::Dir => {
                Self::granted(metadata.mode_without_acl(), metadata.gid(), READ | SEARCH)
            }
            _ => Self::granted(metadata.mode_without_acl(), metadata.gid(), READ),
        }
    }

    /// Those who get through the directories above `input`. The ones that are also above `output`
    /// guard both, and do not count.
    pub(super) fn of_way(input: &Path, output: Option<&Path>) -> Self {
        let is_own = |above: &&Path| output.is_none_or(|output| !output.starts_with(above));
        let passing = |above: &Path| {
            Some(Self::of_status(&above.metadata().ok()?, xattrs::at(above, true), SEARCH))
        };
        input
            .ancestors()
            .skip(1)
            .take_while(is_own)
            .filter_map(passing)
            .fold(Self::default(), Self::and)
    }

    fn of_status(status: &fs::Metadata, xattrs: io::Result<Xattrs>, needed: u32) -> Self {
        if !status.is_file() && !status.is_dir() {
            return Self::default();
        }
        let Ok(xattrs) = xattrs else { return Self(Circle::Nobody) };
        let list = xattrs.get(acl::ACCESS);
        let mode = list.map_or(status.mode(), |list| acl::mode_without(list, status.mode()));
        Self::granted(mode, status.gid(), needed)
    }

    fn granted(mode: u32, gid: u32, needed: u32) -> Self {
        Self(match (mode >> 3 & needed == needed, mode & needed == needed) {
            (true, true) => Circle::Everybody,
            (true, false) => Circle::Group(gid),
            (false, _) => Circle::Nobody,
        })
    }

    /// Those who are among both.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Circle::Everybody, _) => other,
            (_, Circle::Everybody) => self,
            _ if self == other => self,
            _ => Self(Circle::Nobody),
        }
    }

    /// Whether a file of this status lets anybody else read it.
    pub(super) fn are_exceeded_by(self, status: &fs::Metadata) -> bool {
        let (for_group, for_others) = (status.mode() >> 3 & READ != 0, status.mode() & READ != 0);
        match self.0 {
            Circle::Everybody => false,
            Circle::Group(gid) => for_others || for_group && status.gid() != gid,
            Circle::Nobody => for_others || for_group,
        }
    }

    /// Takes from a regular file, such as one that a shell has made for standard output, the
    /// permissions of all others. Where the file system refuses, it stays as it is.
    pub fn restrict(self, file: &File) -> Result<()> {
        let (status, now) = (file.metadata()?, Self::of_file(file)?);
        // logrotate gives its output the very ACL of the input.
        let is_alike = now == self && status.mode() & READ == 0 && has_acl(file);
        if status.is_file() && self.are_exceeded_by(&status) && !is_alike {
            self.set_mode(file, status.mode());
        }
        Ok(())
    }

    /// Gives a file as much of `mode` as these readers allow. FAT and its kin have no modes.
    pub(super) fn set_mode(self, file: &File, mode: u32) {
        let is_in = |gid| file.metadata().is_ok_and(|status| status.gid() == gid);
        let allowed = match self.0 {
            Circle::Everybody => 0o777,
            // The group's bits would also hold for everybody that an inherited ACL names.
            Circle::Group(_) if has_acl(file) => 0o700,
            Circle::Group(gid) if is_in(gid) => 0o770,
            Circle::Group(gid) if fchown(file, None, Some(gid)).is_ok() && is_in(gid) => 0o740,
            Circle::Group(_) | Circle::Nobody => 0o700,
        };
        drop(file.set_permissions(Permissions::from_mode(mode & allowed)));
    }
}

fn has_acl(file: &File) -> bool {
    xattrs::of(file).is_ok_and(|xattrs| xattrs.get(acl::ACCESS).is_some())
}
