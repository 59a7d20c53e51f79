//! `stz logs`.

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::{Ran, Sandbox};

const APP: &str = "2026-03-09 14:00:00 up\n2026-03-09 14:05:07 Failed\n\tat Pool.take\n\
                   2026-03-09 14:10:00 down";
const DB: &str = "2026-03-09T15:05:06+01:00 lock\n2026-03-09T15:05:07+01:00 pool is empty\n";

fn two_logs() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("app.log", APP);
    sandbox.write("db.log", DB);
    sandbox.stz("pack a.stz app.log db.log --index").ok();
    sandbox
}

/// A line a second, from this many seconds after 14:00.
fn lines(seconds: impl Iterator<Item = i64>, name: &str) -> String {
    let at = |second| Timestamp::from_second(1_773_064_800 + second).unwrap();
    seconds.map(|second| format!("{} {name} step {second}\n", at(second))).collect()
}

/// The blocks that were decoded, and all blocks.
fn stats(ran: &Ran) -> (u64, u64) {
    let stats: Value = serde_json::from_str(ran.stderr.lines().last().unwrap()).unwrap();
    (stats["decoded"].as_u64().unwrap(), stats["blocks"].as_u64().unwrap())
}

#[test]
fn events_are_merged_by_time_and_printed_whole() {
    let sandbox = two_logs();
    assert_eq!(
        sandbox.stz("logs a.stz").ok().lines(),
        [
            "app.log:2026-03-09 14:00:00 up",
            "db.log:2026-03-09T15:05:06+01:00 lock",
            "app.log:2026-03-09 14:05:07 Failed",
            "app.log:\tat Pool.take",
            "db.log:2026-03-09T15:05:07+01:00 pool is empty",
            "app.log:2026-03-09 14:10:00 down",
        ]
    );
    let count = |options: &str| sandbox.stz(&format!("logs a.stz {options}")).ok().lines().len();
    assert_eq!(count("--since 2026-03-09T14:05:07 --until 2026-03-09T14:10"), 3);
    assert_eq!(count("--since @1773065107 --zone +01:00"), 1);
    assert_eq!(count("--since -200y --until +200y"), 6);
    assert_eq!([count("-e Pool"), count("-i -e pool"), count("-v -e Pool -e lock")], [2, 3, 3]);
    assert_eq!([count("-F -e +01"), count("-w -e up -e dow"), count("-g !db*")], [2, 1, 4]);
    assert_eq!([count("--tail 3"), count("--tail 0"), count("--tail 99")], [4, 0, 6]);
    assert_eq!(sandbox.sh("cat a.stz | stz logs - -h -g db.log").ok().text(), DB);
    let local = sandbox.sh("TZ=CET-1 stz logs a.stz --until '2026-03-09 15:00'").ok();
    assert_eq!(local.lines().len(), 4);
}

#[test]
fn names_colour_and_json() {
    let sandbox = two_logs();
    let named = sandbox.stz("logs a.stz -e lock --with-archive").ok();
    assert!(named.text().starts_with("a.stz:db.log:2026"));
    let coloured = sandbox.stz("logs a.stz -e lock --color=always").ok();
    assert!(coloured.text().ends_with("\x1B[01;31m\x1B[Klock\x1B[m\x1B[K\n"));
    let expected = json!({
        "time": "2026-03-09T14:05:07Z",
        "archive": "a.stz",
        "member": "app.log",
        "previous": 0,
        "text": "2026-03-09 14:05:07 Failed\n\tat Pool.take",
    });
    assert_eq!(sandbox.stz("logs a.stz -e Failed --json").ok().json(), [expected]);
}

#[test]
fn the_status_and_the_notices_tell_what_was_not_printed() {
    let sandbox = two_logs();
    sandbox.stz("logs a.stz --since 2027-01-01").ends(1, &[]);
    sandbox.stz("logs a.stz -g *.txt").says(1, &["no member matches -g"]);
    sandbox.stz("logs a.stz --since 03/09/2026").says(2, &["--since", "2026-03-09"]);
    sandbox.stz("logs a.stz --since today --until yesterday").says(2, &["before --since"]);
    sandbox.stz("logs a.stz --zone Nowhere").says(2, &["--zone"]);
    assert_eq!(sandbox.stz("logs lost.stz a.stz").says(2, &["lost.stz"]).lines().len(), 6);
    sandbox.write("notes.txt", "no time here\n");
    sandbox.write("todo.txt", "nor here\n");
    sandbox.write("empty.log", "");
    sandbox.stz("add a.stz notes.txt todo.txt empty.log").ok();
    for command in ["logs a.stz", "logs a.stz --no-index"] {
        sandbox.stz(command).says(0, &["no time was found in 2 members (notes.txt, ...)"]);
    }
}

