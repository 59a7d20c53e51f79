//! Archives on a web server, which here is a thread on loopback. Buckets are tested in `python/tests/`.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;

use crate::forge::{reseal, sections_of};
use crate::support::*;

const COPIES: u8 = 131;

/// What the server does with one request.
#[derive(Clone, Copy)]
enum Answer {
    Range,
    Whole,
    /// Half of the range, and then it hangs up.
    Cut,
    Status(u16),
    /// The range of another version, whatever the request's condition.
    Replaced,
}

struct Server {
    root: String,
    /// The ranges that were asked for.
    asked: Arc<Mutex<Vec<Range<usize>>>>,
}

impl Server {
    /// Serves a sandbox. `choose` is given the number of each request.
    fn new(sandbox: &Sandbox, choose: fn(usize) -> Answer) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let root = format!("http://{}", listener.local_addr().unwrap());
        let (asked, directory) = (Arc::<Mutex<Vec<_>>>::default(), sandbox.path(""));
        let log = Arc::clone(&asked);
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (path, range) = request(&stream);
                let file = std::fs::read(directory.join(path));
                let mut log = log.lock().unwrap();
                let answer = if file.is_ok() { choose(log.len()) } else { Answer::Status(404) };
                log.push(range.clone());
                drop(log);
                drop(stream.write_all(&reply(answer, &file.unwrap_or_default(), range)));
            }
        });
        Self { root, asked }
    }

    /// Runs stz, with `@` for the server's address.
    fn stz(&self, sandbox: &Sandbox, arguments: &str) -> Ran {
        self.asked.lock().unwrap().clear();
        let (mut command, arguments) = (sandbox.command(STZ), arguments.replace('@', &self.root));
        command.env_clear().env("AWS_MAX_ATTEMPTS", "3").args(arguments.split_whitespace());
        command.output().unwrap().into()
    }

    /// The requests of the last run, and the bytes that they asked for.
    fn load(&self) -> (usize, usize) {
        let asked = self.asked.lock().unwrap();
        (asked.len(), asked.iter().map(Range::len).sum())
    }
}

fn request(stream: &TcpStream) -> (String, Range<usize>) {
    let lines = BufReader::new(stream).lines().map(Result::unwrap);
    let lines: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let path = lines[0].split([' ', '?']).nth(1).unwrap();
    let range = lines.iter().find_map(|line| line.strip_prefix("range: bytes=")).unwrap();
    let (first, last) = range.split_once('-').unwrap();
    (path[1..].into(), first.parse().unwrap()..last.parse::<usize>().unwrap() + 1)
}

fn reply(answer: Answer, file: &[u8], range: Range<usize>) -> Vec<u8> {
    let (size, end) = (file.len(), range.end.min(file.len()));
    let partial = |tag: &str| {
        format!(
            "206 \r\netag: \"{tag}\"\r\ncontent-range: bytes {}-{}/{size}",
            range.start,
            end - 1
        )
    };
    let (head, body) = match answer {
        Answer::Whole => ("200 ".into(), file),
        Answer::Status(status) => (format!("{status} "), &[][..]),
        _ if range.start >= size => ("416 ".into(), &[][..]),
        Answer::Range | Answer::Cut => (partial("one"), &file[range.start..end]),
        Answer::Replaced => (partial("two"), &file[range.start..end]),
    };
    let len = body.len();
    let head = format!("HTTP/1.1 {head}\r\ncontent-length: {len}\r\nconnection: close\r\n\r\n");
    [head.as_bytes(), &body[..if matches!(answer, Answer::Cut) { len / 2 } else { len }]].concat()
}

/// `a.stz`, of some hundred kilobytes in several blocks.
fn with_archive() -> Sandbox {
    let sandbox = Sandbox::with_logs();
    sandbox.write("logs/noise.bin", noise(1, 400_000));
    sandbox.stz("pack --block-size 64k --recovery 5% a.stz logs").ok();
    sandbox
}

