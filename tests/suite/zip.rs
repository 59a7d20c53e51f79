//! `stz import` of zips, of tar.bz2, and of compressed members.

use std::time::{Duration, UNIX_EPOCH};

use stz::{Archive, Error, Importer, Metadata};

use crate::support::{Sandbox, has, log};
use crate::tar_forge::{file, link, symlink, tar};
use crate::tar_import::{assert_imports, imported};
use crate::zip_forge::{ZipEntry, entry, zip};

fn compressed(program: &str, text: &str) -> Vec<u8> {
    Sandbox::new().sh(&format!("printf %s '{text}' | {program}")).ok().stdout
}

fn has_compressors() -> bool {
    has("gzip", "gzip") && has("xz", "XZ") && has("zstd", "Yann") && has("bzip2", "bzip2")
}

#[test]
fn zips_of_info_zip_and_bsdtar_come_back_from_a_file_and_from_a_pipe() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("cd logs; ln -s a.log now; mkdir hollow; : > empty; echo 1 > ünï; chmod 750 b.log")
        .ok();
    sandbox.sh("find logs -exec touch -h -d @1700000001 {} +").ok();
    for (program, mark, script) in [
        ("zip", "Info-ZIP", "zip -qry a.zip logs"),
        ("zip", "Info-ZIP", "zip -qry -0 -fz a.zip logs"),
        ("bsdtar", "bsdtar", "LC_ALL=C.UTF-8 bsdtar --format zip -cf - logs | cat > a.zip"),
    ] {
        if has(program, mark) {
            sandbox.sh(&format!("rm -rf a.* out; {script}")).ok();
            sandbox.sh("stz import a.stz a.zip && cat a.zip | stz import - - | cmp - a.stz").ok();
            sandbox.stz("unpack a.stz -C out").ok();
            assert_eq!(sandbox.tree("out/logs"), sandbox.tree("logs"), "{script}");
        }
    }
}

#[test]
fn every_method_that_python_writes_is_read() {
    if has("python3", "Python") {
        let sandbox = Sandbox::new();
        sandbox.write("text", log(1, 300_000));
        let script = "import zipfile\nwith zipfile.ZipFile('a.zip', 'w') as z:\n for m in 0, 8, 12, 14: z.write('text', str(m), m)";
        sandbox.sh(&format!("python3 -c \"{script}\" && stz import --fast a.stz a.zip")).ok();
        assert!(sandbox.stz("cat a.stz 0 8 12 14").ok().stdout == sandbox.read("text").repeat(4));
    }
}

#[test]
fn zstd_xz_and_bzip2_entries_are_read() {
    if has_compressors() {
        let entries = [("bzip2", 12), ("xz", 95), ("zstd", 93)].map(|(program, method)| ZipEntry {
            method,
            stored: Some(compressed(program, "text")),
            ..entry(program, "text")
        });
        assert_imports(&zip(&entries), "bzip2=text xz=text zstd=text", 0, &[]);
    }
}

