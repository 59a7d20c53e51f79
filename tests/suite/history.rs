//! Older versions: the notice that they hold something, and `--all-versions`.

use crate::support::{Sandbox, crc_twin, gzip, log};

/// An archive to which each of these sets of files was added in turn. With `is_merged`, they are
/// packed apart and merged, so that nothing is shared, as in the first release.
fn with_nights(nights: &[&[(&str, &[u8])]], is_merged: bool) -> Sandbox {
    let sandbox = Sandbox::new();
    for (night, files) in nights.iter().enumerate() {
        files.iter().for_each(|(name, content)| sandbox.write(name, content));
        let names: Vec<_> = files.iter().map(|(name, _)| *name).collect();
        let archive = if is_merged { format!("night-{night}.stz") } else { "a.stz".into() };
        sandbox.stz(&format!("add {archive} {}", names.join(" "))).ok();
    }
    if is_merged {
        sandbox.sh("stz merge -q a.stz night-*.stz").ok();
    }
    sandbox
}

#[test]
fn a_version_with_content_of_its_own_gets_a_notice() {
    let sandbox =
        with_nights(&[&[("log", b"monday\n"), ("other", b"x\n")], &[("log", b"tuesday\n")]], false);
    for (command, status) in
        [("list", 0), ("list -l", 0), ("list --json", 0), ("grep monday", 1), ("unpack -C out", 0)]
    {
        sandbox
            .stz(&format!("{command} a.stz"))
            .says(status, &["1 older version (log)", "--all-versions"]);
    }
    for command in [
        "list a.stz other",
        "list -q a.stz",
        "list --previous 1 a.stz",
        "grep -g other x a.stz",
        "list --all-versions a.stz",
    ] {
        sandbox.stz(command).ok();
    }
    sandbox.write("log", "wednesday\n");
    sandbox.stz("add --remove-sources a.stz log").says(0, &["log: now hides an older version"]);
    sandbox.write("log", "wednesday\nand more\n");
    sandbox.stz("add --remove-sources a.stz log").ok();
}

#[test]
fn a_version_that_a_member_starts_with_gets_none() {
    let (text, next) = (log(1, 9000), log(2, 500));
    for is_merged in [false, true] {
        let nights: [&[(&str, &[u8])]; 3] = [
            &[("log", &text[..10])],
            &[("log", &text[..5000])],
            &[("log", &next), ("log.1.gz", &gzip(&text))],
        ];
        assert_eq!(
            with_nights(&nights, is_merged).stz("list a.stz").ok().lines(),
            ["log", "log.1.gz"]
        );
    }
}

#[test]
fn all_versions_give_each_line_once() {
    let days = [1, 2, 3].map(|seed| log(seed, 70_000));
    let twin = crc_twin(&days[2]);
    for is_merged in [false, true] {
        let nights: [&[(&str, &[u8])]; 5] = [
            &[("log", &days[0][..100])],
            &[("log", &days[1][..40_000]), ("log.1", &days[0])],
            &[("log", &twin), ("log.1", &days[1]), ("log.2.gz", &gzip(&days[0]))],
            &[("log", b""), ("log.1", &days[2]), ("log.2.gz", &gzip(&days[1]))],
            &[("log", b"now\n")],
        ];
        let sandbox = with_nights(&nights, is_merged);
        let names = ["log.~2~", "log", "log.1", "log.2.gz.~1~", "log.2.gz"];
        assert_eq!(sandbox.stz("list --all-versions a.stz").ok().lines(), names);
        let expected = [&twin[..], b"now\n", &days[2], &days[0], &days[1]].concat();
        assert!(sandbox.stz("grep --all-versions -h ^ a.stz").ok().stdout == expected);
        sandbox.stz("unpack --all-versions a.stz -C out").ok();
        assert!(
            sandbox.names("out").len() == 5 && sandbox.read("out/log.2.gz.~1~") == gzip(&days[0])
        );
        // What is not taken covers nothing.
        let of_one = sandbox.stz("list --all-versions --json a.stz log.1").ok().json();
        assert_eq!(
            of_one.iter().map(|it| it["previous"].as_u64()).collect::<Vec<_>>(),
            [Some(2), Some(1), None]
        );
    }
}

#[test]
fn an_older_version_never_takes_the_name_of_a_member() {
    let sandbox =
        with_nights(&[&[("log", b"old\n"), ("log.~1~", b"backup\n")], &[("log", b"new\n")]], false);
    sandbox.stz("unpack --all-versions --force a.stz -C out").ok();
    assert_eq!(
        ["log", "log.~1~", "log.~1~~"].map(|name| sandbox.read(format!("out/{name}"))),
        [&b"new\n"[..], b"backup\n", b"old\n"]
    );
}
