//! Timelines of random logs: the same with and without the index, and as a plain model has them.

use std::time::{Duration, SystemTime};

use fastrand::Rng;
use jiff::Timestamp;
use stz::search::{NeedleOptions, Timeline, Window};
use stz::{Level, Metadata, ReadOptions, WriteOptions, Writer};

use crate::support::gzip;
use crate::times::{BERLIN, InMemory, time};

/// An event as it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Written {
    pub time: SystemTime,
    pub archive: usize,
    pub path: Vec<u8>,
    pub text: String,
}

pub const WORDS: [&str; 4] =
    ["5f0c2a9e77d14b3c8a61e0f49b2d7c13", "10.20.30.40", "Quarantined", "unreachable"];

const FORMATS: [&str; 7] = [
    "%FT%T%.3fZ",
    "web - - [%d/%b/%Y:%T +0000]",
    "%s%.3f",
    "{\"level\":\"info\",\"time\":\"%FT%TZ\"}",
    "%F %T",
    "%b %e %T",
    "%d.%m.%Y %T",
];

fn log(random: &mut Rng, start: SystemTime, format: &str) -> Vec<(SystemTime, String)> {
    let (mut now, pace) = (start + Duration::from_secs(random.u64(..20_000)), random.u64(2..300));
    let most = *random.choice(&[3, 40, 400]).unwrap();
    let count = random.usize(1..most);
    let words = |random: &mut Rng| match random.usize(..150) {
        rare @ ..4 => format!(" saw {}\n", WORDS[rare]),
        other => format!(" item {other} is done\n"),
    };
    let event = |_| {
        now += Duration::from_secs(random.u64(..pace));
        let at =
            now - Duration::from_secs(if random.u8(..30) == 0 { random.u64(..9000) } else { 0 });
        let mut text =
            Timestamp::try_from(at).unwrap().strftime(format).to_string() + &words(random);
        let trace = match random.u8(..100) {
            0 => 500,
            1..20 => 4,
            _ => 0,
        };
        for _ in 0..trace {
            text += &format!("\tat{}", words(random));
        }
        (at, text)
    };
    (0..count).map(event).collect()
}

/// A few archives of tiny blocks, and the events of each member as they are in UTC.
pub fn archives(random: &mut Rng, start: SystemTime) -> (Vec<InMemory>, Vec<Vec<Written>>) {
    let (mut archives, mut logs) = (Vec::new(), Vec::new());
    for archive in 0..random.usize(1..6) {
        let options = WriteOptions::new().level(Level::Fast).index(true).block_size(4096);
        let mut writer = Writer::new(Vec::new(), &options).unwrap();
        for member in 0..random.usize(1..6) {
            let format = random.choice(FORMATS).unwrap();
            let events = log(random, start, format);
            let text: String = events.iter().map(|(_, text)| &**text).collect();
            let bytes = match random.u8(..10) {
                0 => gzip(text.as_bytes()),
                1 => format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
                _ => text.into(),
            };
            let (path, mtime) = (format!("{member}.log"), start + Duration::from_secs(9 * 86_400));
            writer.add_file(&path, Metadata::new(0o644, mtime), &bytes[..]).unwrap();
            let written = |(time, text)| Written { time, archive, path: path.clone().into(), text };
            logs.push(events.into_iter().map(written).collect());
        }
        archives.push(InMemory(writer.finish().unwrap()));
    }
    (archives, logs)
}

/// Takes the earliest of the logs' first events, again and again.
fn merged(mut logs: Vec<Vec<Written>>) -> Vec<Written> {
    let mut all = Vec::new();
    logs.iter_mut().for_each(|log| log.reverse());
    loop {
        let heads = logs.iter_mut().filter_map(|log| Some((log.last()?.time, log)));
        let Some((_, earliest)) = heads.min_by_key(|(time, _)| *time) else { return all };
        all.extend(earliest.pop());
    }
}

fn read(timeline: &Timeline, archives: &[InMemory], index: bool) -> (Vec<Written>, u64) {
    let timeline = timeline.clone().read_options(ReadOptions::new().index(index));
    let mut events = timeline.events(archives.to_vec());
    let each = events.by_ref().map(Result::unwrap).map(|event| Written {
        time: event.time(),
        archive: event.archive(),
        path: event.entry().path().into(),
        text: String::from_utf8(event.text().into()).unwrap(),
    });
    (each.collect(), events.stats().decoded)
}

#[test]
fn a_timeline_is_the_same_with_and_without_the_index() {
    let (mut decoded, mut found) = ([0; 2], 0);
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        // Across New Year, or a change of the clocks.
        let start = time(["2025-12-31T16:00:00Z", "2026-10-24T20:00:00Z"][seed as usize % 2]);
        let (archives, logs) = archives(random, start);
        for round in 0..8 {
            let zone = *random.choice(&["UTC", "UTC", BERLIN]).unwrap();
            let mut window = Window::in_zone(zone).unwrap();
            let since = start + Duration::from_secs(random.u64(..40_000));
            if random.bool() {
                window = window.since(since);
            }
            if random.bool() {
                window = window.until(since + Duration::from_secs(random.u64(..9000)));
            }
            let mut timeline = Timeline::new().window(window.clone());
            let (word, invert) = (WORDS.get(random.usize(..7)), random.u8(..5) == 0);
            if let Some(word) = word {
                let options = NeedleOptions::new().fixed(true).ignore_case(random.bool());
                let needle = options.whole_words(random.bool()).build(&[word]).unwrap();
                timeline = timeline.needle(needle).invert(invert);
            }
            let (mut all, _) = read(&timeline, &archives, false);
            if zone == "UTC" {
                let mut logs = logs.clone();
                let matches = |text: &str| word.is_none_or(|word| text.contains(word) != invert);
                let is_selected =
                    |event: &Written| window.contains(event.time) && matches(&event.text);
                logs.iter_mut().for_each(|log| log.retain(is_selected));
                assert!(all == merged(logs), "seed {seed}, round {round}");
            }
            if random.u8(..3) == 0 {
                let tail = *random.choice(&[0, 1, 5, 100]).unwrap();
                all.drain(..all.len().saturating_sub(tail));
                timeline = timeline.tail(tail as u64);
            }
            for index in [false, true] {
                let (events, blocks) = read(&timeline, &archives, index);
                assert!(events == all, "seed {seed}, round {round}, index {index}");
                decoded[usize::from(index)] += blocks;
            }
            found += all.len();
        }
    }
    assert!(found > 10_000 && 3 * decoded[1] < 2 * decoded[0], "{found} {decoded:?}");
}
