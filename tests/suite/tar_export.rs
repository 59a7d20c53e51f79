//! `stz export` beside GNU tar, bsdtar, Python and BusyBox, and what both directions share:
//! extended attributes, privacy and dry runs.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use stz::{Archive, Compression, Metadata, WriteOptions, Writer};

use crate::support::{Sandbox, has, metadata, noise, odd_tree, skip};
use crate::tar_forge::{at, file, head, padded, pax, tar};
use crate::tar_import::peers;

const BUSYBOX: &str = "busybox tar -xf a.tar -C out";

/// BusyBox has no `--version`, and says so.
fn has_busybox() -> bool {
    has("busybox", "applet")
}

fn write_archive(sandbox: &Sandbox, fill: impl FnOnce(&mut Writer<Vec<u8>>)) {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    fill(&mut writer);
    sandbox.write("a.stz", writer.finish().unwrap());
}

fn unpack_with(sandbox: &Sandbox, peer: &str) {
    sandbox.sh(&format!("rm -rf out; mkdir out; {peer}")).ends(0, &[]);
}

#[test]
fn every_peer_gets_every_name_link_and_second() {
    let sandbox = Sandbox::new();
    odd_tree(&sandbox);
    // Both halves of a ustar name are full, a cut falls on a slash, and long texts are not ASCII.
    sandbox.write(format!("odd/{}/{}", "p".repeat(151), "n".repeat(100)), "full");
    sandbox.write(format!("odd/{}/{}", "c".repeat(95), "n".repeat(101)), "cut");
    sandbox.sh("cd odd; n=$(printf 'caf\\351%0120d' 0); echo 1 > $n; ln $n z; ln -s $n é$n").ok();
    // bsdtar 3.6 reads a fraction before 1970 with the wrong sign.
    sandbox.touch("odd/early", UNIX_EPOCH - Duration::from_secs(86400));
    sandbox.sh("stz pack a.stz odd && stz export a.stz a.tar").ends(0, &[]);
    let facts = |path| {
        let facts = sandbox.tree(path).into_iter().map(|(name, seen)| {
            let time = (seen.mode >> 12 == 0o10)
                .then(|| sandbox.status(sandbox.path(path).join(&name)).mtime());
            (name, seen.content, seen.mode, seen.links, time)
        });
        // Python takes times for floats, which round the last nanosecond up.
        facts.filter(|it| !it.0.ends_with("late")).collect::<Vec<_>>()
    };
    for peer in peers().into_iter().chain(has_busybox().then_some(BUSYBOX)) {
        sandbox.sh(&format!("rm -rf out; mkdir out; {peer}")).ok();
        assert_eq!(facts("out/odd"), facts("odd"), "{peer}");
    }
}

#[test]
fn busybox_gets_large_numbers_and_a_long_name_beside_large_attributes() {
    let (sandbox, name) = (Sandbox::new(), "n".repeat(200));
    write_archive(&sandbox, |writer| {
        let metadata = Metadata::new(0o644, UNIX_EPOCH + Duration::from_secs(9_000_000_000));
        let metadata = metadata.with_user(3_000_000, "").with_xattr("user.big", [b'x'; 5000]);
        writer.add_file(&name, metadata, &b"1"[..]).unwrap();
    });
    sandbox.stz("export a.stz a.tar").ok();
    for (program, is_there) in [("busybox tar", has_busybox()), ("tar", has("tar", "GNU tar"))] {
        if is_there {
            let ran = sandbox.sh(&format!("{program} -tvf a.tar")).ok();
            assert!(
                ["3000000/", "2255-03-14", &name].iter().all(|it| ran.text().contains(it)),
                "{}",
                ran.text()
            );
        }
    }
}

#[test]
fn sparse_members_keep_apart_for_busybox_or_are_written_in_full() {
    let (sandbox, long) = (Sandbox::new(), "n".repeat(200));
    let names =
        ["a/log".into(), "b/log".into(), format!("{long}/{long}1"), format!("{long}/{long}2")];
    let content = |name: &str| [&[0; 4096], &padded(name)[..], &[0; 100]].concat();
    write_archive(&sandbox, |writer| {
        for name in &names {
            let data = &content(name)[4096..4608];
            writer.add_sparse_file(name, metadata(), &[0..4096, 4608..4708], data).unwrap();
        }
    });
    let assert_whole = |peer| {
        unpack_with(&sandbox, peer);
        assert!(
            names.iter().all(|name| sandbox.read(format!("out/{name}")) == content(name)),
            "{peer}"
        );
    };
    sandbox.stz("export a.stz a.tar").ok();
    peers().into_iter().for_each(assert_whole);
    if has_busybox() {
        unpack_with(&sandbox, BUSYBOX);
        assert_eq!(sandbox.sh("find out -type f | grep GNUSparseFile").lines().len(), 4);
        sandbox.stz("export --force --no-sparse a.stz a.tar").ok();
        assert_whole(BUSYBOX);
    }
}

