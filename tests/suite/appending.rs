//! `stz add` and `stz merge`.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};

use stz::{Archive, Depth, Packer, ReadOptions};

use crate::forge::{self, BLOCK};
use crate::support::{STZ, Sandbox, codec, log};

#[test]
fn add_appends_what_is_new_or_changed_and_the_newest_wins() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("add a.stz logs").ok();
    let (first, old) = (sandbox.read("a.stz"), sandbox.read("logs/a.log"));
    sandbox.stz("add a.stz logs").ok();
    assert!(sandbox.read("a.stz") == first);

    // Neither size nor time gives this change away.
    let time = sandbox.status("logs/a.log").modified().unwrap();
    sandbox.damage("logs/a.log", 100);
    sandbox.touch("logs/a.log", time);
    sandbox.write("logs/sub/new.log", "new");
    let ran =
        sandbox.stz("add -v --verify a.stz logs").ends(0, &["logs/a.log", "logs/sub/new.log"]);
    assert!(!ran.stderr.contains("b.log"));
    assert!(sandbox.read("a.stz").starts_with(&first));
    sandbox.sh("stz verify a.stz && stz unpack a.stz -C out").ends(0, &["1 older version"]);
    assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
    assert!(sandbox.stz("cat --previous 1 a.stz logs/a.log").ok().stdout == old);
    assert_eq!(sandbox.stz("list --previous 1 a.stz").ok().lines(), ["logs/a.log", "logs/sub"]);
    assert_eq!(sandbox.stz("list --previous 2 a.stz").ends(0, &["no member has"]).text(), "");
}

#[test]
fn a_hard_link_keeps_its_content_when_its_first_name_is_replaced() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo old > a; ln a b; stz pack a.stz a b; rm a; echo new > a; stz add a.stz a; stz unpack a.stz -C out").ok();
    assert_eq!([sandbox.read("out/a"), sandbox.read("out/b")], [b"new\n", b"old\n"]);
}

#[test]
fn a_file_may_not_take_the_place_of_a_directory_with_members() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("stz pack a.stz logs; rm -r logs/sub; echo file > logs/sub; stz pack b.stz logs")
        .ok();
    let before = sandbox.read("a.stz");
    for command in ["add a.stz logs", "merge c.stz a.stz b.stz"] {
        sandbox.stz(command).ends(2, &["logs/sub/c.csv", "not a directory"]);
    }
    assert!(sandbox.read("a.stz") == before && !sandbox.exists("c.stz"));
}

#[test]
fn add_reuses_the_dictionary_of_the_archive() {
    let sandbox = Sandbox::with_logs();
    sandbox.write("later.log", log(8, 2000));
    sandbox.sh("stz dict train d logs; stz pack --dict d a.stz logs/a.log; stz add --dict d a.stz logs/b.log; rm d; stz add a.stz later.log").ok();
    let tables = sandbox.info("a.stz")["tables"].clone();
    assert_eq!((tables.as_array().unwrap().len(), &tables[0]["blocks"]), (1, &3.into()));
    sandbox.stz("verify --against . a.stz").ok();
}

#[test]
fn an_add_that_is_cut_off_at_any_byte_loses_no_earlier_member() {
    for options in [codec("zstd"), codec("zstd").recovery(5)] {
        let (sandbox, texts) = (Sandbox::new(), [log(1, 100), log(2, 300), log(3, 50)]);
        ["old", "new", "next"]
            .iter()
            .zip(&texts)
            .for_each(|(name, text)| sandbox.write(name, text));
        let (path, packer) = (
            sandbox.path("a.stz"),
            Packer::new(options.block_size(256).threads(1)).base(sandbox.path("")),
        );
        let add = |name| assert_eq!(packer.add(&path, &[name], |_| ()).unwrap().failures, 0);
        add("old");
        let first = sandbox.read("a.stz").len();
        add("new");
        let whole = sandbox.read("a.stz");
        for len in first + 1..whole.len() {
            sandbox.write("a.stz", &whole[..len]);
            let archive = Archive::from_source(whole[..len].to_vec()).unwrap();
            assert!(archive.damage().len() == 1 && archive.read("old").unwrap() == texts[0]);
            if len % 2 == 0 {
                assert!(stz::repair(&path, |_| ()).unwrap().remedy.is_some());
                assert!(
                    ReadOptions::new()
                        .verify(&path, Depth::Quick, |_| ())
                        .unwrap()
                        .damage
                        .is_empty(),
                    "at {len}"
                );
            }
            add("next");
            assert!(sandbox.read("a.stz").starts_with(&whole[..len]));
            assert_eq!(
                ReadOptions::new().threads(1).verify(&path, Depth::Full, |_| ()).unwrap().damage,
                [],
                "at {len}"
            );
            let archive = Archive::open(&path).unwrap();
            assert!(
                archive.read("old").unwrap() == texts[0]
                    && archive.read("next").unwrap() == texts[2]
            );
            assert!(archive.entry("new").is_err() || archive.read("new").unwrap() == texts[1]);
        }
    }
}

