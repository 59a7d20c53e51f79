//! Fuzzes whole archives, with the checksums of their sections made right.
#![no_main]

use std::io;

use stz::{Depth, Merger, ReadOptions};
use stz_fuzz::{DICTIONARY, forge};

/// Archives may honestly hold more than this, but then say nothing new and take long.
const LARGEST: u64 = 1 << 16;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut bytes = input.to_vec();
    // A marker that is not right leaves its section damaged, which salvage and parity need to see.
    for (_, section) in
        forge::sections(input).into_iter().filter(|(_, section)| input[section.start] == b'*')
    {
        forge::reseal(&mut bytes, section);
    }
    let options = ReadOptions::new().threads(1).dictionary(DICTIONARY.clone());
    drop(options.verify_source(bytes.clone(), Depth::Quick, |_| ()));
    for salvage in [false, true] {
        let Ok(archive) = options.clone().salvage(salvage).open_source(bytes.clone()) else {
            continue;
        };
        drop(archive.for_each_path(|_| Ok(())));
        drop(Merger::new(io::sink()).unwrap().add(&archive));
        if !archive.info().is_ok_and(|info| info.codecs.iter().all(|codec| codec.size < LARGEST)) {
            continue;
        }
        for entry in
            archive.entries().unwrap().iter().take(20).filter(|entry| entry.size() < LARGEST)
        {
            if let Ok(content) = archive.read(entry.path()) {
                assert_eq!(
                    (content.len() as u64, crc32fast::hash(&content)),
                    (entry.size(), entry.crc32())
                );
            }
        }
        if salvage {
            drop(options.verify_source(bytes.clone(), Depth::Full, |_| ()));
        }
    }
});
