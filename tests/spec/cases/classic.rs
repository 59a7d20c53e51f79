//! What the command writes with `deflate` and the classic codecs, in archives and as bare streams.

use std::os::unix::fs::symlink;

use fastrand::Rng;

use super::{assert_uses, count, project};
use crate::bare::{Bare, CODECS, id};
use crate::container::{Archive, BLOCK, REFERENCE, TABLE};
use crate::input::Input;
use crate::samples::{self, noise, prose};
use crate::workspace::{Workspace, assert_holds};

/// The codecs that read a dictionary, each in a chain that makes prose smaller.
const WITH_TABLES: [&str; 4] = ["star-a+deflate", "star-b+lzw", "huffman", "huffman-word"];

#[track_caller]
fn assert_chain(archive: &Archive, chain: &str, with_table: bool) {
    chain.split('+').for_each(|codec| assert_uses(archive, id(codec), with_table));
}

fn with_prose(seed: u64) -> Workspace {
    let (space, rng) = (Workspace::new(), &mut Rng::with_seed(seed));
    space.write("tree/tale.txt", prose(rng, 20_000));
    space.write("tree/odd.log", samples::oddities(rng, 3));
    space.write("typical", prose(rng, 5000));
    space.stz("dict train d.stzd typical");
    space
}

#[test]
fn the_sample_folder_with_each_codec_and_long_chains() {
    let space = Workspace::new();
    symlink(project("fixtures"), space.path("fixtures")).unwrap();
    // A block that would grow is stored, so each codec is followed by one that makes up for that.
    let singles = CODECS.map(|(codec, _)| format!("{codec}+deflate"));
    let chains = ["bwt+mtf+rle+arithmetic", "numeric+star-b+front+bwt+mtf+rle+lzw+huffman"];
    for chain in singles.iter().map(String::as_str).chain(chains) {
        space.stz(&format!("pack --force --codec {chain} -C fixtures a.stz sample"));
        let archive = Archive::read(&space.read("a.stz"), &[]);
        assert_holds(&archive, &project("fixtures"), "sample");
        assert_chain(&archive, chain, count(&archive, TABLE) > 0);
    }
}

#[test]
fn tables_in_the_block() {
    let space = with_prose(1);
    for chain in WITH_TABLES {
        assert_chain(&space.pack(&format!("--codec {chain}")), chain, false);
    }
}

#[test]
fn tables_that_small_blocks_share_unasked() {
    let space = with_prose(2);
    for chain in WITH_TABLES {
        let archive = space.pack(&format!("--codec {chain} --block-size 1k"));
        assert!(count(&archive, TABLE) == 1 && count(&archive, BLOCK) > 10, "{chain}");
        assert_chain(&archive, chain, true);
    }
}

#[test]
fn tables_in_an_embedded_or_a_referenced_dictionary() {
    let space = with_prose(3);
    for chain in WITH_TABLES {
        let options = format!("--codec {chain} --block-size 16k --dict d.stzd");
        assert_chain(&space.pack(&options), chain, true);

        space.stz(&format!("pack --force {options} --dict-ref a.stz tree"));
        let archive = space.check(&[&space.read("d.stzd")]);
        assert_eq!((count(&archive, TABLE), count(&archive, REFERENCE)), (0, 1));
        assert_chain(&archive, chain, true);
    }
}

#[test]
fn each_codec_on_each_kind_of_text_with_and_without_a_dictionary() {
    let rng = &mut Rng::with_seed(4);
    let mut texts: Vec<_> = samples::texts(4, 1).into_iter().map(|(_, text)| text).collect();
    texts.extend([prose(rng, 2000).into(), noise(rng, 3000), (0..=255).collect()]);
    texts.extend(["", "a", " ", "\n", "\0", "*", "\\", "7", "aaaa", "a b"].map(Vec::from));
    for bare in [Bare::new(), Bare::trained_on(prose(rng, 2000).as_bytes())] {
        for (codec, _) in CODECS {
            texts.iter().for_each(|text| drop(bare.encode(codec, text)));
        }
    }
}

