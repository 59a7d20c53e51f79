//! `stz grep` beside GNU grep, on random patterns and mixes of flags.

use fastrand::Rng;

use crate::support::{Ran, STZ, Sandbox, has};

const WORDS: [&str; 22] = [
    "a", "b", "ab", "abc", "ba", "aab", "A", "Ab", "c", "1", "12", "_", "-", ".", " ", " ", "\t",
    "{", "]", "é", "É", "\u{3000}",
];
const ATOMS: [&str; 34] = [
    "a",
    "b",
    "c",
    "ab",
    "abc",
    "A",
    "1",
    " ",
    "-",
    "_",
    ".",
    "\\.",
    "\\{",
    "]",
    "}",
    "[ab]",
    "[^a]",
    "[a-c1]",
    "[]a]",
    "[^]b-]",
    "[[:alpha:]]",
    "[[:digit:]_]",
    "[[:space:]]",
    "[[:blank:]]",
    "[[:upper:]]",
    "[[:lower:]]",
    "[[:punct:]]",
    "[^[:alnum:]]",
    "[[:graph:]]",
    "[[=a=][.-.]]",
    "\\w",
    "\\W",
    "\\s",
    "\\S",
];
const REPEATS: [&str; 10] = ["*", "+", "?", "{2}", "{1,2}", "{,2}", "{2,}", "{0}", "+?", "*?"];
const FLAGS: [&str; 35] = [
    "-i",
    "-w",
    "-x",
    "-v",
    "-o",
    "-o",
    "-c",
    "-l",
    "-L",
    "-n",
    "-n",
    "-h",
    "-H",
    "-q",
    "-s",
    "-m1",
    "-m 3",
    "-m0",
    "-A1",
    "-B2",
    "-C1",
    "-C0",
    "-2",
    "-n1",
    "-1h",
    "-10",
    "--color=always",
    "--only-matching",
    "--max-count=2",
    "--no-ignore-case",
    "--include=*.log",
    "--exclude=a*",
    "--include=b.???",
    "--exclude=in/c.log",
    "--text",
];
const FILES: [&str; 4] = ["in/a.log", "in/b.txt", "in/c.log", "in/empty"];

