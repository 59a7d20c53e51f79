//! Streams that are fixed by the format, and sizes that the codecs promise.

use super::{PROSE, TRAINED, decode, train};
use crate::codec::classic::baudot::unpack_three;
use crate::codec::testing::round_trip;
use crate::codec::{Codec, Engine};

#[track_caller]
fn bare(chain: &str, input: impl AsRef<[u8]>) -> Vec<u8> {
    round_trip(chain, input.as_ref(), None)
}

/// The text of a star stream, after the line that names the dictionary.
fn starred(chain: &str, input: &str) -> String {
    let stream = String::from_utf8(round_trip(chain, input.as_bytes(), Some(&TRAINED))).unwrap();
    stream.split_once('\n').unwrap().1.to_owned()
}

#[test]
fn ids_are_permanent() {
    let names = "star-a star-b huffman huffman-word arithmetic lzw pack5 pack6 baudot numeric \
                 front bwt mtf rle";
    for (id, name) in (16..).zip(names.split(' ')) {
        assert_eq!(Codec::by_id(id).map(Codec::name), Some(name));
    }
}

#[test]
fn stars_replace_the_words_of_a_dictionary() {
    assert_eq!(starred("star-a", "the I and to of zebra"), "*** * **d ** *f zebra");
    assert_eq!(starred("star-b", "the I and to of zebra"), "*0 I *1 *2 *3 zebra");
}

#[test]
fn stars_escape_what_would_read_as_a_code() {
    assert_eq!(starred("star-a", r"**d the* \and"), r"\*\*d ***\* \\**d");
    assert_eq!(starred("star-b", "*1 the2 3and"), r"\*1 *0\2 3*1");
}

#[test]
fn stars_without_a_dictionary_list_the_words_that_recur() {
    assert_eq!(bare("star-a", "to be or not to be, to"), b"to be\n** *e or not ** *e, **");
    assert_eq!(bare("star-b", "to be or not to be, to"), b"to be\n*0 *1 or not *0 *1, *0");
}

#[test]
fn a_stream_that_relies_on_a_dictionary_needs_that_one() {
    let other = train("something else entirely");
    for chain in ["star-a", "star-b", "huffman", "huffman-word"] {
        let stream = round_trip(chain, &PROSE.as_bytes()[..30], Some(&TRAINED));
        for tables in [None, Some(&other)] {
            let problem = decode(chain, &stream, tables).unwrap_err().0;
            assert!(problem.contains("dictionary") && problem.contains("needed"), "{chain}");
        }
    }
}

#[test]
fn a_table_counts_only_when_the_stream_carries_it() {
    for chain in ["star-a", "star-b", "huffman", "huffman-word"] {
        let chain = chain.parse().unwrap();
        let encode = |tables| Engine::default().encode(&chain, &PROSE.as_bytes()[..40], tables);
        assert!(encode(None).unwrap().table_bytes > 0, "{chain}");
        assert_eq!(encode(Some(&TRAINED)).unwrap().table_bytes, 0, "{chain}");
    }
}

#[test]
fn huffman_codecs_ignore_a_dictionary_that_does_not_suit() {
    let input = "zq#".repeat(500);
    for chain in ["huffman", "huffman-word"] {
        assert_eq!(round_trip(chain, input.as_bytes(), Some(&TRAINED)), bare(chain, &input));
    }
}

#[test]
fn huffman_writes_the_stream_of_the_spec() {
    assert_eq!(bare("huffman", "abac"), [4, 5, 0xE4, 0xE1, 0x22, 0x0E, 0x88, 0b0100_1111]);
}

#[test]
fn huffman_shrinks_a_kilobyte_of_source_with_a_table_under_70_bytes() {
    let source = &include_bytes!("../lzw.rs")[..1024];
    let encoded = Engine::default().encode(&"huffman".parse().unwrap(), source, None).unwrap();
    assert!(encoded.table_bytes < 70 && encoded.bytes.len() < 750, "{encoded:?}");
}

