//! Archives inside age files.

use crate::support::*;

const TO: &str = "--encrypt-to keys/age.pub";
const WITH: &str = "--identity keys/age.txt";
/// What a chunk of 64 KiB takes in the file.
const CHUNK: usize = 65_552;

/// `a.stz.age`, of seven chunks.
fn with_encrypted(options: &str) -> Sandbox {
    let sandbox = Sandbox::with_keys();
    (0..8).for_each(|part| sandbox.write(format!("logs/{part}.bin"), noise(part, 50_000)));
    sandbox.stz(&format!("pack {TO} --block-size 50000 {options} a.stz.age logs")).ok();
    sandbox
}

fn is_age_file(sandbox: &Sandbox, path: &str) -> bool {
    sandbox.read(path).starts_with(b"age-encryption.org/v1\n")
}

#[test]
fn every_command_reads_one_in_place() {
    let sandbox = with_encrypted("");
    sandbox.stz("pack --block-size 50000 plain.stz logs").ok();
    for command in [
        "list -l @",
        "cat @",
        "cat --range 48000..49000 @ logs/5.bin",
        "grep -h Timeout @",
        "logs -q @",
        "sums @",
        "export @ -",
        "verify @",
    ] {
        let plain = sandbox.stz(&command.replace('@', "plain.stz")).ok().stdout;
        let command = command.replace('@', "a.stz.age");
        assert!(sandbox.stz(&format!("{command} {WITH}")).ok().stdout == plain, "{command}");
        sandbox.stz(&command).says(2, &["it is encrypted", "--identity"]);
    }
    sandbox.sh("cat a.stz.age | STZ_IDENTITY=keys/age.txt \"$STZ\" unpack - -C out").ok();
    assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
    assert_eq!(sandbox.info(&format!("{WITH} a.stz.age"))["encrypted"], true);

    sandbox.sh("mkdir year && mv a.stz.age plain.stz year").ok();
    assert_eq!(sandbox.stz(&format!("verify --json {WITH} year")).ok().json().len(), 2);
    sandbox.stz("grep -q absent year").says(2, &["it is encrypted"]);
}

#[test]
fn age_and_stz_read_each_other() {
    if !has("age", "1.") || !has("ssh-keygen", "ssh-keygen") {
        return;
    }
    let sandbox = Sandbox::with_keys();
    sandbox.sh("ssh-keygen -q -t rsa -b 2048 -N '' -f keys/rsa").ok();
    let pack = |len| {
        sandbox.write("data", noise(1, len));
        sandbox.touch("data", std::time::UNIX_EPOCH);
        sandbox.stz("pack --force --codec store plain.stz data").ok();
        sandbox.size("plain.stz")
    };
    let full = 130_000 + 2 * 65_536 - pack(130_000);
    for (len, (public, private)) in [0, full - 1, full, full + 1].into_iter().zip([
        ("keys/rsa.pub", "keys/rsa"),
        ("keys/ssh.pub", "keys/ssh"),
        ("keys/age.pub", "keys/age.txt"),
        ("keys/age.pub", "keys/age.txt"),
    ]) {
        assert_eq!(pack(len) == 2 * 65_536, len == full);
        let script = format!(
            "set -e
             stz pack --codec store --encrypt-to keys/stranger.pub --encrypt-to \"$(cat {public})\" - data > ours
             age -d -i {private} ours | cmp - plain.stz
             age -R {public} plain.stz > theirs
             stz cat --identity {private} theirs | cmp - data"
        );
        sandbox.sh(&script).ok();
    }
    sandbox.sh("age -a -R keys/age.pub plain.stz > armoured").ok();
    sandbox.stz(&format!("list {WITH} armoured")).says(2, &["armoured", "age -d"]);
}

#[test]
fn the_host_that_packs_needs_only_the_public_key() {
    let sandbox = Sandbox::with_keys();
    let before = sandbox.read("logs/a.log");
    sandbox.stz(&format!("pack {TO} --recovery 5% --verify --remove-sources a.stz.age logs")).ok();
    assert!(!sandbox.exists("logs/a.log"));
    assert!(sandbox.stz(&format!("cat {WITH} a.stz.age logs/a.log")).ok().stdout == before);
    // What it cannot read may be the only copy.
    sandbox.write("logs/new.log", "new\n");
    let again = format!("pack {TO} --force --remove-sources a.stz.age logs");
    sandbox.stz(&again).ends(2, &["encrypted"]);
    assert!(sandbox.exists("logs/new.log"));
}

