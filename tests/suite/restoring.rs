//! Unpacking where the system is not obliging, the choice of names, and comparing with a tree.

use crate::support::{Sandbox, gzip, is_root, log};

#[test]
fn content_is_delivered_where_a_time_mode_or_owner_is_refused() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln -s a.log logs/link; stz pack a.stz logs").ok();
    let owner = is_root().then_some(("fchown", "owner"));
    for (call, what) in [("utimensat", "time"), ("fchmod", "mode")].into_iter().chain(owner) {
        let Some(ran) =
            sandbox.stz_failing(&format!("{call}:error=EPERM"), &format!("unpack a.stz -C {what}"))
        else {
            return;
        };
        ran.says(1, &[&format!("its {what} cannot be set"), "more"]);
        sandbox.stz(&format!("verify --against {what} a.stz")).ok();
    }
}

#[test]
fn a_link_to_a_directory_is_not_swapped_in_silence() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("stz pack a.stz logs; mkdir out disk; echo live > disk/live; ln -s ../disk out/logs")
        .ok();
    sandbox
        .stz("unpack -q --force a.stz -C out")
        .says(1, &["out/logs: was a symbolic link to ../disk"]);
    assert_eq!(sandbox.names("disk"), ["live"]);
}

#[test]
fn skip_existing_needs_no_right_to_write() {
    let sandbox = Sandbox::with_logs();
    sandbox.chmod("logs/sub", 0o555);
    for command in ["pack a.stz logs", "unpack a.stz -C out", "unpack --skip-existing a.stz -C out"]
    {
        sandbox.stz_unprivileged(command).ok();
    }
    sandbox.sh("chmod -R u+w .").ok();
}

#[test]
fn members_can_be_left_out_and_their_paths_shortened() {
    let sandbox = Sandbox::with_logs();
    sandbox.sh("ln logs/a.log logs/sub/twin; echo x > top; stz pack a.stz logs top").ok();
    sandbox
        .stz("unpack --strip-components 1 --exclude b.* a.stz -C out")
        .says(0, &["top: not restored"]);
    assert_eq!(
        (sandbox.names("out"), sandbox.names("out/sub")),
        (vec!["a.log".into(), "sub".into()], vec!["c.csv".into(), "twin".into()])
    );
    assert_eq!(sandbox.tree("out/a.log"), sandbox.tree("logs/a.log"));

    sandbox.sh("mkdir other; echo y > other/a.log; stz add a.stz other").ok();
    sandbox
        .stz("unpack --force --strip-components 1 a.stz -C clash")
        .ends(2, &["logs/a.log and other/a.log would both"]);
    assert!(!sandbox.exists("clash"));
}

#[test]
fn an_untouched_tree_matches_however_it_was_packed() {
    let sandbox = Sandbox::with_logs();
    sandbox.write("logs/a.log.2.gz", gzip(&log(5, 9000)));
    sandbox.sh("ln -s logs alias; mkdir pods; ln -s ../logs/a.log.2.gz ../logs/sub pods").ok();
    for inputs in [
        "logs",
        "--gunzip logs",
        "alias/",
        "--dereference alias pods",
        "--dereference --decompress pods",
    ] {
        sandbox
            .sh(&format!("stz pack --force a.stz {inputs} && stz verify --against . a.stz"))
            .ok();
    }
    sandbox.write("logs/a.log.2.gz", gzip(&log(6, 9000)));
    let ran = sandbox.stz("verify --json --against . a.stz").says(1, &["pods/a.log.2", "differs"]);
    assert_eq!((&ran.json()[0]["whole"], &ran.json()[0]["differences"]), (&true.into(), &1.into()));
}

#[test]
fn verify_tells_a_program_what_is_lost() {
    let sandbox = Sandbox::with_logs();
    sandbox
        .sh("stz pack --codec store --block-size 8k a.stz logs/a.log logs/b.log; cp a.stz b.stz")
        .ok();
    sandbox.damage("b.stz", 100);
    let [good, bad, absent] =
        &sandbox.stz("verify --json a.stz b.stz c.stz").ends(2, &[]).json()[..]
    else {
        panic!()
    };
    assert_eq!([&good["whole"], &bad["whole"], &absent["whole"]], [true, false, false]);
    assert_eq!(
        (&bad["archive"], &bad["remedy"], &bad["damage"][0]["offset"]),
        (&"b.stz".into(), &"salvage".into(), &14.into())
    );
    assert_eq!(
        (&good["lost"], &bad["lost"]),
        (&serde_json::json!([]), &serde_json::json!(["logs/a.log"]))
    );
    assert!(absent["error"].as_str().unwrap().contains("No such file"));
}
