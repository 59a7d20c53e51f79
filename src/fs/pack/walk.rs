//! Goes through the paths that a user named, and notes what is there.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;
use std::{fs, io};

use super::input::{Input, Place, Route};
use super::selection::Selection;
use crate::error::{Error, OnFile, Result};
use crate::escape::Escaped;
use crate::format::entry::EntryKind;
use crate::format::frame::MAGIC;
use crate::format::path::{self, MemberPath};
use crate::format::xattrs::Xattrs;
use crate::fs::open_file::{Identity, OpenFile, identity};
use crate::fs::owners::Owners;
use crate::fs::readers::Readers;
use crate::fs::{cutoff, xattrs};
use crate::glob::Pattern;
use crate::progress::Tally;
use crate::url::directory_of;

#[derive(Default)]
pub struct Found {
    pub inputs: Vec<Input>,
    /// The links and archives that were passed over. They may need some of the inputs.
    pub bystanders: Vec<PathBuf>,
    /// Where the named paths really are.
    pub roots: Vec<PathBuf>,
    /// Those of the inputs that become no members, such as the directory `.`.
    pub readers: Readers,
}

pub struct Walk<'a, 'b> {
    selection: &'a Selection,
    output: Option<Identity>,
    cutoff: Option<SystemTime>,
    /// The patterns that also exclude by the path on disk.
    absolute: Vec<Pattern>,
    owners: &'a mut Owners,
    tally: &'a mut Tally<'b>,
    pub found: Found,
    /// What the last input's path on disk had before its member path.
    prefix: Arc<[u8]>,
    /// Directories still to be listed. Only one is ever open.
    unlisted: Vec<Spot>,
}

/// A name on disk, and how the walk came to it.
#[derive(Clone)]
struct Spot {
    disk: PathBuf,
    member: Vec<u8>,
    route: Route,
    /// The directories on the way, from the named one down.
    above: Arc<[Identity]>,
}

impl<'a, 'b> Walk<'a, 'b> {
    pub fn new(
        selection: &'a Selection,
        output: Option<Identity>,
        owners: &'a mut Owners,
        tally: &'a mut Tally<'b>,
    ) -> Self {
        Self {
            selection,
            output,
            cutoff: selection.older_than.map(cutoff),
            absolute: selection.excluded.iter().flat_map(Pattern::on_disk).collect(),
            owners,
            tally,
            found: Found::default(),
            prefix: Arc::default(),
            unlisted: Vec::new(),
        }
    }

    pub fn root(&mut self, root: &Path) -> Result<()> {
        if root.as_os_str().is_empty() {
            return Err(Error::Invalid("an input path is empty".into()));
        }
        let disk = self.selection.base.join(root);
        let Some(status) = self.tally.check(fs::symlink_metadata(&disk).on("read", &disk)) else {
            return Ok(());
        };
        self.found.roots.extend(if status.is_dir() {
            disk.canonicalize().ok()
        } else {
            real_place(&disk)
        });
        let member = path::normalize(root.as_os_str().as_bytes());
        self.visit(Spot { disk, member, route: Route::Direct, above: Arc::default() }, status)?;
        while let Some(directory) = self.unlisted.pop() {
            self.list(&directory)?;
        }
        Ok(())
    }

    fn list(&mut self, Spot { disk: directory, member: path, route, above }: &Spot) -> Result<()> {
        let separator: &[u8] = if path.is_empty() { b"" } else { b"/" };
        let route = if *route == Route::Direct { Route::Direct } else { Route::BeyondLink };
        let children = self.tally.check(fs::read_dir(directory).on("list", directory));
        for child in children.into_iter().flatten() {
            let Some(child) = self.tally.check(child.on("list", directory)) else { break };
            let member = [path, separator, child.file_name().as_bytes()].concat();
            let spot = Spot { disk: child.path(), member, route, above: Arc::clone(above) };
            match child.metadata().on("read", &spot.disk) {
                Ok(status) => self.visit(spot, status)?,
                Err(_) if self.is_excluded(&spot) => {}
                Err(error) => report_unread(self.tally, &error),
            }
        }
        Ok(())
    }

    fn is_excluded(&self, Spot { disk, member, .. }: &Spot) -> bool {
        let matches = |patterns: &[Pattern], path: &[u8]| {
            !path.is_empty() && patterns.iter().any(|pattern| pattern.matches(path))
        };
        let is_on_disk =
            |path: PathBuf| matches(&self.absolute, &path::normalize(path.as_os_str().as_bytes()));
        matches(&self.selection.excluded, member)
            || !self.absolute.is_empty()
                && (std::path::absolute(disk).is_ok_and(is_on_disk)
                    || real_place(disk).is_some_and(is_on_disk))
    }

