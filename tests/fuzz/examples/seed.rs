//! Writes valid inputs for each target to `corpus/TARGET/`.
#![no_main]

use std::time::UNIX_EPOCH;
use std::{fs, process};

use stz::{Codec, Metadata, WriteOptions, Writer};
use stz_fuzz::{DICTIONARY, SAMPLES};

// Instrumented code needs libFuzzer's runtime, and that brings its own `main`.
libfuzzer_sys::fuzz_target!(init: write_all(), |_input: &[u8]| {});

fn save(target: &str, bytes: &[u8]) {
    fs::create_dir_all(format!("corpus/{target}")).unwrap();
    fs::write(format!("corpus/{target}/seed-{:08x}", crc32fast::hash(bytes)), bytes).unwrap();
}

fn write_all() {
    for codec in Codec::all().filter(|codec| codec.id() > 2) {
        let (target, prefix) =
            if codec.id() < 16 { (codec.name(), vec![]) } else { ("classic", vec![codec.id()]) };
        for text in SAMPLES.iter().flat_map(|sample| [&sample[..150], &sample[..1100]]) {
            for (flags, dictionary) in [(0, None), (2, Some(&*DICTIONARY))] {
                let stream =
                    codec.name().parse::<stz::Chain>().unwrap().encode(text, dictionary).unwrap();
                save(
                    target,
                    &[&prefix[..], &[flags], &(text.len() as u16).to_le_bytes(), &stream].concat(),
                );
                save(target, &[&prefix[..], &[flags | 1, 0, 0], text].concat());
            }
        }
    }
    save("dictionary", &DICTIONARY.as_bytes()[..DICTIONARY.as_bytes().len() - 4]);

    let with = |chain: &str| WriteOptions::new().codec(chain.parse().unwrap()).block_size(256);
    let referenced = with("zstd").dictionary_reference(DICTIONARY.clone(), "d");
    for options in [
        with("store"),
        with("mtf+huffman").recovery(5),
        with("star-b").dictionary(DICTIONARY.clone()),
        referenced,
    ] {
        let (mut writer, metadata) =
            (Writer::new(Vec::new(), &options).unwrap(), Metadata::new(0o644, UNIX_EPOCH));
        writer.add_dir("d", metadata.clone()).unwrap();
        writer.add_file("d/a", metadata.clone(), &SAMPLES[0][..240]).unwrap();
        writer
            .add_sparse_file("s", metadata.clone(), &[5..90, 95..99], &SAMPLES[3][..300])
            .unwrap();
        writer.add_hardlink("h", metadata.clone(), "s").unwrap();
        writer.add_symlink("l", metadata, "d").unwrap();
        save("container", &writer.finish().unwrap());
    }
    process::exit(0);
}
