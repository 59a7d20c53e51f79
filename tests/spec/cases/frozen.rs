//! The frozen archives in `fixtures/`, which tie these pages to what was released.

use std::fs;

use serde_json::Value;

use super::project;
use crate::container::Archive;

#[test]
fn every_frozen_archive_has_its_members() {
    let frozen = project("fixtures/v1");
    let dictionary = fs::read(frozen.join("reports.stzd")).unwrap();
    let folders = ["fixtures/v1/good", "fixtures/v2/good"]
        .map(|folder| fs::read_dir(project(folder)).unwrap());
    let files = folders.into_iter().flatten().map(|file| file.unwrap().path());
    let archives: Vec<_> = files.filter(|path| path.extension().unwrap() == "stz").collect();
    assert!(!archives.is_empty());
    for path in archives {
        let archive = Archive::read(&fs::read(&path).unwrap(), &[&dictionary]);
        let listing = fs::read_to_string(path.with_extension("jsonl")).unwrap();
        let info: Value = serde_json::from_str(listing.lines().next().unwrap()).unwrap();
        let seal = archive.seal.map(|seal| seal.map(|byte| format!("{byte:02x}")).concat());
        assert_eq!(seal.as_deref(), info["seal"].as_str());
        let listed =
            listing.lines().skip(1).map(|line| serde_json::from_str::<Value>(line).unwrap());
        let newest: Vec<_> = listed.filter(|member| member["previous"].is_null()).collect();
        assert_eq!(archive.members().len(), newest.len(), "{path:?}");
        for (entry, member) in archive.members().into_values().zip(newest) {
            let content = match member["original"].as_str() {
                Some(name) => fs::read(path.with_file_name("../originals").join(name)).unwrap(),
                None => member["text"].as_str().unwrap_or_default().into(),
            };
            assert_eq!(member["path"], *String::from_utf8_lossy(&entry.path));
            assert_eq!(member["mode"], entry.mode);
            assert!(entry.content == content, "{path:?}: {member}");
        }
    }
}

#[test]
fn the_encrypted_archive_is_the_plain_one_in_an_age_file() {
    let read = |path: &str| fs::read(project("fixtures/v2").join(path)).unwrap();
    let key = age::ssh::Identity::from_buffer(&read("keys/ssh")[..], None).unwrap();
    assert!(age::decrypt(&key, &read("good/signed.stz.age")).unwrap() == read("good/signed.stz"));
}
