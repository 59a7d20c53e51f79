//! `stz import`, `export` and `filter`, with GNU tar and logrotate.

use std::os::unix::fs::symlink;

use crate::support::{STZ, Sandbox, assert_sparse, has, log, odd_tree, sparse_file};

/// GNU tar remarks on times in the past and the future.
const TAR: &str = "tar --warning=no-timestamp";

#[test]
fn import_gives_what_tar_would_unpack() {
    if !has("tar", "GNU tar") {
        return;
    }
    let sandbox = Sandbox::new();
    odd_tree(&sandbox);
    for format in ["gnu", "pax"] {
        sandbox.sh(&format!("{TAR} --format={format} -cf a.tar ./odd && mkdir {format} && {TAR} -xpf a.tar -C {format}")).ends(0, &[]);
        sandbox
            .sh(&format!("stz import --force a.stz a.tar && stz unpack a.stz -C ours-{format}"))
            .ok();
        assert_eq!(
            sandbox
                .tree(&format!("ours-{format}/odd"))
                .into_values()
                .map(|seen| (seen.content, seen.mode, seen.links))
                .collect::<Vec<_>>(),
            sandbox
                .tree(&format!("{format}/odd"))
                .into_values()
                .map(|seen| (seen.content, seen.mode, seen.links))
                .collect::<Vec<_>>()
        );
    }
    assert_eq!(sandbox.tree("ours-pax/odd"), sandbox.tree("odd"));
    for name in ["early", "late"] {
        assert_eq!(
            sandbox.tree(&format!("ours-gnu/odd/{name}")),
            sandbox.tree(&format!("gnu/odd/{name}"))
        );
    }
}

#[test]
fn export_keeps_everything_for_tar_and_for_import() {
    let sandbox = Sandbox::new();
    odd_tree(&sandbox);
    sandbox.sh("stz pack a.stz odd && stz export a.stz a.tar && stz import - - < a.tar | stz unpack - -C ours").ok();
    assert_eq!(sandbox.tree("ours/odd"), sandbox.tree("odd"));
    if has("tar", "GNU tar") {
        sandbox.sh(&format!("mkdir theirs && LC_ALL=C.UTF-8 {TAR} --delay-directory-restore -xpf a.tar -C theirs")).ok();
        assert_eq!(sandbox.tree("theirs/odd"), sandbox.tree("odd"));
    }
}

#[test]
fn owners_that_do_not_fit_a_ustar_header_are_kept() {
    if !has("tar", "GNU tar") {
        return;
    }
    let (sandbox, user) = (Sandbox::with_logs(), "u".repeat(40));
    sandbox.sh(&format!("tar --format=pax --owner={user}:4000000000 --group=staff:50 -cf - logs/a.log | stz import a.stz -")).ok();
    assert!(
        sandbox
            .sh("stz export a.stz - | tar -tvf -")
            .ok()
            .text()
            .contains(&format!("{user}/staff"))
    );
    assert!(
        sandbox
            .sh("stz export a.stz - | tar --numeric-owner -tvf -")
            .ok()
            .text()
            .contains("4000000000/50")
    );
}

#[test]
fn holes_survive_every_sparse_format() {
    let sandbox = Sandbox::new();
    if !has("tar", "GNU tar") || !sparse_file(&sandbox, "lastlog") {
        return;
    }
    for format in
        ["gnu", "pax --sparse-version=0.0", "pax --sparse-version=0.1", "pax --sparse-version=1.0"]
    {
        sandbox.sh(&format!("tar -S --format={format} -cf - lastlog | stz import --force a.stz - && stz verify --against . a.stz")).ok();
        assert_eq!(sandbox.stz("list a.stz").lines(), ["lastlog"]);
    }
    sandbox.sh("mkdir out && stz export a.stz - | tar -xf - -C out").ok();
    assert_sparse(&sandbox, "out/lastlog");
}

#[test]
fn compressed_tars_are_recognised_and_checked_to_their_end() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs && stz export a.stz a.tar").ok();
    for (program, mark) in [("gzip", "gzip"), ("xz", "XZ"), ("zstd", "Yann")] {
        if has(program, mark) {
            sandbox
                .sh(&format!(
                    "(head -c 9000 a.tar | {program}; tail -c +9001 a.tar | {program}) > packed"
                ))
                .ok();
            sandbox.sh("stz import --force b.stz packed && stz verify --against . b.stz").ok();
            sandbox.damage("packed", sandbox.read("packed").len() - 3);
            sandbox.stz("import c.stz packed").ends(2, &["cannot import packed"]);
        }
    }
    assert!(!sandbox.exists("c.stz"));
}

#[test]
fn a_tar_that_is_cut_damaged_or_something_else_is_refused() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs && stz export a.stz a.tar").ok();
    let tar = sandbox.read("a.tar");
    let mut damaged = tar.clone();
    damaged[1024] ^= 1;
    let cases = [
        (&tar[..9000], "cut short"),
        (&tar[..tar.len() - 1024], "cut short"),
        (&damaged, "header is damaged"),
        (&[&tar[..], b"more"].concat(), "other bytes after"),
        (&log(1, 2000), "not a tar file"),
        (b"", "not a tar file"),
    ];
    for (bytes, words) in cases {
        sandbox.write("bad.tar", bytes);
        sandbox.stz("import b.stz bad.tar").ends(2, &["bad.tar", words]);
        assert!(!sandbox.exists("b.stz"));
    }
}