#[test]
fn an_encrypted_archive_is_read_in_pieces() {
    let sandbox = Sandbox::with_keys();
    sandbox.write("logs/noise.bin", noise(1, 4_000_000));
    sandbox.stz("pack --block-size 256k --encrypt-to keys/age.pub a.stz.age logs").ok();
    let server = Server::new(&sandbox, |_| Answer::Range);
    let ran = server.stz(&sandbox, "cat --identity keys/age.txt @/a.stz.age logs/sub/c.csv").ok();
    assert_eq!(ran.stdout, sandbox.read("logs/sub/c.csv"));
    assert!(server.load().1 < 2_000_000, "{:?}", server.load());
    server.stz(&sandbox, "verify --identity keys/age.txt @/a.stz.age").ok();
}

/// `a.stz`, with a member in each of 200 blocks that are too large to be fetched in passing.
fn with_200_blocks() -> Sandbox {
    let (sandbox, len) = (Sandbox::new(), 72_000);
    let texts = (0..200).map(|number| {
        let mut text = format!("request {:016x} served\n", (number * 7919_u64).pow(3)).into_bytes();
        text.extend(b"idle\n".repeat(len / 5));
        (format!("{number:03}.log"), text)
    });
    let texts: Vec<_> = texts.collect();
    let files: Vec<_> = texts.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    let options = codec("store").index(true).block_size(texts[0].1.len());
    sandbox.write("a.stz", archive_of(&options, &files));
    assert_eq!(sandbox.info("a.stz")["codecs"][0]["blocks"], 200);
    sandbox
}

#[test]
fn every_command_reads_a_url_as_it_reads_the_file_with_or_without_ranges() {
    let sandbox = with_archive();
    for choose in [|_| Answer::Range, |_| Answer::Whole] {
        let server = Server::new(&sandbox, choose);
        for command in [
            "list -l %",
            "cat %",
            "cat --range 70000..70100 % logs/noise.bin",
            "grep -n Timeout %",
            "logs --tail 5 -g *.log %",
            "info --json %",
            "verify --against . %",
            "export % -",
            "merge - %",
        ] {
            let local = server.stz(&sandbox, &command.replace('%', "a.stz")).ok();
            let remote = server.stz(&sandbox, &command.replace('%', "@/a.stz")).ok();
            assert!(local.stdout == remote.stdout && server.load().0 > 0, "{command}");
        }
        server.stz(&sandbox, "unpack --force @/a.stz -C out").ok();
        assert_eq!(sandbox.tree("logs"), sandbox.tree("out/logs"));
    }
}

#[test]
fn a_needle_in_200_blocks_takes_a_few_requests() {
    let sandbox = with_200_blocks();
    let server = Server::new(&sandbox, |_| Answer::Range);
    sandbox.stz("merge merged.stz a.stz").ok();
    for name in ["a.stz", "merged.stz"] {
        let found = server.stz(&sandbox, &format!("grep -l {:016x} @/{name}", 791_900_u64.pow(3)));
        assert_eq!(found.ok().lines(), ["100.log"]);
        let (requests, bytes) = server.load();
        assert!(requests <= 8 && bytes < 600_000, "{requests} requests for {bytes} bytes");
    }
    assert_eq!(server.stz(&sandbox, "list @/a.stz").ok().lines().len(), 200);
    assert!(server.load().0 <= 3);
    server.stz(&sandbox, "unpack @/a.stz -C out").ok();
    assert!(server.load().0 <= 8 && server.load().1 < sandbox.size("a.stz") + 200_000);
}

#[test]
fn copies_that_are_damaged_cost_only_requests_and_false_ones_fail_verify() {
    let sandbox = with_200_blocks();
    let server = Server::new(&sandbox, |_| Answer::Range);
    let copies = sections_of(COPIES, &sandbox.read("a.stz")).remove(0);
    sandbox.damage("a.stz", copies.end - 1);
    assert_eq!(server.stz(&sandbox, "list @/a.stz").ok().lines().len(), 200);
    assert!(server.load().0 > 190);

    let mut forged = sandbox.read("a.stz");
    reseal(&mut forged, copies);
    sandbox.write("a.stz", forged);
    sandbox.stz("verify a.stz").ends(2, &["a copy differs from its original"]);
    sandbox.stz("remove a.stz 007.log").ok();
    sandbox.stz("verify a.stz").ok();
}