#[test]
fn arithmetic_comes_within_a_hundredth_of_the_entropy() {
    let mut input = PROSE.repeat(500).into_bytes();
    input.sort_unstable();
    let counts = input.chunk_by(u8::eq).map(|run| run.len() as f64);
    let bits: f64 = counts.map(|count| count * (input.len() as f64 / count).log2()).sum();
    fastrand::Rng::with_seed(1).shuffle(&mut input);
    assert!((bare("arithmetic", &input).len() as f64) < 1.01 * bits / 8.0);
}

#[test]
fn lzw_writes_the_stream_of_the_spec() {
    assert_eq!(bare("lzw", "aaaaaa"), [6, 0x61, 0xFF, 0xFF, 0xFF]);
}

#[test]
fn lzw_starts_afresh_when_the_data_changes() {
    let mut rng = fastrand::Rng::with_seed(1);
    let first: Vec<u8> = (0..400_000).map(|_| rng.u8(..16)).collect();
    let second: Vec<u8> = (0..400_000).map(|_| rng.u8(16..20)).collect();
    let apart = bare("lzw", &first).len() + bare("lzw", &second).len();
    assert!(bare("lzw", [first, second].concat()).len() < apart + apart / 8);
}

#[test]
fn packing_takes_five_or_six_bits_a_character() {
    assert_eq!(bare("pack5", "abcdefgh"), [0x08, 0x86, 0x42, 0x98, 0xE8]);
    assert_eq!(bare("pack5", "abc ".repeat(64)).len(), 160);
    assert_eq!(bare("pack5", "A"), [0b1111_1010, 0b0000_1111]);
    assert_eq!(bare("pack6", "a A9"), [0b0000_0100, 0b0000_0110, 0b1111_1110]);
}

#[test]
fn baudot_packs_threes_and_escapes_the_rest() {
    assert_eq!(bare("baudot", "abc"), [0x80, 0x22]);
    assert_eq!(bare("baudot", b"Ab\0\xE9===="), b"Ab\0\0\0\xE9====");
    assert_eq!(bare("baudot", [b'='; 133]), b"\0\x7F=\0\x06=");
}

#[test]
fn numeric_shortens_numbers_and_dates() {
    assert_eq!(bare("numeric", "Abc123456"), b"Abc\xF6\x01\xE2\x40");
    assert_eq!(bare("numeric", "0012345"), [0xF4, 7, 0, 1, 23, 45]);
    assert_eq!(bare("numeric", "2024-02-29"), [0xFC, 0x6C, 0x5D]);
    assert_eq!(bare("numeric", "29.02.2024"), [0xFF, 0x6C, 0x5D]);
    assert_eq!(bare("numeric", u64::MAX.to_string()).len(), 9);
    assert_eq!(bare("numeric", "18446744073709551616").len(), 12);
    assert_eq!(bare("numeric", "1969-12-31"), b"\xF5\x07\xB1-12-31");
}

#[test]
fn front_stores_what_each_line_adds() {
    let stream = bare("front", "AARDVARK\nAARDWOLF\nAARONIC");
    let numbers = stream[2..].as_chunks().0.iter().flat_map(|&word| unpack_three(word));
    let letters = |word: &str| word.bytes().map(|letter| letter - b'A').collect();
    let expected =
        [vec![0, 8], letters("AARDVARK"), vec![4, 4], letters("WOLF"), vec![3, 4], letters("ONIC")];
    assert_eq!(stream[..2], [b'A', 3]);
    assert!(numbers.eq(expected.concat().into_iter().chain([0, 0])));

    assert_eq!(bare("front", "Aardvark\nAardwolf\n"), b"\0\x03\0\x08Aardvark\x04\x04wolf\0\0");
}

#[test]
fn the_transforms_write_the_streams_of_the_spec() {
    assert_eq!(bare("bwt", "banana"), b"\x04\x06annbaa");
    assert_eq!(bare("mtf", "annbaa"), [97, 110, 0, 99, 2, 0]);
    assert_eq!(bare("rle", "aaabbbbcccccc"), b"aaabbbb\0cccc\x02");
}
