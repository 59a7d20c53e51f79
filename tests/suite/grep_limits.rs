//! `stz grep` on what GNU grep never meets: odd members, many archives and little memory.

use std::io::Read;

use crate::support::{Sandbox, gzip, has, log};

#[test]
fn quiet_succeeds_once_a_line_is_found_whatever_else_fails() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    sandbox.stz("grep -q INFO a.stz absent.stz").ok();
    sandbox.stz("grep -q INFO absent.stz a.stz").says(0, &["absent.stz"]);
    sandbox.stz("grep -q nowhere absent.stz a.stz").says(2, &["absent.stz"]);
    assert_eq!(sandbox.stz("grep -s INFO absent.stz a.stz").ends(2, &[]).stderr, "");
}

#[test]
fn an_encoding_can_be_named_and_a_mark_counts_for_more() {
    let (sandbox, text) = (Sandbox::new(), "up\nau café\n");
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    sandbox.write("in/latin1", b"up\nau caf\xE9\n");
    sandbox.write("in/marked", wide(&format!("\u{FEFF}{text}")));
    sandbox.write("in/wide.gz", gzip(&wide(text)));
    sandbox.stz("pack a.stz in").ok();
    for (label, member) in [("latin1", "in/latin1"), ("UTF-16LE", "in/wide.gz")] {
        let mut expected = [member, "in/marked"].map(|name| format!("{name}:2:au café"));
        expected.sort();
        assert_eq!(
            sandbox.stz(&format!("grep -n --encoding {label} café a.stz")).ok().lines(),
            expected
        );
    }
    sandbox.stz("grep --encoding klingon x a.stz").ends(2, &["unknown encoding"]);
}

#[test]
fn a_mark_that_is_split_between_reads_is_still_a_mark() {
    let sandbox = Sandbox::new();
    sandbox.write("in/marked.gz", [gzip(b"\xFF"), gzip(b"\xFEu\0p\0\n\0")].concat());
    sandbox.write("in/plain.gz", [gzip(b"\xFF"), gzip(b"up\n")].concat());
    sandbox.sh("tar cf a.tar in && stz import a.stz a.tar").ok();
    assert_eq!(sandbox.stz("grep -h up a.stz").ok().stdout, b"up\n\xFFup\n");
}

#[test]
fn a_word_ends_at_a_byte_that_is_not_utf8() {
    let sandbox = Sandbox::new();
    sandbox.write("a.log", b"\xABfailed\xBB\n");
    sandbox.sh("stz pack a.stz a.log; LC_ALL=C.UTF-8 stz grep -w failed a.stz").ok();
}

#[test]
fn a_long_run_of_nuls_is_two_however_it_is_stored() {
    let sandbox = Sandbox::new();
    let text = |zeros| [&b"up\na"[..], &vec![0; zeros], b"ERROR\nlast\n"].concat();
    sandbox.write("in/kept", text(1 << 20));
    sandbox.write("in/stored", text((1 << 20) + 1));
    sandbox.write("in/zipped.gz", gzip(&text(3 << 20)));
    sandbox
        .sh("printf 'up\\na' > in/hole; truncate -s 9M in/hole; printf 'ERROR\\n' >> in/hole")
        .ok();
    sandbox.stz("pack --fast a.stz in").ok();
    let short = b"2:a\0\0ERROR\n";
    let expected = [&short[..], b"2:a", &vec![0; 1 << 20], b"ERROR\n", short, short].concat();
    assert!(sandbox.stz("grep -hn ERROR a.stz").ok().stdout == expected);
    sandbox
        .stz("grep -g stored a\\x00{3} a.stz")
        .says(1, &["in/stored: a run of over 1 MiB of NULs"]);
}

#[test]
fn a_line_that_is_too_long_to_hold_is_searched_in_parts_with_a_notice() {
    let sandbox = Sandbox::new();
    let filler = |len| std::io::repeat(b'x').take(len);
    let text = (&b"first\nstart"[..]).chain(filler(40 << 20)).chain(&b" needle "[..]);
    let text = text.chain(filler(40 << 20)).chain(&b"end\nlast needle\n"[..]);
    let mut writer =
        stz::Writer::new(Vec::new(), &crate::support::codec("zstd").block_size(1 << 20)).unwrap();
    writer.add_file("long", crate::support::metadata(), text).unwrap();
    sandbox.write("a.stz", writer.finish().unwrap());
    for (arguments, expected) in [
        ("-on needle", "2:needle\n3:needle\n"),
        ("-c '^x|x$'", "0\n"),
        ("-on '^start|end$'", "2:start\n2:end\n"),
        ("-vc needle", "1\n"),
    ] {
        let script = format!("ulimit -v 150000; stz grep --threads 1 -h {arguments} a.stz");
        let status = i32::from(expected == "0\n");
        assert_eq!(sandbox.sh(&script).says(status, &["long: a line of over"]).text(), expected);
    }
}

/// Archives of very different sizes, so that later ones are done first.
fn with_many() -> Sandbox {
    let sandbox = Sandbox::new();
    for number in 0..24 {
        sandbox.write("a.log", log(number, if number % 7 == 0 { 600_000 } else { 3000 }));
        sandbox.stz(&format!("pack --fast --block-size 64k {number:02}.stz a.log")).ok();
    }
    sandbox
}

#[test]
fn many_archives_come_in_their_order_on_any_number_of_threads() {
    let sandbox = with_many();
    sandbox.write("05.stz", "not an archive");
    for arguments in ["-n ^", "-c ERROR", "-2 -m3 ERROR", "-l brook"] {
        let run = |threads| {
            let script = format!("stz grep --with-archive --threads {threads} {arguments} . 2>&1");
            sandbox.sh(&script).ends(2, &[]).stdout
        };
        let in_turn = run(1);
        assert!(run(2) == in_turn && run(7) == in_turn, "{arguments}");
    }
    assert_eq!(sandbox.sh("stz grep --threads 4 ^ 0[0-4].stz | head -1").ok().lines().len(), 1);
    if let Some(ran) = sandbox.stz_failing("clone,clone3:error=EAGAIN", "grep -c ada 00.stz 01.stz")
    {
        assert_eq!(ran.ok().lines().len(), 2);
    }
}

#[test]
fn a_terminal_gets_the_name_of_the_archive_where_there_are_several() {
    if !has("script", "util-linux") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.sh("echo up > log; stz pack a.stz log; cp a.stz b.stz").ok();
    let on_terminal = |archives| {
        sandbox
            .sh(&format!("script -qec '\"$STZ\" grep --color=never up {archives}' /dev/null"))
            .ok()
    };
    assert_eq!(on_terminal("a.stz b.stz").lines(), ["a.stz:log:up", "b.stz:log:up"]);
    assert_eq!(on_terminal("a.stz").lines(), ["log:up"]);
    assert_eq!(sandbox.stz("grep up a.stz b.stz").ok().lines(), ["log:up", "log:up"]);
}
