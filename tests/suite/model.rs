//! Random sequences of commands, against a plain model of what the archive should then hold.

use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;

use crate::support::*;

const READ: &str = "--identity keys/age.txt";
const ENCRYPT: &str = "--encrypt-to keys/age.pub";
const SIGN: &str = "--sign keys/ssh";

#[derive(Clone, PartialEq)]
struct File {
    bytes: Vec<u8>,
    /// How many of its lines tell of an error, as `grep` sees them.
    errors: usize,
    mtime: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Signed {
    Not,
    InPart,
    Wholly,
}

struct Model {
    sandbox: Sandbox,
    random: Rng,
    clock: u64,
    disk: BTreeMap<String, File>,
    /// The versions of each member of `a.stz`, oldest first.
    archive: BTreeMap<String, Vec<File>>,
    signed: Signed,
    is_encrypted: bool,
}

impl Model {
    fn new(seed: u64) -> Self {
        let (disk, archive) = Default::default();
        let (sandbox, random) = (Sandbox::with_keys(), Rng::with_seed(seed));
        let mut model = Self {
            sandbox,
            random,
            clock: 0,
            disk,
            archive,
            signed: Signed::Not,
            is_encrypted: false,
        };
        model.log_more();
        let sealing = model.choose_sealing();
        model.store("pack", &format!("{sealing} --recovery 30% a.stz"));
        model
    }

    fn run(&self, command: &str) -> Ran {
        println!("stz {command}");
        self.sandbox.stz(command)
    }

    fn write(&mut self, name: &str, bytes: Vec<u8>, errors: usize) {
        self.clock += 1;
        let path = format!("live/{name}");
        self.sandbox.write(&path, &bytes);
        self.sandbox.touch(&path, UNIX_EPOCH + Duration::from_secs(1_800_000_000 + self.clock));
        self.disk.insert(name.into(), File { bytes, errors, mtime: self.clock });
    }

    fn log_more(&mut self) {
        let mut text = self.disk.get("app.log").map_or(Vec::new(), |file| file.bytes.clone());
        text.extend(log(self.random.u64(..), self.random.usize(1..12_000)));
        let errors = text.windows(6).filter(|word| word == b"ERROR ").count();
        self.write("app.log", text, errors);
    }

    fn change_disk(&mut self) {
        let File { bytes, errors, .. } = self.disk["app.log"].clone();
        match self.random.u8(..6) {
            0 => self.write("app.log.1", bytes, errors),
            1 => self.write("app.log.2.gz", gzip(&bytes), errors),
            2 => {
                let text = format!("\u{FEFF}{}", String::from_utf8(bytes).unwrap());
                self.write(
                    "wide.log",
                    text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    errors,
                );
            }
            3 => self.write("core", noise(self.clock, 3000), 0),
            4 => drop(self.disk.remove("app.log")),
            _ => {}
        }
        self.log_more();
    }

    /// The options for a command that writes the whole archive.
    fn choose_sealing(&mut self) -> String {
        let signs = self.signed != Signed::InPart && self.random.u8(..3) > 0;
        self.signed = if signs { Signed::Wholly } else { Signed::Not };
        self.is_encrypted = self.random.u8(..3) == 0;
        [(signs, SIGN), (self.is_encrypted, ENCRYPT)]
            .map(|(is_on, it)| if is_on { it } else { "" })
            .join(" ")
    }

    /// Stores what is on disk. `pack` takes all of it, and `add` what is new.
    fn store(&mut self, command: &str, arguments: &str) {
        let level =
            ["", "", "--no-index", "--fast", "--fast --index", "--best"][self.random.usize(..6)];
        let names = self.disk.keys().cloned().collect::<Vec<_>>().join(" ");
        self.run(&format!("{command} -q {level} --block-size 8k -C live {arguments} {names}")).ok();
        for (name, file) in &self.disk {
            let versions = self.archive.entry(name.clone()).or_default();
            if command == "pack" || versions.last() != Some(file) {
                versions.push(file.clone());
            }
        }
    }

