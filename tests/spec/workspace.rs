//! A temporary directory in which the command packs a tree, and the reader is held to that tree.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::container::Archive;
use crate::entries::{Entry, Type};

pub struct Workspace(tempfile::TempDir);

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn write_all(&self, directory: &str, files: Vec<(&str, Vec<u8>)>) {
        for (name, content) in files {
            self.write(Path::new(directory).join(name), content);
        }
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Runs the command here. The arguments are split at spaces.
    pub fn stz(&self, arguments: &str) {
        self.run(arguments, Stdio::null()).unwrap();
    }

    /// What the command prints when it reads the file `input`.
    pub fn filter(&self, arguments: &str, input: &str) -> Vec<u8> {
        self.try_filter(arguments, &self.read(input)).unwrap()
    }

    /// What the command prints when it reads `input`, or else why it refuses.
    pub fn try_filter(&self, arguments: &str, input: &[u8]) -> Result<Vec<u8>, String> {
        self.write("input", input);
        self.run(arguments, File::open(self.path("input")).unwrap().into())
    }

    fn run(&self, arguments: &str, input: Stdio) -> Result<Vec<u8>, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stz"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).stdin(input);
        let output = command.output().unwrap();
        let messages = format!("stz {arguments}: {}", String::from_utf8_lossy(&output.stderr));
        assert!(matches!(output.status.code(), Some(0..=2)), "{}: {messages}", output.status);
        if output.status.success() { Ok(output.stdout) } else { Err(messages) }
    }

    /// Packs `tree` as `a.stz`, and checks that.
    pub fn pack(&self, options: &str) -> Archive {
        self.stz(&format!("pack --force {options} a.stz tree"));
        self.check(&[])
    }

    /// Reads `a.stz`, whose members must be exactly what is in `tree`.
    pub fn check(&self, dictionaries: &[&[u8]]) -> Archive {
        let archive = Archive::read(&self.read("a.stz"), dictionaries);
        assert_holds(&archive, self.0.path(), "tree");
        archive
    }
}

/// The members of `archive` must be the directory `name` in `root`, and all that is in it.
pub fn assert_holds(archive: &Archive, root: &Path, name: &str) {
    let members = archive.members();
    let mut seen = BTreeSet::new();
    let mut pending = vec![root.join(name)];
    while let Some(path) = pending.pop() {
        let name = path.strip_prefix(root).unwrap().as_os_str().as_bytes();
        let entry = members.get(name).unwrap_or_else(|| panic!("{path:?} is missing"));
        assert_describes(entry, &path);
        if entry.kind == Type::Directory {
            pending.extend(fs::read_dir(&path).unwrap().map(|child| child.unwrap().path()));
        }
        seen.insert(name.to_vec());
    }
    assert_eq!(seen.len(), members.len());
}

fn assert_describes(entry: &Entry, path: &Path) {
    let real = fs::symlink_metadata(path).unwrap();
    assert_eq!(entry.mode, real.mode() & 0o7777, "{path:?}");
    assert_eq!((entry.owner.uid, entry.owner.gid), (real.uid(), real.gid()), "{path:?}");
    assert_eq!((entry.seconds, entry.nanoseconds), (real.mtime(), real.mtime_nsec()), "{path:?}");
    match entry.kind {
        Type::Directory => assert!(real.is_dir(), "{path:?}"),
        Type::Symlink => assert_eq!(entry.target, path.read_link().unwrap().as_os_str().as_bytes()),
        Type::File | Type::HardLink => {
            assert!(real.is_file() && entry.content == fs::read(path).unwrap(), "{path:?}");
        }
    }
}
