//! Each recipe in the manual lives through many nights of rotation, live writers and mishaps.
//!
//! After every night, each line ever written is on disk or comes out of an archive, unless a command
//! has said that it is lost.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fastrand::Rng;
use stz::{Compression, ReadOptions};

use crate::recipes::{recipes, run_recipe};
use crate::support::{Sandbox, has};

const NIGHTS: u32 = 12;
/// How much older the files get each night, so that the recipes' ages are reached.
const NIGHT: Duration = Duration::from_secs(25 * 86400);

/// Stands in for stz, and runs it with the night's fault.
const STZ_WITH_FAULT: &str = r#"#!/bin/sh
[ -n "$FAULT" ] || exec "$STZ" "$@"
exec strace -f -o /dev/null -e "inject=$FAULT" "$STZ" "$@"
"#;

type Lines = BTreeSet<u32>;

struct World {
    sandbox: Sandbox,
    random: Rng,
    recipe: &'static str,
    written: u32,
    /// Those that were in an archive which `verify` called damaged, and `repair` could not mend.
    given_up: Lines,
    /// A daemon's output, which stays open and is seldom written to.
    quiet: File,
}

impl World {
    fn new(recipe: &'static str, seed: u64) -> Self {
        let sandbox = Sandbox::new();
        sandbox.write("bin/stz", STZ_WITH_FAULT);
        sandbox.write(
            "bin/date",
            "#!/bin/sh\ncase $1 in +%Y) echo 2026 ;; *) echo \"night-$NIGHT\" ;; esac\n",
        );
        // A copy made by another process is not open for writing in any child of this one.
        sandbox.sh("cp -R bin path; chmod +x path/*; mkdir logs reports old; ln -s app.log logs/current").ok();
        // Where the archive is all that is kept, logrotate may delete what it is done with.
        let kept = if recipe.contains("stz add --recovery 5% app.stz logs") { 3 } else { 99 };
        let rules = format!(
            "{}/app.log {{\nrotate {kept}\ncompress\ndelaycompress\nmissingok\n}}\n",
            sandbox.path("logs").display()
        );
        sandbox.write("gzip.conf", rules);
        sandbox.chmod("gzip.conf", 0o644);
        let quiet = append_to(&sandbox.path("logs/daemon.out"));
        Self {
            sandbox,
            random: Rng::with_seed(seed),
            recipe,
            written: 0,
            given_up: Lines::new(),
            quiet,
        }
    }

    fn lines(&mut self, count: u32) -> Vec<u8> {
        let numbers = self.written..self.written + count;
        self.written += count;
        numbers
            .flat_map(|number| {
                format!("2026-03-01 10:00:00 ERROR job=<{number}> took {} ms\n", number % 97)
                    .into_bytes()
            })
            .collect()
    }

    fn day(&mut self, night: u32) {
        for file in files(&self.sandbox.path("logs")) {
            let file = File::open(file).unwrap();
            file.set_modified(file.metadata().unwrap().modified().unwrap() - NIGHT).unwrap();
        }
        for name in [
            "logs/app.log".into(),
            "reports/today.csv".into(),
            format!("reports/{night}.csv"),
            format!("old/{night}"),
        ] {
            let count = self.random.u32(20..200);
            append_to(&self.sandbox.path(name)).write_all(&self.lines(count)).unwrap();
        }
        self.sandbox.sh(&format!("tar -czf old/{night}.tar.gz old/{night} && rm old/{night}")).ok();
        if night % 4 == 0 {
            let lines = self.lines(3);
            self.quiet.write_all(&lines).unwrap();
        }
    }

    /// A kill or a full disk at some system call. No two nights in a row have one.
    fn fault(&mut self, night: u32) -> String {
        let (call, when) = (
            self.random
                .choice(["write", "fsync,fdatasync", "unlink,unlinkat,linkat,renameat"])
                .unwrap(),
            self.random.u8(1..4),
        );
        match self.random.u8(..3) {
            _ if night % 2 == 0 => String::new(),
            0 => format!("write,pwrite64:error=ENOSPC:when={when}+"),
            1 => format!("{call}:signal=TERM:when={when}"),
            _ => format!("{call}:signal=KILL:when={when}"),
        }
    }

