//! What a release wrote still reads, and what it refused is still refused. See `fixtures/README.md`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use stz::{Archive, Codec, Depth, Dictionary, Error, KeyFile, ReadOptions};

use crate::forge;
use crate::support::Sandbox;

fn frozen(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/v1").join(path)
}

/// A copy of the frozen files of all releases, so that no test can change them.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut copy = sandbox.command("cp");
    assert!(
        copy.arg("-R").args([frozen("."), frozen("../v2/.")]).arg(".").status().unwrap().success()
    );
    sandbox
}

struct Good {
    path: String,
    info: Value,
    members: Vec<Value>,
}

fn good_archives(sandbox: &Sandbox) -> Vec<Good> {
    let describe = |name: &str| {
        let text = String::from_utf8(sandbox.read(format!("good/{name}.jsonl"))).unwrap();
        let mut lines = text.lines().map(|line| serde_json::from_str(line).unwrap());
        let info = lines.next().unwrap();
        Good { path: format!("good/{name}.stz"), info, members: lines.collect() }
    };
    sandbox
        .names("good")
        .iter()
        .filter_map(|name| name.strip_suffix(".stz"))
        .map(describe)
        .collect()
}

/// Later versions may add fields, but each that was there must keep its value.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value) {
    match then {
        Value::Object(fields) => {
            let is_added = |name: &str| ["original", "text", "previous"].contains(&name);
            for (name, value) in fields.iter().filter(|(name, _)| !is_added(name)) {
                assert_keeps(now.get(name).unwrap_or_else(|| panic!("no {name} in {now}")), value);
            }
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()), "{now}");
            items.iter().enumerate().for_each(|(i, item)| assert_keeps(&now[i], item));
        }
        _ => assert_eq!(now, then),
    }
}

fn content(sandbox: &Sandbox, member: &Value) -> Vec<u8> {
    match member["original"].as_str() {
        Some(name) => sandbox.read(format!("originals/{name}")),
        None => member["text"].as_str().unwrap_or_default().into(),
    }
}

fn assert_holds(sandbox: &Sandbox, path: &str, members: &[Value]) {
    sandbox.stz(&format!("verify --dict . {path}")).ok();
    for previous in 0..3 {
        let is_version = |member: &&Value| member["previous"].as_u64().unwrap_or(0) == previous;
        let expected: Vec<Value> = members.iter().filter(is_version).cloned().collect();
        let arguments = format!("-q --dict . --previous {previous} {path}");
        let listed = sandbox.stz(&format!("list --json {arguments}")).ok().json();
        let bytes: Vec<u8> = expected.iter().flat_map(|member| content(sandbox, member)).collect();
        assert!(sandbox.stz(&format!("cat {arguments}")).ok().stdout == bytes, "{path}");
        assert_keeps(&listed.into(), &expected.into());
    }
}

#[test]
fn the_good_archives_hold_what_they_did() {
    let sandbox = sandbox();
    for Good { path, info, members } in good_archives(&sandbox) {
        assert_keeps(&sandbox.info(&path), &info);
        assert_holds(&sandbox, &path, &members);
    }
}

#[test]
fn they_can_still_be_merged_and_added_to() {
    let sandbox = sandbox();
    sandbox.write("new.log", "new\n");
    for Good { path, members, .. } in good_archives(&sandbox) {
        sandbox.stz(&format!("merge -q --force copy.stz {path}")).ok();
        assert_holds(&sandbox, "copy.stz", &members);
        let before = sandbox.read(&path);
        sandbox.sh(&format!("STZ_DICT_PATH=. stz add -q --verify {path} new.log")).ok();
        assert!(sandbox.read(&path).starts_with(&before));
        assert_eq!(sandbox.stz(&format!("cat --dict . {path} new.log")).ok().text(), "new\n");
    }
}

#[test]
fn they_have_every_codec_and_every_kind_of_section() {
    let sandbox = sandbox();
    let (mut codecs, mut kinds) = (BTreeSet::new(), BTreeSet::new());
    for Good { path, .. } in good_archives(&sandbox) {
        for used in Archive::open(sandbox.path(&path)).unwrap().info().unwrap().codecs {
            codecs.extend(used.chain.split('+').map(String::from));
        }
        kinds.extend(forge::sections(&sandbox.read(&path)).into_iter().map(|(kind, _)| kind));
    }
    assert_eq!(codecs, Codec::all().map(|codec| codec.name().into()).collect());
    assert!(
        kinds.is_superset(&[1, 2, 3, 4, 5, 6, 128, 129, 130, 131, 132, 200].into()),
        "{kinds:?}"
    );
}