#[test]
fn names_and_modes_follow_the_system_that_made_the_zip() {
    let unicode =
        |of: &[u8]| [&[1], &crc32fast::hash(of).to_le_bytes()[..], "да".as_bytes()].concat();
    for (entry, tree) in [
        (entry(b"caf\x82\xFF", "1"), "café\u{A0}=1"),
        (entry("café", "1"), "café=1"),
        (entry("da", "1").field(0x7075, &unicode(b"da")), "да=1"),
        (entry("renamed", "1").field(0x7075, &unicode(b"da")), "renamed=1"),
        (entry(r"logs\a", "1"), "logs/a=1"),
        (entry(r"logs\", ""), ""),
        (entry(r"logs\a", "1").unix(0o100_600), r"logs\a=1%600"),
        (ZipEntry { attributes: 1, ..entry("a", "1") }, "a=1%444"),
        (entry("a", "1").unix(0), "a=1"),
        (entry("-", "1").unix(0o010_644), "-=1"),
        (entry("a", "b").unix(0o120_777), "a->b"),
    ] {
        assert_imports(&zip(&[entry]), tree, 0, &[]);
    }
    assert_imports(&zip(&[]), "", 0, &[]);
    assert_imports(&zip(&[entry("a", "1"), entry(r"..\a", "2")]), "a=1 a.outside=2", 1, &["../a"]);
}

#[test]
fn times_come_from_extra_fields_or_from_the_local_clock() {
    let sandbox = Sandbox::new();
    let ticks = (11_644_473_600_u64 + 5) * 10_000_000 + 7;
    let ntfs = [&[0, 0, 0, 0, 1, 0, 24, 0], &ticks.to_le_bytes()[..], &[0; 16]].concat();
    let early = entry("early", "").field(0x5455, &[1, 0xFE, 0xFF, 0xFF, 0xFF]);
    let early = early.field(0x7875, &[1, 2, 0xE8, 3, 1, 50]);
    sandbox.write("a.zip", zip(&[entry("dos", ""), entry("ntfs", "").field(10, &ntfs), early]));
    sandbox.sh("TZ=EST5 stz import a.stz a.zip").ok();
    let archive = Archive::open(sandbox.path("a.stz")).unwrap();
    let metadata = |name| archive.entry(name).unwrap().metadata();
    assert_eq!(metadata("dos").mtime(), UNIX_EPOCH + Duration::from_secs(1_700_000_000 + 5 * 3600));
    assert_eq!(metadata("ntfs").mtime(), UNIX_EPOCH + Duration::new(5, 700));
    let early = Metadata::new(0o644, UNIX_EPOCH - Duration::from_secs(2));
    assert_eq!(metadata("early"), &early.with_user(1000, "").with_group(50, ""));
}

#[test]
fn a_zip_that_cannot_be_read_in_full_is_refused() {
    let (good, bad) = (entry("good", "1"), entry("b\x1Bd", "text"));
    for (bad, words) in [
        (ZipEntry { flags: 1, ..bad.clone() }, "encrypted"),
        (ZipEntry { method: 9, ..bad.clone() }, "not supported"),
        (ZipEntry { stored: Some("test".into()), ..bad.clone() }, "CRC-32"),
        (ZipEntry { stored: Some("text and more".into()), ..bad.clone() }, "size"),
        (ZipEntry { method: 8, ..bad.clone() }, "damaged"),
    ] {
        assert_imports(&zip(&[good.clone(), bad]), "no archive", 2, &[r"b\x1bd: ", words]);
    }
    let inner = zip(&[good.clone(), good]);
    let outer = zip(&[entry("inner.zip", &inner)]);
    for len in 0..outer.len() {
        let outcome = Importer::default().import(&outer[..len], std::io::sink(), |_| ());
        assert!(matches!(outcome, Err(Error::Undecodable(_))), "{len}: {outcome:?}");
    }
    assert_imports(&[&outer[..], &inner].concat(), "no archive", 2, &["zip"]);
    assert_imports(&inner.repeat(2), "no archive", 2, &["zip"]);
    assert_imports(&[&inner[..], b"more"].concat(), "good=1", 1, &["other bytes"]);
    // The second record's offset, which lies before its name and the last record.
    let (mut overlapping, offset) = (inner.clone(), inner.len() - 22 - 4 - 4);
    overlapping[offset] = 0;
    assert_imports(&overlapping, "no archive", 2, &["overlap"]);
}

#[test]
fn a_tar_bz2_is_imported_and_a_loose_log_is_pointed_to_pack() {
    if has_compressors() {
        let sandbox = Sandbox::with_logs();
        sandbox.write("a.tar", tar(&[&file("a", "1")]));
        assert_imports(&sandbox.sh("bzip2 < a.tar").ok().stdout, "a=1", 0, &[]);
        for program in ["gzip", "xz", "zstd", "bzip2"] {
            for loose in
                [sandbox.sh(&format!("{program} < logs/a.log")).stdout, compressed(program, "")]
            {
                assert_imports(&loose, "no archive", 2, &[program, "stz pack --decompress"]);
            }
        }
    }
}

#[test]
fn decompress_knows_members_by_content_and_gunzip_says_what_it_leaves() {
    if !has_compressors() {
        return;
    }
    let members = [
        ("a.gz", [compressed("gzip", "1"), vec![0; 9]].concat()),
        ("b.xz", compressed("xz", "2")),
        ("c.zst", compressed("zstd", "3")),
        ("d.1", compressed("bzip2", "4")),
        ("e.gz", b"5".to_vec()),
    ];
    let as_tar =
        tar(&[&members.iter().flat_map(|(name, bytes)| file(name, bytes)).collect::<Vec<_>>()]);
    for input in [as_tar, zip(&members.map(|(name, bytes)| entry(name, bytes)))] {
        let (ran, tree) = imported(&input, "--decompress");
        assert_eq!((ran.ok().status, &*tree), (Some(0), "a=1 b=2 c=3 d.1=4 e.gz=5"));
        let sandbox = Sandbox::new();
        sandbox.write("input", input);
        sandbox
            .sh("cat input | stz import --gunzip a.stz -")
            .ends(0, &["3 xz, zstd or bzip2 files"]);
        assert_eq!(sandbox.stz("list a.stz").lines(), ["a", "b.xz", "c.zst", "d.1", "e.gz"]);
    }
}

#[test]
fn a_member_that_is_damaged_or_whose_name_is_taken_stays_as_it_is() {
    if !has_compressors() {
        return;
    }
    let whole = compressed("gzip", "text");
    let (cut, long) = (&whole[..whole.len() - 1], [&whole[..], b"more"].concat());
    for (bytes, before, after, words) in [
        (cut, vec![], vec![], "cut short"),
        (&long, vec![], vec![], "other bytes"),
        (&whole, file("a", "1"), vec![], "the name a is taken"),
        (&whole, vec![], file("./a", "1"), "the name a is taken"),
        (&whole, vec![], file("a/b", "1"), "the name a is taken"),
        (&whole, file("a.xz", compressed("xz", "1")), vec![], "the name a is taken"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("a.tar", tar(&[&before, &file("a.gz", bytes), &after]));
        sandbox.stz("import --decompress a.stz a.tar").ends(1, &["a.gz: stored as it is", words]);
        let archive = Archive::open(sandbox.path("a.stz")).unwrap();
        assert_eq!(archive.read("a.gz").unwrap(), bytes);
        let others = archive.entries().unwrap().iter().filter(|entry| entry.path() != b"a.gz");
        let others: Vec<_> = others.map(|entry| archive.read(entry.path()).unwrap()).collect();
        assert_eq!(others.concat(), if words.contains("taken") { &b"1"[..] } else { b"" });
    }
    let linked = tar(&[&file("a.gz", &whole), &link("b.gz", "a.gz"), &symlink("now", "a.gz")]);
    let (ran, tree) = imported(&linked, "--decompress");
    ran.ends(0, &["now: this link dangles"]);
    assert_eq!(tree, "a=text*2 b=text*2 now->a.gz");
}
