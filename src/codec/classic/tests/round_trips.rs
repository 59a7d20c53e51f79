//! Every codec and chain gives back any bytes, with or without a dictionary.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::{PROSE, TRAINED, names};
use crate::codec::Tables;
use crate::codec::testing::{round_trip, seeded};

/// Text made of what the codecs treat specially, each piece perhaps many times over.
fn awkward_text() -> impl Strategy<Value = Vec<u8>> {
    let pieces = b"the|I|and|to|of|zebra|can't|'|a|A| |\n|\r\n|,|*|**d|*1|\\|0|7|12|65535|65536|\
        18446744073709551616|2024-02-29|2097/15/31|12/31/1969|01.01.1970|-|\0|\xF3|\xFC|\xFF";
    let piece = select(pieces.split(|&byte| byte == b'|').collect::<Vec<_>>());
    let times = prop_oneof![12 => Just(1), 3 => 2..8usize, 1 => 8..200usize];
    vec((piece, times).prop_map(|(piece, times)| piece.repeat(times)), 0..40)
        .prop_map(|pieces| pieces.concat())
}

fn word_list() -> impl Strategy<Value = Vec<u8>> {
    vec(vec(select(&b"abz"[..]), 0..34), 0..6).prop_map(|words| words.join(&b'\n'))
}

fn input() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![2 => vec(any::<u8>(), 0..300), 4 => awkward_text(), 1 => word_list()]
}

fn chain() -> impl Strategy<Value = String> {
    vec(select(names().collect::<Vec<_>>()), 2..5).prop_map(|names| names.join("+"))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_codec_round_trips(input in input()) {
        for name in names() {
            round_trip(name, &input, None);
            round_trip(name, &input, Some(&TRAINED));
        }
    }

    #[test]
    fn random_chains_round_trip(chain in chain(), input in input()) {
        round_trip(&chain, &input, None);
        round_trip(&chain, &input, Some(&TRAINED));
    }

    #[test]
    fn tables_trained_for_a_chain_serve_any_input(
        chain in chain(),
        sample in input(),
        other in input(),
    ) {
        if let Some(parts) = Tables::train_for(&chain.parse().unwrap(), &sample) {
            let tables = Arc::new(Tables::parse(&parts).unwrap());
            round_trip(&chain, &sample, Some(&tables));
            round_trip(&chain, &other, Some(&tables));
        }
    }
}

#[test]
fn empty_and_single_bytes_round_trip() {
    for name in names() {
        round_trip(name, b"", None);
        round_trip(name, b"", Some(&TRAINED));
        (0..=255).for_each(|byte| drop(round_trip(name, &[byte], None)));
    }
}

#[test]
fn a_dictionary_without_the_part_is_like_none() {
    let primer_only = Arc::new(Tables::from_primer(PROSE.into()));
    for name in names() {
        let input = PROSE.as_bytes();
        assert_eq!(round_trip(name, input, Some(&primer_only)), round_trip(name, input, None));
    }
}

#[test]
fn many_distinct_words_round_trip() {
    let mut rng = fastrand::Rng::with_seed(1);
    let letters = (0..100_000).map(|_| if rng.u8(..5) == 0 { ' ' } else { rng.lowercase() });
    let text = letters.collect::<String>().repeat(2);
    names().for_each(|name| drop(round_trip(name, text.as_bytes(), None)));
}

#[test]
fn bwt_round_trips_input_of_several_chunks() {
    round_trip("bwt", &b"abcab".repeat(1 << 20), None);
}