#[test]
fn an_old_index_still_finds_and_skips() {
    let sandbox = sandbox();
    for (search, found) in [
        ("grep -F 43892dfc254cb864ef901b932a7c1880", "14:04:56"),
        ("logs --since 2026-03-09T13:05Z --until 2026-03-09T13:06Z", "14:05:33"),
    ] {
        let ran = sandbox.stz(&format!("{search} --stats -g zoned.log good/indexed.stz"));
        assert!(ran.lines().len() == 1 && ran.text().contains(found), "{}", ran.text());
        let stats: Value = serde_json::from_str(&ran.stderr).unwrap();
        assert!(stats["decoded"].as_u64() <= Some(2) && stats["blocks"] == 8, "{stats}");
    }
}

#[test]
fn old_signatures_hold_and_old_encryption_opens() {
    let sandbox = sandbox();
    let seal = sandbox.info("good/signed.stz")["seal"].as_str().unwrap().to_owned();
    let trust = format!("verify --signers keys/allowed_signers --seal {seal}");
    sandbox.stz(&format!("{trust} good/signed.stz")).ok();
    for key in ["age.txt", "ssh"] {
        sandbox.stz(&format!("{trust} --identity keys/{key} good/signed.stz.age")).ok();
    }
}

#[test]
fn the_dictionaries_are_what_they_were() {
    let sandbox = sandbox();
    sandbox.stz("dict extract good/table-embedded.stz extracted.stzd").ok();
    assert_eq!(sandbox.read("extracted.stzd"), sandbox.read("reports.stzd"));
    let id = Dictionary::open(frozen("reports.stzd")).unwrap().id().to_string();
    assert_eq!(sandbox.info("good/table-referenced.stz")["tables"][0]["id"], id);
    assert_eq!(Dictionary::open(frozen("skippable.stzd")).unwrap().words().count(), 0);
}

/// The error as `errors.tsv` names it, and the offset of any damage.
fn fault_of(path: &Path) -> (&'static str, Option<u64>) {
    let error = if path.extension().unwrap() == "stzd" {
        Dictionary::open(path).unwrap_err()
    } else {
        let options = ReadOptions::new().identity(KeyFile::new(frozen("../v2/keys/age.txt")));
        let check = || match options.verify(path, Depth::Full, |_| ())?.damage.first() {
            Some(damage) => Err(damage.clone().into()),
            None => options.open(path)?.check_signatures(None, None, |_| ()),
        };
        check().unwrap_err()
    };
    match error {
        Error::NotAnArchive(_) => ("foreign", None),
        Error::TooNew(_) => ("too-new", None),
        Error::DictionaryMissing { .. } => ("dictionary-missing", None),
        Error::Encrypted(_) => ("encrypted", None),
        Error::Untrusted(_) => ("untrusted", None),
        Error::Damaged(damage) => ("damaged", Some(damage.offset())),
        Error::Undecodable(text) if text.contains("damaged") => ("damaged", None),
        Error::Undecodable(_) => ("foreign", None),
        other => panic!("{path:?}: {other}"),
    }
}

#[test]
fn the_bad_files_give_their_errors() {
    let sandbox = sandbox();
    let tables = ["bad", "../v2/bad"].map(|folder| {
        let table = fs::read_to_string(frozen(folder).join("errors.tsv")).unwrap();
        // The table has a heading, and the folder has the table.
        assert_eq!(table.lines().count(), fs::read_dir(frozen(folder)).unwrap().count());
        table
    });
    for row in tables.iter().flat_map(|table| table.lines().skip(1)) {
        let [name, error, offset, _] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        assert_eq!(
            fault_of(&sandbox.path("bad").join(name)),
            (error, offset.parse().ok()),
            "{name}"
        );
        let words = match error {
            "foreign" => "not a",
            "too-new" => "a newer stz is needed",
            "dictionary-missing" => "needs the dictionary",
            "encrypted" => "it is encrypted",
            "untrusted" => "has been changed",
            _ => "damaged",
        };
        let command = match error {
            _ if name.ends_with(".stzd") => "dict show",
            "untrusted" => "verify --signers keys/allowed_signers",
            _ => "verify --identity keys/age.txt",
        };
        sandbox.stz(&format!("{command} bad/{name}")).ends(2, &[words]);
    }
}

#[test]
fn old_parity_still_mends() {
    let sandbox = sandbox();
    sandbox.stz("repair bad/mendable.stz").ends(0, &["mended"]);
    assert_eq!(sandbox.read("bad/mendable.stz"), sandbox.read("good/parity.stz"));
}
