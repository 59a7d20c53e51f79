//! Damage is always reported, and costs no more than it must.

use std::io;

use stz::{Archive, Codec, Depth, Dictionary, Error, ReadOptions, WriteOptions, Writer};

use crate::forge::{self, BLOCK, DIRECTORY, ENTRIES, PARITY};
use crate::support::{Sandbox, archive_of, codec, log, metadata, noise};

fn dictionary() -> Dictionary {
    Dictionary::train(&[log(7, 300)]).unwrap()
}

fn reading() -> ReadOptions {
    ReadOptions::new().threads(1).dictionary(dictionary())
}

/// Small archives that between them have every codec, section kind and member type.
fn specimens() -> Vec<Vec<u8>> {
    let text = log(1, 130).repeat(3);
    let mut specimens = Vec::new();
    for name in Codec::all().map(Codec::name) {
        // A codec that does not shrink the text alone is followed by one that does.
        let used = [name.to_owned(), format!("{name}+deflate")].into_iter().find_map(|chain| {
            let bytes = archive_of(&codec(&chain), &[("a", &text)]);
            let archive = Archive::from_source(bytes.clone()).unwrap();
            (archive.codecs(archive.entry("a").unwrap()) == [chain]).then_some(bytes)
        });
        specimens.push(used.expect(name));
    }
    for options in [
        codec("zstd").dictionary(dictionary()),
        codec("zstd").dictionary_reference(dictionary(), "d.stzd"),
        codec("zstd").recovery(5),
    ] {
        let mut writer = Writer::new(Vec::new(), &options.block_size(256)).unwrap();
        writer.add_dir("d", metadata()).unwrap();
        writer.add_sparse_file("d/a", metadata(), &[10..500, 600..700], &text[..]).unwrap();
        writer.add_hardlink("d/b", metadata(), "d/a").unwrap();
        writer.add_symlink("d/c", metadata(), "a").unwrap();
        specimens.push(writer.finish().unwrap());
    }
    specimens
}

fn is_reported(options: &ReadOptions, bytes: &[u8], depth: Depth) -> bool {
    match options.verify_source(bytes.to_vec(), depth, |_| ()) {
        Ok(report) => !report.damage.is_empty(),
        Err(Error::NotAnArchive(_)) => true,
        Err(other) => panic!("damage was taken for: {other}"),
    }
}

/// The members that read without an error, each with the CRC-32 of what was read.
fn readable(options: &ReadOptions, bytes: &[u8]) -> Vec<(Vec<u8>, u32)> {
    let Ok(archive) = options.open_source(bytes.to_vec()) else { return Vec::new() };
    let entries =
        archive.entries().unwrap_or_default().iter().filter(|entry| entry.size() < 1 << 20);
    entries
        .filter_map(|entry| {
            Some((entry.path().into(), crc32fast::hash(&archive.read(entry.path()).ok()?)))
        })
        .collect()
}

#[test]
fn every_changed_byte_and_every_cut_is_reported_and_gives_no_wrong_member() {
    let (options, salvage) = (reading(), reading().salvage(true));
    for whole in specimens() {
        assert!(!is_reported(&options, &whole, Depth::Full));
        let members = readable(&options, &whole);
        for offset in 0..whole.len() {
            let mut changed = whole.clone();
            changed[offset] ^= 1 << (offset % 8);
            for bytes in [&changed[..], &whole[..offset]] {
                assert!(
                    is_reported(&options, bytes, Depth::Quick)
                        && is_reported(&options, bytes, Depth::Full),
                    "at {offset}"
                );
                assert!(
                    [&options, &salvage]
                        .iter()
                        .flat_map(|options| readable(options, bytes))
                        .all(|member| members.contains(&member))
                );
            }
        }
    }
}

