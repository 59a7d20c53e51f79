//! `stz grep` finds the same with the index as without it, and decodes less.

use std::io::Write;

use fastrand::Rng;
use serde_json::Value;

use crate::forge::{self, ENTRIES};
use crate::grep_gnu::{cases, pick};
use crate::support::{Ran, Sandbox, gzip};

const RARE: [&str; 6] = [
    "overflowed",
    "Unreachable",
    "quarantined",
    "\u{212A}ernelpanic",
    "stackframe",
    "198.51.100.77",
];

fn id(line: u64) -> String {
    format!("{:032x}", Rng::with_seed(line).u128(..))
}

/// Lines a minute apart from midnight on, each with an ID of its own. Some have a trace after them.
fn events(lines: std::ops::Range<u64>) -> String {
    let mut text = String::new();
    for line in lines {
        let random = &mut Rng::with_seed(!line);
        let clock =
            format!("2026-03-{:02} {:02}:{:02}:00", 1 + line / 1440, line / 60 % 24, line % 60);
        let word = if random.u8(..12) == 0 { pick(random, &RARE) } else { "ok" };
        // Only the odd archive has lines that are longer than a block.
        let is_long = (305..1200).contains(&line) && random.u8(..60) == 0;
        let padding = if is_long { "long ".repeat(300) } else { String::new() };
        text += &format!("{clock} {padding}job {} {word}\n", id(line));
        if random.u8(..15) == 0 {
            text += &"  at stackframe\n".repeat(random.usize(..50));
        }
    }
    text
}