/// The number of cases, which `STZ_CASES` raises for a longer hunt.
pub fn cases(usual: u64) -> u64 {
    std::env::var("STZ_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(usual)
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn pattern(random: &mut Rng, depth: u8) -> String {
    let mut out = String::new();
    for _ in 0..random.u8(1..4) {
        match random.u8(..8) {
            0 if depth < 2 => out += &format!("({})", pattern(random, depth + 1)),
            _ => out += pick(random, &ATOMS),
        }
        if random.u8(..4) == 0 {
            out += pick(random, &REPEATS);
        }
    }
    // Inside a repeat, glibc gets anchors wrong.
    if depth == 0 {
        out.insert_str(0, pick(random, &["", "", "", "", "^", "\\<", "\\b"]));
        out += pick(random, &["", "", "", "", "$", "\\>", "\\b"]);
    }
    if random.u8(..4) == 0 { format!("{out}|{}", pattern(random, depth)) } else { out }
}

fn with_files() -> Sandbox {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(1));
    for (name, lines) in FILES.into_iter().zip([40, 9, 25, 0]) {
        let mut line = |_| (0..random.u8(..6)).map(|_| pick(&mut random, &WORDS)).collect();
        let text = (0..lines).map(&mut line).collect::<Vec<String>>().join("\n");
        sandbox.write(name, if name.ends_with(".log") { text + "\n" } else { text });
    }
    sandbox.stz("pack --block-size 256 a.stz in").ok();
    sandbox
}

/// What differs, if anything does.
fn compare(sandbox: &Sandbox, arguments: &[&str], locale: &str) -> Option<String> {
    let run = |program, before: &[&str], after: &[&str]| {
        let mut command = sandbox.command(program);
        command.args(before).args(arguments).args(after);
        let ran =
            Ran::from(command.env("LC_ALL", locale).env_remove("GREP_COLORS").output().unwrap());
        (ran.status, String::from_utf8_lossy(&ran.stdout).into_owned())
    };
    let syntax = if arguments.contains(&"-F") { "-aH" } else { "-EaH" };
    let (expected, found) = (run("grep", &[syntax], &FILES), run(STZ, &["grep"], &["a.stz"]));
    let lines =
        expected.1.split('\n').zip(found.1.split('\n')).find(|(ours, theirs)| ours != theirs);
    (found != expected).then(|| {
        format!("{arguments:?} in {locale}: {:?}, not {:?}; {lines:?}", found.0, expected.0)
    })
}

#[track_caller]
fn assert_none(differences: Vec<String>) {
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn random_patterns_and_flags_give_what_gnu_grep_gives() {
    if !has("grep", "GNU grep") {
        return;
    }
    let sandbox = with_files();
    let differences = (0..cases(250)).filter_map(|seed| {
        let random = &mut Rng::with_seed(seed);
        let mut arguments: Vec<&str> = Vec::new();
        for _ in 0..random.u8(..5) {
            arguments.extend(pick(random, &FLAGS).split(' '));
        }
        let is_fixed = random.u8(..6) == 0;
        let patterns: Vec<String> = (0..pick(random, &[1, 1, 1, 2]))
            .map(|_| if is_fixed { pick(random, &WORDS[..19]).into() } else { pattern(random, 0) })
            .collect();
        arguments.extend(is_fixed.then_some("-F"));
        arguments.extend(patterns.iter().flat_map(|pattern| ["-e", pattern]));
        compare(&sandbox, &arguments, pick(random, &["C", "C.UTF-8"]))
    });
    assert_none(differences.collect());
}

#[test]
fn odd_and_bad_patterns_are_taken_as_gnu_grep_takes_them() {
    if !has("grep", "GNU grep") {
        return;
    }
    let sandbox = with_files();
    let patterns = "[[:digits:]] [:space:] [^:a:] [::] [:a-z:] [[:word:]] [[:alpha:] [[:alpha] [b-a] [a-c-e] \
        [[:alpha:]-z] [a-[:digit:]] [--/] [a-] [[.ab.]] [[..]] [] [^] \\ \\é \\- a{ a{1 a{} a{,} a{2,1} \
        a{1,2,3} a{32768} a{x} {1}a {a *a +a ?a a|*b (*a) ^*a a** a{1}{2} a+* () (|a) a| |a a||b ) a) ( \
        (a a$b a^b ^^a a$$ $a (^a) (a$) a$* \\Ba a\\B (?a) (?i)a [[:print:]]$ [[:cntrl:]] [[:xdigit:]]{3}";
    let each = patterns.split(' ').map(|pattern| ["-n", "-e", pattern]);
    assert_none(each.filter_map(|arguments| compare(&sandbox, &arguments, "C.UTF-8")).collect());
}

#[test]
fn flags_in_their_corners_act_as_in_gnu_grep() {
    if !has("grep", "GNU grep") {
        return;
    }
    let sandbox = with_files();
    sandbox.sh(": > none; echo > blank; printf 'abc\\n12' > two; printf 'abc\\n\\n' > gap").ok();
    let many =
        (0..200).map(|number| format!("{}\n", ["Ab", "aB1", "a{2}b", "1|c_", "ba\\."][number % 5]));
    sandbox.write("many", many.collect::<String>());
    let cases = "-ino -f many,-iwn -f many,-F -in -f many,-f none,-c -f none,-v -c -f none,-L -f none,-x -v -f none,-f blank,-v -c -f blank,\
        -x -n -f blank,-m -1 a,-f two,-f two -e Ab,--file=gap -c,-F -x -f two,-f absent,-L -m0 a,\
        -l -L abc,-L -l abc,-c -L zz,-h -H a,-H -h a,-1 -2 abc,-12 abc,-1n2 abc,-A0 -3 abc,-e -1,-m 1 -1 a,\
        -ne1,-- -1,-o a|ab|abc,-ow a|ab,-o -v -1 a,-m2 -A3 -n a,-m2 -v -A3 a,-m x a,-y AB,\
        --extended-regexp --with-filename --line-regexp --invert-match --line-number ab,\
        --files-without-match --no-messages abc,--silent a,--context 1 --regexp abc --word-regexp";
    let each = cases.split(',').map(|case| case.split(' ').collect::<Vec<_>>());
    assert_none(each.filter_map(|arguments| compare(&sandbox, &arguments, "C.UTF-8")).collect());
}
