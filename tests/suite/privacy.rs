//! Nothing that stz writes shows anybody what its inputs hid from them.

use std::os::unix::fs::MetadataExt;

use crate::support::{Sandbox, is_root, skip};

fn public_logs() -> Sandbox {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("chmod -R u=rwX,go=rX logs").ok();
    sandbox
}

#[test]
fn an_archive_is_as_private_as_its_most_private_input() {
    for (path, mode, inputs, expected) in [
        ("logs/a.log", 0o644, "logs", 0o644),
        ("logs/a.log", 0o640, "logs", 0o640),
        ("logs/a.log", 0o604, "logs", 0o600),
        ("logs/sub", 0o711, "logs", 0o600),
        ("logs/sub", 0o744, "logs", 0o600),
        ("logs", 0o750, "-C logs .", 0o640),
        ("logs", 0o700, "logs/sub/c.csv", 0o600),
        ("logs/a.log", 0o600, "--exclude a.log logs", 0o644),
    ] {
        let sandbox = public_logs();
        sandbox.chmod(path, mode);
        sandbox
            .sh(&format!(
                "stz pack a.stz {inputs} && stz add b.stz {inputs} && stz pack - {inputs} > c.stz"
            ))
            .ok();
        let piped = if cfg!(target_os = "linux") { "c.stz" } else { "a.stz" };
        assert_eq!(
            ["a.stz", "b.stz", piped].map(|name| sandbox.mode(name)),
            [expected; 3],
            "{path} {mode:o}"
        );
    }
}

#[test]
fn every_other_product_is_as_private_as_its_input_and_as_what_it_replaces() {
    let sandbox = public_logs();
    sandbox.sh("stz dict train d logs; stz pack --dict d a.stz logs; stz export a.stz a.tar").ok();
    for (input, command) in [
        ("logs/a.log", "pack --force out logs"),
        ("d", "pack --force --dict d out logs"),
        ("d", "import --force --dict d out a.tar"),
        ("logs/a.log", "dict train --force out logs"),
        ("logs/a.log", "filter < logs/a.log > out"),
        ("a.stz", "merge --force out a.stz"),
        ("a.stz", "export --force a.stz out"),
        ("a.stz", "dict extract --force a.stz out"),
        ("a.tar", "import --force out a.tar"),
    ] {
        let mode_after = |script: &str| {
            sandbox
                .sh(&format!(
                    "chmod 644 {input}; {script}; stz {command}; s=$?; chmod 644 {input}; exit $s"
                ))
                .ok();
            sandbox.mode("out")
        };
        let modes =
            ["rm -f out", &format!("rm out; chmod 600 {input}"), "chmod 640 out"].map(mode_after);
        assert_eq!(modes, [0o644, 0o600, 0o640], "{command}");
    }
}

#[test]
fn read_permission_is_for_the_group_of_the_inputs_or_for_none() {
    if !is_root() {
        return skip("only root can give files to any group");
    }
    let sandbox = public_logs();
    sandbox.sh("chmod 640 logs/*.log; chgrp 4 logs/*.log; stz pack a.stz logs; chgrp 5 logs/b.log; stz pack b.stz logs").ok();
    assert_eq!(
        (sandbox.mode("a.stz"), sandbox.status("a.stz").gid(), sandbox.mode("b.stz")),
        (0o640, 4, 0o600)
    );
}

#[test]
fn add_warns_where_it_exposes_a_file() {
    let sandbox = public_logs();
    sandbox.sh("stz pack a.stz logs; cp a.stz b.stz; chmod 600 b.stz; echo token > logs/auth.log; chmod 600 logs/auth.log").ok();
    sandbox.stz("add a.stz logs").says(1, &["auth.log: is private", "644"]);
    sandbox.stz("add a.stz logs").ok();
    sandbox.stz("add b.stz logs").ok();
    assert_eq!([sandbox.mode("a.stz"), sandbox.mode("b.stz")], [0o644, 0o600]);
}
