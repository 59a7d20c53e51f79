//! `--older-than`, `--gunzip` and `--remove-sources`.

use std::io::Write;
use std::time::{Duration, SystemTime};

use stz::{Event, Packer};

use crate::support::{Sandbox, codec, log};

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn one_line_retires_old_logs() {
    let (sandbox, old) = (Sandbox::with_logs(), log(5, 9000));
    sandbox.write("logs/a.log.1.gz", [gzip(&old[..4000]), gzip(&old[4000..])].concat());
    let b = sandbox.read("logs/b.log");
    for (name, days) in [("logs/a.log.1.gz", 40), ("logs/b.log", 31), ("logs/a.log", 29)] {
        sandbox.touch(name, SystemTime::now() - Duration::from_secs(days * 86400));
    }
    sandbox.stz("pack --older-than 30d --gunzip --remove-sources old.stz logs").ok();
    assert_eq!(sandbox.names("logs"), ["a.log", "sub"]);
    assert_eq!(sandbox.stz("list old.stz").lines(), ["logs", "logs/a.log.1", "logs/b.log"]);
    assert!(sandbox.stz("cat old.stz").ok().stdout == [old, b].concat());
}

#[test]
fn a_gzip_file_that_is_damaged_or_whose_name_is_taken_is_stored_as_it_is() {
    let (sandbox, whole) = (Sandbox::new(), gzip(&log(1, 5000)));
    let mut flipped = whole.clone();
    flipped[whole.len() - 6] ^= 1;
    let trailing = [&whole[..], b"more"].concat();
    let files = [
        ("cut", &whole[..300]),
        ("dir", &whole),
        ("empty", b""),
        ("flipped", &flipped),
        ("taken", &whole),
        ("text", b"plain"),
        ("trailing", &trailing),
    ];
    files.iter().for_each(|(name, bytes)| sandbox.write(format!("in/{name}.gz"), bytes));
    sandbox.write("in/taken", "already here");
    sandbox.write("in/dir/file", "");
    let before = sandbox.tree("in");
    let ran = sandbox
        .stz("pack --gunzip a.stz in")
        .ends(1, &["in/taken is taken", "not a whole gzip file"]);
    assert_eq!(ran.stderr.lines().count(), files.len());
    sandbox.stz("unpack a.stz -C out").ok();
    assert_eq!(sandbox.tree("out/in"), before);
}

#[test]
fn add_removes_what_the_archive_already_holds_and_links_too() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln logs/a.log logs/twin; ln -s a.log logs/link; stz pack a.stz logs/b.log").ok();
    let before = sandbox.tree("logs");
    sandbox.sh("stz add --remove-sources a.stz logs && stz unpack a.stz -C out").ok();
    assert_eq!(
        (sandbox.names("logs"), sandbox.names("logs/sub").len()),
        (vec!["sub".to_owned()], 0)
    );
    assert_eq!(sandbox.tree("out/logs"), before);
}

/// Packs `logs` with `remove_sources`, calls `meddle` once the last member is read, and returns
/// the numbers of warnings and failures.
fn retire(sandbox: &Sandbox, archive: &str, meddle: impl Fn()) -> stz::Result<(u64, u64)> {
    let packer = Packer::new(codec("store").block_size(1000).threads(1))
        .base(sandbox.path(""))
        .remove_sources(true);
    let observer = |event: Event| {
        if let Event::Member(b"logs/b.log") = event {
            meddle();
        }
    };
    packer
        .add(sandbox.path(archive), &["logs"], observer)
        .map(|summary| (summary.warnings, summary.failures))
}

#[test]
fn a_file_that_changed_after_it_was_packed_stays() {
    let sandbox = Sandbox::with_logs();
    let time = sandbox.status("logs/a.log").modified().unwrap();
    let meddle = || {
        sandbox.damage("logs/a.log", 25_000);
        sandbox.touch("logs/a.log", time);
        sandbox.sh("echo more >> logs/b.log").ok();
    };
    assert_eq!(retire(&sandbox, "a.stz", meddle).unwrap(), (2, 0));
    assert_eq!(
        (sandbox.names("logs"), sandbox.names("logs/sub").len()),
        (["a.log", "b.log", "sub"].map(String::from).into(), 0)
    );
}

#[test]
fn a_file_stays_if_the_archive_does_not_read_back() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs/sub").ok();
    let meddle = || {
        drop(sandbox.sh("printf XXXX | dd of=a.stz bs=1 seek=5000 conv=notrunc 2>/dev/null").ok())
    };
    assert_eq!(retire(&sandbox, "a.stz", meddle).unwrap(), (0, 1));
    assert_eq!(sandbox.names("logs"), ["a.log", "sub"]);
}

