//! A log costs the same whatever its encoding, and whatever lies beside it.

use stz::{Archive, Level, WriteOptions};

use crate::support::{archive_of, log, noise};

/// The size of the archive, once it has given its members back.
fn size(level: Level, members: &[(&str, &Vec<u8>)]) -> usize {
    let members: Vec<_> = members.iter().map(|&(name, content)| (name, &content[..])).collect();
    let bytes = archive_of(&WriteOptions::new().level(level), &members);
    let (len, archive) = (bytes.len(), Archive::from_source(bytes).unwrap());
    assert!(members.iter().all(|(name, content)| archive.read(name).unwrap() == *content));
    len
}

#[test]
fn utf16_is_within_five_percent_of_utf8() {
    let text = String::from_utf8(log(1, 200_000)).unwrap().replace("\n", " готово\r\n");
    for level in [Level::Default, Level::Best] {
        let narrow = size(level, &[("a", &text.clone().into_bytes())]);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let wide = size(level, &[("a", &text.encode_utf16().flat_map(order).collect())]);
            assert!(wide * 100 < narrow * 105, "{wide} against {narrow} at {level:?}");
        }
    }
}

#[test]
fn a_log_among_compressed_files_is_within_five_percent_of_itself() {
    let (a, c, b, d) = (log(1, 200_000), log(2, 200_000), noise(1, 30_000), noise(2, 9000));
    for level in [Level::Default, Level::Best] {
        let alone = size(level, &[("a", &a), ("c", &c)]);
        let among = size(level, &[("a", &a), ("b", &b), ("c", &c), ("d", &d)]) - b.len() - d.len();
        assert!(among * 100 < alone * 105, "{among} against {alone} at {level:?}");
    }
}

#[test]
fn fast_blocks_grow_over_snapshots_unless_a_size_is_given() {
    let snapshots = noise(1, 300_000).repeat(120);
    let blocks = |options: WriteOptions| {
        let bytes = archive_of(&options.level(Level::Fast), &[("a", &snapshots)]);
        let archive = Archive::from_source(bytes).unwrap();
        assert!(archive.read("a").unwrap() == snapshots);
        archive.info().unwrap().codecs[0].blocks
    };
    assert_eq!(blocks(WriteOptions::new()), 2);
    assert_eq!(blocks(WriteOptions::new().block_size(8 << 20)), 5);
}
