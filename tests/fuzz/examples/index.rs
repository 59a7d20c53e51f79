//! Fuzzes the search index: the input is the payload of its section in a small archive.
#![no_main]

use std::io;
use std::sync::LazyLock;

use stz::{Archive, Depth, Merger, ReadOptions};
use stz_fuzz::forge::{Forge, INDEX};
use stz_fuzz::small_archive;

static PLAIN: LazyLock<Vec<u8>> = LazyLock::new(|| small_archive(false));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let bytes = Forge::after(&PLAIN).section(INDEX, input).finish();
    let report = ReadOptions::new().threads(1).verify_source(bytes.clone(), Depth::Full, |_| ());
    assert!(report.unwrap().damage.iter().all(|damage| damage.members().len() == 0));

    let archive = Archive::from_source(bytes).unwrap();
    archive.info().unwrap();
    for entry in archive.entries().unwrap() {
        let mut text = archive.member(entry.path()).unwrap().into_text().unwrap();
        assert_eq!(io::copy(&mut text, &mut io::sink()).unwrap(), entry.size());
    }
    Merger::new(io::sink()).unwrap().add(&archive).unwrap();
});