#[test]
fn every_changed_byte_of_an_appended_archive_is_reported() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("echo one > a; echo two > b; stz pack a.stz a; cp a.stz first; stz add a.stz b")
        .ok();
    // One append is torn inside its block, and closed by the next.
    let first = sandbox.read("first").len();
    sandbox.write("a.stz", &sandbox.read("a.stz")[..first + 20]);
    sandbox.stz("add -q a.stz b").ok();
    let (whole, options) = (sandbox.read("a.stz"), reading());
    assert!(!is_reported(&options, &whole, Depth::Full));
    let ends: Vec<usize> =
        forge::sections_of(DIRECTORY, &whole).iter().map(|directory| directory.end + 19).collect();
    for offset in 0..whole.len() {
        let mut changed = whole.clone();
        changed[offset] ^= 0x80;
        assert!(is_reported(&options, &changed, Depth::Quick), "at {offset}");
        assert_eq!(
            is_reported(&options, &whole[..offset], Depth::Quick),
            !ends.contains(&offset),
            "cut at {offset}"
        );
    }
}

#[test]
fn mutations_under_right_checksums_cause_no_panic_and_no_wrong_content() {
    let (mut random, options) = (fastrand::Rng::with_seed(1), reading());
    let mut refused = 0;
    for whole in specimens() {
        let (sections, members) = (forge::sections(&whole), readable(&options, &whole));
        for _ in 0..400 {
            let (mut bytes, (kind, section)) =
                (whole.clone(), sections[random.usize(..sections.len())].clone());
            for _ in 0..random.usize(1..4) {
                bytes[random.usize(section.start + 15..section.end)] =
                    [0, 1, 0x7F, 0x80, 0xFF, random.u8(..)][random.usize(..6)];
            }
            forge::reseal(&mut bytes, section);
            refused += usize::from(
                !options
                    .verify_source(bytes.clone(), Depth::Full, |_| ())
                    .is_ok_and(|report| report.damage.is_empty()),
            );
            if let Ok(archive) = options.open_source(bytes.clone()) {
                drop((archive.info(), stz::Merger::new(io::sink()).unwrap().add(&archive)));
            }
            for options in [options.clone(), options.clone().salvage(true)] {
                // Changed entries may truthfully describe other members.
                assert!(
                    readable(&options, &bytes)
                        .iter()
                        .all(|member| kind == ENTRIES || members.contains(member))
                );
            }
        }
    }
    assert!(refused > 5000, "{refused}");
}

/// Six members `0` to `5` with a block each, and then `big` with three.
fn seven_members() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    (0..6).for_each(|number| sandbox.write(format!("in/{number}"), noise(number, 950)));
    sandbox.write("in/big", log(1, 2500));
    sandbox.stz("pack --codec store --block-size 1000 a.stz -C in .").ok();
    let bytes = sandbox.read("a.stz");
    assert_eq!(forge::sections_of(BLOCK, &bytes).len(), 9);
    (sandbox, bytes)
}

/// Salvages `bytes`, asserts that every file under its own name is right, and returns the names.
fn salvage(sandbox: &Sandbox, bytes: &[u8]) -> String {
    drop(std::fs::remove_dir_all(sandbox.path("out")));
    sandbox.write("a.stz", bytes);
    sandbox.stz("unpack --salvage a.stz -C out").ends(2, &["damaged"]);
    let names = sandbox.names("out");
    for name in names.iter().filter(|name| sandbox.exists(format!("in/{name}"))) {
        assert_eq!(sandbox.read(format!("out/{name}")), sandbox.read(format!("in/{name}")));
    }
    names.join(" ")
}

