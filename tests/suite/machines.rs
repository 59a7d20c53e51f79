//! Machines that lack locks, a TMPDIR, threads or memory, or that ignore signals.
#![cfg(target_os = "linux")]

use std::io::Write;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Ran, Sandbox, log};

#[test]
fn add_repair_and_remove_work_with_no_locks() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack --recovery 20 a.stz logs/sub").ok();
    sandbox.damage("a.stz", 40);
    for (command, error) in [
        ("repair a.stz", "EBADF"),
        ("add a.stz logs", "ENOLCK"),
        ("remove a.stz logs/b.log", "EOPNOTSUPP"),
    ] {
        let Some(ran) = sandbox.stz_failing(&format!("flock:error={error}"), command) else {
            return;
        };
        ran.ends(0, &["cannot be locked"]);
    }
    sandbox.stz("verify --against . a.stz").says(0, &["b.log: is not in the archive"]);
}

#[test]
fn repair_opens_the_archive_as_nfs_needs_it_for_a_lock() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    if sandbox.stz_failing("mknod:error=EPERM", "--version").is_some() {
        let ran =
            sandbox.sh("strace -e trace=%file \"$STZ\" repair a.stz 2>&1 | grep '\"a.stz\", O_'");
        assert!(ran.text().contains("O_RDWR"), "{}", ran.text());
    }
}

#[test]
fn sources_are_removed_where_the_archive_gets_its_name_by_another_way() {
    let sandbox = Sandbox::with_logs();
    // With no nameless files, the archive has a temporary name first, as on sshfs and NFS.
    let script = "unshare -rm sh -c 'mount -t tmpfs none /proc && \"$STZ\" pack --remove-sources a.stz logs'";
    if sandbox.sh("unshare -rm mount -t tmpfs none /proc").status == Some(0) {
        sandbox.sh(script).ok();
        assert_eq!(
            (sandbox.names(""), sandbox.names("logs")),
            (vec!["a.stz".into(), "logs".into()], vec!["sub".into()])
        );
    }
}

#[test]
fn files_need_no_tmpdir() {
    let sandbox = Sandbox::with_logs();
    let script = "set -e; export TMPDIR=absent; stz pack --recovery 5 a.stz logs/sub; stz add a.stz logs
        stz merge -q b.stz a.stz; stz export -q a.stz a.tar; stz import --recovery 5 c.stz a.tar; stz remove c.stz logs/a.log
        stz filter --recovery 5 < logs/a.log > d.stz; stz filter -d < d.stz | cmp - logs/a.log; stz list - < a.stz
        printf X | dd of=a.stz bs=1 seek=40 conv=notrunc 2> /dev/null; stz repair -q a.stz; stz verify .";
    sandbox.sh(script).ok();
}

#[test]
fn everything_works_with_no_thread_to_spare() {
    let sandbox = Sandbox::with_logs();
    for command in [
        "pack --block-size 4k a.stz logs",
        "unpack a.stz -C out",
        "grep -c ERROR a.stz",
        "verify --against out a.stz",
    ] {
        let Some(ran) = sandbox.stz_failing("clone,clone3:error=EAGAIN", command) else { return };
        ran.ok();
    }
}

#[test]
fn under_any_limit_on_memory_it_works_or_says_why_not() {
    let sandbox = Sandbox::new();
    sandbox.write("a.log", log(1, 3 << 20));
    sandbox.stz("pack whole.stz a.log").ok();
    let limited = |limit: u32, command: &str| {
        sandbox.sh(&format!("ulimit -v {limit}; exec \"$STZ\" {command}"))
    };
    let least = (20_000..)
        .step_by(2000)
        .find(|&limit| limited(limit, "--version").status == Some(0))
        .unwrap()
        + 1000;
    for limit in (least..least + 30_000).step_by(6000) {
        for command in [
            "pack --force --threads 4 a.stz a.log",
            "add --block-size 64M whole.stz a.stz",
            "verify whole.stz",
        ] {
            let Ran { status, stderr, .. } = limited(limit, command);
            assert!(
                status == Some(0)
                    || status == Some(2) && (stderr.contains("memory") || !sandbox.exists("a.stz")),
                "{command}: {stderr}"
            );
        }
    }
    limited(least + 100_000, "pack --force a.stz a.log").says(0, &["memory is limited"]);
    limited(least + 100_000, "pack --block-size 200M b.stz a.log").says(2, &["out of memory"]);
    sandbox.stz("verify --against . a.stz whole.stz").ok();
    assert_eq!(sandbox.names(""), ["a.log", "a.stz", "whole.stz"]);
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let (sandbox, text) = (Sandbox::with_logs(), log(1, 300_000));
    sandbox.write("logs/big", &text);
    let tar = sandbox.sh("stz pack --fast - logs | stz export - -").ok().stdout;
    for (command, input) in [("filter > a.stz", &text), ("import --force a.stz -", &tar)] {
        let script = format!("trap '' HUP INT TERM; exec \"$STZ\" {command}");
        let mut child =
            sandbox.command("sh").args(["-c", &script]).stdin(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(&input[..200_000]).unwrap();
        for signal in [Signal::HUP, Signal::INT, Signal::TERM] {
            kill_process(Pid::from_child(&child), signal).unwrap();
        }
        pipe.write_all(&input[200_000..]).unwrap();
        drop(pipe);
        Ran::from(child.wait_with_output().unwrap()).ok();
        sandbox.stz("verify a.stz").ok();
    }
}
