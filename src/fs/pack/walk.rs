//! Turns the paths that a user named into a sorted list of inputs.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{fs, io};

use super::gunzip;
use super::input::{Input, Place, has_any_under};
use crate::edit::refuse_clash;
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::format::entry::EntryKind;
use crate::format::frame::MAGIC;
use crate::format::path::{self, MemberPath};
use crate::fs::open_file::{Identity, OpenFile, identity};
use crate::fs::owners::Owners;
use crate::pattern::Pattern;
use crate::progress::Tally;

/// Which files become members, and under what names.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub base: PathBuf,
    pub excluded: Vec<Pattern>,
    pub older_than: Option<Duration>,
    pub gunzip: bool,
    /// The file that the archive is written to or will replace.
    pub output: Option<Identity>,
}

impl Selection {
    /// The inputs, sorted by member path. Whatever cannot be read is reported and left out.
    pub fn walk(
        &self,
        roots: &[impl AsRef<Path>],
        owners: &mut Owners,
        tally: &mut Tally,
    ) -> Result<Vec<Input>> {
        let now = SystemTime::now();
        let cutoff =
            self.older_than.map(|age| now.checked_sub(age).unwrap_or(SystemTime::UNIX_EPOCH));
        let mut walk = Walk {
            selection: self,
            cutoff,
            owners,
            tally,
            inputs: Vec::new(),
            prefix: Arc::default(),
            unlisted: Vec::new(),
        };
        for root in roots.iter().map(AsRef::as_ref) {
            walk.root(root)?;
        }
        let mut inputs = walk.inputs;
        if inputs.is_empty() && tally.summary.failures > 0 {
            return Err(Error::Invalid("nothing could be read, so nothing was written".into()));
        }
        if inputs.iter().all(|input| input.kind == EntryKind::Symlink) {
            inputs.iter().for_each(|link| point_out_link(&link.disk(), tally));
        }
        inputs.sort_by(|a, b| a.path.cmp(&b.path));
        refuse_namesakes(&inputs)?;
        inputs.dedup_by(|a, b| a.path == b.path);
        if cutoff.is_some() {
            drop_empty_directories(&mut inputs);
        }
        if self.gunzip {
            gunzip::rename(&mut inputs, tally);
        }
        refuse_clash(inputs.iter().map(|input| (&input.path[..], input.kind)))?;
        Ok(inputs)
    }
}

struct Walk<'a, 'b> {
    selection: &'a Selection,
    cutoff: Option<SystemTime>,
    owners: &'a mut Owners,
    tally: &'a mut Tally<'b>,
    inputs: Vec<Input>,
    /// What the last input's path on disk had before its member path.
    prefix: Arc<[u8]>,
    /// Directories still to be listed, with their member paths. Only one is ever open.
    unlisted: Vec<(PathBuf, Vec<u8>)>,
}

impl Walk<'_, '_> {
    fn root(&mut self, root: &Path) -> Result<()> {
        if root.as_os_str().is_empty() {
            return Err(Error::Invalid("an input path is empty".into()));
        }
        let disk = self.selection.base.join(root);
        let Some(status) = self.tally.check(fs::symlink_metadata(&disk).on("read", &disk)) else {
            return Ok(());
        };
        self.visit(disk, path::normalize(root.as_os_str().as_bytes()), &status)?;
        while let Some((directory, prefix)) = self.unlisted.pop() {
            self.list(&directory, &prefix)?;
        }
        Ok(())
    }

    /// Visits what is in the directory with this member path.
    fn list(&mut self, directory: &Path, path: &[u8]) -> Result<()> {
        let separator: &[u8] = if path.is_empty() { b"" } else { b"/" };
        let children = self.tally.check(fs::read_dir(directory).on("list", directory));
        for child in children.into_iter().flatten() {
            let Some(child) = self.tally.check(child.on("list", directory)) else { break };
            let member = [path, separator, child.file_name().as_bytes()].concat();
            let disk = child.path();
            match child.metadata().on("read", &disk) {
                Ok(status) => self.visit(disk, member, &status)?,
                Err(_) if self.is_excluded(&member) => {}
                Err(error) => report_unread(self.tally, &error),
            }
        }
        Ok(())
    }

    fn is_excluded(&self, member: &[u8]) -> bool {
        !member.is_empty() && self.selection.excluded.iter().any(|pattern| pattern.matches(member))
    }