    fn append(&mut self) {
        self.change_disk();
        if self.is_encrypted {
            self.run("add a.stz live").ends(2, &["encrypted"]);
        } else if self.signed != Signed::Wholly && self.random.bool() {
            self.run("sign -q a.stz keys/ssh").ok();
            self.signed = Signed::Wholly;
        } else if self.signed == Signed::Wholly && self.random.u8(..4) > 0 {
            self.store("add", &format!("{SIGN} a.stz"));
            self.run(&format!("index -q {SIGN} a.stz")).ok();
        } else {
            self.store("add", "a.stz");
            self.signed = if self.signed == Signed::Not { Signed::Not } else { Signed::InPart };
        }
    }

    fn merge(&mut self) {
        self.change_disk();
        self.store("pack", "--force b.stz");
        let sealing = self.choose_sealing();
        let decrypt = if self.is_encrypted { "" } else { "--decrypt" };
        self.run(&format!("merge -q {READ} {sealing} {decrypt} c.stz a.stz b.stz")).ok();
        self.sandbox.sh("mv c.stz a.stz").ok();
    }

    fn remove(&mut self) {
        let name =
            self.archive.keys().nth(self.random.usize(..self.archive.len())).unwrap().clone();
        let what = if self.archive[&name].len() > 1 && self.random.bool() {
            keep_newest(self.archive.get_mut(&name).unwrap());
            format!("{name} --replaced")
        } else if self.archive.len() > 1 {
            self.archive.remove(&name);
            name
        } else {
            return;
        };
        let (was_encrypted, sealing) = (self.is_encrypted, self.choose_sealing());
        let again = if was_encrypted && !self.is_encrypted { ENCRYPT } else { "" };
        self.is_encrypted |= was_encrypted;
        self.run(&format!("remove -q {READ} {sealing} {again} a.stz {what}")).ok();
    }

    fn convert(&mut self) {
        self.run(&format!("export -q --force {READ} a.stz a.tar")).ok();
        let sealing = self.choose_sealing();
        self.run(&format!("import -q --force --recovery 30% {sealing} a.stz a.tar")).ok();
        self.archive.values_mut().for_each(keep_newest);
    }

    /// Parity does not cover an age header, and a small one does not make up for a lost tag.
    fn damage_and_repair(&mut self) {
        let good = self.sandbox.read("a.stz");
        let range =
            if self.is_encrypted { 700..good.len().min(65_000) - 16 } else { 0..good.len() };
        let offset = self.random.usize(range);
        println!("damage at {offset} of {}", good.len());
        self.sandbox.damage("a.stz", offset);
        self.run(&format!("verify {READ} a.stz")).ends(2, &["stz repair"]);
        self.run(&format!("repair -q {READ} a.stz")).ok();
        assert!(self.sandbox.read("a.stz") == good);
    }

    fn check(&self) {
        let stz = |command: &str| self.sandbox.stz(&format!("{command} {READ} a.stz"));
        assert_eq!(self.sandbox.read("a.stz").starts_with(b"age-"), self.is_encrypted);
        let verified = stz("verify --json --signers keys/allowed_signers").json().remove(0);
        assert_eq!(verified["damage"].as_array().unwrap().len(), 0, "{verified}");
        assert_eq!(verified["whole"], self.signed == Signed::Wholly, "{verified}");
        for previous in 0..=self.archive.values().map(Vec::len).max().unwrap() {
            let files = self.archive.values().filter_map(|all| all.iter().nth_back(previous));
            let bytes: Vec<u8> = files.flat_map(|file| file.bytes.clone()).collect();
            assert!(
                stz(&format!("cat -q --previous {previous}")).ok().stdout == bytes,
                "{previous}"
            );
        }
        let counts = self
            .archive
            .iter()
            .map(|(name, all)| format!("{name}:{}\n", all.last().unwrap().errors));
        assert_eq!(stz("grep -c ERROR.request").text(), counts.collect::<String>());
        assert_eq!(stz("logs -e Timeout").stdout, stz("logs --no-index -e Timeout").stdout);
    }
}

fn keep_newest(versions: &mut Vec<File>) {
    versions.drain(..versions.len() - 1);
}

#[test]
fn any_sequence_of_commands_leaves_what_the_model_holds() {
    for seed in 0..6 {
        let mut model = Model::new(seed);
        for _ in 0..14 {
            match model.random.u8(..10) {
                0..4 => model.append(),
                4..6 => model.merge(),
                6..8 => model.remove(),
                8 => model.convert(),
                _ => model.damage_and_repair(),
            }
            model.check();
        }
    }
}
