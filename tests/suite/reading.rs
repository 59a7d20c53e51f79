//! `stz list`, `cat`, `info` and `verify`, and the pages that the command prints about itself.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use stz::Writer;

use crate::forge::{self, BLOCK, Forge};
use crate::support::{Sandbox, archive_of, codec, has, log, metadata};

fn described(sandbox: &Sandbox) {
    let mut writer = Writer::new(Vec::new(), &codec("store")).unwrap();
    let owned = |mode| {
        stz::Metadata::new(mode, UNIX_EPOCH + Duration::new(86400, 5))
            .with_user(7, "ada")
            .with_group(8, "")
    };
    writer.add_file(b"z\xE9\n", owned(0o4750), &b"123456789"[..]).unwrap();
    writer.add_symlink("link", owned(0o777), "dir").unwrap();
    writer.add_dir("dir", owned(0o1777)).unwrap();
    sandbox.write("a.stz", writer.finish().unwrap());
}

#[test]
fn listings_are_sorted_and_escaped() {
    let sandbox = Sandbox::new();
    described(&sandbox);
    assert_eq!(sandbox.stz("list a.stz").ok().lines(), ["dir", "link", r"z\xe9\n"]);
    let expected = [
        "drwxrwxrwt ada/8 0 1970-01-02 00:00:00 -     -        dir",
        "lrwxrwxrwx ada/8 0 1970-01-02 00:00:00 -     -        link -> dir",
        r"-rwsr-x--- ada/8 9 1970-01-02 00:00:00 store cbf43926 z\xe9\n",
    ];
    assert_eq!(sandbox.stz("list -l --no-mmap a.stz").ok().lines(), expected);
}

#[test]
fn json_has_the_promised_fields() {
    let sandbox = Sandbox::new();
    described(&sandbox);
    let members = sandbox.stz("list --json a.stz").ok().json();
    let file = json!({
        "path": "z\u{FFFD}\n", "path_hex": "7ae90a", "type": "file", "size": 9, "mode": 0o4750,
        "mtime": "1970-01-02T00:00:00.000000005Z", "uid": 7, "gid": 8, "user": "ada", "group": "",
        "crc32": "cbf43926", "codecs": ["store"], "target": null,
    });
    assert_eq!(members[2], file);
    assert_eq!(
        (&members[1]["type"], &members[1]["target"], members[1].get("path_hex")),
        (&json!("symlink"), &json!("dir"), None)
    );

    let (info, size) = (sandbox.info("a.stz"), sandbox.status("a.stz").len());
    assert_eq!(
        ["version", "members", "size", "archive_size"].map(|key| info[key].as_u64().unwrap()),
        [1, 3, 9, size]
    );
    assert_eq!(
        info["bytes"]
            .as_object()
            .unwrap()
            .values()
            .map(|bytes| bytes.as_u64().unwrap())
            .sum::<u64>(),
        size
    );
    assert_eq!((&info["tables"], &info["bytes"]["other"]), (&json!([]), &json!(33)));
}

#[test]
fn cat_gives_members_in_the_order_named_and_any_range() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack --block-size 4k a.stz logs").ok();
    let [a, b, c] =
        ["a.log", "b.log", "sub/c.csv"].map(|name| sandbox.read(format!("logs/{name}")));
    assert!(sandbox.stz("cat a.stz").ok().stdout == [&a[..], &b, &c].concat());
    assert!(
        sandbox.stz("cat a.stz logs/sub logs/b.log logs/a.log logs/b.log").ok().stdout
            == [&c[..], &b, &a, &b].concat()
    );
    for (range, expected) in [
        ("4000..9000", &a[4000..9000]),
        ("..1k", &a[..1024]),
        ("29000..", &a[29000..]),
        ("1G..2G", &[]),
    ] {
        assert!(
            sandbox.stz(&format!("cat --range {range} a.stz logs/a.log")).ok().stdout == expected,
            "{range}"
        );
    }
}

