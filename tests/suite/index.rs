//! The search index: when it is written, what keeps it, and what its loss costs.

use stz::{Archive, Depth, ReadOptions, WriteOptions};

use crate::forge::{self, Forge, INDEX};
use crate::support::{Sandbox, archive_of, gzip, log, noise};

/// The number of blocks that the index knows, and of all blocks.
fn coverage(sandbox: &Sandbox, archive: &str) -> (u64, u64) {
    let info = sandbox.info(archive);
    let blocks = info["codecs"].as_array().unwrap().iter().map(|codec| &codec["blocks"]);
    (
        info["search_index"]["blocks"].as_u64().unwrap(),
        blocks.map(|blocks| blocks.as_u64().unwrap()).sum(),
    )
}

#[track_caller]
fn assert_indexed(sandbox: &Sandbox, archive: &str) {
    let (known, all) = coverage(sandbox, archive);
    assert_eq!(known, all);
    sandbox.stz(&format!("verify {archive}")).ends(0, &[]);
    let before = sandbox.read(archive);
    sandbox.stz(&format!("index {archive}")).ends(0, &[]);
    assert!(sandbox.read(archive) == before, "its seams were not known");
}

fn with_logs() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.log", log(1, 30_000));
    sandbox.write("in/b.log", log(2, 30_000));
    sandbox
}

#[test]
fn it_is_written_by_default_but_not_for_speed_or_a_chosen_codec() {
    let sandbox = with_logs();
    for (options, is_indexed) in [
        ("", true),
        ("--best", true),
        ("--no-index", false),
        ("--fast", false),
        ("--fast --index", true),
        ("--codec zstd", false),
        ("--codec zstd --index", true),
    ] {
        sandbox.stz(&format!("pack --force {options} a.stz in")).ok();
        assert_eq!(coverage(&sandbox, "a.stz"), (is_indexed.into(), 1), "{options}");
        let info = sandbox.info("a.stz");
        let bytes = info["bytes"].as_object().unwrap().values().map(|n| n.as_u64().unwrap());
        assert_eq!(bytes.sum::<u64>(), sandbox.size("a.stz") as u64);
    }
}

#[test]
fn a_tiny_archive_gets_none_until_it_grows() {
    let sandbox = with_logs();
    sandbox.write("tiny.log", log(3, 1000));
    sandbox.stz("pack a.stz tiny.log").ok();
    assert_eq!(coverage(&sandbox, "a.stz"), (0, 1));
    sandbox.stz("add a.stz in").ok();
    assert_indexed(&sandbox, "a.stz");
}

#[test]
fn it_does_not_depend_on_the_threads() {
    let text = log(1, 100_000);
    let with = |threads| WriteOptions::new().block_size(8192).threads(threads);
    assert!(archive_of(&with(1), &[("a", &text)]) == archive_of(&with(3), &[("a", &text)]));
}

#[test]
fn add_merge_and_remove_keep_it() {
    let sandbox = with_logs();
    sandbox.write("in/old.gz", gzip(&log(3, 30_000)));
    sandbox.stz("pack --block-size 16k a.stz in").ok();
    sandbox.append("in/a.log", b"half a li");
    sandbox.stz("add --fast a.stz in").ends(0, &[]);
    sandbox.append("in/a.log", b"ne\n");
    sandbox.stz("add a.stz in").ends(0, &[]);
    assert_indexed(&sandbox, "a.stz");
    sandbox.stz("merge b.stz a.stz a.stz").ends(0, &[]);
    assert_indexed(&sandbox, "b.stz");
    sandbox.stz("remove b.stz in/b.log").ends(0, &[]);
    assert_indexed(&sandbox, "b.stz");
}

#[test]
fn remove_leaves_no_key_of_what_it_removed() {
    let sandbox = with_logs();
    sandbox.write("in/c.log", "token 9f86d081884c7d659a2feaa0c55ad015\n");
    sandbox.stz("pack a.stz in").ok();
    sandbox.stz("remove a.stz in/c.log").ok();
    sandbox.stz("pack b.stz in/a.log in/b.log").ok();
    let index =
        |archive: Vec<u8>| archive[forge::sections_of(INDEX, &archive).remove(0)][15..].to_vec();
    assert!(index(sandbox.read("a.stz")) == index(sandbox.read("b.stz")));
}