#[test]
fn frozen_copies_still_stand_for_their_originals() {
    let sandbox = Sandbox::new();
    sandbox.write("a.stz", include_bytes!("../../fixtures/v2/good/copies.stz"));
    let local = sandbox.stz("list --json a.stz").ok();
    let remote = Server::new(&sandbox, |_| Answer::Range).stz(&sandbox, "list --json @/a.stz");
    assert_eq!(remote.ok().text(), local.text());
}

#[test]
fn busy_servers_and_cut_connections_are_outlasted() {
    let sandbox = with_archive();
    let whole = sandbox.stz("cat a.stz").ok().stdout;
    for choose in [
        |number| if number % 2 == 0 { Answer::Status(503) } else { Answer::Range },
        |number| if (1..12).contains(&number) { Answer::Cut } else { Answer::Range },
        |number| if number == 0 { Answer::Cut } else { Answer::Whole },
    ] {
        assert!(Server::new(&sandbox, choose).stz(&sandbox, "cat @/a.stz").ok().stdout == whole);
    }
}

#[test]
fn a_server_that_stays_down_is_an_error_and_never_an_empty_result() {
    let sandbox = with_archive();
    let server =
        Server::new(
            &sandbox,
            |number| if number < 2 { Answer::Range } else { Answer::Status(503) },
        );
    for command in ["grep -c x", "logs --no-index", "cat", "verify", "unpack -C out"] {
        let ran = server.stz(&sandbox, &format!("{command} @/a.stz"));
        let name = if command.starts_with("unpack") { "out/logs/a.log" } else { "a.stz" };
        assert!(!ran.ends(2, &[name, "503"]).stderr.contains("damaged"), "{command}");
    }
}

#[test]
fn versions_are_never_mixed_even_by_a_server_that_ignores_conditions() {
    let sandbox = with_archive();
    let server =
        Server::new(&sandbox, |number| if number < 2 { Answer::Range } else { Answer::Replaced });
    server.stz(&sandbox, "cat @/a.stz").says(2, &["replaced while it was being read"]);
}

#[test]
fn no_message_shows_the_query_or_the_password_of_a_url() {
    let sandbox = with_archive();
    sandbox.write("empty.stz", "");
    sandbox.stz("pack --force bad.stz logs").ok();
    sandbox.damage("bad.stz", 100);
    let server = Server::new(&sandbox, |_| Answer::Range);
    let with_password = server.root.replace("//", "//me:SECRET@");
    for (command, words) in [
        ("list %/missing.stz?key=SECRET", "404"),
        ("list %/empty.stz?key=SECRET", "empty"),
        ("verify --json %/bad.stz?key=SECRET", "checksum"),
        ("grep --with-archive Timeout %/a.stz?key=SECRET", "/a.stz:logs/"),
        ("logs --json --tail 1 %/a.stz?key=SECRET", "/a.stz\""),
        ("add %/a.stz?key=SECRET logs", "cannot be changed in place"),
        ("pack %/b.stz?key=SECRET logs", "can only be read"),
        ("info a.stz %/a.stz?key=SECRET", "unexpected argument"),
    ] {
        for root in [&server.root, &with_password] {
            let (mut stz, command) = (sandbox.command(STZ), command.replace('%', root));
            let ran = Ran::from(stz.env_clear().args(command.split(' ')).output().unwrap());
            let said = format!("{}{}", ran.text(), ran.stderr);
            assert!(said.contains(words) && !said.contains("SECRET"), "{command}: {said}");
        }
    }
}

#[test]
fn a_referenced_dictionary_is_found_beside_its_archive() {
    let sandbox = Sandbox::with_logs();
    sandbox.stz("dict train site.stzd logs").ok();
    sandbox.stz("pack --dict site.stzd --dict-ref a.stz logs").ok();
    let server = Server::new(&sandbox, |_| Answer::Range);
    assert_eq!(server.stz(&sandbox, "cat @/a.stz logs/a.log").ok().stdout, log(1, 30_000));
    std::fs::rename(sandbox.path("site.stzd"), sandbox.path("other")).unwrap();
    server.stz(&sandbox, "cat @/a.stz").says(2, &["needs the dictionary"]);
    server.stz(&sandbox, "cat --dict @/other @/a.stz").ok();
}