#[test]
fn nothing_is_decrypted_for_good_unless_it_is_asked_for() {
    let sandbox = with_encrypted("");
    let before = sandbox.read("a.stz.age");
    for command in ["add a.stz.age keys/ssh.pub", "index a.stz.age", "sign a.stz.age keys/ssh"] {
        sandbox.stz(command).says(2, &["encrypted archive", "stz merge"]);
    }
    sandbox.stz(&format!("merge {WITH} b.stz a.stz.age")).says(2, &["--encrypt-to", "--decrypt"]);
    sandbox.stz(&format!("remove {WITH} a.stz.age logs/a.log")).says(2, &["--encrypt-to"]);
    assert!(sandbox.read("a.stz.age") == before && !sandbox.exists("b.stz"));

    sandbox.stz(&format!("merge {WITH} --decrypt b.stz a.stz.age")).ok();
    sandbox.stz(&format!("add {TO} b.stz keys/ssh.pub")).ends(2, &["encrypt"]);
    sandbox.stz(&format!("merge {WITH} {TO} c.stz.age a.stz.age")).ok();
    sandbox.stz(&format!("remove {WITH} {TO} a.stz.age logs/a.log")).ok();
    sandbox.sh(&format!("stz export b.stz - | stz import {TO} d.stz.age -")).ok();
    sandbox.sh(&format!("stz filter {TO} < logs/a.log > e.stz.age")).ok();
    sandbox.sh(&format!("stz filter -d {WITH} < e.stz.age | cmp - logs/a.log")).ok();
    assert!(["a", "c", "d", "e"].iter().all(|it| is_age_file(&sandbox, &format!("{it}.stz.age"))));
    sandbox.stz(&format!("cat {WITH} a.stz.age logs/a.log")).ends(2, &["logs/a.log"]);
    sandbox.stz("pack f.stz.age logs").says(0, &["it is not encrypted"]);
}

#[test]
fn no_plain_byte_is_written_to_any_file() {
    let sandbox = Sandbox::with_keys();
    sandbox.write("logs/a.log", "confidential\n".repeat(20_000));
    if !has("strace", "strace") || sandbox.sh("strace -o /dev/null true").status != Some(0) {
        return skip("programs cannot be traced");
    }
    let shows_text = |arguments: &str| {
        let calls = "write,pwrite64,writev,pwritev";
        sandbox.sh(&format!("strace -f -s 300 -o trace -e {calls} \"$STZ\" {arguments}")).ok();
        String::from_utf8_lossy(&sandbox.read("trace")).contains("confidential")
    };
    assert!(shows_text("pack --codec store plain.stz logs"));
    sandbox.stz("export plain.stz plain.tar").ok();
    for command in [
        format!("pack --codec store --recovery 50% --verify {TO} a.stz.age logs"),
        format!("import --codec store --recovery 50% {TO} b.stz.age plain.tar"),
        format!("merge {WITH} {TO} c.stz.age a.stz.age"),
        format!("remove {WITH} {TO} c.stz.age logs/b.log"),
    ] {
        assert!(!shows_text(&command), "{command}");
    }
    sandbox.damage("a.stz.age", 100_000);
    assert!(!shows_text(&format!("repair -q {WITH} a.stz.age")));
}

#[test]
fn a_bad_chunk_is_local_damage() {
    let sandbox = with_encrypted("");
    sandbox.damage("a.stz.age", 3 * CHUNK + 5000);
    sandbox.stz(&format!("verify {WITH} a.stz.age")).ends(2, &["fail their check", "--salvage"]);
    sandbox.stz(&format!("repair {WITH} a.stz.age")).ends(2, &["cannot be mended"]);
    sandbox.stz(&format!("unpack {WITH} --salvage a.stz.age -C out")).ends(2, &[]);
    let parts = (0..8).map(|part| format!("logs/{part}.bin"));
    let saved: Vec<_> = parts.filter(|path| sandbox.exists(format!("out/{path}"))).collect();
    assert!((5..=6).contains(&saved.len()), "{saved:?}");
    assert!(saved.iter().all(|path| sandbox.read(path) == sandbox.read(format!("out/{path}"))));
}

#[test]
fn parity_mends_bad_chunks_byte_for_byte() {
    for (parity, is_whole_chunk_lost) in [("5%", false), ("50%", true)] {
        let sandbox = with_encrypted(&format!("--sign keys/ssh --recovery {parity}"));
        let good = sandbox.read("a.stz.age");
        let nonce = good.windows(5).position(|it| it == b"\n--- ").unwrap() + 49;
        let places = match is_whole_chunk_lost {
            true => [nonce + 16 + CHUNK - 1, nonce + 16 + 2 * CHUNK - 1, good.len() - 1],
            false => [nonce + 16, 3 * CHUNK + 5000, good.len() - 17],
        };
        for offset in places {
            sandbox.damage("a.stz.age", offset);
            sandbox.stz(&format!("verify {WITH} a.stz.age")).ends(2, &["`stz repair` can restore"]);
            sandbox.stz(&format!("repair {WITH} a.stz.age")).ends(0, &["mended"]);
            assert!(sandbox.read("a.stz.age") == good, "{parity} at {offset}");
        }
    }
}

#[test]
fn every_changed_byte_and_every_cut_is_noticed() {
    let sandbox = Sandbox::with_keys();
    sandbox.stz(&format!("pack {TO} a.stz.age logs/sub")).ok();
    let options = stz::ReadOptions::new().identity(stz::KeyFile::new(sandbox.path("keys/age.txt")));
    let is_whole = |bytes: Vec<u8>| {
        options.verify_source(bytes, stz::Depth::Quick, |_| ()).is_ok_and(|it| it.damage.is_empty())
    };
    let good = sandbox.read("a.stz.age");
    assert!(is_whole(good.clone()));
    for offset in 0..good.len() {
        let mut bytes = good.clone();
        bytes[offset] ^= 1;
        assert!(!is_whole(bytes) && !is_whole(good[..offset].into()), "offset {offset}");
    }
    assert!((1..40).all(|extra| !is_whole([good.clone(), vec![0; extra]].concat())));
}