#[test]
fn list_needs_no_block_and_cat_only_its_own() {
    let (sandbox, text) = (Sandbox::new(), log(1, 10_000));
    let mut archive = archive_of(
        &codec("zstd").block_size(4096),
        &[("first", &text), ("second", &text), ("third", &text)],
    );
    let blocks = forge::sections_of(BLOCK, &archive);
    for block in [&blocks[0], &blocks[blocks.len() - 1]] {
        archive[block.clone()].fill(0);
    }
    sandbox.write("a.stz", &archive);
    assert!(sandbox.stz("cat a.stz second").ok().stdout == text);
    assert!(sandbox.stz("cat --range 5000.. a.stz first").ok().stdout == text[5000..]);
    sandbox.stz("cat a.stz first").ends(2, &["damaged block at offset 14", "first"]);
    blocks.into_iter().for_each(|block| archive[block].fill(0));
    sandbox.write("a.stz", &archive);
    assert_eq!(sandbox.stz("list --json a.stz").ok().json()[1]["codecs"], json!(["zstd"]));
    assert_eq!(sandbox.info("a.stz")["members"], 3);
}

#[test]
fn verify_says_what_a_file_is_instead() {
    let (sandbox, whole) = (Sandbox::new(), archive_of(&codec("store"), &[("a", &log(1, 500))]));
    let cases = [
        (&b""[..], "is empty"),
        (b"just some words\n", "text file"),
        (b"PK\x03\x04\x14\0\0\0", "zip file"),
        (&whole[..5], "cut short"),
        (&whole[..200], "cut short"),
        (&whole[..whole.len() - 1], "cut short"),
        (&[&whole[..], b"junk"].concat(), "4 extra bytes are appended"),
        (&[&whole[..], &whole].concat(), "another archive is appended"),
    ];
    for (bytes, words) in cases {
        sandbox.write("a.stz", bytes);
        sandbox.stz("verify a.stz").ends(2, &["a.stz", words]);
    }
    sandbox.write("good.stz", whole);
    std::fs::create_dir(sandbox.path("none")).unwrap();
    sandbox
        .stz("verify absent.stz none good.stz")
        .ends(2, &["absent.stz: cannot open", "is a directory"]);
}

#[test]
fn what_is_too_new_is_not_called_damage() {
    let (sandbox, claims) = (Sandbox::new(), [forge::file("a", b"hello")]);
    let cases = [
        (Forge::with_header(2, 0).finish(), "version 2"),
        (Forge::with_header(1, 4).finish(), "features"),
        (Forge::new().section(77, b"?").finish(), "kind 77"),
        (Forge::new().block(200, 5, 0, b"?").entries(&claims).finish(), "codec 200"),
    ];
    for (bytes, words) in cases {
        sandbox.write("a.stz", bytes);
        for command in ["verify", "cat", "unpack", "unpack --salvage"] {
            let ran =
                sandbox.stz(&format!("{command} a.stz")).ends(2, &[words, "a newer stz is needed"]);
            assert!(!ran.stderr.contains("damage"), "{}", ran.stderr);
        }
    }
    assert_eq!(sandbox.stz("list --json a.stz").ok().json()[0]["codecs"], json!(["codec-200"]));
}

#[test]
fn an_unknown_skippable_section_is_skipped_but_checked() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.stz",
        Forge::new()
            .section(200, b"an index")
            .stored(b"hello")
            .entries(&[forge::file("a", b"hello")])
            .finish(),
    );
    sandbox.sh("stz verify a.stz && stz merge b.stz a.stz && stz verify b.stz").ok();
    sandbox
        .sh("cp a.stz c.stz; echo more > b; stz add --recovery 5 c.stz b; stz verify c.stz")
        .ok();
    sandbox.damage("a.stz", 30);
    assert_eq!(sandbox.stz("cat a.stz").ok().text(), "hello");
    sandbox.stz("verify --quick a.stz").ends(2, &["offset 14"]);
}

