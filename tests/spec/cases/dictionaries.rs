//! Dictionaries and lexicons that training does not make, built as spec/dictionary.md says.

use fastrand::Rng;

use crate::bare::Bare;
use crate::input::shortest_varint;

/// A table of code lengths in which each byte is its own code.
const EIGHT_BITS: &[u8] = b"\x8E\xEC";

fn string(bytes: &[u8]) -> Vec<u8> {
    [&shortest_varint(bytes.len()), bytes].concat()
}

fn column(bytes: &[u8]) -> Vec<u8> {
    let source = if bytes.is_empty() { Vec::new() } else { string(EIGHT_BITS) };
    string(&[&shortest_varint(bytes.len()), &source, bytes].concat())
}

/// Of each token: how many bytes it shares, those that it adds, and its count.
fn lexicon(escapes: usize, tokens: &[(u8, &str, usize)]) -> Vec<u8> {
    let mut columns: [Vec<u8>; 4] = Default::default();
    for &(shared, added, count) in tokens {
        columns[0].push(shared);
        columns[1].push(added.len() as u8);
        columns[2].extend(added.bytes());
        columns[3].extend(shortest_varint(count));
    }
    [shortest_varint(escapes), columns.map(|bytes| column(&bytes)).concat()].concat()
}

fn dictionary(parts: &[(u8, &[u8])]) -> Bare {
    let mut file = b"\xC3STZD\x01".to_vec();
    for &(kind, content) in parts {
        file.push(kind);
        file.extend(string(content));
    }
    file.extend(crc32fast::hash(&file).to_le_bytes());
    Bare::with_dictionary(file)
}

fn is_valid(parts: &[(u8, &[u8])]) -> bool {
    dictionary(parts).decode("huffman", b"\0").is_some()
}

#[test]
fn code_lengths_follow_from_counts_that_tie_or_lie_far_apart() {
    let rng = &mut Rng::with_seed(1);
    let words: Vec<_> = ('A'..='Z').chain('a'..='z').map(String::from).collect();
    let text = words.join(" ") + " unlisted";
    // Few distinct counts make ties, and many would make codes of more than 24 bits.
    for largest_shift in [0, 1, 2, 3, 5, 10, 30, 40, 40, 40] {
        let mut count = || 1 << rng.u32(..=largest_shift);
        let tokens: Vec<_> = words.iter().map(|word| (0, word.as_str(), count())).collect();
        let part = lexicon(count() - 1, &tokens);
        let stream = dictionary(&[(1, &part)]).encode("huffman-word", text.as_bytes());
        let fingerprint = crc32fast::hash(&part).to_le_bytes();
        assert!(stream.windows(4).any(|four| four == fingerprint), "the dictionary is used");
    }
}

#[test]
fn a_stream_needs_the_part_whose_fingerprint_it_has() {
    let [ours, other] = [1, 2].map(|count| lexicon(0, &[(0, "the", count)]));
    let starred = format!("*{:08x}\n*0", crc32fast::hash(&ours));
    for stream in [&starred, &starred.to_uppercase()].map(String::as_bytes) {
        assert_eq!(dictionary(&[(1, &ours)]).decode("star-b", stream).unwrap(), b"the");
        assert_eq!(dictionary(&[(1, &other)]).decode("star-b", stream), None);
        assert_eq!(Bare::new().decode("star-b", stream), None);
    }
    let coded = [b"\x01\0", &crc32fast::hash(EIGHT_BITS).to_le_bytes()[..], b"a"].concat();
    assert_eq!(dictionary(&[(3, EIGHT_BITS)]).decode("huffman", &coded).unwrap(), b"a");
    assert_eq!(dictionary(&[(3, b"\x9E\xEC")]).decode("huffman", &coded), None);
}

#[test]
fn an_empty_part_is_absent_and_has_no_fingerprint() {
    let empty = dictionary(&[(1, b""), (2, b""), (3, b""), (4, b"")]);
    assert_eq!(empty.decode("star-b", b"\nabc").unwrap(), b"abc");
    assert_eq!(empty.decode("star-b", b"*00000000\nabc"), None);
}

#[test]
fn parts_rise_and_only_the_skippable_may_be_unknown() {
    assert!(is_valid(&[]));
    assert!(is_valid(&[(3, EIGHT_BITS), (128, b"later"), (255, b"")]));
    assert!(!is_valid(&[(2, b""), (1, b"")]));
    assert!(!is_valid(&[(128, b""), (128, b"")]));
    for kind in [0, 5, 127] {
        assert!(!is_valid(&[(kind, b"")]), "{kind}");
    }
}

#[test]
fn a_bad_part_spoils_the_file_even_for_a_stream_that_does_not_use_it() {
    for kind in 1..=4 {
        assert!(!is_valid(&[(kind, b"\xFF")]), "{kind}");
    }
}

#[test]
fn the_strings_that_a_track_spells_may_be_any_bytes() {
    let track = |spelled: &[u8]| {
        [string(&lexicon(0, &[])), column(&string(spelled)), string(b"\x7F")].concat()
    };
    let stream = [&b"\x03\x01"[..], &track(b"a 7"), &track(b"")].concat();
    assert_eq!(Bare::new().decode("huffman-word", &stream).unwrap(), b"a 7");
}

#[test]
fn a_lexicon_keeps_to_its_rules() {
    let is_lexicon = |escapes, tokens: &[_]| is_valid(&[(1, &lexicon(escapes, tokens))]);
    let (most, longest) = (1 << 40, "x".repeat(64));
    assert!(is_lexicon(0, &[]));
    assert!(is_lexicon(most, &[(0, "it", most), (2, "'s", 1), (0, &longest, 1)]));
    assert!(is_lexicon(0, &[(0, "an", 1), (0, "and", 1)]), "it may share less than it could");

    assert!(!is_lexicon(most + 1, &[]));
    let bad_tokens = [
        (0, "z", 0),
        (0, "z", most + 1),
        (1, longest.as_str(), 1),
        (2, "z", 1),
        (1, "", 1),
        (0, "a", 1),
        (1, "7", 1),
    ];
    for token in bad_tokens {
        assert!(!is_lexicon(0, &[(0, "b", 1), token]), "{token:?}");
    }
    assert!(!is_valid(&[(1, &lexicon(0, &[(0, "", 1)]))]));
    assert!(!is_valid(&[(2, &lexicon(0, &[(0, "word", 1)]))]));
    assert!(!is_valid(&[(1, &[lexicon(0, &[]), vec![0]].concat())]));
}
