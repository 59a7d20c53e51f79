//! `stz pack`.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::UnixListener;

use stz::{Archive, Event, Packer, WriteOptions};

use crate::support::{Sandbox, assert_sparse, log, noise, odd_tree, sparse_file};

const ALL: [&str; 5] = ["logs", "logs/a.log", "logs/b.log", "logs/sub", "logs/sub/c.csv"];

#[test]
fn odd_names_times_and_links_come_back_at_every_level() {
    let sandbox = Sandbox::new();
    odd_tree(&sandbox);
    for options in ["--fast", "", "--best", "--block-size 1k --verify"] {
        sandbox.round_trip("odd", options);
    }
}

#[test]
fn the_sample_folder_comes_back_and_each_level_is_smaller_than_the_last() {
    let sandbox = Sandbox::new();
    sandbox.sh(concat!("cp -R '", env!("CARGO_MANIFEST_DIR"), "/fixtures/sample' .")).ok();
    let sizes = ["--fast", "", "--best"].map(|level| {
        sandbox.round_trip("sample", level);
        sandbox.status("a.stz").len()
    });
    assert!(sizes[0] > sizes[1] && sizes[1] >= sizes[2], "{sizes:?}");
}

#[test]
fn paths_are_stored_relative_plain_and_once() {
    let sandbox = Sandbox::with_logs();
    for arguments in
        ["./logs/", "logs logs ./logs/sub logs//a.log", "-C logs ../logs", "logs/sub/.."]
    {
        sandbox.stz(&format!("pack --force a.stz {arguments}")).ok();
        assert_eq!(sandbox.stz("list a.stz").ok().lines(), ALL, "{arguments}");
    }
    sandbox.stz("pack --force a.stz -C logs/sub .").ok();
    assert_eq!(sandbox.stz("list a.stz").lines(), ["c.csv"]);
    let absolute = sandbox.path("logs/a.log").display().to_string();
    sandbox.stz(&format!("pack --force a.stz {absolute}")).ok();
    assert_eq!(sandbox.stz("list a.stz").lines(), [&absolute[1..]]);
}

#[test]
fn inputs_that_could_not_both_be_restored_are_refused() {
    let sandbox = Sandbox::with_logs();
    sandbox.write("logs/sub/a.log", "another");
    sandbox
        .stz("pack a.stz -C logs/sub a.log ../a.log")
        .ends(2, &["would both be stored as a.log"]);
    symlink("logs", sandbox.path("link")).unwrap();
    sandbox.stz("pack a.stz link link/a.log").ends(2, &["link/a.log", "not a directory"]);
    assert!(!sandbox.exists("a.stz"));
}

#[test]
fn small_archives_cost_little() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.round_trip("empty", "");
    sandbox.stz("pack none.stz -C empty .").ok();
    assert!(sandbox.status("none.stz").len() < 100);
    assert_eq!(sandbox.stz("list none.stz").ok().text(), "");
    sandbox.stz("verify none.stz").ok();

    sandbox.write("one.bin", noise(1, 500));
    sandbox.round_trip("one.bin", "");
    assert!(sandbox.status("a.stz").len() < 500 + 7 + 160);
}

#[test]
fn holes_are_skipped_and_restored() {
    let sandbox = Sandbox::new();
    if !sparse_file(&sandbox, "lastlog") {
        return;
    }
    sandbox.stz("pack a.stz lastlog").ok();
    assert!(sandbox.status("a.stz").len() < 1000);
    sandbox.stz("verify --against . a.stz").ok();
    sandbox.stz("unpack a.stz -C out").ok();
    assert_sparse(&sandbox, "out/lastlog");
    assert_eq!(sandbox.stz("cat --range 1048575..1048582 a.stz lastlog").ok().stdout, b"\0first ");
    assert_eq!(sandbox.stz("grep -c login a.stz").ok().text(), "lastlog:2\n");
    assert_eq!(sandbox.stz("add -v a.stz lastlog").ends(0, &["added 0 members"]).text(), "");
    sandbox.sh("printf x | dd of=lastlog bs=1 seek=9000000000 conv=notrunc 2>/dev/null").ok();
    sandbox.stz("verify --against . a.stz").ends(1, &["lastlog: differs"]);
}

#[test]
fn sockets_and_fifos_are_skipped_with_a_notice() {
    let sandbox = Sandbox::with_logs();
    let _socket = UnixListener::bind(sandbox.path("logs/socket")).unwrap();
    sandbox.sh("mkfifo logs/pipe").ok();
    sandbox
        .stz("pack a.stz logs /dev/null")
        .ends(0, &["logs/socket: skipped", "logs/pipe: skipped", "/dev/null: skipped"]);
    assert_eq!(sandbox.stz("list a.stz").lines(), ALL);
}

