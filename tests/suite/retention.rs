//! `--older-than`, `--gunzip` and `--remove-sources`.

use std::time::{Duration, SystemTime};

use stz::{Event, Packer};

use crate::support::{Sandbox, codec, crc_twin, gzip, log};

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

#[test]
fn a_link_goes_only_if_it_leads_nowhere_afterwards() {
    let sandbox = Sandbox::with_logs();
    let script =
        "mkdir audit; echo x > outside; cd logs; ln -s a.log old; ln -s old older; ln -s b.log live
        ln -s ../audit dir; ln -s ../outside far; ln -s none dangling; ln -s loop loop
        touch -h -t 200001010000 a.log old older live dir far dangling loop";
    sandbox.sh(script).ok();
    let command = "pack --older-than 30d --remove-sources a.stz logs";
    let planned = sandbox.stz(&format!("{command} --dry-run"));
    let planned: Vec<_> =
        planned.text().lines().filter_map(|line| line.strip_prefix("would remove logs/")).collect();
    assert_eq!(planned, ["a.log", "dangling", "loop", "old", "older"]);
    sandbox.stz(command).ends(0, &["a link to something that stays", "2 more"]);
    assert_eq!(sandbox.names("logs"), ["b.log", "dir", "far", "live", "sub"]);
}

