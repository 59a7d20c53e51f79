//! `stz filter` on input that is sparse, still growing or cut off, and under signals.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use stz::{Archive, Event, Filter};

use crate::support::{Ran, STZ, Sandbox, assert_sparse, codec, log, noise, sparse_file};

#[test]
fn it_keeps_holes() {
    let sandbox = Sandbox::new();
    if sparse_file(&sandbox, "lastlog") {
        sandbox.sh("stz filter --name lastlog < lastlog > a.stz && stz unpack a.stz -C out").ok();
        assert_sparse(&sandbox, "out/lastlog");
    }
}

#[test]
fn it_starts_where_its_input_stands() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "heading\nrest\n");
    assert_eq!(
        sandbox.sh("{ read heading; stz filter; } < a | stz filter -d").ok().text(),
        "rest\n"
    );
}

#[test]
fn lines_that_arrive_while_it_waits_for_its_output_are_stored() {
    let sandbox = Sandbox::new();
    sandbox.write("a", noise(1, 500_000));
    let mut child = sandbox
        .command(STZ)
        .arg("filter")
        .stdin(std::fs::File::open(sandbox.path("a")).unwrap())
        .spawn()
        .unwrap();
    let (mut output, mut archive) = (child.stdout.take().unwrap(), vec![0; 1000]);
    output.read_exact(&mut archive).unwrap();
    sandbox.append("a", b"late line\n");
    output.read_to_end(&mut archive).unwrap();
    Ran::from(child.wait_with_output().unwrap()).ends(0, &[]);
    sandbox.write("a.stz", archive);
    assert!(sandbox.stz("cat a.stz").ok().stdout == sandbox.read("a"));
}

#[test]
fn it_fails_if_the_input_has_what_the_archive_lacks() {
    let touch = |sandbox: &Sandbox| sandbox.touch("a", std::time::UNIX_EPOCH);
    let rewrite = |sandbox: &Sandbox| sandbox.write("a", log(2, 9000));
    for (meddle, is_fine) in [(&touch as &dyn Fn(&Sandbox), true), (&rewrite, false)] {
        let (sandbox, mut is_read) = (Sandbox::new(), false);
        sandbox.write("a", log(1, 9000));
        let (input, output) =
            (std::fs::File::open(sandbox.path("a")).unwrap(), tempfile::tempfile().unwrap());
        let observer = |event: Event| {
            if matches!(event, Event::Advanced(1..)) && !std::mem::replace(&mut is_read, true) {
                meddle(&sandbox);
            }
        };
        assert_eq!(
            Filter::new(codec("store")).compress(&input, &output, observer).is_ok(),
            is_fine
        );
        assert!(Archive::from_source(output).unwrap().damage().is_empty());
    }
}

#[test]
fn a_signal_leaves_all_that_was_sent_in_an_unclosed_archive() {
    let (sandbox, text) = (Sandbox::new(), log(1, 300_000));
    for signal in [Signal::TERM, Signal::HUP, Signal::INT] {
        let mut command = sandbox.command(STZ);
        let archive = std::fs::File::create(sandbox.path("a.stz")).unwrap();
        let mut child = command
            .args(["filter", "--block-size=64k"])
            .stdin(Stdio::piped())
            .stdout(archive)
            .spawn()
            .unwrap();
        let mut input = child.stdin.take().unwrap();
        input.write_all(&text).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        sandbox.stz("verify a.stz").ends(2, &["cut short"]);
        assert!(sandbox.sh("stz filter -d < a.stz").ends(2, &["cut short"]).stdout == text);
    }
    sandbox.stz("unpack --salvage a.stz").ends(2, &["1 member whole"]);
    assert!(sandbox.read("data") == text);
}

#[test]
fn the_intact_blocks_of_a_cut_or_damaged_archive_come_out_before_it_fails() {
    let (sandbox, text) = (Sandbox::new(), noise(1, 10_000));
    sandbox.write("a", text.iter().map(|&byte| byte | 0x80).collect::<Vec<_>>());
    sandbox.sh("stz filter --codec store --block-size 1000 < a > a.stz").ok();
    let start = &sandbox.read("a")[..4000];
    assert!(
        sandbox.sh("head -c 4500 a.stz | stz filter -d").ends(2, &["cut short"]).stdout == start
    );
    sandbox.damage("a.stz", 4500);
    assert!(sandbox.sh("stz filter -d < a.stz").ends(2, &["damaged block"]).stdout == start);
}