#[test]
fn a_log_that_changes_while_it_is_read_gives_a_whole_member_and_a_warning() {
    let original = log(1, 1 << 20);
    for new_len in [2 << 20, 400_000] {
        let sandbox = Sandbox::new();
        sandbox.write("live.log", &original);
        sandbox.write("rotated.log", "gone before its turn");
        let (mut warnings, mut once) = (Vec::new(), Some(()));
        let observer = |event: Event| match event {
            Event::Advanced(_) if once.take().is_some() => {
                File::options()
                    .write(true)
                    .open(sandbox.path("live.log"))
                    .unwrap()
                    .set_len(new_len)
                    .unwrap();
                fs::remove_file(sandbox.path("rotated.log")).unwrap();
            }
            Event::Warning(note) => warnings.push(note.to_string()),
            _ => {}
        };
        let packer =
            Packer::new(WriteOptions::new().level(stz::Level::Fast)).base(sandbox.path(""));
        let summary =
            packer.pack(sandbox.path("a.stz"), &["live.log", "rotated.log"], observer).unwrap();
        assert_eq!((summary.members, summary.warnings, summary.failures), (1, 2, 0));
        assert!(
            warnings[0].contains("live.log: changed")
                && warnings[1].contains("rotated.log: vanished"),
            "{warnings:?}"
        );
        let archive = Archive::open(sandbox.path("a.stz")).unwrap();
        assert!(
            archive.read("live.log").unwrap() == &original[..original.len().min(new_len as usize)]
        );
    }
}

#[test]
fn a_warning_gives_status_1() {
    let sandbox = Sandbox::new();
    sandbox.write("live.log", noise(1, 4 << 20));
    // The pipe holds the packer up in the middle of the file.
    let arguments = ["pack", "--codec=store", "--block-size=64k", "--threads=1", "-", "live.log"];
    let mut packer = sandbox.command(crate::support::STZ).args(arguments).spawn().unwrap();
    std::io::Read::read_exact(packer.stdout.as_mut().unwrap(), &mut [0; 1000]).unwrap();
    File::options()
        .append(true)
        .open(sandbox.path("live.log"))
        .unwrap()
        .write_all(b"more")
        .unwrap();
    crate::support::Ran::from(packer.wait_with_output().unwrap())
        .ends(1, &["live.log: changed while it was read"]);
}

#[test]
fn an_unreadable_file_is_named_and_the_rest_is_packed() {
    let sandbox = Sandbox::with_logs();
    sandbox.chmod("logs/a.log", 0);
    sandbox.chmod("logs/sub", 0);
    sandbox
        .stz_unprivileged("pack a.stz logs absent")
        .ends(2, &["logs/a.log: cannot open", "logs/sub: cannot list", "absent"]);
    sandbox.chmod("logs/sub", 0o755);
    assert_eq!(sandbox.stz("list a.stz").ok().lines(), ["logs", "logs/b.log", "logs/sub"]);
    sandbox.stz("pack b.stz absent").ends(2, &["absent", "nothing was written"]);
    assert!(!sandbox.exists("b.stz"));
}

#[test]
fn leading_nuls_and_utf16_are_exact_and_compressed() {
    let text = log(1, 100_000);
    let utf16: Vec<u8> =
        [0xFF, 0xFE].into_iter().chain(text.iter().flat_map(|&byte| [byte, 0])).collect();
    for content in [[vec![0; 100_000], text].concat(), utf16] {
        let sandbox = Sandbox::new();
        sandbox.write("odd.log", &content);
        sandbox.round_trip("odd.log", "");
        assert!(sandbox.status("a.stz").len() * 6 < content.len() as u64);
    }
}

#[test]
fn an_archive_inside_its_own_input_is_left_out() {
    let sandbox = Sandbox::with_logs();
    for script in [
        "stz pack logs/a.stz logs",
        "stz pack --force logs/a.stz logs",
        "stz add logs/a.stz logs",
        "stz pack - logs > logs/a.stz",
    ] {
        sandbox.sh(script).ok();
        assert_eq!(sandbox.stz("list logs/a.stz").lines(), ALL, "{script}");
    }
}

