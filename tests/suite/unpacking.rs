//! `stz unpack`.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, UNIX_EPOCH};

use stz::{Archive, Event, Metadata, Unpacker, WriteOptions, Writer};

use crate::forge::{self, Forge};
use crate::support::{Sandbox, is_root, log, metadata, skip};

#[test]
fn existing_files_are_refused_skipped_or_replaced() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    sandbox.write("out/logs/a.log", "mine");
    sandbox.write("out/logs/other", "also mine");
    sandbox.stz("unpack a.stz -C out").ends(2, &["out/logs/a.log: already exists", "--force"]);
    sandbox.stz("unpack a.stz -C out --skip-existing").ok();
    assert_eq!(
        (sandbox.read("out/logs/a.log"), sandbox.read("out/logs/b.log")),
        ("mine".into(), sandbox.read("logs/b.log"))
    );
    sandbox.stz("unpack a.stz -C out --force").ok();
    assert_eq!(sandbox.read("out/logs/a.log"), sandbox.read("logs/a.log"));
    assert_eq!(sandbox.names("out/logs"), ["a.log", "b.log", "other", "sub"]);
}

#[test]
fn force_never_replaces_a_directory_or_writes_through_a_hard_link() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    sandbox.write("out/logs/a.log/precious", "keep");
    sandbox.write("elsewhere", "keep");
    fs::hard_link(sandbox.path("elsewhere"), sandbox.path("out/logs/b.log")).unwrap();
    sandbox.stz("unpack a.stz -C out --force").ends(2, &["out/logs/a.log"]);
    assert_eq!([sandbox.read("out/logs/a.log/precious"), sandbox.read("elsewhere")], [b"keep"; 2]);
    assert_eq!(sandbox.names("out/logs"), ["a.log", "b.log", "sub"]);
}

#[test]
fn read_only_directories_are_filled_first_and_keep_their_times() {
    let (sandbox, time) = (Sandbox::with_logs(), UNIX_EPOCH + Duration::from_secs(1_000_000));
    for directory in ["logs/sub", "logs"] {
        sandbox.touch(directory, time);
        sandbox.chmod(directory, 0o555);
    }
    sandbox.stz_unprivileged("pack a.stz logs").ok();
    for option in ["", "--force"] {
        sandbox.stz_unprivileged(&format!("unpack a.stz -C out {option}")).ok();
        assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
    }
    sandbox.sh("chmod -R u+w .").ok();
}

fn owned_by_another(sandbox: &Sandbox) {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    let metadata = |mode| {
        Metadata::new(mode, UNIX_EPOCH)
            .with_user(4242, "no-such-user")
            .with_group(4343, "no-such-group")
    };
    writer.add_dir("shared", metadata(0o1775)).unwrap();
    writer.add_file("shared/tool", metadata(0o6755), &b"#!/bin/sh\n"[..]).unwrap();
    writer.add_file("shared/by-name", metadata(0o644).with_user(4242, "root"), &b""[..]).unwrap();
    sandbox.write("a.stz", writer.finish().unwrap());
}

#[test]
fn others_than_root_get_no_owners_and_no_setuid() {
    let sandbox = Sandbox::new();
    owned_by_another(&sandbox);
    sandbox.stz_unprivileged("unpack a.stz").ok();
    assert_eq!(
        ["shared", "shared/tool"].map(|name| sandbox.status(name).mode() & 0o7777),
        [0o1775, 0o755]
    );
    assert_eq!(sandbox.status("shared/tool").uid(), sandbox.status("a.stz").uid());
}

#[test]
fn root_restores_owners_by_name_or_else_by_number() {
    if !is_root() {
        return skip("only root can give files away");
    }
    let sandbox = Sandbox::new();
    owned_by_another(&sandbox);
    sandbox.stz("unpack a.stz").ok();
    let tool = sandbox.status("shared/tool");
    assert_eq!((tool.uid(), tool.gid(), tool.mode() & 0o7777), (4242, 4343, 0o6755));
    assert_eq!(sandbox.status("shared/by-name").uid(), 0);
}