#[test]
fn the_filter_takes_any_input_and_reports_any_damage() {
    let sandbox = Sandbox::with_logs();
    symlink(STZ, sandbox.path("unstz")).unwrap();
    sandbox.write("empty", "");
    for name in ["empty", "logs/a.log"] {
        let ran = sandbox
            .sh(&format!(
                "cat {name} | stz filter > a.stz && (cat a.stz; head -c 9000 /dev/zero) | ./unstz"
            ))
            .ok();
        assert!(ran.stdout == sandbox.read(name));
    }
    assert_eq!(sandbox.stz("list a.stz").lines(), ["data"]);
    sandbox.sh("head -c 300 a.stz | ./unstz").ends(2, &["cut short"]);
    sandbox.sh("cat a.stz a.stz | ./unstz").ends(2, &["another archive"]);
    sandbox.sh("stz pack - logs | ./unstz").ends(2, &["holds 3 files"]);
    sandbox.sh("stz filter < logs > b.stz").ends(2, &["cannot read"]);
}

#[test]
fn tar_uses_the_filter() {
    if has("tar", "GNU tar") {
        let sandbox = Sandbox::with_logs();
        let script = "mkdir out; I=\"$STZ filter --fast\"; tar -I \"$I\" --format=pax -cf - logs | cat > a.tar.stz; tar -I \"$I\" -xpf a.tar.stz -C out";
        sandbox.sh(script).ok();
        assert_eq!(sandbox.tree("out/logs"), sandbox.tree("logs"));
    }
}

#[test]
fn logrotate_compresses_and_uncompresses_with_it() {
    if !has("logrotate", "logrotate") {
        return;
    }
    let sandbox = Sandbox::with_logs();
    symlink(STZ, sandbox.path("unstz")).unwrap();
    let (root, text) = (sandbox.path("").display().to_string(), sandbox.read("logs/a.log"));
    let lines = [
        "rotate 3",
        "compress",
        &format!("compresscmd {STZ}"),
        "compressoptions filter",
        "compressext .stz",
        &format!("uncompresscmd {root}unstz"),
        "mail nobody",
        "mailfirst",
    ];
    sandbox.write("conf", format!("{root}logs/a.log {{\n{}\n}}\n", lines.join("\n")));
    sandbox.sh("printf '#!/bin/sh\\ncat > mailed\\n' > mailer; chmod 755 mailer logs; chmod 644 conf; logrotate -f -s state -m ./mailer conf").ok();
    assert_eq!(sandbox.names("logs"), ["a.log.1.stz", "b.log", "sub"]);
    assert!(
        sandbox.stz("cat logs/a.log.1.stz a.log.1").ok().stdout == text
            && sandbox.read("mailed") == text
    );
}

#[test]
fn a_tar_keeps_its_repeated_paths_and_is_warned_of_where_they_clash() {
    if !has("tar", "GNU tar") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.sh("echo 1 > x; ln -s x s; ln -P s t; tar -cf a.tar x s t; echo 2 > x; tar -rf a.tar x; stz import a.stz a.tar").ok();
    assert_eq!(
        sandbox.sh("stz cat --previous 1 a.stz x; stz cat a.stz x").ok().lines(),
        ["1", "2"]
    );
    assert_eq!(sandbox.stz("list --json a.stz t").json()[0]["type"], "symlink");
    sandbox
        .sh("rm x; mkdir x; touch x/y; tar -rf a.tar x/y; stz import b.stz a.tar")
        .ends(1, &["x/y", "unpack cannot"]);
    sandbox.stz("export a.stz a.tar.gz").ends(2, &["plain tar"]);
}

#[test]
fn import_takes_a_labelled_tar_and_zeros_after_gzip_and_names_a_cut() {
    if !(has("tar", "GNU tar") && has("gzip", "gzip") && has("xz", "xz")) {
        return;
    }
    let sandbox = Sandbox::with_logs();
    sandbox.sh("tar -V label -cf a.tar logs && xz -k a.tar").ok();
    sandbox.sh("{ head -c 999 a.tar | gzip; tail -c +1000 a.tar | gzip; head -c 700 /dev/zero; } > a.tgz").ok();
    sandbox.sh("stz import a.stz a.tgz && stz verify --against . a.stz").ok();
    assert_eq!(sandbox.info("a.stz")["members"], 5);
    for name in ["a.tgz", "a.tar.xz"] {
        sandbox.sh(&format!("head -c 3000 {name} | stz import cut.stz -")).ends(2, &["cut short"]);
    }
    sandbox.sh("echo junk | cat a.tgz - | stz import junk.stz -").ends(2, &["cannot import"]);
}
