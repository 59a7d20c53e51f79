//! Decoders answer damaged and lying streams without a panic, and within their limit.

use fastrand::Rng;

use super::{PROSE, TRAINED, classic_codecs, decode, names};
use crate::codec::testing::round_trip;
use crate::codec::{Codec, Shared, Tables};
use crate::format::dictionary::Parts;
use crate::format::limits;
use crate::format::wire::{Cursor, Put};

const INPUTS: [&[u8]; 3] = [
    PROSE.as_bytes(),
    b"aa\naah\naahed\nab\nabbey\n",
    b"the*the\\7 0000000123 98765432109876 01.02.2003 ========\0\xFF\xF4 zzzzzzzzzzzzzzzzzzzzz",
];

fn mutated(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        // Lengths and tables are near the front, so that is hit the most.
        let reach = rng.usize(..=bytes.len());
        let at = rng.usize(..=reach);
        match (rng.u8(..6), bytes.get_mut(at)) {
            (0 | 1, Some(byte)) => *byte ^= 1 << rng.u8(..8),
            (2, Some(byte)) => *byte = rng.u8(..),
            (3, Some(_)) => drop(bytes.remove(at)),
            (4, _) => bytes.truncate(reach),
            _ => drop(bytes.splice(at..at, vec![0xFF; rng.usize(1..10)])),
        }
    }
    bytes
}

/// Calls `check` with each codec's streams, the length that they decode to, and their tables.
fn for_each_stream(mut check: impl FnMut(&Codec, &[u8], usize, Shared)) {
    for codec in classic_codecs() {
        for (input, tables) in INPUTS.iter().flat_map(|it| [(it, None), (it, Some(&*TRAINED))]) {
            check(codec, &round_trip(codec.name, input, tables), input.len(), tables);
        }
    }
}

#[test]
fn mutated_streams_stay_within_the_limit() {
    let mut rng = Rng::with_seed(1);
    for_each_stream(|codec, stream, len, tables| {
        let mut coder = (codec.coder)();
        for _ in 0..400 {
            let (stream, mut out) = (mutated(stream, &mut rng), Vec::new());
            // Many mutations of a transform's output are the valid stream of some other text.
            let _ = coder.decode(&stream, tables, len, &mut out);
            assert!(out.len() <= len, "{codec:?} on \"{}\"", stream.escape_ascii());
        }
    });
}

#[test]
fn every_limit_that_is_too_low_is_an_error() {
    for_each_stream(|codec, stream, len, tables| {
        for limit in 0..len {
            let mut out = Vec::new();
            let result = (codec.coder)().decode(stream, tables, limit, &mut out);
            assert!(result.is_err() && out.len() <= limit, "{codec:?} within {limit}");
        }
    });
}

#[test]
fn streams_that_state_their_length_notice_a_cut_or_an_extra_byte() {
    for name in ["huffman", "huffman-word", "lzw", "front", "bwt"] {
        for input in INPUTS {
            let stream = round_trip(name, input, None);
            assert!(
                (1..stream.len()).all(|len| decode(name, &stream[..len], None).is_err()),
                "{name}"
            );
            assert!(decode(name, &[&stream[..], &[0]].concat(), None).is_err(), "{name}");
        }
    }
}

#[test]
fn a_lying_length_is_an_error_before_it_costs_memory() {
    let counted =
        [("huffman", 0), ("huffman-word", 0), ("arithmetic", 0), ("lzw", 0), ("front", 1)];
    for (name, offset) in counted {
        let honest = round_trip(name, PROSE.as_bytes(), None);
        let mut rest = Cursor::new(&honest[offset..]);
        rest.varint().unwrap();
        let mut stream = honest[..offset].to_vec();
        stream.put_varint(limits::BLOCK as u64);
        stream.extend_from_slice(rest.rest());

        let codec = classic_codecs().find(|codec| codec.name == name).unwrap();
        let mut out = Vec::new();
        assert!((codec.coder)().decode(&stream, None, limits::BLOCK, &mut out).is_err(), "{name}");
        assert!(out.capacity() < 4096, "{name}");
    }
}

#[test]
fn each_kind_of_nonsense_is_an_error() {
    let streams: [(&str, &[u8]); 16] = [
        ("star-a", b"no line feed"),
        ("star-a", b"to\n*x"),
        ("star-a", b"to\n**\\"),
        ("star-b", b"to\n*1"),
        ("star-b", b"to\n*00"),
        ("star-b", b"t0\n"),
        // Three codes of one bit; then a lone code of 0, and bits that are all 1.
        ("huffman", b"\x01\x04\x11\x10\xEE\x9F\x7F"),
        ("huffman", b"\x10\x03\x10\xEE\xBF\xFF\xFF"),
        ("pack5", b"\x08"),
        ("pack6", b"\xFF"),
        ("baudot", b"\0\x04a"),
        ("numeric", b"\xF4\x02\x64"),
        ("front", b"\0\x01\x01\0"),
        ("bwt", b"\x03\x02ab"),
        ("bwt", b"\x01\x02ab"),
        ("rle", b"aaaa"),
    ];
    for (name, stream) in streams {
        assert!(decode(name, stream, None).is_err(), "{name} on \"{}\"", stream.escape_ascii());
    }
}

/// A dictionary's checksum stops accidents, so only a made-up file gets this far.
#[test]
fn mutated_dictionary_parts_are_refused_or_work() {
    let good = Tables::train(&[PROSE.as_bytes()], PROSE.as_bytes()).unwrap().to_file();
    let (mut rng, mut accepted) = (Rng::with_seed(1), 0);
    for round in 0..4000 {
        let mut parts = Parts::from_file(&good).unwrap();
        let part = match round % 4 {
            0 => &mut parts.words,
            1 => &mut parts.gaps,
            2 => &mut parts.byte_code,
            _ => &mut parts.primer,
        };
        *part = mutated(part, &mut rng);
        if let Ok(tables) = Tables::parse(&parts).map(Into::into) {
            names().take(4).for_each(|name| drop(round_trip(name, INPUTS[0], Some(&tables))));
            accepted += 1;
        }
    }
    assert!((1..1000).contains(&accepted), "{accepted}");
}
