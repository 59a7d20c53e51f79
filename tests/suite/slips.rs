//! Mistakes at the keyboard cost no data, and get advice.

use crate::support::Sandbox;

#[test]
fn habits_from_other_tools_are_pointed_to_the_right_command() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    for (typed, advice) in [
        ("extract a.stz", "stz unpack"),
        ("xvf a.stz", "stz unpack"),
        ("-xf a.stz", "stz unpack"),
        ("-d a.stz", "stz unpack"),
        ("czf b.stz logs", "stz pack"),
        ("create b.stz logs", "stz pack"),
        ("test a.stz", "stz verify"),
        ("a.stz", "a command comes first"),
        ("pak b.stz logs", "'pack'"),
        ("pack -9 b.stz logs", "--best"),
        ("pack -f b.stz logs", "--force"),
        ("pack logs b.stz", "name comes first"),
        ("filter -d a.stz", "< a.stz"),
        ("repair -", "needs an archive file"),
        ("merge b.stz -", "needs archive files"),
    ] {
        sandbox.stz(typed).ends(2, &[advice]);
    }
    assert_eq!(sandbox.names(""), ["a.stz", "logs"]);
    assert_eq!(sandbox.stz("list -v a.stz").ok().text(), sandbox.stz("list -l a.stz").ok().text());
}

#[test]
fn force_is_not_advised_where_an_input_stands_in_the_place_of_the_output() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs && cp a.stz b.stz && stz export a.stz a.tar").ok();
    for typed in [
        "pack logs/a.log logs/b.log",
        "import a.tar new.stz",
        "export a.stz b.stz",
        "merge a.stz b.stz",
        "dict train logs/a.log logs/b.log",
        "pack --remove-sources a.stz logs",
    ] {
        let ran = sandbox.stz(typed).ends(2, &["already exists"]);
        assert!(!ran.stderr.contains("use --force"), "{}", ran.stderr);
    }
    sandbox.stz("export a.stz a.tar").ends(2, &["use --force"]);
}

#[test]
fn no_option_that_chooses_files_is_dropped_for_a_second_one() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz -C logs a.log -C logs/sub c.csv").ends(2, &["only once"]);
    sandbox.write("one", "logs/a.log\n");
    sandbox.write("two", "logs/b.log\n");
    sandbox.stz("pack --files-from one --files-from two a.stz").ok();
    assert_eq!(sandbox.stz("list a.stz").lines(), ["logs/a.log", "logs/b.log"]);
    sandbox.stz("unpack a.stz -C x -C y").ends(2, &["only once"]);
}

#[test]
fn an_archive_is_not_replaced_by_one_with_nothing_in_it() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack --remove-sources a.stz logs").ok();
    let whole = sandbox.read("a.stz");
    sandbox.stz("pack --force --remove-sources a.stz logs").ends(2, &["nothing to pack"]);
    sandbox.stz("pack --force --files-from /dev/null a.stz").ends(2, &["nothing to pack"]);
    sandbox.write("logs/secret", "unreadable");
    sandbox.chmod("logs/secret", 0);
    sandbox.stz_unprivileged("pack --force a.stz logs").ends(2, &["no content could be read"]);
    assert_eq!(sandbox.read("a.stz"), whole);
}

#[test]
fn what_would_be_missed_later_is_pointed_out() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln -s logs current; stz pack a.stz logs").ok();
    sandbox.stz("pack link.stz current").ends(0, &["only the link is stored"]);
    sandbox.stz("pack a.tar.xz logs").ends(0, &["only stz will read"]);
    sandbox.stz("merge both.stz a.stz a.stz").ends(0, &["previous versions: 3"]);
    sandbox.stz("export both.stz both.tar").ends(0, &["lacks its 5 older versions"]);
    sandbox.stz("unpack --previous 2 both.stz").ends(0, &["no member has a version 2"]);
    sandbox.write("logs/sub/new.log", "not packed");
    sandbox.stz("verify --against . a.stz").ends(0, &["logs/sub/new.log: is not in the archive"]);
}

#[test]
fn archives_and_dictionaries_are_told_apart() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs && stz dict train d.stzd logs").ok();
    sandbox.stz("list d.stzd").ends(2, &["it is a dictionary"]);
    sandbox.stz("pack --dict a.stz b.stz logs").ends(2, &["it is an archive"]);
}

#[test]
fn a_second_archive_is_not_written_behind_the_first() {
    let sandbox = Sandbox::with_logs();
    let script = "for log in logs/*.log; do stz filter < $log; done > all.stz";
    sandbox.sh(script).ends(2, &["cannot be joined"]);
    assert_eq!(sandbox.stz("cat all.stz").ok().stdout, sandbox.read("logs/a.log"));
}

#[test]
fn tips_fit_the_command() {
    let sandbox = Sandbox::new();
    for typed in ["list -5 a.stz", "list -T a.stz", "verify -f a.stz"] {
        let said = sandbox.stz(typed).ends(2, &[]).stderr;
        assert!(
            !["--best", "--files-from", "--force"].iter().any(|tip| said.contains(tip)),
            "{said}"
        );
    }
    sandbox.stz("pack -n a.stz logs").ends(2, &["--dry-run"]);
}

#[test]
fn a_member_that_almost_matches_is_suggested() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    for typed in ["c.csv", "logs/sub/c.cvs", "LOGS/sub/c.csv", "var/logs/sub/c.csv", "logs/sub/c"] {
        for command in ["list", "cat", "unpack", "remove"] {
            sandbox
                .stz(&format!("{command} a.stz {typed}"))
                .says(2, &["did you mean logs/sub/c.csv?"]);
        }
    }
    assert!(!sandbox.stz("cat a.stz unrelated").ends(2, &[]).stderr.contains("did you mean"));
}

#[test]
fn sizes_and_the_ratio_can_be_read_at_a_glance() {
    let sandbox = Sandbox::new();
    sandbox.write("a", [b'x'; 1536]);
    let said = sandbox.stz("pack -v a.stz a").stderr;
    assert!(
        said.contains(&format!("ratio {:.1}", 1536.0 / sandbox.size("a.stz") as f64)),
        "{said}"
    );
    assert!(sandbox.stz("list -lH a.stz").ok().text().contains(" 1.50 KiB "));
}

#[test]
fn no_message_has_a_control_character() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("stz pack a.stz logs; mkdir -m 0 \"logs/$(printf 'x\\033y')\"").ok();
    for arguments in [
        "x\x1By",
        "pack --x\x1By",
        "pack --older-than x\x1By b logs",
        "pack --exclude [x\x1By b logs",
        "pack --codec x\x1By b logs",
        "grep (x\x1By a.stz x\x1By",
        "list a.stz x\x1By",
        "verify logs",
        "dict train d logs",
        "dict extract --id x\x1By a.stz d",
    ] {
        let said = sandbox.stz_unprivileged(arguments).ends(2, &[]).stderr;
        assert!(!said.contains('\x1B'), "{said:?}");
    }
    sandbox.sh("chmod -R u+rwx logs").ok();
}