#[test]
fn runs_of_every_length() {
    let lengths = (1..300).chain([16_388, 70_000]);
    let runs = lengths.flat_map(|len| vec![b"\0a\xFF 7"[len % 5]; len]);
    let (bare, text) = (Bare::new(), runs.collect::<Vec<_>>());
    for (codec, _) in CODECS {
        bare.encode(codec, &text);
    }
}

#[test]
fn every_ending_of_packed_bits() {
    let bare = Bare::new();
    for len in 0..8 {
        for last in [&b""[..], b".", b"9", b"\xFF"] {
            let text = [&b"abcdefgh"[..len], last].concat();
            bare.encode("pack5", &text);
            bare.encode("pack6", &text);
        }
    }
}

#[test]
fn numbers_of_every_size_and_dates_of_every_form() {
    let mut text =
        String::from("1970-00-00 2097/15/31 12/31/1999 31.12.2026 2098-01-01 2026-16-01");
    for shift in 0..70 {
        text += &format!(" {0} {1} 0{0}", 1u128 << shift, (1u128 << shift) - 1);
    }
    let stream = Bare::new().encode("numeric", &[text.as_bytes(), b"\xF2\xF3\xFF"].concat());
    assert!((0xF3..=0xFF).all(|mark| stream.contains(&mark)));
}

#[test]
fn sorted_lists_in_each_case() {
    let rng = &mut Rng::with_seed(5);
    let word = |_| (0..rng.usize(..32)).map(|_| rng.char('x'..='z')).collect::<String>();
    let mut words: Vec<_> = (0..200).map(word).collect();
    words.sort();
    let bare = Bare::new();
    // Each further empty line changes how many zeros fill the last triple.
    for ending in ["", "\n", "\n\n"] {
        let list = words.join("\n") + ending;
        assert_eq!(bare.encode("front", list.as_bytes())[0], b'a');
        assert_eq!(bare.encode("front", list.to_uppercase().as_bytes())[0], b'A');
        assert_eq!(bare.encode("front", list.replace('x', "/a/long/name").as_bytes())[0], 0);
    }
}

#[test]
fn lzw_fills_its_table_and_empties_it_when_the_text_changes() {
    let rng = &mut Rng::with_seed(6);
    let mut text: Vec<_> = (0..400_000).map(|_| rng.u8(b'a'..=b'p')).collect();
    text.extend(noise(rng, 30_000));
    let (bare, zeros) = (Bare::new(), vec![0; 100_000]);
    // The full table has no phrase for a run of zeros, so only an emptied one makes them small.
    let grown = bare.encode("lzw", &[&text[..], &zeros].concat()).len();
    assert!(grown < bare.encode("lzw", &text).len() + zeros.len() / 2);
}

#[test]
fn bwt_joins_its_chunks() {
    let text = prose(&mut Rng::with_seed(7), 300).repeat(4000);
    let stream = Bare::new().encode("bwt", &text.as_bytes()[..(4 << 20) + 100]);
    let mut input = Input(&stream);
    let (_primary, n) = (input.varint(), input.varint());
    assert_eq!(n, 4 << 20);
}

#[test]
fn huffman_codes_reach_their_longest() {
    let text: Vec<_> = (0..17).flat_map(|byte| vec![byte; 1 << byte]).collect();
    let stream = Bare::new().encode("huffman", &text);
    let mut input = Input(&stream);
    let (_len, table) = (input.varint(), input.string());
    assert_eq!(table[0] >> 4, 12);
}

#[test]
fn star_a_runs_out_of_patterns() {
    // Words that differ in their first letters alone want the same patterns. Those of two letters
    // have only three, and those of 64 try only their first 128.
    let mut text = String::new();
    for ending in [String::new(), "x".repeat(6), "y".repeat(62), "z".repeat(63)] {
        for (a, b) in ('a'..='z').flat_map(|a| ('a'..='z').map(move |b| (a, b))) {
            text += &format!("{a}{b}{ending} ");
        }
    }
    let stream = Bare::trained_on(text.as_bytes()).encode("star-a", text.as_bytes());
    let stream = String::from_utf8(stream).unwrap();
    for len in [2, 64] {
        let words = || stream.split(' ').filter(|word| word.len() == len);
        assert!(words().any(|word| word.contains('*')) && words().any(|word| !word.contains('*')));
    }
}