fn xz(text: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

/// `plain.stz` has only whole lines of plain text, and `odd.stz` all else. They hold lines 0 to 1200.
fn with_archives() -> Sandbox {
    let sandbox = Sandbox::new();
    let add = |arguments: &str| sandbox.stz(&format!("add -q --block-size 700 {arguments}")).ok();
    sandbox.write("plain/a.log", events(0..300));
    sandbox.write("plain/b.log", events(300..305));
    sandbox.write("plain/untimed", "overflowed\nok\n");
    add("plain.stz plain");

    let wide = format!("\u{FEFF}{}", events(400..440));
    sandbox.write("odd/wide", wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.write("odd/zipped.gz", gzip(events(500..600).as_bytes()));
    sandbox.write("odd/unended", events(305..400).trim_end());
    sandbox.write("odd/empty", "");
    sandbox.write("odd/holes", &events(600..650)[..2000]);
    sandbox.sh("truncate -s 2M odd/holes").ok();
    sandbox.append("odd/holes", events(650..700).as_bytes());
    let grown = events(700..1000);
    for (night, len) in [5000, 5003, grown.len() / 2, grown.len()].into_iter().enumerate() {
        sandbox.write("odd/grown.log", &grown[..len]);
        sandbox.write("odd/replaced", events(1000 + 50 * night as u64..1050 + 50 * night as u64));
        add("odd.stz odd");
    }
    sandbox.write("more/packed.xz", xz(events(440..500).as_bytes()));
    sandbox.sh("tar cf more.tar more && stz import more.stz more.tar").ok();
    sandbox.stz("merge -q merged.stz plain.stz more.stz").ok();
    sandbox
}

fn pattern(random: &mut Rng) -> String {
    let id = id(random.u64(..1300));
    match random.u8(..9) {
        0..3 => id,
        3 => id[random.usize(..10)..random.usize(20..32)].into(),
        4 => format!("^2026.*{}", id.to_uppercase()),
        5 => format!("{}|{}", pattern(random), pattern(random)),
        6 => format!("{}$", pick(random, &RARE)),
        7 => pick(random, &["kernelpanic", "unreachable", "(over|under)flowed", "^$", "ok"]).into(),
        _ => pick(random, &RARE).into(),
    }
}

#[test]
fn the_index_changes_nothing_that_is_printed() {
    const FLAGS: [&str; 22] = [
        "-n",
        "-n",
        "-n",
        "-i",
        "-i",
        "-w",
        "-v",
        "-vc",
        "-c",
        "-l",
        "-L",
        "-o",
        "-m1",
        "-m3",
        "-A2",
        "-B1",
        "-B12",
        "-C4",
        "-C40",
        "--raw",
        "--all-versions",
        "--encoding=latin1",
    ];
    let sandbox = with_archives();
    let (mut with, mut without) = (0, 0);
    for seed in 0..cases(150) {
        let random = &mut Rng::with_seed(seed);
        let mut flags: Vec<String> =
            (0..random.u8(..5)).map(|_| pick(random, &FLAGS).into()).collect();
        for option in ["--since", "--until"] {
            let minute = random.u16(..1200) / 2 + if option == "--until" { 600 } else { 0 };
            let time = format!("{option}=2026-03-01T{:02}:{:02}", minute / 60, minute % 60);
            flags.extend((random.u8(..4) == 0).then_some(time));
        }
        let archives = pick(random, &["plain.stz", "odd.stz", "odd.stz", "merged.stz odd.stz"]);
        let locale = pick(random, &["C", "C.UTF-8"]);
        let command =
            format!("grep --stats {} -e '{}' {archives}", flags.join(" "), pattern(random));
        let run = |more| sandbox.sh(&format!("LC_ALL={locale} stz {command} {more}"));
        let (quick, full) = (run(""), run("--no-index"));
        assert!(full.status < Some(2), "{command}: {}", full.stderr);
        assert!(
            (quick.status, &quick.stdout) == (full.status, &full.stdout),
            "{command} in {locale}"
        );
        (with, without) = (with + stats(&quick).1, without + stats(&full).1);
    }
    assert!(4 * with < 3 * without, "{with} blocks with the index, and {without} without");
}

/// The blocks, and those decoded.
fn stats(ran: &Ran) -> (u64, u64) {
    let stats: Value = serde_json::from_str(ran.stderr.lines().last().unwrap()).unwrap();
    (stats["blocks"].as_u64().unwrap(), stats["decoded"].as_u64().unwrap())
}

fn with_log() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.log", events(2000..4000));
    sandbox.stz("pack --block-size 4k a.stz a.log").ok();
    sandbox
}

#[test]
fn one_id_takes_a_block_or_two_even_with_numbers_and_context() {
    let sandbox = with_log();
    for flags in ["", "-n", "-c", "-vc", "-i -C2 -n", "-L"] {
        let ran = sandbox.stz(&format!("grep --stats {flags} {} a.stz", id(3500))).says(0, &[]);
        assert!(matches!(stats(&ran), (30.., 1..=4)), "{flags}: {}", ran.stderr);
    }
    let (blocks, decoded) =
        stats(&sandbox.stz(&format!("grep --stats --no-index {} a.stz", id(2001))));
    assert_eq!(decoded, blocks);
}

#[test]
fn a_member_is_left_once_it_has_given_enough() {
    let sandbox = with_log();
    sandbox.write("b.log", "job\n");
    sandbox.stz("add a.stz b.log").ok();
    let ran = sandbox.stz("grep --stats --threads 1 -l job a.stz");
    assert_eq!((ran.lines(), stats(&ran).1), (vec!["a.log", "b.log"], 2));
}

#[test]
fn an_archive_that_is_ruled_out_has_its_entries_left_alone() {
    let sandbox = with_log();
    sandbox.stz(&format!("grep -g *.txt {} a.stz", id(5000))).says(1, &["nothing was searched"]);
    assert_eq!(sandbox.stz(&format!("grep -g *.log {} a.stz", id(5000))).ends(1, &[]).stderr, "");
    sandbox.damage("a.stz", forge::sections_of(ENTRIES, &sandbox.read("a.stz"))[0].end - 1);
    assert_eq!(stats(&sandbox.stz(&format!("grep --stats {} a.stz", id(5000))).says(1, &[])).1, 0);
    let ran =
        sandbox.stz(&format!("grep --stats {} a.stz", id(2005))).ends(2, &["damaged entries"]);
    stats(&ran);
}

#[test]
fn an_older_version_gets_a_notice_only_if_it_may_match() {
    let sandbox = with_log();
    sandbox.write("a.log", events(4000..4500));
    sandbox.stz("add --block-size 4k a.stz a.log").ok();
    sandbox.stz(&format!("grep {} a.stz", id(2007))).says(1, &["1 older version"]);
    let ran = sandbox.stz(&format!("grep --stats {} a.stz", id(4222))).says(0, &[]);
    assert!(stats(&ran).1 <= 2, "{}", ran.stderr);
}

#[test]
fn links_get_their_notice_though_the_index_rules_the_archive_out() {
    let sandbox = with_log();
    sandbox.sh("ln -s /elsewhere link; stz add -q a.stz link").ok();
    sandbox.stz(&format!("grep {} a.stz", id(5000))).says(1, &["1 symbolic link"]);
}

#[test]
fn a_window_selects_the_lines_of_its_events_from_few_blocks() {
    let sandbox = with_log();
    let window = "--since 2026-03-03T01:00 --until 2026-03-03T02:00";
    let ran = sandbox.stz(&format!("grep --stats -h {window} ^ a.stz")).says(0, &[]);
    assert_eq!(ran.text(), events(2940..3000));
    assert!(stats(&ran).1 * 10 < stats(&ran).0, "{}", ran.stderr);
    let count = |flags| sandbox.stz(&format!("grep -hc {flags} a.stz")).ok().text().to_owned();
    assert_eq!(count(format!("{window} -v at.stackframe")), "60\n");
    assert_eq!(count("--zone +01:00 --until 2026-03-02T08:30Z job".into()), "10\n");
}

#[test]
fn members_with_no_time_are_counted_even_where_all_else_is_outside_the_window() {
    let sandbox = with_log();
    sandbox.write("notes", "job\n".repeat(5000));
    sandbox.write("empty", "");
    sandbox.stz("add --block-size 4k a.stz notes empty").ok();
    for flags in ["--since 2030-01-01", "--since 2030-01-01 --no-index"] {
        sandbox.stz(&format!("grep {flags} job a.stz")).says(1, &["no time was found in 1 member"]);
    }
}

#[test]
fn a_hole_in_the_middle_of_a_line_does_not_end_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a.log", &events(0..300)[..8192]);
    sandbox.sh("truncate -s 2M a.log").ok();
    sandbox.append("a.log", events(2000..2300).as_bytes());
    sandbox.stz("pack --block-size 3k a.stz a.log").ok();
    let run =
        |flags| sandbox.stz(&format!("grep -n --since 2026-01-01 {flags} ^ a.stz")).ok().stdout;
    assert!(run("") == run("--no-index"));
}
