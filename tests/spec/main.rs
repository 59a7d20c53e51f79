//! Holds the command to spec/, with a second reader that was written from those pages alone.
//!
//! The reader shares no code with the library, and must not: it changes only when the pages do.
//! It is plain and slow, and panics on whatever the pages call damaged or too new.
#![cfg(feature = "cli")]

mod codecs;
mod columns;
mod container;
mod dictionary;
mod entries;
mod input;
mod predict;
mod range_coder;
mod samples;
mod workspace;

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use codecs::{COLUMNS, PREDICT, STORE, ZSTD};
use container::{Archive, BLOCK, DIRECTORY, GAP, PARITY, REFERENCE, TABLE};
use entries::Type;
use fastrand::Rng;
use workspace::{Workspace, assert_holds};

const LEVELS: [(&str, u8); 3] = [("--fast", ZSTD), ("", COLUMNS), ("--best", PREDICT)];

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn with_texts(seed: u64, scale: usize) -> Workspace {
    let space = Workspace::new();
    space.write_all("tree", samples::texts(seed, scale));
    space
}

fn count(archive: &Archive, kind: u8) -> usize {
    archive.kinds.iter().filter(|&&other| other == kind).count()
}

#[track_caller]
fn assert_uses(archive: &Archive, codec: u8, primed: bool) {
    assert!(archive.codecs.contains(&(codec, primed)), "it has only {:?}", archive.codecs);
}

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
fn the_sample_folder_at_each_level() {
    let space = Workspace::new();
    symlink(project("fixtures"), space.path("fixtures")).unwrap();
    for (level, codec) in LEVELS {
        space.stz(&format!("pack --force {level} -C fixtures a.stz sample"));
        let archive = Archive::read(&space.read("a.stz"), &[]);
        assert_holds(&archive, &project("fixtures"), "sample");
        assert_uses(&archive, codec, false);
    }
}

#[test]
fn every_kind_of_text_at_the_default_level() {
    for scale in [3, 40] {
        assert_uses(&with_texts(1, scale).pack(""), COLUMNS, false);
    }
}

#[test]
fn every_kind_of_text_at_the_best_level() {
    assert_uses(&with_texts(2, 8).pack("--best"), PREDICT, false);
}

#[test]
fn more_tokens_than_the_ring_of_predict_holds() {
    // Under 64 KiB the ring has 2^15 entries, and here nearly every byte is a token.
    let mut rng = Rng::with_seed(3);
    let line = |_| format!("a {} b,c;d {}\n", rng.u8(..2), rng.u8(..10) / 9);
    let space = Workspace::new();
    space.write("tree/short.log", (0..4000).map(line).collect::<String>());
    assert_uses(&space.pack("--codec predict"), PREDICT, false);
}

#[test]
fn binary_stretches_within_text() {
    let rng = &mut Rng::with_seed(4);
    let space = Workspace::new();
    let mut content = samples::noise(rng, 9000);
    for len in [300_000, 200, 20_000] {
        content.extend(samples::report(rng, 30).bytes());
        content.extend(samples::noise(rng, len));
    }
    space.write("tree/mixed.log", content);
    assert_uses(&space.pack("--codec columns"), COLUMNS, false);
    assert_uses(&space.pack("--codec predict"), PREDICT, false);
}

#[test]
fn the_shortest_texts_as_bare_streams() {
    let space = Workspace::new();
    let log = samples::log(&mut Rng::with_seed(19), 20);
    for len in [0, 1, 30, 200, 1000] {
        let text = &log.as_bytes()[..len];
        space.write("text", text);
        for (name, codec) in [("zstd", ZSTD), ("columns", COLUMNS), ("predict", PREDICT)] {
            let stream = space.filter(&format!("codec encode {name}"), "text");
            assert_eq!(codecs::decode(codec, &stream, &[], len), text);
        }
    }
}

#[test]
fn noise_is_stored() {
    let space = Workspace::new();
    space.write("tree/noise", samples::noise(&mut Rng::with_seed(5), 50_000));
    for (level, _) in LEVELS {
        assert_uses(&space.pack(level), STORE, false);
    }
}

#[test]
fn small_blocks_at_each_level() {
    let space = with_texts(6, 3);
    for (level, codec) in LEVELS {
        let archive = space.pack(&format!("{level} --block-size 16k"));
        assert!(count(&archive, BLOCK) > 3);
        assert_uses(&archive, codec, false);
    }
}

#[test]
fn a_chain_of_codecs() {
    let archive = with_texts(7, 1).pack("--codec columns+zstd");
    assert_eq!(archive.codecs[..2], [(ZSTD, false), (COLUMNS, false)]);
}

#[test]
fn an_embedded_dictionary_at_each_level() {
    let space = with_texts(8, 2);
    space.write_all("typical", samples::texts(9, 2));
    space.stz("dict train d.stzd typical");
    for (level, codec) in LEVELS {
        let archive = space.pack(&format!("{level} --dict d.stzd"));
        assert_eq!(count(&archive, TABLE), 1);
        assert_uses(&archive, codec, true);
    }
}

#[test]
fn a_referenced_dictionary_at_each_level() {
    let space = with_texts(10, 1);
    space.write_all("typical", samples::texts(11, 1));
    space.stz("dict train d.stzd typical");
    for (level, codec) in LEVELS {
        space.stz(&format!("pack --force {level} --dict d.stzd --dict-ref a.stz tree"));
        let archive = space.check(&[b"another file", &space.read("d.stzd")]);
        assert_eq!((count(&archive, TABLE), count(&archive, REFERENCE)), (0, 1));
        assert_uses(&archive, codec, true);
    }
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
fn a_closed_interrupted_append() {
    let space = with_texts(15, 1);
    space.pack("");
    let end = space.read("a.stz").len();
    space.write("late.log", samples::log(&mut Rng::with_seed(16), 50));
    space.stz("add a.stz late.log");
    let whole = space.read("a.stz");
    // In the header of the first new section, and in its payload.
    for torn in [5, 100] {
        space.write("a.stz", &whole[..end + torn]);
        space.stz("repair a.stz");
        assert_eq!(count(&space.check(&[]), GAP), 1);
    }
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
