//! Scans: however an archive is split, each line comes once, with its time.

use std::ops::ControlFlow;
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use stz::search::{Location, NeedleOptions, Portion, Scan, Stats, Window};
use stz::{Archive, Error, ReadOptions, WriteOptions};

use crate::support::*;
use crate::timeline::{WORDS, archives};
use crate::times::time;

type Line = (Vec<u8>, Option<SystemTime>, Vec<u8>);

fn read(scan: &Scan, archive: &Archive, portions: &[Portion]) -> stz::Result<Vec<Line>> {
    let mut lines: Vec<Line> = Vec::new();
    for portion in portions {
        scan.read(archive, &portion.to_string().parse()?, |row| {
            lines.push((row.entry.numbered_path().into(), row.time, row.text.into()));
            ControlFlow::Continue(())
        })?;
    }
    lines.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(lines)
}

fn small_blocks() -> WriteOptions {
    codec("store").index(true).block_size(4096)
}

fn texts(lines: &[Line]) -> Vec<u8> {
    lines.iter().flat_map(|(_, _, text)| [text, &b"\n"[..]].concat()).collect()
}

#[test]
fn random_logs_give_the_lines_and_times_that_were_written() {
    let mut found = 0;
    for seed in 0..30 {
        let (random, start) = (&mut Rng::with_seed(seed), time("2025-12-31T16:00:00Z"));
        let (archives, logs) = archives(random, start);
        for (number, archive) in archives.iter().cycle().enumerate().take(3 * archives.len()) {
            let mut window = Window::in_zone("UTC").unwrap();
            if random.bool() {
                let since = start + Duration::from_secs(random.u64(..40_000));
                window = window.since(since).until(since + Duration::from_secs(random.u64(..9000)));
            }
            let words = [WORDS.get(random.usize(..9)), [" saw "].get(random.usize(..3))];
            let needle = |word| NeedleOptions::new().fixed(true).build(&[word]).unwrap();
            let scan = Scan::new().window(window.clone());
            let scan = words.into_iter().flatten().map(needle).fold(scan, Scan::needle);

            let events = logs.iter().flatten().filter(|event| {
                event.archive == number % archives.len() && window.contains(event.time)
            });
            let expected = events.flat_map(|event| {
                let is_wanted = |line: &&str| words.iter().flatten().all(|it| line.contains(**it));
                let lines = event.text.lines().filter(is_wanted);
                lines.map(|line| (event.path.clone(), Some(event.time), line.into()))
            });
            let archive = archive.open(&ReadOptions::new().index(random.u8(..4) > 0)).unwrap();
            let portions = scan.split(&archive, random.u64(..20_000)).unwrap();
            let lines = read(&scan, &archive, &portions).unwrap();
            assert!(lines == expected.collect::<Vec<Line>>(), "seed {seed}, round {number}");
            found += lines.len();
        }
    }
    assert!(found > 50_000, "{found}");
}

#[test]
fn lines_longer_than_a_block_and_texts_with_no_time_come_once() {
    let long = [&log(1, 9000)[..], &[b'x'; 10_000], b"\n\n", &log(2, 9000), b"no end"].concat();
    let files = [("a.log", &long[..]), ("empty", b""), ("notes", b"one\r\ntwo\n")];
    let (archive, scan) = (archive_of(&small_blocks(), &files), Scan::new());
    let archive = Archive::from_source(archive).unwrap();
    let portions = scan.split(&archive, 1).unwrap();
    let lines = read(&scan, &archive, &portions).unwrap();
    assert!(portions.len() > 4 && texts(&lines) == [&long[..], b"\none\r\ntwo\n"].concat());
    assert!(lines.iter().all(|(path, time, _)| time.is_some() == (path == b"a.log")));

    let timed = scan.window(Window::new().since(SystemTime::UNIX_EPOCH));
    let fewer = read(&timed, &archive, &timed.split(&archive, 1).unwrap()).unwrap();
    assert!(fewer == lines[..lines.len() - 2]);
}

#[test]
fn a_log_that_grew_and_was_rotated_gives_each_line_once() {
    let (sandbox, old, new) = (Sandbox::new(), log(1, 60_000), log(2, 30_000));
    sandbox.write("app.log", &old[..25_000]);
    sandbox.stz("pack --block-size 4k a.stz app.log").ok();
    for text in [&old, &new] {
        sandbox.write("app.log", text);
        sandbox.stz("add --block-size 4k a.stz app.log").ok();
    }
    let (archive, scan) = (Archive::open(sandbox.path("a.stz")).unwrap(), Scan::new());
    let lines = read(&scan, &archive, &scan.split(&archive, 8000).unwrap()).unwrap();
    assert!(texts(&lines) == [new, old].concat());
    assert_eq!(lines.last().unwrap().0, b"app.log.~1~");
}

#[test]
fn splitting_decodes_nothing_and_a_portion_only_its_own_blocks() {
    let archive = archive_of(&small_blocks(), &[("a.log", &log(1, 400_000))]);
    let archive = Archive::from_source(archive).unwrap();
    let portions = Scan::new().split(&archive, 5 * 4096).unwrap();
    assert_eq!((portions.len(), Stats::of(&archive).decoded), (20, 0));
    read(&Scan::new(), &archive, &portions[7..8]).unwrap();
    assert_eq!(Stats::of(&archive).decoded, 5);

    let window = Window::in_zone("UTC").unwrap().since(time("2026-03-01T01:00:00Z"));
    let minute = Scan::new().window(window.until(time("2026-03-01T01:01:00Z")));
    assert!((1..=2).contains(&minute.split(&archive, 1).unwrap().len()));
}

#[test]
fn damage_and_a_changed_archive_are_errors() {
    let (scan, text) = (Scan::new(), log(1, 40_000));
    let mut bytes = archive_of(&small_blocks(), &[("a.log", &text)]);
    let portions = scan.split(&Archive::from_source(bytes.clone()).unwrap(), 1).unwrap();

    let other = archive_of(&small_blocks(), &[("a.log", &text.to_ascii_lowercase())]);
    let unindexed = ReadOptions::new().index(false).open_source(bytes.clone());
    for changed in [Archive::from_source(other), unindexed] {
        let error = read(&scan, &changed.unwrap(), &portions).unwrap_err();
        assert!(error.to_string().contains("has changed"));
    }
    bytes[10_000] ^= 1;
    let damaged = read(&scan, &Archive::from_source(bytes).unwrap(), &portions);
    assert!(matches!(damaged, Err(Error::Damaged(_))));
    assert!(matches!("1 2 x".parse::<Portion>(), Err(Error::Invalid(_))));
}
