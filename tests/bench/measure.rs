//! Runs commands in a scratch folder, and measures them.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fmt};

use anyhow::{Result, ensure};
use wait4::Wait4;

/// A command is run this often, or until it has had this many seconds. The quickest run counts.
const RUNS: (usize, f64) = (7, 0.7);

/// The options that sign and encrypt, with the keys that every scratch folder has.
pub const SEALING: &str = "--sign keys/ssh --encrypt-to keys/age.pub";

/// What a command and its children took.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub cpu: f64,
    pub wall: f64,
    /// The resident bytes of the largest process.
    pub peak: u64,
}

impl Cost {
    pub fn add(&mut self, other: Self) {
        *self = Self {
            cpu: self.cpu + other.cpu,
            wall: self.wall + other.wall,
            peak: self.peak.max(other.peak),
        };
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} | {:.2} | {}", self.cpu, self.wall, self.peak / 1_000_000)
    }
}

/// A folder, in memory where there is such a file system, with copies of some sets in `in/`.
pub struct Scratch {
    folder: tempfile::TempDir,
    pub bytes: u64,
}

impl Scratch {
    /// One with no sets, in `TMPDIR`, which has more room.
    pub fn empty() -> Result<Self> {
        Self::in_folder(tempfile::tempdir()?, 0)
    }

    fn in_folder(folder: tempfile::TempDir, bytes: u64) -> Result<Self> {
        let keys = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/v2/keys");
        std::os::unix::fs::symlink(keys, folder.path().join("keys"))?;
        Ok(Self { folder, bytes })
    }

    pub fn with(sets: &[PathBuf]) -> Result<Self> {
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())?;
        let copies = folder.path().join("in");
        std::fs::create_dir(&copies)?;
        ensure!(
            Command::new("cp").arg("-pR").args(sets).arg(&copies).status()?.success(),
            "cannot copy the sets"
        );
        let mut bytes = 0;
        for entry in walkdir::WalkDir::new(&copies) {
            let status = entry?.path().symlink_metadata()?;
            bytes += if status.is_file() { status.len() } else { 0 };
        }
        Self::in_folder(folder, bytes)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn size(&self, name: &str) -> Result<u64> {
        Ok(self.path(name).metadata()?.len())
    }

    /// Runs a shell command, in which `stz` is the one just built. Its output goes to a file,
    /// because GNU grep stops early when it goes to `/dev/null`.
    pub fn run(&self, script: &str) -> Result<Cost> {
        let built = Path::new(env!("CARGO_BIN_EXE_stz")).with_file_name("");
        let path = env::join_paths(
            [built].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap_or_default())),
        )?;
        // A plain command is run without the shell, whose start would count for much in short ones.
        let words: Vec<&str> = if script.contains(['|', ';', '>', '*', '\'']) {
            vec!["sh", "-c", script]
        } else {
            script.split_whitespace().collect()
        };
        let output = std::fs::File::create(self.folder.path().join("output"))?;
        let mut command = Command::new(words[0]);
        command
            .args(&words[1..])
            .current_dir(&self.folder)
            .env("PATH", path)
            .stdin(Stdio::null())
            .stdout(output);
        let started = Instant::now();
        let ended = command.spawn()?.wait4()?;
        let wall = started.elapsed().as_secs_f64();
        ensure!(ended.status.success(), "`{script}` failed: {}", ended.status);
        Ok(Cost {
            cpu: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
            wall,
            peak: ended.rusage.maxrss,
        })
    }

    pub fn quickest(&self, prepare: &str, script: &str) -> Result<Cost> {
        let mut costs: Vec<Cost> = Vec::new();
        while costs.len() < RUNS.0 && costs.iter().map(|cost| cost.wall).sum::<f64>() < RUNS.1 {
            self.run(prepare)?;
            costs.push(self.run(script)?);
        }
        Ok(costs.into_iter().min_by(|a, b| a.wall.total_cmp(&b.wall)).unwrap_or_default())
    }
}