#[test]
fn a_damaged_last_trailer_costs_no_member_when_it_is_closed() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs/a.log && stz add a.stz logs/b.log").ok();
    sandbox.damage("a.stz", sandbox.read("a.stz").len() - 10);
    assert_eq!(sandbox.stz("list a.stz").ends(2, &["damaged trailer"]).lines(), ["logs/a.log"]);
    assert_eq!(
        sandbox.stz("grep -l INFO a.stz").ends(2, &["damaged trailer"]).lines(),
        ["logs/a.log", "logs/b.log"]
    );
    sandbox.stz("verify a.stz").ends(2, &["`stz repair` closes it"]);
    sandbox.stz("repair a.stz").ends(0, &["closed an interrupted add"]);
    assert_eq!(sandbox.stz("list a.stz").ok().lines(), ["logs/a.log", "logs/b.log"]);
}

#[test]
fn add_does_not_cover_up_damage_in_an_open_end() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs/a.log && stz add a.stz logs/b.log").ok();
    let mut bytes = sandbox.read("a.stz");
    let block = forge::sections_of(BLOCK, &bytes)[1].clone();
    bytes[block.end - 1] ^= 1;
    bytes.pop();
    sandbox.write("a.stz", &bytes);
    sandbox.stz("add a.stz logs").ends(2, &["damaged block"]);
    assert!(sandbox.read("a.stz") == bytes);
}

#[test]
fn a_second_writer_waits_for_the_first() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs/a.log").ok();
    let (first, before) = (File::open(sandbox.path("a.stz")).unwrap(), sandbox.read("a.stz"));
    first.lock().unwrap();
    let mut second = sandbox.command(STZ).args(["add", "a.stz", "logs/b.log"]).spawn().unwrap();
    let message = BufReader::new(second.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(message.contains("waiting for another writer") && sandbox.read("a.stz") == before);
    first.unlock().unwrap();
    assert!(second.wait().unwrap().success());

    sandbox.sh("for n in 1 2 3 4 5 6 7 8; do echo $n > $n; stz add -q new.stz $n & done; wait; stz verify new.stz").ok();
    assert_eq!(sandbox.stz("cat new.stz").text(), "1\n2\n3\n4\n5\n6\n7\n8\n");
}

#[test]
fn a_thousand_adds_grow_the_archive_linearly() {
    let sandbox = Sandbox::new();
    let (packer, mut sizes) =
        (Packer::new(codec("store").threads(1)).base(sandbox.path("")), Vec::new());
    for number in 0..1000 {
        let name = format!("{number:04}.log");
        sandbox.write(&name, "one line\n");
        sizes.push(packer.add(sandbox.path("a.stz"), &[&name], |_| ()).unwrap().archive_size);
        fs::remove_file(sandbox.path(name)).unwrap();
    }
    assert!(sizes.windows(2).all(|pair| pair[1] - pair[0] < 200));
    assert_eq!(sandbox.stz("cat a.stz").ok().lines().len(), 1000);
}

#[test]
fn merge_copies_blocks_and_tables_and_the_last_path_wins() {
    let sandbox = Sandbox::with_logs();
    let script = "stz dict train d.stzd logs/a.log && stz dict train e.stzd logs/b.log && ln logs/a.log logs/twin.log &&
        stz pack --dict d.stzd --block-size 8k 1.stz logs && echo changed > logs/b.log &&
        stz pack --dict e.stzd --dict-ref --best 2.stz logs/sub && stz add --dict d.stzd 2.stz logs/b.log &&
        stz merge all.stz 1.stz 2.stz && stz verify all.stz && stz unpack all.stz -C out";
    sandbox.sh(script).ends(0, &["previous versions: 2"]);
    assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
    assert_eq!(sandbox.info("all.stz")["tables"].as_array().unwrap().len(), 2);
    let (shard, all) = (sandbox.read("1.stz"), sandbox.read("all.stz"));
    assert_eq!(
        shard[forge::sections_of(BLOCK, &shard)[1].clone()],
        all[forge::sections_of(BLOCK, &all)[1].clone()]
    );
}