#[test]
fn index_appends_what_is_lacking_with_parity() {
    let sandbox = with_logs();
    sandbox.sh("mkdir all && stz pack --no-index --recovery 10 --block-size 16k all/a.stz in").ok();
    sandbox.stz("pack all/b.stz in").ok();
    sandbox.append("in/a.log", &log(4, 1000));
    sandbox.stz("add --no-index all/b.stz in").ends(0, &[]);
    assert_eq!(coverage(&sandbox, "all/b.stz"), (1, 2));

    let before = sandbox.read("all/a.stz");
    sandbox.stz("index all").ok();
    assert_indexed(&sandbox, "all/a.stz");
    assert_indexed(&sandbox, "all/b.stz");
    let after = sandbox.read("all/a.stz");
    assert!(after.starts_with(&before));
    sandbox.damage("all/a.stz", forge::sections_of(INDEX, &after)[0].end - 1);
    sandbox.stz("repair all/a.stz").ends(0, &["mended"]);
    assert!(sandbox.read("all/a.stz") == after);
}

#[test]
fn index_goes_on_after_an_archive_that_it_cannot_index() {
    let sandbox = with_logs();
    sandbox.stz("pack --fast a.stz in").ok();
    sandbox.stz("pack --fast b.stz in").ok();
    sandbox.damage("a.stz", 100);
    let damaged = sandbox.read("a.stz");
    sandbox.stz("index a.stz b.stz").says(2, &["a.stz", "damaged block"]);
    assert!(sandbox.read("a.stz") == damaged);
    assert_indexed(&sandbox, "b.stz");
    sandbox.stz("index -").says(2, &["archive file"]);
}

#[test]
fn damage_to_it_costs_no_match_and_stops_no_edit() {
    let sandbox = with_logs();
    sandbox.stz("pack a.stz in").ok();
    let found = sandbox.stz("grep Timeout a.stz").ok().stdout;
    sandbox.damage("a.stz", forge::sections_of(INDEX, &sandbox.read("a.stz"))[0].end - 1);
    assert!(sandbox.stz("grep Timeout a.stz").ends(0, &[]).stdout == found);
    sandbox.stz("verify a.stz").ends(2, &["search index"]);

    sandbox.stz("merge b.stz a.stz").ok();
    sandbox.stz("remove a.stz in/b.log").ok();
    for archive in ["a.stz", "b.stz"] {
        assert_eq!(coverage(&sandbox, archive), (0, 1));
        sandbox.stz(&format!("verify {archive}")).ends(0, &[]);
    }
}

#[test]
fn a_full_verify_finds_an_index_that_lies() {
    let whole = archive_of(&WriteOptions::new(), &[("a", &log(1, 30_000))]);
    let section = forge::sections_of(INDEX, &whole).remove(0);
    // In the number of newlines, in the times, and in the filter.
    for offset in [section.start + 25, section.start + 40, section.end - 20] {
        let mut bytes = whole.clone();
        bytes[offset] ^= 0x15;
        forge::reseal(&mut bytes, section.clone());
        let verify = |depth| ReadOptions::new().verify_source(bytes.clone(), depth, |_| ());
        assert!(verify(Depth::Quick).unwrap().damage.is_empty());
        let damage = verify(Depth::Full).unwrap().damage;
        assert!(damage.len() == 1 && damage[0].to_string().contains("search index"), "{offset}");
    }
}

#[test]
fn one_of_a_later_version_is_passed_over() {
    let plain = archive_of(&WriteOptions::new().index(false), &[("a", b"a line\n")]);
    let bytes = Forge::after(&plain).section(INDEX, &[&[2], &noise(1, 50)[..]].concat()).finish();
    let report = ReadOptions::new().verify_source(bytes.clone(), Depth::Full, |_| ()).unwrap();
    assert!(report.damage.is_empty());
    assert_eq!(Archive::from_source(bytes).unwrap().info().unwrap().indexed_blocks, 0);
}

#[test]
fn an_index_at_the_limit_of_positions_does_not_stop_a_merge() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack --no-index plain.stz logs").ok();
    for (base, status) in [(1 << 62, 0), ((1 << 62) + 1, 2)] {
        let payload = [vec![1], forge::varint(base), vec![0, 0, 0]].concat();
        let forged = Forge::after(&sandbox.read("plain.stz")).section(INDEX, &payload);
        sandbox.write("a.stz", forged.finish());
        sandbox.stz("verify a.stz").ends(status, &[]);
        sandbox.stz("merge -q --force b.stz plain.stz a.stz").ok();
        sandbox.stz("verify --against . b.stz").ok();
    }
}
