//! `stz remove`.

use std::time::{Duration, SystemTime};

use crate::forge;
use crate::support::{Sandbox, gzip, log, noise};

fn has_bytes(sandbox: &Sandbox, bytes: &[u8]) -> bool {
    memchr::memmem::find(&sandbox.read("a.stz"), bytes).is_some()
}

#[test]
fn every_version_of_a_member_is_really_gone_and_the_rest_is_whole() {
    let sandbox = Sandbox::with_logs();
    for secret in ["first password", "second password"] {
        sandbox.write("logs/hush", secret);
        sandbox.sh("ln -f logs/hush logs/sub/zz; stz add --codec store --block-size 8k --recovery 10 a.stz logs").ok();
    }
    sandbox.chmod("a.stz", 0o640);
    sandbox
        .stz("remove a.stz logs/hush")
        .says(0, &["logs/sub/zz", "has some or all of the removed content"]);
    assert!(has_bytes(&sandbox, b"first password"));
    assert!(!sandbox.stz("list --json --all-versions a.stz").ok().text().contains("hush"));
    sandbox.stz("remove a.stz logs/sub/zz").ok();
    assert!(!has_bytes(&sandbox, b"password"));

    sandbox.sh("rm logs/hush logs/sub/zz; stz verify --against . a.stz").ok();
    assert_eq!(
        (
            stz::Archive::open(sandbox.path("a.stz")).unwrap().recovery().unwrap(),
            sandbox.mode("a.stz")
        ),
        (Some(10), 0o640)
    );
}

#[test]
fn blocks_that_lose_nothing_are_copied() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("stz pack --codec zstd:1 a.stz logs/a.log; stz add --codec huffman a.stz logs/b.log logs/sub")
        .ok();
    let before = sandbox.read("a.stz");
    sandbox.stz("remove a.stz logs/sub").ok();
    assert!(has_bytes(&sandbox, &before[forge::sections_of(forge::BLOCK, &before).remove(0)]));
    assert_eq!(sandbox.stz("list --json a.stz logs/b.log").json()[0]["codecs"][0], "huffman");
    sandbox.stz("verify --against . a.stz").ok();
}

#[test]
fn age_and_replaced_choose_versions_and_leave_what_others_share() {
    let (sandbox, text) = (Sandbox::new(), log(1, 20_000));
    let add = |name: &str, content: &[u8], days: u64| {
        sandbox.write(name, content);
        sandbox.touch(name, SystemTime::now() - Duration::from_secs(days * 86400));
        sandbox.stz("add a.stz in").ok();
    };
    add("in/ancient", &noise(1, 9000), 200);
    add("in/log", &text[..9000], 100);
    add("in/log.1.gz", &gzip(&text), 50);
    add("in/log", &noise(2, 9000), 40);
    add("in/log", b"now\n", 0);
    let versions = || sandbox.stz("list --all-versions a.stz").ok().lines().join(" ");
    sandbox.stz("remove --older-than 90d a.stz").ok();
    assert_eq!(versions(), "in in/log.~1~ in/log in/log.1.gz");
    sandbox.stz("remove --replaced a.stz").ok();
    assert_eq!(
        (versions(), &sandbox.info("a.stz")["replaced"]),
        ("in in/log in/log.1.gz".into(), &0.into())
    );
    assert!(sandbox.size("a.stz") < 9000);
    sandbox.sh("rm in/ancient; stz verify --against . a.stz").ok();

    let before = sandbox.tree("a.stz");
    sandbox.stz("remove --replaced a.stz").ok();
    sandbox.stz("remove --older-than 1y a.stz in/log").says(0, &["nothing was removed"]);
    sandbox.stz("remove a.stz").ends(2, &["required"]);
    sandbox.stz("remove a.stz in/log absent").says(2, &["absent: not in the archive"]);
    assert_eq!(sandbox.tree("a.stz"), before);
}

#[test]
fn an_embedded_dictionary_is_pointed_out_or_goes_with_its_last_block() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz dict train d logs; stz pack --codec zstd --dict d a.stz logs").ok();
    sandbox
        .stz("remove a.stz logs/a.log")
        .says(0, &["embedded dictionary", "may still hold pieces"]);
    sandbox.stz("verify a.stz").ok();
    sandbox.stz("remove a.stz logs").ok();
    assert_eq!(
        (&sandbox.info("a.stz")["members"], &sandbox.info("a.stz")["tables"]),
        (&0.into(), &serde_json::json!([]))
    );
}

#[test]
fn a_damaged_archive_stays_as_it_is_unless_the_damage_goes() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs/a.log; stz add a.stz logs").ok();
    sandbox.damage("a.stz", 100);
    let before = sandbox.read("a.stz");
    sandbox.stz("remove a.stz logs/b.log").says(2, &["damaged block"]);
    sandbox.write("cut.stz", &before[..before.len() - 1]);
    sandbox.stz("remove cut.stz logs/a.log").ends(2, &["follow its last trailer"]);
    assert!(sandbox.read("a.stz") == before);
    sandbox.sh("stz remove a.stz logs/a.log && stz verify a.stz").ok();
}
