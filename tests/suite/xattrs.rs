//! Extended attributes and ACLs.
#![cfg(target_os = "linux")]

use rustix::fs::{XattrFlags, lgetxattr, setxattr};

use crate::forge;
use crate::support::{Sandbox, skip};

const ACCESS: &str = "system.posix_acl_access";
const XATTRS: u8 = 129;

/// Group 4 may read, and the owning group may not.
fn acl() -> Vec<u8> {
    let rules = [
        (1_u16, 6_u16, u32::MAX),
        (4, 0, u32::MAX),
        (8, 4, 4),
        (16, 4, u32::MAX),
        (32, 0, u32::MAX),
    ];
    let rules = rules.map(|(tag, permissions, id)| {
        [&tag.to_le_bytes()[..], &permissions.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    [vec![2, 0, 0, 0], rules.concat()].concat()
}

fn all() -> [(&'static str, &'static str, Vec<u8>); 5] {
    [
        ("logs/a.log", "user.long", vec![7; 1000]),
        ("logs/a.log", "user.origin", b"web\0\xFF".into()),
        ("logs/a.log", "user.empty", Vec::new()),
        ("logs/b.log", ACCESS, acl()),
        ("logs/sub", "system.posix_acl_default", acl()),
    ]
}

fn labelled() -> Option<Sandbox> {
    let sandbox = Sandbox::with_logs();
    if all().iter().any(|(path, name, value)| {
        setxattr(sandbox.path(path), *name, value, XattrFlags::empty()).is_err()
    }) {
        skip("the file system has no extended attributes or ACLs");
        return None;
    }
    Some(sandbox)
}

fn get(sandbox: &Sandbox, path: &str, name: &str) -> Option<Vec<u8>> {
    let mut value = [0; 2000];
    lgetxattr(sandbox.path(path), name, &mut value).ok().map(|len| value[..len].into())
}

#[test]
fn they_survive_every_way_through_an_archive() {
    let Some(sandbox) = labelled() else { return };
    let script = "stz pack --block-size 8k a.stz logs && stz merge b.stz a.stz && stz export a.stz - | stz import c.stz - &&
        cp a.stz d.stz && stz remove d.stz logs/sub/c.csv";
    sandbox.sh(script).ok();
    for archive in ["a", "b", "c", "d"] {
        sandbox.stz(&format!("unpack {archive}.stz -C {archive}")).ok();
        for (path, name, value) in all() {
            assert_eq!(
                get(&sandbox, &format!("{archive}/{path}"), name),
                Some(value),
                "{archive}: {name}"
            );
        }
    }
    assert_eq!(sandbox.tree("a/logs"), sandbox.tree("logs"));
    assert_eq!(get(&sandbox, "a/logs/sub/c.csv", ACCESS), None);
    assert_eq!(sandbox.stz("list --json a.stz logs/a.log").json()[0]["xattrs"][2], "user.origin");
    // The group's bits of the file are only the mask.
    assert_eq!((sandbox.mode("logs/b.log"), sandbox.mode("a.stz")), (0o640, 0o600));
}

#[test]
fn add_sees_a_change_in_them_alone() {
    let Some(sandbox) = labelled() else { return };
    sandbox.stz("pack a.stz logs").ok();
    setxattr(sandbox.path("logs/a.log"), "user.origin", b"db", XattrFlags::empty()).unwrap();
    sandbox.sh("stz add a.stz logs && stz unpack a.stz -C out").ok();
    assert_eq!(get(&sandbox, "out/logs/a.log", "user.origin"), Some(b"db".into()));
}

#[test]
fn their_loss_is_reported_and_costs_no_content() {
    let Some(sandbox) = labelled() else { return };
    sandbox.stz("pack a.stz logs").ok();
    if let Some(ran) = sandbox.stz_failing("fsetxattr:error=EOPNOTSUPP", "unpack a.stz -C bare") {
        ran.ends(1, &["user.origin cannot be set", "its ACL cannot be set"]);
        assert_eq!(
            (sandbox.read("bare/logs/b.log"), sandbox.mode("bare/logs/b.log")),
            (sandbox.read("logs/b.log"), 0o600)
        );
    }
    sandbox.damage("a.stz", forge::sections_of(XATTRS, &sandbox.read("a.stz"))[0].end - 1);
    sandbox.stz("unpack a.stz -C out").ends(2, &["damaged extended attributes"]);
    assert_eq!(sandbox.read("out/logs/a.log"), sandbox.read("logs/a.log"));
    sandbox.stz("verify a.stz").ends(2, &["damaged extended attributes"]);
}
