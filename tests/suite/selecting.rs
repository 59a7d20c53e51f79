//! What is taken: globs, links, other file systems, compressed files, and directories of archives.

use crate::support::{Sandbox, gzip, has, log, skip};

fn members(sandbox: &Sandbox, arguments: &str) -> String {
    sandbox.sh(&format!("stz pack -q - {arguments} | stz list -")).ok().lines().join(" ")
}

#[test]
fn globs_match_characters_in_every_command() {
    let sandbox = Sandbox::new();
    ["l/café.log", "l/März.log", "l/other.log"].iter().for_each(|name| sandbox.write(name, "x\n"));
    assert_eq!(
        members(&sandbox, "--exclude 'caf?.log' --exclude 'M[aä]rz.log' l"),
        "l l/other.log"
    );
    sandbox.stz("pack a.stz l").ok();
    assert_eq!(sandbox.stz("list a.stz l/caf?.log").ok().lines(), ["l/café.log"]);
    assert_eq!(sandbox.stz("grep -l -g M?rz.log x a.stz").ok().lines(), ["l/März.log"]);
}

#[test]
fn an_absolute_exclude_matches_the_path_on_disk() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln -s logs alias").ok();
    for (pattern, inputs) in [
        ("$PWD/logs", "-C logs ."),
        ("$PWD/alias", "-C logs ."),
        ("$PWD/logs", "-C alias ."),
        ("", "-C logs ."),
    ] {
        let arguments =
            format!("--exclude \"{pattern}/*.log\" --exclude \"{pattern}/sub/c.csv\" {inputs}");
        assert_eq!(members(&sandbox, &arguments), "sub", "{arguments}");
    }
    assert_eq!(members(&sandbox, "--exclude /elsewhere/a.log -C logs a.log"), "a.log");
}

#[test]
fn links_to_what_is_outside_are_pointed_out_or_followed() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("mkdir pods; cd pods; ln -s ../logs/a.log web.log; ln -s ../logs/sub reports; ln -s . self; ln -s none gone").ok();
    sandbox.stz("pack a.stz pods").says(0, &["outside the archive", "--dereference", "1 more"]);
    sandbox.stz("grep ERROR a.stz").says(1, &["2 symbolic links to files outside"]);
    sandbox.sh("stz pack both.stz pods logs && stz grep -c ERROR both.stz").ok();

    let before = (sandbox.tree("logs"), sandbox.names("pods").len());
    sandbox.stz("pack --dereference --remove-sources b.stz pods").ends(
        0,
        &["self: stored as a link", "gone: stored as a link", "reached through a symbolic link"],
    );
    assert_eq!((sandbox.tree("logs"), sandbox.names("pods").len() + 1), before);
    let expected = [sandbox.read("logs/sub/c.csv"), sandbox.read("logs/a.log")].concat();
    assert!(sandbox.stz("cat b.stz").ok().stdout == expected);
}

#[test]
fn one_file_system_stays_out_of_mounts() {
    let sandbox = Sandbox::with_logs();
    let mounted = |script: &str| {
        sandbox.sh(&format!(
            "unshare -rm sh -c 'mount -t tmpfs none logs/sub && echo x > logs/sub/x && {script}'"
        ))
    };
    if mounted("true").status != Some(0) {
        return skip("a file system cannot be mounted");
    }
    mounted("\"$STZ\" pack --one-file-system a.stz logs").says(0, &["logs/sub: not entered"]);
    assert_eq!(sandbox.stz("list a.stz").lines(), ["logs", "logs/a.log", "logs/b.log", "logs/sub"]);
}

#[test]
fn decompress_knows_four_formats_by_their_content() {
    if !(has("xz", "XZ") && has("zstd", "Yann") && has("bzip2", "bzip2")) {
        return;
    }
    let (sandbox, text) = (Sandbox::new(), log(1, 3000));
    sandbox.write("text", &text);
    sandbox.write("in/padded.gz", [gzip(&text), vec![0; 700]].concat());
    sandbox.write("in/plain.gz", &text);
    sandbox.sh("xz < text > in/a.xz; zstd -q < text > in/b.zst; bzip2 < text > in/c.bz2; xz < text > in/bare").ok();
    sandbox.stz("pack --decompress a.stz in").ok();
    assert_eq!(
        sandbox.stz("list a.stz").lines(),
        ["in", "in/a", "in/b", "in/bare", "in/c", "in/padded", "in/plain.gz"]
    );
    assert!(sandbox.stz("cat a.stz").ok().stdout == text.repeat(6));
    sandbox.stz("verify --against . a.stz").ok();

    sandbox
        .stz("pack --gunzip --exclude plain.gz b.stz in")
        .says(0, &["a.xz", "--decompress", "3 more"]);
    assert!(sandbox.stz("cat -z b.stz").ok().stdout == text.repeat(5));
    assert_eq!(
        sandbox.stz("grep -hc ^2026 b.stz").ok().lines(),
        [&*text.split_inclusive(|&byte| byte == b'\n').count().to_string(); 5]
    );

    sandbox.sh("cp in/b.zst in/a.zst").ok();
    sandbox.stz("pack --decompress c.stz in").says(1, &["a.zst: stored as it is", "in/a is taken"]);
}

#[test]
fn a_directory_stands_for_its_archives_in_order() {
    let sandbox = Sandbox::new();
    for name in ["all/b", "all/a/z", "all/c"] {
        sandbox.write(name, format!("in {name}\n"));
        sandbox.stz(&format!("pack {name}.stz {name}")).ok();
    }
    assert_eq!(sandbox.stz("grep -h in all").ok().lines(), ["in all/a/z", "in all/b", "in all/c"]);
    let verified = sandbox.stz("verify --json all").ok().json();
    assert_eq!(
        verified.iter().map(|it| &it["archive"]).collect::<Vec<_>>(),
        ["all/a/z.stz", "all/b.stz", "all/c.stz"]
    );
    assert_eq!(
        sandbox.sh("stz merge - all | stz list -").ok().lines(),
        ["all/a/z", "all/b", "all/c"]
    );
    sandbox.write("none/text", "");
    for command in ["grep in none", "verify none", "merge a.stz none"] {
        sandbox.stz(command).says(2, &["no .stz file"]);
    }
}

#[test]
fn a_glob_that_matches_nothing_gets_a_notice() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    sandbox.stz("grep -g *.txt ERROR a.stz").says(1, &["nothing was searched"]);
    sandbox.stz("grep -g *.log -g *.txt ERROR a.stz").says(0, &["no member matches -g *.txt"]);
}
