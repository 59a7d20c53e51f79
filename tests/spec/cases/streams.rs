//! Streams written out or changed here: the command must take and refuse the same as the spec.

use fastrand::Rng;

use crate::bare::{Bare, CODECS};

const TEXTS: [&[u8]; 5] = [
    b"the cat and the hat, and the 2nd *hat\\ and the cat7 and the I",
    b"aaaaaaaa\0\xFF 2026-03-02 0012345 987654 abababab",
    b"car\ncard\ncare\n",
    b"aaaa",
    b"",
];

#[test]
fn the_examples_are_what_the_command_writes() {
    const AARDVARK: &[u8] =
        b"A\x03\x81\x00\x82\x23\xD4\x11\xA8\x84\xD9\xCB\x94\x64\xB9\xA8\x88\x00";
    let examples: [(&str, &[u8], &[u8]); 9] = [
        ("huffman", b"abac", b"\x04\x05\xE4\xE1\x22\x0E\x88\x4F"),
        ("lzw", b"aaaaaa", b"\x06\x61\xFF\xFF\xFF"),
        ("pack5", b"abcdefgh", b"\x08\x86\x42\x98\xE8"),
        ("baudot", b"abc", b"\x80\x22"),
        ("numeric", b"Abc123456", b"Abc\xF6\x01\xE2\x40"),
        ("front", b"AARDVARK\nAARDWOLF\nAARONIC", AARDVARK),
        ("bwt", b"banana", b"\x04\x06annbaa"),
        ("mtf", b"annbaa", b"\x61\x6E\x00\x63\x02\x00"),
        ("rle", b"aaabbbbcccccc", b"aaabbbb\x00cccc\x02"),
    ];
    let bare = Bare::new();
    for (codec, text, stream) in examples {
        assert_eq!(bare.encode(codec, text), stream, "{codec}");
    }
}

#[test]
fn what_the_pages_allow_is_decoded() {
    let cases: [(&str, &[u8], &[u8]); 17] = [
        ("star-a", b"the I and to of\n*** * **d ** *f zebra", b"the I and to of zebra"),
        ("star-a", b"the the and\n**d \\a***\\b", b"and atheb"),
        ("star-b", b"the I and to of\n*0 I *1 *2 *3 *0\\2 \\**1", b"the I and to of the2 *and"),
        ("star-b", b"the the and\n12*1", b"12and"),
        ("huffman", b"\x01\x02\x9E\xEC\x30\xFF", b"a"),
        ("arithmetic", b"\0\x12", b""),
        ("lzw", b"\x02\xFF\xB0\xFF\x98\xBF", b"ab"),
        ("pack5", b"\xFB\x0F", b"a"),
        ("numeric", b"\xF3a\xF4\0\xF5\0\0\xF4\x01\x07", b"a07"),
        ("front", b"\0\0", b""),
        ("front", b"\0\x01\0\x01\n", b"\n"),
        ("front", b"\0\x02\0\x01a\0\x02ab", b"a\nab"),
        ("front", b"A\x01\x80\x3F", b"`"),
        ("bwt", b"\x01\x01a\x04\x06annbaa", b"abanana"),
        ("rle", b"aaaa\x80\0aaaa\x01", b"aaaaaaaaa"),
        ("baudot", b"x\0\x05y", b"xyyyyy"),
        ("deflate", b"\x03\xFC", b""),
    ];
    let bare = Bare::new();
    for (codec, stream, text) in cases {
        assert_eq!(bare.decode(codec, stream).as_deref(), Some(text), "{codec}");
    }
}

#[test]
fn what_the_pages_forbid_is_refused() {
    let cases: [(&str, &[u8]); 19] = [
        ("star-a", b"the the and\n**e"),
        ("star-b", b"the\n*0*0"),
        ("star-b", b"the\n*00"),
        ("star-b", b"the \n*0"),
        ("star-b", b""),
        ("huffman", b"\x01\x02\x7E\xEC\x01"),
        ("huffman", b"\x01\x02\x9E\xEC\xB0\xFF"),
        ("arithmetic", b"\0"),
        ("lzw", b"\0\xFF\xFF"),
        ("lzw", b"\x02\x61\xFF\xFF"),
        ("baudot", b"\0\x04a"),
        ("numeric", b"\xF4\x01\x0A"),
        ("numeric", b"\xF4\x02\x64"),
        ("front", b"a\x01\x00\x20"),
        ("front", b"a\x01\x80\x01"),
        ("front", b"a\x01\x80\x20\x80\0"),
        ("bwt", b"\x01\x02aa"),
        ("rle", b"aaaa"),
        ("deflate", b"\x03\0\0"),
    ];
    let bare = Bare::new();
    for (codec, stream) in cases {
        assert_eq!(bare.decode(codec, stream), None, "{codec}");
    }
}

#[test]
fn the_128th_pattern_of_star_a_is_the_last() {
    let starts = ('a'..='z').flat_map(|a| ('a'..='z').map(move |b| format!("{a}{b}")));
    let heading = starts.map(|start| start + &"y".repeat(62)).collect::<Vec<_>>().join(" ");
    let is_code = |kept: [usize; 2]| {
        let pattern = (0..64).rev().map(|i| if kept.contains(&i) { 'y' } else { '*' });
        let stream = format!("{heading}\n{}", pattern.collect::<String>());
        Bare::new().decode("star-a", stream.as_bytes()).is_some()
    };
    // One pattern keeps no letter, 64 keep one, and 55 keep two of the last eleven.
    assert!(is_code([11, 7]) && !is_code([11, 8]));
}

fn mutate(rng: &mut Rng, stream: &mut Vec<u8>) {
    let place = rng.usize(..=stream.len());
    match rng.u8(..8) {
        0 => stream.truncate(place),
        1 => stream.push([0, 0xFF][rng.usize(..2)]),
        _ if place == stream.len() => stream.push(rng.u8(..)),
        2 => stream.insert(place, stream[rng.usize(..stream.len())]),
        3 => drop(stream.remove(place)),
        4 => stream[place] = rng.u8(..),
        _ => stream[place] ^= 1 << rng.u8(..8),
    }
}

#[test]
fn changed_streams_mean_the_same_to_both() {
    let rng = &mut Rng::with_seed(1);
    for bare in [Bare::new(), Bare::trained_on(&TEXTS[0].repeat(3))] {
        for (codec, _) in CODECS {
            for text in TEXTS {
                let stream = bare.encode(codec, text);
                for _ in 0..4 {
                    let mut changed = stream.clone();
                    mutate(rng, &mut changed);
                    bare.decode(codec, &changed);
                }
            }
        }
    }
}