#[test]
fn a_sparse_name_that_is_not_ascii_comes_out_in_any_locale() {
    let sandbox = Sandbox::new();
    for name in [&b"caf\xE9"[..], "café".as_bytes()] {
        write_archive(&sandbox, |writer| {
            writer.add_sparse_file(name, metadata(), &[0..512, 1024..1536], &[1; 512][..]).unwrap();
        });
        sandbox.stz("export --force a.stz a.tar").ok();
        for peer in peers() {
            unpack_with(&sandbox, peer);
            let path = Path::new("out").join(OsStr::from_bytes(name));
            assert_eq!(sandbox.status(path).len(), 1536, "{peer}");
        }
    }
}

#[test]
fn chosen_members_are_exported_and_a_lone_link_gets_the_content() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln logs/a.log logs/z.log; stz pack a.stz logs").ok();
    sandbox.sh("stz export a.stz - logs/z.log '*.csv' logs/sub | stz import b.stz -").ok();
    assert_eq!(sandbox.stz("list b.stz").lines().len(), 3);
    assert!(sandbox.stz("cat b.stz logs/z.log").ok().stdout == sandbox.read("logs/a.log"));
    sandbox.stz("export a.stz a.tar logs/absent").ends(2, &["logs/absent"]);
    assert!(!sandbox.exists("a.tar"));
}

#[test]
fn the_tar_is_compressed_only_on_request() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs && stz export a.stz a.tar").ok();
    for (program, mark, name) in
        [("gzip", "gzip", "a.tgz"), ("xz", "XZ", "a.tar.xz"), ("zstd", "Yann", "a.tar.zst")]
    {
        sandbox.stz(&format!("export a.stz {name}")).ends(2, &[&format!("--compress {program}")]);
        sandbox.stz(&format!("export --compress {program} a.stz {name}")).ok();
        assert_eq!(Compression::of(&sandbox.read(name)).unwrap().to_string(), program);
        if has(program, mark) {
            sandbox.sh(&format!("{program} -dc < {name} | cmp - a.tar")).ok();
        }
    }
    sandbox.stz("export --compress xz a.stz b.tar.gz").ends(0, &["under xz"]);
}

