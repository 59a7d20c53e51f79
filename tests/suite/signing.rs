//! Signatures, seals and SHA-256 sums.

use std::path::Path;

use crate::recipes::{run_recipe, scripts_in};
use crate::support::*;

const SIGN: &str = "--sign keys/ssh";
const VERIFY: &str = "verify --signers keys/allowed_signers";

fn seal_of(sandbox: &Sandbox, archive: &str) -> String {
    sandbox.info(archive)["seal"].as_str().unwrap().into()
}

fn with_signed() -> Sandbox {
    let sandbox = Sandbox::with_keys();
    sandbox.stz(&format!("pack {SIGN} --recovery 10% a.stz logs")).ok();
    sandbox.write("new.log", "new\n");
    sandbox
}

#[test]
fn every_command_that_writes_an_archive_signs_it() {
    let sandbox = with_signed();
    for (script, archive) in [
        ("stz add SIGN a.stz new.log", "a.stz"),
        ("stz pack SIGN --no-index - logs > b.stz", "b.stz"),
        ("stz index SIGN b.stz", "b.stz"),
        ("stz merge -q SIGN c.stz a.stz b.stz", "c.stz"),
        ("stz remove -q SIGN c.stz new.log", "c.stz"),
        ("stz export a.stz - | stz import SIGN d.stz -", "d.stz"),
        ("stz filter SIGN < logs/a.log > e.stz", "e.stz"),
        ("stz pack --recovery 5% f.stz logs && stz sign f.stz keys/ssh", "f.stz"),
    ] {
        sandbox.sh(&script.replace("SIGN", SIGN)).ok();
        let report = sandbox.stz(&format!("{VERIFY} --json {archive}")).ok().json().remove(0);
        assert!(report["trusted"] == true && report["whole"] == true, "{script}");
    }
}

#[test]
fn what_is_unsigned_or_signed_by_a_stranger_fails() {
    let sandbox = with_signed();
    sandbox.stz("pack plain.stz logs").ok();
    assert!(sandbox.info("plain.stz")["seal"].is_null());
    let report = sandbox.stz(&format!("{VERIFY} --json plain.stz")).says(2, &["is not signed"]);
    assert!(report.json()[0]["trusted"] == false && report.json()[0]["whole"] == false);

    sandbox.stz("pack --sign keys/stranger b.stz logs").ok();
    sandbox.stz(&format!("{VERIFY} b.stz")).says(2, &["SHA256:", "not among the allowed"]);
    // One's own append does not vouch for what the stranger wrote.
    sandbox.stz(&format!("add {SIGN} b.stz new.log")).ok();
    sandbox.stz(&format!("{VERIFY} b.stz")).says(2, &["not among the allowed"]);
    sandbox.stz(&format!("merge {SIGN} c.stz b.stz")).says(0, &["another key"]);
    sandbox.stz(&format!("merge {SIGN} d.stz plain.stz")).says(0, &["was not signed"]);
}

#[test]
fn an_unsigned_append_is_signed_over_only_by_the_sign_command() {
    let sandbox = with_signed();
    sandbox.stz("add a.stz new.log").says(0, &["`verify --signers` will fail"]);
    sandbox.stz(&format!("{VERIFY} a.stz")).says(2, &["is not signed"]);
    let before = sandbox.read("a.stz");
    sandbox.append("new.log", b"more\n");
    sandbox.stz(&format!("add {SIGN} a.stz new.log")).says(2, &["is not signed", "stz sign"]);
    sandbox.stz(&format!("merge {SIGN} b.stz a.stz")).says(2, &["is not signed"]);
    assert!(sandbox.read("a.stz") == before);

    sandbox.stz("sign a.stz keys/ssh").says(0, &["is now signed too"]);
    sandbox.stz(&format!("{VERIFY} a.stz")).ok();
    let size = sandbox.size("a.stz");
    sandbox.stz("sign a.stz keys/ssh").ok();
    assert_eq!(sandbox.size("a.stz"), size);
}