#[test]
fn files_stay_if_the_archive_cannot_take_its_name() {
    let sandbox = Sandbox::with_logs();
    let before = sandbox.tree("logs");
    assert!(retire(&sandbox, "a.stz", || sandbox.write("a.stz", "somebody was quicker")).is_err());
    std::fs::create_dir(sandbox.path("gone")).unwrap();
    let remove = || std::fs::remove_dir_all(sandbox.path("gone")).unwrap();
    assert!(retire(&sandbox, "gone/a.stz", remove).is_err());
    sandbox.stz("pack --remove-sources - logs").ends(2, &["named file"]);
    assert_eq!(sandbox.tree("logs"), before);
}

#[test]
fn a_file_that_cannot_be_read_or_removed_is_named_and_stays() {
    let sandbox = Sandbox::with_logs();
    sandbox.chmod("logs/a.log", 0);
    sandbox.chmod("logs/sub", 0o555);
    sandbox
        .stz_unprivileged("pack --remove-sources a.stz logs")
        .ends(2, &["a.log: cannot open", "c.csv: cannot remove"]);
    sandbox.chmod("logs/sub", 0o755);
    assert!(
        sandbox.exists("logs/a.log")
            && !sandbox.exists("logs/b.log")
            && sandbox.exists("logs/sub/c.csv")
    );
}

#[test]
fn the_referenced_dictionary_is_never_removed() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("dict train logs/d.stzd logs").ok();
    sandbox
        .stz("pack --dict logs/d.stzd --dict-ref --remove-sources a.stz logs")
        .ends(1, &["d.stzd: not removed"]);
    sandbox.stz("verify --dict logs a.stz").ok();
}

#[test]
fn a_live_log_that_takes_the_name_of_an_old_one_stays() {
    let sandbox = Sandbox::with_logs();
    let packer = Packer::new(codec("store")).base(sandbox.path("")).remove_sources(true);
    let rotate = |event: Event| {
        if let Event::Total(_) = event {
            sandbox.sh("mv logs/a.log logs/a.log.1; echo live > logs/a.log").ok();
        }
    };
    assert_eq!(packer.pack(sandbox.path("a.stz"), &["logs"], rotate).unwrap().warnings, 1);
    assert_eq!(sandbox.names("logs"), ["a.log", "a.log.1", "sub"]);
}

#[test]
fn a_second_run_does_not_replace_the_only_copy_with_nothing() {
    let (sandbox, command) =
        (Sandbox::with_logs(), "pack --force --older-than 0s --remove-sources a.stz logs");
    sandbox.stz(command).ok();
    sandbox.stz(command).ends(2, &["nothing to pack"]);
    assert_eq!(sandbox.stz("list a.stz").lines().len(), 5);
}

#[test]
fn no_source_is_removed_once_the_archive_has_lost_its_name() {
    for script in ["rm a.stz", "cp a.stz shipped.stz; rm a.stz", "stz pack --force a.stz logs/sub"]
    {
        let sandbox = Sandbox::with_logs();
        sandbox.stz("pack a.stz logs/sub").ok();
        let before = sandbox.tree("logs");
        let error = retire(&sandbox, "a.stz", || drop(sandbox.sh(script).ok())).unwrap_err();
        assert!(error.to_string().contains("removed or replaced meanwhile"), "{error}");
        assert_eq!(sandbox.tree("logs"), before);
    }
}

#[test]
fn the_summary_counts_the_sources_removed() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .stz("pack -v --verify --remove-sources a.stz logs")
        .ends(0, &["packed 5 members", "removed 3 sources"]);
}

#[test]
fn a_second_run_does_not_replace_the_only_copy_with_other_files() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs && stz pack --force --remove-sources a.stz logs").ok();
    sandbox.write("logs/new.log", "new");
    sandbox.stz("pack --force --remove-sources a.stz logs").ends(2, &["the only copy"]);
    assert_eq!(sandbox.stz("list a.stz").lines().len(), 5);
    assert!(sandbox.exists("logs/new.log"));
}

#[test]
fn a_dictionary_that_the_archive_needs_stays_even_where_it_is_not_looked_for() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("mkdir far; stz dict train far/old.stzd logs/a.log; stz dict train new.stzd logs/b.log")
        .ok();
    sandbox.stz("pack --dict far/old.stzd --dict-ref a.stz logs").ok();
    sandbox
        .stz("add --dict new.stzd --remove-sources a.stz far")
        .ends(1, &["without this dictionary"]);
    assert!(sandbox.exists("far/old.stzd"));
}
