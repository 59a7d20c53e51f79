//! Parts of the pages that ordinary samples do not reach.

use fastrand::Rng;

use crate::workspace::Workspace;
use crate::{dictionary, samples};

#[test]
fn the_largest_scale_where_tables_stop_growing() {
    // Long tokens that pass at a glance make up the length, and keep the slow reader quick.
    let rng = &mut Rng::with_seed(1);
    let filler = "abcdefghijklmno".repeat(560_000);
    let text = [samples::log(rng, 600), filler, samples::csv(rng, 600)].concat();
    let space = Workspace::new();
    space.write("text", &text);
    let stream = space.filter("codec encode predict", "text");
    assert_eq!(stream[4], 24, "the scale, after four bytes of length");
    assert!(super::decode(&stream, &[], text.len()) == text.as_bytes());
}

#[test]
fn a_primer_that_meets_every_rule_of_cutting() {
    let pieces = b"0x|0|7|123456789012345|12:34:56|a|f|F|beef|g|Z|-|-|.|:| |        |\n|\xE9|\xF0";
    let pieces: Vec<_> = pieces.split(|&byte| byte == b'|').collect();
    let rng = &mut Rng::with_seed(2);
    let mut text = |count| -> Vec<u8> {
        (0..count).flat_map(|_| pieces[rng.usize(..pieces.len())]).copied().collect()
    };
    let (typical, text) = (text(15_000), text(500));
    let space = Workspace::new();
    space.write("typical", typical);
    space.write("text", &text);
    space.stz("dict train d.stzd typical");
    let primer = dictionary::primer(&space.read("d.stzd"));
    assert!(primer.len() > 20_000);
    let stream = space.filter("codec encode predict --dict d.stzd", "text");
    assert_eq!(super::decode(&stream, &primer, text.len()), text);
}
