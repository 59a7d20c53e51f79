//! Turns the paths that a user named into a sorted list of inputs.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{fs, io};

use super::input::{Identity, Input, OpenFile, Place, identity};
use super::owners::Owners;
use crate::error::{Error, OnFile, Result};
use crate::format::entry::EntryKind;
use crate::format::frame::MAGIC;
use crate::format::path::{self, Escaped, MemberPath};
use crate::pattern::Pattern;
use crate::progress::{Event, Tally};
use crate::read::find_clash;
use crate::source::Source;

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
        inputs.sort_by(|a, b| a.path.cmp(&b.path));
        refuse_namesakes(&inputs)?;
        inputs.dedup_by(|a, b| a.path == b.path);
        if cutoff.is_some() {
            drop_empty_directories(&mut inputs);
        }
        if self.gunzip {
            rename_gzip_files(&mut inputs, tally);
        }
        find_clash(inputs.iter().map(|input| (&input.path[..], input.kind)))?;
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
            for child in self
                .tally
                .check(fs::read_dir(&directory).on("list", &directory))
                .into_iter()
                .flatten()
            {
                let Some(child) = self.tally.check(child.on("list", &directory)) else { break };
                let (name, disk) = (child.file_name(), child.path());
                let member =
                    [&prefix[..], if prefix.is_empty() { &b""[..] } else { b"/" }, name.as_bytes()]
                        .concat();
                match child.metadata().on("read", &disk) {
                    Ok(status) => self.visit(disk, member, &status)?,
                    Err(_) if self.is_excluded(&member) => {}
                    Err(error) => report_unread(self.tally, &error),
                }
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
        let kind = match status.file_type() {
            found if found.is_file() => EntryKind::File,
            found if found.is_dir() => EntryKind::Dir,
            found if found.is_symlink() => EntryKind::Symlink,
            found => {
                let what = if found.is_socket() {
                    "socket"
                } else if found.is_fifo() {
                    "FIFO"
                } else {
                    "device"
                };
                self.tally.tell(Event::Notice(&format!(
                    "{}: skipped, because it is a {what}",
                    Escaped::path(&disk)
                )));
                return Ok(());
            }
        };
        let metadata = self.owners.metadata(status);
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
                weight: if kind == EntryKind::File {
                    status.len().min(status.blocks().max(8).saturating_mul(512))
                } else {
                    0
                },
                is_linked: status.nlink() > 1,
                gunzip: false,
            }),
            // `.` and `/` have no name of their own.
            Err(_) if kind == EntryKind::Dir => {}
            Err(problem) => self
                .tally
                .tell(Event::Failure(&Error::Io(io::Error::other(problem)).naming("pack", &disk))),
        }
        Ok(())
    }
}

/// A file that vanished is something to look at. Any other reason is a failure.
pub fn report_unread(tally: &mut Tally, error: &Error) {
    match error {
        Error::File { path, cause, .. } if cause.kind() == io::ErrorKind::NotFound => {
            tally.tell(Event::Warning(&format!(
                "{}: vanished before it was read",
                Escaped::path(path)
            )));
        }
        _ => tally.tell(Event::Failure(error)),
    }
}

/// An archive that lies inside its own input is left out. Any other file there would be lost.
fn refuse_unless_archive(output: &Path) -> Result<()> {
    let (file, mut start) = (OpenFile::new(output)?, [0; MAGIC.len()]);
    if file.status.len() == 0 || (file.file.read_at(0, &mut start).is_ok() && start == MAGIC) {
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
    let files: Vec<MemberPath> = inputs
        .iter()
        .filter(|input| input.kind != EntryKind::Dir)
        .map(|input| input.path.clone())
        .collect();
    inputs.retain(|input| {
        input.kind != EntryKind::Dir || has_prefix(&files, &[&input.path[..], b"/"].concat())
    });
}

fn has_prefix(sorted: &[MemberPath], prefix: &[u8]) -> bool {
    sorted
        .get(sorted.partition_point(|path| &path[..] < prefix))
        .is_some_and(|path| path.starts_with(prefix))
}

/// Gives whole `.gz` files the names of their text.
fn rename_gzip_files(inputs: &mut [Input], tally: &mut Tally) {
    let taken: Vec<MemberPath> = inputs.iter().map(|input| input.path.clone()).collect();
    for input in inputs.iter_mut().filter(|input| input.kind == EntryKind::File) {
        let Some(Ok(plain)) = input.path.strip_suffix(b".gz").map(MemberPath::new) else {
            continue;
        };
        // One that cannot be opened is reported when its turn comes.
        let Ok(file) = OpenFile::new(&input.disk()) else { continue };
        let obstacle = if taken.binary_search(&plain).is_ok()
            || has_prefix(&taken, &[&plain[..], b"/"].concat())
        {
            format!("the name {} is taken", Escaped(&plain))
        } else {
            match file.fingerprint(true) {
                Ok((size, _)) => {
                    input.place = Place::At(input.disk().into());
                    (input.path, input.weight, input.gunzip, input.is_linked) =
                        (plain, size, true, false);
                    continue;
                }
                Err(error) => format!("it is not a whole gzip file ({error})"),
            }
        };
        tally.tell(Event::Warning(&format!(
            "{}: stored as it is, because {obstacle}",
            Escaped::path(&input.disk())
        )));
    }
    inputs.sort_by(|a, b| a.path.cmp(&b.path));
}
