//! A scratch directory to run the command in, and data to put there.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;
use stz::{Metadata, WriteOptions, Writer};

pub const STZ: &str = env!("CARGO_BIN_EXE_stz");
pub const NOBODY: u32 = 65534;

/// Children inherit a signal that is ignored, as under `nohup`, but not one that is caught.
fn heed_signals() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
            signal_hook::flag::register_conditional_default(
                signal,
                std::sync::Arc::new(AtomicBool::new(true)),
            )
            .unwrap();
        }
    });
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Says so past the test harness, which hides what a passing test prints.
pub fn skip(reason: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    std::io::stderr().write_all(format!("skipped {test}: {reason}\n").as_bytes()).unwrap();
}

/// Whether the program is installed and its version text holds `mark`. CI must have them all.
pub fn has(program: &str, mark: &str) -> bool {
    let output = Command::new(program).arg("--version").output();
    let found = output
        .is_ok_and(|it| String::from_utf8_lossy(&[it.stdout, it.stderr].concat()).contains(mark));
    if !found {
        assert!(
            std::env::var_os("STZ_TEST_NEEDS_PEERS").is_none(),
            "{program} ({mark}) is not installed"
        );
        skip(&format!("{program} ({mark}) is not installed"));
    }
    found
}

/// About `len` bytes of whole log lines.
pub fn log(seed: u64, len: usize) -> Vec<u8> {
    let (mut random, mut text, mut time) = (fastrand::Rng::with_seed(seed), Vec::new(), 0);
    while text.len() < len {
        time += random.u32(..3000);
        let clock = format!(
            "2026-03-01 {:02}:{:02}:{:02}.{:03}",
            time / 3_600_000 % 24,
            time / 60_000 % 60,
            time / 1000 % 60,
            time % 1000
        );
        let user = ["ada", "brook", "chen", "dara"][random.usize(..4)];
        match random.u8(..10) {
            0 => writeln!(
                text,
                "{clock} ERROR request {:08x} failed: Timeout after {} ms",
                random.u32(..),
                random.u16(..)
            ),
            1..4 => {
                writeln!(text, "{clock} INFO  user {user} logged in from 192.0.2.{}", random.u8(..))
            }
            _ => writeln!(
                text,
                "{clock} INFO  served /items/{} to {user} in {} ms",
                random.u8(..),
                random.u8(..)
            ),
        }
        .unwrap();
    }
    text
}

/// Bytes that do not compress.
pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// Other bytes of the same length and CRC-32.
pub fn crc_twin(bytes: &[u8]) -> Vec<u8> {
    // Adding the polynomial itself changes no remainder.
    let mut twin = bytes.to_vec();
    let middle = bytes.len() / 2;
    twin[middle..]
        .iter_mut()
        .zip([0x41, 0x06, 0x71, 0xDB, 0x01])
        .for_each(|(byte, term)| *byte ^= term);
    assert_eq!(crc32fast::hash(&twin), crc32fast::hash(bytes));
    twin
}

pub fn metadata() -> Metadata {
    Metadata::new(0o644, UNIX_EPOCH + Duration::from_secs(1_800_000_000))
}

pub fn archive_of(options: &WriteOptions, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    for (path, content) in files {
        writer.add_file(path, metadata(), *content).unwrap();
    }
    writer.finish().unwrap()
}

pub fn codec(chain: &str) -> WriteOptions {
    WriteOptions::new().codec(chain.parse().unwrap())
}

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

