//! Parts of the pages that ordinary samples do not reach.

use fastrand::Rng;

use crate::workspace::Workspace;
use crate::{dictionary, samples};

const EDITIONS: [(&str, bool); 2] = [("predict", false), ("predict2", true)];

#[test]
fn the_largest_scale_where_tables_stop_growing() {
    // Long tokens that pass at a glance make up the length, and keep the slow reader quick.
    let rng = &mut Rng::with_seed(1);
    let filler = "abcdefghijklmno".repeat(560_000);
    let text = [samples::log(rng, 600), filler, samples::csv(rng, 600)].concat();
    let space = Workspace::new();
    space.write("text", &text);
    for (name, two) in EDITIONS {
        let stream = space.filter(&format!("codec encode {name}"), "text");
        assert_eq!(stream[4], 24, "the scale, after four bytes of length");
        assert!(super::decode(&stream, &[], text.len(), two) == text.as_bytes());
    }
}

#[test]
fn a_primer_that_meets_every_rule_of_cutting() {
    let pieces =
        b"0x|0|7|123456789012345|12:34:56|a|f|F|beef|g|Z|-|-|.|,|,123|\r|:| |        |\n|\xE9|\xF0";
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
    for (name, two) in EDITIONS {
        let stream = space.filter(&format!("codec encode {name} --dict d.stzd"), "text");
        assert_eq!(super::decode(&stream, &primer, text.len(), two), text);
    }
}

#[test]
fn fractions_ratios_and_clocks_with_commas() {
    let rng = &mut Rng::with_seed(3);
    let line = |i: u32| {
        let (a, b) = (rng.i64(-9000..1 << 40) >> rng.u8(..40), rng.i64(1..900));
        let (ratio, single) = (a as f64 / b as f64, f64::from(rng.f32()));
        let clock = format!("10:{:02}:{:02},{:03}", i / 60, i % 60, b);
        format!("{clock} {a} {b} {} {} {ratio} {single} {:.20}\r", a - b, 3 * a, single / 1e9)
    };
    let text: String = (0..300).map(line).collect();
    let stream = Workspace::new().try_filter("codec encode predict2", text.as_bytes()).unwrap();
    assert!(super::decode(&stream, &[], text.len(), true) == text.as_bytes());
}