#[test]
fn a_private_file_is_never_open_to_others() {
    let sandbox = Sandbox::new();
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new().block_size(4096)).unwrap();
    writer.add_file("secret", Metadata::new(0o600, UNIX_EPOCH), &log(1, 20_000)[..]).unwrap();
    let archive = Archive::from_source(writer.finish().unwrap()).unwrap();
    let mut looks = 0;
    let observer = |event: Event| {
        if let Event::Advanced(_) = event {
            looks += 1;
            assert!(!sandbox.exists("secret"));
            assert!(sandbox.names("").iter().all(|name| sandbox.status(name).mode() & 0o077 == 0));
        }
    };
    assert_eq!(
        Unpacker::new(sandbox.path(""))
            .unpack(&archive, archive.entries().unwrap(), observer)
            .unwrap()
            .failures,
        0
    );
    assert!(looks > 1);
    assert_eq!(sandbox.status("secret").mode() & 0o777, 0o600);
}

#[test]
fn a_member_that_fails_its_checksum_leaves_no_file_and_replaces_none() {
    let sandbox = Sandbox::new();
    let claims = [forge::file("wrong", b"HELLO"), forge::file("right", b"hello")];
    sandbox.write("a.stz", Forge::new().stored(b"hello").entries(&claims).finish());
    sandbox.stz("unpack a.stz -C out").ends(2, &["checksum", "wrong"]);
    assert_eq!(sandbox.names("out"), ["right"]);
    sandbox.write("out/wrong", "older");
    sandbox.stz("unpack a.stz -C out --force").ends(2, &["checksum"]);
    assert_eq!((sandbox.names("out").len(), sandbox.read("out/wrong")), (2, "older".into()));
    assert_eq!(sandbox.stz("cat a.stz wrong").ends(2, &["checksum"]).text(), "");
    sandbox.stz("verify a.stz").ends(2, &["checksum", "wrong"]);
}

#[test]
fn a_hard_link_chosen_alone_gets_the_content() {
    let sandbox = Sandbox::new();
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    writer.add_file("a", metadata(), &b"shared"[..]).unwrap();
    ["b", "c"].iter().for_each(|name| writer.add_hardlink(name, metadata(), "a").unwrap());
    sandbox.write("a.stz", writer.finish().unwrap());
    sandbox.write("out/a", "an unrelated file");
    sandbox.stz("unpack a.stz b c -C out").ok();
    assert_eq!((sandbox.read("out/b"), sandbox.status("out/c").nlink()), ("shared".into(), 2));
}

#[test]
fn members_are_chosen_by_path_directory_or_glob() {
    let sandbox = Sandbox::with_logs();
    sandbox.write("logs/[x].log", "brackets");
    sandbox.write("logs/subway", "not in sub");
    sandbox.stz("pack a.stz logs").ok();
    let chosen = |names: &str| sandbox.stz(&format!("list a.stz {names}")).ok().lines().join(" ");
    assert_eq!(chosen("logs/[x].log"), "logs/[x].log");
    assert_eq!(chosen("./logs/sub/"), "logs/sub logs/sub/c.csv");
    assert_eq!(chosen("*.csv logs/?.log"), "logs/a.log logs/b.log logs/sub/c.csv");
    sandbox.stz("unpack a.stz logs/a.log a.log -C out").ends(2, &["a.log: not in the archive"]);
    assert!(!sandbox.exists("out"));
}

#[test]
fn max_size_refuses_before_anything_is_written() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    sandbox.stz("unpack a.stz -C out --max-size 40k").ends(2, &["over the limit of 40960"]);
    assert!(!sandbox.exists("out"));
    sandbox.stz("unpack a.stz -C out --max-size 40k logs/a.log").ok();
}