#[test]
fn against_names_each_difference() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln -s a.log logs/link; stz pack a.stz logs; stz verify --against . a.stz").ok();
    sandbox.damage("logs/a.log", 20_000);
    sandbox
        .sh("rm logs/b.log logs/link logs/sub/c.csv; ln -s other logs/link; mkdir logs/sub/c.csv")
        .ok();
    let words = [
        "a.log: differs",
        "b.log: is missing",
        "link: points elsewhere",
        "c.csv: is of another type",
    ];
    sandbox.stz("verify --against . a.stz").ends(1, &words);
    sandbox.stz("verify --against absent a.stz").ends(2, &["absent"]);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let (sandbox, mut writer) = (Sandbox::new(), Writer::new(Vec::new(), &codec("store")).unwrap());
    for number in 0..20_000 {
        writer
            .add_file(
                format!("some/directory/file-{number}.log"),
                metadata(),
                &b"a line of the log\n"[..],
            )
            .unwrap();
    }
    sandbox.write("a.stz", writer.finish().unwrap());
    for (command, status) in [
        ("list a.stz", 0),
        ("list --json a.stz", 0),
        ("cat a.stz", 0),
        ("grep line a.stz", 0),
        ("export a.stz -", 2),
        ("pack --codec store - a.stz", 2),
    ] {
        sandbox.sh(&format!("(stz {command}; echo $? > status) | head -c 1")).ok();
        assert_eq!(sandbox.read("status"), format!("{status}\n").as_bytes(), "{command}");
    }
}

#[test]
fn a_terminal_gets_a_summary_and_never_an_archive() {
    if !has("script", "util-linux") {
        return;
    }
    let sandbox = Sandbox::with_logs();
    let on_terminal =
        |command: &str| sandbox.sh(&format!("script -qec '\"$STZ\" {command}' /dev/null"));
    assert!(on_terminal("pack a.stz logs").ok().text().contains("packed 5 members"));
    assert_eq!(on_terminal("-q pack b.stz logs").ok().text(), "");
    for command in
        ["pack - logs", "filter < logs/a.log", "export a.stz -", "merge - a.stz", "list -"]
    {
        assert!(on_terminal(command).ends(2, &[]).text().contains("is a terminal"), "{command}");
    }
}

#[test]
fn every_command_has_examples_completions_and_a_place_in_the_manual() {
    let sandbox = Sandbox::new();
    let [help, manual, completions] = ["--help", "man", "completions bash"]
        .map(|command| sandbox.stz(command).ok().text().to_owned());
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
        .collect();
    assert_eq!(commands.len(), 23);
    for command in commands {
        assert!(
            sandbox
                .stz(&format!("{command} --help"))
                .ok()
                .text()
                .contains(&format!("stz {command}"))
        );
        let summary = sandbox.stz(&format!("{command} --help")).lines()[0].to_owned();
        assert!(help.contains(&summary), "{summary}");
        assert!(manual.contains(&format!(".SH \"STZ {}\"", command.to_uppercase())), "{command}");
        assert!(completions.contains(command));
    }
    assert!(completions.contains("--remove-sources") && manual.contains(r"\-\-remove\-sources"));
    // Pack and add both have it.
    assert_eq!(manual.matches(r"\-\-block\-size <SIZE>").count(), 1);
    assert!(manual.lines().any(|line| line.contains("As for stz pack:") && line.contains("block")));
}

#[test]
fn file_knows_archives_and_dictionaries_by_the_magic_entries() {
    if has("file", "file-") {
        let script = concat!(
            "stz pack a logs && stz dict train b logs && file -bm '",
            env!("CARGO_MANIFEST_DIR"),
            "/spec/stz.magic' a b"
        );
        assert_eq!(
            Sandbox::with_logs().sh(script).ok().lines(),
            ["StarZip archive, version 1", "StarZip dictionary, version 1"]
        );
    }
}

#[test]
fn the_example_in_the_spec_is_what_the_writer_writes() {
    let rows = include_str!("../../spec/example.md")
        .lines()
        .filter_map(|line| line.split('|').nth(2)?.trim().strip_prefix('`')?.strip_suffix('`'));
    let bytes: Vec<u8> = rows
        .flat_map(str::split_whitespace)
        .map(|hex| u8::from_str_radix(hex, 16).unwrap())
        .collect();
    let mut writer = Writer::new(Vec::new(), &stz::WriteOptions::new()).unwrap();
    writer
        .add_file("a.log", metadata().with_user(1000, "ada").with_group(4, "adm"), &b"hello\n"[..])
        .unwrap();
    assert_eq!(bytes, writer.finish().unwrap());
}