#[test]
fn each_line_of_a_rotated_log_comes_once() {
    let sandbox = Sandbox::new();
    for (current, rotated) in [(0..10, 0..0), (20..30, 0..20), (40..50, 20..40), (60..70, 40..60)] {
        sandbox.write("logs/app.log", lines(current, "app"));
        sandbox.write("logs/app.log.1.gz", crate::support::gzip(lines(rotated, "app").as_bytes()));
        sandbox.sh("touch -d @$(($(cat logs/* | cksum | cut -d' ' -f1) / 4)) logs/*").ok();
        sandbox.stz("add a.stz logs --index -q").ends(0, &[]);
    }
    for index in ["", "--no-index"] {
        let all = sandbox.stz(&format!("logs -h a.stz {index}")).ok();
        assert_eq!(all.text(), lines(0..70, "app"));
        let some =
            sandbox.stz(&format!("logs a.stz --since @1773064825 --until @1773064827 {index}"));
        assert_eq!(some.ok().lines().len(), 2);
    }
    assert!(sandbox.stz("logs a.stz").text().starts_with("logs/app.log.1.gz.~2~:"));
}

#[test]
fn a_window_a_pattern_and_a_tail_decode_few_blocks() {
    let sandbox = Sandbox::new();
    let trace = "\tat Pool.take\n".repeat(3000) + "\tid 5f0c2a9e77d14b3c8a61e0f49b2d7c13\n";
    let log = [lines(0..10_000, "app"), trace.clone(), lines(10_000..20_000, "app")].concat();
    sandbox.write("app.log", log);
    sandbox.stz("pack a.stz app.log --fast --index --block-size 8k").ok();
    for (options, expected) in [
        ("--since @1773067800 --until @1773068400", lines(3000..3600, "app")),
        ("--since @1773074799 --until @1773074800", lines(9999..10_000, "app") + &trace),
        ("-e 5f0c2a9e77d14b3c8a61e0f49b2d7c13", lines(9999..10_000, "app") + &trace),
        ("--tail 3", lines(19_997..20_000, "app")),
    ] {
        let ran = sandbox.stz(&format!("logs -h a.stz --stats {options}")).ends(0, &[]);
        let (decoded, blocks) = stats(&ran);
        assert!(ran.text() == expected && 10 * decoded < blocks, "{options}: {}", ran.stderr);
    }
    assert_eq!(stats(&sandbox.stz("logs a.stz --stats --since 2027-01-01").ends(1, &[])).0, 0);
}

#[test]
fn many_members_and_archives_need_few_files_and_few_decodings() {
    let sandbox = Sandbox::new();
    for member in 0..600 {
        let log = lines((member..6000).step_by(600), "job");
        sandbox.write(format!("logs/{}/{member}.log", member % 40), log);
    }
    let pack = "stz pack all/$n.stz logs/$n --fast --index --block-size 4k || exit";
    sandbox.sh(&format!("mkdir all; for n in $(ls logs); do {pack}; done")).ok();
    for index in ["", "--no-index"] {
        let ran =
            sandbox.sh(&format!("ulimit -n 20; stz logs -h --stats all {index}")).ends(0, &[]);
        let (decoded, blocks) = stats(&ran);
        assert!(ran.text() == lines(0..6000, "job") && decoded <= 2 * blocks, "{}", ran.stderr);
    }
}

#[test]
fn a_huge_event_is_selected_whole_and_counts_once() {
    let sandbox = Sandbox::new();
    let huge = lines(1..2, "a") + &format!("{}\n", "x".repeat(999)).repeat(9000) + "at last\n";
    sandbox.write("a.log", lines(0..1, "a") + &huge);
    sandbox.write("b.log", lines(1..2, "b"));
    sandbox.stz("pack a.stz a.log b.log --fast --block-size 1M").ok();
    assert!(sandbox.stz("logs -h a.stz -e last").ok().text() == huge);
    assert!(sandbox.stz("logs -h a.stz --tail 2").ok().text() == huge + &lines(1..2, "b"));
    assert_eq!(sandbox.stz("logs -h a.stz -v -e last").ok().lines().len(), 2);
    let parts = sandbox.stz("logs a.stz -e last --json").ok().json();
    assert_eq!(
        parts.iter().map(|part| part["continued"] == true).collect::<Vec<_>>(),
        [false, true, true]
    );
}

#[test]
fn damage_is_reported_once_and_costs_only_its_block() {
    let sandbox = Sandbox::new();
    sandbox.write("app.log", lines(0..5000, "app"));
    sandbox.stz("pack a.stz app.log --codec store --index --block-size 8k").ok();
    sandbox.damage("a.stz", 50_000);
    for command in ["logs -h a.stz", "logs -h a.stz --no-index"] {
        let ran = sandbox.stz(command).ends(2, &["stz verify"]);
        assert_eq!(ran.stderr.lines().count(), 2, "{}", ran.stderr);
        assert!((4700..5000).contains(&ran.lines().len()) && ran.text().ends_with("step 4999\n"));
    }
}
