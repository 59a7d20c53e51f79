//! Keys, filters and queries, apart from any archive.

use std::collections::BTreeSet;

use fastrand::Rng;
use regex_automata::meta::Regex;

use super::query;
use crate::format::wire::Cursor;
use crate::index::filter::Filter;
use crate::index::ribbon::Ribbon;
use crate::index::{Pending, Record, Run, keys, scan};

fn passes(pattern: &str, text: &[u8]) -> bool {
    query(pattern).passes([&Filter::of(text, 7, 1 << 20)].into_iter())
}

fn spelt(rng: &mut Rng, bits: &[&str], len: usize) -> String {
    (0..len).map(|_| bits[rng.usize(..bits.len())]).collect()
}

#[test]
fn the_quick_scan_finds_exactly_the_plain_keys() {
    let mut rng = Rng::with_seed(1);
    let alphabets: [&[&str]; 4] = [
        &["a", "B", "k", "z", "0", "9", "-", ".", " ", "@", "[", "`", "{", "/", ":", "é"],
        &["1", "23", ".", ".", "4", "-"],
        &["abc", "Defg", "1", "-", "abc", "Defg", "ks", "SK", "7", " "],
        &["abcde ", "1234567890123456 ", "12345678901234567 "],
    ];
    for round in 0..200 {
        let len = rng.usize(..if round % 5 == 0 { 20_000 } else { 200 });
        let text = spelt(&mut rng, alphabets[round % 4], len);
        let (mut plain, mut quick) = (BTreeSet::new(), BTreeSet::new());
        keys::of_text(text.as_bytes(), &mut |key| _ = plain.insert(key));
        scan::scan(text.as_bytes(), |batch| {
            for (class, values) in keys::Class::ALL.into_iter().zip(batch) {
                quick.extend(values.iter().map(|&value| (class, value)));
            }
        });
        assert!(plain == quick, "round {round}");
    }
}

#[test]
fn a_set_holds_its_hashes_and_half_of_the_others_for_each_plane() {
    let mut rng = Rng::with_seed(2);
    for (count, planes) in [(1, 8), (7, 1), (50, 3), (1000, 8), (50_000, 1), (50_000, 8)] {
        let hashes: Vec<u64> = (0..count).map(|_| rng.u64(..)).collect();
        let set = Ribbon::of(&hashes, planes);
        assert!(hashes.iter().all(|&hash| set.may_hold(hash)));
        let passed = (0..50_000).filter(|_| set.may_hold(rng.u64(..))).count();
        assert!(passed < 75_000 >> planes, "{passed} for {count} in {planes}");
    }
}

#[test]
fn few_absent_ids_pass_a_block_that_is_full_of_others() {
    let mut rng = Rng::with_seed(4);
    let text: String = (0..5000).map(|_| format!("{:032x}\n", rng.u128(..))).collect();
    // At the least, the filter stays small beside a block that is nothing but IDs.
    for (encoded, most_passed, most_bytes) in [(5000 * 16, 100, 9000), (5000 * 32, 35, 12_500)] {
        let (filter, mut bytes) = (Filter::of(text.as_bytes(), 7, encoded), Vec::new());
        filter.write(&mut bytes);
        let needles = (0..1000).map(|_| query(&format!("{:016x}", rng.u64(..))));
        let passed = needles.filter(|needle| needle.passes([&filter].into_iter())).count();
        assert!(passed < most_passed && bytes.len() < most_bytes, "{passed}, {}", bytes.len());
    }
}

#[test]
fn needles_are_found_in_any_spelling_at_any_place() {
    let line = "bro\u{212A}en \u{17F}y\u{17F}tem 10.200.113.254 ABCD-1234 \u{212A}\u{212A}\u{17F}\u{17F}\u{212A}";
    let spellings = [
        line.as_bytes().to_vec(),
        line.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        line.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (spelling, place) in spellings.iter().flat_map(|s| (7980..8070).map(move |at| (s, at))) {
        let text = [&vec![b' '; place][..], spelling].concat();
        assert!(passes(r"(?i)broken system 10\.200\.113\.254 abcd-1234 kkssk", &text), "{place}");
    }
}

#[test]
fn common_patterns_rule_a_block_out() {
    let text = b"connection from 10.0.0.5 closed, request 5d41402abc4b2a76b9719d911017c592\n";
    for pattern in [
        "7d793037a0760186574b0282f2f435e7",
        r"10\.0\.0\.57",
        r"(?i)\bkilowatts\b",
        "(?i)connect(ivity|edness)",
        "closed.*unreachable",
        "^(unreachable|forbidden)+ [0-9]+$",
        "colou?rless",
        "[Uu]nreachable",
    ] {
        assert!(!passes(pattern, text), "{pattern}");
    }
    for pattern in ["", "gone", r"\w{20}", "unreachable|.", "(unreachable)?", "(unreachable)*x"] {
        assert!(query(pattern).is_all(), "{pattern}");
    }
}

#[test]
fn no_random_pattern_is_ruled_out_where_it_matches() {
    let mut rng = Rng::with_seed(3);
    let atoms = [
        "ab",
        "abk",
        "s",
        "1",
        "1-",
        r"\.",
        ".",
        "[ab]",
        "[a1]",
        "[^a]",
        "(ab|ks)",
        "(abk|1|)",
        r"\b",
        "(ab)+",
        "(abk){2}",
        "a{2,}",
        "(ab|1){1,2}",
        "b?",
        "(ks)*",
        "ab",
        "abk",
        "\u{212A}",
    ];
    let bits = ["ab", "abk", "ABK", "s", "ks", "1", "1-", ".", "a", "\u{212A}", "\u{17F}", " "];
    let lines: Vec<_> = (0..300).map(|_| spelt(&mut rng, &bits, 30)).collect();
    let filters: Vec<_> = lines.iter().map(|line| Filter::of(line.as_bytes(), 1, 9999)).collect();
    let mut tested = 0;
    for _ in 0..1500 {
        let len = rng.usize(1..6);
        let pattern = ["", "(?i)"][rng.usize(..2)].to_owned() + &spelt(&mut rng, &atoms, len);
        let (regex, query) = (Regex::new(&pattern).unwrap(), query(&pattern));
        for (line, filter) in lines.iter().zip(&filters).filter(|(line, _)| regex.is_match(line)) {
            assert!(query.passes([filter].into_iter()), "{pattern} in {line}");
            tested += usize::from(!query.is_all());
        }
    }
    assert!(tested > 1000, "{tested}");
}

#[test]
fn a_section_that_is_cut_or_changed_never_panics() {
    let block = b"2026-03-09 14:05:07 request 5d41402abc4b from 192.0.2.17\n";
    let (mut pending, record) = (Pending::default(), Record::of(5, block, &[0], 1, 100));
    pending.push(&record);
    pending.seams.ragged.push(9);
    let payload = pending.take().unwrap();
    assert_eq!(Run::parse(&payload).unwrap().unwrap().records, [record]);
    for (at, change) in (0..payload.len()).flat_map(|at| [1, 0x80, 0xFF].map(|by| (at, by))) {
        drop(Record::parse(&mut Cursor::new(&payload[at..])));
        drop(Run::parse(&payload[..at]));
        let mut changed = payload.clone();
        changed[at] ^= change;
        for record in Run::parse(&changed).into_iter().flatten().flat_map(|run| run.records) {
            _ = record.fits(block.len()) && record.is_true_of(block, &[0]);
        }
    }
}