#[test]
fn attributes_and_acls_travel_both_ways_with_gnu_tar_and_bsdtar() {
    if !(has("setfacl", "setfacl") && has("setfattr", "setfattr")) {
        return;
    }
    let sandbox = Sandbox::new();
    let made = sandbox.sh("set -e; mkdir -p in/d; cd in; echo 1 > f; chmod 640 f
         setfattr -n user.bytes -v 0x00ff0a f; setfattr -n user.empty f; setfattr -n 'user.a b%' -v 1 f
         setfacl -m u:root:r,g:4242:rw f; setfacl -d -m u:4243:rx d");
    if made.status != Some(0) {
        return skip("the file system has no attributes or no ACLs");
    }
    let shown = |directory| {
        let script =
            format!("cd {directory}; getfattr -d -m '^user|acl' -e hex d f | sort; stat -c %a d f");
        sandbox.sh(&script).ok().text().to_owned()
    };
    for (program, mark, options) in [
        ("tar", "GNU tar", "--xattrs --acls"),
        ("tar", "GNU tar", "--xattrs --xattrs-include='*'"),
        ("bsdtar", "bsdtar", ""),
    ] {
        if has(program, mark) {
            sandbox
                .sh(&format!("{program} {options} -cf - -C in d f | stz import --force a.stz -"))
                .ok();
            sandbox.stz("export --force a.stz a.tar").ok();
            for peer in ["tar --xattrs --acls", program].into_iter().filter(|&it| it != "tar") {
                sandbox.sh(&format!("rm -rf out; mkdir out; {peer} -xpf a.tar -C out")).ok();
                assert_eq!(shown("out"), shown("in"), "{program} {options}, then {peer}");
            }
        }
    }
}

#[test]
fn any_attribute_survives_export_and_import() {
    let sandbox = Sandbox::new();
    let odd = [
        &b"user.a=b"[..],
        b"user.%25",
        b"user.\xE9\n",
        b"security.selinux",
        b"system.posix_acl_access",
    ];
    let before = odd.into_iter().fold(metadata(), |all, name| all.with_xattr(name, name));
    write_archive(&sandbox, |writer| writer.add_dir("d", before.clone()).unwrap());
    sandbox.sh("stz export a.stz - | stz import b.stz -").ok();
    assert_eq!(
        Archive::open(sandbox.path("b.stz")).unwrap().entry("d").unwrap().metadata(),
        &before
    );
}

#[test]
fn records_become_attributes_and_an_acl_that_is_lost_narrows_the_mode() {
    let sandbox = Sandbox::new();
    let import = |record: &str| {
        sandbox.write("a.tar", tar(&[&pax(&[record]), &file("a", "")]));
        let ran = sandbox.stz("import --force a.stz a.tar");
        (ran, Archive::open(sandbox.path("a.stz")).unwrap().entry("a").unwrap().metadata().clone())
    };
    for (record, name, value) in [
        ("LIBARCHIVE.xattr.user.a%20b=AP8KMQ==", "user.a b", &b"\0\xFF\n1"[..]),
        ("SCHILY.xattr.user.a%3D%20=1", "user.a=%20", b"1"),
        ("RHT.security.selinux=u:r:log_t", "security.selinux", b"u:r:log_t\0"),
    ] {
        let (ran, found) = import(record);
        ran.ok();
        assert_eq!(found.xattrs().collect::<Vec<_>>(), [(name.as_bytes(), value)]);
    }
    let (ran, found) =
        import("SCHILY.acl.access=user::rw-,user:no\\040one:---,group::r--,mask::r--,other::r--");
    ran.ends(1, &["a: its ACL names no", "0600"]);
    assert_eq!((found.mode(), found.xattrs().count()), (0o600, 0));
}

#[test]
fn lost_attributes_fail_an_export_that_still_has_the_content() {
    let sandbox = Sandbox::new();
    let value = noise(1, 4000);
    write_archive(&sandbox, |writer| {
        writer.add_file("a", metadata().with_xattr("user.a", &value), &b"text"[..]).unwrap();
    });
    sandbox.damage("a.stz", sandbox.read("a.stz").len() / 2);
    sandbox.stz("export a.stz a.tar").ends(2, &["attributes"]);
    assert_eq!(sandbox.sh("stz import - a.tar | stz cat -").ok().text(), "text");
}

#[test]
fn the_output_is_as_private_as_the_input_and_each_member_taken() {
    let sandbox = Sandbox::new();
    let secret = head("secret", b'0').set(at::MODE, "0000600").with("1");
    sandbox.write("open.tar", tar(&[&file("open", "1")]));
    sandbox.write("mixed.tar", tar(&[&file("open", "1"), &secret]));
    let mode = |script: &str| {
        drop(fs::remove_file(sandbox.path("out")));
        sandbox.sh(&format!("umask 022; {script}")).ok();
        sandbox.status("out").mode() & 0o777
    };
    assert_eq!(mode("chmod 644 *.tar; stz import out open.tar"), 0o644);
    assert_eq!(mode("cat mixed.tar | stz import - - > out"), 0o600);
    assert_eq!(mode("chmod 600 open.tar; stz import out open.tar"), 0o600);
    assert_eq!(mode("stz import a.stz mixed.tar; stz export a.stz out open"), 0o600);
    assert_eq!(mode("stz export - out open < a.stz"), 0o600);
    assert_eq!(mode("chmod 644 a.stz; stz export a.stz out open"), 0o644);
    assert_eq!(mode("stz export a.stz out"), 0o600);
}

#[test]
fn a_dry_run_checks_and_tells_but_changes_nothing() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("stz pack a.stz logs && stz export a.stz a.tar && head -c 9000 a.tar > cut.tar")
        .ok();
    let before = sandbox.tree("").split_off(Path::new("a"));
    for (command, answer) in [
        ("import b.stz a.tar", "would create b.stz"),
        ("import --force a.stz a.tar", "would replace a.stz"),
        ("export a.stz b.tar", "would create b.tar"),
        ("export --force a.stz a.tar", "would replace a.tar"),
    ] {
        assert_eq!(sandbox.stz(&format!("{command} --dry-run")).ok().lines(), [answer]);
    }
    sandbox.stz("import --dry-run a.stz a.tar").ends(2, &["already exists"]);
    sandbox.stz("import --dry-run b.stz cut.tar").ends(2, &["cut short"]);
    assert_eq!(sandbox.tree("").split_off(Path::new("a")), before);
}
