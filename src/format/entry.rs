//! What an archive knows about one member.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::acl;
use super::content::Content;
use super::path::MemberPath;
use super::wire::{Malformed, Parsed};
use super::xattrs::Xattrs;

/// The type of a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EntryKind {
    /// A regular file.
    File = 0,
    /// A directory.
    Dir = 1,
    /// A symbolic link.
    Symlink = 2,
    /// Another name for a file. It reads like one.
    Hardlink = 3,
}

impl EntryKind {
    /// Whether members of this type have bytes to read.
    pub fn has_content(self) -> bool {
        matches!(self, Self::File | Self::Hardlink)
    }

    pub(crate) fn parse(byte: u8) -> Parsed<Self> {
        let all = [Self::File, Self::Dir, Self::Symlink, Self::Hardlink];
        all.get(usize::from(byte)).copied().ok_or(Malformed("a member has an unknown type"))
    }

    pub(crate) fn has_target(self) -> bool {
        matches!(self, Self::Symlink | Self::Hardlink)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Owner {
    pub uid: u32,
    pub gid: u32,
    pub user: Vec<u8>,
    pub group: Vec<u8>,
}

/// A member's mode, time, owner and extended attributes.
///
/// ```
/// let metadata = stz::Metadata::new(0o100640, std::time::SystemTime::now()).with_user(33, "www");
/// assert_eq!((metadata.mode(), metadata.uid(), metadata.user()), (0o640, 33, &b"www"[..]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Metadata {
    pub(crate) mode: u16,
    pub(crate) mtime: SystemTime,
    pub(crate) owner: Arc<Owner>,
    pub(crate) xattrs: Xattrs,
}

impl Metadata {
    /// The permission bits, with setuid, setgid and sticky.
    pub(crate) const MODE_BITS: u32 = 0o7777;

    /// Metadata owned by user and group 0. Only the low twelve bits of `mode` are kept.
    pub fn new(mode: u32, mtime: SystemTime) -> Self {
        Self {
            mode: (mode & Self::MODE_BITS) as u16,
            mtime,
            owner: Arc::default(),
            xattrs: Xattrs::default(),
        }
    }

    /// Sets the owning user. The name may be empty.
    pub fn with_user(mut self, uid: u32, name: impl AsRef<[u8]>) -> Self {
        let owner = Arc::make_mut(&mut self.owner);
        (owner.uid, owner.user) = (uid, name.as_ref().into());
        self
    }

    /// Sets the owning group. The name may be empty.
    pub fn with_group(mut self, gid: u32, name: impl AsRef<[u8]>) -> Self {
        let owner = Arc::make_mut(&mut self.owner);
        (owner.gid, owner.group) = (gid, name.as_ref().into());
        self
    }

    /// Sets an extended attribute. Its name must have 1 to 255 bytes, and no NUL. ACLs are the
    /// attributes `system.posix_acl_access` and `system.posix_acl_default`, as Linux has them.
    ///
    /// ```
    /// let metadata = stz::Metadata::new(0o644, std::time::UNIX_EPOCH).with_xattr("user.host", "a");
    /// assert!(metadata.xattrs().eq([(&b"user.host"[..], &b"a"[..])]));
    /// ```
    pub fn with_xattr(mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        self.xattrs = Xattrs::new(self.xattrs().chain([(name.as_ref(), value.as_ref())]));
        self
    }

    /// The permission bits, such as `0o644`.
    pub fn mode(&self) -> u32 {
        self.mode.into()
    }

    /// When it was last modified.
    pub fn mtime(&self) -> SystemTime {
        self.mtime
    }

    /// The number of its user.
    pub fn uid(&self) -> u32 {
        self.owner.uid
    }

    /// The number of its group.
    pub fn gid(&self) -> u32 {
        self.owner.gid
    }

    /// The name of its user; empty if there was none.
    pub fn user(&self) -> &[u8] {
        &self.owner.user
    }

    /// The name of its group; empty if there was none.
    pub fn group(&self) -> &[u8] {
        &self.owner.group
    }

    /// The names and values of its extended attributes, sorted by name.
    pub fn xattrs(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.xattrs.iter()
    }

    /// The mode that is safe where its ACL is not in force.
    pub(crate) fn mode_without_acl(&self) -> u32 {
        self.xattrs
            .get(acl::ACCESS)
            .map_or(self.mode(), |list| acl::mode_without(list, self.mode()))
    }
}

/// Whole seconds since 1970, rounded down, and the nanoseconds after them.
pub(crate) fn to_unix(time: SystemTime) -> (i64, u32) {
    const BILLION: i128 = 1_000_000_000;
    let nanos = match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    (nanos.div_euclid(BILLION) as i64, nanos.rem_euclid(BILLION) as u32)
}

/// The inverse of [`to_unix`].
pub(crate) fn from_unix(seconds: i64, nanos: u32) -> Option<SystemTime> {
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let time =
        if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
    time?.checked_add(Duration::from_nanos(nanos.into()))
}

/// The description of one member.
///
/// ```
/// # let archive = stz::Archive::open("fixtures/v1/good/logs.stz")?;
/// let file = archive.entry("logs/app.log")?;
/// assert_eq!((file.kind(), file.size()), (stz::EntryKind::File, 8));
/// assert_eq!(archive.entry("logs/current")?.target(), Some(&b"app.log"[..]));
/// # Ok::<(), stz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) path: MemberPath,
    pub(crate) kind: EntryKind,
    pub(crate) metadata: Metadata,
    pub(crate) target: Box<[u8]>,
    pub(crate) content: Content,
    pub(crate) previous: u32,
}

impl Entry {
    pub(crate) fn new(
        path: MemberPath,
        kind: EntryKind,
        metadata: Metadata,
        target: &[u8],
        content: Content,
    ) -> Self {
        Self { path, kind, metadata, target: target.into(), content, previous: 0 }
    }

    /// Its path, with `/` between the names. It is always relative and free of `.` and `..`, but
    /// need not be UTF-8.
    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// Its type.
    pub fn kind(&self) -> EntryKind {
        self.kind
    }

    /// Its mode, time, owner and extended attributes.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The length of its content; 0 for directories and symbolic links.
    pub fn size(&self) -> u64 {
        self.content.of_file().0
    }

    /// Its size without its holes.
    pub fn data_size(&self) -> u64 {
        if self.content.gzip.is_some() { self.size() } else { self.content.stored_len() }
    }

    /// The CRC-32 of its content.
    pub fn crc32(&self) -> u32 {
        self.content.of_file().1
    }

    /// What a symbolic link points to, or the path under which a hard link's file was packed.
    pub fn target(&self) -> Option<&[u8]> {
        self.kind.has_target().then_some(&self.target)
    }

    /// The holes of a sparse file, in order. They read as zeros.
    pub fn holes(&self) -> &[Range<u64>] {
        if self.content.gzip.is_some() { &[] } else { &self.content.holes }
    }

    /// How many newer versions of its path the archive has: what to give
    /// [`ReadOptions::previous`](crate::ReadOptions::previous) to make it the member.
    pub fn previous(&self) -> usize {
        self.previous as usize
    }

    /// Its path, and for an older version `.~N~` after it, where N is [`previous`](Self::previous).
    pub fn numbered_path(&self) -> Cow<'_, [u8]> {
        match self.previous {
            0 => self.path().into(),
            number => [self.path(), format!(".~{number}~").as_bytes()].concat().into(),
        }
    }
}
