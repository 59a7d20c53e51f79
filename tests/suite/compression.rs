//! Files that gzip, xz, zstd and bzip2 wrote.

use std::io::{self, BufReader, ErrorKind, Read};

use stz::{Compression, Error};

use crate::support::{Sandbox, has, log};

/// `text` as each installed program compresses it.
fn compressed(text: &[u8]) -> Vec<(Compression, Vec<u8>)> {
    let sandbox = Sandbox::new();
    sandbox.write("text", text);
    [
        (Compression::Gzip, "gzip"),
        (Compression::Xz, "XZ"),
        (Compression::Zstd, "Yann"),
        (Compression::Bzip2, "bzip2"),
    ]
    .into_iter()
    .filter(|(format, mark)| has(&format.to_string(), mark))
    .map(|(format, _)| (format, sandbox.sh(&format!("{format} < text")).ok().stdout))
    .collect()
}

fn decode(format: Compression, input: impl Read) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    // So small a buffer puts its ends in the middle of every field.
    format.decoder(BufReader::with_capacity(7, input))?.read_to_end(&mut text).map(|_| text)
}

#[test]
fn formats_are_told_by_their_first_bytes_and_text_is_not_mistaken() {
    for text in [&b""[..], b"line\n"] {
        for (format, file) in compressed(text) {
            assert_eq!(Compression::of(&file[..Compression::START]), Some(format));
            assert_eq!(decode(format, &file[..]).unwrap(), text);
        }
    }
    for text in [&b""[..], b"\x1F\x8B", b"\x1F\x8Bhello", b"BZh9 is a host", b"P*M and more"] {
        assert_eq!(Compression::of(text), None);
    }
}

#[test]
fn streams_may_be_joined_and_padded_with_zeros_but_with_nothing_else() {
    let text = log(1, 3000);
    for (format, file) in compressed(&text) {
        for padding in [0, 1, 4, 701] {
            let joined = [&file[..], &file, &vec![0; padding]].concat();
            assert!(decode(format, &joined[..]).unwrap() == text.repeat(2), "{format}");
        }
        for tail in [&b"junk"[..], b"\0\0\0\0x", &file[..1], &file[..9]] {
            assert!(decode(format, file.chain(tail)).is_err(), "{format}");
        }
        if format == Compression::Zstd {
            let skipping = [b"\x5A\x2A\x4D\x18\x02\0\0\0ab", &file[..]].concat();
            assert_eq!(Compression::of(&skipping), Some(format));
            assert!(decode(format, &skipping[..]).unwrap() == text);
        }
    }
}

#[test]
fn a_cut_damage_and_a_failing_input_are_told_apart() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(Error::NoSuchMember(b"mark".into()).into())
        }
    }
    for (format, mut file) in compressed(&log(1, 1000)) {
        for len in 0..=file.len() {
            let error = decode(format, file[..len].chain(Failing)).unwrap_err();
            assert!(matches!(error.into(), Error::NoSuchMember(_)), "{format} at {len}");
        }
        for len in 0..file.len() {
            let error = decode(format, &file[..len]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::UnexpectedEof, "{format} at {len}: {error}");
        }
        file[100] ^= 0x10;
        let mut decoder = format.decoder(&file[..]).unwrap();
        for _ in 0..2 {
            assert!(decoder.read_to_end(&mut Vec::new()).is_err(), "{format}");
        }
    }
}
