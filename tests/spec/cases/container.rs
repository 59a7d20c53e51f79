//! The container: its example, the metadata of members, and archives of several segments.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, symlink};
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;

use super::{count, project, with_texts};
use crate::container::{Archive, DIRECTORY, PARITY, TABLE};
use crate::entries::Type;
use crate::samples;
use crate::workspace::Workspace;

#[test]
fn the_example_reads_as_its_page_says() {
    let page = fs::read_to_string(project("spec/example.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix('|')?.split('`').nth(1));
    let file: Vec<_> = rows
        .flat_map(|row| row.split(' '))
        .map(|hex| u8::from_str_radix(hex, 16).unwrap())
        .collect();
    let [entry] = &Archive::read(&file, &[]).entries[..] else { panic!("not one entry") };
    assert_eq!((&entry.path[..], &entry.content[..]), (&b"a.log"[..], &b"hello\n"[..]));
    assert_eq!((entry.kind, entry.mode, entry.seconds), (Type::File, 0o644, 1_800_000_000));
    let owner = &entry.owner;
    assert_eq!((owner.uid, owner.gid), (1000, 4));
    assert_eq!([&owner.user, &owner.group], [b"ada", b"adm"]);
}

#[test]
fn links_holes_and_metadata() {
    let space = Workspace::new();
    // Enough names for the packs to be compressed.
    for i in 0..300 {
        space.write(format!("tree/host-{}/día {i}.log", i % 7), "line\n".repeat(i % 5));
    }
    if cfg!(target_os = "linux") {
        space.write(OsStr::from_bytes(b"tree/latin-\xE9"), "not UTF-8");
    }
    fs::create_dir(space.path("tree/empty")).unwrap();
    symlink("../nowhere", space.path("tree/symlink")).unwrap();
    let sparse = File::create(space.path("tree/sparse")).unwrap();
    sparse.write_all_at(b"one", 1 << 20).unwrap();
    sparse.write_all_at(b"two", 3 << 20).unwrap();
    sparse.set_len(5 << 20).unwrap();
    sparse.set_permissions(Permissions::from_mode(0o4751)).unwrap();
    sparse.set_modified(UNIX_EPOCH - Duration::new(86_400, 250)).unwrap();
    fs::hard_link(space.path("tree/sparse"), space.path("tree/twin")).unwrap();

    let archive = space.pack("");
    let link = archive.members()[&b"tree/twin"[..]];
    assert_eq!((link.kind, &link.target[..]), (Type::HardLink, &b"tree/sparse"[..]));
    // Not every file system has holes.
    if sparse.metadata().unwrap().blocks() < 1000 {
        assert_eq!(link.holes.len(), 3);
    }
}

#[test]
fn segments_with_parity_and_their_own_tables() {
    let space = with_texts(12, 1);
    space.stz("dict train first.stzd tree/app.log");
    space.stz("dict train second.stzd tree/flow.csv");
    space.pack("--recovery 5% --dict first.stzd");
    let old = space.read("tree/app.log");
    for (seed, options) in [(13, "--fast"), (14, "--best --dict second.stzd")] {
        space.write("tree/app.log", samples::log(&mut Rng::with_seed(seed), 80));
        space.stz(&format!("add {options} a.stz tree"));
    }

    let archive = space.check(&[]);
    assert_eq!((count(&archive, DIRECTORY), count(&archive, TABLE)), (3, 2));
    assert!(count(&archive, PARITY) >= 3);
    let versions: Vec<_> = archive.entries.iter().filter(|e| e.path == b"tree/app.log").collect();
    assert!(versions.len() == 3 && versions[0].content == old);
}

#[test]
fn merged_archives() {
    let space = with_texts(17, 1);
    space.stz("dict train d.stzd tree");
    space.stz("pack --fast one.stz tree");
    space.write_all("tree", samples::texts(18, 1));
    space.stz("pack --dict d.stzd two.stz tree");
    space.stz("merge a.stz one.stz two.stz");
    assert_eq!(count(&space.check(&[]), TABLE), 1);
}