#[test]
fn verify_goes_on_past_damage_and_says_what_each_place_costs() {
    let (sandbox, mut bytes) = seven_members();
    let (blocks, entries) =
        (forge::sections_of(BLOCK, &bytes), forge::sections_of(ENTRIES, &bytes));
    bytes[blocks[1].start + 100] ^= 1;
    bytes[blocks[7].clone()].fill(0);
    bytes[entries[3].start + 2] ^= 1;
    sandbox.write("a.stz", &bytes);
    let expected = [
        format!(
            "stz: a.stz: damaged block at offset {}: its checksum does not match; it costs 1",
            blocks[1].start
        ),
        format!(
            "stz: a.stz: damaged entries section at offset {}: its checksum does not match; the names of its members are lost",
            entries[3].start
        ),
        format!(
            "stz: a.stz: damaged block at offset {}: its checksum does not match; it costs big",
            blocks[7].start
        ),
        "stz: a.stz: `stz repair` cannot mend it; `stz unpack --salvage` restores what survives"
            .into(),
    ];
    for command in ["verify a.stz", "verify --quick a.stz"] {
        assert_eq!(sandbox.stz(command).ends(2, &[]).stderr.lines().collect::<Vec<_>>(), expected);
    }
    // With the directory gone as well, the blocks on either side tell what is missing.
    sandbox.write("a.stz", &bytes[..bytes.len() - 30]);
    sandbox.stz("verify a.stz").ends(2, &["it costs 1", "it costs big", "cut short"]);
}

#[test]
fn plain_unpack_restores_the_members_that_a_bad_block_does_not_touch() {
    let (sandbox, bytes) = seven_members();
    sandbox.damage("a.stz", forge::sections_of(BLOCK, &bytes)[2].end - 1);
    sandbox.stz("unpack a.stz -C out").ends(2, &["damaged block", "it costs 2"]);
    assert_eq!(sandbox.names("out"), ["0", "1", "3", "4", "5", "big"]);
}

#[test]
fn salvage_needs_no_header_directory_or_trailer() {
    let (sandbox, mut bytes) = seven_members();
    bytes.truncate(forge::sections_of(DIRECTORY, &bytes)[0].start);
    assert_eq!(salvage(&sandbox, &bytes), "0 1 2 3 4 5 big");
    bytes[..14].fill(0);
    assert_eq!(salvage(&sandbox, &bytes), "0 1 2 3 4 5 big");
}

#[test]
fn what_is_left_of_a_member_ends_in_partial() {
    let (sandbox, mut bytes) = seven_members();
    let (blocks, big) = (forge::sections_of(BLOCK, &bytes), sandbox.read("in/big"));
    bytes[blocks[7].end - 1] ^= 1;
    assert_eq!(salvage(&sandbox, &bytes), "0 1 2 3 4 5 big.partial");
    let partial = sandbox.read("out/big.partial");
    assert_eq!(
        (partial.len(), &partial[..800], &partial[2100..]),
        (big.len(), &big[..800], &big[2100..])
    );
    assert_eq!(partial[1100..1700], [0; 600]);
}

#[test]
fn content_without_a_name_goes_to_lost_and_found() {
    let (sandbox, mut bytes) = seven_members();
    let entries = forge::sections_of(ENTRIES, &bytes);
    bytes[entries[2].clone()].fill(0xFF);
    bytes.truncate(entries[6].start - 10);
    assert_eq!(salvage(&sandbox, &bytes), "0 1 3 4 5 lost+found");
    assert_eq!(
        sandbox.names("out/lost+found"),
        ["content-000000001900.partial", "content-000000005700.partial"]
    );
    assert_eq!(sandbox.read("out/lost+found/content-000000001900.partial"), sandbox.read("in/2"));
    assert!(
        sandbox
            .read("in/big")
            .starts_with(&sandbox.read("out/lost+found/content-000000005700.partial"))
    );
}

#[test]
fn an_archive_inside_an_archive_is_not_taken_for_it() {
    let inner =
        archive_of(&codec("store").recovery(5), &[("inner", b"not a member of the outer archive")]);
    assert!(!forge::sections_of(PARITY, &inner).is_empty());
    let mut outer =
        archive_of(&WriteOptions::new().codec("store".parse().unwrap()), &[("inner.stz", &inner)]);
    outer[..30].fill(0);
    let archive = ReadOptions::new().salvage(true).open_source(outer.clone()).unwrap();
    assert!(archive.entries().unwrap().iter().map(|entry| entry.path()).eq([b"inner.stz"]));
    outer = archive_of(&codec("store"), &[("inner.stz", &inner)]);
    outer.truncate(forge::sections_of(BLOCK, &outer)[0].end);
    assert!(matches!(Archive::from_source(outer), Err(Error::Damaged(_))));
}