    fn visit(&mut self, disk: PathBuf, member: Vec<u8>, status: &fs::Metadata) -> Result<()> {
        if self.selection.output == Some(identity(status)) {
            return refuse_unless_archive(&disk);
        }
        if self.is_excluded(&member) {
            return Ok(());
        }
        let kind = match kind_of(status.file_type()) {
            Ok(kind) => kind,
            Err(what) => {
                self.tally.notice(Some(&disk), &format!("skipped, because it is a {what}"));
                return Ok(());
            }
        };
        let metadata = self.owners.metadata(status, Default::default());
        let path = MemberPath::new(&member);
        if kind == EntryKind::Dir {
            self.unlisted.push((disk.clone(), member));
        } else if self.cutoff.is_some_and(|cutoff| metadata.mtime >= cutoff) {
            return Ok(());
        }
        match path {
            Ok(path) => self.inputs.push(Input {
                place: Place::new(&disk, &path, &mut self.prefix),
                path,
                kind,
                metadata,
                identity: identity(status),
                weight: if kind == EntryKind::File { weight_of(status) } else { 0 },
                is_linked: status.nlink() > 1,
                gunzip: false,
            }),
            // `.` and `/` have no name of their own.
            Err(_) if kind == EntryKind::Dir => {}
            Err(problem) => {
                self.tally.fail(&Error::Io(io::Error::other(problem)).naming("pack", &disk))
            }
        }
        Ok(())
    }
}

/// The type of member, or else what sort of thing it is.
fn kind_of(found: fs::FileType) -> Result<EntryKind, &'static str> {
    match found {
        _ if found.is_file() => Ok(EntryKind::File),
        _ if found.is_dir() => Ok(EntryKind::Dir),
        _ if found.is_symlink() => Ok(EntryKind::Symlink),
        _ if found.is_socket() => Err("socket"),
        _ if found.is_fifo() => Err("FIFO"),
        _ => Err("device"),
    }
}

/// A file's size without its holes. Some file systems give a small file no blocks at all.
fn weight_of(status: &fs::Metadata) -> u64 {
    status.len().min(status.blocks().max(8).saturating_mul(512))
}

/// Someone who names nothing but a link to a directory or a pipe most likely means what is behind it.
fn point_out_link(link: &Path, tally: &mut Tally) {
    let advice = match fs::metadata(link) {
        Ok(behind) if behind.is_dir() => "with a / after its name, the directory would be",
        Ok(behind) if !behind.is_file() => "`stz filter` takes what comes through a pipe",
        _ => return,
    };
    tally.notice(Some(link), &format!("is a symbolic link, and only the link is stored; {advice}"));
}

/// A file that vanished is something to look at. Any other reason is a failure.
pub fn report_unread(tally: &mut Tally, error: &Error) {
    match error {
        Error::File { path, cause, .. } if cause.kind() == io::ErrorKind::NotFound => {
            tally.warn(path, "vanished before it was read");
        }
        _ => tally.fail(error),
    }
}

/// An archive that lies inside its own input is left out. Any other file there would be lost.
fn refuse_unless_archive(output: &Path) -> Result<()> {
    let file = OpenFile::new(output)?;
    if file.status.len() == 0 || file.starts_with(&MAGIC) {
        return Ok(());
    }
    Err(is_also_input(output))
}

pub fn is_also_input(output: &Path) -> Error {
    Error::Invalid(format!(
        "{}: is also an input; give the archive another name",
        Escaped::path(output)
    ))
}

fn refuse_namesakes(sorted: &[Input]) -> Result<()> {
    let differ = |a: &Input, b: &Input| {
        a.identity != b.identity && (a.kind, b.kind) != (EntryKind::Dir, EntryKind::Dir)
    };
    let Some([a, b]) =
        sorted.windows(2).find(|pair| pair[0].path == pair[1].path && differ(&pair[0], &pair[1]))
    else {
        return Ok(());
    };
    let (first, second) = (a.disk(), b.disk());
    let (first, second, name) = (Escaped::path(&first), Escaped::path(&second), Escaped(&a.path));
    Err(Error::Invalid(format!(
        "{first} and {second} would both be stored as {name}; name them from a common parent"
    )))
}

fn drop_empty_directories(inputs: &mut Vec<Input>) {
    let files = inputs.iter().filter(|input| input.kind != EntryKind::Dir);
    let files: Vec<MemberPath> = files.map(|input| input.path.clone()).collect();
    inputs.retain(|input| input.kind != EntryKind::Dir || has_any_under(&files, &input.path));
}
