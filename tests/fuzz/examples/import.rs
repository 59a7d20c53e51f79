//! Fuzzes the import of tar and zip. Whatever imports must also survive an export.
#![no_main]

use std::io::Cursor;

use stz::{Archive, Entry, Event, Exporter, Importer, WriteOptions};

/// Inputs may honestly hold more than this, but then say nothing new and take long.
const LARGEST: usize = 1 << 18;

// The input is a byte whose lowest bit asks for decompression, and the tar or the zip.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [flags, input @ ..] = input else { return };
    let mut input = input.to_vec();
    for header in input.chunks_exact_mut(512).filter(|block| block[257] == b'u') {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().copied().map(u32::from).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let Some(first) = import(&input, flags & 1 != 0) else { return };
    let entries = first.entries().unwrap();
    if entries.iter().all(|entry| entry.size() < LARGEST as u64) {
        let mut tar = Vec::new();
        let _ = Exporter::new().export(&first, entries, &mut tar, |_| ()).unwrap();
        if tar.len() < LARGEST / 2 {
            let second = import(&tar, false).unwrap();
            assert_eq!(facts(entries), facts(second.entries().unwrap()));
        }
    }
});

fn import(input: &[u8], decompress: bool) -> Option<Archive> {
    let options = WriteOptions::new().codec("store".parse().unwrap()).block_size(4096).threads(1);
    let mut out = Cursor::new(vec![0; LARGEST].into_boxed_slice());
    let assert_text = |text: String| assert!(!text.contains(char::is_control), "{text:?}");
    let outcome = Importer::new(options).decompress(decompress).import(input, &mut out, |event| {
        if let Event::Notice(note) | Event::Warning(note) = event {
            assert_text(note.to_string());
        }
    });
    let size = outcome.map_err(|error| assert_text(error.to_string())).ok()?.summary.archive_size;
    Some(Archive::from_source(out.get_ref()[..size as usize].to_vec()).unwrap())
}

fn facts(entries: &[Entry]) -> Vec<(&[u8], u64, u32, std::time::SystemTime)> {
    entries.iter().map(|it| (it.path(), it.size(), it.crc32(), it.metadata().mtime())).collect()
}
