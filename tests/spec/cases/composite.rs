//! Shared runs, recipes and extended attributes.

use std::io::Write;

use fastrand::Rng;

use super::count;
use crate::container::{Archive, COMPOSITE_ENTRIES, XATTRS};
use crate::samples;
use crate::workspace::Workspace;

#[test]
fn a_log_that_grows_and_is_compressed_reads_at_every_step() {
    let (space, text) = (Workspace::new(), samples::log(&mut Rng::with_seed(1), 300).into_bytes());
    for step in 1..=3 {
        space.write("tree/app.log", &text[..step * text.len() / 4]);
        space.write("tree/other.log", samples::log(&mut Rng::with_seed(step as u64 + 1), 20));
        space.stz("add --block-size 4k a.stz tree");
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    gzip.write_all(&text).unwrap();
    space.write("tree/app.log.1.gz", gzip.finish().unwrap());
    space.stz("add a.stz tree");
    for command in ["verify a.stz", "remove --replaced a.stz"] {
        space.stz(command);
        let archive = space.check(&[]);
        let rotated = archive.members()[&b"tree/app.log.1.gz"[..]];
        assert!(rotated.has_recipe && rotated.runs > 1 && count(&archive, COMPOSITE_ENTRIES) > 0);
    }
}

#[test]
fn extended_attributes_belong_to_the_entries_before_them() {
    let plain = stz::Metadata::new(0o644, std::time::UNIX_EPOCH);
    let labelled = plain.clone().with_xattr("user.b", "").with_xattr("user.a", [0, 255]);
    let mut writer =
        stz::Writer::new(Vec::new(), &stz::WriteOptions::new().block_size(256)).unwrap();
    for number in 0..9 {
        let metadata = if number % 3 == 0 { &plain } else { &labelled };
        writer.add_file(number.to_string(), metadata.clone(), &[0; 100][..]).unwrap();
    }
    let archive = Archive::read(&writer.finish().unwrap(), &[]);
    let pairs = [(b"user.a".to_vec(), vec![0, 255]), (b"user.b".to_vec(), Vec::new())];
    for (number, entry) in archive.entries.iter().enumerate() {
        assert_eq!(entry.xattrs, pairs[..if number % 3 == 0 { 0 } else { 2 }]);
    }
    assert!(archive.entries.len() == 9 && count(&archive, XATTRS) > 1);
}
