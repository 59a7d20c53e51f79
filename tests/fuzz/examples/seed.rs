//! Writes valid inputs for each target to `corpus/TARGET/`.
#![no_main]

use std::io::Read;
use std::time::UNIX_EPOCH;
use std::{fs, process};

use stz::{Archive, Codec, Compression, Exporter, Metadata, WriteOptions, Writer};
use stz_fuzz::{DICTIONARY, ENCRYPTED, KEYS, SAMPLES, SIGNED, forge, small_archive};

// Instrumented code needs libFuzzer's runtime, and that brings its own `main`.
libfuzzer_sys::fuzz_target!(init: write_all(), |_input: &[u8]| {});

fn save(target: &str, bytes: &[u8]) {
    fs::create_dir_all(format!("corpus/{target}")).unwrap();
    fs::write(format!("corpus/{target}/seed-{:08x}", crc32fast::hash(bytes)), bytes).unwrap();
}

fn write_all() {
    for codec in Codec::all().filter(|codec| codec.id() > 2) {
        let (target, prefix) = if (16..40).contains(&codec.id()) {
            ("classic", vec![codec.id()])
        } else {
            (codec.name(), vec![])
        };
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
    // The samples are all ASCII, and have no long fractions.
    for (targets, name, ranges) in [
        (&["repeats", "records"][..], "events.bin", [0..600, 0..3000]),
        (&["mixed", "mixed-best"], "sorts.bin", [3000..8000, 11_000..19_000]),
        (&["predict2"], "progress.log", [0..300, 0..1500]),
    ] {
        let original = fs::read(format!("../../fixtures/v2/originals/{name}")).unwrap();
        for (target, range) in
            targets.iter().flat_map(|target| ranges.clone().map(|range| (target, range)))
        {
            let data = &original[range];
            let stream = target.parse::<stz::Chain>().unwrap().encode(data, None).unwrap();
            save(target, &[&[0], &(data.len() as u16).to_le_bytes()[..], &stream].concat());
            save(target, &[&[1, 0, 0], data].concat());
        }
    }
    // The samples have no floats, and too few lines for plans.
    let floats = &fs::read("../../fixtures/v2/originals/floats.csv").unwrap()[..8000];
    let stream = "columns2".parse::<stz::Chain>().unwrap().encode(floats, None).unwrap();
    save("columns2", &[&[0], &8000_u16.to_le_bytes()[..], &stream].concat());
    save("columns2", &[&[1, 0, 0], floats].concat());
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
    for (recipe, text) in recipes() {
        save("recipe", &[&(recipe.len() as u16).to_le_bytes()[..], &recipe, &text].concat());
    }
    for name in ["rotated", "xattrs", "copies", "signed"] {
        save("container", &fs::read(format!("../../fixtures/v2/good/{name}.stz")).unwrap());
    }
    let indexed = small_archive(true);
    for section in forge::sections_of(forge::INDEX, &indexed) {
        save("index", &indexed[section][15..]);
    }
    for section in forge::sections_of(forge::SIGNATURE, SIGNED) {
        save("seal", &[&[0], &SIGNED[section][15..]].concat());
    }
    save("seal", &[&[1], ENCRYPTED].concat());
    for (what, name) in
        [(2, "allowed_signers"), (3, "age.pub"), (3, "ssh.pub"), (4, "age.txt"), (4, "ssh")]
    {
        save("seal", &[vec![what], fs::read(format!("{KEYS}/{name}")).unwrap()].concat());
    }
    for input in tars().into_iter().chain(zips()) {
        save("import", &[&[0], &input[..]].concat());
        save("import", &[&[1], &input[..]].concat());
    }
    process::exit(0);
}

/// The recipes that importing a gzip file gives, with their texts.
fn recipes() -> Vec<(Vec<u8>, Vec<u8>)> {
    use stz_fuzz::tar_forge;
    let files = fs::read_dir("../../fixtures/v2/originals")
        .unwrap()
        .map(|file| fs::read(file.unwrap().path()).unwrap());
    let recipe_of = |file: Vec<u8>| {
        let (tar, mut bytes, mut text) =
            (tar_forge::tar(&[&tar_forge::file("a", &file)]), Vec::new(), Vec::new());
        Compression::of(&file)?.decoder(&file[..]).unwrap().read_to_end(&mut text).unwrap();
        let _ = stz::Importer::default().import(&tar[..], &mut bytes, |_| ()).unwrap();
        let recipe = forge::sections_of(forge::BLOCK, &bytes).get(1)?.clone();
        Some((forge::stored_data(&bytes[recipe]).into(), text))
    };
    files.filter_map(recipe_of).collect()
}

fn tars() -> Vec<Vec<u8>> {
    use stz_fuzz::tar_forge::*;
    let records = pax(&[
        "path=d/../a",
        "mtime=-1.5",
        "uid=7",
        "SCHILY.xattr.user.a%3D=1",
        "LIBARCHIVE.xattr.user.%41=AP8K",
        "SCHILY.acl.access=user::rw-,user:a\\040b:r--:5,group::r--,mask::r--,other::---",
        "RHT.security.selinux=u:r:t",
    ]);
    let old_sparse = head("s", b'S').gnu().set(386, "00000001000\x0000000000002").set(483, "2000");
    let mut tars = vec![
        tar(&[&records, &file("a", "1"), &link("b", "a"), &symlink("c", "a")]),
        tar(&[&global(&["gid=5"]), &long_name("d/"), &head("d", b'5').size(9).alone()]),
        tar(&[&sparse("s", 2000, &[(512, b"12")]), &END, &old_sparse.with("12")]),
        tar(&[&pax(&["GNU.sparse.size=9", "GNU.sparse.map=2,1"]), &file("s", "1")]),
    ];
    for (_, stream) in streams() {
        tars.push(tar(&[&file("a.gz", &stream), &link("b.gz", "a.gz")]));
        tars.push(stream);
    }
    tars
}

/// A small tar under each compression, with the number that zip has for its method.
fn streams() -> [(u16, Vec<u8>); 4] {
    let archive = Archive::open("../../fixtures/v1/good/logs.stz").unwrap();
    [
        (8, Compression::Gzip),
        (12, Compression::Bzip2),
        (93, Compression::Zstd),
        (95, Compression::Xz),
    ]
    .map(|(method, format)| {
        let (exporter, mut tar) = (Exporter::new().compress(format), Vec::new());
        let _ = exporter.export(&archive, archive.entries().unwrap(), &mut tar, |_| ()).unwrap();
        (method, tar)
    })
}

fn zips() -> Vec<Vec<u8>> {
    use stz_fuzz::zip_forge::*;
    let timed = entry("a", "1").field(0x5455, &[1, 2, 3, 4, 5]).field(0x7875, &[1, 1, 7, 1, 8]);
    let ntfs =
        entry(b"d\\\x82", "").field(10, &[&[0, 0, 0, 0, 1, 0, 24, 0], &[1; 24][..]].concat());
    let lzma = ZipEntry {
        method: 14,
        ..entry("z", b"\x09\x04\x05\0\x5D\0\0\x01\0\0\x30\xC1\xFB\xFF\xFF")
    };
    let mut zips = vec![zip(&[timed, ntfs, entry("l", "a").unix(0o120_777)]), zip(&[lzma])];
    for (method, stream) in streams() {
        let mut text = Vec::new();
        Compression::of(&stream)
            .unwrap()
            .decoder(&stream[..])
            .unwrap()
            .read_to_end(&mut text)
            .unwrap();
        let stored = if method == 8 { stream[10..stream.len() - 8].into() } else { stream };
        zips.push(zip(&[ZipEntry { method, stored: Some(stored), ..entry("a", text) }]));
    }
    zips
}