#[test]
fn a_file_stays_while_a_link_that_stays_leads_to_it() {
    for option in ["--exclude current", "--older-than 30d"] {
        let sandbox = Sandbox::with_logs();
        sandbox
            .sh("cd logs; ln -s a.log via; ln -s via current; touch -h -t 200001010000 *.log via")
            .ok();
        sandbox
            .stz(&format!("pack {option} --remove-sources a.stz logs"))
            .ends(0, &["a.log: not removed", "logs/current"]);
        assert_eq!(sandbox.names("logs"), ["a.log", "current", "sub", "via"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_is_open_for_writing_stays() {
    let sandbox = Sandbox::with_logs();
    let script =
        "exec 7>> logs/a.log 8< logs/b.log; stz pack --remove-sources a.stz logs 7>&- 8<&-";
    sandbox.sh(script).says(1, &["a.log: not removed", "open for writing"]);
    assert_eq!(sandbox.names("logs"), ["a.log", "sub"]);
    // Without leases, /proc tells.
    let _writer = std::fs::File::options().append(true).open(sandbox.path("logs/a.log")).unwrap();
    if let Some(ran) = sandbox.stz_failing(
        "fcntl:error=EINVAL:when=1+ -P \"$PWD/logs/a.log\"",
        "pack --remove-sources b.stz logs",
    ) {
        ran.ends(1, &["open for writing"]);
    }
}

#[test]
fn a_file_whose_mode_changed_after_it_was_packed_stays() {
    let sandbox = Sandbox::with_logs();
    assert_eq!(retire(&sandbox, "a.stz", || sandbox.chmod("logs/a.log", 0o600)).unwrap(), (1, 0));
    assert_eq!(sandbox.names("logs"), ["a.log", "sub"]);
}

#[test]
fn a_dictionary_stays_while_another_archive_that_stays_needs_it() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("mkdir daily; stz dict train daily/d.stzd logs; touch -t 200001010000 daily/d.stzd")
        .ok();
    sandbox.stz("pack --dict daily/d.stzd --dict-ref daily/new.stz logs").ok();
    sandbox
        .stz("pack --older-than 30d --remove-sources a.stz daily")
        .says(1, &["daily/new.stz cannot be read without"]);
    sandbox.stz("pack --remove-sources b.stz daily").ok();
    assert!(sandbox.names("daily").is_empty());
}

#[test]
fn force_keeps_an_archive_whose_content_the_new_one_lacks() {
    let (text, command) = (log(1, 5000), "pack --force --remove-sources a.stz logs");
    for (other, is_kept) in [
        (log(2, 5000), false),
        (crc_twin(&text), false),
        (text[..4000].into(), false),
        ([&text[..], b"more"].concat(), true),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("logs/app.log", &text);
        sandbox.stz(command).ok();
        sandbox.write("logs/app.log", &other);
        for dry_run in ["--dry-run", ""] {
            sandbox.stz(&format!("{command} {dry_run}")).ends(if is_kept { 0 } else { 2 }, &[]);
        }
        assert_eq!(sandbox.exists("logs/app.log"), !is_kept);
        assert!(sandbox.stz("cat a.stz").ok().stdout.starts_with(&text));
    }
}

#[test]
fn force_looks_at_older_versions_and_under_other_names() {
    let sandbox = Sandbox::new();
    for day in [1, 2] {
        sandbox.write("logs/app.log", log(day, 5000));
        sandbox.stz("add a.stz logs").ok();
    }
    sandbox
        .stz("pack --force --remove-sources a.stz logs")
        .says(2, &["only copy of what it has as logs/app.log"]);
    sandbox.write("logs/app.log.1.gz", gzip(&log(1, 5000)));
    sandbox.stz("pack --force --remove-sources a.stz logs").ok();
}

#[test]
fn force_keeps_an_archive_that_cannot_be_read_in_full() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    let whole = sandbox.read("a.stz");
    for offset in [0, 100, whole.len() - 5] {
        sandbox.write("a.stz", &whole);
        sandbox.damage("a.stz", offset);
        sandbox
            .stz("pack --force --remove-sources a.stz logs")
            .says(2, &["cannot be read in full"]);
    }
    sandbox.write("a.stz", crate::forge::Forge::with_header(255, 0).finish());
    sandbox.stz("pack --force --remove-sources a.stz logs").says(2, &["a newer stz"]);
    assert_eq!(sandbox.names("logs"), ["a.log", "b.log", "sub"]);
}

#[test]
fn a_dry_run_changes_nothing_and_says_what_would_change() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack --recovery 20 a.stz logs/sub; cp a.stz b.stz; cp a.stz bad.stz; stz export a.stz a.tar; stz dict train d.stzd logs").ok();
    sandbox.damage("bad.stz", 40);
    let before = sandbox.tree("");
    for (command, last) in [
        (
            "pack --remove-sources new.stz logs/b.log",
            &["store logs/b.log", "create new.stz", "remove logs/b.log"][..],
        ),
        ("pack --force a.stz logs/b.log", &["store logs/b.log", "replace a.stz"]),
        (
            "add --remove-sources a.stz logs/sub logs/b.log",
            &["store logs/b.log", "append to a.stz", "remove logs/sub/c.csv", "remove logs/b.log"],
        ),
        ("unpack --force a.stz", &["replace logs/sub/c.csv"]),
        ("unpack a.stz -C out", &["create out/logs/sub", "create out/logs/sub/c.csv"]),
        ("merge --force b.stz a.stz", &["store a.stz", "replace b.stz"]),
        ("import --force b.stz a.tar", &["replace b.stz"]),
        ("export --force a.stz a.tar", &["replace a.tar"]),
        ("dict train --force d.stzd logs", &["replace d.stzd"]),
        ("repair -q bad.stz", &["replace bad.stz"]),
        ("remove a.stz *.csv", &["remove logs/sub/c.csv"]),
    ] {
        let ran = sandbox.stz(&format!("{command} --dry-run")).ok();
        assert_eq!(
            ran.lines(),
            last.iter().map(|line| format!("would {line}")).collect::<Vec<_>>()
        );
    }
    sandbox.stz("unpack --dry-run a.stz").says(2, &["already exists"]);
    sandbox.stz("pack --dry-run a.stz logs").says(2, &["already exists"]);
    assert_eq!(sandbox.tree(""), before);
}

#[test]
fn m_means_minutes_and_says_so() {
    let sandbox = Sandbox::with_logs();
    for (name, days) in [("logs/a.log", 91), ("logs/b.log", 89)] {
        sandbox.touch(name, SystemTime::now() - Duration::from_secs(days * 86400));
    }
    let taken =
        sandbox.sh("stz pack --older-than 3m - logs | stz list -").says(0, &["3 minutes", "3mo"]);
    assert_eq!(taken.lines(), ["logs", "logs/a.log", "logs/b.log"]);
    assert_eq!(
        sandbox.sh("stz pack --older-than 3mo - logs | stz list -").ok().lines(),
        ["logs", "logs/a.log"]
    );
}

#[test]
fn an_old_empty_directory_is_taken_and_stays() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("mkdir logs/old logs/new; touch -t 200001010000 logs/old logs/sub").ok();
    sandbox.stz("pack --older-than 30d --remove-sources a.stz logs").ok();
    assert_eq!(sandbox.stz("list a.stz").lines(), ["logs", "logs/old"]);
    assert!(sandbox.exists("logs/old"));
}
