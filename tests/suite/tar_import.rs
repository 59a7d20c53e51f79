//! `stz import` on tars with odd headers, beside GNU tar, bsdtar and Python.

use std::fs;
use std::time::UNIX_EPOCH;

use stz::{Archive, Error, Importer};

use crate::support::{Ran, Sandbox, has};
use crate::tar_forge::*;

/// Each program that is installed, as a command that unpacks `a.tar` into `out`.
pub fn peers() -> Vec<&'static str> {
    let python = "python3 -W ignore -c \"import tarfile as t; a = t.open('a.tar'); \
                  a.extraction_filter = lambda m, _: m; a.extractall('out')\"";
    [
        (
            "tar",
            "GNU tar",
            "tar --warning=no-timestamp --delay-directory-restore -xpf a.tar -C out",
        ),
        ("bsdtar", "bsdtar", "bsdtar -xpf a.tar -C out"),
        ("python3", "Python", python),
    ]
    .into_iter()
    .filter_map(|(program, mark, command)| has(program, mark).then_some(command))
    .collect()
}

/// The files and links in `out`, such as `a=text b->a`. A file's links, mode and time follow where
/// they are not the usual ones.
pub fn outline(sandbox: &Sandbox) -> String {
    let mut words = Vec::new();
    for (path, seen) in sandbox.tree("out").into_iter().skip(1) {
        let (name, path) = (path.display(), sandbox.path("out").join(&path));
        if let Ok(target) = fs::read_link(&path) {
            words.push(format!("{name}->{}", target.display()));
        } else if path.is_file() {
            let content = fs::read(&path).unwrap();
            let mut word = format!("{name}=");
            for run in content.chunk_by(|a, b| a == b) {
                word += &match run.len() {
                    ..4 => run.escape_ascii().to_string(),
                    len => format!("({len}{})", run[..1].escape_ascii()),
                };
            }
            let time = seen.mtime.duration_since(UNIX_EPOCH).unwrap().as_secs();
            word.extend((seen.links > 1).then(|| format!("*{}", seen.links)));
            word.extend(
                (seen.mode & 0o7777 != 0o644).then(|| format!("%{:o}", seen.mode & 0o7777)),
            );
            word.extend((time != MTIME).then(|| format!("@{time}")));
            words.push(word);
        }
    }
    words.join(" ")
}

/// What `import` says of these bytes, and the outline of what it makes of them.
pub fn imported(bytes: &[u8], options: &str) -> (Ran, String) {
    let sandbox = Sandbox::new();
    sandbox.write("a.tar", bytes);
    let ran = sandbox.stz(&format!("import --fast {options} a.stz a.tar"));
    if !sandbox.exists("a.stz") {
        return (ran, "no archive".into());
    }
    sandbox.stz("unpack -q a.stz -C out").ends(0, &[]);
    (ran, outline(&sandbox))
}

/// Asserts the tree and the status, and that the messages hold `words`, or that there are none.
#[track_caller]
pub fn assert_imports(bytes: &[u8], tree: &str, status: i32, words: &[&str]) {
    let (ran, found) = imported(bytes, "");
    assert_eq!(found, tree, "{}", ran.stderr);
    assert_eq!(ran.ends(status, words).stderr.is_empty(), words.is_empty());
}

/// Asserts that the peers unpack this tree, and that `import` gives it too.
#[track_caller]
fn assert_agreed(pieces: &[&[u8]], tree: &str) {
    static PEERS: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(peers);
    for peer in &*PEERS {
        let sandbox = Sandbox::new();
        sandbox.write("a.tar", tar(pieces));
        sandbox.sh(&format!("mkdir out; {peer}; find out ! -type f ! -type d ! -type l -delete"));
        assert_eq!(outline(&sandbox), tree, "{peer}");
    }
    let (ran, found) = imported(&tar(pieces), "");
    assert_eq!((ran.status, &*found), (Some(0), tree), "{}", ran.stderr);
}