impl Ran {
    /// Asserts success with no message.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!((self.status, &*self.stderr), (Some(0), ""));
        self
    }

    /// Asserts the status, and that the messages hold all of `words`.
    #[track_caller]
    pub fn ends(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in: {}", self.stderr);
        }
        self
    }

    /// Asserts that there is exactly one message, with all of `words`.
    #[track_caller]
    pub fn says(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.stderr.lines().count(), 1, "{}", self.stderr);
        self.ends(status, words)
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    pub fn lines(&self) -> Vec<&str> {
        self.text().lines().collect()
    }

    pub fn json(&self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// What there is to see of one thing on disk.
#[derive(Debug, PartialEq, Eq)]
pub struct Seen {
    /// With the type.
    pub mode: u32,
    pub mtime: SystemTime,
    pub owner: (u32, u32),
    pub links: u64,
    /// The size and hash of the content or the link's target.
    pub content: (usize, blake3::Hash),
}

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `logs/a.log`, `logs/b.log` and `logs/sub/c.csv`.
    pub fn with_logs() -> Self {
        let sandbox = Self::new();
        sandbox.write("logs/a.log", log(1, 30_000));
        sandbox.write("logs/b.log", log(2, 20_000));
        sandbox.write("logs/sub/c.csv", "day,count\n1,20\n2,35\n");
        sandbox
    }

    /// The same with the keys of `fixtures/v2/keys`, in `keys/`.
    pub fn with_keys() -> Self {
        let (sandbox, project) = (Self::with_logs(), env!("CARGO_MANIFEST_DIR"));
        sandbox.sh(&format!("cp -R '{project}/fixtures/v2/keys' . && chmod 600 keys/*")).ok();
        sandbox
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    pub fn read(&self, path: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(path)).unwrap()
    }

    pub fn status(&self, path: impl AsRef<Path>) -> fs::Metadata {
        fs::symlink_metadata(self.path(path)).unwrap()
    }

    pub fn exists(&self, path: impl AsRef<Path>) -> bool {
        fs::symlink_metadata(self.path(path)).is_ok()
    }

    pub fn chmod(&self, path: &str, mode: u32) {
        fs::set_permissions(self.path(path), fs::Permissions::from_mode(mode)).unwrap();
    }

    pub fn touch(&self, path: &str, time: SystemTime) {
        File::open(self.path(path)).unwrap().set_modified(time).unwrap();
    }

    pub fn mode(&self, path: &str) -> u32 {
        self.status(path).mode() & 0o7777
    }

    pub fn size(&self, path: &str) -> usize {
        self.status(path).len() as usize
    }

    pub fn append(&self, path: &str, bytes: &[u8]) {
        File::options().append(true).open(self.path(path)).unwrap().write_all(bytes).unwrap();
    }

    /// Runs stz while these system calls fail, as in `flock:error=ENOLCK`. `None` if that cannot be
    /// arranged here.
    pub fn stz_failing(&self, fault: &str, arguments: &str) -> Option<Ran> {
        has("strace", "strace").then_some(())?;
        if self.sh("strace -o /dev/null true").status != Some(0) {
            skip("programs cannot be traced");
            return None;
        }
        Some(self.sh(&format!("strace -f -o /dev/null -e inject={fault} \"$STZ\" {arguments}")))
    }

    /// Flips a byte of a file.
    pub fn damage(&self, path: &str, offset: usize) {
        let mut bytes = self.read(path);
        bytes[offset] ^= 0x55;
        self.write(path, bytes);
    }

    /// The names in a directory, sorted.
    pub fn names(&self, path: &str) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.path(path))
            .unwrap()
            .map(|it| it.unwrap().file_name().to_string_lossy().into())
            .collect();
        names.sort();
        names
    }

    /// All that is at and below a path.
    pub fn tree(&self, path: &str) -> BTreeMap<PathBuf, Seen> {
        let (root, mut seen) = (self.path(path), BTreeMap::new());
        let mut waiting = vec![root.clone()];
        while let Some(path) = waiting.pop() {
            let status = fs::symlink_metadata(&path).unwrap();
            let content = if status.is_dir() {
                waiting.extend(fs::read_dir(&path).unwrap().map(|it| it.unwrap().path()));
                Vec::new()
            } else {
                fs::read_link(&path).map_or_else(
                    |_| fs::read(&path).unwrap(),
                    |target| target.into_os_string().into_encoded_bytes(),
                )
            };
            let (mode, mtime, owner, links) = (
                status.mode(),
                status.modified().unwrap(),
                (status.uid(), status.gid()),
                status.nlink(),
            );
            seen.insert(
                path.strip_prefix(&root).unwrap().into(),
                Seen {
                    mode,
                    mtime,
                    owner,
                    links,
                    content: (content.len(), blake3::hash(&content)),
                },
            );
        }
        seen
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        heed_signals();
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("STZ", STZ)
            .env("LC_ALL", "C")
            .env("TZ", "UTC")
            .env_remove("STZ_DICT_PATH")
            .env_remove("STZ_IDENTITY");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs stz with arguments that are split at spaces.
    pub fn stz(&self, arguments: &str) -> Ran {
        self.command(STZ).args(arguments.split_whitespace()).output().unwrap().into()
    }

    /// Runs a shell script in which `stz` is the command under test.
    pub fn sh(&self, script: &str) -> Ran {
        self.command("sh")
            .arg("-c")
            .arg(format!("umask 022; stz() {{ \"$STZ\" \"$@\"; }}\n{script}"))
            .output()
            .unwrap()
            .into()
    }

    /// Like `stz`, but never as root, for whom permissions prove nothing.
    pub fn stz_unprivileged(&self, arguments: &str) -> Ran {
        if !is_root() {
            return self.stz(arguments);
        }
        // The copy is made by another process: one that a thread here has open for writing may
        // leak into a child, and then cannot be run.
        self.sh(&format!(
            "test -e .stz || {{ cp \"$STZ\" .stz && chown -hR {NOBODY}:{NOBODY} .; }}"
        ))
        .ok();
        self.command(self.path(".stz"))
            .args(arguments.split_whitespace())
            .uid(NOBODY)
            .gid(NOBODY)
            .output()
            .unwrap()
            .into()
    }

    /// Packs `name` with these options, unpacks it, and asserts that nothing differs.
    #[track_caller]
    pub fn round_trip(&self, name: &str, options: &str) {
        drop(fs::remove_dir_all(self.path("out")));
        self.stz(&format!("pack --force {options} a.stz {name}")).ok();
        self.stz("verify a.stz").ok();
        self.stz("unpack a.stz -C out").ok();
        assert_eq!(self.tree(name), self.tree(&format!("out/{name}")));
    }

    pub fn info(&self, archive: &str) -> Value {
        self.stz(&format!("info --json {archive}")).ok().json().remove(0)
    }
}