#[test]
fn a_seal_shows_an_archive_that_was_cut_back_or_swapped() {
    let sandbox = with_signed();
    let (old_seal, old) = (seal_of(&sandbox, "a.stz"), sandbox.read("a.stz"));
    sandbox.stz(&format!("add {SIGN} a.stz new.log")).ok();
    let verify = format!("{VERIFY} --seal {}", seal_of(&sandbox, "a.stz"));
    sandbox.stz(&format!("{verify} a.stz")).ok();
    sandbox.stz(&format!("verify --seal {old_seal} a.stz")).says(0, &["has grown"]);

    sandbox.write("cut.stz", old);
    sandbox.stz(&format!("pack {SIGN} other.stz logs new.log")).ok();
    for archive in ["cut.stz", "other.stz"] {
        sandbox.stz(&format!("{VERIFY} {archive}")).ok();
        sandbox.stz(&format!("{verify} {archive}")).says(2, &["does not hold the state"]);
    }
    sandbox.stz("verify --seal 12ab a.stz").ends(2, &["64 hexadecimal digits"]);
}

#[test]
fn repair_keeps_signatures_and_rewriting_drops_them() {
    let sandbox = with_signed();
    sandbox.damage("a.stz", 500);
    sandbox.stz(&format!("{VERIFY} a.stz")).ends(2, &["stz repair"]);
    sandbox.stz("sign a.stz keys/ssh").ends(2, &["damaged"]);
    sandbox.stz("repair a.stz").ends(0, &["mended"]);
    sandbox.stz(&format!("{VERIFY} a.stz")).ok();

    sandbox.stz("merge b.stz a.stz").says(0, &["signatures are dropped"]);
    sandbox.stz("remove a.stz logs/b.log").says(0, &["signatures are dropped"]);
    assert!(sandbox.info("a.stz")["seal"].is_null() && sandbox.info("b.stz")["seal"].is_null());
}

#[test]
fn sha256sum_accepts_the_sums() {
    let sandbox = Sandbox::new();
    odd_tree(&sandbox);
    sandbox.write("odd/old.gz", gzip(&log(1, 30_000)));
    sandbox.write("abc", "abc");
    sandbox.stz("pack -q a.stz odd abc").ok();
    let sum = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  abc\n";
    assert_eq!(sandbox.stz("sums a.stz abc").ok().text(), sum);
    sandbox.stz("sums a.stz odd/hollow").says(0, &["no file"]);
    if has("sha256sum", "GNU") {
        sandbox.sh("stz sums a.stz > sums && sha256sum -c --strict --quiet sums").ok();
        let counts = sandbox.sh("wc -l < sums; find odd abc -type f -printf '\\n' | wc -l").ok();
        assert_eq!(counts.lines()[0], counts.lines()[1]);
    }
}

#[test]
fn the_manual_runs_and_openssh_checks_a_signature_as_the_spec_says() {
    if !has("ssh-keygen", "ssh-keygen") || !has("age", "1.") {
        return;
    }
    let (sandbox, programs) = (Sandbox::with_logs(), Path::new(STZ).parent().unwrap());
    let manual = scripts_in(include_str!("../../docs/signing-and-encryption.md"));
    assert_eq!(manual.len(), 7);
    run_recipe(&sandbox, &manual.concat(), programs, &[]).ok();
    assert!(!sandbox.exists("logs/a.log"));

    let spec = scripts_in(include_str!("../../spec/signature.md"));
    let checked = run_recipe(&sandbox, spec[0], programs, &[]).ok();
    assert!(checked.lines()[0].starts_with("Good \"stz-archive\" signature for logs@example.org"));
    assert_eq!(checked.lines()[1][..64], seal_of(&sandbox, "logs.stz"));
    sandbox.sh("mv plain.stz logs.stz").ok();
    let checked = run_recipe(&sandbox, &spec.concat(), programs, &[]).ok();
    assert_eq!(&checked.lines()[2][..64], checked.lines()[3]);
}