#[test]
fn an_existing_file_is_replaced_only_by_force_and_never_if_it_is_an_input() {
    let sandbox = Sandbox::with_logs();
    let before = sandbox.tree("logs");
    sandbox.stz("pack logs/a.log logs/b.log").ends(2, &["logs/a.log: already exists", "--force"]);
    for inputs in ["logs/a.log", "./logs/../logs/a.log logs/b.log", "logs"] {
        sandbox.stz(&format!("pack --force logs/a.log {inputs}")).ends(2, &["is also an input"]);
    }
    sandbox.stz("pack --force logs/sub logs/a.log").ends(2, &["regular file"]);
    sandbox.stz("add logs/a.log logs/b.log").ends(2, &["not an stz archive"]);
    assert_eq!(sandbox.tree("logs"), before);
}

#[test]
fn the_archive_has_the_mode_that_the_umask_gives() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("umask 027; stz pack a.stz logs; umask 002; stz pack b.stz logs").ok();
    assert_eq!(["a.stz", "b.stz"].map(|name| sandbox.status(name).mode() & 0o777), [0o640, 0o664]);
}

#[test]
fn many_files_and_deep_trees_need_few_open_files() {
    let sandbox = Sandbox::new();
    for number in 0..600 {
        sandbox
            .write(format!("many/{}{number}.log", "d/".repeat(number % 150)), number.to_string());
    }
    sandbox.sh("ulimit -n 64; stz pack a.stz many && stz unpack a.stz -C out").ok();
    assert_eq!(sandbox.tree("many"), sandbox.tree("out/many"));
    assert!(sandbox.info("a.stz")["bytes"]["index"].as_u64().unwrap() < 16 * 750);
}

#[test]
fn the_bytes_do_not_depend_on_threads_argument_order_or_output() {
    let sandbox = Sandbox::with_logs();
    for options in ["--fast", "", "--best", "--codec huffman-word --recovery 5"] {
        let pack =
            |rest| sandbox.stz(&format!("pack --block-size 4k {options} {rest}")).ok().stdout;
        let piped = pack("--threads 1 - logs/a.log logs/b.log logs/sub");
        pack("--threads 5 --force a.stz logs/sub logs/b.log logs/a.log");
        assert!(piped == sandbox.read("a.stz"), "{options}");
    }
}

#[test]
fn exclusions_match_names_paths_and_directories() {
    let sandbox = Sandbox::with_logs();
    for (glob, left) in [
        ("*.log", &[ALL[0], ALL[3], ALL[4]][..]),
        ("sub/", &ALL[..3]),
        ("./logs/sub", &ALL[..3]),
        ("./sub", &ALL),
        ("c.csv", &ALL[..4]),
    ] {
        sandbox.stz(&format!("pack --force --exclude {glob} a.stz logs")).ok();
        assert_eq!(sandbox.stz("list a.stz").lines(), left, "{glob}");
    }
    sandbox.stz("pack --exclude [ b.stz logs").ends(2, &["bad pattern"]);
}

#[test]
fn lists_are_understood_as_editors_save_them() {
    let sandbox = Sandbox::with_logs();
    let utf16 =
        "\u{FEFF}a.log\r\nb.log\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let lists = [
        (&b"\xEF\xBB\xBFa.log\r\n\r\n  \nb.log"[..], ""),
        (b"a.log\rb.log\r", ""),
        (&utf16, ""),
        (b"a.log\0b.log\0", "--null"),
    ];
    for (list, option) in lists {
        sandbox.write("list", list);
        sandbox.sh(&format!("stz pack --force -C logs --files-from - {option} --block-size 64KiB --codec ZSTD a.stz < list")).ok();
        assert_eq!(sandbox.stz("list a.stz").lines(), ["a.log", "b.log"]);
    }
    sandbox.stz("pack --files-from list b.stz").ends(2, &["--null"]);
}

#[test]
fn bad_options_are_refused_with_the_reason() {
    let sandbox = Sandbox::with_logs();
    for (option, reason) in [
        ("--block-size 1G", "over the limit"),
        ("--block-size 0", "at least 256"),
        ("--recovery 0", "1 to 100"),
        ("-C absent", "absent"),
        ("--dict-ref", "--dict"),
        ("--fast --best", "cannot be used with"),
    ] {
        sandbox.stz(&format!("pack {option} a.stz logs")).ends(2, &[reason]);
    }
    assert_eq!(sandbox.names(""), ["logs"]);
}

#[test]
fn archives_go_through_pipes() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("stz pack --verify - logs | stz unpack - -C out && stz pack - logs | stz verify -")
        .ok();
    assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
    sandbox
        .sh("stz pack - logs > a.stz; head -c 500 a.stz | stz unpack - -C cut")
        .ends(2, &["cut short"]);
}