#[test]
fn merge_refuses_damage_and_its_own_output() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack 1.stz logs && cp 1.stz 2.stz").ok();
    sandbox.stz("merge --force 1.stz 1.stz 2.stz").ends(2, &["is also an input"]);
    sandbox.stz("merge 1.stz 2.stz").ends(2, &["already exists"]);
    sandbox.damage("2.stz", 100);
    sandbox.stz("merge all.stz 1.stz 2.stz").ends(2, &["2.stz: damaged block"]);
    assert!(!sandbox.exists("all.stz"));
}

#[test]
fn replaced_versions_stay_within_reach_through_a_merge() {
    let sandbox = Sandbox::new();
    sandbox.sh("for day in 1 2 3; do echo day $day > log.1; stz add -q --remove-sources a.stz log.1; done; stz merge -q b.stz a.stz").ok();
    assert_eq!(
        sandbox
            .sh("for n in 0 1 2; do stz grep -h --previous $n day b.stz; done")
            .says(0, &["2 older versions"])
            .lines(),
        ["day 3", "day 2", "day 1"]
    );
    assert_eq!(sandbox.info("b.stz")["replaced"], 2);
}

#[test]
fn archives_that_were_joined_by_hand_are_not_closed_over() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("echo one | stz filter > a.stz; echo two | stz filter >> a.stz")
        .ends(2, &["cannot be joined with >>"]);
    sandbox.sh("cat a.stz a.stz > both.stz").ok();
    let before = sandbox.read("both.stz");
    for command in ["repair both.stz", "add both.stz a.stz", "list both.stz"] {
        sandbox.stz(command).ends(2, &[&format!("offset {}: another archive", before.len() / 2)]);
    }
    assert!(sandbox.read("both.stz") == before);
}

#[test]
fn a_careful_add_stores_a_file_again_if_its_member_is_damaged() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    sandbox.damage("a.stz", 100);
    sandbox.stz("add --verify a.stz logs").ends(1, &["what it held before"]);
    sandbox.stz("unpack a.stz -C out").ok();
    assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
}

#[test]
fn an_add_that_is_running_is_no_damage_and_one_that_was_torn_is_remembered() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs/a.log").ok();
    let closed = sandbox.read("a.stz").len();
    sandbox.stz("add a.stz logs").ok();
    sandbox.write("a.stz", &sandbox.read("a.stz")[..closed + 100]);
    let writer = std::fs::File::open(sandbox.path("a.stz")).unwrap();
    writer.lock().unwrap();
    sandbox.stz("verify -v a.stz").ends(1, &["a running add", "logs/a.log\n"]);
    writer.unlock().unwrap();
    sandbox.stz("verify a.stz").ends(2, &["cut short"]);
    sandbox.stz("repair a.stz").ends(0, &["closed"]);
    assert_eq!(sandbox.info("a.stz")["torn"], 1);
}

#[test]
fn add_does_not_keep_quiet_about_damage_that_it_meets() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs/a.log && stz add a.stz logs/b.log && cp a.stz b.stz").ok();
    let mut bytes = sandbox.read("a.stz");
    let last_entries = forge::sections_of(forge::ENTRIES, &bytes)[1].start;
    bytes[last_entries..].fill(0);
    sandbox.write("a.stz", bytes);
    sandbox.stz("add -q a.stz logs/sub").ends(1, &["not merely cut off"]);
    sandbox.damage("b.stz", 40);
    sandbox.stz("add -q --verify b.stz logs/sub").ends(1, &["offset 14", "logs/a.log"]);
    assert_eq!(sandbox.stz("cat b.stz logs/sub").ok().stdout, sandbox.read("logs/sub/c.csv"));
}

#[test]
fn add_compares_with_the_newest_version_whatever_it_is_told_of_reading() {
    let sandbox = Sandbox::new();
    let packer = Packer::default().base(sandbox.path("")).reading(ReadOptions::new().previous(1));
    for text in ["one", "two", "one"] {
        sandbox.write("a.log", text);
        sandbox.touch("a.log", std::time::UNIX_EPOCH);
        assert_eq!(packer.add(sandbox.path("a.stz"), &["a.log"], |_| ()).unwrap().members, 1);
    }
}

#[test]
fn merge_looks_for_clashes_among_the_newest_versions_only() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo 1 > x; echo 2 > x.log; stz pack file.stz x x.log; rm x").ok();
    sandbox.sh("mkdir x; echo 3 > x/y; stz pack dir.stz x").ok();
    sandbox.stz("merge a.stz file.stz dir.stz").ends(0, &["previous versions: 1"]);
    sandbox.stz("merge b.stz dir.stz file.stz").ends(2, &["x/y cannot be in one archive with x,"]);
}
