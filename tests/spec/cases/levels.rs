//! What the command writes at its three levels, with `zstd`, `columns2` and `predict2`.

use std::os::unix::fs::symlink;

use fastrand::Rng;

use super::{assert_uses, count, project, with_texts};
use crate::codecs::{self, COLUMNS, FIRST_COLUMNS, FIRST_PREDICT, PREDICT, STORE, ZSTD};
use crate::container::{Archive, BLOCK, REFERENCE, TABLE};
use crate::samples;
use crate::workspace::{Workspace, assert_holds};

const LEVELS: [(&str, u8); 3] = [("--fast", ZSTD), ("", COLUMNS), ("--best", PREDICT)];

#[test]
fn the_sample_folder_at_each_level() {
    let space = Workspace::new();
    symlink(project("fixtures"), space.path("fixtures")).unwrap();
    for (level, codec) in LEVELS {
        space.stz(&format!("pack --force {level} -C fixtures a.stz sample"));
        let archive = Archive::read(&space.read("a.stz"), &[]);
        assert_holds(&archive, &project("fixtures"), "sample");
        assert_uses(&archive, codec, false);
    }
}

#[test]
fn every_kind_of_text_at_the_default_level() {
    for scale in [3, 40] {
        let space = with_texts(1, scale);
        space.pack("");
        assert_uses(&space.pack("--codec columns2"), COLUMNS, false);
        assert_uses(&space.pack("--codec columns"), FIRST_COLUMNS, false);
    }
}

#[test]
fn every_kind_of_text_at_the_best_level() {
    let space = with_texts(2, 8);
    space.pack("--best");
    assert_uses(&space.pack("--codec predict2"), PREDICT, false);
    assert_uses(&space.pack("--codec predict"), FIRST_PREDICT, false);
}

#[test]
fn more_tokens_than_the_ring_of_predict_holds() {
    // Under 64 KiB the ring has 2^15 entries, and here nearly every byte is a token.
    let mut rng = Rng::with_seed(3);
    let line = |_| format!("a {} b,c;d {}\n", rng.u8(..2), rng.u8(..10) / 9);
    let space = Workspace::new();
    space.write("tree/short.log", (0..4000).map(line).collect::<String>());
    assert_uses(&space.pack("--codec predict"), FIRST_PREDICT, false);
    assert_uses(&space.pack("--codec predict2"), PREDICT, false);
}

#[test]
fn binary_stretches_within_text() {
    let rng = &mut Rng::with_seed(4);
    let space = Workspace::new();
    let mut content = samples::noise(rng, 9000);
    for len in [300_000, 200, 20_000] {
        content.extend(samples::report(rng, 30).bytes());
        content.extend(samples::noise(rng, len));
    }
    space.write("tree/mixed.log", content);
    assert_uses(&space.pack("--codec columns"), FIRST_COLUMNS, false);
    assert_uses(&space.pack("--codec columns2"), COLUMNS, false);
    assert_uses(&space.pack("--codec predict"), FIRST_PREDICT, false);
    assert_uses(&space.pack("--codec predict2"), PREDICT, false);
}

#[test]
fn the_shortest_texts_as_bare_streams() {
    let space = Workspace::new();
    let log = samples::log(&mut Rng::with_seed(19), 20);
    for len in [0, 1, 30, 200, 1000] {
        let text = &log.as_bytes()[..len];
        for (name, codec) in [
            ("zstd", ZSTD),
            ("columns", FIRST_COLUMNS),
            ("columns2", COLUMNS),
            ("predict", FIRST_PREDICT),
            ("predict2", PREDICT),
        ] {
            let stream = space.try_filter(&format!("codec encode {name}"), text).unwrap();
            assert_eq!(codecs::decode(codec, &stream, &[], len), text);
        }
    }
}

#[test]
fn noise_is_stored() {
    let space = Workspace::new();
    space.write("tree/noise", samples::noise(&mut Rng::with_seed(5), 50_000));
    for (level, _) in LEVELS {
        assert_uses(&space.pack(level), STORE, false);
    }
}

#[test]
fn small_blocks_at_each_level() {
    let space = with_texts(6, 3);
    for (level, codec) in LEVELS {
        let archive = space.pack(&format!("{level} --block-size 16k"));
        assert!(count(&archive, BLOCK) > 3);
        assert_uses(&archive, codec, false);
    }
}

#[test]
fn a_chain_of_codecs() {
    let archive = with_texts(7, 1).pack("--codec columns2+zstd");
    assert_eq!(archive.codecs[..2], [(ZSTD, false), (COLUMNS, false)]);
}

#[test]
fn an_embedded_dictionary_at_each_level() {
    let space = with_texts(8, 2);
    space.write_all("typical", samples::texts(9, 2));
    space.stz("dict train d.stzd typical");
    for (level, codec) in LEVELS {
        let archive = space.pack(&format!("{level} --dict d.stzd"));
        assert_eq!(count(&archive, TABLE), 1);
        assert_uses(&archive, codec, true);
    }
}

#[test]
fn a_referenced_dictionary_at_each_level() {
    let space = with_texts(10, 1);
    space.write_all("typical", samples::texts(11, 1));
    space.stz("dict train d.stzd typical");
    for (level, codec) in LEVELS {
        space.stz(&format!("pack --force {level} --dict d.stzd --dict-ref a.stz tree"));
        let archive = space.check(&[b"another file", &space.read("d.stzd")]);
        assert_eq!((count(&archive, TABLE), count(&archive, REFERENCE)), (0, 1));
        assert_uses(&archive, codec, true);
    }
}
