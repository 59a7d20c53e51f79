//! Archives that were made to do harm.

use std::os::unix::fs::symlink;

use crate::forge::{self, Claim, ENTRIES, Forge, varint};
use crate::support::Sandbox;

/// Unpacks into `target` in every way, and asserts that `outside` is as it was.
#[track_caller]
fn assert_contained(
    prepare: impl Fn(&Sandbox),
    claims: impl Fn(&Sandbox) -> Vec<u8>,
    status: impl Fn(&str) -> i32,
) {
    for option in ["", "--force", "--skip-existing", "--salvage --force"] {
        let sandbox = Sandbox::new();
        sandbox.write("outside/victim", "untouched");
        std::fs::create_dir(sandbox.path("target")).unwrap();
        prepare(&sandbox);
        sandbox.write("a.stz", claims(&sandbox));
        let before = sandbox.tree("outside");
        sandbox.stz(&format!("unpack a.stz -C target {option}")).ends(status(option), &[]);
        assert_eq!(sandbox.tree("outside"), before, "{option}");
        assert_eq!(sandbox.names(""), ["a.stz", "outside", "target"]);
    }
}

fn evil(claims: &[Claim]) -> Vec<u8> {
    Forge::new().stored(b"evil").entries(claims).finish()
}

#[test]
fn paths_that_lead_outside_are_refused() {
    for path in ["../outside/victim", "a/../../outside/new", "..", "", "./x", "a//b"] {
        assert_contained(|_| (), |_| evil(&[forge::file(path, b"evil")]), |_| 2);
    }
    assert_contained(
        |_| (),
        |sandbox| evil(&[forge::file(sandbox.path("outside/victim").to_str().unwrap(), b"evil")]),
        |_| 2,
    );
}

#[test]
fn a_link_in_the_archive_is_not_followed() {
    let directory = Claim { path: "link/new", kind: 1, ..Claim::default() };
    for below in [forge::file("link/victim", b"evil"), forge::symlink("link/new", "x"), directory] {
        let claims = [forge::symlink("link", "../outside"), Claim { start: 0, ..below }];
        // A directory is made first, and then the link finds its name taken.
        assert_contained(
            |_| (),
            |_| evil(&claims),
            |option| if claims[1].kind == 1 && option == "--skip-existing" { 0 } else { 2 },
        );
    }
}

#[test]
fn a_link_in_the_target_is_not_followed() {
    let plant = |target: &'static str| {
        move |sandbox: &Sandbox| symlink(target, sandbox.path("target/link")).unwrap()
    };
    let refused_unless_told = |option: &str| if option.is_empty() { 2 } else { 0 };
    assert_contained(plant("../outside"), |_| evil(&[forge::file("link/victim", b"evil")]), |_| 2);
    assert_contained(
        plant("../outside/victim"),
        |_| evil(&[forge::file("link", b"evil")]),
        refused_unless_told,
    );
    assert_contained(
        plant("../outside"),
        |_| evil(&[Claim { path: "link", kind: 1, ..Claim::default() }, forge::file("a", b"evil")]),
        |option| if option.contains("--force") { 1 } else { refused_unless_told(option) },
    );
}

#[test]
fn a_hard_link_to_outside_becomes_a_file_of_its_own() {
    for target in ["../outside/victim", "link/victim"] {
        let claims = [
            forge::symlink("link", "../outside"),
            Claim { kind: 3, target, ..forge::file("twin", b"evil") },
        ];
        assert_contained(|_| (), |_| evil(&claims), |_| 0);
    }
}

#[test]
fn sizes_and_counts_that_lie_are_refused() {
    let file = forge::file("a", b"evil");
    let entries = |count: u64, len: u64| {
        [vec![0], varint(count), vec![2], varint(len), vec![0, 0, 0, 0]].concat()
    };
    let archives = [
        evil(&[Claim { size: 1 << 50, ..file.clone() }]),
        evil(&[Claim { size: u64::MAX, ..file.clone() }]),
        evil(&[Claim { start: 1 << 40, ..file.clone() }]),
        evil(&[forge::file(&"x".repeat(5000), b"evil")]),
        Forge::new().block(2, 1 << 40, 0, b"evil").entries(std::slice::from_ref(&file)).finish(),
        Forge::new().block(0, 200 << 20, 0, b"evil").entries(std::slice::from_ref(&file)).finish(),
        Forge::new()
            .table(b"no dictionary")
            .stored(b"evil")
            .entries(std::slice::from_ref(&file))
            .finish(),
        Forge::new().section(ENTRIES, &entries(1 << 40, 0)).finish(),
        Forge::new().section(ENTRIES, &entries(1, 200 << 20)).finish(),
    ];
    let sandbox = Sandbox::new();
    for archive in archives {
        sandbox.write("a.stz", archive);
        for command in ["verify a.stz", "cat a.stz", "unpack a.stz -C out"] {
            sandbox.stz(command).ends(2, &["damaged"]);
        }
        assert!(!sandbox.exists("out/a"));
    }
}
