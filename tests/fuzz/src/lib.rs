//! What the fuzz targets share. `docs/architecture.md` says how to run them.

#[allow(dead_code, clippy::new_without_default)]
#[path = "../../suite/forge.rs"]
pub mod forge;
#[path = "../../suite/tar_forge.rs"]
pub mod tar_forge;
#[path = "../../suite/zip_forge.rs"]
pub mod zip_forge;

use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use stz::{Archive, Codec, Dictionary, Metadata, WriteOptions, Writer};

use forge::Forge;

pub const SAMPLES: [&[u8]; 4] = [
    include_bytes!("../../../fixtures/sample/app/greenhouse.log"),
    include_bytes!("../../../fixtures/sample/app/events.jsonl"),
    include_bytes!("../../../fixtures/sample/web/access.log"),
    include_bytes!("../../../fixtures/sample/reports/water-2026-03-02.csv"),
];

pub const KEYS: &str = "../../fixtures/v2/keys";
pub const SIGNED: &[u8] = include_bytes!("../../../fixtures/v2/good/signed.stz");
pub const ENCRYPTED: &[u8] = include_bytes!("../../../fixtures/v2/good/signed.stz.age");

pub static DICTIONARY: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::train(&SAMPLES.map(|sample| &sample[..100])).unwrap());

/// The input is a byte of flags, a length of two bytes, and the rest.
///
/// The rest is decoded as a block of that length or, with flag 1, must survive a round trip. Flag 2
/// gives the codec a dictionary.
pub fn exercise(codec: &Codec, input: &[u8]) {
    let [flags, low, high, rest @ ..] = input else { return };
    let dictionary = (flags & 2 != 0).then_some(&*DICTIONARY);
    if flags & 1 != 0 {
        let chain: stz::Chain = codec.name().parse().unwrap();
        let stream = chain.encode(rest, dictionary).unwrap();
        assert!(chain.decode(&stream, dictionary).unwrap() == rest);
        return;
    }
    let len = u64::from(u16::from_le_bytes([*low, *high]) % 8192);
    let forge = dictionary
        .iter()
        .fold(Forge::new(), |forge, dictionary| forge.table(dictionary.as_bytes()));
    let bytes = forge.block(codec.id(), len, 0, rest).entries(&[forge::file("a", b"?")]).finish();
    drop(Archive::from_source(bytes).and_then(|archive| archive.read("a").map(drop)));
}

/// The archive whose search index is fuzzed.
pub fn small_archive(index: bool) -> Vec<u8> {
    let options = WriteOptions::new().codec("store".parse().unwrap()).block_size(256).threads(1);
    let mut writer = Writer::new(Vec::new(), &options.index(index)).unwrap();
    let metadata = Metadata::new(0o644, UNIX_EPOCH);
    writer.add_file("a", metadata.clone(), &SAMPLES[0][..300]).unwrap();
    writer.add_file("b", metadata.clone(), &b"Mar  9 14:05:07 up\n"[..]).unwrap();
    writer.add_sparse_file("c", metadata, &[5..9, 20..30], &SAMPLES[2][..300]).unwrap();
    writer.finish().unwrap()
}

pub fn named(name: &str) -> &'static Codec {
    Codec::all().find(|codec| codec.name() == name).unwrap()
}