/// A tree with every oddity that a file system allows, in `odd/`.
pub fn odd_tree(sandbox: &Sandbox) {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::symlink;
    let long = "n".repeat(255);
    for name in [
        &b"new\nline"[..],
        b"-dash",
        b"case",
        b"CASE",
        b"back\\slash",
        long.as_bytes(),
        "ünï".as_bytes(),
    ] {
        sandbox.write(Path::new("odd").join(OsStr::from_bytes(name)), name);
    }
    // Not every file system takes a name that is not UTF-8.
    drop(fs::write(sandbox.path("odd").join(OsStr::from_bytes(b"caf\xE9")), "Latin-1"));
    sandbox.write(format!("odd/{}deep.log", "level/".repeat(60)), log(3, 3000));
    sandbox.write("odd/empty", "");
    sandbox.write("odd/level.log", "sorts between a directory and its members");
    fs::create_dir(sandbox.path("odd/hollow")).unwrap();
    for (name, time) in [
        ("early", UNIX_EPOCH - Duration::new(86400, 1)),
        ("late", UNIX_EPOCH + Duration::new(5_000_000_000, 999_999_999)),
    ] {
        sandbox.write(format!("odd/{name}"), name);
        sandbox.touch(&format!("odd/{name}"), time);
    }
    sandbox.write("odd/first", log(4, 5000));
    sandbox.chmod("odd/first", 0o600);
    fs::hard_link(sandbox.path("odd/first"), sandbox.path("odd/hollow.second")).unwrap();
    for (name, target) in [
        ("dangling", "no//such/./file"),
        ("loop", "loop"),
        ("up", ".."),
        ("far", &"x/".repeat(200)),
    ] {
        symlink(target, sandbox.path("odd").join(name)).unwrap();
    }
}

/// A file of 100 GB with two short pieces in it. Returns whether the file system kept it sparse.
pub fn sparse_file(sandbox: &Sandbox, path: &str) -> bool {
    use std::os::unix::fs::FileExt;
    sandbox.write(path, "");
    let file = File::options().write(true).open(sandbox.path(path)).unwrap();
    file.set_len(1 << 24).unwrap();
    if file.metadata().unwrap().blocks() > 100 {
        skip("the file system has no holes");
        return false;
    }
    file.set_len(100_000_000_000).unwrap();
    file.write_all_at(b"first login\n", 1 << 20).unwrap();
    file.write_all_at(b"\nlast login\n", 60_000_000_000).unwrap();
    true
}

/// Asserts that `path` is a copy of [`sparse_file`], with its holes.
#[track_caller]
pub fn assert_sparse(sandbox: &Sandbox, path: &str) {
    use std::os::unix::fs::FileExt;
    let (status, mut piece) = (sandbox.status(path), [0; 14]);
    assert_eq!(status.len(), 100_000_000_000);
    assert!(status.blocks() < 1000);
    File::open(sandbox.path(path)).unwrap().read_exact_at(&mut piece, 59_999_999_999).unwrap();
    assert_eq!(&piece, b"\0\nlast login\n\0");
}