    /// The program that writes the log has it open all night, and goes on writing after the rotation.
    fn night(&mut self, night: u32) {
        let (mut log, lines) = (append_to(&self.sandbox.path("logs/app.log")), self.lines(100));
        let (fault, is_dawn) = (self.fault(night), AtomicBool::new(false));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for line in lines.split_inclusive(|&byte| byte == b'\n') {
                    log.write_all(line).unwrap();
                    if !is_dawn.load(Ordering::Relaxed) {
                        std::thread::sleep(Duration::from_millis(2));
                    }
                }
            });
            if !self.recipe.contains("logrotate") {
                self.sandbox.sh("logrotate --force --state gzip.state gzip.conf").ok();
            }
            let settings = [("FAULT", &*fault), ("NIGHT", &*night.to_string())];
            let ran = run_recipe(&self.sandbox, self.recipe, &self.sandbox.path("path"), &settings);
            assert!(
                !ran.stderr.contains("panicked") && !ran.stderr.contains("Usage"),
                "{}",
                ran.stderr
            );
            is_dawn.store(true, Ordering::Relaxed);
        });
    }

    fn flip_a_byte(&mut self) {
        let mut archives = files(&self.sandbox.path(""));
        archives.retain(|path| {
            path.extension().is_some_and(|it| it == "stz") && path.metadata().unwrap().len() > 0
        });
        let Some(archive) = self.random.choice(archives) else { return };
        let (name, mut held) = (archive.to_str().unwrap(), Lines::new());
        self.harvest(fs::read(&archive).unwrap(), &mut held);
        self.sandbox.damage(name, self.random.usize(..self.sandbox.size(name)));
        self.sandbox.stz(&format!("verify --quick {name}")).ends(2, &[]);
        // An add that was cut off has no parity yet, and repair says that it sets its end aside.
        if !self.sandbox.stz(&format!("repair {name}")).stderr.contains("mended ")
            || self.sandbox.info(name)["torn"] != 0
        {
            self.given_up.extend(held);
        }
    }

    /// Adds the lines in a file, through any archives and compression.
    fn harvest(&self, bytes: Vec<u8>, found: &mut Lines) {
        let options = ReadOptions::new().salvage(true).dictionary_path(self.sandbox.path("daily"));
        if let Some(format) = Compression::of(&bytes) {
            let mut text = Vec::new();
            drop(format.decoder(&bytes[..]).unwrap().read_to_end(&mut text));
            return self.harvest(text, found);
        }
        if let Ok(archive) = options.open_source(bytes.clone()) {
            for entry in archive.all_versions(archive.entries().unwrap()).unwrap() {
                let (mut member, mut content) =
                    (archive.sequence([entry]).unwrap().next().unwrap(), Vec::new());
                drop(member.read_to_end(&mut content));
                self.harvest(content, found);
            }
            return;
        }
        let text = String::from_utf8_lossy(&bytes);
        found.extend(
            text.split("job=<")
                .skip(1)
                .filter_map(|rest| rest.split_once('>')?.0.parse::<u32>().ok()),
        );
    }

    fn assert_nothing_is_lost(&self, night: u32) {
        let mut found = self.given_up.clone();
        files(&self.sandbox.path(""))
            .into_iter()
            .for_each(|file| self.harvest(fs::read(file).unwrap(), &mut found));
        let lost: Vec<_> = (0..self.written).filter(|line| !found.contains(line)).collect();
        assert!(
            lost.is_empty(),
            "night {night} lost {} lines from {} on, under:\n{}",
            lost.len(),
            lost[0],
            self.recipe
        );
    }
}

fn append_to(path: &Path) -> File {
    File::options().create(true).append(true).open(path).unwrap()
}

fn files(directory: &Path) -> Vec<PathBuf> {
    let all = walkdir::WalkDir::new(directory).sort_by_file_name().into_iter().map(Result::unwrap);
    all.filter(|found| found.file_type().is_file()).map(|found| found.into_path()).collect()
}

#[test]
fn no_recipe_loses_a_line_in_silence() {
    let can_inject = Sandbox::new().stz_failing("mknod:error=EPERM", "--version").is_some();
    if !(can_inject && has("logrotate", "logrotate") && has("tar", "GNU tar")) {
        return;
    }
    let seed = std::env::var("STZ_TEST_SEED").map_or(0, |seed| seed.parse().unwrap());
    for (recipe, seed) in recipes().into_iter().zip(100 * seed..) {
        let mut world = World::new(recipe, seed);
        for night in 0..NIGHTS {
            world.day(night);
            world.night(night);
            world.assert_nothing_is_lost(night);
            if night % 5 == 4 {
                world.flip_a_byte();
                world.assert_nothing_is_lost(night);
            }
        }
        assert!(world.given_up.len() < world.written as usize, "{recipe}");
    }
}