    fn visit(&mut self, mut spot: Spot, mut status: fs::Metadata) -> Result<()> {
        let is_excluded = self.is_excluded(&spot);
        if !is_excluded
            && status.is_symlink()
            && let Some(behind) = self.follow(&spot)
        {
            (status, spot.route) = (behind, Route::Link);
        }
        if self.output == Some(identity(&status)) {
            return refuse_unless_archive(&spot.disk);
        }
        let is_young =
            |cutoff| !status.is_dir() && status.modified().is_ok_and(|mtime| mtime >= cutoff);
        if is_excluded || self.cutoff.is_some_and(is_young) && kind_of(status.file_type()).is_ok() {
            if status.is_symlink() || spot.route == Route::Link || spot.member.ends_with(b".stz") {
                self.found.bystanders.push(spot.disk);
            }
            return Ok(());
        }
        match kind_of(status.file_type()) {
            Ok(kind) => self.take(spot, kind, &status),
            Err(what) => {
                self.tally.notice(Some(&spot.disk), &format!("skipped, because it is a {what}"))
            }
        }
        Ok(())
    }

    /// The file or directory behind a link, if that is to be stored in its place.
    fn follow(&mut self, link: &Spot) -> Option<fs::Metadata> {
        let behind = self.selection.dereference.then(|| fs::metadata(&link.disk))?;
        let reason = match &behind {
            Err(error) => &format!("it cannot be followed ({error})"),
            Ok(behind) if link.above.contains(&identity(behind)) => {
                "it leads to a directory above itself"
            }
            Ok(behind) if self.is_foreign(link, behind) => "it leads to another file system",
            Ok(behind) if !behind.is_file() && !behind.is_dir() => {
                "it leads to neither a file nor a directory"
            }
            Ok(_) => return behind.ok(),
        };
        self.tally.notice(Some(&link.disk), &format!("stored as a link, because {reason}"));
        None
    }

    fn is_foreign(&self, spot: &Spot, status: &fs::Metadata) -> bool {
        self.selection.one_file_system
            && spot.above.first().is_some_and(|&(device, _)| device != status.dev())
    }

    fn take(&mut self, spot: Spot, kind: EntryKind, status: &fs::Metadata) {
        if kind == EntryKind::Dir && self.is_foreign(&spot, status) {
            self.tally.notice(Some(&spot.disk), "not entered, because it is another file system");
        } else if kind == EntryKind::Dir {
            let above = spot.above.iter().copied().chain([identity(status)]).collect();
            self.unlisted.push(Spot { above, ..spot.clone() });
        }
        let path = match MemberPath::new(&spot.member) {
            Ok(path) => path,
            // `.` and `/` have no name of their own.
            Err(_) if spot.member.is_empty() => {
                self.found.readers =
                    self.found.readers.and(Readers::of_path(&spot.disk).unwrap_or_default());
                return;
            }
            Err(problem) => {
                return self
                    .tally
                    .fail(&Error::Io(io::Error::other(problem)).naming("pack", &spot.disk));
            }
        };
        let xattrs = self.xattrs(&spot);
        self.found.inputs.push(Input {
            place: Place::new(&spot.disk, &path, &mut self.prefix),
            path,
            kind,
            metadata: self.owners.metadata(status, xattrs),
            identity: identity(status),
            weight: if kind == EntryKind::File { weight_of(status) } else { 0 },
            is_linked: status.nlink() > 1,
            format: None,
            route: spot.route,
        });
    }

    fn xattrs(&mut self, spot: &Spot) -> Xattrs {
        xattrs::at(&spot.disk, spot.route == Route::Link).unwrap_or_else(|error| {
            // One that has vanished is reported when its turn comes.
            if error.kind() != io::ErrorKind::NotFound {
                self.tally
                    .warn(&spot.disk, &format!("its extended attributes cannot be read: {error}"));
            }
            Xattrs::default()
        })
    }
}

/// The absolute path of a name, with no link on the way. The name itself may be one.
pub fn real_place(path: &Path) -> Option<PathBuf> {
    match path.file_name() {
        Some(name) => Some(directory_of(path).canonicalize().ok()?.join(name)),
        None => path.canonicalize().ok(),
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
    let file = OpenFile::open(output, true)?;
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
