//! Content that the archive has is not stored again.

use std::os::unix::fs::FileExt;

use crate::forge;
use crate::support::{Sandbox, crc_twin, gzip, log, noise};

const LEN: usize = 40_000;

/// The bytes in all blocks, decoded.
fn stored(sandbox: &Sandbox, archive: &str) -> usize {
    let info = sandbox.info(archive);
    info["codecs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|codec| codec["size"].as_u64().unwrap() as usize)
        .sum()
}

#[track_caller]
fn assert_restores(sandbox: &Sandbox, archive: &str) {
    sandbox.sh(&format!("rm -rf out; stz verify {archive} && stz unpack -q {archive} -C out")).ok();
    for name in sandbox.names("in") {
        assert_eq!(
            sandbox.tree(&format!("in/{name}")),
            sandbox.tree(&format!("out/in/{name}")),
            "{name}"
        );
    }
}

#[test]
fn progress_counts_what_is_written_and_adds_up() {
    let (sandbox, mut steps) = (Sandbox::new(), Vec::new());
    ["in/a", "in/b"].iter().for_each(|name| sandbox.write(name, noise(1, LEN)));
    let out = std::fs::File::create(sandbox.path("a.stz")).unwrap();
    let packer = stz::Packer::new(crate::support::codec("store").block_size(LEN / 4).threads(1))
        .base(sandbox.path(""));
    let observer = |event: stz::Event| {
        if let stz::Event::Advanced(bytes @ 1..) = event {
            steps.push((bytes, sandbox.size("a.stz")));
        }
    };
    assert_eq!(packer.pack_to(&out, &["in"], observer).unwrap().bytes, 2 * LEN as u64);
    assert_eq!(steps.iter().map(|step| step.0).sum::<u64>(), 2 * LEN as u64);
    assert!(steps[0].1 >= steps[0].0 as usize, "{steps:?}");
}

#[test]
fn copies_and_starts_are_stored_once_in_whatever_order_they_come() {
    let text = noise(1, LEN);
    for level in ["--fast", "--block-size 8k"] {
        let sandbox = Sandbox::new();
        for (name, len) in [("a", LEN / 2), ("b", LEN), ("c", LEN), ("d", LEN / 4)] {
            sandbox.write(format!("in/{name}"), &text[..len]);
        }
        sandbox.stz(&format!("pack {level} a.stz in")).ok();
        assert_eq!(stored(&sandbox, "a.stz"), LEN);
        assert_restores(&sandbox, "a.stz");
    }
}

#[test]
fn a_log_is_stored_once_as_it_grows_is_renamed_and_is_compressed() {
    let (sandbox, text) = (Sandbox::new(), log(1, LEN));
    let steps: [&[(&str, Vec<u8>)]; 4] = [
        &[("app.log", text[..9000].into())],
        &[("app.log", text[..20_000].into())],
        &[("app.log.1", text[..30_000].into())],
        &[("app.log.2.gz", gzip(&text))],
    ];
    for (step, files) in steps.into_iter().enumerate() {
        sandbox.sh("rm -rf in").ok();
        files.iter().for_each(|(name, content)| sandbox.write(format!("in/{name}"), content));
        sandbox.write("in/other", noise(step as u64, 100));
        sandbox.stz("add --block-size 8k a.stz in").ok();
        assert_restores(&sandbox, "a.stz");
    }
    let before = stored(&sandbox, "a.stz");
    assert!(before < text.len() + 400 + gzip(&text).len() / 2, "{before}");
    sandbox
        .sh("mv in/app.log.2.gz in/app.log.3.gz; stz add a.stz in; stz merge -q b.stz a.stz a.stz")
        .ok();
    assert_eq!(stored(&sandbox, "a.stz"), before);
    assert_restores(&sandbox, "b.stz");
    assert!(
        sandbox.stz("cat --range 8990..20010 b.stz in/app.log.1").ok().stdout == text[8990..20_010]
    );
    assert!(
        sandbox.sh("stz export -q b.stz - in/app.log.1 | stz import - - | stz cat -").ok().stdout
            == text[..30_000]
    );
}

#[test]
fn an_equal_checksum_proves_nothing() {
    let (sandbox, text) = (Sandbox::new(), noise(1, LEN));
    sandbox.write("in/a", &text);
    sandbox.write("in/b", crc_twin(&text));
    sandbox.stz("pack a.stz in").ok();
    assert_restores(&sandbox, "a.stz");

    sandbox.sh("rm in/b; stz pack b.stz in").ok();
    let time = sandbox.status("in/a").modified().unwrap();
    sandbox.write("in/a", crc_twin(&text));
    sandbox.touch("in/a", time);
    sandbox.write("in/c", [crc_twin(&text), b"more".into()].concat());
    sandbox.stz("add b.stz in").ok();
    assert_restores(&sandbox, "b.stz");
}

#[test]
fn add_never_leans_on_a_damaged_block() {
    for change in ["true", "mv in/a in/b", "echo more >> in/a"] {
        let sandbox = Sandbox::new();
        sandbox.write("in/a", noise(1, LEN));
        sandbox.stz("pack a.stz in").ok();
        sandbox.damage("a.stz", 1000);
        // With the archive newer than the file, an unchanged file is not decoded.
        sandbox.touch("a.stz", std::time::SystemTime::now() + std::time::Duration::from_secs(9));
        sandbox
            .sh(&format!("{change}; stz add a.stz in"))
            .says(1, &["what it held before is not whole"]);
        let name = format!("in/{}", sandbox.names("in")[0]);
        assert!(sandbox.stz(&format!("cat a.stz {name}")).ok().stdout == sandbox.read(name));
    }
}

#[test]
fn damage_names_every_sharer_and_parity_or_salvage_helps_them_all() {
    let (sandbox, text) = (Sandbox::new(), noise(1, LEN));
    sandbox.write("in/a", &text[..LEN / 2]);
    sandbox.write("in/z", noise(2, 999));
    sandbox.stz("pack --recovery 20 --block-size 4k a.stz in").ok();
    sandbox.write("in/b", &text);
    sandbox.stz("add a.stz in").ok();
    let whole = sandbox.read("a.stz");
    sandbox.damage("a.stz", 100);
    assert_eq!(
        sandbox.stz("verify --json a.stz").json()[0]["lost"],
        serde_json::json!(["in/a", "in/b"])
    );
    sandbox.stz("repair a.stz").ends(0, &["mended"]);
    assert!(sandbox.read("a.stz") == whole);

    let mut bare = whole.clone();
    forge::sections_of(forge::PARITY, &whole).into_iter().for_each(|section| bare[section].fill(0));
    bare[100] ^= 1;
    sandbox.write("a.stz", bare);
    sandbox.stz("unpack --salvage a.stz -C out").ends(2, &["b.partial"]);
    assert!(sandbox.read("out/in/b.partial")[4096..] == text[4096..]);
}

#[test]
fn a_sharer_keeps_its_own_holes_and_is_no_hard_link() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a", noise(1, 8192));
    std::fs::File::options()
        .write(true)
        .open(sandbox.path("in/a"))
        .unwrap()
        .write_all_at(b"end", 1 << 20)
        .unwrap();
    sandbox.write("in/dense", sandbox.read("in/a"));
    sandbox.sh("ln in/a in/link; stz pack a.stz in; cp in/a new; touch -t 200001010000 new; mv new in/a; stz add a.stz in").ok();
    sandbox.append("in/dense", b"more");
    sandbox.stz("add a.stz in").ok();
    assert_restores(&sandbox, "a.stz");
    assert!(
        stz::Archive::open(sandbox.path("a.stz"))
            .unwrap()
            .entry("in/dense")
            .unwrap()
            .holes()
            .is_empty()
    );
}

#[test]
fn it_works_on_an_archive_of_the_first_release_and_uses_no_new_section_without_need() {
    let sandbox = Sandbox::new();
    sandbox.write("a.stz", std::fs::read("fixtures/v1/good/level-default.stz").unwrap());
    let archive = stz::Archive::open(sandbox.path("a.stz")).unwrap();
    let largest = archive.entries().unwrap().iter().max_by_key(|entry| entry.size()).unwrap();
    sandbox.write("in/copy", archive.read(largest.path()).unwrap());
    let before = stored(&sandbox, "a.stz");
    sandbox.stz("add -q a.stz in").ends(0, &[]);
    assert_eq!(stored(&sandbox, "a.stz"), before);
    assert!(
        forge::sections(&sandbox.read("a.stz"))
            .iter()
            .all(|(kind, _)| *kind != forge::COMPOSITE_ENTRIES)
    );
    assert_restores(&sandbox, "a.stz");
}