#[test]
fn only_files_have_a_body_whatever_size_the_others_state() {
    let (a, rest) = (file("a", "1"), [file("y", "2"), file("z", "3")].concat());
    let sized = |name, flag| head(name, flag).target("a").size(1000);
    for dialect in [|head| head, Head::gnu, Head::v7] {
        assert_agreed(&[&a, &dialect(sized("b", b'1')).alone(), &rest], "a=1*2 b=1*2 y=2 z=3");
    }
    assert_agreed(&[&a, &sized("b", b'2').alone(), &rest], "a=1 b->a y=2 z=3");
    for (name, flag) in [("b", b'3'), ("b", b'4'), ("b", b'5'), ("b", b'6'), ("b/", 0)] {
        assert_agreed(&[&sized(name, flag).alone(), &rest], "y=2 z=3");
    }
    assert_agreed(&[&a, &sized("b", b'2').alone()], "a=1 b->a");
}

#[test]
fn a_body_where_none_belongs_is_kept_or_reported() {
    let (a, z, link) = (file("a", "1"), file("z", "3"), head("b", b'1').target("a"));
    assert_imports(&tar(&[&a, &link.clone().with("1"), &z]), "a=1*2 b=1*2 z=3", 0, &[]);
    assert_imports(&tar(&[&a, &link.with("2"), &z]), "a=1 b=2 z=3", 1, &["b: stored as a file"]);
    assert_imports(&tar(&[&file("d/", "text"), &z]), "d=text z=3", 0, &[]);
    for flag in [b'5', b'6', b'V'] {
        assert_imports(&tar(&[&head("b", flag).with("text"), &z]), "z=3", 1, &["b: ", "4 bytes"]);
    }
}

