//! `stz grep`, beside GNU grep.

use crate::forge::{self, BLOCK, ENTRIES};
use crate::support::{Ran, STZ, Sandbox, has, log};

fn run(sandbox: &Sandbox, program: &str, arguments: &[&str], locale: &str) -> Ran {
    sandbox
        .command(program)
        .args(arguments)
        .env("LC_ALL", locale)
        .env_remove("GREP_COLORS")
        .output()
        .unwrap()
        .into()
}

#[test]
fn it_prints_what_gnu_grep_prints() {
    if !has("grep", "GNU grep") {
        return;
    }
    let sandbox = Sandbox::new();
    let files = ["in/a.log", "in/b.txt", "in/c.log", "in/empty"];
    sandbox.write(files[0], log(1, 9000));
    sandbox.write(files[1], "\u{FEFF}first\n\na{b} [x] a.b a\\b (c)\nada_x adam -ada- ADA\nCafé cafe\naab\r\n*star* $5\nno last newline ada");
    sandbox.write(files[2], log(2, 3000));
    sandbox.write(files[3], "");
    sandbox.stz("pack --block-size 700 a.stz in").ok();
    let flags = [
        "",
        "-i",
        "-w",
        "-v",
        "-c",
        "-l",
        "-n",
        "-h",
        "-A 2",
        "-B 1",
        "-C 1",
        "-C 0",
        "-n -C 3 -A 1",
        "-v -c",
        "-v -l",
        "-v -n -B 2",
        "-c -h",
        "-c -l",
        "-i -w -h -n",
        "-q",
        "-e Timeout",
        "--color=always -n -A 1",
        "--color=always -c",
        "--color=always -l",
    ];
    let patterns = [
        "",
        "^$",
        "absent",
        "ERROR|first",
        "[0-9]{5} ms$",
        "^2026.*chen in [0-9]{,2} ",
        "a{b",
        "\\[x]",
        "[\\]b",
        "[]x]",
        "[^[:alnum:] :./-]",
        "\\<ada\\>",
        "\\bbrook\\b",
        "(a|b)+?c",
        "a\\.b",
        "\\$5",
        "caf.\\b",
        "café",
        "c\\)",
        "brook\ndara",
        "[a-c&&]{3}",
        "[[=x=][.$.]]",
        "\\`ada",
    ];
    let literal = ["a.b", "[x]", "*star*", "ada", "a\\b", "-ada-"].map(|pattern| ("-F", pattern));
    let cases = flags
        .map(|flags| (flags, "ada"))
        .into_iter()
        .chain(patterns.map(|pattern| ("-n", pattern)))
        .chain(literal)
        .chain([("-F -w -i", "ada")]);
    for (flags, pattern) in cases {
        for locale in ["C", "C.UTF-8"] {
            let arguments: Vec<&str> = flags.split_whitespace().chain(["-e", pattern]).collect();
            let syntax = if flags.contains("-F") { "-H" } else { "-E" };
            let expected =
                run(&sandbox, "grep", &[&[syntax], &arguments[..], &files].concat(), locale);
            let found =
                run(&sandbox, STZ, &[&["grep"], &arguments[..], &["a.stz"]].concat(), locale);
            let show = |ran: &Ran| (ran.status, ran.stdout.escape_ascii().to_string());
            assert_eq!(
                show(&found),
                show(&expected),
                "{flags} {pattern:?} in {locale}: {}",
                found.stderr
            );
        }
    }
}

#[test]
fn it_finds_lines_in_crlf_latin1_and_utf16() {
    let (sandbox, text) = (Sandbox::new(), "\u{FEFF}up\r\nERROR at the café failed\r\n");
    sandbox.write("in/be", text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    sandbox.write("in/crlf", text);
    sandbox.write("in/latin1", b"up\nERROR at the caf\xE9 failed\n");
    sandbox.write("in/le", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.stz("pack a.stz in").ok();
    let line = "2:ERROR at the café failed\r\n".as_bytes();
    for locale in ["C", "C.UTF-8"] {
        let found = run(&sandbox, STZ, &["grep", "-hn", "^ERROR.*failed$", "a.stz"], locale).ok();
        assert_eq!(found.stdout, [line, line, b"2:ERROR at the caf\xE9 failed\n", line].concat());
    }
    assert_eq!(sandbox.sh("stz grep -l \"$(printf 'caf\\351')\" a.stz").ok().text(), "in/latin1\n");
}

#[test]
fn it_finds_a_line_that_spans_blocks_in_each_archive() {
    let (sandbox, line) =
        (Sandbox::new(), format!("start {} needle {} end\n", "x".repeat(246), "y".repeat(900)));
    sandbox.write("long", &line);
    sandbox.sh("stz pack --block-size 256 a.stz long; cp a.stz b.stz").ok();
    assert_eq!(
        sandbox.stz("grep --with-archive needle b.stz a.stz").ok().text(),
        format!("b.stz:long:{line}a.stz:long:{line}")
    );
}

#[test]
fn it_gives_the_matches_it_can_from_a_damaged_archive_and_skips_what_globs_rule_out() {
    let sandbox = Sandbox::new();
    sandbox.write("a.log", ["hit first\n", &"filler\n".repeat(400), "hit last\n"].concat());
    sandbox.write("b.txt", "hit other\n");
    sandbox.stz("pack --block-size 1k --codec-for *.log=store a.stz a.log b.txt").ok();
    let whole = sandbox.read("a.stz");
    sandbox.damage("a.stz", forge::sections_of(BLOCK, &whole)[1].end - 1);
    assert_eq!(
        sandbox.stz("grep -h hit a.stz").ends(2, &["damaged block"]).lines(),
        ["hit first", "hit last", "hit other"]
    );
    for glob in ["*.txt", "!a.*"] {
        assert_eq!(
            sandbox.stz(&format!("grep -g {glob} hit a.stz")).ok().lines(),
            ["b.txt:hit other"]
        );
    }
    sandbox.damage("a.stz", forge::sections_of(ENTRIES, &whole)[0].end - 1);
    assert_eq!(
        sandbox
            .stz("grep -h hit absent.stz a.stz")
            .ends(2, &["absent.stz", "damaged entries"])
            .lines(),
        ["hit other"]
    );
}

#[test]
fn bad_patterns_are_explained() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("pack a.stz logs").ok();
    for (pattern, words) in
        [("(a", "unclosed group"), ("[a", "unclosed character class"), ("(a)\\1", "backreferences")]
    {
        sandbox.stz(&format!("grep {pattern} a.stz")).ends(2, &["bad pattern", words]);
    }
    sandbox.stz("grep a.stz").ends(2, &["name an archive"]);
}
