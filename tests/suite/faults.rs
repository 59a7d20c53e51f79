//! Failed writes, full disks and signals leave nothing broken behind.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use stz::Writer;

use crate::support::{STZ, Sandbox, codec, log, metadata, noise, skip};

/// With `in/noise`, and an older archive `old.stz`.
fn prepared() -> Sandbox {
    let sandbox = Sandbox::with_logs();
    sandbox.write("in/noise", noise(1, 20_000));
    sandbox
        .sh("stz pack old.stz logs/sub && stz pack whole.stz in && stz export whole.stz whole.tar")
        .ok();
    sandbox
}

#[test]
fn a_write_that_fails_at_any_point_leaves_no_trace() {
    let sandbox = prepared();
    sandbox.write("out/in/noise", "older");
    let state = || {
        (
            sandbox.names(""),
            sandbox.read("old.stz"),
            sandbox.names("out/in"),
            sandbox.read("out/in/noise"),
            sandbox.names("in"),
        )
    };
    let before = state();
    let commands = [
        "pack new.stz in --block-size 4k --remove-sources",
        "pack --force old.stz in --recovery 5",
        "add old.stz in --block-size 4k --remove-sources",
        "merge --force old.stz whole.stz",
        "import --force old.stz whole.tar",
        "export --force whole.stz old.stz",
        "unpack --force whole.stz -C out",
    ];
    for command in commands {
        // The unit is 512 or 1024 bytes, as the shell has it.
        for limit in [0, 1, 5, 12, 19] {
            sandbox
                .sh(&format!("ulimit -f {limit}; exec \"$STZ\" {command}"))
                .ends(2, &["File too large"]);
            assert!(state() == before, "{command} with a limit of {limit}");
        }
    }
}

#[test]
fn the_writer_reports_a_failure_at_every_byte() {
    let text = log(1, 900);
    let write = |room: &mut [u8]| {
        let mut writer = Writer::new(room, &codec("zstd").block_size(256).recovery(5).threads(1))?;
        writer.add_file("a", metadata(), &text[..])?;
        writer.finish().map(|left| left.len())
    };
    let len = 9000 - write(&mut [0; 9000]).unwrap();
    assert!((0..len).all(|room| write(&mut vec![0; room]).is_err()));
}

#[test]
fn a_writer_that_has_lost_a_block_does_not_finish() {
    struct FailsOnce(bool);
    impl Write for FailsOnce {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            if std::mem::take(&mut self.0) {
                Err(std::io::ErrorKind::TimedOut.into())
            } else {
                Ok(bytes.len())
            }
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let mut writer =
        Writer::new(FailsOnce(true), &codec("store").block_size(20_000).threads(1)).unwrap();
    assert!(writer.add_file("a", metadata(), &noise(1, 100_000)[..]).is_err());
    assert!(writer.finish().is_err());
}

#[test]
fn a_full_disk_is_reported() {
    let sandbox = prepared();
    if !std::path::Path::new("/dev/full").exists() {
        return skip("there is no /dev/full");
    }
    for command in [
        "pack - in",
        "cat whole.stz",
        "list whole.stz",
        "filter < whole.tar",
        "filter -d < whole.stz",
        "grep . old.stz",
        "export whole.stz -",
    ] {
        sandbox.sh(&format!("stz {command} > /dev/full")).ends(2, &["No space left"]);
    }
}

#[test]
fn a_disk_that_fills_up_keeps_its_older_files() {
    let sandbox = prepared();
    let on_small_disk = |script: &str| {
        sandbox.sh(&format!(
            "mkdir -p small; unshare -rm sh -c 'mount -t tmpfs -o size=16k none small && {script}'"
        ))
    };
    if on_small_disk("true").status != Some(0) {
        return skip("a small file system cannot be mounted");
    }
    for command in
        ["pack --force small/noise in", "add small/noise in", "unpack --force bare.stz -C small"]
    {
        sandbox.stz("pack --force bare.stz -C in noise").ok();
        let ran = on_small_disk(&format!(
            "cp old.stz small/noise && ! \"$STZ\" {command} && cmp old.stz small/noise && ls -A small"
        ));
        assert_eq!(ran.ends(0, &["No space left"]).lines(), ["noise"], "{command}");
    }
}

#[test]
fn signals_leave_no_partial_file_and_harm_no_older_one() {
    let sandbox = prepared();
    sandbox.write("big/noise", noise(2, 2 << 20));
    let tar = sandbox.sh("stz pack --fast - big | stz export - -").ok().stdout;
    let before = (sandbox.names(""), sandbox.read("old.stz"));
    for signal in [Signal::HUP, Signal::INT, Signal::TERM, Signal::KILL] {
        let arguments = "import --force --codec store --block-size 4k old.stz -".split(' ');
        let mut child = sandbox.command(STZ).args(arguments).stdin(Stdio::piped()).spawn().unwrap();
        // Once the pipe has taken this much, most of it has been written.
        let mut input = child.stdin.take().unwrap();
        input.write_all(&tar[..1 << 20]).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert!(sandbox.read("old.stz") == before.1);
        assert!(signal == Signal::KILL || sandbox.names("") == before.0);
    }
}

#[test]
fn a_signal_takes_back_an_unfinished_add() {
    let sandbox = prepared();
    (0..2000).for_each(|number| sandbox.write(format!("many/{number:0200}"), noise(number, 100)));
    let before = sandbox.read("old.stz");
    for signal in [Signal::HUP, Signal::INT, Signal::TERM, Signal::KILL] {
        // Nobody reads the names that -v prints, so the add stops in the middle.
        let mut child = sandbox
            .command(STZ)
            .args("add -v --codec store --block-size 1k old.stz many".split(' '))
            .spawn()
            .unwrap();
        while sandbox.status("old.stz").len() == before.len() as u64 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::yield_now();
        }
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_eq!(sandbox.read("old.stz") == before, signal != Signal::KILL);
    }
    assert_eq!(
        sandbox.stz("list old.stz").ends(1, &["interrupted add"]).lines(),
        ["logs/sub", "logs/sub/c.csv"]
    );
}