#[test]
fn numbers_and_checksums_may_be_spelled_in_every_old_way() {
    let field = |offset, bytes: &[u8]| head("a", b'0').set(offset, bytes).alone();
    assert_agreed(&[&field(at::SIZE, &[0; 12])], "a=");
    assert_agreed(&[&field(at::MTIME, &[0; 12])], "a=@0");
    assert_agreed(&[&field(at::MTIME, b"         17 ")], "a=@15");
    assert_agreed(&[&field(at::MTIME, b"000000000017")], "a=@15");
    assert_agreed(&[&file("0", ""), &field(at::MTIME, b"17\0junk")], "0= a=@15");
    assert_agreed(&[&field(at::MODE, b"\x80\0\0\0\0\0\x01\x80")], "a=%600");
    assert_agreed(&[&field(at::MODE, b"100600 \0")], "a=%600");
    assert_agreed(&[&field(at::SIZE, b"\x80\0\0\0\0\0\0\0\0\0\0\x02"), &padded("12")], "a=12");
    assert_agreed(&[&head("é", b'0').summed(|byte| (byte as i8).into())], "é=");
    assert_imports(&tar(&[&field(at::SIZE, &[b' '; 12])]), "a=", 0, &[]);
    assert_imports(&tar(&[&field(at::UID, b"nobody")]), "a=", 1, &["a: its uid"]);

    let mut bytes = Vec::new();
    let nobody = tar(&[&field(at::UID, b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFE")]);
    let _ = Importer::default().import(&nobody[..], &mut bytes, |_| ()).unwrap();
    assert_eq!(
        Archive::from_source(bytes).unwrap().entry("a").unwrap().metadata().uid(),
        u32::MAX - 1
    );
}

#[test]
fn the_prefix_counts_in_ustar_and_star_of_any_version() {
    let prefixed = head("a", b'0').set(at::PREFIX, "p/q");
    for head in [prefixed.clone(), prefixed.clone().set(263, [0, 0]), prefixed.clone().star()] {
        assert_agreed(&[&head.with("1")], "p/q/a=1");
    }
    for head in [prefixed.clone().gnu(), prefixed.v7()] {
        assert_imports(&tar(&[&head.with("1")]), "a=1", 0, &[]);
    }
}

#[test]
fn a_tar_whose_first_name_looks_like_another_format_is_a_tar() {
    for name in ["BZh91AY&SY", "PK\x03\x04", "P*M\x18"] {
        assert_imports(&tar(&[&file(name, "1")]), &format!("{name}=1"), 0, &[]);
    }
}

#[test]
fn own_records_outrank_global_ones_and_long_names() {
    let (a, z) = (file("a", "1"), file("z", "3"));
    assert_agreed(&[&pax(&["mtime=5"]), &global(&["mtime=9"]), &a], "a=1@5");
    assert_agreed(&[&pax(&["path=one"]), &long_name("two"), &a, &z], "one=1 z=3");
    assert_agreed(&[&pax(&["size=2"]), &head("a", b'0').alone(), &padded("12"), &z], "a=12 z=3");
    assert_agreed(&[&pax(&[&format!("uname={}", "u".repeat(300))]), &a], "a=1");
    let unset = tar(&[&global(&["mtime=9", "comment=1f2e"]), &a, &pax(&["mtime="]), &z]);
    assert_imports(&unset, "a=1@9 z=3", 0, &[]);
    let filled = head("P", b'x').with(records(&["path=one"]) + "\0\0\0");
    assert_imports(&tar(&[&filled, &a]), "one=1", 0, &[]);
    let junk = head("P", b'x').with(records(&["path=one"]) + "junk");
    assert_imports(&tar(&[&junk, &a]), "no archive", 2, &["malformed"]);
    assert_imports(&tar(&[&a, &long_name("lost")]), "a=1", 1, &["member is missing"]);
}

#[test]
fn what_is_unknown_gets_a_notice() {
    let records = pax(&["SCHILY.fflags=nodump", "ACME.tag=1", "atime=5"]);
    let (ran, _) = imported(&tar(&[&records, &file("a", ""), &records, &file("b", "")]), "");
    let notice =
        "stz: left out, because an archive has no place for them: ACME.tag, SCHILY.fflags\n";
    assert_eq!((ran.status, &*ran.stderr), (Some(0), notice));
    assert_agreed(&[&head("a", b'7').with("1"), &head("b", b'Z').with("2")], "a=1 b=2");
    assert_imports(&tar(&[&head("b", b'Z').with("2")]), "b=2", 0, &["type 'Z' is unknown"]);
    assert_imports(&tar(&[&head("d/", b'D').gnu().with("Ya\0\0")]), "", 0, &["incremental"]);
    assert_imports(&tar(&[&head("b", b'M').with("2")]), "no archive", 2, &["volume"]);
}

#[test]
fn what_follows_the_end_neither_wins_nor_vanishes() {
    let (a, stale) = (file("a", "new"), file("a", "stale"));
    let whole = tar(&[&a]);
    assert_imports(&whole[..whole.len() - 512], "a=new", 0, &[]);
    assert_imports(&a, "no archive", 2, &["cut short"]);
    assert_imports(&tar(&[&whole, &file("b", "2")]), "a=new b=2", 0, &["b and what follows"]);
    for end in [&END[..], &END[..512]] {
        let twice = tar(&[&a, end, &stale, &link("b", "a")]);
        assert_imports(
            &twice,
            "a=new a.after-end=stale*2 b=stale*2",
            1,
            &["a: stored as a.after-end"],
        );
    }
    assert_imports(&tar(&[&whole, &padded("junk")]), "a=new", 1, &["last 1536 bytes"]);
    for rest in [vec![b'x'; 700], vec![b'x'; 1 << 20]] {
        assert_imports(&[&whole[..], &rest].concat(), "no archive", 2, &["other bytes"]);
    }
    // A header that a bad sector has zeroed.
    assert_imports(&tar(&[&a, &[0; 512], &padded("text")]), "no archive", 2, &["other bytes"]);
}

#[test]
fn names_that_meet_once_they_are_plain_hide_nothing_in_silence() {
    let a = file("a", "1");
    assert_imports(&tar(&[&a, &file("./a", "2")]), "a=2", 0, &[]);
    assert_imports(&tar(&[&a, &file("/a", "2")]), "a=2", 1, &["/a: ", "older version"]);
    assert_imports(&tar(&[&file("../a", "2"), &a]), "a=1", 1, &["../a", "older version"]);
    assert_imports(&tar(&[&file("../b", "2")]), "b=2", 0, &["../b", "without their .."]);
    let three = tar(&[&a, &file("../a", "2"), &file("d/../a", "3")]);
    assert_imports(&three, "a=1 a.outside=2 a.outside-2=3", 1, &["../a: stored as a.outside"]);
}

#[test]
fn hard_links_find_their_file_however_they_name_it() {
    let (a, b) = (file("a", "1"), link("b", "./a"));
    assert_agreed(&[&a, &b, &link("c", "b")], "a=1*3 b=1*3 c=1*3");
    assert_agreed(&[&a, &symlink("s", "a"), &link("t", "./s")], "a=1 s->a t->a");
    assert_agreed(&[&a, &link("a", "a")], "a=1");
    assert_imports(&tar(&[&a, &b, &file("a", "2"), &link("c", "a")]), "a=2*2 b=1 c=2*2", 0, &[]);
    let other_time = head("b", b'1').target("a").set(at::MTIME, "00000000005").alone();
    assert_imports(&tar(&[&a, &other_time]), "a=1*2 b=1*2", 0, &[]);
    assert_imports(&tar(&[&b, &a]), "a=1", 1, &["b: skipped"]);
    assert_imports(&tar(&[&head("a", b'6').alone(), &b]), "", 0, &["b: skipped", "FIFO"]);
}

#[test]
fn sparse_maps_are_read_in_every_layout() {
    let (data, tree) = ([b'x'; 512], r"s=(1024\x00)(512x)(512\x00)");
    let (map, size) = ("00000002000\x0000000001000\x0000000004000\x0000000000000", "00000004000");
    assert_agreed(&[&head("s", b'S').gnu().set(386, map).set(483, size).with(data)], tree);
    assert_agreed(&[&sparse("s", 2048, &[(1024, &data), (2048, &[])])], tree);
    let star = head("s", b'S').star().set(452, size).size(512);
    assert_imports(&tar(&[&star.clone().set(356, map).alone(), &data]), tree, 0, &[]);
    assert_imports(&tar(&[&star.alone(), &padded(map), &data]), tree, 0, &[]);
    assert_imports(&tar(&[&sparse("s", 9, &[])]), r"s=(9\x00)", 0, &[]);
    for parts in [&[(600, &data[..]), (0, &data)][..], &[(2000, &data)]] {
        assert_imports(&tar(&[&sparse("s", 2048, parts)]), "no archive", 2, &["s: its sparse map"]);
    }
}

#[test]
fn of_too_many_holes_the_smallest_become_zeros() {
    let (mut content, mut parts) = (Vec::new(), Vec::new());
    for i in 0..70_000 {
        content.resize(content.len() + if i % 10 == 3 { 1 } else { 20 }, 0);
        parts.push((content.len(), &b"abc"[i % 3..]));
        content.extend(&b"abc"[i % 3..]);
    }
    content.extend([0; 5000]);
    let (input, mut bytes) = (tar(&[&sparse("s", content.len(), &parts)]), Vec::new());
    let _ = Importer::default().import(&input[..], &mut bytes, |_| ()).unwrap();
    let archive = Archive::from_source(bytes).unwrap();
    assert!(archive.read("s").unwrap() == content);
    let entry = archive.entry("s").unwrap();
    assert_eq!((entry.holes().len(), entry.data_size()), (65_536, 140_001 + 70_001 - 65_536));
}

#[test]
fn header_text_is_escaped_in_every_message() {
    let name = "a\x1B[31m\nb";
    let broken = |offset| head(name, b'0').set(offset, "\x1B[0m").alone();
    let keyed = |key: &str| [pax(&[&format!("{key}{name}={name}")]), file(name, "")].concat();
    for piece in [
        broken(at::MODE),
        broken(at::UID),
        broken(at::SIZE),
        broken(at::MTIME),
        head(name, 0x1B).alone(),
        head(name, b'6').alone(),
        head(name, b'0').size(9000).alone(),
        link(name, name),
        symlink(name, ""),
        keyed(""),
        keyed("LIBARCHIVE.xattr."),
    ] {
        let (ran, _) = imported(&tar(&[&piece]), "");
        assert!(ran.stderr.contains(r"a\x1b[31m\nb"), "{}", ran.stderr);
        assert!(!ran.stderr.contains('\x1B') && ran.stderr.lines().count() == 1, "{}", ran.stderr);
    }
}

#[test]
fn the_library_calls_every_cut_undecodable() {
    let whole = [pax(&["mtime=5"]), file("a", "1"), sparse("s", 900, &[(512, b"2")])].concat();
    for len in (0..=whole.len()).step_by(64) {
        let outcome = Importer::default().import(&whole[..len], std::io::sink(), |_| ());
        assert!(matches!(outcome, Err(Error::Undecodable(_))), "{len}: {outcome:?}");
    }
}
